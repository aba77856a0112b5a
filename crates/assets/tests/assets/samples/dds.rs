use super::{marked_image, words};

#[derive(Clone, Copy)]
pub(crate) enum Pixels {
    Code(&'static [u8; 4]),
    /// Flags, bits per texel, and the masks of red, green, blue and alpha.
    Masks(u32, u32, [u32; 4]),
    Dxgi(u32),
}

pub(crate) const RGB: u32 = 0x40;
pub(crate) const RGBA: u32 = 0x41;
pub(crate) const ALPHA: u32 = 0x2;
pub(crate) const LUMINANCE: u32 = 0x2_0000;
pub(crate) const LEGACY_RGBA8: Pixels =
    Pixels::Masks(RGBA, 32, [0xff, 0xff00, 0xff << 16, 0xff << 24]);

#[derive(Clone)]
pub(crate) struct Dds {
    pub(crate) pixels: Pixels,
    pub(crate) size: [u32; 2],
    pub(crate) depth: u32,
    pub(crate) levels: u32,
    pub(crate) layers: u32,
    pub(crate) cube: bool,
    pub(crate) alpha_mode: u32,
    pub(crate) data: Vec<u8>,
}

impl Dds {
    pub(crate) fn new(pixels: Pixels, size: [u32; 2], data: &[u8]) -> Self {
        let data = data.to_vec();
        Self { pixels, size, depth: 0, levels: 0, layers: 1, cube: false, alpha_mode: 0, data }
    }

    /// 8x8 RGBA8 layers with three levels, each image filled with its marker.
    pub(crate) fn marked(pixels: Pixels, layers: u32, cube: bool) -> Self {
        let chain = |layer| (0..3).flat_map(move |level| marked_image(8, layer, level));
        let data = (0..layers * if cube { 6 } else { 1 }).flat_map(chain).collect();
        Self { levels: 3, layers, cube, data, ..Self::new(pixels, [8, 8], &[]) }
    }

    /// An 8x8x4 RGBA8 volume with three levels, each slice filled with its marker.
    pub(crate) fn volume(pixels: Pixels) -> Self {
        let level = |level| (0..4_u32 >> level).flat_map(move |z| marked_image(8, z, level));
        let data = (0..3).flat_map(level).collect();
        Self { levels: 3, depth: 4, data, ..Self::new(pixels, [8, 8], &[]) }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let (flags, code, bits, masks) = match self.pixels {
            Pixels::Code(code) => (0x4, *code, 0, [0; 4]),
            Pixels::Masks(flags, bits, masks) => (flags, [0; 4], bits, masks),
            Pixels::Dxgi(_) => (0x4, *b"DX10", 0, [0; 4]),
        };
        let (is_volume, [width, height]) = (self.depth > 0, self.size);
        let caps2 = u32::from(self.cube) * 0xfe00 + u32::from(is_volume) * 0x20_0000;
        let mut file = b"DDS ".to_vec();
        file.extend(words([124, 0x2_1007, height, width, 0, self.depth, self.levels]));
        file.extend(words([0; 11]));
        file.extend(words([32, flags, u32::from_le_bytes(code), bits]));
        file.extend(words(masks));
        file.extend(words([0x1000, caps2, 0, 0, 0]));
        if let Pixels::Dxgi(format) = self.pixels {
            let (dimension, flags) = (3 + u32::from(is_volume), u32::from(self.cube) * 0x4);
            file.extend(words([format, dimension, flags, self.layers, self.alpha_mode]));
        }
        file.extend(&self.data);
        file
    }
}

pub(super) fn all() -> Vec<Vec<u8>> {
    let small = |pixels, bytes| Dds::new(pixels, [3, 2], &vec![0x42; bytes]);
    let files = [
        Dds::marked(LEGACY_RGBA8, 1, true),
        Dds::marked(Pixels::Dxgi(29), 2, false),
        Dds::volume(LEGACY_RGBA8),
        small(Pixels::Code(b"DXT1"), 8),
        small(Pixels::Code(b"DXT4"), 16),
        small(Pixels::Code(b"ATI2"), 16),
        small(Pixels::Code(&[36, 0, 0, 0]), 48),
        small(Pixels::Dxgi(98), 16),
        small(Pixels::Dxgi(6), 72),
        small(Pixels::Masks(RGB, 16, [0xf800, 0x7e0, 0x1f, 0]), 12),
        small(Pixels::Masks(RGB, 24, [0xff << 16, 0xff00, 0xff, 0]), 18),
        small(Pixels::Masks(LUMINANCE, 8, [0xff, 0, 0, 0]), 6),
        small(Pixels::Masks(ALPHA, 8, [0, 0, 0, 0xff]), 6),
    ];
    files.iter().map(Dds::bytes).collect()
}
