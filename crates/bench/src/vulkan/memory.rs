//! Buffers and images, in memory from vk-mem.

use std::rc::Rc;

use anyhow::Result;
use ash::vk;
use vk_mem::{Alloc, AllocationCreateFlags, AllocationCreateInfo, MemoryUsage};

use super::gpu::Gpu;
use crate::workload::{Mips, Workload};

pub(super) const COLOR_FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
pub(super) const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

/// A buffer that stays mapped.
pub(crate) struct Buffer {
    pub(super) raw: vk::Buffer,
    allocation: vk_mem::Allocation,
    mapped: *mut u8,
    bytes: usize,
    gpu: Rc<Gpu>,
}

impl Buffer {
    pub(crate) fn staging(gpu: &Rc<Gpu>, bytes: usize) -> Result<Self> {
        Self::new(gpu, bytes, vk::BufferUsageFlags::TRANSFER_SRC)
    }

    /// The host reads a transfer destination, and writes any other buffer.
    pub(super) fn new(gpu: &Rc<Gpu>, bytes: usize, usage: vk::BufferUsageFlags) -> Result<Self> {
        let access = if usage.contains(vk::BufferUsageFlags::TRANSFER_DST) {
            AllocationCreateFlags::HOST_ACCESS_RANDOM
        } else {
            AllocationCreateFlags::HOST_ACCESS_SEQUENTIAL_WRITE
        };
        let memory = AllocationCreateInfo {
            flags: access | AllocationCreateFlags::MAPPED,
            usage: MemoryUsage::Auto,
            ..Default::default()
        };
        let info = vk::BufferCreateInfo::default().size(bytes as u64).usage(usage);
        // SAFETY: The description is complete, and no checked workload makes an empty buffer.
        let (raw, allocation) = unsafe { gpu.allocator.create_buffer(&info, &memory)? };
        let mapped = gpu.allocator.get_allocation_info(&allocation).mapped_data.cast();
        Ok(Self { raw, allocation, mapped, bytes, gpu: Rc::clone(gpu) })
    }

    /// Lets `fill` write to the buffer, then flushes it.
    ///
    /// # Safety
    ///
    /// The GPU is not using the buffer.
    pub(crate) unsafe fn write(&mut self, fill: impl FnOnce(&mut [u8])) -> Result<()> {
        // SAFETY: The mapping is this long, and neither the host nor the GPU has another borrow.
        fill(unsafe { std::slice::from_raw_parts_mut(self.mapped, self.bytes) });
        Ok(self.gpu.allocator.flush_allocation(&self.allocation, 0, vk::WHOLE_SIZE)?)
    }

    /// # Safety
    ///
    /// The GPU has filled the buffer, made that visible to the host, and finished.
    pub(super) unsafe fn read(&self) -> Result<Vec<u8>> {
        self.gpu.allocator.invalidate_allocation(&self.allocation, 0, vk::WHOLE_SIZE)?;
        // SAFETY: The mapping is this long, and nothing is writing to it.
        Ok(unsafe { std::slice::from_raw_parts(self.mapped, self.bytes) }.to_vec())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: Whoever records a use of the buffer promises to keep it until that is complete.
        unsafe { self.gpu.allocator.destroy_buffer(self.raw, &mut self.allocation) };
    }
}

/// A square image in device-local memory, with a view of all of it.
pub(crate) struct Image {
    pub(super) raw: vk::Image,
    pub(super) view: vk::ImageView,
    allocation: vk_mem::Allocation,
    gpu: Rc<Gpu>,
}

impl Image {
    /// One of the workload's textures, still empty.
    pub(crate) fn texture(gpu: &Rc<Gpu>, workload: &Workload) -> Result<Self> {
        let mut usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        if workload.mips == Mips::Generated {
            usage |= vk::ImageUsageFlags::TRANSFER_SRC;
        }
        Self::new(gpu, workload.texture_size, workload.levels(), COLOR_FORMAT, usage)
    }

    pub(super) fn new(
        gpu: &Rc<Gpu>,
        side: u32,
        levels: u32,
        format: vk::Format,
        usage: vk::ImageUsageFlags,
    ) -> Result<Self> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D { width: side, height: side, depth: 1 })
            .mip_levels(levels)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let memory = AllocationCreateInfo {
            required_flags: vk::MemoryPropertyFlags::DEVICE_LOCAL,
            ..Default::default()
        };
        // SAFETY: A checked workload keeps within the size that every device allows.
        let (raw, allocation) = unsafe { gpu.allocator.create_image(&info, &memory)? };
        let mut image = Self { raw, view: vk::ImageView::null(), allocation, gpu: Rc::clone(gpu) };

        let aspect = match format {
            DEPTH_FORMAT => vk::ImageAspectFlags::DEPTH,
            _ => vk::ImageAspectFlags::COLOR,
        };
        let all = vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .level_count(levels)
            .layer_count(1);
        let info = vk::ImageViewCreateInfo::default()
            .image(raw)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(all);
        // SAFETY: The image has memory, and the view matches it.
        image.view = unsafe { gpu.device.create_image_view(&info, None)? };
        Ok(image)
    }

    /// How a shader sees the image once it is uploaded.
    pub(crate) fn descriptor(&self) -> vk::DescriptorImageInfo {
        vk::DescriptorImageInfo::default()
            .image_view(self.view)
            .image_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL)
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: Whoever records a use of the image promises to keep it until that is complete.
        // A null view may be destroyed.
        unsafe {
            self.gpu.device.destroy_image_view(self.view, None);
            self.gpu.allocator.destroy_image(self.raw, &mut self.allocation);
        }
    }
}
