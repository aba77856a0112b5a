//! Textures that load by themselves.

use std::time::{Duration, Instant};

use bindless_testkit::*;
use bindless_wgpu_table::*;

use crate::instance::with_instance;
use crate::rig::*;

const COLOR: TextureOptions = TextureOptions::color();

fn events(rig: &mut Rig) -> Vec<(TextureHandle, TextureEventKind)> {
    rig.table.drain_events().map(|event| (event.texture, event.kind)).collect()
}

#[test]
fn files_and_bytes_stream_to_the_level_that_is_seen_through_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let [path, cache] = ["red.png", "cache"].map(|name| folder.path().join(name));
    solid([256, 256], RED).save(&path).unwrap();
    with_rig(TableOptions::default().with_cache(TextureCache::new(&cache, 1 << 20)), |mut rig| {
        let options = COLOR.with_compression(Compression::Fast);
        let [near, far, unseen] = [(); 3].map(|()| rig.table.stream_file(&path, options).unwrap());
        let bytes = EncodedImage::bytes(std::fs::read(&path).unwrap());
        let encoded = rig.table.stream_encoded(bytes, COLOR).unwrap();
        let absent = rig.table.stream_file(folder.path().join("absent.png"), COLOR).unwrap();
        let checkpoint = rig.table.checkpoint();
        let small = [far, encoded, absent].into_iter().zip([0, 8, 16]);
        let mut quads =
            Vec::from_iter(small.map(|(texture, x)| Quad::new(texture, [x, 64], [8, 8])));
        quads.push(Quad::new(near, [0, 0], [64, 64]));

        let pixels = rig.settle(&quads, [64, 72]);
        assert_close(&[0, 4096, 4104].map(|at| pixels[at]), &[RED; 3], 4);
        assert!(rig.table.is_loaded_since(checkpoint));
        let [near_status, far_status] = [near, far].map(|it| rig.table.status(it).unwrap());
        assert!(
            (1..=2).contains(&near_status.first_level) && (4..=5).contains(&far_status.first_level)
        );
        assert!(near_status.format.unwrap().is_compressed());
        assert_eq!(rig.table.status(unseen).unwrap().state, TextureState::Absent);
        assert!(rig.table.error(absent).unwrap().to_string().contains("absent.png"));
        let events = events(&mut rig);
        assert!(
            events.contains(&(near, TextureEventKind::Loaded))
                && events.contains(&(absent, TextureEventKind::Failed))
        );
        assert!(std::fs::read_dir(&cache).unwrap().count() > 0);
    });
}

#[test]
fn a_background_load_shows_its_placeholder_and_follows_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("watched.png");
    solid([128, 128], RED).save(&path).unwrap();
    let mut options = TableOptions::default();
    options.upload_bytes_per_frame = 20_000;
    with_rig(options, |mut rig| {
        let texture =
            rig.table.load_in_background(&path, COLOR.with_placeholder(BLUE).watched()).unwrap();
        rig.table.wait_for_loads();
        let frames = [(); 6].map(|()| rig.colors(&[texture])[0]);
        assert_eq!(frames, [BLUE, BLUE, BLUE, BLUE, RED, RED]);
        assert_eq!(events(&mut rig), [(texture, TextureEventKind::Loaded)]);

        solid([5, 9], GREEN).save(&path).unwrap();
        let deadline = Instant::now() + Duration::from_secs(60);
        while rig.colors(&[texture]) != [GREEN] {
            assert!(Instant::now() < deadline, "the file was not reloaded");
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(events(&mut rig).contains(&(texture, TextureEventKind::Reloaded)));
    });
}

#[test]
fn a_flight_keeps_the_budget_and_nothing_goes_blank() {
    const BUDGET: u64 = 3 << 20;
    with_rig(TableOptions::default().with_budget(BUDGET), |mut rig| {
        rig.shade_with("bindless_sample_and_report(id, uv, -4.0, pixel)");
        let sizes = [[128, 128], [256, 256], [200, 120]];
        let stream = |number: u32| {
            rig.table.stream(solid(sizes[number as usize % 3], numbered(number)), COLOR).unwrap()
        };
        let textures = Vec::from_iter((0..160).map(stream));
        let mut has_shown = [false; 160];
        for first in 0..=140 {
            // The textures shrink as they pass, so top mips are dropped too.
            let quad =
                |(cell, &texture): (u32, _)| Quad::new(texture, [16 * cell, 0], [4 + cell / 2; 2]);
            let pixels =
                rig.draw(&Vec::from_iter((0..20).zip(&textures[first..]).map(quad)), [320, 16]);
            for (number, cell) in (first..).zip(pixels[..320].iter().step_by(16)) {
                let is_right =
                    cell.iter().zip(numbered(number as u32)).all(|(a, b)| a.abs_diff(b) <= 1);
                assert!(is_right || !has_shown[number], "texture {number} went blank");
                has_shown[number] |= is_right;
            }
            rig.table.wait_for_loads();
        }
        assert!(has_shown[20..140].iter().all(|&it| it));
        let peak = rig.table.statistics().peak_held_texture_bytes;
        assert!((BUDGET / 2..BUDGET * 115 / 100).contains(&peak), "{peak}");
    });
}

#[test]
fn padded_textures_keep_the_budget_and_come_to_rest() {
    const BUDGET: u64 = 8 << 20;
    with_rig(TableOptions::default().with_budget(BUDGET), |mut rig| {
        rig.shade_with("bindless_sample_and_report(id, uv, -8.0, pixel)");
        // These use up the classes of exact size.
        for width in 1..=128 {
            rig.table.add(solid([width, 1], RED), COLOR).unwrap();
        }
        let quads = Vec::from_iter((0..200).map(|number| {
            let source = solid([129 + number % 20, 129 + number / 20], numbered(number));
            Quad::new(rig.table.stream(source, COLOR).unwrap(), [4 * number, 0], [4, 4])
        }));
        let pixels = rig.settle(&quads, [800, 4]);
        let shown = Vec::from_iter(pixels[..800].iter().copied().step_by(4));
        assert_close(&shown, &Vec::from_iter((0..200).map(numbered)), 1);
        for _ in 0..60 {
            rig.draw(&quads, [800, 4]);
            assert_eq!(rig.table.statistics().loads, 0);
        }
        let peak = rig.table.statistics().peak_held_texture_bytes;
        assert!((BUDGET / 2..BUDGET * 115 / 100).contains(&peak), "{peak}");
    });
}

/// Streams 48 textures of six sizes, whose quads ask for three different levels.
fn mixed_sizes(rig: &mut Rig) -> (Vec<TextureHandle>, Vec<Quad>) {
    let sizes = [[256, 256], [512, 512], [500, 300], [150, 150], [1024, 128], [388, 166]];
    rig.shade_with("bindless_sample_and_report(id, uv, -4.0, pixel)");
    let stream = |number: u32| {
        let data = solid(sizes[number as usize % 6], numbered(number));
        let texture = rig.table.stream(data, COLOR).unwrap();
        (texture, Quad::new(texture, [16 * number, 0], [4 << (number / 6 % 3); 2]))
    };
    (0..48).map(stream).unzip()
}

/// Runs `test` with plenty of slabs, and with so few that images get much padding.
fn with_many_and_few_slabs(test: impl Fn(Rig)) {
    with_rig(TableOptions::default(), &test);
    with_instance(|instance| test(Rig::on(open(&instance, few_slabs), TableOptions::default())));
}

#[test]
fn a_still_view_of_mixed_sizes_comes_to_rest_within_any_budget() {
    with_many_and_few_slabs(|mut rig| {
        let (_, quads) = mixed_sizes(&mut rig);
        for kibibytes in [100, 150, 220, 290, 410, 600, 900, 1400, 2200, 3600, 1800, 700, 250] {
            rig.table.set_budget(kibibytes << 10);
            let checkpoint = rig.table.checkpoint();
            rig.settle(&quads, [768, 16]);
            for _ in 0..30 {
                rig.draw(&quads, [768, 16]);
                let now = rig.table.statistics();
                assert_eq!((now.loads, now.uploaded_bytes), (0, 0), "{now:?}");
                assert!(now.held_texture_bytes <= now.budget_bytes, "{now:?}");
            }
            assert!(rig.table.is_loaded_since(checkpoint));
        }
    });
}

#[test]
fn a_sharp_cut_of_the_budget_only_blurs() {
    with_many_and_few_slabs(|mut rig| {
        let (textures, quads) = mixed_sizes(&mut rig);
        for divisor in [10, 100, 500] {
            rig.table.set_budget(32 << 20);
            rig.settle(&quads, [768, 16]);
            rig.table.set_budget((32 << 20) / divisor);
            for frame in 0..30 {
                rig.draw(&quads, [768, 16]);
                let has_image = |&texture| rig.table.status(texture).unwrap().size.is_some();
                assert!(textures.iter().all(has_image), "frame {frame} after a cut to 1/{divisor}");
            }
            let now = rig.table.statistics();
            assert!(now.held_texture_bytes <= now.budget_bytes, "{now:?}");
        }
    });
}

#[test]
fn a_video_reuses_its_layers_while_the_budget_has_room() {
    with_rig(TableOptions::default().with_budget(8 << 20), |mut rig| {
        let video = rig.table.add(solid([512; 2], RED), COLOR).unwrap();
        let groups = Vec::from_iter((0..8).map(|frame| {
            rig.table.replace(video, solid([512; 2], numbered(frame)), COLOR).unwrap();
            rig.table.prepare().unwrap()
        }));
        assert!(groups[2..].iter().all(|group| *group == groups[2]));
    });
}

#[test]
fn streaming_comes_to_rest_beside_a_video_whose_old_slabs_are_in_flight() {
    with_rig(TableOptions::default().with_budget(6 << 20), |mut rig| {
        let video = rig.table.add(solid([512; 2], RED), COLOR).unwrap();
        let stream = |number| rig.table.stream(solid([256; 2], numbered(number)), COLOR).unwrap();
        let textures = Vec::from_iter((0..6).map(stream));
        let deadline = Instant::now() + Duration::from_secs(60);
        for frame in 0.. {
            // Nothing polls the device, so the last frame is still in flight when the policy runs.
            rig.table.replace(video, solid([512; 2], RED), COLOR).unwrap();
            rig.table.prepare().unwrap();
            if frame == 10 {
                textures.iter().for_each(|&it| rig.table.set_pinned(it, true).unwrap());
            }
            rig.table.wait_for_loads();
            if frame > 20 && rig.table.statistics().loads == 0 {
                break;
            }
            assert!(Instant::now() < deadline, "{:?}", rig.table.statistics());
        }
        assert!(textures.iter().all(|&it| rig.table.status(it).unwrap().size.is_some()));
    });
}

#[test]
fn compressed_mips_are_dropped_to_sizes_that_are_no_whole_blocks() {
    with_rig(TableOptions::default(), |mut rig| {
        let size = Size::new(1000, 1000);
        let blocks = |level| Format::Bc1RgbSrgb.level_bytes(size.level(level)) as usize / 8;
        let green = [0xe0, 0x07, 0, 0, 0, 0, 0, 0].repeat((0..10).map(blocks).sum());
        let data = TextureData::new(Format::Bc1RgbSrgb, size, 10, green).unwrap();
        let texture = rig.table.stream(data, COLOR).unwrap();
        rig.table.set_pinned(texture, true).unwrap();
        let quads = [Quad::new(texture, [0, 0], [8, 8])];
        let mut levels = Vec::new();
        for budget in [2 << 20, 300 << 10, 80 << 10, 20 << 10] {
            rig.table.set_budget(budget);
            assert_eq!(rig.settle(&quads, [8, 8]), [GREEN; 64]);
            assert!(rig.table.statistics().held_texture_bytes <= budget);
            levels.push(rig.table.status(texture).unwrap().first_level);
        }
        assert_eq!(levels, [0, 1, 2, 3]);
    });
}

#[test]
fn a_prefetch_and_a_compute_pass_load_what_no_pixel_shows() {
    with_rig(TableOptions::default(), |mut rig| {
        let [hinted, reported] =
            [RED, GREEN].map(|it| rig.table.stream(solid([64, 64], it), COLOR).unwrap());
        let prefetch = rig.table.prefetch(hinted, 2, 100).unwrap();
        let id = reported.id().to_bits();
        let source = format!(
            "@compute @workgroup_size(1) fn main() {{ bindless_report_grad({id}u, vec2(0.04, 0.0), vec2(0.0, 0.04)); }}"
        );
        let (module, layout) = &module_and_layout(&rig.device, &rig.table, &source);
        let pipeline = rig.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(layout),
            module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        for _ in 0..12 {
            let group = rig.table.prepare().unwrap();
            let mut encoder = rig.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(1, 1, 1);
            drop(pass);
            rig.queue.submit([encoder.finish()]);
            rig.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            rig.table.wait_for_loads();
        }
        assert_eq!(rig.table.prefetch_state(prefetch), PrefetchState::Ready);
        assert_eq!([hinted, reported].map(|it| rig.table.status(it).unwrap().first_level), [2, 1]);
        assert_eq!(rig.colors(&[hinted, reported]), [RED, GREEN]);
    });
}

#[test]
fn a_virtual_texture_shows_the_tiles_in_view_while_its_slabs_are_compacted() {
    const SIDE: u32 = 100_000;
    let paint = |level, [x, y]: [u32; 2]| {
        if level == 0 { numbered(x / 16 % 32 + 32 * (y / 16 % 32)) } else { BLACK }
    };
    with_rig(TableOptions::default().with_budget(8 << 20), |mut rig| {
        let options = COLOR.with_sampler(Sampler::nearest());
        let texture = rig.table.stream_tiles(Painted([SIDE; 2], paint), options).unwrap();
        for (left, budget) in [(0, 8 << 20), (2048, 8 << 20), (4096, 3 << 20), (4096, 2 << 20)] {
            rig.table.set_budget(budget);
            let uvs = [left, 1024, left + 128, 1152].map(|texel| texel as f32 / SIDE as f32);
            let pixels =
                rig.settle(&[Quad { uvs, ..Quad::new(texture, [0, 0], [128, 128]) }], [128, 128]);
            let expected = Vec::from_iter(
                (0..128 * 128).map(|at| paint(0, [left + at % 128, 1024 + at / 128])),
            );
            assert_close(&pixels, &expected, 1);
            assert!(rig.table.statistics().held_texture_bytes <= budget);
        }
        assert!(rig.table.statistics().resident_tiles >= 4);
    });
}
