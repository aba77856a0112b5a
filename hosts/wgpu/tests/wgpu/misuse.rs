//! Unfit textures give errors that name the cause, and never reach wgpu's panicking handler.

use bindless_testkit::*;
use bindless_wgpu::*;
use wgpu::{TextureDescriptor, TextureFormat, TextureUsages};

use crate::stage::*;

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, WgpuError>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn unfit_targets_are_refused_and_the_next_frame_is_whole() {
    with_instance(|instance| {
        let (mut stage, other) =
            (Stage::on(adapter_of(&instance)), Stage::on(adapter_of(&instance)));
        stage.place_color(0, GREEN);
        let Stage { gpu, renderer, color, depth, .. } = &mut stage;
        let make = |descriptor| gpu.device().create_texture(&descriptor);
        let plain = describe(COLOR, [2, 1]);
        let sampled = make(TextureDescriptor { usage: TextureUsages::TEXTURE_BINDING, ..plain });
        let four = make(TextureDescriptor {
            sample_count: 4,
            usage: TextureUsages::RENDER_ATTACHMENT,
            ..plain
        });
        let second = make(plain.clone());
        let integer = make(describe(TextureFormat::Rgba8Uint, [2, 1]));
        let stencil = make(describe(TextureFormat::Stencil8, [2, 1]));
        let (narrow, large) = (make(describe(COLOR, [1, 1])), make(describe(DEPTH, [4, 4])));

        for (target, cause) in [
            (Target::new(&sampled, depth), "RENDER_ATTACHMENT"),
            (Target::new(&four, depth), "sample count"),
            (Target::new(color, &large), "differing sizes"),
            (Target::new(&integer, depth), "the colour format is Rgba8Uint"),
            (Target::new(depth, depth), "the colour format is Depth32Float"),
            (Target::new(color, color), "the depth format is Rgba8UnormSrgb"),
            (Target::new(color, &stencil), "the depth format is Stencil8"),
            (Target::new(&other.color, depth), "Device"),
            (Target::color_only(&narrow), "within the target's 1x1"),
            (Target::color_only(color).viewed_as(TextureFormat::Rgba8Unorm), "view"),
            (Target::color_only(color).resolved_to(&second), "multi-sampled"),
            (Target::depth_only(depth).resolved_to(color), "colour, to resolve"),
        ] {
            assert_fails(renderer.render(&view([2, 1]), &target), cause);
        }
        assert_fails(
            renderer.draw(0, &Target::color_only(color)),
            "the view is 0, and must be below 0",
        );
        assert_eq!(stage.frame(), [GREEN, BLACK]);
    });
}

#[test]
fn unfit_textures_are_not_shown() {
    with_instance(|instance| {
        let (mut stage, other) =
            (Stage::on(adapter_of(&instance)), Stage::on(adapter_of(&instance)));
        let plain = describe(COLOR, [2, 1]);
        let sampled = TextureUsages::TEXTURE_BINDING;
        for (descriptor, cause) in [
            (TextureDescriptor { usage: TextureUsages::COPY_DST, ..plain }, "TEXTURE_BINDING"),
            (TextureDescriptor { sample_count: 4, ..plain }, "multisampled"),
            (
                TextureDescriptor {
                    dimension: wgpu::TextureDimension::D3,
                    usage: sampled,
                    ..plain
                },
                "D3",
            ),
            (describe(TextureFormat::Rgba8Uint, [2, 1]), "Uint"),
            (describe(TextureFormat::Rgba32Float, [2, 1]), "filterable"),
            (describe(DEPTH, [2, 1]), "a colour format"),
        ] {
            let texture = stage.gpu.device().create_texture(&descriptor);
            assert_fails(stage.renderer.show(&texture, Sampler::linear()), cause);
        }
        let comparing = Sampler::linear().with_comparison(Comparison::Less);
        assert_fails(stage.renderer.show(&stage.color, comparing), "comparison");
        assert_fails(stage.renderer.show(&other.color, Sampler::linear()), "Device");
        assert_fails(
            stage.renderer.show_as(TextureHandle::WHITE, &stage.color, Sampler::linear()),
            "built-in",
        );
        stage.color.destroy();
        assert_fails(stage.renderer.show(&stage.color, Sampler::linear()), "destroyed");
        assert!(stage.renderer.textures().is_empty());
    });
}
