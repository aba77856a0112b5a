//! Barriers, and the commands that fill textures.

use std::ops::Range;

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::{Buffer, Gpu, Image};
use crate::workload::{Mips, Workload};

/// One way of using an image: one side of a barrier.
#[derive(Clone, Copy)]
pub(super) struct Use(pub(super) Stage, pub(super) Access, pub(super) Layout);

impl Use {
    const NEW: Self = Self(Stage::NONE, Access::NONE, Layout::UNDEFINED);
    const SAMPLED: Self =
        Self(Stage::FRAGMENT_SHADER, Access::SHADER_SAMPLED_READ, Layout::SHADER_READ_ONLY_OPTIMAL);
    const DESTINATION: Self =
        Self(Stage::ALL_TRANSFER, Access::TRANSFER_WRITE, Layout::TRANSFER_DST_OPTIMAL);
    pub(super) const SOURCE: Self =
        Self(Stage::ALL_TRANSFER, Access::TRANSFER_READ, Layout::TRANSFER_SRC_OPTIMAL);

    /// The barrier from this use of some levels of an image to the next.
    pub(super) fn then(
        self,
        next: Self,
        image: &Image,
        aspect: vk::ImageAspectFlags,
        levels: Range<u32>,
    ) -> vk::ImageMemoryBarrier2<'static> {
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .base_mip_level(levels.start)
            .level_count(levels.end - levels.start)
            .layer_count(1);
        vk::ImageMemoryBarrier2::default()
            .src_stage_mask(self.0)
            .src_access_mask(self.1)
            .old_layout(self.2)
            .dst_stage_mask(next.0)
            .dst_access_mask(next.1)
            .new_layout(next.2)
            .image(image.raw)
            .subresource_range(range)
    }
}

/// Records filling `images` from `staging`, blitting any levels that are not supplied, and leaves
/// them ready to sample. The images share their barriers.
///
/// # Safety
///
/// - `commands` is recording, outside a pass.
/// - The images are new textures of `workload`. `staging` holds their supplied levels, packed.
/// - The images and the buffer are kept, and the buffer unchanged, until the commands complete.
pub(crate) unsafe fn record_uploads(
    gpu: &Gpu,
    commands: vk::CommandBuffer,
    workload: &Workload,
    staging: &Buffer,
    images: &[Image],
) {
    let device = &gpu.device;
    let transition = |from: Use, to: Use, levels: Range<u32>| {
        let barrier = |image| from.then(to, image, vk::ImageAspectFlags::COLOR, levels.clone());
        let barriers = Vec::from_iter(images.iter().map(barrier));
        let dependency = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        // SAFETY: Each call below names the use that these levels were last put to.
        unsafe { device.cmd_pipeline_barrier2(commands, &dependency) };
    };
    let (source, destination) = (Use::SOURCE.2, Use::DESTINATION.2);
    let levels = workload.levels();

    transition(Use::NEW, Use::DESTINATION, 0..levels);
    let (mut offset, mut regions) = (0, Vec::new());
    for image in images {
        regions.clear();
        for (level, side) in (0..).zip(workload.supplied_sides()) {
            regions.push(level_copy(level, side).buffer_offset(offset));
            offset += u64::from(4 * side * side);
        }
        // SAFETY: The regions follow the packing that the caller promised.
        unsafe {
            device.cmd_copy_buffer_to_image(
                commands,
                staging.raw,
                image.raw,
                destination,
                &regions,
            );
        }
    }
    if workload.mips == Mips::Supplied {
        return transition(Use::DESTINATION, Use::SAMPLED, 0..levels);
    }

    transition(Use::DESTINATION, Use::SOURCE, 0..1);
    for level in 1..levels {
        let blit = [halving_blit(level, workload.texture_size)];
        for &Image { raw, .. } in images {
            // SAFETY: Every device can blit and filter this format, and both levels exist.
            unsafe {
                let filter = vk::Filter::LINEAR;
                device.cmd_blit_image(commands, raw, source, raw, destination, &blit, filter);
            }
        }
        transition(Use::DESTINATION, Use::SOURCE, level..level + 1);
    }
    transition(Use::SOURCE, Use::SAMPLED, 0..levels);
}

/// A copy of a whole level, tightly packed.
pub(super) fn level_copy(level: u32, side: u32) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .image_subresource(color_level(level))
        .image_extent(vk::Extent3D { width: side, height: side, depth: 1 })
}

/// Makes `level` from the one above it.
fn halving_blit(level: u32, texture_size: u32) -> vk::ImageBlit {
    let bounds = |level: u32| {
        let side = (texture_size >> level) as i32;
        [vk::Offset3D::default(), vk::Offset3D { x: side, y: side, z: 1 }]
    };
    vk::ImageBlit::default()
        .src_subresource(color_level(level - 1))
        .src_offsets(bounds(level - 1))
        .dst_subresource(color_level(level))
        .dst_offsets(bounds(level))
}

fn color_level(level: u32) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .mip_level(level)
        .layer_count(1)
}
