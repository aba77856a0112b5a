//! DDS, with legacy and DX10 headers.

mod pixel_format;

use std::io::{Read, Seek, SeekFrom};

use bytemuck::{Pod, Zeroable};

use self::pixel_format::{PixelFormat, Texels};
use super::{Authority, DecodeOptions, Reader, Source, TextureInfo};
use crate::error::{Result, invalid};
use crate::limits::allocate;
use crate::{AssetError, Encoding, Format, FormatSet, Size, TextureData};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 4],
    _size_and_flags: [u32; 2],
    height: u32,
    width: u32,
    _pitch: u32,
    depth: u32,
    levels: u32,
    _reserved: [u32; 11],
    pixel_format: PixelFormat,
    _caps: u32,
    caps2: u32,
    _unused: [u32; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Dx10Header {
    dxgi_format: u32,
    dimension: u32,
    flags: u32,
    array_size: u32,
    alpha_mode: u32,
}

const CAPS2_CUBE: u32 = 0x200;
const CAPS2_FACES: u32 = 0xfc00;
const CAPS2_VOLUME: u32 = 0x20_0000;
const DX10_CUBE: u32 = 0x4;
const DX10_VOLUME: u32 = 4;

/// What the layers of a file are, which decides the order of its images.
#[derive(Clone, Copy, Debug)]
enum Layers {
    /// Array layers and cube faces: each has its whole chain before the next begins.
    Chains(u64),
    /// Each level has all its slices before the next level begins, and half as many as the last.
    Slices(u32),
}

#[derive(Debug)]
struct Dds {
    size: Size,
    /// As the header says, which may be more than a 2D texture can have.
    stored_levels: u32,
    layers: Layers,
    texels: Texels,
    data_start: u64,
}

pub(super) fn open(
    source: &Source,
    options: &DecodeOptions,
    authority: Authority,
) -> Result<Box<dyn Reader>> {
    let header: Header = bytemuck::cast(source.read_array::<{ size_of::<Header>() }>(0)?);
    if &header.magic != b"DDS " {
        return Err(invalid!("the file starts with `{}`, not `DDS `", header.magic.escape_ascii()));
    }
    let size = Size::new(header.width, header.height);
    options.limits.check_size(size)?;
    let stored_levels = header.levels.max(1);
    if stored_levels > u32::BITS {
        return Err(AssetError::LevelCount { size, levels: stored_levels });
    }

    let mut data_start = size_of::<Header>() as u64;
    let slices = Layers::Slices(header.depth.max(1));
    let (texels, layers) = if header.pixel_format.defers_to_dx10() {
        let bytes = source.read_array::<{ size_of::<Dx10Header>() }>(data_start)?;
        data_start += bytes.len() as u64;
        let dx10: Dx10Header = bytemuck::cast(bytes);
        let faces = if dx10.flags & DX10_CUBE == 0 { 1 } else { 6 };
        let chains = Layers::Chains(u64::from(dx10.array_size.max(1)) * faces);
        let texels =
            Texels::dx10(dx10.dxgi_format, dx10.alpha_mode, options.color_space, authority)?;
        (texels, if dx10.dimension == DX10_VOLUME { slices } else { chains })
    } else {
        let faces = if header.caps2 & CAPS2_CUBE == 0 { 0 } else { header.caps2 & CAPS2_FACES };
        let chains = Layers::Chains(faces.count_ones().max(1).into());
        let texels = Texels::legacy(&header.pixel_format, options.color_space)?;
        (texels, if header.caps2 & CAPS2_VOLUME == 0 { chains } else { slices })
    };
    options.limits.check_layers(layers.count())?;

    let dds = Dds { size, stored_levels, layers, texels, data_start };
    let info = dds.info();
    let last_level = info.levels - 1;
    source.check_range(dds.offset(info.layers - 1, last_level), dds.image_bytes(last_level))?;
    Ok(Box::new(dds))
}

impl Layers {
    fn count(self) -> u64 {
        match self {
            Self::Chains(chains) => chains,
            Self::Slices(depth) => depth.into(),
        }
    }
}

impl Dds {
    fn image_bytes(&self, level: u32) -> u64 {
        self.texels.stored.level_bytes(self.size.level(level))
    }

    /// Where an image starts in the file, saturating at `u64::MAX`.
    fn offset(&self, layer: u32, level: u32) -> u64 {
        // How many images of level `n` come earlier.
        let earlier = |n: u32| match self.layers {
            Layers::Chains(_) => u64::from(layer) + u64::from(n < level),
            Layers::Slices(depth) => {
                let slices = (depth >> n).max(1);
                let slice = if n == level { (layer >> n).min(slices - 1) } else { 0 };
                (if n < level { slices } else { slice }).into()
            }
        };
        let runs = (0..self.stored_levels).map(|n| self.image_bytes(n).saturating_mul(earlier(n)));
        runs.fold(self.data_start, u64::saturating_add)
    }
}

impl Reader for Dds {
    fn info(&self) -> TextureInfo {
        let Texels { stored, premultiplied_srgb, .. } = self.texels;
        TextureInfo {
            size: self.size,
            format: if premultiplied_srgb { Format::Rgba8Srgb } else { stored.format() },
            levels: self.stored_levels.min(self.size.level_count()),
            layers: self.layers.count() as u32,
        }
    }

    fn read(&self, source: &Source, layer: u32, first_level: u32) -> Result<TextureData> {
        let wanted = first_level..self.info().levels;
        let (size, levels) = (self.size.level(first_level), wanted.end - wanted.start);
        let mut bytes = allocate(wanted.clone().map(|level| self.image_bytes(level)).sum())?;
        let (mut stream, mut rest) = (source.stream()?, bytes.as_mut_slice());
        for level in wanted {
            let out;
            (out, rest) = rest.split_at_mut(self.image_bytes(level) as usize);
            stream.seek(SeekFrom::Start(self.offset(layer, level)))?;
            stream.read_exact(out)?;
        }
        let data = self.texels.stored.load(size, levels, bytes)?;
        if !self.texels.premultiplied_srgb {
            return Ok(data.with_encoding(self.texels.encoding));
        }
        let premultiplied = Encoding { premultiplied: true, ..Encoding::default() };
        let straight = data.with_encoding(premultiplied).adapt(FormatSet::baseline())?;
        TextureData::new(Format::Rgba8Srgb, size, levels, straight.into_bytes())
    }
}
