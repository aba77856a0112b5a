//! Tiled textures whose sources change.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};
use std::sync::{Arc, RwLock};

use bindless_renderer::glam::{Vec2, vec2};
use bindless_renderer::*;
use bindless_testkit::*;

use crate::streaming::run;
use crate::tiles::{COLOR, camera, level_color, roomy, settled, show, window_on};

#[test]
fn a_changed_region_is_read_again_with_its_neighbours_borders_and_no_more() {
    with_renderer(roomy(), |renderer| {
        let (is_painted, texels) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicU32::new(0)));
        let source = Painted([960; 2], {
            let (is_painted, texels) = (is_painted.clone(), texels.clone());
            move |level, [x, y]: [u32; 2]| {
                texels.fetch_add(u32::from(level == 0), Relaxed);
                let is_inside =
                    (120..140).contains(&(x << level)) && (150..170).contains(&(y << level));
                if is_inside && is_painted.load(Relaxed) { RED } else { BLUE }
            }
        });
        let texture = renderer.textures_mut().stream_tiles(source, COLOR).unwrap();
        // Half a texel off, so that each pixel is a blend of two columns.
        let from = vec2(0.5, 0.0) / 960.0;
        show(renderer, texture, from, from + 0.5);
        settled(renderer, [480; 2]);

        is_painted.store(true, Relaxed);
        texels.store(0, Relaxed);
        renderer.textures_mut().mark_changed(texture, [120, 150], [20, 20]).unwrap();
        let picture = settled(renderer, [480; 2]);
        assert_close(&picture[160 * 480 + 118..][..3], &[BLUE, [188, 0, 188, 255], RED], 3);
        assert_eq!(texels.load(Relaxed), 2 * 128 * 128);
        assert_eq!(settled(renderer, [120; 2])[40 * 120 + 32][2] / 128, 0);

        let plain = renderer.textures_mut().add(solid([1, 1], RED), COLOR).unwrap();
        assert!(renderer.textures_mut().mark_changed(plain, [0, 0], [1, 1]).is_err());
    });
}

#[test]
fn a_texture_that_is_painted_in_every_frame_keeps_up() {
    with_renderer(roomy(), |renderer| {
        let red = Arc::new(AtomicU8::new(0));
        let paint = red.clone();
        let source = Painted([256; 2], move |level, _| [paint.load(Relaxed), level as u8, 0, 255]);
        let texture = renderer.textures_mut().stream_tiles(source, COLOR).unwrap();
        show(renderer, texture, Vec2::ZERO, Vec2::ONE);
        // The first size shows the tail, and the second tiles.
        for (side, level) in [(128, 1), (256, 0)] {
            for _ in 0..24 {
                red.fetch_add(1, Relaxed);
                renderer.textures_mut().mark_changed(texture, [0, 0], [256, 256]).unwrap();
                run(renderer, &camera(), [side; 2], 1);
            }
            let shown = pixel(&renderer.render_to_image(&camera(), [side; 2]).unwrap(), 60, 60);
            assert!(red.load(Relaxed) - shown[0] <= 4 && shown[1] == level, "{shown:?}");
        }
    });
}

/// Like a file that is baked: a new edition can be read only once `info` has returned.
#[derive(Default)]
struct Baked {
    on_disk: RwLock<u8>,
    opened: AtomicU8,
}

impl TileSource for Baked {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        self.opened.store(*self.on_disk.read().unwrap(), Relaxed);
        Ok(SourceInfo::new([512; 2], Format::Rgba8Srgb))
    }

    fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
        let [red, green, ..] = level_color(region.level);
        Ok(solid(region.size, [red, green, self.opened.load(Relaxed), 255]))
    }
}

/// Reloads a settled texture, and runs `meanwhile` while its source bakes an edition that is all blue.
fn reload_slowly(meanwhile: impl FnOnce(&mut Renderer)) {
    let mut options = roomy();
    options.jobs = Some(Arc::new(|job: Box<dyn FnOnce() + Send>| _ = std::thread::spawn(job)));
    with_renderer(options, |renderer| {
        let source = Arc::new(Baked::default());
        let texture = renderer.textures_mut().stream_tiles(source.clone(), COLOR).unwrap();
        show(renderer, texture, Vec2::ZERO, Vec2::ONE);
        settled(renderer, [256; 2]);

        let mut baking = source.on_disk.write().unwrap();
        *baking = 255;
        renderer.textures_mut().reload(texture).unwrap();
        meanwhile(renderer);
        drop(baking);
        assert!(settled(renderer, [512; 2]).iter().all(|pixel| pixel[2] == 255));
    });
}

/// Draws until nothing but the baking is under way.
fn picture_while_baking(renderer: &mut Renderer) -> Vec<Pixel> {
    let mut quiet_frames = 0;
    loop {
        let picture = renderer.render_to_image(&camera(), [512; 2]).unwrap();
        quiet_frames += u32::from(renderer.statistics().resources.loads == 1);
        if quiet_frames == 8 {
            return pixels(&picture).to_vec();
        }
    }
}

#[test]
fn no_tile_stays_old_for_having_been_read_while_its_source_was_baked() {
    reload_slowly(|renderer| {
        assert!(picture_while_baking(renderer).iter().all(|pixel| pixel[2] == 0));
    });
}

#[test]
fn a_budget_that_falls_during_a_reload_spares_the_tail() {
    reload_slowly(|renderer| {
        renderer.textures_mut().set_budget(780 << 10);
        assert_close(&picture_while_baking(renderer), &vec![level_color(2); 512 * 512], 0);
    });
}

#[test]
fn an_alias_follows_its_file_to_another_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.png");
    solid([600, 8], RED).save(&path).unwrap();
    with_renderer(roomy(), |renderer| {
        let mut textures = renderer.textures_mut();
        let texture = textures.stream_file_tiles(&path, COLOR).unwrap();
        let alias = textures.alias(texture, Sampler::nearest(), Swizzle::IDENTITY).unwrap();
        for (size, color) in [([600, 8], RED), ([300, 8], BLUE)] {
            solid(size, color).save(&path).unwrap();
            renderer.textures_mut().reload(texture).unwrap();
            let picture = window_on(renderer, alias, Vec2::ZERO, Vec2::ONE, [600, 8]);
            assert_close(&picture, &[color; 600 * 8], 0);
            assert!(renderer.textures().error(alias).is_none());
        }
    });
}
