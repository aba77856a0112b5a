use std::fmt;
use std::ops::Range;

use crate::error::{Result, invalid};
use crate::limits::allocate;
use crate::{AssetError, ColorSpace, Encoding, Format, Size};

/// A 2D texture and its mip levels, in memory. Its size, format and bytes always agree.
#[derive(Clone, PartialEq)]
pub struct TextureData {
    format: Format,
    size: Size,
    levels: u32,
    encoding: Encoding,
    bytes: Vec<u8>,
}

impl TextureData {
    /// Wraps `bytes`: all levels, largest first, with no padding between rows or levels.
    ///
    /// # Errors
    ///
    /// If a side is zero, `levels` is zero or more than a full chain, or the byte count is wrong.
    pub fn new(
        format: Format,
        size: impl Into<Size>,
        levels: u32,
        bytes: Vec<u8>,
    ) -> Result<Self, AssetError> {
        let size = size.into();
        if size.is_empty() {
            return Err(AssetError::EmptySize { size });
        }
        if !(1..=size.level_count()).contains(&levels) {
            return Err(AssetError::LevelCount { size, levels });
        }
        let (expected, actual) = (format.chain_bytes(size, levels), bytes.len() as u64);
        if expected != actual {
            return Err(AssetError::ByteCount { format, size, levels, expected, actual });
        }
        Ok(Self { format, size, levels, encoding: Encoding::default(), bytes })
    }

    /// One level of 8-bit RGBA, top row first.
    ///
    /// # Errors
    ///
    /// If a side is zero or the byte count is wrong.
    pub fn rgba8(
        size: impl Into<Size>,
        space: ColorSpace,
        bytes: Vec<u8>,
    ) -> Result<Self, AssetError> {
        let format = match space {
            ColorSpace::Srgb => Format::Rgba8Srgb,
            ColorSpace::Linear => Format::Rgba8Unorm,
        };
        Self::new(format, size, 1, bytes)
    }

    /// One level of 8-bit RGBA from `texel(x, y)`, with (0, 0) at the top left.
    ///
    /// # Errors
    ///
    /// If a side is zero or the memory cannot be had.
    pub fn from_fn(
        size: impl Into<Size>,
        space: ColorSpace,
        mut texel: impl FnMut(u32, u32) -> [u8; 4],
    ) -> Result<Self, AssetError> {
        let size = size.into();
        let mut data = Self::rgba8(size, space, allocate(Format::Rgba8Unorm.level_bytes(size))?)?;
        let rows = data.bytes.as_chunks_mut().0.chunks_exact_mut(size.width as usize);
        for (row, y) in rows.zip(0..) {
            for (out, x) in row.iter_mut().zip(0..) {
                *out = texel(x, y);
            }
        }
        Ok(data)
    }

    /// Says how the bytes are to be sampled, without changing them.
    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// How the bytes are to be sampled.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// How texels are stored.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The size of level 0.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The number of levels: at least 1.
    pub fn levels(&self) -> u32 {
        self.levels
    }

    /// The bytes of level `n`, if there is one.
    pub fn level(&self, n: u32) -> Option<&[u8]> {
        (n < self.levels).then(|| &self.bytes[self.byte_range(n..n + 1)])
    }

    /// All levels, largest first.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// All levels, largest first, without a copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Drops the other levels and frees their memory. `levels.start` becomes level 0.
    ///
    /// # Errors
    ///
    /// If the range is empty or reaches past the last level.
    pub fn keep_levels(mut self, levels: Range<u32>) -> Result<Self, AssetError> {
        let level = levels.start.max(levels.end.saturating_sub(1));
        if level >= self.levels {
            return Err(AssetError::NoSuchLevel { level, levels: self.levels });
        }
        if levels.is_empty() {
            return Err(invalid!("the range of levels {levels:?} is empty"));
        }
        let kept = self.byte_range(levels.clone());
        self.bytes.truncate(kept.end);
        self.bytes.drain(..kept.start);
        self.bytes.shrink_to_fit();
        Ok(Self { size: self.size.level(levels.start), levels: levels.end - levels.start, ..self })
    }

    /// Blank data of the same size, levels and encoding in another format.
    pub(crate) fn blank_as(&self, format: Format) -> Result<Self> {
        let bytes = allocate(format.chain_bytes(self.size, self.levels))?;
        Ok(Self { format, bytes, ..*self })
    }

    /// The size and bytes of each level, largest first.
    pub(crate) fn each_level(&self) -> impl Iterator<Item = (Size, &[u8])> {
        (0..self.levels).map(|n| (self.size.level(n), &self.bytes[self.byte_range(n..n + 1)]))
    }

    pub(crate) fn each_level_mut(&mut self) -> impl Iterator<Item = (Size, &mut [u8])> {
        let (format, base, mut rest) = (self.format, self.size, self.bytes.as_mut_slice());
        (0..self.levels).map_while(move |n| {
            let size = base.level(n);
            Some((size, rest.split_off_mut(..format.level_bytes(size) as usize)?))
        })
    }

    fn byte_range(&self, levels: Range<u32>) -> Range<usize> {
        let offset = |level| self.format.chain_bytes(self.size, level) as usize;
        offset(levels.start)..offset(levels.end)
    }
}

impl fmt::Debug for TextureData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TextureData")
            .field("format", &self.format)
            .field("size", &self.size)
            .field("levels", &self.levels)
            .field("encoding", &self.encoding)
            .finish_non_exhaustive()
    }
}
