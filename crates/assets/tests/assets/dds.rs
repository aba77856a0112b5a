use bindless_assets::ColorSpace::{Linear, Srgb};
use bindless_assets::{Format, TextureFile};

use crate::samples::dds::{ALPHA, Dds, LEGACY_RGBA8, LUMINANCE, Pixels, RGB, RGBA};
use crate::samples::marker;
use crate::{assert_near, assert_refused, assert_solid_levels, decode, open, texels};

#[test]
fn each_face_and_level_holds_its_own_texels() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("layers.dds");
    for (sample, layers) in [
        (Dds::marked(LEGACY_RGBA8, 1, true), 6),
        (Dds::marked(Pixels::Dxgi(29), 2, true), 12),
        (Dds::marked(Pixels::Dxgi(29), 3, false), 3),
    ] {
        std::fs::write(&path, sample.bytes()).unwrap();
        let file = TextureFile::open(&path, &Default::default()).unwrap();
        assert_eq!((file.info().layers, file.info().levels), (layers, 3));
        for (layer, first) in (0..layers).flat_map(|layer| [0, 1, 2].map(|first| (layer, first))) {
            let data = file.read_layer(layer, first).unwrap();
            assert_eq!(data.levels(), 3 - first);
            assert_solid_levels(&data, 0.0, |level| marker(layer, first + level));
        }
        assert_refused(file.read(), "`load_layers`");
    }
}

#[test]
fn slices_merge_on_the_way_down() {
    for pixels in [LEGACY_RGBA8, Pixels::Dxgi(29)] {
        let file = open(&Dds::volume(pixels).bytes(), Srgb);
        assert_eq!(file.info().layers, 4);
        assert_solid_levels(&file.read_layer(2, 0).unwrap(), 0.0, |level| {
            marker(2 >> level, level)
        });
    }
}

#[test]
fn the_caller_decides_the_colour_space_where_the_file_does_not() {
    let formats = |pixels| {
        [Srgb, Linear].map(|it| decode(&Dds::new(pixels, [4, 4], &[0; 8]).bytes(), it).format())
    };
    let (srgb, unorm) = (Format::Bc1RgbaSrgb, Format::Bc1RgbaUnorm);
    assert_eq!(formats(Pixels::Code(b"DXT1")), [srgb, unorm]);
    assert_eq!(formats(Pixels::Dxgi(70)), [srgb, unorm]);
    assert_eq!(formats(Pixels::Dxgi(71)), [unorm, unorm]);
    assert_eq!(formats(Pixels::Dxgi(72)), [srgb, unorm]);
    assert_eq!(formats(Pixels::Code(b"ATI1")), [Format::Bc4Unorm; 2]);
}

#[test]
fn bit_masks_give_the_same_numbers_as_colour_and_as_data() {
    let cases: [(_, _, _, &[u8], _); 11] = [
        (RGB, 24, [0xff_0000, 0xff00, 0xff, 0], &[1, 2, 3], [3, 2, 1, 255]),
        (RGB, 32, [0xff_0000, 0xff00, 0xff, 0xff00_0000], &[1, 2, 3, 4], [3, 2, 1, 255]),
        (RGBA, 32, [0xff_0000, 0xff00, 0xff, 0xff00_0000], &[1, 2, 3, 4], [3, 2, 1, 4]),
        (RGB, 16, [0xf800, 0x7e0, 0x1f, 0], &[0x10, 0xf8], [255, 0, 132, 255]),
        (RGBA, 16, [0xf00, 0xf0, 0xf, 0xf000], &[0x21, 0x43], [51, 34, 17, 68]),
        (RGB, 8, [0xe0, 0x1c, 0x3, 0], &[0xe1], [255, 0, 85, 255]),
        (LUMINANCE, 8, [0xff00_0000; 4], &[7], [7, 7, 7, 255]),
        (LUMINANCE | 1, 16, [0xff, 0xff, 0xff, 0xff00_0000], &[7, 9], [7, 7, 7, 9]),
        (LUMINANCE, 8, [0xff, 0, 0, 0], &[128], [128, 128, 128, 255]),
        (LUMINANCE | 1, 16, [0xff, 0, 0, 0xff00], &[20, 1], [20, 20, 20, 1]),
        (LUMINANCE, 16, [0xffff, 0, 0, 0], &[0x40, 0x40], [64, 64, 64, 255]),
    ];
    for (flags, bits, masks, stored, expected) in cases {
        for space in [Srgb, Linear] {
            let data =
                decode(&Dds::new(Pixels::Masks(flags, bits, masks), [1, 1], stored).bytes(), space);
            assert_eq!((texels(&data, 0)[0], data.format().is_srgb()), (expected, space == Srgb));
        }
    }
    let alpha = Dds::new(Pixels::Masks(ALPHA, 8, [0, 0, 0, 0xff]), [1, 1], &[99]);
    assert_eq!(texels(&decode(&alpha.bytes(), Srgb), 0), [[0, 0, 0, 99]]);
}

#[test]
fn premultiplied_alpha_is_divided_out() {
    // Alpha 0.4 over a red of 6/31.
    let block = [[0x66; 8], [0, 6 << 3, 0, 0, 0, 0, 0, 0]].concat();
    for space in [Srgb, Linear] {
        let data = decode(&Dds::new(Pixels::Code(b"DXT2"), [1, 1], &block).bytes(), space);
        assert_eq!(data.format().is_compressed(), space == Linear);
        assert_near(&texels(&data, 0), &[[123, 0, 0, 102]], 1.0);
    }
    let dx10 =
        |alpha_mode| Dds { alpha_mode, ..Dds::new(Pixels::Dxgi(28), [1, 1], &[10, 0, 0, 51]) };
    assert_eq!(texels(&decode(&dx10(2).bytes(), Linear), 0), [[50, 0, 0, 51]]);
    assert_eq!(texels(&decode(&dx10(3).bytes(), Linear), 0), [[10, 0, 0, 255]]);
}

#[test]
fn unreadable_files_are_refused_when_opened() {
    let open = |sample: Dds| TextureFile::from_bytes(sample.bytes(), "a.dds", &Default::default());
    let texel = |pixels| Dds::new(pixels, [1, 1], &[0; 4]);
    assert_refused(open(texel(Pixels::Dxgi(30))), "a.dds: the DXGI format 30");
    assert_refused(open(texel(Pixels::Code(b"UYVY"))), "`UYVY`");
    assert_refused(open(Dds { levels: 99, ..Dds::new(LEGACY_RGBA8, [1, 1], &[0; 5]) }), "not 99");
    assert_refused(open(Dds { size: [16384; 2], ..texel(LEGACY_RGBA8) }), "cut off");
    assert_refused(
        open(Dds { layers: u32::MAX, cube: true, ..texel(Pixels::Dxgi(28)) }),
        "max_layers",
    );
}

#[test]
fn the_length_of_the_data_settles_what_a_header_leaves_open() {
    const FLAGS: usize = 8;
    const LEVELS: usize = 28;
    const PIXEL_FLAGS: usize = 80;
    const BITS: usize = 88;
    const CAPS2: usize = 112;
    const DX10_FLAGS: usize = 136;
    const ARRAY_SIZE: usize = 140;
    let cube = |pixels| Dds::marked(pixels, 1, true);
    let mut chained = Dds { levels: 4, ..Dds::marked(LEGACY_RGBA8, 1, false) };
    chained.data.extend(marker(0, 3));
    let single = Dds::new(LEGACY_RGBA8, [2, 2], &[9; 16]);
    let cases: [(Dds, &[(usize, u32)]); 15] = [
        (cube(Pixels::Dxgi(29)), &[(ARRAY_SIZE, 6)]),
        (cube(Pixels::Dxgi(29)), &[(ARRAY_SIZE, 0)]),
        (cube(Pixels::Dxgi(29)), &[(DX10_FLAGS, 0)]),
        (cube(LEGACY_RGBA8), &[(CAPS2, 0x200)]),
        (cube(LEGACY_RGBA8), &[(CAPS2, 0xfc00)]),
        (cube(LEGACY_RGBA8), &[(CAPS2, 0)]),
        (Dds::volume(LEGACY_RGBA8), &[(CAPS2, 0)]),
        (chained.clone(), &[(LEVELS, 0)]),
        (chained.clone(), &[(LEVELS, 9)]),
        (chained, &[(FLAGS, 0)]),
        (single.clone(), &[(FLAGS, 0x1007), (LEVELS, 0xcdcd_cdcd)]),
        (single.clone(), &[(PIXEL_FLAGS, 0x45), (BITS, 0)]),
        (single, &[(PIXEL_FLAGS, 0)]),
        (Dds::new(Pixels::Code(b"DXT1"), [4, 4], &[9; 8]), &[(PIXEL_FLAGS, 0)]),
        (cube(Pixels::Dxgi(29)), &[(PIXEL_FLAGS, 0x40)]),
    ];
    for (n, (sample, patches)) in cases.into_iter().enumerate() {
        let mut bent = sample.bytes();
        for &(at, value) in patches {
            bent[at..at + 4].copy_from_slice(&value.to_le_bytes());
        }
        let read = |file: &[u8]| open(file, Srgb).read_shaped(0).unwrap();
        assert!(read(&bent) == read(&sample.bytes()), "case {n}");
    }

    let rgb = Pixels::Masks(RGB, 24, [0xff, 0xff00, 0xff_0000, 0]);
    let padded = Dds::new(rgb, [1, 2], &[1, 2, 3, 0, 4, 5, 6, 0]);
    assert_eq!(texels(&decode(&padded.bytes(), Srgb), 0), [[1, 2, 3, 255], [4, 5, 6, 255]]);
    let maskless = Dds::new(Pixels::Masks(LUMINANCE, 8, [0; 4]), [1, 1], &[7]);
    assert_eq!(texels(&decode(&maskless.bytes(), Srgb), 0), [[7, 7, 7, 255]]);
}
