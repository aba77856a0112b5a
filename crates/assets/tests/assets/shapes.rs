use bindless_assets::ColorSpace::{Linear, Srgb};
use bindless_assets::{
    DecodeOptions, Encoding, Format, FormatSet, MipOptions, Shape, Size, TextureData, TextureFile,
};

use crate::samples::dds::{Dds, LEGACY_RGBA8, Pixels};
use crate::samples::ktx2::{Ktx2, RGBA8_UNORM, Scheme};
use crate::samples::{basis, marker};
use crate::{assert_near, assert_refused, noise, open, options, texels};

fn with_mips(data: TextureData) -> TextureData {
    data.generate_mips(&MipOptions::default()).unwrap()
}

/// Asserts that each image is filled with its marker.
#[track_caller]
fn assert_marked(data: &TextureData, first_level: u32) {
    for level in 0..data.levels() {
        let Size { width, height } = data.size().level(level);
        let image = |n| vec![marker(n, first_level + level); (width * height) as usize];
        let expected: Vec<_> = (0..data.shape().level(level).images()).flat_map(image).collect();
        assert_near(&texels(data, level), &expected, 2.0);
    }
}

#[test]
fn files_are_read_whole_in_their_shape() {
    let array = |layers| Shape::Array { layers };
    let (cubes, volume) = (Shape::CubeArray { cubes: 2 }, Shape::Volume { depth: 4 });
    let cube = |sample, layers| Ktx2 { layers, cube: true, ..sample }.bytes();
    let mut basis_volume = Ktx2 { layers: 0, depth: 4, ..basis::uastc(4, Scheme::Zstd) };
    basis_volume.levels[1].truncate(2 * 16);
    basis_volume.levels[2].truncate(16);
    for (file, shape) in [
        (Ktx2 { layers: 0, ..Ktx2::marked(1, Scheme::None) }.bytes(), Shape::Flat),
        (Ktx2::marked(1, Scheme::None).bytes(), array(1)),
        (Ktx2::marked(6, Scheme::Zlib).bytes(), array(6)),
        (cube(Ktx2::marked(6, Scheme::Zstd), 0), Shape::Cube),
        (cube(Ktx2::marked(12, Scheme::None), 2), cubes),
        (Ktx2::volume().bytes(), volume),
        (basis::etc1s(3).bytes(), array(3)),
        (cube(basis::etc1s(6), 0), Shape::Cube),
        (cube(basis::uastc(12, Scheme::Zlib), 2), cubes),
        (basis_volume.bytes(), volume),
        (basis::container(&basis::etc1s(1), 0, 0), Shape::Flat),
        (basis::container(&basis::etc1s(6), 2, 0), Shape::Cube),
        (basis::container(&basis::uastc(2, Scheme::None), 1, 0), array(2)),
        (Dds::marked(Pixels::Dxgi(29), 1, false).bytes(), Shape::Flat),
        (Dds::marked(Pixels::Dxgi(29), 6, false).bytes(), array(6)),
        (Dds::marked(LEGACY_RGBA8, 1, true).bytes(), Shape::Cube),
        (Dds::marked(Pixels::Dxgi(29), 2, true).bytes(), cubes),
        (Dds::volume(LEGACY_RGBA8).bytes(), volume),
    ] {
        for formats in [FormatSet::all(), FormatSet::baseline()] {
            let file = TextureFile::from_bytes(&file[..], "", &options(Srgb, formats)).unwrap();
            assert_eq!(file.shape().unwrap(), shape);
            for first in 0..3 {
                let data = file.read_shaped(first).unwrap();
                assert_eq!((data.shape(), data.levels()), (shape.level(first), 3 - first));
                assert_marked(&data, first);
            }
            let (whole, last) = (file.read_shaped(0).unwrap(), shape.images() - 1);
            assert!(whole.layer(last).unwrap() == file.read_layer(last, 0).unwrap());
            assert_refused(file.read_shaped(3), "no level 3");
        }
    }
}

#[test]
fn an_array_of_one_is_still_read_as_a_2d_texture_on_request() {
    let file = open(&Ktx2::marked(1, Scheme::None).bytes(), Srgb);
    assert_eq!(file.read().unwrap().shape(), Shape::Flat);
}

#[test]
fn a_deep_volume_keeps_the_levels_at_which_only_its_depth_halves() {
    let levels = vec![noise(16), noise(8), noise(4)];
    let ktx2 = Ktx2 { depth: 4, levels: levels.clone(), ..Ktx2::new(RGBA8_UNORM, [1, 1], &[]) };
    let dds = Dds { depth: 4, levels: 3, ..Dds::new(Pixels::Dxgi(28), [1, 1], &levels.concat()) };
    for file in [ktx2.bytes(), dds.bytes()] {
        let file = open(&file, Linear);
        assert_eq!(file.info().levels, 1);
        assert_eq!(file.read_shaped(0).unwrap().bytes(), levels.concat());
    }
}

#[test]
fn files_that_make_no_shape_are_still_read_by_layer() {
    let oblong = Ktx2 { cube: true, ..Ktx2::new(RGBA8_UNORM, [2, 1], &[0; 48]) };
    let volumes = Ktx2 { layers: 2, depth: 2, ..Ktx2::new(RGBA8_UNORM, [1, 1], &[0; 16]) };
    let mut partial = Dds { cube: true, ..Dds::new(LEGACY_RGBA8, [1, 1], &[0; 16]) }.bytes();
    partial[113] = 0x3e;
    for (file, cause) in [
        (oblong.bytes(), "must be square, and these are 2x1"),
        (volumes.bytes(), "an array of volumes"),
        (partial, "only 4 of its 6 faces"),
    ] {
        let file = open(&file, Linear);
        assert_refused(file.read_shaped(0), cause);
        file.read_layer(3, 0).unwrap();
    }
}

#[test]
fn all_layers_count_against_the_limit_when_read_together() {
    let mut options = DecodeOptions::default();
    options.limits.max_decoded_bytes = 1000;
    let file = TextureFile::from_bytes(Dds::marked(LEGACY_RGBA8, 1, true).bytes(), "", &options);
    let file = file.unwrap();
    assert_refused(file.read_shaped(0), "is 2016, over the limit of 1000");
    file.read_shaped(1).unwrap();
}

#[test]
fn a_volume_halves_in_depth_too() {
    let slices = |depth, texel: fn(u32) -> u8| {
        let shape = Shape::Volume { depth };
        let color = |_, _, z| [texel(z), 0, 0, 255];
        with_mips(TextureData::from_fn_shaped([4, 2], shape, Linear, color).unwrap())
    };
    let stripes = slices(8, |z| z as u8 % 2 * 255);
    assert_eq!(stripes.levels(), 4);
    for (level, count) in [(1, 2 * 4), (2, 2), (3, 1)] {
        assert_near(&texels(&stripes, level), &vec![[128, 0, 0, 255]; count], 1.0);
    }
    // Each of an odd number of slices counts the same.
    assert_eq!(slices(5, |z| u8::from(z == 4) * 250).level(2).unwrap(), [50, 0, 0, 255]);
    assert_eq!(stripes.keep_levels(1..3).unwrap().shape(), Shape::Volume { depth: 4 });
}

#[test]
fn layers_are_reduced_converted_and_decoded_each_by_itself() {
    let mut masked = MipOptions::default();
    masked.alpha_cutoff = Some(0.5);
    let mut flipped = Encoding::default();
    flipped.flip_y = true;
    for (format, side) in [(Format::Bgra8Srgb, 8), (Format::Rg16Unorm, 7), (Format::Bc3Srgb, 6)] {
        let bytes = format.level_bytes([side, side].into()) as usize;
        let face = |bytes: &[u8]| TextureData::new(format, [side, side], 1, bytes.to_vec());
        let faces = noise(6 * bytes);
        let faces = faces.chunks(bytes).map(|it| face(it).unwrap().with_encoding(flipped));
        let faces: Vec<_> = faces.collect();
        let finish = |data: TextureData| {
            data.generate_mips(&masked).unwrap().adapt(FormatSet::baseline()).unwrap()
        };
        let cube = finish(TextureData::from_layers(Shape::Cube, &faces).unwrap());
        let faces: Vec<_> = faces.into_iter().map(finish).collect();
        assert!(cube == TextureData::from_layers(Shape::Cube, &faces).unwrap());
        assert_eq!((cube.image(1, 5), cube.image(1, 6)), (faces[5].level(1), None));
    }
}

#[test]
fn the_average_colour_takes_in_every_layer() {
    let shape = Shape::Array { layers: 2 };
    for side in [1, 64] {
        let texel = |_, _, layer| [layer as u8 * 255, 0, 0, 255];
        let array = TextureData::from_fn_shaped([side, side], shape, Srgb, texel).unwrap();
        assert_eq!(array.average_color(), [188, 0, 0, 255]);
    }
}

#[test]
fn images_that_do_not_make_the_shape_are_refused() {
    let image = |size: [u32; 2], space| TextureData::from_fn(size, space, |_, _| [0; 4]).unwrap();
    let cube_ending_in = |last| {
        TextureData::from_layers(Shape::Cube, &[vec![image([2, 2], Srgb); 5], vec![last]].concat())
    };
    assert_refused(
        cube_ending_in(image([4, 4], Srgb)),
        "image 5 of the cube map has the size 4x4, but image 0 has 2x2",
    );
    assert_refused(cube_ending_in(image([2, 2], Linear)), "Rgba8Unorm, but image 0 has Rgba8Srgb");
    assert_refused(cube_ending_in(with_mips(image([2, 2], Srgb))), "level count of 2");
    assert_refused(cube_ending_in(cube_ending_in(image([2, 2], Srgb)).unwrap()), "itself a cube");
    assert_refused(TextureData::from_layers(Shape::Cube, &vec![image([2, 1], Srgb); 6]), "square");
    assert_refused(TextureData::from_layers(Shape::Cube, &[]), "0 images were given");

    let new =
        |shape, levels| TextureData::new_shaped(Format::R8Unorm, [1, 1], shape, levels, vec![0]);
    assert_refused(new(Shape::Array { layers: 0 }, 1), "empty array");
    assert_refused(new(Shape::Cube, 1), "cube map: 1 level(s) of 1x1 R8Unorm take 6 bytes, not 1");
    assert_refused(new(Shape::Volume { depth: 4 }, 4), "has 1 to 3 levels, not 4");
    assert_refused(new(Shape::Flat, 1).unwrap().layer(1), "no layer 1");
}
