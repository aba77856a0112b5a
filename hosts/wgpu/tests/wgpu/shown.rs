//! wgpu's textures on our objects.

use bindless_testkit::*;
use bindless_wgpu::glam::Vec3;
use bindless_wgpu::*;

use crate::stage::*;

fn show(stage: &mut Stage, cell: u32, texture: &wgpu::Texture) -> TextureHandle {
    let handle = stage.renderer.show(texture, Sampler::nearest()).unwrap();
    stage.place(cell, handle);
    handle
}

#[test]
fn objects_show_what_wgpu_has_submitted_so_far() {
    with_stage(|mut stage| {
        let picture = stage.painted(wgpu::Color::RED);
        let handle = show(&mut stage, 0, &picture);
        let blue = stage.clear(&picture, wgpu::Color::BLUE);
        assert_eq!(stage.frame(), [RED, BLACK]);

        stage.gpu.queue().submit([blue]);
        assert_eq!(stage.frame(), [BLUE, BLACK]);

        // The handle alone keeps this one.
        let green = stage.painted(wgpu::Color::GREEN);
        stage.renderer.show_as(handle, &green, Sampler::linear()).unwrap();
        drop(green);
        picture.destroy();
        assert_eq!([stage.frame(), stage.frame()], [[GREEN, BLACK]; 2]);
    });
}

#[test]
fn a_texture_that_wgpu_counts_as_unwritten_shows_as_zero() {
    with_stage(|mut stage| {
        let picture = stage.painted(wgpu::Color::RED);
        show(&mut stage, 0, &picture);
        let mut encoder = stage.gpu.device().create_command_encoder(&Default::default());
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &picture.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Discard },
            })],
            ..Default::default()
        });
        stage.gpu.queue().submit([encoder.finish()]);
        assert_eq!(stage.frame(), [BLACK, BLACK]);
    });
}

#[test]
fn the_texture_being_drawn_to_shows_its_picture_from_before_the_draw() {
    with_stage(|mut stage| {
        let color = stage.color.clone();
        stage.gpu.queue().submit([stage.clear(&color, wgpu::Color::BLUE)]);
        // The right cell shows the left half of the target.
        let mirror = stage.renderer.show(&color, Sampler::nearest()).unwrap();
        let double = Object::new(stage.quad, mirror)
            .unlit()
            .at(Vec3::X * 1.5)
            .scaled(Vec3::new(2.0, 1.0, 1.0));
        let double = stage.renderer.objects_mut().add(double).unwrap();
        stage.place_color(0, GREEN);
        assert_eq!(stage.frame(), [GREEN, BLUE]);
        assert_eq!(stage.frame(), [GREEN, GREEN]);

        // What the draw does not cover is kept.
        stage.renderer.objects_mut().remove(double).unwrap();
        stage.gpu.queue().submit([stage.clear(&color, wgpu::Color::RED)]);
        stage.renderer.render(&view([2, 1]), &Target::color_only(&color)).unwrap();
        assert_eq!(stage.read(&color), [GREEN, RED]);
    });
}

#[test]
fn a_destroyed_texture_is_an_error_until_its_handle_is_removed_or_replaced() {
    for (is_drawn_first, is_removed) in [(false, false), (false, true), (true, false), (true, true)]
    {
        with_stage(|mut stage| {
            let picture = stage.painted(wgpu::Color::RED);
            let handle = show(&mut stage, 0, &picture);
            if is_drawn_first {
                stage.render().unwrap();
            }
            picture.destroy();
            stage.place_color(1, GREEN);
            for _ in 0..2 {
                assert!(
                    matches!(stage.render(), Err(WgpuError::ShownDestroyed(named)) if named == handle)
                );
            }

            let mut textures = stage.renderer.textures_mut();
            match is_removed {
                true => textures.remove(handle).unwrap(),
                false => {
                    textures.replace(handle, solid([1, 1], BLUE), TextureOptions::color()).unwrap()
                }
            }
            assert_close(&stage.frame(), &[if is_removed { MISSING } else { BLUE }, GREEN], 1);
        });
    }
}

#[test]
fn a_prepared_frame_still_needs_a_texture_whose_handle_is_gone() {
    with_stage(|mut stage| {
        let picture = stage.painted(wgpu::Color::RED);
        let handle = show(&mut stage, 0, &picture);
        stage.renderer.prepare(&[view([2, 1])]).unwrap();
        stage.renderer.textures_mut().remove(handle).unwrap();
        stage.renderer.draw(0, &Target::color_only(&stage.color)).unwrap();
        picture.destroy();
        assert_eq!(stage.read(&stage.color), [RED, ZERO]);

        let again = stage.renderer.draw(0, &Target::color_only(&stage.color));
        assert!(matches!(again, Err(WgpuError::ShownDestroyed(_))));
    });
}

#[test]
fn a_replaced_texture_is_readied_for_as_long_as_its_successor_is_uploading() {
    with_stage(|mut stage| {
        let picture = stage.painted(wgpu::Color::RED);
        let handle = show(&mut stage, 0, &picture);
        stage.render().unwrap();
        // Four times the staging ring.
        let large = solid([1024, 1024], BLUE);
        stage.renderer.textures_mut().replace(handle, large, TextureOptions::color()).unwrap();
        stage.gpu.queue().submit([stage.clear(&picture, wgpu::Color::GREEN)]);
        assert_eq!(stage.frame(), [GREEN, BLACK]);

        picture.destroy();
        assert!(matches!(stage.render(), Err(WgpuError::ShownDestroyed(_))));
        let has_arrived = (0..30).any(|_| {
            stage.gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
            stage.render().is_ok()
        });
        assert!(has_arrived);
        assert_eq!(stage.read(&stage.color), [BLUE, BLACK]);
    });
}
