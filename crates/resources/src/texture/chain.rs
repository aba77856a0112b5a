use ash::vk;
use bindless_assets::{Format, Size};
use bindless_device::internal::ImageShape;

use crate::error::Error;

/// The format and the sizes of a chain of mip levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Chain {
    pub(crate) format: Format,
    pub(crate) size: Size,
    pub(crate) levels: u32,
}

impl Chain {
    /// The chain from `first` down.
    pub(crate) fn tail(self, first: u32) -> Self {
        Self { size: self.size.level(first), levels: self.levels - first, ..self }
    }

    pub(crate) fn level_size(self, level: u32) -> Result<Size, Error> {
        match level < self.levels {
            true => Ok(self.size.level(level)),
            false => Err(Error::invalid("the level", level, format!("below {}", self.levels))),
        }
    }

    pub(crate) fn shape(self) -> ImageShape {
        use vk::ImageUsageFlags as Usage;
        ImageShape {
            format: vk_format(self.format),
            extent: vk::Extent2D { width: self.size.width, height: self.size.height },
            levels: self.levels,
            samples: vk::SampleCountFlags::TYPE_1,
            usage: Usage::SAMPLED | Usage::TRANSFER_DST | Usage::TRANSFER_SRC,
        }
    }
}

pub(crate) fn vk_format(format: Format) -> vk::Format {
    vk::Format::from_raw(format.vk_format())
}
