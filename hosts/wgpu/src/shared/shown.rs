//! The wgpu textures that objects show.

use std::collections::HashMap;

use bindless_renderer::ash::vk;
use bindless_renderer::{
    Error, ExternalTexture, Sampler, Slot, TextureHandle, TextureState, Textures,
};

use super::device::{WgpuDevice, check_owned, raw_texture, raw_view};
use super::error::WgpuError;

/// wgpu zeroes a texture only for a use that it knows of, and keeps it from `Texture::destroy` only
/// for those. So each one is bound for a dispatch of this, of no workgroups, before we sample it.
const TOUCH: &str = "
    @group(0) @binding(0) var picture: texture_2d<f32>;
    @compute @workgroup_size(1) fn main() { _ = textureDimensions(picture); }";

/// A wgpu texture that has been checked for showing.
#[derive(Debug)]
pub(super) struct Picture {
    texture: wgpu::Texture,
    bind_group: wgpu::BindGroup,
}

impl Picture {
    fn check_alive(&self, handle: TextureHandle) -> Result<(), WgpuError> {
        raw_texture(&self.texture).map(drop).ok_or(WgpuError::ShownDestroyed(handle))
    }
}

/// A handle keeps its old picture until the new one has a slot, which can take frames.
#[derive(Debug, Default)]
struct Showing {
    current: Option<(Slot, Picture)>,
    waiting: Option<Picture>,
}

/// Follows the table, to know which wgpu textures a frame can sample.
#[derive(Debug, Default)]
pub(super) struct Shown {
    all: HashMap<TextureHandle, Showing>,
    touch: Option<(wgpu::BindGroupLayout, wgpu::ComputePipeline)>,
}

impl Shown {
    /// Checks `texture`. The external texture keeps it from being dropped.
    pub(super) fn wrap(
        &mut self,
        gpu: &WgpuDevice,
        texture: &wgpu::Texture,
        sampler: Sampler,
    ) -> Result<(Picture, ExternalTexture), WgpuError> {
        check_owned(texture, "shown")?;
        if texture.format().is_depth_stencil_format() {
            return Err(
                Error::invalid("the shown format", texture.format(), "a colour format").into()
            );
        }
        if let Some(comparison) = sampler.compare {
            return Err(Error::invalid("a shown texture's comparison", comparison, "none").into());
        }
        let (layout, _) = match &mut self.touch {
            Some(touch) => touch,
            none => none.insert(gpu.checked(|| touch_pipeline(gpu.device()))?),
        };
        // Making the bind group has wgpu check the device, the usage, the samples and the format.
        let (view, bind_group) = gpu.checked(|| {
            let view = texture.create_view(&wgpu::TextureViewDescriptor {
                dimension: Some(wgpu::TextureViewDimension::D2),
                array_layer_count: Some(1),
                ..Default::default()
            });
            let resource = wgpu::BindingResource::TextureView(&view);
            let bind_group = gpu.device().create_bind_group(&wgpu::BindGroupDescriptor {
                label: Some("bindless shown texture"),
                layout,
                entries: &[wgpu::BindGroupEntry { binding: 0, resource }],
            });
            (view, bind_group)
        })?;
        let layout = vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
        let external = ExternalTexture::new(raw_view(&view, "shown")?, layout, sampler);
        Ok((
            Picture { texture: texture.clone(), bind_group },
            external.on_release(move || drop(view)),
        ))
    }

    /// Notes that the table has been given `picture` for `handle`.
    pub(super) fn insert(&mut self, handle: TextureHandle, picture: Picture) {
        self.all.entry(handle).or_default().waiting = Some(picture);
    }

    /// Catches up with the table. Between a frame's `prepare` and its draws, this would forget
    /// textures that the frame still samples.
    pub(super) fn follow(&mut self, textures: &Textures) {
        self.all.retain(|&handle, Showing { current, waiting }| {
            let (Ok(status), Ok(slot)) = (textures.status(handle), textures.slot(handle)) else {
                return false;
            };
            // Only an image of the table's own has a format.
            waiting.take_if(|_| status.format.is_some() || status.state == TextureState::Absent);
            if let Some(picture) = waiting.take_if(|_| status.state == TextureState::Ready) {
                *current = slot.map(|slot| (slot, picture));
            }
            current.take_if(|(held, _)| Some(*held) != slot);
            current.is_some() || waiting.is_some()
        });
    }

    /// Fails if `prepare` could write the descriptor of a destroyed texture.
    pub(super) fn check_waiting(&self) -> Result<(), WgpuError> {
        (self.all.iter())
            .filter_map(|(&handle, showing)| Some((handle, showing.waiting.as_ref()?)))
            .try_for_each(|(handle, picture)| picture.check_alive(handle))
    }

    /// Fails if the frame could sample a destroyed texture.
    pub(super) fn check_current(&self) -> Result<(), WgpuError> {
        self.current().try_for_each(|(handle, picture)| picture.check_alive(handle))
    }

    /// Whether the frame can sample `texture`.
    pub(super) fn contains(&self, texture: &wgpu::Texture) -> bool {
        self.current().any(|(_, picture)| picture.texture == *texture)
    }

    /// Has wgpu ready every texture that the frame can sample.
    pub(super) fn touch(&self, encoder: &mut wgpu::CommandEncoder) {
        let Some((_, pipeline)) = self.touch.as_ref().filter(|_| !self.all.is_empty()) else {
            return;
        };
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(pipeline);
        for (_, picture) in self.current() {
            pass.set_bind_group(0, &picture.bind_group, &[]);
            pass.dispatch_workgroups(0, 0, 0);
        }
    }

    fn current(&self) -> impl Iterator<Item = (TextureHandle, &Picture)> {
        self.all
            .iter()
            .filter_map(|(&handle, showing)| Some((handle, &showing.current.as_ref()?.1)))
    }
}

fn touch_pipeline(device: &wgpu::Device) -> (wgpu::BindGroupLayout, wgpu::ComputePipeline) {
    let label = Some("bindless shown texture");
    let entry = wgpu::BindGroupLayoutEntry {
        binding: 0,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        },
        count: None,
    };
    let group = device
        .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &[entry] });
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(&group)],
        ..Default::default()
    });
    let source = wgpu::ShaderSource::Wgsl(TOUCH.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    (group, pipeline)
}
