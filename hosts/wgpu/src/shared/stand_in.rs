use std::fmt;

use wgpu::util::TextureBlitter;

use super::target::top_view;
use crate::version;

/// A texture to draw into in place of one that objects show, since no pass may sample its own
/// attachment. The picture is copied over afterwards.
pub(super) struct StandIn {
    pub(super) view: wgpu::TextureView,
    /// It copies by drawing, so a shown target needs no further usage.
    pub(super) blitter: TextureBlitter,
}

impl StandIn {
    /// One for `texture` as seen in `format`. It keeps of `old` what fits.
    pub(super) fn new(
        old: Option<Self>,
        device: &wgpu::Device,
        texture: &wgpu::Texture,
        format: wgpu::TextureFormat,
    ) -> Self {
        let size = wgpu::Extent3d { depth_or_array_layers: 1, ..texture.size() };
        let blitter = match old.filter(|old| old.view.texture().format() == format) {
            Some(old) if old.view.texture().size() == size => return old,
            Some(old) => old.blitter,
            None => TextureBlitter::new(device, format),
        };
        let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING;
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("bindless stand-in"),
            size,
            format,
            usage,
            ..version::PLAIN_TEXTURE
        });
        Self { view: top_view(&texture, None), blitter }
    }
}

impl fmt::Debug for StandIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StandIn").field("view", &self.view).finish_non_exhaustive()
    }
}
