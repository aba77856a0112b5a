use std::ops::Range;

use ash::vk;

use crate::barrier::{Access, barrier};

#[derive(Debug)]
enum Command {
    Copy { from: vk::Buffer, to: vk::Buffer, regions: Range<usize> },
    Zero { buffer: vk::Buffer, offset: u64 },
    Barrier,
}

/// A compute shader that finishes what a copy began.
#[derive(Debug)]
pub(crate) struct Dispatch {
    pub(crate) pipeline: vk::Pipeline,
    pub(crate) layout: vk::PipelineLayout,
    pub(crate) set: vk::DescriptorSet,
    pub(crate) constants: [u32; 5],
    pub(crate) groups: u32,
}

impl Dispatch {
    /// # Safety
    ///
    /// As for [`super::Transfers::record`].
    unsafe fn record(&self, device: &ash::Device, commands: vk::CommandBuffer) {
        const MAX_GROUPS_X: u32 = 65_535;
        let Self { pipeline, layout, set, constants, groups } = *self;
        let (point, stage) = (vk::PipelineBindPoint::COMPUTE, vk::ShaderStageFlags::COMPUTE);
        // SAFETY: passed on to the caller.
        unsafe {
            device.cmd_bind_pipeline(commands, point, pipeline);
            device.cmd_bind_descriptor_sets(commands, point, layout, 0, &[set], &[]);
            device.cmd_push_constants(commands, layout, stage, 0, bytemuck::bytes_of(&constants));
            device.cmd_dispatch(
                commands,
                groups.min(MAX_GROUPS_X),
                groups.div_ceil(MAX_GROUPS_X),
                1,
            );
        }
    }
}

/// A list of buffer writes. The writes must not overlap, unless a call to `barrier` stands between them.
#[derive(Debug, Default)]
pub struct BufferBatch {
    commands: Vec<Command>,
    regions: Vec<vk::BufferCopy>,
    dispatches: Vec<Dispatch>,
}

impl BufferBatch {
    /// Copies at least one region between two buffers.
    pub fn copy(
        &mut self,
        from: vk::Buffer,
        to: vk::Buffer,
        regions: impl IntoIterator<Item = vk::BufferCopy>,
    ) {
        let start = self.regions.len();
        self.regions.extend(regions);
        self.commands.push(Command::Copy { from, to, regions: start..self.regions.len() });
    }

    /// Fills a buffer with zeros.
    pub fn zero(&mut self, buffer: vk::Buffer) {
        self.zero_from(buffer, 0);
    }

    /// Fills a buffer with zeros from `offset` on, which is a multiple of four.
    pub fn zero_from(&mut self, buffer: vk::Buffer, offset: u64) {
        self.commands.push(Command::Zero { buffer, offset });
    }

    /// Makes later writes wait for earlier ones.
    pub fn barrier(&mut self) {
        self.commands.push(Command::Barrier);
    }

    /// Runs `dispatch` after all the batch's copies. No copy may write what it writes.
    pub(crate) fn then_dispatch(&mut self, dispatch: Dispatch) {
        self.dispatches.push(dispatch);
    }

    pub(super) fn clear(&mut self) {
        self.commands.clear();
        self.regions.clear();
        self.dispatches.clear();
    }

    /// # Safety
    ///
    /// As for [`super::Transfers::record`].
    pub(super) unsafe fn record(&self, device: &ash::Device, commands: vk::CommandBuffer) {
        if self.commands.is_empty() {
            return;
        }
        // Shaders write the feedback buffer, and the CPU reads its copy.
        let shader_writes = Access { access: vk::AccessFlags2::SHADER_WRITE, ..Access::ANY_READ };
        let users = Access::ANY_READ.and(shader_writes).and(Access::HOST_READ);
        // SAFETY: the caller vouches for the command buffer and the buffers.
        unsafe {
            barrier(device, commands, &[Access::ANYTHING.then(Access::TRANSFER)], &[]);
            for command in &self.commands {
                match command {
                    Command::Copy { from, to, regions } => {
                        device.cmd_copy_buffer(
                            commands,
                            *from,
                            *to,
                            &self.regions[regions.clone()],
                        );
                    }
                    Command::Zero { buffer, offset } => {
                        device.cmd_fill_buffer(commands, *buffer, *offset, vk::WHOLE_SIZE, 0)
                    }
                    Command::Barrier => {
                        barrier(
                            device,
                            commands,
                            &[Access::TRANSFER_WRITE.then(Access::TRANSFER)],
                            &[],
                        );
                    }
                }
            }
            let mut writers = Access::TRANSFER_WRITE;
            if !self.dispatches.is_empty() {
                barrier(device, commands, &[Access::ANYTHING.then(Access::COMPUTE)], &[]);
                self.dispatches.iter().for_each(|dispatch| dispatch.record(device, commands));
                writers = writers.and(Access::COMPUTE);
            }
            barrier(device, commands, &[writers.then(users)], &[]);
        }
    }
}
