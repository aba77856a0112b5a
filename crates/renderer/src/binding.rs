//! Descriptor sets of a few buffers, and the layouts and modules that pipelines are made from.

use ash::vk;
use bindless_device::internal::{CallResult, Owned, Timeline};

use crate::{Device, DeviceError};

/// The layout of a set with one buffer at each of the bindings `0..N`.
#[derive(Debug)]
pub(crate) struct BufferSetLayout<const N: usize> {
    layout: Owned<vk::DescriptorSetLayout>,
    kinds: [vk::DescriptorType; N],
}

impl<const N: usize> BufferSetLayout<N> {
    pub(crate) fn new(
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

    pub(crate) fn raw(&self) -> vk::DescriptorSetLayout {
        self.layout.raw()
    }
}

/// A set that is never rewritten. When one of its buffers has grown, it is retired for a new one.
#[derive(Debug)]
pub(crate) struct BufferSet<const N: usize> {
    raw: vk::DescriptorSet,
    /// A driver may reuse a handle, but then the buffer has grown and its size tells them apart.
    buffers: [(vk::Buffer, u64); N],
    pool: Option<Owned<vk::DescriptorPool>>,
}

impl<const N: usize> Default for BufferSet<N> {
    fn default() -> Self {
        Self { raw: vk::DescriptorSet::null(), buffers: [Default::default(); N], pool: None }
    }
}

impl<const N: usize> BufferSet<N> {
    pub(crate) fn raw(&self) -> vk::DescriptorSet {
        self.raw
    }

    /// # Safety
    ///
    /// The buffers are live, and suit their bindings.
    pub(crate) unsafe fn point_at(
        &mut self,
        buffers: [vk::DescriptorBufferInfo; N],
        layout: &BufferSetLayout<N>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let identities = buffers.map(|info| (info.buffer, info.range));
        if identities == self.buffers {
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
            let pool = Owned::new(device, pool, "bindless view");
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(pool.raw())
                .set_layouts(&layouts);
            self.raw =
                device.raw().allocate_descriptor_sets(&info).of("vkAllocateDescriptorSets")?[0];
            let writes: [_; N] = std::array::from_fn(|index| {
                vk::WriteDescriptorSet::default()
                    .dst_set(self.raw)
                    .dst_binding(index as u32)
                    .descriptor_type(layout.kinds[index])
                    .buffer_info(&buffers[index..=index])
            });
            device.raw().update_descriptor_sets(&writes, &[]);
            pool
        };
        self.buffers = identities;
        timeline.retire(self.pool.replace(pool));
        Ok(())
    }
}

/// # Safety
///
/// The set layouts are live, and the result is dropped only when no frame uses it.
pub(crate) unsafe fn pipeline_layout(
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

/// One stage of a pipeline that is about to be made.
pub(crate) struct ShaderStage {
    module: Owned<vk::ShaderModule>,
    stage: vk::ShaderStageFlags,
}

impl ShaderStage {
    /// # Safety
    ///
    /// `code` is valid SPIR-V for the device, with an entry point `main` for `stage`.
    pub(crate) unsafe fn new(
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

    pub(crate) fn info(&self) -> vk::PipelineShaderStageCreateInfo<'static> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.stage)
            .module(self.module.raw())
            .name(c"main")
    }
}
