//! Choosing the one adapter that every contender runs on.

use std::ffi::CStr;

use anyhow::{Context, Result};
use ash::vk;
use serde::Serialize;

pub(crate) const VALIDATION_LAYER: &str = "VK_LAYER_KHRONOS_validation";

/// A physical device with Vulkan 1.3.
#[derive(Debug, Serialize)]
pub(crate) struct Adapter {
    pub(crate) name: String,
    pub(crate) driver: String,
    /// False on Mesa's no-op shim, where the driver does all its work and no GPU does any.
    pub(crate) executes: bool,
    #[serde(skip)]
    kind: vk::PhysicalDeviceType,
    /// The most textures in one array.
    #[serde(skip)]
    pub(crate) capacity: u32,
}

impl Adapter {
    pub(crate) fn is_software(&self) -> bool {
        self.kind == vk::PhysicalDeviceType::CPU
    }

    /// The likely fastest adapter whose name contains `wanted`, in any case.
    pub(crate) fn choose(wanted: &str) -> Result<Self> {
        let ranking =
            [vk::PhysicalDeviceType::INTEGRATED_GPU, vk::PhysicalDeviceType::DISCRETE_GPU];
        let adapters = Instance::new()?.adapters()?.into_iter().map(|(_, adapter)| adapter);
        adapters
            .filter(|adapter| adapter.name.to_lowercase().contains(&wanted.to_lowercase()))
            .max_by_key(|adapter| ranking.iter().position(|&kind| kind == adapter.kind))
            .with_context(|| match wanted {
                "" => "no adapter has Vulkan 1.3".to_owned(),
                _ => format!("no adapter with Vulkan 1.3 has {wanted:?} in its name"),
            })
    }
}

pub(crate) fn has_validation_layer() -> Result<bool> {
    let instance = Instance::new()?;
    // SAFETY: The call has no preconditions.
    let layers = unsafe { instance.entry.enumerate_instance_layer_properties()? };
    Ok(layers.iter().any(|layer| text(layer.layer_name_as_c_str().ok()) == VALIDATION_LAYER))
}

pub(super) struct Instance {
    pub(super) raw: ash::Instance,
    entry: ash::Entry,
}

impl Instance {
    pub(super) fn new() -> Result<Self> {
        // SAFETY: The system's Vulkan loader is trusted, and stays loaded as long as the instance.
        let entry = unsafe { ash::Entry::load() }.context("cannot load Vulkan")?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: The description is complete, and asks for no layer or extension.
        let raw = unsafe { entry.create_instance(&info, None) }.context("cannot start Vulkan")?;
        Ok(Self { raw, entry })
    }

    pub(super) fn adapters(&self) -> Result<Vec<(vk::PhysicalDevice, Adapter)>> {
        // SAFETY: The instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices()? };
        let describe = |device| {
            // SAFETY: The device is this instance's.
            let core = unsafe { self.raw.get_physical_device_properties(device) };
            if core.api_version < vk::API_VERSION_1_3 {
                return None;
            }
            let mut driver = vk::PhysicalDeviceDriverProperties::default();
            let mut indexing = vk::PhysicalDeviceDescriptorIndexingProperties::default();
            let mut chain = vk::PhysicalDeviceProperties2::default()
                .push_next(&mut driver)
                .push_next(&mut indexing);
            // SAFETY: The device is this instance's, and new enough to know the structures.
            unsafe { self.raw.get_physical_device_properties2(device, &mut chain) };
            let driver = [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()];
            let adapter = Adapter {
                name: text(core.device_name_as_c_str().ok()),
                driver: driver.map(|part| text(part.ok())).join(" "),
                executes: core.device_type == vk::PhysicalDeviceType::CPU || !has_shim(),
                kind: core.device_type,
                capacity: indexing.max_per_stage_descriptor_update_after_bind_sampled_images,
            };
            Some((device, adapter))
        };
        Ok(devices.into_iter().filter_map(describe).collect())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: Only `Gpu` makes a device, and it destroys that before its instance.
        unsafe { self.raw.destroy_instance(None) };
    }
}

fn has_shim() -> bool {
    std::env::var("LD_PRELOAD").is_ok_and(|libraries| libraries.contains("noop_drm_shim"))
}

fn text(string: Option<&CStr>) -> String {
    string.unwrap_or_default().to_string_lossy().into_owned()
}
