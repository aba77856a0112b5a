//! What `prepare` leaves for `draw`. It is a snapshot, so the scene may change between the two.

use std::mem::offset_of;
use std::ops::Range;

use ash::vk;
use bindless_device::internal::Timeline;
use bindless_resources::internal::{
    AlphaKind, Batches, Draw, DrawClass, GrowingBuffer, Member, Scene,
};

use crate::binding::{BufferSet, BufferSetLayout};
use crate::cull::{CullTarget, Culler};
use crate::sort::BlendOrder;
use crate::view::ViewUniform;
use crate::{Device, DeviceError, Feature, Lighting, View};

/// A vertex buffer that gives each instance its object index.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Instances {
    pub(crate) buffer: vk::Buffer,
    pub(crate) offset: u64,
    pub(crate) stride: u64,
}

impl Instances {
    fn packed(buffer: &GrowingBuffer) -> Self {
        Self { buffer: buffer.buffer().raw(), offset: 0, stride: 4 }
    }
}

/// Draws that share their pipeline state.
#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub(crate) class: DrawClass,
    pub(crate) instances: Instances,
    /// Where the draws are. `None` means in [`PreparedView::direct`].
    pub(crate) indirect: Option<vk::Buffer>,
    pub(crate) draws: Range<u32>,
}

/// What all the views of a frame are planned from.
pub(crate) struct FrameInputs<'a> {
    pub(crate) scene: Scene<'a>,
    pub(crate) lighting: &'a Lighting,
    pub(crate) set_layout: &'a BufferSetLayout<4>,
    pub(crate) culler: Option<&'a Culler>,
}

/// One view's buffers and steps. The next frame's view of the same number takes them over.
#[derive(Debug)]
pub(crate) struct PreparedView {
    pub(crate) view: View,
    pub(crate) set: BufferSet<4>,
    pub(crate) steps: Vec<Step>,
    /// The draws, on a device whose indirect ones cannot name their first instance.
    pub(crate) direct: Vec<Draw>,
    pub(crate) culled: CullTarget,
    uniform: GrowingBuffer,
    blended: BlendOrder,
    blended_instances: GrowingBuffer,
    blended_draws: GrowingBuffer,
}

impl PreparedView {
    pub(crate) fn new(device: &Device, view: View) -> Result<Self, DeviceError> {
        use vk::BufferUsageFlags as Usage;
        Ok(Self {
            view,
            set: BufferSet::default(),
            steps: Vec::new(),
            direct: Vec::new(),
            culled: CullTarget::new(device)?,
            uniform: GrowingBuffer::new(
                device,
                size_of::<ViewUniform>() as u64,
                Usage::UNIFORM_BUFFER,
                "view",
            )?,
            blended: BlendOrder::default(),
            blended_instances: GrowingBuffer::new(
                device,
                4096,
                Usage::VERTEX_BUFFER,
                "blended objects",
            )?,
            blended_draws: GrowingBuffer::new(
                device,
                4096,
                Usage::INDIRECT_BUFFER,
                "blended draws",
            )?,
        })
    }

    pub(crate) fn plan(
        &mut self,
        view: View,
        frame: &FrameInputs<'_>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        self.view = view;
        self.steps.clear();
        self.direct.clear();
        self.uniform
            .upload(bytemuck::bytes_of(&ViewUniform::new(&view, frame.lighting)), timeline)?;
        let [materials, words] = frame.scene.materials.buffers();
        let buffers =
            [self.uniform.buffer().descriptor(), frame.scene.objects.buffer(), materials, words];
        // SAFETY: they are the open frame's buffers, in the order of `scene.wgsl`.
        unsafe { self.set.point_at(buffers, frame.set_layout, timeline) }?;

        let batches = frame.scene.objects.batches();
        let is_indirect =
            timeline.device().capabilities().features.contains(Feature::IndirectFirstInstance);
        self.plan_unsorted(batches, frame.culler, is_indirect, timeline)?;
        self.plan_blended(batches, is_indirect, timeline)
    }

    fn plan_unsorted(
        &mut self,
        batches: &Batches,
        culler: Option<&Culler>,
        is_indirect: bool,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let (instances, draws) = match culler {
            Some(culler) => {
                self.culled.plan(self.view.frustum(), batches, culler, timeline)?;
                (Instances::packed(&self.culled.instances), self.culled.draws.buffer().raw())
            }
            // As they stand, the batches are already draws of all their members.
            None => {
                let [members, draws] = batches.buffers().map(|info| info.buffer);
                let (offset, stride) =
                    (offset_of!(Member, object) as u64, size_of::<Member>() as u64);
                (Instances { buffer: members, offset, stride }, draws)
            }
        };
        if !is_indirect {
            self.direct.extend_from_slice(batches.draws());
        }
        let indirect = is_indirect.then_some(draws);
        let classes = batches.classes().filter(|(class, _)| class.alpha != AlphaKind::Blend);
        self.steps.extend(classes.map(|(class, draws)| Step { class, instances, indirect, draws }));
        Ok(())
    }

    fn plan_blended(
        &mut self,
        batches: &Batches,
        is_indirect: bool,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        self.blended.sort(&self.view, batches);
        self.blended_instances.upload(bytemuck::cast_slice(&self.blended.instances), timeline)?;
        let first = self.direct.len() as u32;
        match is_indirect {
            true => {
                self.blended_draws.upload(bytemuck::cast_slice(&self.blended.draws), timeline)?
            }
            false => self.direct.extend_from_slice(&self.blended.draws),
        }
        let instances = Instances::packed(&self.blended_instances);
        let indirect = is_indirect.then(|| self.blended_draws.buffer().raw());
        let runs = self
            .blended
            .runs
            .iter()
            .map(|(class, draws)| (*class, first + draws.start..first + draws.end));
        self.steps.extend(runs.map(|(class, draws)| Step { class, instances, indirect, draws }));
        Ok(())
    }
}
