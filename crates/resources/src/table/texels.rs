use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use bindless_assets::{Block, Size, TextureData};
use bindless_device::internal::{Access, ImageWrite, Staged, Timeline, WriteSource};

use super::Table;
use super::image::TextureImage;
use super::queue::Job;
use crate::error::Error;
use crate::handle::Key;

/// A part of an existing image to overwrite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Region {
    pub(crate) level: u32,
    pub(crate) origin: [u32; 2],
}

impl Region {
    /// Whether `size` texels fit here. A copy takes whole blocks, except at the level's edge.
    fn fits(&self, size: Size, level: Size, block: Block) -> bool {
        let axis = |start: u32, length: u32, side: u32, block: u32| {
            start.is_multiple_of(block)
                && start
                    .checked_add(length)
                    .is_some_and(|end| end == side || (end < side && end.is_multiple_of(block)))
        };
        axis(self.origin[0], size.width, level.width, block.width)
            && axis(self.origin[1], size.height, level.height, block.height)
    }
}

impl Table {
    /// Queues new texels for a part of a texture.
    pub(crate) fn write_region(
        &mut self,
        key: Key,
        region: Region,
        data: TextureData,
        renew_mips: bool,
    ) -> Result<(), Error> {
        let (image, pace) = self.writable_image(key)?;
        crate::texture::check_flat(&data)?;
        let (chain, given) = (image.chain, data.format());
        let data = data.keep_levels(0..1)?;
        let data = match chain.format.has_alpha() && !chain.format.is_compressed() {
            true => self.loader.widen(data)?,
            false => data.adapt(self.loader.formats())?,
        };
        let encoding = image.encoding;
        if data.format() != chain.format
            || data.encoding() != encoding
            || encoding.flip_x
            || encoding.flip_y
        {
            return Err(Error::FormatMismatch { texture: chain.format, given });
        }
        let level = chain.level_size(region.level)?;
        let block = chain.format.block();
        if !region.fits(data.size(), level, block) {
            let (origin, block) = (region.origin, Size::new(block.width, block.height));
            return Err(Error::BadRegion { origin, region: data.size(), level, block });
        }
        let blit_mips = renew_mips && image.has_generated_mips;
        if blit_mips && !self.loader.can_blit(chain.format) {
            let expected = "one that can be blitted; otherwise use `update_level` or `replace`";
            let name = "the format of a texture with generated mips";
            return Err(Error::invalid(name, chain.format, expected));
        }
        let texels = Job::Texels(TexelUpload::new(image.clone(), data, Some(region), blit_mips));
        let widen = image.wide.get().map(|_| Job::Widen(image.clone()));
        [texels].into_iter().chain(widen).for_each(|job| self.queues[pace as usize].push(job));
        Ok(())
    }
}

/// Texels on their way into an image, which may take several frames.
#[derive(Debug)]
pub(super) struct TexelUpload {
    pub(super) image: Arc<TextureImage>,
    data: TextureData,
    /// `None` fills a new image.
    region: Option<Region>,
    blit_mips: bool,
    /// How far it has got: a level of `data`, and a row of blocks in it.
    level: u32,
    row: u32,
}

impl TexelUpload {
    pub(super) fn new(
        image: Arc<TextureImage>,
        data: TextureData,
        region: Option<Region>,
        blit_mips: bool,
    ) -> Self {
        Self { image, data, region, blit_mips, level: 0, row: 0 }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.data.bytes().len() as u64
    }

    /// Stages what fits the ring and `allowance`, and plans its copy. Returns whether that was all.
    ///
    /// The allowance is overdrawn by less than a row, so that any allowance makes progress.
    pub(super) fn advance(
        &mut self,
        timeline: &mut Timeline,
        allowance: &mut u64,
        regions: &mut Vec<vk::BufferImageCopy>,
    ) -> bool {
        let before = match self.region {
            Some(_) => Access::SAMPLED,
            None if (self.level, self.row) == (0, 0) => Access::NOTHING,
            None => Access::TRANSFER_WRITE,
        };
        regions.clear();
        let ring = self.stage_whole(timeline, allowance, regions);
        let ring = ring.or_else(|| self.stage_rows(timeline, allowance, regions));

        let is_done = self.level == self.data.levels();
        if let Some(ring) = ring {
            let write = ImageWrite {
                complete: is_done || self.region.is_some(),
                blit_mips: is_done && self.blit_mips,
                ..ImageWrite::whole(&self.image.image, before)
            };
            timeline.transfers().write_image(write, WriteSource::Buffer(ring, regions));
        }
        is_done
    }

    /// The usual case: all levels at once. They lie back to back, which keeps their offsets
    /// aligned only if blocks have four bytes or more.
    fn stage_whole(
        &mut self,
        timeline: &mut Timeline,
        allowance: &mut u64,
        regions: &mut Vec<vk::BufferImageCopy>,
    ) -> Option<vk::Buffer> {
        let format = self.data.format();
        let block = format.block();
        if (self.level, self.row) != (0, 0) || block.bytes < 4 || self.bytes() > *allowance {
            return None;
        }
        let Staged { buffer, mut offset, length } =
            timeline.stage_rows(self.data.bytes(), self.bytes())?;
        *allowance -= length;
        while self.level < self.data.levels() {
            let size = self.data.size().level(self.level);
            regions.push(self.copy_of_rows(0..size.height, offset));
            offset += format.level_bytes(size);
            self.level += 1;
        }
        Some(buffer)
    }

    fn stage_rows(
        &mut self,
        timeline: &mut Timeline,
        allowance: &mut u64,
        regions: &mut Vec<vk::BufferImageCopy>,
    ) -> Option<vk::Buffer> {
        let (block, mut ring) = (self.data.format().block(), None);
        while let Some(bytes) = self.data.level(self.level).filter(|_| *allowance > 0) {
            let row_bytes = row_bytes(self.data.size().level(self.level), block);
            let rest = &bytes[(u64::from(self.row) * row_bytes) as usize..];
            let length = (rest.len() as u64).min((*allowance).max(row_bytes));
            let Some(staged) = timeline.stage_rows(&rest[..length as usize], row_bytes) else {
                break;
            };

            let rows = (staged.length / row_bytes) as u32;
            let texel_rows = self.row * block.height..(self.row + rows) * block.height;
            regions.push(self.copy_of_rows(texel_rows, staged.offset));
            ring = Some(staged.buffer);
            *allowance = allowance.saturating_sub(staged.length);
            self.row += rows;
            if staged.length == rest.len() as u64 {
                (self.level, self.row) = (self.level + 1, 0);
            }
        }
        ring
    }

    /// Rows are of texels, and end with the level: a 2x2 compressed level is copied as 2x2.
    fn copy_of_rows(&self, rows: Range<u32>, buffer_offset: u64) -> vk::BufferImageCopy {
        let Region { level, origin: [x, y] } =
            self.region.unwrap_or(Region { level: self.level, origin: [0, 0] });
        let size = self.data.size().level(self.level);
        vk::BufferImageCopy::default()
            .buffer_offset(buffer_offset)
            .image_subresource(self.image.image.shape().layer(level))
            .image_offset(vk::Offset3D { x: x as i32, y: (y + rows.start) as i32, z: 0 })
            .image_extent(vk::Extent3D {
                width: size.width,
                height: rows.end.min(size.height) - rows.start,
                depth: 1,
            })
    }
}

fn row_bytes(size: Size, block: Block) -> u64 {
    u64::from(size.width.div_ceil(block.width) * block.bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_take_whole_blocks_except_at_the_edge() {
        let block = Block { width: 4, height: 4, bytes: 8 };
        let fits = |origin, size: [u32; 2]| {
            Region { level: 0, origin }.fits(size.into(), Size::new(10, 8), block)
        };
        assert!(fits([4, 4], [4, 4]) && fits([8, 0], [2, 8]));
        assert!(!fits([2, 0], [4, 4]) && !fits([0, 0], [2, 4]) && !fits([8, 0], [4, 4]));
        assert!(!fits([u32::MAX - 3, 0], [8, 4]));
    }
}
