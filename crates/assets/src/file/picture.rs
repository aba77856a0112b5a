//! Ordinary images: one level, one layer, and no word on whether they are colour or data.

use std::array;
use std::error::Error;
use std::io;

use image::metadata::Orientation;
use image::{ColorType, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::{DecodeOptions, Reader, Source, TextureInfo};
use crate::error::{Result, invalid};
use crate::limits::allocate;
use crate::texel::{Scalar, finite_half, for_each_band, widen_rgb};
use crate::{AssetError, ColorSpace, Encoding, Format, Limits, Size, Swizzle, TextureData};

#[derive(Debug)]
struct Picture {
    format: ImageFormat,
    header: Header,
    space: ColorSpace,
    limits: Limits,
}

/// What a decoder delivers.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Header {
    size: Size,
    color: ColorType,
    orientation: Orientation,
}

pub(super) fn open(
    format: ImageFormat,
    source: &Source,
    options: &DecodeOptions,
) -> Result<Box<dyn Reader>> {
    let (header, _) = start_decoding(format, source, &options.limits)?;
    Ok(Box::new(Picture {
        format,
        header,
        space: options.color_space,
        limits: options.limits,
    }))
}

fn start_decoding<'a>(
    format: ImageFormat,
    source: &'a Source,
    limits: &Limits,
) -> Result<(Header, Box<dyn ImageDecoder + 'a>)> {
    let mut decoder: Box<dyn ImageDecoder> = match format {
        #[cfg(feature = "jpeg")]
        ImageFormat::Jpeg => Box::new(super::jpeg::Jpeg::new(source)?),
        _ => {
            // This bounds the decoder's own buffers, which need some room even for a tiny image.
            let mut scratch = image::Limits::no_limits();
            scratch.max_alloc = Some(limits.max_decoded_bytes.saturating_add(1 << 20));
            let mut reader = ImageReader::with_format(source.stream()?, format);
            reader.limits(scratch);
            Box::new(reader.into_decoder().map_err(translate)?)
        }
    };
    let (width, height) = decoder.dimensions();
    let size = Size::new(width, height);
    limits.check_size(size)?;
    // Damaged metadata is no reason to refuse the texels.
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let header = Header {
        size,
        color: decoder.color_type(),
        orientation,
    };
    limits.check_decoded_bytes(header.widened_bytes())?;
    Ok((header, decoder))
}

impl Header {
    fn channels(self) -> usize {
        self.color.channel_count().into()
    }

    fn scalar(self) -> Scalar {
        match self.color.bytes_per_pixel() / self.color.channel_count() {
            1 => Scalar::Unorm8,
            2 => Scalar::Unorm16,
            _ => Scalar::Float32,
        }
    }

    /// The bytes of the image once RGB is RGBA.
    fn widened_bytes(self) -> u64 {
        Format::plain(self.scalar(), self.channels().next_power_of_two()).level_bytes(self.size)
    }

    /// Whether to transpose, and then whether to flip X and Y, to make the image upright.
    fn moves(self) -> (bool, bool, bool) {
        match self.orientation {
            Orientation::NoTransforms => (false, false, false),
            Orientation::FlipHorizontal => (false, true, false),
            Orientation::FlipVertical => (false, false, true),
            Orientation::Rotate180 => (false, true, true),
            Orientation::Rotate90FlipH => (true, false, false),
            Orientation::Rotate90 => (true, true, false),
            Orientation::Rotate270 => (true, false, true),
            Orientation::Rotate270FlipH => (true, true, true),
        }
    }
}

impl Picture {
    fn texel_format(&self) -> (Format, Swizzle) {
        let scalar = match (self.header.scalar(), self.space) {
            (Scalar::Float32, _) => Scalar::Float16,
            (_, ColorSpace::Srgb) => Scalar::Srgb8,
            (scalar, ColorSpace::Linear) => scalar,
        };
        match self.header.channels() {
            1 => (Format::plain(scalar, 1), Swizzle::GREY),
            // `Rg8Srgb` would decode alpha as if it were colour.
            2 if scalar != Scalar::Srgb8 => (Format::plain(scalar, 2), Swizzle::GREY_ALPHA),
            _ => (Format::plain(scalar, 4), Swizzle::IDENTITY),
        }
    }

    /// The decoder's output, with RGB widened to RGBA.
    fn decode(&self, source: &Source) -> Result<Vec<u8>> {
        let (header, decoder) = start_decoding(self.format, source, &self.limits)?;
        if header != self.header {
            return Err(invalid!("the file has changed since it was opened"));
        }
        let mut bytes = allocate(header.widened_bytes())?;
        let decoded = decoder.total_bytes() as usize;
        decoder
            .read_image_boxed(&mut bytes[..decoded])
            .map_err(translate)?;
        if header.channels() == 3 {
            widen_rgb(header.scalar(), &mut bytes);
        }
        Ok(bytes)
    }
}

impl Reader for Picture {
    fn info(&self) -> TextureInfo {
        let Size { width, height } = self.header.size;
        let (transposed, ..) = self.header.moves();
        let size = if transposed {
            Size::new(height, width)
        } else {
            self.header.size
        };
        TextureInfo {
            size,
            format: self.texel_format().0,
            levels: 1,
            layers: 1,
        }
    }

    fn read(&self, source: &Source, _layer: u32, _first_level: u32) -> Result<TextureData> {
        let (format, swizzle) = self.texel_format();
        let mut bytes = self.decode(source)?;
        match self.header.scalar() {
            Scalar::Unorm16 if format.is_srgb() => narrow(&mut bytes, |channel| {
                [((u32::from(u16::from_ne_bytes(channel)) + 128) / 257) as u8]
            }),
            Scalar::Float32 => {
                narrow(&mut bytes, |channel| {
                    finite_half(f32::from_ne_bytes(channel)).to_le_bytes()
                });
            }
            _ => {}
        }
        if self.header.channels() == 2 && format.has_alpha() {
            let pairs = bytes.as_chunks().0.iter();
            bytes = pairs
                .flat_map(|&[grey, alpha]| [grey, grey, grey, alpha])
                .collect();
        }
        let (transposed, flip_x, flip_y) = self.header.moves();
        if transposed {
            bytes = transpose(&bytes, self.header.size, format.block().bytes as usize)?;
        }
        let encoding = Encoding {
            flip_x,
            flip_y,
            ..swizzle.into()
        };
        Ok(TextureData::new(format, self.info().size, 1, bytes)?.with_encoding(encoding))
    }
}

/// Replaces each channel with a smaller one, in place.
fn narrow<const FROM: usize, const TO: usize>(
    bytes: &mut Vec<u8>,
    convert: impl Fn([u8; FROM]) -> [u8; TO],
) {
    let channels = bytes.len() / FROM;
    for n in 0..channels {
        let narrowed = convert(array::from_fn(|byte| bytes[n * FROM + byte]));
        bytes[n * TO..][..TO].copy_from_slice(&narrowed);
    }
    bytes.truncate(channels * TO);
    bytes.shrink_to_fit();
}

fn transpose(texels: &[u8], size: Size, texel_bytes: usize) -> Result<Vec<u8>> {
    fn fill<const N: usize>(texels: &[u8], size: Size, out: &mut [u8]) {
        let (width, height) = (size.width as usize, size.height as usize);
        for_each_band(out, height * N, |first_column, band| {
            let band = band.as_chunks_mut::<N>().0;
            for (y, row) in texels.as_chunks().0.chunks_exact(width).enumerate() {
                let outs = band[y..].iter_mut().step_by(height);
                outs.zip(&row[first_column..])
                    .for_each(|(out, texel)| *out = *texel);
            }
        });
    }
    let mut out = allocate(texels.len() as u64)?;
    match texel_bytes {
        1 => fill::<1>(texels, size, &mut out),
        2 => fill::<2>(texels, size, &mut out),
        4 => fill::<4>(texels, size, &mut out),
        _ => fill::<8>(texels, size, &mut out),
    }
    Ok(out)
}

pub(super) fn translate(error: ImageError) -> AssetError {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    let is_end = |cause: &io::Error| cause.kind() == io::ErrorKind::UnexpectedEof;
    if causes.any(|cause| cause.downcast_ref().is_some_and(is_end)) {
        return AssetError::CutOff;
    }
    match error {
        ImageError::IoError(error) => error.into(),
        other => AssetError::Invalid(other.to_string().trim().to_owned()),
    }
}
