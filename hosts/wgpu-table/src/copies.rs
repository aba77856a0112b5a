//! The commands that write a layer: copies from staging and from another layer.

use std::ops::Range;

use bindless_textures::BackendError;
use bindless_textures::assets::{Format, Size, TextureData};
use bindless_textures::internal::Chain;

use crate::mirror::storage_buffer;
use crate::recorder::{ALIGNMENT, Recorder, Staged};

/// One layer of a slab.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layer<'a> {
    pub(crate) texture: &'a wgpu::Texture,
    pub(crate) index: u32,
}

impl<'a> Layer<'a> {
    pub(crate) fn at(self, mip_level: u32, [x, y]: [u32; 2]) -> wgpu::TexelCopyTextureInfo<'a> {
        let origin = wgpu::Origin3d { x, y, z: self.index };
        wgpu::TexelCopyTextureInfo {
            texture: self.texture,
            mip_level,
            origin,
            aspect: wgpu::TextureAspect::All,
        }
    }

    /// The part of `extent` that lies within a level.
    fn clip(self, level: u32, extent: wgpu::Extent3d) -> Size {
        let size = Size::new(self.texture.width(), self.texture.height()).level(level);
        Size::new(size.width.min(extent.width), size.height.min(extent.height))
    }
}

/// The blocks of one level in RAM.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Blocks<'a> {
    pub(crate) format: Format,
    pub(crate) size: Size,
    pub(crate) bytes: &'a [u8],
}

impl<'a> Blocks<'a> {
    pub(crate) fn of(data: &'a TextureData, level: u32) -> Option<Self> {
        Some(Self {
            format: data.format(),
            size: data.size().level(level),
            bytes: data.level(level)?,
        })
    }

    pub(crate) fn rows(self) -> u32 {
        self.size.height.div_ceil(self.format.block().height)
    }

    /// The bytes of a row in a staging buffer.
    pub(crate) fn pitch(self) -> u32 {
        self.row_bytes().next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
    }

    pub(crate) fn row_bytes(self) -> u32 {
        let block = self.format.block();
        self.size.width.div_ceil(block.width) * block.bytes
    }

    /// The bytes of all rows in a staging buffer, up to where the next copy can start.
    pub(crate) fn staged_bytes(self) -> u64 {
        (u64::from(self.pitch()) * u64::from(self.rows())).next_multiple_of(ALIGNMENT.get())
    }

    /// Copies some rows of blocks. `target` is where row 0 belongs.
    pub(crate) fn upload(
        self,
        rows: Range<u32>,
        mut target: wgpu::TexelCopyTextureInfo<'_>,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        let (row_bytes, block_height) = (self.row_bytes() as usize, self.format.block().height);
        let part = Self {
            size: Size::new(self.size.width, rows.len() as u32 * block_height),
            bytes: &self.bytes[rows.start as usize * row_bytes..rows.end as usize * row_bytes],
            ..self
        };
        let staged = recorder.stage(part.staged_bytes(), |view| part.write(view, 0))?;
        target.origin.y += rows.start * block_height;
        part.copy(&staged, target, recorder);
        Ok(())
    }

    fn write(self, view: &mut wgpu::BufferViewMut, offset: u64) {
        let starts = (offset as usize..).step_by(self.pitch() as usize);
        for (row, start) in self.bytes.chunks(self.row_bytes() as usize).zip(starts) {
            view.slice(start..start + row.len()).copy_from_slice(row);
        }
    }

    fn copy(
        self,
        staged: &Staged,
        target: wgpu::TexelCopyTextureInfo<'_>,
        recorder: &mut Recorder,
    ) {
        let layout = wgpu::TexelCopyBufferLayout {
            offset: staged.offset,
            bytes_per_row: Some(self.pitch()),
            rows_per_image: None,
        };
        let source = wgpu::TexelCopyBufferInfo { buffer: &staged.buffer, layout };
        recorder.encoder().copy_buffer_to_texture(
            source,
            target,
            whole_blocks(self.format, self.size),
        );
    }
}

/// Uploads the levels of `data` from `first` down through one range of staging memory, since mapping a
/// range costs more than writing a small level.
pub(crate) fn upload_levels(
    data: &TextureData,
    first: u32,
    target: Layer<'_>,
    recorder: &mut Recorder,
) -> Result<(), BackendError> {
    let levels = Vec::from_iter((first..).map_while(|level| Blocks::of(data, level)));
    let mut staged = recorder.stage(levels.iter().map(|it| it.staged_bytes()).sum(), |view| {
        levels.iter().fold(0, |offset, blocks| {
            blocks.write(view, offset);
            offset + blocks.staged_bytes()
        });
    })?;
    for (level, blocks) in (first..).zip(levels) {
        blocks.copy(&staged, target.at(level, [0, 0]), recorder);
        staged.offset += blocks.staged_bytes();
    }
    Ok(())
}

/// Fills the image `chain` in the layer `to`, from the levels of `from` that start at `first`.
pub(crate) fn copy_levels(
    chain: Chain,
    from: Layer<'_>,
    first: u32,
    to: Layer<'_>,
    recorder: &mut Recorder,
) -> Result<(), BackendError> {
    let mut scratch = None;
    for level in 0..chain.levels {
        let extent = whole_blocks(chain.format, chain.size.level(level));
        let (source, target) = (from.at(first + level, [0, 0]), to.at(level, [0, 0]));
        if from.clip(first + level, extent) == to.clip(level, extent) {
            recorder.encoder().copy_texture_to_texture(source, target, extent);
            continue;
        }
        // The last blocks are partial in one layer and whole in the other. Vulkan has no direct copy
        // for that, since one extent has to suit both images.
        let blocks = Blocks { format: chain.format, size: chain.size.level(level), bytes: &[] };
        let buffer = match &mut scratch {
            Some(buffer) => buffer,
            None => scratch.insert(storage_buffer(
                &recorder.device,
                "bindless scratch",
                u64::from(blocks.pitch()) * u64::from(blocks.rows()),
            )?),
        };
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(blocks.pitch()),
            ..Default::default()
        };
        let between = wgpu::TexelCopyBufferInfo { buffer, layout };
        recorder.encoder().copy_texture_to_buffer(source, between, extent);
        recorder.encoder().copy_buffer_to_texture(between, target, extent);
    }
    Ok(())
}

pub(crate) fn whole_blocks(format: Format, size: Size) -> wgpu::Extent3d {
    let block = format.block();
    wgpu::Extent3d {
        width: size.width.next_multiple_of(block.width),
        height: size.height.next_multiple_of(block.height),
        depth_or_array_layers: 1,
    }
}
