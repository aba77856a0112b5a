use bindless_renderer::glam::{Quat, Vec3, vec4};
use bindless_renderer::*;
use bindless_testkit::*;

fn greys(picture: &[Pixel]) -> usize {
    picture.iter().filter(|pixel| (1..255).contains(&pixel[0])).count()
}

#[test]
fn an_empty_scene_is_the_clear_colour_at_any_size() {
    with_renderer(small(), |renderer| {
        renderer.settings_mut().clear_color = vec4(0.0, 0.0, 1.0, 1.0);
        for side in 1..12 {
            let picture = renderer.render_to_image(&Camera::perspective(1.0), [side, 3]).unwrap();
            assert_eq!(pixels(&picture), vec![BLUE; side as usize * 3]);
        }
    });
}

#[test]
fn msaa_smooths_edges_and_sample_shading_smooths_cutouts_too() {
    with_renderer(small(), |renderer| {
        let half =
            TextureData::from_fn([2, 1], ColorSpace::Srgb, |x, _| [255, 255, 255, x as u8 * 255])
                .unwrap();
        let texture = renderer
            .textures_mut()
            .add(half, TextureOptions::color().with_sampler(Sampler::nearest()))
            .unwrap();
        let masked = renderer
            .materials_mut()
            .add(Material::unlit().with_alpha(AlphaMode::Mask { cutoff: 0.5 }))
            .unwrap();
        let (strip, turn) = (Strip::new(renderer, 1), Quat::from_rotation_z(0.3));
        let object = renderer
            .objects_mut()
            .add(strip.object(0, TextureHandle::WHITE).rotated(turn))
            .unwrap();
        assert_eq!(greys(&strip.render(renderer, [16, 16])), 0);
        renderer.settings_mut().samples = 4;
        assert!(greys(&strip.render(renderer, [16, 16])) > 8);

        let cutout =
            strip.object(0, texture).with_material(masked).rotated(turn).scaled(Vec3::splat(4.0));
        renderer.objects_mut().replace(object, cutout).unwrap();
        assert_eq!(greys(&strip.render(renderer, [16, 16])), 0);
        renderer.settings_mut().sample_shading = true;
        assert!(greys(&strip.render(renderer, [16, 16])) > 8);
    });
}

#[test]
fn a_texture_that_is_rendered_to_shows_on_an_object_even_in_its_own_picture() {
    with_renderer(small(), |renderer| {
        let screen = renderer
            .textures_mut()
            .add(solid([4, 1], BLUE), TextureOptions::color().with_sampler(Sampler::nearest()))
            .unwrap();
        let red = renderer.textures_mut().add(solid([1, 1], RED), TextureOptions::color()).unwrap();
        let strip = Strip::of(renderer, &[red, screen]);
        renderer.render_to_texture(&strip.camera(), screen).unwrap();
        assert_eq!(strip.render(renderer, [8, 1]), [RED, RED, RED, RED, RED, RED, BLUE, BLUE]);
        renderer.render_to_texture(&strip.camera(), screen).unwrap();
        assert_eq!(strip.render(renderer, [8, 1]), [RED, RED, RED, RED, RED, RED, RED, BLUE]);
    });
}

#[test]
fn a_picture_outlasts_the_many_frames_that_a_large_upload_takes() {
    with_renderer(small(), |renderer| {
        let ring = renderer.statistics().resources.staging_bytes;
        let large = solid([1024, (ring * 40 / 4096) as u32], GREEN);
        let options = TextureOptions::color().with_mips(Mips::None);
        let texture = renderer.textures_mut().add(large, options).unwrap();
        assert_eq!(Strip::of(renderer, &[texture]).colors(renderer), [GREEN]);
    });
}

#[test]
fn an_overlay_draws_over_the_scene_and_is_resolved_with_it() {
    use bindless_renderer::ash::vk;
    with_renderer(small(), |renderer| {
        renderer.settings_mut().samples = 4;
        let strip = Strip::of(renderer, &[TextureHandle::WHITE; 2]);
        let picture = renderer.render_to_image_with(&strip.camera(), strip.size(1), |overlay| {
            assert_eq!((overlay.samples.as_raw(), overlay.extent.width), (4, 2));
            let red =
                vk::ClearValue { color: vk::ClearColorValue { float32: [1.0, 0.0, 0.0, 1.0] } };
            let attachment = vk::ClearAttachment::default()
                .aspect_mask(vk::ImageAspectFlags::COLOR)
                .clear_value(red);
            let rect = vk::ClearRect::default()
                .rect(vk::Extent2D { width: 1, height: 1 }.into())
                .layer_count(1);
            // SAFETY: the commands are inside a pass that has this pixel.
            unsafe {
                overlay.renderer.device().raw().cmd_clear_attachments(
                    overlay.commands,
                    &[attachment],
                    &[rect],
                )
            };
        });
        assert_eq!(pixels(&picture.unwrap()), [RED, WHITE]);
    });
}
