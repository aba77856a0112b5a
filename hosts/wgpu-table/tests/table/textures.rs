//! Adding, changing and removing textures.

use bindless_testkit::*;
use bindless_wgpu_table::*;

use crate::instance::with_instance;
use crate::rig::*;

const COLOR: TextureOptions = TextureOptions::color();

#[test]
fn an_id_outlasts_replacement_and_samples_missing_once_it_is_stale() {
    with_rig(TableOptions::default(), |mut rig| {
        let first = rig.table.add(solid([8, 8], RED), COLOR).unwrap();
        let second = rig.table.add_pixels([1, 1], GREEN, COLOR).unwrap();
        let alias = rig.table.alias(first, Sampler::nearest(), RED_AS_GREY).unwrap();
        assert_eq!(rig.table.status(first).unwrap().state, TextureState::Loading);
        let all = [first, second, alias, TextureHandle::WHITE, TextureHandle::MISSING];
        assert_close(&rig.colors(&all), &[RED, GREEN, WHITE, WHITE, MISSING], 1);
        assert_eq!(rig.table.status(first).unwrap().state, TextureState::Ready);

        rig.table.replace(first, solid([33, 7], BLUE), COLOR).unwrap();
        rig.table.remove(second).unwrap();
        let successor = rig.table.add(solid([1, 1], BLACK), COLOR).unwrap();
        assert_close(
            &rig.colors(&[first, second, alias, successor]),
            &[BLUE, MISSING, WHITE, BLACK],
            1,
        );
        assert!(matches!(rig.table.remove(second), Err(Error::StaleHandle(_))));
        assert!(matches!(rig.table.remove(TextureHandle::WHITE), Err(Error::BuiltIn(_))));

        let garbage = Vec::from_iter((1..200_u32).map(|it| it.wrapping_mul(0x9e37_79b1)).chain([
            5,
            1023,
            1024,
            u32::MAX,
        ]));
        assert_close(&rig.colors_of_ids(&garbage), &[MISSING].repeat(garbage.len()), 1);
    });
}

#[test]
fn an_update_changes_its_region_and_the_mips_under_it() {
    with_instance(|instance| {
        let mut rig = Rig::on(open(&instance, few_slabs), TableOptions::default());
        rig.shade_with("bindless_fetch(id, vec2u(uv), u32(pixel.y))");
        // The later sizes are padded.
        for side in [32, 64, 40, 56, 72] {
            let texture = rig.table.add(solid([side; 2], RED), COLOR).unwrap();
            let alias = rig.table.alias(texture, Sampler::nearest(), Swizzle::IDENTITY).unwrap();
            rig.colors(&[texture]);
            rig.table.update(texture, [8, 16], solid([8, 8], GREEN)).unwrap();
            let probes = (0..4).flat_map(|level| {
                let texels = [[8, 16], [15, 23], [7, 16], [16, 24]]
                    .map(|texel| texel.map(|it| (it >> level) as f32 + 0.5));
                (0..).zip(texels).map(move |(x, [u, v])| Quad {
                    uvs: [u, v, u, v],
                    ..Quad::new(alias, [x, level], [1, 1])
                })
            });
            assert_close(
                &rig.draw(&Vec::from_iter(probes), [4, 4]),
                &[GREEN, GREEN, RED, RED].repeat(4),
                1,
            );
            let outside = rig.table.update(texture, [side - 4, 0], solid([8, 8], GREEN));
            assert!(matches!(outside, Err(Error::BadRegion { .. })));
        }
    });
}

#[test]
fn covered_updates_are_dropped_and_scattered_ones_all_reach_the_mips() {
    with_rig(TableOptions::default(), |mut rig| {
        let video = rig.table.add(solid([64, 64], RED), COLOR).unwrap();
        rig.colors(&[video]);
        let checkpoint = rig.table.checkpoint();
        for frame in 0..60 {
            rig.table.update(video, [0, 0], solid([64, 64], numbered(frame))).unwrap();
        }
        assert_eq!(rig.table.statistics().waiting_bytes, 64 * 64 * 4);
        assert!(rig.table.is_loaded_since(checkpoint));

        rig.table.update(video, [0, 0], solid([16, 16], GREEN)).unwrap();
        rig.table.update(video, [48, 48], solid([16, 16], BLUE)).unwrap();
        rig.table.update_level(video, 4, [1, 1], solid([1, 1], WHITE)).unwrap();
        rig.shade_with("bindless_fetch(id, vec2u(u32(pixel.x)), 4u)");
        assert_close(&rig.colors(&[video; 4]), &[GREEN, WHITE, numbered(59), BLUE], 1);

        // The texel that was written by `update_level` lies between these two.
        rig.table.update(video, [0, 0], solid([16, 16], BLUE)).unwrap();
        rig.table.update(video, [48, 48], solid([16, 16], GREEN)).unwrap();
        assert_close(&rig.colors(&[video; 4]), &[BLUE, WHITE, numbered(59), GREEN], 1);
    });
}

#[test]
fn a_level_uploads_in_batches_that_leave_the_open_frame_alone() {
    with_rig(TableOptions::default(), |mut rig| {
        let options = COLOR.with_mips(Mips::None);
        let old = rig.table.add(solid([1024; 2], RED), options).unwrap();
        let group = rig.table.prepare().unwrap();
        let frame = rig.record(&group, &[Quad::new(old, [0, 0], [1, 1])], [1, 1]);

        rig.table.remove(old).unwrap();
        let textures = Vec::from_iter((0..24).map(|number| {
            assert!(rig.table.statistics().waiting_bytes <= 40 << 20);
            rig.table.add(solid([1024; 2], numbered(number)), options).unwrap()
        }));
        assert_eq!(rig.finish(frame), [RED]);
        assert_close(&rig.colors(&textures), &Vec::from_iter((0..24).map(numbered)), 1);
    });
}

#[test]
fn textures_that_all_differ_in_size_outnumber_the_slabs() {
    with_rig(TableOptions::default(), |mut rig| {
        let options = COLOR.with_mips(Mips::None);
        let add = |number| {
            rig.table
                .add(solid([1 + number % 50, 1 + number / 50], numbered(number)), options)
                .unwrap()
        };
        let textures = Vec::from_iter((0..2500).map(add));
        assert_close(&rig.colors(&textures), &Vec::from_iter((0..2500).map(numbered)), 1);
        assert!(rig.table.statistics().slabs < 400);
    });
}

#[test]
fn compaction_returns_the_memory_of_removed_textures_and_keeps_the_rest() {
    with_rig(TableOptions::default(), |mut rig| {
        let add = |number| rig.table.add(solid([16, 16], numbered(number)), COLOR).unwrap();
        let textures = Vec::from_iter((0..600).map(add));
        let kept = Vec::from_iter(textures.iter().copied().step_by(20));
        let aliases = Vec::from_iter(
            kept.iter()
                .map(|&it| rig.table.alias(it, Sampler::nearest(), Swizzle::IDENTITY).unwrap()),
        );
        rig.colors(&textures);
        let full = rig.table.statistics().held_texture_bytes;

        textures
            .iter()
            .filter(|it| !kept.contains(it))
            .for_each(|&it| rig.table.remove(it).unwrap());
        let expected = Vec::from_iter((0..600).step_by(20).map(numbered));
        for shown in [&kept, &aliases, &kept] {
            assert_close(&rig.colors(shown), &expected, 1);
        }
        assert!(rig.table.statistics().held_texture_bytes < full / 3);
    });
}

#[test]
fn compressed_and_grey_textures_of_any_size_keep_their_format() {
    with_rig(TableOptions::default(), |mut rig| {
        for size in [[64, 64], [30, 10], [1, 1]] {
            let compressed = COLOR.with_compression(Compression::Fast);
            let textures = [RED, GREY, [0, 0, 255, 0]]
                .map(|it| rig.table.add(solid(size, it), compressed).unwrap());
            assert!(
                size == [1, 1]
                    || rig.table.status(textures[0]).unwrap().format.unwrap().is_compressed()
            );
            let colors = rig.colors(&textures);
            assert_close(&colors[..2], &[RED, GREY], 4);
            assert!(colors[2][3] < 4);
        }
        // Index 3 of this block is transparent black in BC1 with alpha.
        let opaque = TextureData::new(
            Format::Bc1RgbSrgb,
            [4, 4],
            1,
            vec![0, 0, 255, 255, 255, 255, 255, 255],
        );
        let opaque = rig.table.add(opaque.unwrap(), COLOR).unwrap();
        assert_eq!(rig.colors(&[opaque]), [BLACK]);
    });
}

#[test]
fn other_shapes_and_comparisons_are_refused_by_name() {
    with_rig(TableOptions::default(), |mut rig| {
        let shapes = [
            (Shape::Cube, "cube"),
            (Shape::Array { layers: 6 }, "array"),
            (Shape::Volume { depth: 6 }, "volume"),
        ];
        for (shape, name) in shapes {
            let data =
                TextureData::new_shaped(Format::Rgba8Srgb, [1, 1], shape, 1, vec![0; 24]).unwrap();
            let message = rig.table.add(data, COLOR).unwrap_err().to_string();
            assert!(message.to_lowercase().contains(name), "{message}");
        }
        let compares = COLOR.with_sampler(Sampler::linear().with_comparison(Comparison::Less));
        assert!(
            rig.table
                .add(solid([1, 1], RED), compares)
                .unwrap_err()
                .to_string()
                .contains("comparison")
        );
        let depth = TextureData::new(Format::D16Unorm, [1, 1], 1, vec![0; 2]).unwrap();
        assert!(rig.table.add(depth, COLOR).unwrap_err().to_string().contains("D16Unorm"));
        assert!(rig.table.is_empty());
    });
}
