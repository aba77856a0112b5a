use bindless_assets::ColorSpace::{self, Linear, Srgb};
use bindless_assets::{Channel, Format, MipOptions, Size, Swizzle, TextureData};
use glam::{Vec3, Vec4};

use crate::{assert_near, assert_solid_levels, noise, texels};

fn options(change: impl FnOnce(&mut MipOptions)) -> MipOptions {
    let mut options = MipOptions::default();
    change(&mut options);
    options
}

fn chain(size: [u32; 2], space: ColorSpace, texel: impl FnMut(u32, u32) -> [u8; 4]) -> TextureData {
    TextureData::from_fn(size, space, texel).unwrap().generate_mips(&MipOptions::default()).unwrap()
}

#[test]
fn a_solid_colour_stays_itself_at_any_size() {
    for (size, levels) in [([256, 1553], 11), ([1, 1024], 11), ([5, 3], 3), ([1, 1], 1)] {
        for (space, color) in
            [(Srgb, [200, 1, 77, 255]), (Srgb, [3, 254, 9, 1]), (Linear, [7, 8, 9, 0])]
        {
            let data = chain(size, space, |_, _| color);
            assert_eq!(data.levels(), levels);
            assert_solid_levels(&data, 0.0, |_| color);
        }
    }
    for grey in 0..=255 {
        assert_solid_levels(&chain([6, 6], Srgb, |_, _| [grey; 4]), 0.0, |_| [grey; 4]);
    }
}

#[test]
fn colour_is_averaged_in_linear_light_and_data_as_it_is() {
    for (space, grey) in [(Srgb, 188), (Linear, 128)] {
        let data = chain([2, 2], space, |x, y| if x == y { [255; 4] } else { [0, 0, 0, 255] });
        assert_eq!(texels(&data, 1), [[grey, grey, grey, 255]]);
    }
}

#[test]
fn invisible_colour_does_not_bleed() {
    for size in [[2, 2], [2, 1]] {
        let texel = |x, _| {
            if x == 0 { [255, 0, 0, 255] } else { [0, 255, 0, 0] }
        };
        assert_eq!(texels(&chain(size, Srgb, texel), 1), [[255, 0, 0, 128]]);

        let unweighted = options(|it| it.weight_by_alpha = false);
        let data = TextureData::from_fn(size, Linear, texel).unwrap().generate_mips(&unweighted);
        assert_eq!(texels(&data.unwrap(), 1), [[128, 128, 0, 128]]);
    }
}

#[test]
fn transparent_areas_keep_their_plain_average() {
    for size in [[2, 2], [2, 1]] {
        let data = chain(size, Linear, |x, _| [100 * x as u8, 40, 0, 0]);
        assert_eq!(texels(&data, 1), [[50, 40, 0, 0]]);
    }
}

#[test]
fn alpha_is_found_through_the_swizzle() {
    let swizzle = Swizzle([Channel::R, Channel::R, Channel::R, Channel::G]);
    let data = TextureData::new(Format::Rg8Unorm, [2, 2], 1, [200, 255, 0, 0].repeat(2)).unwrap();
    let chain = data.with_encoding(swizzle.into()).generate_mips(&MipOptions::default()).unwrap();
    assert_eq!(chain.level(1).unwrap(), [200, 128]);
}

#[test]
fn every_texel_of_an_odd_side_counts_the_same() {
    for lit in 0..35 {
        let floats = (0..35).flat_map(|n| f32::to_le_bytes(if n == lit { 35.0 } else { 0.0 }));
        let data = TextureData::new(Format::R32Float, [7, 5], 1, floats.collect()).unwrap();
        let mean = data.generate_mips(&MipOptions::default()).unwrap().to_rgba_f32(2).unwrap();
        assert_near(&mean, &[[1.0, 0.0, 0.0, 1.0]], 1e-5);
    }
}

/// The sizes are large enough for threads, and reach both the integer and the float filter.
#[test]
fn large_levels_match_a_plain_reference() {
    for ([width, height], space) in [([640, 480], Srgb), ([640, 480], Linear), ([641, 479], Srgb)] {
        let data = TextureData::rgba8([width, height], space, noise((width * height * 4) as usize));
        let data = data.unwrap().generate_mips(&MipOptions::default()).unwrap();
        let (top, half) = (data.to_rgba_f32(0).unwrap(), data.size().level(1));
        let covered = |n: u32, side: u32| {
            let step = f64::from(side) / f64::from(side / 2);
            let (start, end) = (f64::from(n) * step, f64::from(n + 1) * step);
            let share = move |at: u32| (end.min(f64::from(at + 1)) - start.max(at.into())) / step;
            (2 * n..side.min(2 * n + 3)).map(move |at| (at, share(at) as f32))
        };
        let reference = |n: u32| {
            let mut sum = Vec4::ZERO;
            for (y, down) in covered(n / half.width, height) {
                for (x, across) in covered(n % half.width, width) {
                    let texel = Vec4::from(top[(y * width + x) as usize]);
                    sum += texel.with_w(1.0) * texel.w * down * across;
                }
            }
            (sum / sum.w).with_w(sum.w).to_array()
        };
        let expected: Vec<_> = (0..half.width * half.height).map(reference).collect();
        assert_near(&data.to_rgba_f32(1).unwrap(), &expected, 0.005);
    }
}

#[test]
fn foliage_keeps_its_coverage() {
    let speckle = noise(256 * 256);
    let patterns: [&dyn Fn(u32, u32) -> bool; 3] =
        [&|x, _| x % 4 == 0, &|x, y| speckle[(y * 256 + x) as usize] < 70, &|x, y| {
            (x as f32 * 0.7 + (y as f32 * 0.1).sin() * 4.0).sin() * (y as f32 * 0.13).sin() > 0.3
        }];
    for (is_leaf, cutoff) in
        patterns.into_iter().flat_map(|it| [0.1, 0.5, 0.9].map(|cutoff| (it, cutoff)))
    {
        let data = TextureData::from_fn([256, 256], Srgb, |x, y| {
            [0, 160, 0, 255 * u8::from(is_leaf(x, y))]
        });
        let data =
            data.unwrap().generate_mips(&options(|it| it.alpha_cutoff = Some(cutoff))).unwrap();
        let coverage = |level| {
            let samples = data.to_rgba_f32(level).unwrap();
            samples.iter().filter(|sample| sample[3] >= cutoff).count() as f32
                / samples.len() as f32
        };
        for level in 1..=4 {
            assert!((coverage(level) - coverage(0)).abs() < 0.01, "level {level} at {cutoff}");
        }
    }
}

#[test]
fn normals_stay_unit_length() {
    let options = options(|it| it.normal_map = true);
    let tilted = |x, _| {
        if x == 0 { [230, 128, 204, 255] } else { [128, 230, 204, 0] }
    };
    let expected = Vec3::new(0.8, 0.8, 1.2).normalize() * 0.5 + 0.5;

    let data =
        TextureData::from_fn([2, 2], Linear, tilted).unwrap().generate_mips(&options).unwrap();
    assert_near(&data.to_rgba_f32(1).unwrap(), &[expected.extend(0.5).to_array()], 0.01);

    let data = TextureData::new(Format::Rg8Unorm, [2, 1], 1, vec![230, 128, 128, 230]).unwrap();
    let implied = data.generate_mips(&options).unwrap().to_rgba_f32(1).unwrap();
    assert_near(&implied, &[[expected.x, expected.y, 0.0, 1.0]], 0.01);
}

#[test]
fn compressed_data_is_decoded_for_its_mips() {
    let red = [0xff, 0xff, 0, 0, 0, 0, 0, 0, 0, 0xf8, 0, 0, 0, 0, 0, 0];
    let data = TextureData::new(Format::Bc3Srgb, [8, 4], 1, red.repeat(2)).unwrap();
    assert!(!data.blit_matches(&MipOptions::default()));
    let data = data.generate_mips(&MipOptions::default()).unwrap();
    assert_eq!(
        (data.format(), data.size(), data.levels()),
        (Format::Rgba8Srgb, Size::new(8, 4), 4)
    );
    assert_solid_levels(&data, 0.0, |_| [255, 0, 0, 255]);
}

#[test]
fn blits_match_only_a_plain_box_filter() {
    let data = |size: [u32; 2], last_alpha| {
        let is_last = |x, y| [x + 1, y + 1] == size;
        TextureData::from_fn(size, Srgb, |x, y| {
            [9, 9, 9, if is_last(x, y) { last_alpha } else { 255 }]
        })
        .unwrap()
    };
    let plain = MipOptions::default();
    assert!(data([64, 32], 255).blit_matches(&plain));
    assert!(!data([64, 24], 255).blit_matches(&plain));
    assert!(!data([64, 32], 254).blit_matches(&plain));
    assert!(data([64, 32], 0).blit_matches(&options(|it| it.weight_by_alpha = false)));
    assert!(!data([64, 32], 255).blit_matches(&options(|it| it.normal_map = true)));
    assert!(!data([64, 32], 255).blit_matches(&options(|it| it.alpha_cutoff = Some(0.5))));
}
