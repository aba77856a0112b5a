//! JPEG, through `zune-jpeg` itself. The `image` crate's wrapper around it reads the whole file
//! to learn its size, cannot decode straight to RGBA, and fills a cut-off picture with grey.

use std::io;

use image::error::DecodingError;
use image::metadata::Orientation;
use image::{ColorType, ImageDecoder, ImageError, ImageFormat, ImageResult};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Source;
use super::picture::translate;
use crate::AssetError;
use crate::error::Result;

pub(super) struct Jpeg<'a> {
    source: &'a Source,
    dimensions: (u32, u32),
    output: ColorSpace,
    orientation: Option<Orientation>,
}

impl<'a> Jpeg<'a> {
    pub(super) fn new(source: &'a Source) -> Result<Self> {
        let mut decoder = JpegDecoder::new_with_options(source.stream()?, options());
        decoder
            .decode_headers()
            .map_err(|error| translate(image_error(error)))?;
        let (width, height) = decoder.dimensions().ok_or(AssetError::CutOff)?;
        let output = match decoder.input_colorspace() {
            Some(ColorSpace::Luma) => ColorSpace::Luma,
            Some(ColorSpace::YCbCr) => ColorSpace::RGBA,
            _ => ColorSpace::RGB,
        };
        let orientation = decoder
            .exif()
            .and_then(|exif| Orientation::from_exif_chunk(exif));
        Ok(Self {
            source,
            dimensions: (width as u32, height as u32),
            output,
            orientation,
        })
    }
}

impl ImageDecoder for Jpeg<'_> {
    fn dimensions(&self) -> (u32, u32) {
        self.dimensions
    }

    fn color_type(&self) -> ColorType {
        match self.output {
            ColorSpace::Luma => ColorType::L8,
            ColorSpace::RGBA => ColorType::Rgba8,
            _ => ColorType::Rgb8,
        }
    }

    fn orientation(&mut self) -> ImageResult<Orientation> {
        Ok(self.orientation.unwrap_or(Orientation::NoTransforms))
    }

    fn read_image(self, out: &mut [u8]) -> ImageResult<()> {
        let bytes = self
            .source
            .read(0, self.source.len())
            .map_err(io::Error::other)?;
        if !reaches_end_marker(&bytes) {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let options = options().jpeg_set_out_colorspace(self.output);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&bytes), options);
        decoder.decode_into(out).map_err(image_error)
    }

    fn read_image_boxed(self: Box<Self>, out: &mut [u8]) -> ImageResult<()> {
        (*self).read_image(out)
    }
}

/// Strict mode would refuse the stray bytes that many cameras write. Sizes have our own limits.
fn options() -> DecoderOptions {
    let options = DecoderOptions::default().set_strict_mode(false);
    options.set_max_width(usize::MAX).set_max_height(usize::MAX)
}

fn image_error(error: DecodeErrors) -> ImageError {
    match error {
        DecodeErrors::ExhaustedData | DecodeErrors::IoErrors(_) => {
            io::Error::from(io::ErrorKind::UnexpectedEof).into()
        }
        other => ImageError::Decoding(DecodingError::new(ImageFormat::Jpeg.into(), other)),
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
