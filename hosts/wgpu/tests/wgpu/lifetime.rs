//! Dropping and destroying, with frames in flight. Validation sees what goes too early or never.

use std::any::Any;

use bindless_testkit::*;
use bindless_wgpu::*;

use crate::stage::*;

#[test]
fn values_drop_in_any_order() {
    const PARTS: usize = 4;
    for order in 0..(1..=PARTS).product() {
        with_instance(|instance| {
            let adapter = adapter_of(&instance);
            let mut stage = Stage::on(adapter.clone());
            let picture = stage.painted(wgpu::Color::RED);
            let shown = stage.renderer.show(&picture, Sampler::nearest()).unwrap();
            stage.place(0, shown);
            stage.render().unwrap();
            // Every other time, a frame is left open.
            if order % 2 == 0 {
                stage.renderer.prepare(&[view([2, 1])]).unwrap();
            }

            let Stage { gpu, renderer, color, depth, .. } = stage;
            let lent = Resources::new(renderer.device(), small()).unwrap();
            let mut parts: Vec<Box<dyn Any>> = vec![
                Box::new((instance, adapter, gpu)),
                Box::new(renderer),
                Box::new((color, depth, picture)),
                Box::new(lent),
            ];
            (1..=PARTS).rev().fold(order, |order, left| {
                drop(parts.remove(order % left));
                order / left
            });
        });
    }
}

#[test]
fn targets_may_be_destroyed_in_flight_and_are_an_error_afterwards() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        stage.render().unwrap();
        stage.depth.destroy();
        assert_eq!(
            stage.render().unwrap_err().to_string(),
            "the depth texture is destroyed or invalid"
        );
        stage.color.destroy();
        stage.place_color(1, BLUE);
        assert_eq!(
            stage.render().unwrap_err().to_string(),
            "the colour texture is destroyed or invalid"
        );

        (stage.color, stage.depth) = (stage.texture(COLOR, [2, 1]), stage.texture(DEPTH, [2, 1]));
        assert_eq!(stage.frame(), [GREEN, BLUE]);
    });
}

#[test]
fn a_destroyed_device_is_reported_as_lost() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        stage.render().unwrap();
        stage.renderer.prepare(&[view([2, 1])]).unwrap();
        stage.gpu.device().destroy();
        assert!(stage.renderer.draw(0, &Target::new(&stage.color, &stage.depth)).is_err());
        assert_eq!(stage.render().unwrap_err().to_string(), "the Vulkan device was lost");
        assert!(stage.renderer.show(&stage.color, Sampler::linear()).is_err());
    });
}

#[test]
fn two_renderers_share_a_device_and_one_outlives_the_other() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        stage.render().unwrap();
        stage.renderer = WgpuRenderer::new(&stage.gpu, small().into()).unwrap();
        stage.quad = stage.renderer.meshes_mut().add(&MeshData::quad()).unwrap();
        stage.place_color(1, BLUE);
        stage.renderer.render(&view([2, 1]), &Target::new(&stage.color, &stage.depth)).unwrap();
        assert_eq!(stage.read(&stage.color), [GREEN, BLUE]);
    });
}
