//! A tiled texture looks as an ordinary one does.

use bindless_renderer::assets::BakeOptions;
use bindless_renderer::glam::{Vec2, Vec3, vec2, vec3};
use bindless_renderer::*;
use bindless_testkit::*;

use crate::probe::{in_every_way, probe};
use crate::tiles::{COLOR, roomy, window_on};

/// Waves that are a few texels long, so that a shift or a seam shows.
fn waves(size: [u32; 2]) -> TextureData {
    let wave = |angle: u32| (128.0 + 90.0 * (angle as f32 * 0.37).sin()) as u8;
    let data = TextureData::from_fn(size, ColorSpace::Srgb, |x, y| {
        [wave(x), wave(y), wave((x + y) / 9), 255]
    });
    data.unwrap().generate_mips(&Default::default()).unwrap()
}

/// Shows each range of UVs with `data` tiled and whole, and compares the two.
#[track_caller]
fn assert_alike(
    renderer: &mut Renderer,
    data: &TextureData,
    sampler: Sampler,
    views: &[(Vec2, Vec2)],
    tolerance: u8,
) {
    let (mut textures, options) = (renderer.textures_mut(), COLOR.with_sampler(sampler));
    let pair = [
        textures.stream_tiles(RamTiles(data.clone()), options),
        textures.add(data.clone(), options),
    ]
    .map(Result::unwrap);
    for &(from, to) in views {
        let [tiled, whole] = pair.map(|texture| window_on(renderer, texture, from, to, [256, 96]));
        assert!(renderer.textures().error(pair[0]).is_none());
        assert_close(&tiled, &whole, tolerance);
    }
    pair.into_iter().for_each(|texture| renderer.textures_mut().remove(texture).unwrap());
}

/// The UVs from `corner` on at which a pixel covers `texels` of a texture of `size`.
fn view(corner: Vec2, texels: f32, size: [u32; 2]) -> (Vec2, Vec2) {
    (corner, corner + vec2(256.0 / size[0] as f32, 96.0 / size[1] as f32) * texels)
}

#[test]
fn every_address_mode_is_right_across_tiles_and_edges_at_an_odd_size() {
    use AddressMode::*;
    let size = [1025, 387];
    let data = waves(size);
    with_renderer(roomy(), |renderer| {
        for mode in [Repeat, Mirror, Clamp, MirrorClamp, Border] {
            let sampler = Sampler::linear().with_address(mode).with_anisotropy(1.0);
            let views = [
                view(vec2(-0.03, -0.04), 0.3, size),
                view(vec2(0.87, 0.9), 0.9, size),
                view(vec2(0.93, -0.3), 2.0, size),
                view(vec2(-1.0, -0.5), 3075.0 / 256.0, size),
                view(vec2(-1.0, -1.0), 40.0, size),
            ];
            assert_alike(renderer, &data, sampler, &views[..3], 4);
            // Drivers round the share of two levels, which shows against a border.
            assert_alike(
                renderer,
                &data,
                sampler,
                &views[3..],
                if mode == Border { 24 } else { 8 },
            );
        }
    });
}

#[test]
fn compressed_tiles_are_the_blocks_of_the_whole() {
    let size = [514, 258];
    let data = waves(size).compress(&BakeOptions::desktop()).unwrap();
    assert!(data.format().is_compressed());
    with_renderer(roomy(), |renderer| {
        let views = [view(vec2(0.3, 0.3), 0.7, size), view(vec2(0.8, 0.8), 1.0, size)];
        assert_alike(renderer, &data, Sampler::linear().with_anisotropy(1.0), &views, 4);
    });
}

#[test]
fn levels_blend_and_the_samplers_range_and_filters_hold() {
    let size = [1024, 512];
    let levels = (0..11).flat_map(|level| {
        solid(Size::from(size).level(level), if level == 0 { BLACK } else { WHITE }).into_bytes()
    });
    let black_over_white =
        TextureData::new(Format::Rgba8Srgb, size, 11, Vec::from_iter(levels)).unwrap();
    with_renderer(roomy(), |renderer| {
        let plain = Sampler::linear().with_anisotropy(1.0);
        let [mut biased, mut limited, mut stepped] = [plain; 3];
        (biased.lod_bias, limited.max_lod, stepped.mip) = (0.5, 0.25, Some(Filter::Nearest));
        let views = [1.0, 1.7, 2.0].map(|texels| view(Vec2::splat(0.2), texels, size));
        for sampler in [plain, biased, limited, stepped] {
            assert_alike(renderer, &black_over_white, sampler, &views[1..], 12);
        }
        assert_alike(renderer, &black_over_white, plain, &views[..1], 12);
        assert_alike(
            renderer,
            &waves(size),
            Sampler::nearest(),
            &[view(Vec2::splat(0.125), 0.25, size)],
            0,
        );
    });
}

#[test]
fn no_neighbour_bleeds_in_at_a_grazing_angle() {
    const MAGENTA: Pixel = [255, 0, 255, 255];
    with_renderer(roomy(), |renderer| {
        let options = COLOR.with_sampler(Sampler::linear().with_anisotropy(16.0));
        let mut textures = renderer.textures_mut();
        let pair = [GREEN, MAGENTA].map(|color| {
            textures.stream_tiles(Painted([2048; 2], move |_, _| color), options).unwrap()
        });
        // The right half of the picture is the magenta floor's, so that their tiles load in turns.
        let quad = renderer.meshes_mut().add(&MeshData::quad()).unwrap();
        for (texture, x) in pair.into_iter().zip([-0.5, 0.5]) {
            renderer.objects_mut().add(Object::new(quad, texture).unlit().at(Vec3::X * x)).unwrap();
        }
        let eye = vec3(0.0, -0.55, 0.03);
        let camera = Camera::perspective(0.6)
            .with_depth_range(0.001, 9.0)
            .looking_at(eye, Vec3::ZERO.with_y(-0.4));
        renderer.settle(&camera, [128, 128]).unwrap();
        let picture = renderer.render_to_image(&camera, [128, 128]).unwrap();
        let left = Vec::from_iter(
            pixels(&picture).chunks(128).flat_map(|row| &row[..63]).filter(|&&it| it != BLACK),
        );
        assert!(left.len() > 3000 && left.iter().all(|&&it| it == GREEN));
        assert!(renderer.statistics().resources.resident_tiles > 20);
    });
}

#[test]
fn anisotropy_keeps_stripes_that_run_into_the_distance() {
    let size = [1024, 4096];
    let stripes =
        TextureData::from_fn(
            size,
            ColorSpace::Srgb,
            |x, _| if x / 4 % 2 == 0 { BLACK } else { WHITE },
        );
    let stripes = stripes.unwrap().generate_mips(&Default::default()).unwrap();
    with_renderer(roomy(), |renderer| {
        let options = COLOR.with_sampler(Sampler::linear().with_anisotropy(16.0));
        let texture = renderer.textures_mut().stream_tiles(RamTiles(stripes), options).unwrap();
        // A pixel covers one texel across, and twelve along.
        let picture =
            window_on(renderer, texture, Vec2::ZERO, vec2(0.25, 12.0 * 32.0 / 4096.0), [256, 32]);
        let middles = picture.iter().enumerate().filter(|(index, _)| index % 4 == 1);
        for (index, pixel) in middles {
            assert!(
                pixel[0].abs_diff(if index % 8 < 4 { 0 } else { 255 }) < 40,
                "{index}: {pixel:?}"
            );
        }
    });
}

#[test]
fn a_fetched_texel_owes_nothing_to_the_sampler() {
    in_every_way(roomy(), |renderer, language| {
        let shade = |level: u32, [x, y]: [u32; 2]| [level as u8 * 20, x as u8, y as u8 * 9, 255];
        let mut sampler = Sampler::linear();
        (sampler.lod_bias, sampler.max_lod) = (1.0, 1.0);
        let source = Painted([1001, 20], shade);
        let texture =
            renderer.textures_mut().stream_tiles(source, COLOR.with_sampler(sampler)).unwrap();
        let _ = window_on(renderer, texture, Vec2::ZERO, Vec2::ONE, [2048, 64]);
        probe(
            renderer,
            language,
            &[
                (texture, "bindless_fetch(id, uvec2(121u, 3u), 0u)", shade(0, [121, 3])),
                (texture, "bindless_fetch(id, uvec2(5000u, 5000u), 0u)", shade(0, [1000, 19])),
                (texture, "bindless_fetch(id, uvec2(240u, 4u), 2u)", shade(2, [240, 4])),
                (texture, "bindless_fetch(id, uvec2(40u, 0u), 4u)", shade(4, [40, 0])),
            ],
        );
    });
}

#[test]
fn both_headers_find_tiles_in_both_layouts() {
    in_every_way(roomy(), |renderer, language| {
        let shade = |level: u32, [x, y]: [u32; 2]| {
            [level.min(12) as u8 * 20, (x / 64) as u8, (y / 64) as u8, 255]
        };
        let options = COLOR.with_sampler(Sampler::linear().with_anisotropy(1.0));
        let texture =
            renderer.textures_mut().stream_tiles(Painted([8192, 4096], shade), options).unwrap();
        let _ = window_on(renderer, texture, Vec2::splat(0.5), vec2(0.51, 0.52), [96, 96]);
        probe(
            renderer,
            language,
            &[
                (texture, "bindless_sample_level(id, vec2(0.503, 0.506), 0.0)", [0, 64, 32, 255]),
                (texture, "bindless_sample_level(id, vec2(1.503, -0.494), 2.0)", [40, 16, 8, 255]),
                (
                    texture,
                    "bindless_sample_grad(id, vec2(0.503, 0.506), vec2(1.0 / 4096.0, 0.0), vec2(0.0))",
                    [20, 32, 16, 255],
                ),
                (texture, "bindless_fetch(id, uvec2(4165u, 2050u), 0u)", [0, 65, 32, 255]),
                (
                    texture,
                    "equals(uvec3(bindless_size(id, 1u), 0u), uvec3(4096u, 2048u, 0u))",
                    WHITE,
                ),
                // No view has asked for anything there.
                (texture, "bindless_sample_level(id, vec2(0.1, 0.1), 0.0)", [120, 0, 0, 255]),
            ],
        );
    });
}
