//! Buffers that the host fills once.

use anyhow::Result;
use ash::vk::{self, BufferUsageFlags as Usage};
use vk_mem::{Alloc, AllocationCreateFlags as Flags};

use super::{Host, Set};

impl Host {
    /// A storage or index buffer that holds `values`, of which there is at least one.
    pub fn buffer<T: bytemuck::NoUninit>(&self, values: &[T]) -> Result<vk::DescriptorBufferInfo> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let range = bytes.len() as u64;
        let info = vk::BufferCreateInfo::default()
            .size(range)
            .usage(Usage::STORAGE_BUFFER | Usage::INDEX_BUFFER);
        let memory = vk_mem::AllocationCreateInfo {
            usage: vk_mem::MemoryUsage::Auto,
            flags: Flags::HOST_ACCESS_SEQUENTIAL_WRITE | Flags::MAPPED,
            required_flags: vk::MemoryPropertyFlags::HOST_COHERENT,
            ..Default::default()
        };
        // SAFETY: the new buffer is mapped, has room for the bytes, and is destroyed once.
        unsafe {
            let (buffer, mut allocation) = self.allocator.create_buffer(&info, &memory)?;
            let mapped = self.allocator.get_allocation_info(&allocation).mapped_data;
            mapped.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            self.at_end(move |host| host.allocator.destroy_buffer(buffer, &mut allocation));
            Ok(vk::DescriptorBufferInfo { buffer, offset: 0, range })
        }
    }

    /// A set whose binding 0 is a storage buffer that holds `values`.
    pub fn set_of<T: bytemuck::NoUninit>(&self, values: &[T]) -> Result<Set> {
        let set = self.set(vk::DescriptorType::STORAGE_BUFFER)?;
        // SAFETY: the set is new and of that kind, and the host keeps the buffer.
        unsafe { self.write_buffer(set, self.buffer(values)?) };
        Ok(set)
    }
}
