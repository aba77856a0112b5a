//! Small descriptor sets, and the layouts and modules that pipelines are made from.

use ash::vk;

use crate::barrier::Access;
use crate::error::CallResult;
use crate::owned::Owned;
use crate::timeline::Timeline;
use crate::{Device, DeviceError};

/// The layout of a set with one descriptor at each of the bindings `0..N`.
#[derive(Debug)]
pub struct SetLayout<const N: usize> {
    layout: Owned<vk::DescriptorSetLayout>,
    kinds: [vk::DescriptorType; N],
}

impl<const N: usize> SetLayout<N> {
    /// `kinds` are the types of the bindings.
    pub fn new(
        device: &Device,
        kinds: [vk::DescriptorType; N],
        stages: vk::ShaderStageFlags,
        name: &str,
    ) -> Result<Self, DeviceError> {
        let bindings: [_; N] = std::array::from_fn(|index| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(index as u32)
                .descriptor_type(kinds[index])
                .descriptor_count(1)
                .stage_flags(stages)
        });
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: the layout is plain, and the renderer waits before it drops it.
        unsafe {
            let raw = device
                .raw()
                .create_descriptor_set_layout(&info, None)
                .of("vkCreateDescriptorSetLayout")?;
            Ok(Self { layout: Owned::new(device, raw, name), kinds })
        }
    }

    /// The layout.
    pub fn raw(&self) -> vk::DescriptorSetLayout {
        self.layout.raw()
    }
}

/// What a binding holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Descriptor {
    /// A driver may reuse a handle, but then the buffer has grown and its size tells them apart.
    Buffer(vk::Buffer, u64),
    /// In the layout for sampling. It is never swapped for another within one set.
    Image(vk::ImageView),
}

impl From<vk::DescriptorBufferInfo> for Descriptor {
    fn from(whole: vk::DescriptorBufferInfo) -> Self {
        Self::Buffer(whole.buffer, whole.range)
    }
}

/// A set that is never rewritten. When one of its buffers has grown, it is retired for a new one.
#[derive(Debug)]
pub struct Set<const N: usize> {
    raw: vk::DescriptorSet,
    descriptors: Option<[Descriptor; N]>,
    pool: Option<Owned<vk::DescriptorPool>>,
}

impl<const N: usize> Default for Set<N> {
    fn default() -> Self {
        Self { raw: vk::DescriptorSet::null(), descriptors: None, pool: None }
    }
}

impl<const N: usize> Set<N> {
    /// The set, which is null until it is pointed at something.
    pub fn raw(&self) -> vk::DescriptorSet {
        self.raw
    }

    /// # Safety
    ///
    /// The descriptors are live, and suit their bindings.
    pub unsafe fn point_at(
        &mut self,
        descriptors: [Descriptor; N],
        layout: &SetLayout<N>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        if self.descriptors == Some(descriptors) {
            return Ok(());
        }
        let device = timeline.device();
        let sizes = layout.kinds.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: 1 });
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let layouts = [layout.raw()];
        // SAFETY: the pool fits the set, which is new when written, and old pools are retired.
        let pool = unsafe {
            let pool =
                device.raw().create_descriptor_pool(&info, None).of("vkCreateDescriptorPool")?;
            let pool = Owned::new(device, pool, "bindless set");
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(pool.raw())
                .set_layouts(&layouts);
            self.raw =
                device.raw().allocate_descriptor_sets(&info).of("vkAllocateDescriptorSets")?[0];
            for ((binding, kind), descriptor) in (0..).zip(layout.kinds).zip(descriptors) {
                let write = vk::WriteDescriptorSet::default()
                    .dst_set(self.raw)
                    .dst_binding(binding)
                    .descriptor_type(kind);
                let (buffer, image);
                let write = match descriptor {
                    Descriptor::Buffer(raw, range) => {
                        buffer = [vk::DescriptorBufferInfo { buffer: raw, offset: 0, range }];
                        write.buffer_info(&buffer)
                    }
                    Descriptor::Image(view) => {
                        image = [vk::DescriptorImageInfo::default()
                            .image_view(view)
                            .image_layout(Access::SAMPLED.layout)];
                        write.image_info(&image)
                    }
                };
                device.raw().update_descriptor_sets(&[write], &[]);
            }
            pool
        };
        self.descriptors = Some(descriptors);
        timeline.retire(self.pool.replace(pool));
        Ok(())
    }
}

/// # Safety
///
/// The set layouts are live, and the result is dropped only when no frame uses it.
pub unsafe fn pipeline_layout(
    device: &Device,
    sets: &[vk::DescriptorSetLayout],
    constants: &[vk::PushConstantRange],
    name: &str,
) -> Result<Owned<vk::PipelineLayout>, DeviceError> {
    let info =
        vk::PipelineLayoutCreateInfo::default().set_layouts(sets).push_constant_ranges(constants);
    // SAFETY: passed on to the caller.
    unsafe {
        let raw = device.raw().create_pipeline_layout(&info, None).of("vkCreatePipelineLayout")?;
        Ok(Owned::new(device, raw, name))
    }
}

/// # Safety
///
/// `code` is valid and suits the layout, and `cache` is null or live. The result is dropped only
/// when no frame uses it.
pub unsafe fn compute_pipeline(
    device: &Device,
    layout: vk::PipelineLayout,
    code: &[u32],
    cache: vk::PipelineCache,
    name: &str,
) -> Result<Owned<vk::Pipeline>, DeviceError> {
    // SAFETY: passed on to the caller.
    unsafe {
        let stage = ShaderStage::new(device, vk::ShaderStageFlags::COMPUTE, code)?;
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.info()).layout(layout);
        let made = device.raw().create_compute_pipelines(cache, &[info], None);
        let made = made.map_err(|(_, error)| error).of("vkCreateComputePipelines")?;
        Ok(Owned::new(device, made[0], name))
    }
}

/// One stage of a pipeline that is about to be made.
#[derive(Debug)]
pub struct ShaderStage {
    module: Owned<vk::ShaderModule>,
    stage: vk::ShaderStageFlags,
}

impl ShaderStage {
    /// # Safety
    ///
    /// `code` is valid SPIR-V for the device, with an entry point `main` for `stage`.
    pub unsafe fn new(
        device: &Device,
        stage: vk::ShaderStageFlags,
        code: &[u32],
    ) -> Result<Self, DeviceError> {
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        // SAFETY: the caller vouches for the code, and frames never use a module.
        unsafe {
            let raw = device.raw().create_shader_module(&info, None).of("vkCreateShaderModule")?;
            Ok(Self { module: Owned::new(device, raw, ""), stage })
        }
    }

    /// For the pipeline's create info.
    pub fn info(&self) -> vk::PipelineShaderStageCreateInfo<'static> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.stage)
            .module(self.module.raw())
            .name(c"main")
    }
}
