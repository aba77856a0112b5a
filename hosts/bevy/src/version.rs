//! What `shared` needs that differs from one version of wgpu to the next.

use wgpu::TextureUses;
use wgpu::hal::{StateTransition, TextureBarrier, vulkan};

/// The state whose layout is `DEPTH_STENCIL_ATTACHMENT_OPTIMAL`.
pub(crate) const DEPTH_TARGET: TextureUses = TextureUses::DEPTH_STENCIL_WRITE;

/// A 2D texture of one level and one sample.
pub(crate) const PLAIN_TEXTURE: wgpu::TextureDescriptor<'_> = wgpu::TextureDescriptor {
    label: None,
    size: wgpu::Extent3d { width: 1, height: 1, depth_or_array_layers: 1 },
    mip_level_count: 1,
    sample_count: 1,
    dimension: wgpu::TextureDimension::D2,
    format: wgpu::TextureFormat::Rgba8UnormSrgb,
    usage: wgpu::TextureUsages::empty(),
    view_formats: &[],
};

pub(crate) fn barrier(
    texture: &vulkan::Texture,
    usage: StateTransition<TextureUses>,
) -> TextureBarrier<'_, vulkan::Texture> {
    TextureBarrier { texture, range: Default::default(), usage }
}
