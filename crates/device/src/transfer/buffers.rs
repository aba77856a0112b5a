use std::ops::Range;

use ash::vk;

use crate::barrier::{Access, barrier};

#[derive(Debug)]
enum Command {
    Copy { from: vk::Buffer, to: vk::Buffer, regions: Range<usize> },
    Zero(vk::Buffer),
    Barrier,
}

/// Writes to buffers. They must not overlap, unless a call to `order` stands between them.
#[derive(Debug, Default)]
pub struct BufferBatch {
    commands: Vec<Command>,
    regions: Vec<vk::BufferCopy>,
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
        self.commands.push(Command::Zero(buffer));
    }

    /// Makes later writes wait for earlier ones.
    pub fn order(&mut self) {
        self.commands.push(Command::Barrier);
    }

    pub(super) fn clear(&mut self) {
        self.commands.clear();
        self.regions.clear();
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
                    Command::Zero(buffer) => {
                        device.cmd_fill_buffer(commands, *buffer, 0, vk::WHOLE_SIZE, 0)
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
            barrier(device, commands, &[Access::TRANSFER_WRITE.then(users)], &[]);
        }
    }
}
