//! The Vulkan side of `cull.wgsl`.

use ash::vk;
use bindless_device::internal::{Access, CallResult, Owned, Timeline, barrier};
use bindless_resources::internal::{Batches, Draw, GrowingBuffer};
use bytemuck::{Pod, Zeroable};

use crate::binding::{BufferSet, BufferSetLayout, ShaderStage, pipeline_layout};
use crate::view::Frustum;
use crate::{Capabilities, Device, DeviceError, Feature};

const GROUP: u32 = 64;
const BLOCK: u32 = 1024;
const WIDEST_DISPATCH: u32 = 65_535;

/// `Job` of the shader.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Job {
    frustum: Frustum,
    member_count: u32,
    batch_count: u32,
    padding: [u32; 2],
}

impl Job {
    fn words(&self) -> u32 {
        self.member_count / 32 + 1
    }

    /// How many groups each of test, scan and emit takes.
    fn groups(&self) -> [u32; 3] {
        [self.member_count.div_ceil(BLOCK), 1, self.words().max(self.batch_count).div_ceil(GROUP)]
    }
}

/// The buffers that culling fills for one view.
#[derive(Debug)]
pub(crate) struct CullTarget {
    /// Its first word is the number of visible objects.
    pub(crate) tally: GrowingBuffer,
    pub(crate) instances: GrowingBuffer,
    /// One for each batch, in the order of [`Batches::draws`].
    pub(crate) draws: GrowingBuffer,
    set: BufferSet<5>,
    job: Job,
}

impl CullTarget {
    pub(crate) fn new(device: &Device) -> Result<Self, DeviceError> {
        use vk::BufferUsageFlags as Usage;
        let buffer =
            |usage, name| GrowingBuffer::new(device, 4096, Usage::STORAGE_BUFFER | usage, name);
        Ok(Self {
            tally: buffer(Usage::empty(), "visibility")?,
            instances: buffer(Usage::VERTEX_BUFFER, "visible objects")?,
            draws: buffer(Usage::INDIRECT_BUFFER, "culled draws")?,
            set: BufferSet::default(),
            job: Job::zeroed(),
        })
    }

    pub(crate) fn plan(
        &mut self,
        frustum: Frustum,
        batches: &Batches,
        culler: &Culler,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let (member_count, batch_count) =
            (batches.members().len() as u32, batches.draws().len() as u32);
        self.job = Job { frustum, member_count, batch_count, padding: [0; 2] };
        let tally_words = 1 + (member_count / BLOCK + 1) + self.job.words();
        self.tally.fit(u64::from(tally_words) * 4, timeline)?;
        self.instances.fit(u64::from(member_count) * 4, timeline)?;
        self.draws.fit(u64::from(batch_count) * size_of::<Draw>() as u64, timeline)?;
        timeline.transfers().passing.zero(self.tally.buffer().raw());

        let [members, batches] = batches.buffers();
        let [tally, instances, draws] =
            [&self.tally, &self.instances, &self.draws].map(|own| own.buffer().descriptor());
        // SAFETY: they are all storage buffers of the open frame.
        unsafe {
            self.set.point_at(
                [members, batches, tally, instances, draws],
                &culler.set_layout,
                timeline,
            )
        }
    }
}

/// The three compute pipelines.
#[derive(Debug)]
pub(crate) struct Culler {
    pipelines: Vec<Owned<vk::Pipeline>>,
    layout: Owned<vk::PipelineLayout>,
    set_layout: BufferSetLayout<5>,
}

impl Culler {
    /// Whether the device can bind the shader's buffers and draw what it writes.
    pub(crate) fn is_supported(capabilities: &Capabilities) -> bool {
        capabilities.features.contains(Feature::IndirectFirstInstance)
            && capabilities.limits.max_per_stage_descriptor_storage_buffers >= 5
    }

    /// # Safety
    ///
    /// `cache` is null, or a live cache of the device that no other thread is destroying.
    pub(crate) unsafe fn new(
        device: &Device,
        cache: vk::PipelineCache,
    ) -> Result<Self, DeviceError> {
        let stage = vk::ShaderStageFlags::COMPUTE;
        let set_layout = BufferSetLayout::new(
            device,
            [vk::DescriptorType::STORAGE_BUFFER; 5],
            stage,
            "bindless culling",
        )?;
        let constants = [vk::PushConstantRange {
            stage_flags: stage,
            offset: 0,
            size: size_of::<Job>() as u32,
        }];
        // SAFETY: the shaders are our own and match the layout. The renderer waits before it
        // drops any of this.
        unsafe {
            let layout =
                pipeline_layout(device, &[set_layout.raw()], &constants, "bindless culling")?;
            let pipelines = bindless_shaders::built_in::CULL.into_iter().map(|code| {
                let stage = ShaderStage::new(device, stage, code)?;
                let info = vk::ComputePipelineCreateInfo::default()
                    .stage(stage.info())
                    .layout(layout.raw());
                let made = device
                    .raw()
                    .create_compute_pipelines(cache, &[info], None)
                    .map_err(|(_, error)| error);
                Ok(Owned::new(device, made.of("vkCreateComputePipelines")?[0], "bindless culling"))
            });
            Ok(Self {
                pipelines: pipelines.collect::<Result<_, DeviceError>>()?,
                layout,
                set_layout,
            })
        }
    }

    /// Takes all views through each dispatch together, so that they share the barriers.
    ///
    /// # Safety
    ///
    /// `commands` is recording outside a render pass, after the transfers of the frame for which
    /// the targets were planned.
    pub(crate) unsafe fn record<'a>(
        &self,
        device: &ash::Device,
        commands: vk::CommandBuffer,
        targets: impl Iterator<Item = &'a CullTarget> + Clone,
    ) {
        let (point, layout) = (vk::PipelineBindPoint::COMPUTE, self.layout.raw());
        let readers = [Access::COMPUTE, Access::COMPUTE, Access::ANY_READ];
        // SAFETY: the caller vouches for the command buffer, and `plan` sized the buffers.
        unsafe {
            for (pass, pipeline) in self.pipelines.iter().enumerate() {
                device.cmd_bind_pipeline(commands, point, pipeline.raw());
                for CullTarget { set, job, .. } in targets.clone() {
                    let groups = job.groups()[pass];
                    device.cmd_bind_descriptor_sets(commands, point, layout, 0, &[set.raw()], &[]);
                    device.cmd_push_constants(
                        commands,
                        layout,
                        vk::ShaderStageFlags::COMPUTE,
                        0,
                        bytemuck::bytes_of(job),
                    );
                    device.cmd_dispatch(
                        commands,
                        groups.min(WIDEST_DISPATCH),
                        groups.div_ceil(WIDEST_DISPATCH),
                        1,
                    );
                }
                barrier(device, commands, &[Access::COMPUTE.then(readers[pass])], &[]);
            }
        }
    }
}
