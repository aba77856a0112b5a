//! Our features, merged into chains of every style. Validation reports a forbidden pair of structs,
//! and any use of a feature that the merge did not enable.

use ash::vk;
use bindless_examples::host::Host;
use bindless_renderer::*;
use bindless_testkit::*;

use crate::engine::Engine;

fn draws_with(info: vk::DeviceCreateInfo<'_>) {
    Host::validated_from(info, None, |host| {
        assert!(host.features.contains(Feature::MirrorClamp));
        let mut engine = Engine::new(host, small(), 1)?;
        let sampler = Sampler::linear().with_address(AddressMode::MirrorClamp).with_anisotropy(4.0);
        let Engine { renderer, strip, .. } = &mut engine;
        let options = TextureOptions::color().with_sampler(sampler);
        let green = renderer.textures_mut().add(solid([4, 4], GREEN), options)?;
        strip.show(renderer, 0, green);
        assert_eq!(engine.frame()?, [GREEN]);
        Ok(())
    });
}

#[test]
fn an_empty_chain_gets_every_struct() {
    draws_with(vk::DeviceCreateInfo::default());
}

#[test]
fn the_structs_of_vulkan_versions_are_filled_in() {
    let core = vk::PhysicalDeviceFeatures::default().independent_blend(true);
    let mut features = vk::PhysicalDeviceFeatures2::default().features(core);
    let mut vulkan12 = vk::PhysicalDeviceVulkan12Features::default().host_query_reset(true);
    let mut vulkan13 = vk::PhysicalDeviceVulkan13Features::default();
    draws_with(
        vk::DeviceCreateInfo::default()
            .push_next(&mut vulkan13)
            .push_next(&mut features)
            .push_next(&mut vulkan12),
    );

    assert_eq!([features.features.independent_blend, vulkan12.host_query_reset], [vk::TRUE; 2]);
    assert_eq!([vulkan12.runtime_descriptor_array, vulkan13.dynamic_rendering], [vk::TRUE; 2]);
}

#[test]
fn older_structs_are_filled_in_and_those_that_forbid_the_newer_are_respected() {
    let mut indexing = vk::PhysicalDeviceDescriptorIndexingFeatures::default();
    let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default();
    let mut reset = vk::PhysicalDeviceHostQueryResetFeatures::default().host_query_reset(true);
    let info = vk::DeviceCreateInfo::default();
    draws_with(info.push_next(&mut indexing).push_next(&mut reset).push_next(&mut rendering));

    assert_eq!([indexing.runtime_descriptor_array, rendering.dynamic_rendering], [vk::TRUE; 2]);
}

#[test]
fn a_chain_may_mix_the_two_styles() {
    let mut vulkan12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut maintenance = vk::PhysicalDeviceMaintenance4Features::default().maintenance4(true);
    draws_with(
        vk::DeviceCreateInfo::default().push_next(&mut vulkan12).push_next(&mut maintenance),
    );
}
