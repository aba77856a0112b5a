//! Which tiles are resident, and what becomes of sources that misbehave.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bindless_renderer::assets::{BakeOptions, Recipe};
use bindless_renderer::glam::{Vec2, Vec3, vec2};
use bindless_renderer::*;
use bindless_testkit::*;

use crate::streaming::run;

pub(crate) const COLOR: TextureOptions = TextureOptions::color();

pub(crate) fn roomy() -> ResourceOptions {
    small().with_capacity(512)
}

pub(crate) fn camera() -> Camera {
    Camera::orthographic(1.0).with_aspect(1.0)
}

/// A quad that fills the picture with a range of UVs.
pub(crate) fn show(
    renderer: &mut Renderer,
    texture: TextureHandle,
    from: Vec2,
    to: Vec2,
) -> ObjectHandle {
    let mut quad = MeshData::quad();
    quad.uvs.iter_mut().for_each(|uv| *uv = from + (to - from) * *uv);
    let quad = renderer.meshes_mut().add(&quad).unwrap();
    renderer.objects_mut().add(Object::new(quad, texture).unlit().at(Vec3::ZERO)).unwrap()
}

pub(crate) fn settled(renderer: &mut Renderer, size: [u32; 2]) -> Vec<Pixel> {
    renderer.settle(&camera(), size).unwrap();
    pixels(&renderer.render_to_image(&camera(), size).unwrap()).to_vec()
}

pub(crate) fn window_on(
    renderer: &mut Renderer,
    texture: TextureHandle,
    from: Vec2,
    to: Vec2,
    size: [u32; 2],
) -> Vec<Pixel> {
    let object = show(renderer, texture, from, to);
    let picture = settled(renderer, size);
    renderer.objects_mut().remove(object).unwrap();
    picture
}

pub(crate) fn level_color(level: u32) -> Pixel {
    [level.min(12) as u8 * 20, 200, 0, 255]
}

fn by_level(side: u32) -> impl TileSource {
    Painted([side; 2], |level, _| level_color(level))
}

#[test]
fn the_far_corner_of_the_largest_texture_is_sharp_and_costs_a_few_tiles() {
    with_renderer(roomy(), |renderer| {
        let shade =
            |level, [x, y]: [u32; 2]| [(x % 2 * 255) as u8, (y % 4 * 60) as u8, level as u8, 255];
        let options = COLOR.with_sampler(Sampler::nearest());
        let texture = renderer
            .textures_mut()
            .stream_tiles(Painted([MAX_TILED_SIDE; 2], shade), options)
            .unwrap();
        let from = Vec2::splat(1.0 - 32.0 / MAX_TILED_SIDE as f32);
        let picture = window_on(renderer, texture, from, Vec2::ONE, [64, 64]);
        assert_close(
            &picture,
            &Vec::from_iter((0..64 * 64).map(|n| shade(0, [n % 64 / 2, n / 128]))),
            0,
        );

        let held = renderer.statistics().resources;
        assert_eq!((held.textures, held.resident_textures, held.resident_tiles), (1, 1, 11));
        assert!(held.texture_bytes < 2 << 20);
        renderer.textures_mut().remove(texture).unwrap();
        assert_eq!(renderer.statistics().resources.resident_tiles, 0);
        assert!(!renderer.textures().shader_variant().has_tiles);
    });
}

#[test]
fn a_still_view_that_wants_twice_what_fits_settles_on_coarser_tiles() {
    const BUDGET: u64 = 2 << 20;
    with_renderer(roomy().with_budget(BUDGET), |renderer| {
        let texture = renderer.textures_mut().stream_tiles(by_level(600), COLOR).unwrap();
        show(renderer, texture, Vec2::ZERO, Vec2::ONE);
        run(renderer, &camera(), [640; 2], 40);
        for _ in 0..20 {
            run(renderer, &camera(), [640; 2], 1);
            assert_eq!(renderer.statistics().resources.uploaded_bytes, 0);
        }
        let picture = renderer.render_to_image(&camera(), [640; 2]).unwrap();
        let count = |level| pixels(&picture).iter().filter(|&&it| it == level_color(level)).count();
        assert!(count(1) > 640 * 320 && count(0) + count(1) == 640 * 640);
        assert!(renderer.statistics().resources.peak_texture_bytes <= BUDGET);

        // With room for nothing but the last levels, there is still no hole.
        renderer.textures_mut().set_budget(720 << 10);
        assert_close(&settled(renderer, [640; 2]), &vec![level_color(3); 640 * 640], 0);
        renderer.textures_mut().set_budget(4 * BUDGET);
        assert_close(&settled(renderer, [640; 2]), &vec![level_color(0); 640 * 640], 0);
    });
}

#[test]
fn tiles_and_streamed_textures_share_a_full_table() {
    with_renderer(small().with_capacity(8), |renderer| {
        let tiled = renderer.textures_mut().stream_tiles(by_level(512), COLOR).unwrap();
        let streamed = renderer.textures_mut().stream(solid([64; 2], RED), COLOR).unwrap();
        let strip = Strip::of(renderer, &[tiled, streamed]);
        renderer.settle(&strip.camera(), strip.size(512)).unwrap();
        let fixed = renderer.textures_mut().add(solid([1; 2], BLUE), COLOR).unwrap();
        renderer.settle(&strip.camera(), strip.size(512)).unwrap();
        let picture = strip.render(renderer, strip.size(512));
        assert!(
            picture
                .chunks(1024)
                .all(|row| row[..512].iter().all(|it| it[1] == 200) && row[512..] == [RED; 512])
        );
        let held = renderer.statistics().resources;
        assert!(held.resident_tiles >= 5 && held.resident_tiles + held.resident_textures == 8);
        assert!(renderer.textures().slot(fixed).unwrap().is_some());
    });
}

#[test]
fn tiles_give_up_their_ids_to_new_textures() {
    let mut options = small().with_capacity(8);
    options.max_textures = 8;
    with_renderer(options, |renderer| {
        let tiled = renderer.textures_mut().stream_tiles(by_level(512), COLOR).unwrap();
        show(renderer, tiled, Vec2::ZERO, Vec2::ONE);
        settled(renderer, [512; 2]);
        assert_eq!(renderer.statistics().resources.resident_tiles, 7);
        let mut textures = renderer.textures_mut();
        textures.add(solid([1; 2], BLUE), COLOR).unwrap();
        textures.load_in_background("nowhere.png", COLOR).unwrap();
        textures.stream_tiles(by_level(8), COLOR).unwrap();
        let streamed = textures.stream(solid([4; 2], RED), COLOR).unwrap();
        for _ in 0..3 {
            textures.alias(streamed, Sampler::nearest(), Swizzle::IDENTITY).unwrap();
        }
        let refusal = textures.add(solid([1; 2], BLUE), COLOR);
        assert!(matches!(refusal, Err(Error::TooMany { .. })));
        assert_close(&settled(renderer, [512; 2]), &vec![level_color(2); 512 * 512], 0);
    });
}

/// Misbehaves in its own way for the second tile of level 0, while it is told to.
struct Faulty(fn() -> Result<TextureData, SourceError>, Arc<AtomicBool>);

impl TileSource for Faulty {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        by_level(480).info()
    }

    fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
        match (region.level, region.origin) {
            (0, [116, 116]) if self.1.load(Relaxed) => self.0(),
            _ => by_level(480).read(region),
        }
    }
}

#[test]
fn a_source_that_fails_panics_or_lies_costs_one_tile_until_it_is_mended() {
    let faults: [(fn() -> _, _); 3] = [
        (|| Err("the disk is gone".into()), "the disk is gone"),
        (|| panic!("no such valley"), "no such valley"),
        (|| Ok(solid([3, 3], RED)), "3x3"),
    ];
    with_renderer(roomy(), |renderer| {
        for (fault, cause) in faults {
            let is_broken = Arc::new(AtomicBool::new(true));
            let texture = renderer
                .textures_mut()
                .stream_tiles(Faulty(fault, is_broken.clone()), COLOR)
                .unwrap();
            let object = show(renderer, texture, Vec2::ZERO, Vec2::splat(0.5));
            let picture = settled(renderer, [240; 2]);
            let expected =
                (0..240 * 240).map(|n| level_color(u32::from(n % 240 >= 120 && n / 240 >= 120)));
            assert_close(&picture, &Vec::from_iter(expected), 1);
            let error = renderer.textures().error(texture).unwrap().to_string();
            assert!(error.contains(cause) && error.contains("[120, 120] of level 0"), "{error}");

            is_broken.store(false, Relaxed);
            renderer.textures_mut().reload(texture).unwrap();
            assert_close(&settled(renderer, [240; 2]), &vec![level_color(0); 240 * 240], 1);
            assert!(renderer.textures().error(texture).is_none());
            renderer.objects_mut().remove(object).unwrap();
        }
    });
}

#[test]
fn a_slow_source_stalls_no_frame_and_can_be_removed_in_mid_load() {
    with_renderer(roomy(), |renderer| {
        let gate = Arc::new(std::sync::RwLock::new(()));
        let waits_at = gate.clone();
        let source = Painted([512; 2], move |level, _| {
            let _open = waits_at.read();
            level_color(level)
        });
        let texture = renderer.textures_mut().stream_tiles(source, COLOR).unwrap();
        show(renderer, texture, Vec2::ZERO, Vec2::ONE);
        settled(renderer, [128; 2]);
        let shut = gate.write();
        for _ in 0..8 {
            let picture = renderer.render_to_image(&camera(), [512; 2]).unwrap();
            assert_eq!(pixel(&picture, 300, 300), level_color(2));
        }
        assert!(renderer.statistics().resources.loads > 0);
        renderer.textures_mut().remove(texture).unwrap();
        drop(shut);
        settled(renderer, [4; 2]);
        let left = renderer.statistics().resources;
        assert_eq!((left.loads, left.resident_tiles, left.textures), (0, 0, 0));
    });
}

#[test]
fn files_are_tiled_in_place_or_through_baking_beyond_the_limit_for_whole_ones() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let color = |x: u32, _| if x % 8 < 4 { RED } else { BLUE };
    TextureData::from_fn([20_000, 8], ColorSpace::Srgb, color)
        .unwrap()
        .save(path("wide.png"))
        .unwrap();
    let mut bake = BakeOptions::desktop();
    Recipe::file(path("wide.png"), bake).bake_to(path("blocks.ktx2")).unwrap();
    bake.generate_mips = false;
    Recipe::file(path("wide.png"), bake).bake_to(path("one-level.ktx2")).unwrap();

    let mut has_bc7 = false;
    for cache in [None, Some(TextureCache::new(path("cache"), 1 << 30))] {
        let mut options = roomy();
        (options.limits.max_side, options.cache) = (4096, cache);
        with_renderer(options, |renderer| {
            for name in ["wide.png", "blocks.ktx2", "one-level.ktx2"] {
                let options = COLOR.with_sampler(Sampler::nearest());
                let texture =
                    renderer.textures_mut().stream_file_tiles(path(name), options).unwrap();
                let picture = window_on(renderer, texture, vec2(0.99, 0.0), Vec2::ONE, [200, 8]);
                assert_close(&picture[..200], &Vec::from_iter((0..200).map(|x| color(x, 0))), 2);
                has_bc7 |=
                    renderer.textures().status(texture).unwrap().format == Some(Format::Bc7Srgb);
            }
        });
    }
    // The PNG file is baked, and so is the file without mips if its blocks have to be decoded.
    assert_eq!(std::fs::read_dir(path("cache")).unwrap().count(), if has_bc7 { 1 } else { 2 });
}

#[test]
fn a_texture_that_cannot_be_tiled_says_why() {
    with_renderer(roomy(), |renderer| {
        let mut textures = renderer.textures_mut();
        let cases = [
            (textures.stream_tiles(by_level(MAX_TILED_SIDE + 1), COLOR), "262144"),
            (textures.stream_file_tiles("nowhere.png", COLOR), "nowhere.png"),
        ];
        for (texture, cause) in cases {
            let texture = texture.unwrap();
            window_on(renderer, texture, Vec2::ZERO, Vec2::ONE, [4, 4]);
            assert!(renderer.textures().error(texture).unwrap().to_string().contains(cause));
        }
    });
}

#[test]
fn the_quality_setting_leaves_out_the_finest_tiles() {
    let mut options = roomy();
    options.skipped_levels = 1;
    with_renderer(options, |renderer| {
        for (options, level) in [(COLOR, 1), (COLOR.full_size(), 0)] {
            let texture = renderer.textures_mut().stream_tiles(by_level(1024), options).unwrap();
            assert_eq!(
                window_on(renderer, texture, Vec2::ZERO, Vec2::splat(0.01), [16; 2])[0],
                level_color(level)
            );
        }
    });
}
