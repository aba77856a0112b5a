//! JPEG, through `zune-jpeg` itself. The `image` crate's wrapper around it reads the whole file
//! to learn its size, cannot decode straight to RGBA, and fills a cut-off picture with grey.

use image::metadata::Orientation;
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Decoder, Header};
use crate::error::{Result, invalid};
use crate::file::Source;
use crate::texel::Scalar;
use crate::{AssetError, Limits, Size};

pub(crate) fn start<'a>(source: &'a Source, _: &Limits) -> Result<Decoder<'a>> {
    let mut decoder = JpegDecoder::new_with_options(source.stream()?, options());
    decoder.decode_headers().map_err(translate)?;
    let (width, height) = decoder.dimensions().ok_or(AssetError::CutOff)?;
    let output = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => ColorSpace::Luma,
        Some(ColorSpace::YCbCr) => ColorSpace::RGBA,
        _ => ColorSpace::RGB,
    };
    let header = Header {
        size: Size::new(width as u32, height as u32),
        channels: output.num_components(),
        scalar: Scalar::Unorm8,
        orientation: decoder.exif().and_then(|exif| Orientation::from_exif_chunk(exif)),
    };
    Ok(Decoder { header, decode: Box::new(move |out| decode(source, output, out)) })
}

fn decode(source: &Source, output: ColorSpace, out: &mut [u8]) -> Result<()> {
    let bytes = source.read(0, source.len())?;
    if !reaches_end_marker(&bytes) {
        return Err(AssetError::CutOff);
    }
    let options = options().jpeg_set_out_colorspace(output);
    JpegDecoder::new_with_options(ZCursor::new(&bytes[..]), options)
        .decode_into(out)
        .map_err(translate)
}

/// Strict mode would refuse the stray bytes that many cameras write. Sizes have our own limits.
fn options() -> DecoderOptions {
    let options = DecoderOptions::default().set_strict_mode(false);
    options.set_max_width(usize::MAX).set_max_height(usize::MAX)
}

fn translate(error: DecodeErrors) -> AssetError {
    match error {
        DecodeErrors::ExhaustedData | DecodeErrors::IoErrors(_) => AssetError::CutOff,
        other => invalid!("malformed JPEG: {}", other.to_string().trim()),
    }
}

/// Walks the markers to the end of the image. Segments are stepped over whole, since an embedded
/// thumbnail has an end marker of its own.
fn reaches_end_marker(mut rest: &[u8]) -> bool {
    const END_OF_IMAGE: u8 = 0xd9;
    while let Some(at) = memchr::memchr(0xff, rest) {
        rest = &rest[at + 1..];
        match *rest {
            [END_OF_IMAGE, ..] => return true,
            // A stuffed byte, padding, or a marker that has no segment.
            [0x00 | 0x01 | 0xd0..=0xd8 | 0xff, ..] => {}
            [_, high, low, ..] => {
                let segment = usize::from(u16::from_be_bytes([high, low]));
                rest = rest.get(1 + segment..).unwrap_or_default();
            }
            _ => break,
        }
    }
    false
}
