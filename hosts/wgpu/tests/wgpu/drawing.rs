//! What ends up in wgpu's textures.

use bindless_testkit::*;
use bindless_wgpu::glam::{Mat4, vec3};
use bindless_wgpu::*;
use wgpu::{TextureFormat, TextureUsages};

use crate::stage::*;

#[test]
fn wgpu_keeps_what_is_drawn_into_a_new_texture_and_again_after_a_resize() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        for side in [1, 3, 2] {
            let size = [2 * side, side];
            let (color, depth) = (stage.texture(COLOR, size), stage.texture(DEPTH, size));
            stage.renderer.render(&view(size), &Target::new(&color, &depth)).unwrap();

            let row = [[GREEN].repeat(side as usize), [ZERO].repeat(side as usize)].concat();
            assert_eq!(stage.read(&color), row.repeat(side as usize));
            assert_eq!(f32::from_le_bytes(stage.read(&depth)[0]), 0.5);
        }
    });
}

#[test]
fn a_streamed_texture_loads_and_removed_ones_are_freed_with_no_frame_reported() {
    with_stage(|mut stage| {
        let streamed = stage
            .renderer
            .textures_mut()
            .stream(solid([64, 64], BLUE), TextureOptions::color())
            .unwrap();
        stage.place(1, streamed);
        let changing = stage.place_color(0, RED);
        assert_eq!(stage.frame(), [RED, GREY]);

        // Far more replacements than the table has slots.
        for number in 0..300 {
            stage
                .renderer
                .textures_mut()
                .replace(changing, solid([4, 4], numbered(number)), TextureOptions::color())
                .unwrap();
            assert_eq!(stage.frame()[0], numbered(number));
            stage.renderer.wait_for_loads();
        }
        assert_eq!(stage.frame()[1], BLUE);
        assert!(stage.renderer.statistics().resources.slots <= 3);
    });
}

#[test]
fn occlusion_culling_and_split_samplers_work_beside_a_shown_texture() {
    with_stage(|mut stage| {
        let options = small().with_sampler_layout(SamplerLayout::Split);
        stage.renderer = WgpuRenderer::new(&stage.gpu, options.into()).unwrap();
        stage.quad = stage.renderer.meshes_mut().add(&MeshData::quad()).unwrap();
        let shown =
            stage.renderer.show(&stage.painted(wgpu::Color::BLUE), Sampler::linear()).unwrap();

        stage.place(0, shown);
        stage.place_color(1, GREEN);
        let view = view([2, 1]).with_occlusion(ash::vk::SampleCountFlags::TYPE_1);
        for _ in 0..3 {
            stage
                .renderer
                .render(&view, &Target::new(&stage.color, &stage.depth).depth_cleared())
                .unwrap();
            assert_eq!(stage.read(&stage.color), [BLUE, GREEN]);
        }
    });
}

#[test]
fn multisampled_colour_is_resolved() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        let [color, depth] = [COLOR, DEPTH].map(|format| {
            let usage = TextureUsages::RENDER_ATTACHMENT;
            stage.gpu.device().create_texture(&wgpu::TextureDescriptor {
                sample_count: 4,
                usage,
                ..describe(format, [1, 1])
            })
        });
        let resolved = stage.texture(COLOR, [1, 1]);
        let target = Target::new(&color, &depth).cleared(wgpu::Color::BLACK).resolved_to(&resolved);
        stage.renderer.render(&view([1, 1]), &target).unwrap();
        // Half of the samples are green. Drivers may average before or after encoding.
        let [[0, green, 0, 255]] = stage.read(&resolved)[..] else { panic!("it is not green") };
        assert!((127..=189).contains(&green), "{green}");
    });
}

#[test]
fn a_linear_texture_is_drawn_through_its_srgb_view_at_its_first_level_and_layer() {
    with_stage(|mut stage| {
        stage.place_color(0, GREY);
        let plain = describe(TextureFormat::Rgba8Unorm, [2, 1]);
        let color = stage.gpu.device().create_texture(&wgpu::TextureDescriptor {
            size: wgpu::Extent3d { depth_or_array_layers: 3, ..plain.size },
            mip_level_count: 2,
            view_formats: &[COLOR],
            ..plain
        });
        stage.renderer.render(&view([2, 1]), &Target::color_only(&color).viewed_as(COLOR)).unwrap();
        assert_eq!(stage.read(&color), [GREY, ZERO]);
    });
}

#[test]
fn every_depth_format_works_in_both_directions() {
    with_stage(|mut stage| {
        stage.place_color(1, GREEN);
        let formats = [
            TextureFormat::Depth16Unorm,
            TextureFormat::Depth24Plus,
            TextureFormat::Depth24PlusStencil8,
        ];
        for format in formats {
            let usage = TextureUsages::RENDER_ATTACHMENT;
            let depth = stage
                .gpu
                .device()
                .create_texture(&wgpu::TextureDescriptor { usage, ..describe(format, [2, 1]) });
            for direction in [DepthDirection::Forward, DepthDirection::Reversed] {
                let target = Target::new(&stage.color, &depth).cleared(wgpu::Color::RED);
                stage
                    .renderer
                    .render(&View::with_depth(&camera(), [2, 1], direction), &target)
                    .unwrap();
                assert_eq!(stage.read(&stage.color), [RED, GREEN], "{format:?}, {direction:?}");
            }
        }
    });
}

#[test]
fn a_matrix_of_wgpus_has_y_up_and_shows_front_faces() {
    with_stage(|mut stage| {
        stage.place_color(0, GREEN);
        let color = stage.texture(COLOR, [1, 2]);
        let upper_half =
            Mat4::from_translation(vec3(0.0, 0.5, 0.5)) * Mat4::from_scale(vec3(2.0, 1.0, -0.5));
        let view = view_from_wgpu(upper_half, DepthDirection::Forward, [1, 2]);
        stage.renderer.render(&view, &Target::color_only(&color)).unwrap();
        assert_eq!(stage.read(&color), [GREEN, ZERO]);
    });
}

#[test]
fn one_frame_draws_several_views_into_several_targets() {
    with_stage(|mut stage| {
        let texture = stage.place_color(0, GREEN);
        let wide = stage.texture(COLOR, [4, 1]);
        stage.renderer.prepare(&[view([2, 1]), view([2, 1]).at([2, 0])]).unwrap();
        // This belongs to the next frame.
        stage.renderer.textures_mut().remove(texture).unwrap();
        stage.renderer.draw(0, &Target::depth_only(&stage.depth).depth_cleared()).unwrap();
        stage.renderer.draw(0, &Target::color_only(&wide)).unwrap();
        stage.renderer.draw(1, &Target::color_only(&wide)).unwrap();

        assert_eq!(stage.read(&wide), [GREEN, ZERO, GREEN, ZERO]);
        assert_eq!(stage.read(&stage.depth), [0.5, 0.0].map(f32::to_le_bytes));
        assert_close(&stage.frame(), &[MISSING, BLACK], 1);
    });
}
