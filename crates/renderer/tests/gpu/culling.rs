use bindless_renderer::glam::{Quat, Vec3, vec3};
use bindless_renderer::*;
use bindless_testkit::*;

#[test]
fn culling_leaves_most_out_and_the_picture_the_same() {
    with_renderer(small(), |renderer| {
        let meshes = [MeshData::quad(), MeshData::cube()]
            .map(|mesh| renderer.meshes_mut().add(&mesh).unwrap());
        let objects = (0..70_000_u32).map(|number| {
            let position = vec3(
                (number % 280) as f32 - 140.0,
                (number % 7) as f32 - 3.0,
                (number / 280) as f32 - 125.0,
            );
            let scale = vec3(
                if number % 3 == 0 { -0.4 } else { 0.4 },
                0.3,
                if number % 997 == 0 { 9.0 } else { 0.3 },
            );
            let object = Object::new(meshes[number as usize % 2], TextureHandle::WHITE)
                .unlit()
                .with_tint(numbered(number * 239));
            object.scaled(scale).rotated(Quat::from_rotation_y(number as f32)).at(position)
        });
        let objects = renderer.objects_mut().add_all(objects).unwrap();
        objects
            .iter()
            .step_by(5)
            .for_each(|&object| renderer.objects_mut().remove(object).unwrap());

        for camera in [
            Camera::perspective(0.7),
            Camera::perspective(0.7).with_depth_range(3.0, 20.0),
            Camera::orthographic(9.0),
        ] {
            let camera = camera.looking_at(vec3(5.0, 6.0, 9.0), Vec3::ZERO);
            let [(culled, some), (whole, all)] = [true, false].map(|culling| {
                renderer.settings_mut().culling = culling;
                (
                    renderer.render_to_image(&camera, [160, 120]).unwrap(),
                    renderer.statistics().visible_objects,
                )
            });
            assert!(culled == whole && pixels(&whole).iter().any(|&pixel| pixel != BLACK));
            assert!(all == 56_000 && (1..5000).contains(&some), "{some} of {all}");
        }
    });
}

#[test]
fn statistics_count_what_is_in_view_and_time_the_gpu() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 3);
        [0, 1, 2, 50, 51]
            .into_iter()
            .for_each(|cell| _ = strip.show(renderer, cell, TextureHandle::WHITE));
        strip.colors(renderer);
        let statistics = renderer.statistics();
        assert_eq!((statistics.visible_objects, statistics.resources.objects), (3, 5));
        let has_timestamps = renderer.device().capabilities().timestamp_bits > 0;
        assert_eq!(statistics.gpu_time.is_some_and(|time| !time.is_zero()), has_timestamps);
    });
}

#[test]
fn three_hundred_meshes_and_materials_take_one_draw_command() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 300);
        let objects = (0..300).map(|cell| {
            let mut object = strip.object(cell, TextureHandle::WHITE).with_tint(numbered(cell));
            object.mesh = renderer.meshes_mut().add(&MeshData::quad()).unwrap();
            object.material = renderer.materials_mut().add(Material::unlit()).unwrap();
            renderer.objects_mut().add(object).unwrap()
        });
        let objects: Vec<_> = objects.collect();
        objects
            .iter()
            .step_by(3)
            .for_each(|&object| renderer.objects_mut().remove(object).unwrap());
        let expected: Vec<_> =
            (0..300).map(|cell| if cell % 3 == 0 { BLACK } else { numbered(cell) }).collect();
        assert_close(&strip.colors(renderer), &expected, 1);
        let has_multi_draw = renderer.device().capabilities().features.contains(Feature::MultiDraw);
        assert_eq!(renderer.statistics().draw_calls, if has_multi_draw { 1 } else { 200 });
    });
}

#[test]
fn of_coplanar_objects_the_last_added_shows_in_every_frame() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 1);
        let stack = (0..5000).map(|number| {
            strip.object(0, TextureHandle::WHITE).with_tint(if number == 4999 {
                GREEN
            } else {
                RED
            })
        });
        renderer.objects_mut().add_all(stack).unwrap();
        (0..10).for_each(|_| assert_eq!(strip.colors(renderer), [GREEN]));
    });
}
