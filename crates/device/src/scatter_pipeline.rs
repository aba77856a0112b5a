//! The compute pipeline of `scatter.wgsl`, which all the buffers of a timeline share.

use ash::vk;

use crate::device::Device;
use crate::error::DeviceError;
use crate::owned::Owned;
use crate::pipeline::{SetLayout, compute_pipeline, pipeline_layout};

#[derive(Debug)]
pub(crate) struct ScatterPipeline {
    pub(crate) pipeline: Owned<vk::Pipeline>,
    pub(crate) layout: Owned<vk::PipelineLayout>,
    pub(crate) set_layout: SetLayout<3>,
}

impl ScatterPipeline {
    /// # Safety
    ///
    /// `code` is that of `scatter.wgsl`, and `cache` is null or live.
    pub(crate) unsafe fn new(
        device: &Device,
        code: &[u32],
        cache: vk::PipelineCache,
    ) -> Result<Self, DeviceError> {
        let (stage_flags, name) = (vk::ShaderStageFlags::COMPUTE, "bindless scatter");
        let set_layout =
            SetLayout::new(device, [vk::DescriptorType::STORAGE_BUFFER; 3], stage_flags, name)?;
        let constants =
            vk::PushConstantRange { stage_flags, offset: 0, size: size_of::<[u32; 5]>() as u32 };
        // SAFETY: the layout is the shader's, and the timeline waits before it drops this.
        unsafe {
            let layout = pipeline_layout(device, &[set_layout.raw()], &[constants], name)?;
            let pipeline = compute_pipeline(device, layout.raw(), code, cache, name)?;
            Ok(Self { pipeline, layout, set_layout })
        }
    }
}
