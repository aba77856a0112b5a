use ash::vk;
use bindless_assets::{Format, FormatSet, Shape, Size};
use bindless_device::{Device, DeviceError, Feature, Features};

use super::chain::{TEXTURE_USAGE, vk_format};
use crate::error::Error;

/// Which shapes of texture a device can hold, and how large.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ShapeLimits {
    pub(crate) flat_side: u32,
    pub(super) cube_side: u32,
    pub(super) volume_side: u32,
    pub(super) layers: u32,
    pub(super) has_cube_arrays: bool,
    /// Many devices have no compressed volumes.
    pub(super) volume_formats: FormatSet,
}

impl ShapeLimits {
    pub(super) fn new(device: &Device, formats: FormatSet) -> Self {
        let has_volumes_of = |format: &Format| {
            // SAFETY: the adapter is live, and has the format.
            let answer = unsafe {
                device.raw_instance().get_physical_device_image_format_properties(
                    device.raw_adapter(),
                    vk_format(*format),
                    vk::ImageType::TYPE_3D,
                    vk::ImageTiling::OPTIMAL,
                    TEXTURE_USAGE,
                    vk::ImageCreateFlags::empty(),
                )
            };
            answer.is_ok_and(|properties| properties.max_mip_levels > 1) && !format.is_depth()
        };
        let limits = &device.capabilities().limits;
        Self {
            flat_side: limits.max_image_dimension2_d,
            cube_side: limits.max_image_dimension_cube,
            volume_side: limits.max_image_dimension3_d,
            layers: limits.max_image_array_layers,
            has_cube_arrays: device.capabilities().features.contains(Feature::CubeArrays),
            volume_formats: formats.iter().filter(has_volumes_of).collect(),
        }
    }

    pub(crate) fn check(&self, size: Size, shape: Shape) -> Result<(), Error> {
        let (limit, most_images) = match shape {
            Shape::CubeArray { .. } if !self.has_cube_arrays => {
                let feature = Features::default().with(Feature::CubeArrays);
                return Err(DeviceError::MissingFeatures(feature).into());
            }
            Shape::Cube | Shape::CubeArray { .. } => (self.cube_side, self.layers),
            Shape::Volume { .. } => (self.volume_side, self.volume_side),
            _ => (self.flat_side, self.layers),
        };
        if size.longest() > limit {
            return Err(Error::TooLarge { size, limit });
        }
        if shape.images() > most_images {
            let expected = format!("at most {most_images} on this device");
            return Err(Error::invalid("the number of layers or slices", shape.images(), expected));
        }
        Ok(())
    }
}
