use std::sync::{Arc, Mutex, PoisonError};

use bindless_assets::{Encoding, FormatSet, Shape, Size, TextureData};

use super::grid::Grid;
use crate::error::{Error, SourceError};
use crate::stream::{SourceInfo, TextureSource};

/// The longest side of a tiled texture.
pub const MAX_TILED_SIDE: u32 = 262_144;

/// A rectangle of one level. It lies within that level, on whole blocks of a compressed format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceRegion {
    /// The mip level.
    pub level: u32,
    /// Its top left texel in that level.
    pub origin: [u32; 2],
    /// Its size in texels.
    pub size: Size,
}

/// Yields any part of any level of a tiled texture.
///
/// Both methods run on worker threads. An error, a panic or a result of the wrong size or format
/// costs the tile that was asked for.
///
/// ```
/// # use bindless_resources::*;
/// struct Checks;
///
/// impl TileSource for Checks {
///     fn info(&self) -> Result<SourceInfo, SourceError> {
///         Ok(SourceInfo::new([100_000, 100_000], Format::Rgba8Srgb))
///     }
///
///     fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
///         let ([left, top], shift) = (region.origin, 14_u32.saturating_sub(region.level));
///         let shade = |x, y| [(((left + x) ^ (top + y)) >> shift) as u8 % 2 * 255; 4];
///         Ok(TextureData::from_fn(region.size, ColorSpace::Srgb, shade)?)
///     }
/// }
/// ```
pub trait TileSource: Send + Sync + 'static {
    /// Says what there is. The levels must go down to 128 texels a side at least. It is called
    /// before any `read`, and again after `reload` and `mark_changed`.
    fn info(&self) -> Result<SourceInfo, SourceError>;

    /// Yields the region as one upright level, in the format that `info` gave.
    fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError>;
}

impl<T: TileSource + ?Sized> TileSource for Arc<T> {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        T::info(self)
    }

    fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
        T::read(self, region)
    }
}

/// Reads a region, and checks that the source kept its word.
pub(super) fn read_checked(
    source: &dyn TileSource,
    info: SourceInfo,
    region: SourceRegion,
) -> Result<TextureData, SourceError> {
    let data = source.read(region)?.keep_levels(0..1)?;
    let Encoding { flip_x, flip_y, premultiplied, .. } = data.encoding();
    if (data.size(), data.format(), data.shape()) != (region.size, info.format, Shape::Flat)
        || flip_x
        || flip_y
    {
        let given = format!("a {} {:?} {}", data.size(), data.format(), data.shape());
        let expected = format!("an upright {} {:?} region", region.size, info.format);
        return Err(Error::SourceMismatch { level: region.level, given, expected }.into());
    }
    // Tiles share one entry, so none can leave its alpha to the shader.
    if premultiplied { decoded(data) } else { Ok(data) }
}

pub(super) fn decoded(data: TextureData) -> Result<TextureData, SourceError> {
    Ok(data.adapt(FormatSet::all().iter().filter(|format| !format.is_compressed()).collect())?)
}

/// The levels that are kept whole, as the source of an ordinary streamed texture.
pub(super) struct Tail {
    pub(super) source: Arc<dyn TileSource>,
    /// What the source said last.
    info: Mutex<Option<SourceInfo>>,
}

impl Tail {
    pub(super) fn new(source: Arc<dyn TileSource>) -> Self {
        Self { source, info: Mutex::default() }
    }

    pub(super) fn last_info(&self) -> Option<SourceInfo> {
        *self.info.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl TextureSource for Tail {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        let info = self.source.info()?;
        let SourceInfo { size, format, levels } = info;
        if size.is_empty() || size.longest() > MAX_TILED_SIDE {
            let expected = format!("1 to {MAX_TILED_SIDE} texels a side");
            return Err(
                Error::invalid("a tiled texture's size", format_args!("{size}"), expected).into()
            );
        }
        if levels <= Grid::tail_level(size) {
            let expected = format!("above {} for {size}", Grid::tail_level(size));
            return Err(Error::invalid("a tiled texture's level count", levels, expected).into());
        }
        if format.is_depth() {
            return Err(
                Error::invalid("a tiled texture's format", format, "a colour format").into()
            );
        }
        *self.info.lock().unwrap_or_else(PoisonError::into_inner) = Some(info);
        Ok(info)
    }

    fn read(&self, first: u32) -> Result<TextureData, SourceError> {
        let info = self.last_info().ok_or("the source was not described")?;
        let read = |level| {
            let region = SourceRegion { level, origin: [0, 0], size: info.size.level(level) };
            read_checked(&*self.source, info, region)
        };
        let top = read(first)?;
        let (format, size, encoding) = (top.format(), top.size(), top.encoding());
        let mut bytes = top.into_bytes();
        for level in first + 1..info.levels {
            bytes.extend_from_slice(read(level)?.bytes());
        }
        Ok(TextureData::new(format, size, info.levels.saturating_sub(first), bytes)?
            .with_encoding(encoding))
    }
}
