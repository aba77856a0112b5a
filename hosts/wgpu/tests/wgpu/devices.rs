//! Opening a device.

use bindless_testkit::*;
use bindless_wgpu::ash::vk;
use bindless_wgpu::*;

use crate::stage::*;

#[test]
fn another_back_end_is_refused_by_name() {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    (descriptor.backends, descriptor.backend_options.noop.enable) = (wgpu::Backends::NOOP, true);
    let error =
        WgpuDevice::open(&adapter_of(&wgpu::Instance::new(descriptor)), &Default::default());
    assert_eq!(
        error.unwrap_err().to_string(),
        "bindless needs wgpu's Vulkan back end, and this adapter is on noop: ask for `Backends::VULKAN`"
    );
}

#[test]
fn an_adapter_that_lacks_a_feature_is_refused_by_its_name() {
    let _interposer = Interposer::new(Profile {
        cut_vulkan12: Some(|features| features.runtime_descriptor_array = vk::FALSE),
        ..Profile::default()
    });
    let (entry, version) = (Interposer::loader(), vk::API_VERSION_1_3);
    let application = vk::ApplicationInfo::default().api_version(version);
    let extension = ash::khr::get_physical_device_properties2::NAME;
    let names = [extension.as_ptr()];
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_extension_names(&names);
    // SAFETY: wgpu is told of the instance as it is made, and takes it over.
    let instance = unsafe {
        let raw = entry.create_instance(&info, None).unwrap();
        let (flags, budget, swapchain) =
            (wgpu::InstanceFlags::empty(), Default::default(), Default::default());
        let raw = wgpu::hal::vulkan::Instance::from_raw(
            entry,
            raw,
            version,
            0,
            None,
            vec![extension],
            flags,
            budget,
            false,
            swapchain,
            None,
            None,
        );
        wgpu::Instance::from_hal::<wgpu::hal::api::Vulkan>(raw.unwrap())
    };
    let error = WgpuDevice::open(&adapter_of(&instance), &Default::default()).unwrap_err();
    assert!(error.to_string().ends_with("lacks runtimeDescriptorArray"), "{error}");
}

#[test]
fn wgpu_gets_just_what_it_asks_for_and_refuses_what_it_would_refuse() {
    with_instance(|instance| {
        let adapter = adapter_of(&instance);
        // With these, wgpu chains a struct for descriptor indexing itself.
        let arrays =
            wgpu::Features::TEXTURE_BINDING_ARRAY | wgpu::Features::PARTIALLY_BOUND_BINDING_ARRAY;
        for required_features in [wgpu::Features::empty(), arrays] {
            let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
            let gpu = WgpuDevice::open(&adapter, &descriptor).unwrap();
            assert_eq!(gpu.device().features(), required_features);
            let renderer = WgpuRenderer::new(&gpu, small().into()).unwrap();
            let features = renderer.device().capabilities().features;
            assert!(features.contains(Feature::IndirectFirstInstance), "{features}");
        }

        let required_limits = wgpu::Limits { max_bind_groups: 1000, ..Default::default() };
        for descriptor in [
            wgpu::DeviceDescriptor { required_limits, ..Default::default() },
            wgpu::DeviceDescriptor {
                required_features: wgpu::Features::all(),
                ..Default::default()
            },
        ] {
            let theirs = pollster::block_on(adapter.request_device(&descriptor)).unwrap_err();
            assert_eq!(
                WgpuDevice::open(&adapter, &descriptor).unwrap_err().to_string(),
                theirs.to_string()
            );
        }
    });
}
