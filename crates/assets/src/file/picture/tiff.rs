//! TIFF, through `tiff` itself: the `image` crate refuses palettes, grey with alpha, grey floats
//! and JPEG compression.

use std::io::Cursor;

use glam::{Vec3, Vec4};
use half::f16;
use image::metadata::Orientation;
use tiff::decoder::BufferLayoutPreference;
use tiff::tags::{ByteOrder, SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::{Decoder, Header};
use crate::error::{Result, invalid};
use crate::file::Source;
use crate::file::source::Stream;
use crate::limits::allocate;
use crate::texel::{Layout, Scalar};
use crate::{AssetError, Limits};

type Tiff<'a> = tiff::decoder::Decoder<Box<dyn Stream + 'a>>;

/// What the samples of a pixel mean. Each may be followed by alpha.
enum Model {
    Grey,
    Rgb,
    Cmyk,
    YCbCr,
    /// All the reds, then all the greens, then all the blues.
    Palette(Vec<u16>),
}

/// The decompressed samples of an image.
struct Samples {
    model: Model,
    per_pixel: usize,
    bits: usize,

    layout: BufferLayoutPreference,
}

pub(crate) fn start<'a>(source: &'a Source, limits: &Limits) -> Result<Decoder<'a>> {
    check_tag_types(source)?;
    let mut tiff = open(source.stream()?, limits)?;
    let size = <[u32; 2]>::from(tiff.dimensions().map_err(translate)?).into();
    limits.check_size(size)?;
    let palette = if number(&mut tiff, Tag::PhotometricInterpretation) == Some(PALETTE) {
        tiff = open(Box::new(Cursor::new(palette_as_grey(source, &mut tiff)?)), limits)?;
        Some(tiff.get_tag_u16_vec(Tag::ColorMap).map_err(translate)?)
    } else {
        None
    };
    let samples = Samples::describe(&mut tiff, palette)?;
    limits.check_decoded_bytes(samples.layout.complete_len as u64)?;

    let orientation =
        number(&mut tiff, Tag::Orientation).and_then(|n| Orientation::from_exif(n as u8));
    let premultiplied = number(&mut tiff, Tag::ExtraSamples) == Some(ASSOCIATED_ALPHA);
    let header = Header {
        size,
        channels: samples.channels(),
        scalar: samples.scalar(),
        orientation,
        premultiplied,
        is_jpeg: false,
    };
    let decode = Box::new(move |out: &mut [u8]| {
        if samples.are_texels() {
            return tiff.read_image_bytes(out).map_err(translate);
        }
        let mut bytes = allocate(samples.layout.complete_len as u64)?;
        tiff.read_image_bytes(&mut bytes).map_err(translate)?;
        samples.convert(&bytes, size.width as usize, out);
        Ok(())
    });
    Ok(Decoder { header, decode })
}

fn open<'a>(stream: Box<dyn Stream + 'a>, limits: &Limits) -> Result<Tiff<'a>> {
    let scratch_bytes = usize::try_from(limits.scratch_bytes()).unwrap_or(usize::MAX);
    let mut scratch = tiff::decoder::Limits::default();
    scratch.intermediate_buffer_size = scratch_bytes;
    scratch.decoding_buffer_size = scratch.decoding_buffer_size.min(scratch_bytes);
    Ok(Tiff::new(stream).map_err(translate)?.with_limits(scratch))
}

/// Refuses text where the decoder will look for numbers: it prints to the terminal if that is long.
fn check_tag_types(source: &Source) -> Result<()> {
    const TEXT: u64 = 2;
    let head: [u8; 4] = source.read_array(0)?;
    let number = |bytes: &[u8]| {
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if head[0] == b'I' { bytes.iter().rfold(0, push) } else { bytes.iter().fold(0, push) }
    };
    let (pointer_bytes, count_bytes, entry_bytes) =
        if number(&head[2..]) == 43 { (8, 8, 20) } else { (4, 2, 12) };
    let directory = number(&source.read(pointer_bytes, pointer_bytes)?);
    let count = number(&source.read(directory, count_bytes)?);
    let entries = source.read(directory + count_bytes, count.saturating_mul(entry_bytes))?;
    for entry in entries.chunks_exact(entry_bytes as usize) {
        let tag = number(&entry[..2]);
        let is_read =
            matches!(tag, 256..=262 | 273..=279 | 284 | 317..=325 | 338 | 339 | 347 | 530);
        if is_read && number(&entry[2..4]) == TEXT {
            return Err(invalid!("unreadable TIFF: tag {tag} holds text, not numbers"));
        }
    }
    Ok(())
}

/// The first value of a tag.
fn number(tiff: &mut Tiff<'_>, tag: Tag) -> Option<u16> {
    tiff.find_tag_unsigned_vec(tag).ok()??.first().copied()
}

const ASSOCIATED_ALPHA: u16 = 1;
const GREY: u16 = 1;
const PALETTE: u16 = 3;

/// A copy of the file that calls its indices grey, since the decoder will not read them otherwise.
fn palette_as_grey(source: &Source, tiff: &mut Tiff<'_>) -> Result<Vec<u8>> {
    const SHORT: u16 = 3;
    let short = match tiff.byte_order() {
        ByteOrder::LittleEndian => u16::to_le_bytes,
        ByteOrder::BigEndian => u16::to_be_bytes,
    };
    let mut file = source.read(0, source.len())?;
    // The bytes of a directory's count, of each entry, and of an entry before its value.
    let is_big = file.get(2..4) == Some(&short(43));
    let (count_bytes, entry_bytes, value_at) = if is_big { (8, 20, 12) } else { (2, 12, 8) };
    let directory = tiff.ifd_pointer().and_then(|at| file.get_mut(at.0 as usize + count_bytes..));
    let key = [Tag::PhotometricInterpretation.to_u16(), SHORT].map(short);
    let mut entries = directory.unwrap_or_default().chunks_exact_mut(entry_bytes);
    let entry = entries.find(|entry| entry.starts_with(key.as_flattened()));
    let entry = entry.ok_or_else(|| invalid!("the photometric interpretation is not a short"))?;
    entry[value_at..][..2].copy_from_slice(&short(GREY));
    Ok(file)
}

impl Samples {
    fn describe(tiff: &mut Tiff<'_>, palette: Option<Vec<u16>>) -> Result<Self> {
        let color = tiff.colortype().map_err(translate)?;
        let layout = tiff.image_buffer_layout().map_err(translate)?;
        let (bits, format) = (usize::from(color.bit_depth()), layout.sample_format);
        let unsupported =
            || AssetError::Unsupported(format!("TIFF with {color:?} {format:?} samples"));
        if !matches!(
            (format, bits),
            (SampleFormat::Uint, 1 | 2 | 4 | 8 | 16 | 32) | (SampleFormat::IEEEFP, 16 | 32 | 64)
        ) {
            return Err(unsupported());
        }
        let model = match (color, palette) {
            (_, Some(palette)) if bits <= 8 && palette.len() == 3 << bits => {
                Model::Palette(palette)
            }
            (_, Some(palette)) => {
                return Err(invalid!(
                    "a palette of {} values does not suit {bits}-bit indices",
                    palette.len()
                ));
            }
            (ColorType::Gray(_) | ColorType::GrayA(_) | ColorType::Multiband { .. }, _) => {
                Model::Grey
            }
            (ColorType::RGB(_) | ColorType::RGBA(_), _) => Model::Rgb,
            (ColorType::CMYK(_) | ColorType::CMYKA(_), _) => Model::Cmyk,
            (ColorType::YCbCr(8), _) => Model::YCbCr,
            _ => return Err(unsupported()),
        };

        Ok(Self { model, per_pixel: color.num_samples().into(), bits, layout })
    }

    fn scalar(&self) -> Scalar {
        match (self.layout.sample_format, self.bits) {
            (SampleFormat::IEEEFP, _) => Scalar::Float16,
            (_, ..=8) => Scalar::Unorm8,
            _ => Scalar::Unorm16,
        }
    }

    /// Whether the samples are already what a [`Header`] promises.
    fn are_texels(&self) -> bool {
        matches!((&self.model, self.per_pixel), (Model::Grey, 1 | 2) | (Model::Rgb, 3 | 4))
            && matches!((self.layout.sample_format, self.bits), (SampleFormat::Uint, 8 | 16))
            && self.layout.planes == 1
    }

    fn channels(&self) -> usize {
        match self.model {
            _ if self.are_texels() => self.per_pixel,
            Model::Grey => self.per_pixel.min(2),
            _ => 4,
        }
    }

    fn convert(&self, bytes: &[u8], width: usize, out: &mut [u8]) {
        let layout = Layout::Plain(self.scalar(), self.channels());
        let mut row = vec![Vec4::ZERO; width];
        for (y, out) in out.chunks_exact_mut(width * layout.block().bytes as usize).enumerate() {
            for (x, texel) in row.iter_mut().enumerate() {
                *texel = self.color(|channel| self.sample(bytes, x, y, channel));
            }

            if self.channels() == 2 {
                row.iter_mut().for_each(|texel| texel.y = texel.w);
            }
            layout.write(&row, out);
        }
    }

    fn color(&self, sample: impl Fn(usize) -> f32) -> Vec4 {
        let first_three = || Vec3::new(sample(0), sample(1), sample(2));
        let (rgb, alpha_at) = match &self.model {
            Model::Grey => (Vec3::splat(sample(0)), 1),
            Model::Rgb => (first_three(), 3),
            Model::Cmyk => ((1.0 - first_three()) * (1.0 - sample(3)), 4),
            Model::YCbCr => {
                let [y, cb, cr] = (first_three() - Vec3::new(0.0, 128.0, 128.0) / 255.0).to_array();
                (y + Vec3::new(1.402 * cr, -0.344136 * cb - 0.714136 * cr, 1.772 * cb), 3)
            }
            Model::Palette(values) => {
                let entries = values.len() / 3;
                let index = (sample(0) * (entries - 1) as f32).round() as usize;
                let rgb = [0, 1, 2].map(|channel| f32::from(values[channel * entries + index]));
                (Vec3::from_array(rgb) / 65535.0, 1)
            }
        };
        rgb.extend(if alpha_at < self.per_pixel { sample(alpha_at) } else { 1.0 })
    }

    /// One sample, with integers scaled to 0..1.
    fn sample(&self, bytes: &[u8], x: usize, y: usize, channel: usize) -> f32 {
        use bytemuck::pod_read_unaligned as read;
        let [row_stride, plane_stride] =
            [self.layout.row_stride, self.layout.plane_stride].map(|it| it.map_or(0, usize::from));
        let (plane, index) = match self.layout.planes {
            1 => (0, x * self.per_pixel + channel),
            _ => (channel, x),
        };
        let bit = index * self.bits;
        let bytes =
            &bytes[plane * plane_stride + y * row_stride + bit / 8..][..self.bits.div_ceil(8)];
        match (self.layout.sample_format, self.bits) {
            (SampleFormat::IEEEFP, 16) => read::<f16>(bytes).to_f32(),
            (SampleFormat::IEEEFP, 32) => read(bytes),
            (SampleFormat::IEEEFP, _) => read::<f64>(bytes) as f32,
            (_, 32) => read::<u32>(bytes) as f32 / u32::MAX as f32,
            (_, 16) => f32::from(read::<u16>(bytes)) / 65535.0,
            (_, bits) => {
                f32::from(bytes[0] << (bit % 8) >> (8 - bits)) / f32::from(u8::MAX >> (8 - bits))
            }
        }
    }
}

fn translate(error: TiffError) -> AssetError {
    match error {
        TiffError::IoError(error) => error.into(),
        other => invalid!("unreadable TIFF: {other}"),
    }
}
