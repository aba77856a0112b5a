use ash::vk;
use vk_mem::Alloc;

use crate::barrier::{Access, barrier};
use crate::buffer::{Buffer, Memory};
use crate::error::CallResult;
use crate::owned::Owned;
use crate::{Device, DeviceError};

/// All that decides how a 2D image is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ImageShape {
    /// The texel format.
    pub format: vk::Format,
    /// The size of level 0.
    pub extent: vk::Extent2D,
    /// How many mip levels it has.
    pub levels: u32,
    /// Samples per texel.
    pub samples: vk::SampleCountFlags,
    /// What it will be used for.
    pub usage: vk::ImageUsageFlags,
}

impl ImageShape {
    /// The size of a mip level.
    pub fn level_extent(&self, level: u32) -> vk::Extent3D {
        let shrink = |side: u32| (side >> level).max(1);
        vk::Extent3D {
            width: shrink(self.extent.width),
            height: shrink(self.extent.height),
            depth: 1,
        }
    }

    /// Names `levels` of the image to a barrier or a view.
    pub fn range(&self, levels: std::ops::Range<u32>) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange {
            aspect_mask: self.aspect(),
            base_mip_level: levels.start,
            level_count: levels.end - levels.start,
            base_array_layer: 0,
            layer_count: 1,
        }
    }

    /// Names a level of the image to a copy.
    pub fn layer(&self, mip_level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers {
            aspect_mask: self.aspect(),
            mip_level,
            base_array_layer: 0,
            layer_count: 1,
        }
    }

    /// The most bytes of memory that such an image takes on `device`.
    ///
    /// # Safety
    ///
    /// The device supports the shape.
    pub unsafe fn memory_size(&self, device: &Device) -> u64 {
        let info = self.create_info();
        let query = vk::DeviceImageMemoryRequirements::default().create_info(&info);
        let mut answer = vk::MemoryRequirements2::default();
        // SAFETY: the caller vouches for the shape.
        unsafe { device.raw().get_device_image_memory_requirements(&query, &mut answer) };
        // The allocator pads images to a small granularity, instead of tracking their neighbours.
        let granularity = device.capabilities().limits.buffer_image_granularity.clamp(1, 256);
        answer.memory_requirements.size.next_multiple_of(granularity)
    }

    /// # Safety
    ///
    /// `image` has this shape. The view is dropped only when no pending frame uses it.
    pub(crate) unsafe fn view_of(
        &self,
        device: &Device,
        image: vk::Image,
        swizzle: vk::ComponentMapping,
    ) -> Result<Owned<vk::ImageView>, DeviceError> {
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(self.format)
            .components(swizzle)
            .subresource_range(self.range(0..self.levels));
        // SAFETY: passed on to the caller.
        unsafe {
            let raw = device.raw().create_image_view(&info, None).of("vkCreateImageView")?;
            Ok(Owned::new(device, raw, ""))
        }
    }

    /// A tiling GPU keeps a transient attachment on the chip, and never backs lazy memory for it.
    fn allocation_info(&self) -> vk_mem::AllocationCreateInfo {
        let mut info = Memory::Device.allocation_info();
        if self.usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT) {
            info.preferred_flags = vk::MemoryPropertyFlags::LAZILY_ALLOCATED;
            // Lazy memory is backed by the allocation, so a shared block would be backed for all.
            info.flags = vk_mem::AllocationCreateFlags::DEDICATED_MEMORY;
        }
        info
    }

    fn aspect(&self) -> vk::ImageAspectFlags {
        match self.format {
            vk::Format::D16_UNORM | vk::Format::X8_D24_UNORM_PACK32 | vk::Format::D32_SFLOAT => {
                vk::ImageAspectFlags::DEPTH
            }
            _ => vk::ImageAspectFlags::COLOR,
        }
    }

    fn create_info(&self) -> vk::ImageCreateInfo<'static> {
        vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(self.format)
            .extent(self.level_extent(0))
            .mip_levels(self.levels)
            .array_layers(1)
            .samples(self.samples)
            .usage(self.usage)
    }
}

/// A 2D image and its device-local memory, freed on drop.
#[derive(Debug)]
pub struct Image {
    raw: vk::Image,
    allocation: vk_mem::Allocation,
    shape: ImageShape,
    device: Device,
}

impl Image {
    /// # Safety
    ///
    /// The device supports the shape. The value is dropped only when no pending frame uses it.
    pub unsafe fn new(device: &Device, shape: ImageShape, name: &str) -> Result<Self, DeviceError> {
        // SAFETY: the caller vouches for the shape, and the new image is this thread's alone.
        unsafe {
            let (raw, allocation) = (device.allocator())
                .create_image(&shape.create_info(), &shape.allocation_info())
                .of("vmaCreateImage")?;
            device.name(raw, name);
            Ok(Self { raw, allocation, shape, device: device.clone() })
        }
    }

    /// The image.
    pub fn raw(&self) -> vk::Image {
        self.raw
    }

    /// How it was made.
    pub fn shape(&self) -> &ImageShape {
        &self.shape
    }

    /// The bytes of memory that it takes.
    pub fn memory_size(&self) -> u64 {
        self.device.allocator().get_allocation_info(&self.allocation).size
    }

    /// Copies a level to the start of `buffer` for the CPU to read, and leaves the image as `state`
    /// says it is.
    ///
    /// # Safety
    ///
    /// - `commands` is recording outside a render pass, and the image is in `state`.
    /// - The buffer holds the level, and both live until the frame completes.
    pub unsafe fn record_read(
        &self,
        commands: vk::CommandBuffer,
        level: u32,
        state: Access,
        buffer: &Buffer,
    ) {
        let (device, range, source) =
            (self.device.raw(), self.shape.range(level..level + 1), Access::TRANSFER_READ);
        let region = vk::BufferImageCopy::default()
            .image_subresource(self.shape.layer(level))
            .image_extent(self.shape.level_extent(level));
        // SAFETY: passed on to the caller.
        unsafe {
            barrier(device, commands, &[], &[state.then_image(source, self.raw, range)]);
            device.cmd_copy_image_to_buffer(
                commands,
                self.raw,
                source.layout,
                buffer.raw(),
                &[region],
            );
            let to_host = Access::TRANSFER_WRITE.then(Access::HOST_READ);
            barrier(device, commands, &[to_host], &[source.then_image(state, self.raw, range)]);
        }
    }

    /// Makes a view of all its levels.
    ///
    /// # Safety
    ///
    /// The view is used only while the image lives, and dropped only when no frame uses it.
    pub unsafe fn view(
        &self,
        swizzle: vk::ComponentMapping,
    ) -> Result<Owned<vk::ImageView>, DeviceError> {
        // SAFETY: the image has its own shape, and the caller vouches for the view's lifetime.
        unsafe { self.shape.view_of(&self.device, self.raw, swizzle) }
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: by the contract of `new`.
        unsafe { self.device.allocator().destroy_image(self.raw, &mut self.allocation) }
    }
}
