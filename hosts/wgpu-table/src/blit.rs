//! Regenerates the mips under an updated region. wgpu has no blit, and a slab is no render
//! attachment, so each level is drawn into a scratch texture and copied from there.

use std::collections::hash_map::Entry;
use std::ops::Range;

use bindless_textures::BackendError;
use bindless_textures::assets::Size;
use bindless_textures::internal::Chain;
use rustc_hash::FxHashMap;

use crate::copies::{Layer, whole_blocks};
use crate::recorder::Recorder;
use crate::samplers::bilinear;
use crate::scope::catch;
use crate::writes::Rectangle;

#[derive(Debug)]
struct Blit {
    pipeline: wgpu::RenderPipeline,
    sampler: wgpu::Sampler,
    /// The vertex buffer, which holds the source rectangle of one draw.
    corners: wgpu::Buffer,
}

/// A pipeline for each format, made when it is first needed.
#[derive(Debug, Default)]
pub(crate) struct Blitter(FxHashMap<wgpu::TextureFormat, Blit>);

impl Blitter {
    /// Redraws what the texels `changed` of level 0 reach in the other levels of the image `chain`.
    /// Every object is checked before it is recorded, since an invalid one would void the whole encoder.
    pub(crate) fn regenerate(
        &mut self,
        chain: Chain,
        layer: Layer<'_>,
        mut changed: Rectangle,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        let (device, format) = (recorder.device.clone(), layer.texture.format());
        let blit = match self.0.entry(format) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(catch(&device, || Blit::new(&device, format))?),
        };
        let padded = Size::new(layer.texture.width(), layer.texture.height());
        let mut scratch = None;
        for level in 1..chain.levels {
            let [from, to, whole] =
                [chain.size.level(level - 1), chain.size.level(level), padded.level(level - 1)]
                    .map(|size| [size.width, size.height]);
            changed = [0, 1].map(|axis| reach(&changed[axis], from[axis], to[axis]));
            let uv = |axis: usize, texel: u32| {
                texel as f32 * from[axis] as f32 / to[axis] as f32 / whole[axis] as f32
            };
            let [x, y] = &changed;
            let corners = [uv(0, x.start), uv(1, y.start), uv(0, x.end), uv(1, y.end)];
            let extent = whole_blocks(chain.format, Size::new(x.end - x.start, y.end - y.start));

            scratch.take_if(|view: &mut wgpu::TextureView| {
                view.texture().width() < extent.width || view.texture().height() < extent.height
            });
            let target = match &mut scratch {
                Some(view) => view,
                None => scratch.insert(catch(&device, || scratch_target(&device, format, extent))?),
            };
            let source = wgpu::TextureViewDescriptor {
                dimension: Some(wgpu::TextureViewDimension::D2),
                base_mip_level: level - 1,
                mip_level_count: Some(1),
                base_array_layer: layer.index,
                array_layer_count: Some(1),
                ..Default::default()
            };
            let source =
                catch(&device, || blit.bind(&device, &layer.texture.create_view(&source)))?;
            blit.draw(&source, corners, target, extent, recorder)?;
            let origin = layer.at(level, [x.start, y.start]);
            recorder.encoder().copy_texture_to_texture(
                target.texture().as_image_copy(),
                origin,
                extent,
            );
        }
        Ok(())
    }
}

impl Blit {
    fn new(device: &wgpu::Device, format: wgpu::TextureFormat) -> Self {
        let module = device.create_shader_module(wgpu::include_wgsl!("blit.wgsl"));
        let corners = wgpu::VertexBufferLayout {
            array_stride: 16,
            step_mode: wgpu::VertexStepMode::Instance,
            attributes: &wgpu::vertex_attr_array![0 => Float32x4],
        };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("bindless mips"),
            layout: None,
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[Some(corners)],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(format.into())],
            }),
            multiview_mask: None,
            cache: None,
        });
        let corners = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("bindless mip corners"),
            size: 16,
            usage: wgpu::BufferUsages::VERTEX | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        Self { pipeline, sampler: bilinear(device), corners }
    }

    fn bind(&self, device: &wgpu::Device, source: &wgpu::TextureView) -> wgpu::BindGroup {
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.pipeline.get_bind_group_layout(0),
            entries: &[
                wgpu::BindGroupEntry {
                    binding: 0,
                    resource: wgpu::BindingResource::TextureView(source),
                },
                wgpu::BindGroupEntry {
                    binding: 1,
                    resource: wgpu::BindingResource::Sampler(&self.sampler),
                },
            ],
        })
    }

    /// Draws the rectangle `corners` of `source` into the first `extent` texels of `target`.
    fn draw(
        &self,
        source: &wgpu::BindGroup,
        corners: [f32; 4],
        target: &wgpu::TextureView,
        extent: wgpu::Extent3d,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        recorder.write_buffer(&self.corners, 0, bytemuck::bytes_of(&corners))?;
        let attachment = wgpu::RenderPassColorAttachment {
            view: target,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let mut pass = recorder.encoder().begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("Mips"),
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, source, &[]);
        pass.set_vertex_buffer(0, self.corners.slice(..));
        pass.set_viewport(0.0, 0.0, extent.width as f32, extent.height as f32, 0.0, 1.0);
        pass.draw(0..3, 0..1);
        Ok(())
    }
}

fn scratch_target(
    device: &wgpu::Device,
    format: wgpu::TextureFormat,
    size: wgpu::Extent3d,
) -> wgpu::TextureView {
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: Some("bindless mip scratch"),
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    texture.create_view(&Default::default())
}

/// The texels of a level with the side `to` that the texels `changed` of the level above reach.
fn reach(changed: &Range<u32>, from: u32, to: u32) -> Range<u32> {
    let margin = from % 2;
    let start = (changed.start.saturating_sub(margin) * to / from).min(to - 1);
    start..((changed.end + margin) * to).div_ceil(from).min(to)
}
