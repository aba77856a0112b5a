use bindless_renderer::glam::{Mat4, Quat, Vec3, vec3};
use bindless_renderer::*;
use bindless_testkit::*;

const PLAIN: TextureHandle = TextureHandle::WHITE;

#[test]
fn objects_move_retexture_tint_hide_and_go() {
    with_renderer(small(), |renderer| {
        let green =
            renderer.textures_mut().add(solid([1, 1], GREEN), TextureOptions::color()).unwrap();
        let strip = Strip::new(renderer, 6);
        let [moved, retextured, tinted, hidden, removed] =
            [0, 1, 2, 3, 4].map(|cell| strip.show(renderer, cell, PLAIN));
        assert_eq!(strip.colors(renderer), [WHITE, WHITE, WHITE, WHITE, WHITE, BLACK]);

        let mut objects = renderer.objects_mut();
        objects.set_transform(moved, Mat4::from_translation(Vec3::X * 5.0)).unwrap();
        objects.set_texture(retextured, green).unwrap();
        objects.set_tint(tinted, [200, 100, 50, 255]).unwrap();
        objects.set_visible(hidden, false).unwrap();
        objects.remove(removed).unwrap();
        assert_eq!((objects.len(), objects.record_count()), (4, 5));
        assert_eq!(
            objects.get(tinted).unwrap(),
            strip.object(2, PLAIN).with_tint([200, 100, 50, 255])
        );
        assert_close(
            &strip.colors(renderer),
            &[BLACK, GREEN, [200, 100, 50, 255], BLACK, BLACK, WHITE],
            1,
        );

        renderer.objects_mut().set_visible(hidden, true).unwrap();
        assert_eq!(strip.colors(renderer)[3], WHITE);
    });
}

#[test]
fn the_buffer_grows_between_frames_in_flight_and_keeps_first_second_and_last() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 4096);
        for cell in 0..4096 {
            renderer
                .objects_mut()
                .add(strip.object(cell, PLAIN).with_tint(numbered(cell * 4001)))
                .unwrap();
            if cell % 700 == 0 {
                renderer.render_offscreen(&strip.camera(), strip.size(1)).unwrap();
            }
        }
        assert_close(
            &strip.colors(renderer),
            &(0..4096).map(|cell| numbered(cell * 4001)).collect::<Vec<_>>(),
            1,
        );
        assert_eq!(renderer.objects().buffer().range, 4096 * 80, "the buffer is exactly full");
    });
}

#[test]
fn mesh_buffers_grow_without_loss_and_reuse_freed_space() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 2);
        strip.show(renderer, 0, PLAIN);
        strip.colors(renderer);
        let cycle = |renderer: &mut Renderer| {
            let spheres =
                [(); 20].map(|()| renderer.meshes_mut().add(&MeshData::sphere()).unwrap());
            let object = renderer
                .objects_mut()
                .add(Object::new(spheres[19], PLAIN).unlit().with_tint(RED).at(Vec3::X))
                .unwrap();
            assert_eq!(strip.colors(renderer), [WHITE, RED]);
            renderer.objects_mut().remove(object).unwrap();
            spheres.into_iter().for_each(|sphere| renderer.meshes_mut().remove(sphere).unwrap());
            renderer.statistics().resources.mesh_bytes
        };
        let grown = cycle(renderer);
        assert_eq!([(); 3].map(|()| cycle(renderer)), [grown; 3]);
    });
}

#[test]
fn the_nearer_object_wins_in_either_order_with_either_camera() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 1);
        for (color, z) in [(GREEN, -1.0), (RED, 1.0), (BLUE, 0.0)] {
            renderer
                .objects_mut()
                .add(strip.object(0, PLAIN).with_tint(color).at(Vec3::Z * z))
                .unwrap();
        }
        for camera in [Camera::perspective(0.1), Camera::orthographic(0.5)] {
            let picture = renderer
                .render_to_image(&camera.looking_at(Vec3::Z * 3.0, Vec3::ZERO), [1, 1])
                .unwrap();
            assert_eq!(pixels(&picture), [RED]);
        }
    });
}

#[test]
fn perspective_halves_what_is_twice_as_far() {
    with_renderer(small(), |renderer| {
        Strip::of(renderer, &[PLAIN]);
        let covered = [1.0, 2.0].map(|distance| {
            let camera =
                Camera::perspective(90_f32.to_radians()).looking_at(Vec3::Z * distance, Vec3::ZERO);
            pixels(&renderer.render_to_image(&camera, [64, 32]).unwrap())
                .iter()
                .filter(|&&pixel| pixel == WHITE)
                .count()
        });
        assert_eq!(covered, [16 * 16, 8 * 8]);
    });
}

#[test]
fn a_mirrored_object_shows_its_front_and_a_back_face_is_culled() {
    with_renderer(small(), |renderer| {
        let texture = renderer
            .textures_mut()
            .add_pixels([2, 1], [RED, GREEN].concat(), TextureOptions::color())
            .unwrap();
        let strip = Strip::new(renderer, 1);
        let object = strip.show(renderer, 0, texture);
        let mut with = |transform| {
            renderer.objects_mut().set_transform(object, transform).unwrap();
            strip.render(renderer, [2, 1])
        };
        assert_eq!(with(Mat4::from_scale(vec3(-1.0, 1.0, 1.0))), [GREEN, RED]);
        assert_eq!(with(Mat4::IDENTITY), [RED, GREEN]);
        assert_eq!(with(Mat4::from_scale(vec3(1.0, 1.0, -1.0))), [BLACK; 2]);
        assert_eq!(with(Mat4::from_quat(Quat::from_rotation_y(3.0))), [BLACK; 2]);
    });
}

#[test]
fn uneven_and_mirroring_scales_light_like_the_same_shape_modelled_so() {
    with_renderer(small(), |renderer| {
        let camera = Camera::orthographic(3.0).looking_at(Vec3::splat(2.0), Vec3::ZERO);
        let mut picture = |mesh: &MeshData, scale| {
            let mesh = renderer.meshes_mut().add(mesh).unwrap();
            let object = renderer
                .objects_mut()
                .add(Object::new(mesh, PLAIN).with_tint(GREY).scaled(scale))
                .unwrap();
            let picture = renderer.render_to_image(&camera, [32, 32]).unwrap();
            renderer.objects_mut().remove(object).unwrap();
            pixels(&picture).to_vec()
        };
        let (scale, mut egg) = (vec3(3.0, 1.0, 0.5), MeshData::sphere());
        egg.positions.iter_mut().for_each(|position| *position *= scale);
        egg.normals.iter_mut().for_each(|normal| *normal = (*normal / scale).normalize());
        let modelled = picture(&egg, Vec3::ONE);

        assert!(
            modelled.iter().map(|pixel| pixel[0]).collect::<std::collections::HashSet<_>>().len()
                > 30,
            "it is shaded"
        );
        assert_close(&picture(&MeshData::sphere(), scale), &modelled, 3);
        assert_close(&picture(&MeshData::sphere(), scale * vec3(-1.0, 1.0, 1.0)), &modelled, 12);
    });
}

#[test]
fn transforms_and_cameras_that_are_not_finite_are_harmless() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 2);
        let [object, _] = [0, 1].map(|cell| strip.show(renderer, cell, PLAIN));
        for transform in [Mat4::NAN, Mat4::from_scale(Vec3::INFINITY), Mat4::ZERO] {
            renderer.objects_mut().set_transform(object, transform).unwrap();
            assert_eq!(strip.colors(renderer), [BLACK, WHITE]);
        }
        let lost = Camera::perspective(f32::NAN).looking_at(Vec3::NAN, Vec3::ZERO);
        assert_eq!(pixels(&renderer.render_to_image(&lost, [1, 1]).unwrap()), [BLACK]);
        renderer.objects_mut().set_transform(object, Mat4::IDENTITY).unwrap();
        assert_eq!(strip.colors(renderer), [WHITE; 2]);
    });
}

#[test]
fn a_sprite_that_is_mirrored_and_scaled_to_no_depth_shows_mirrored() {
    with_renderer(small(), |renderer| {
        let options = TextureOptions::color().with_sampler(Sampler::nearest());
        let corners = [RED, GREEN, BLUE, WHITE].concat();
        let texture = renderer.textures_mut().add_pixels([2, 2], corners, options).unwrap();
        let strip = Strip::new(renderer, 1);
        let object = strip.show(renderer, 0, texture);
        for (scale, expected) in [
            ([2.0, -2.0, 0.0], [BLUE, WHITE, RED, GREEN]),
            ([-2.0, 2.0, 0.0], [GREEN, RED, WHITE, BLUE]),
            ([2.0, 2.0, 0.0], [RED, GREEN, BLUE, WHITE]),
            ([-2.0, 2.0, -2.0], [BLACK; 4]),
        ] {
            renderer
                .objects_mut()
                .set_transform(object, glam::Mat4::from_scale(scale.into()))
                .unwrap();
            assert_eq!(strip.render(renderer, [2, 2]), expected, "{scale:?}");
        }
    });
}
