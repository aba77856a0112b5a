//! Just enough of a Basis Universal encoder for solid colours.

use super::ktx2::{Ktx2, Scheme};
use super::{marker, words};

const SIDE: u32 = 8;
const LEVELS: u32 = 3;

fn blocks_a_side(level: u32) -> u32 {
    (SIDE >> level).div_ceil(4)
}

fn file(color_model: u8, layers: u32, scheme: Scheme, levels: Vec<Vec<u8>>) -> Ktx2 {
    let base = Ktx2::new(0, [SIDE; 2], &[]);
    Ktx2 { color_model, layers, scheme, levels, srgb: true, channels: vec![0], ..base }
}

/// An 8x8 UASTC array with three levels, each image filled with its marker.
pub(crate) fn uastc(layers: u32, scheme: Scheme) -> Ktx2 {
    const SOLID_MODE: u128 = 0x17;
    let image = |layer, level| {
        let block = SOLID_MODE | u128::from(u32::from_le_bytes(marker(layer, level))) << 5;
        block.to_le_bytes().repeat(blocks_a_side(level).pow(2) as usize)
    };
    let level = |level| (0..layers).flat_map(|layer| image(layer, level)).collect();
    file(166, layers, scheme, (0..LEVELS).map(level).collect())
}

/// An 8x8 UASTC HDR image of the colour (4, 2, 0.5).
pub(crate) fn uastc_hdr() -> Ktx2 {
    let solid_block = words([0xffff_fffc, u32::MAX, 0x4000_4400, 0x3c00_3800]);
    let levels = vec![solid_block.repeat(4)];
    Ktx2 { vk_format: 1_000_066_000, srgb: false, ..file(167, 0, Scheme::None, levels) }
}

/// An 8x8 ETC1S array with three levels, each image filled with its marker. Every image has an
/// endpoint of its own, and all share one selector.
pub(crate) fn etc1s(layers: u32) -> Ktx2 {
    let mut endpoints = Bits::default();
    [5, 5, 5, 3].into_iter().for_each(|bits| endpoints.flat_table(bits));
    endpoints.push(0, 1); // Not grey.
    let mut previous = [16; 3];
    let (mut records, mut levels) = (Vec::new(), Vec::new());
    for level in 0..LEVELS {
        let mut slices = Vec::new();
        for layer in 0..layers {
            endpoints.symbol(0, 3); // The gentlest intensity table.
            for (previous, channel) in previous.iter_mut().zip(marker(layer, level)) {
                let five_bits = u32::from(channel - 2) >> 3;
                endpoints.symbol(five_bits.wrapping_sub(*previous) % 32, 5);
                *previous = five_bits;
            }
            let slice = solid_slice(level * layers + layer, blocks_a_side(level));
            records.extend(words([0, slices.len() as u32, slice.len() as u32, 0, 0]));
            slices.extend(slice);
        }
        levels.push(slices);
    }

    let mut selectors = Bits::default();
    selectors.push(0b100, 3); // Stored raw.
    selectors.push(0xaaaa_aaaa, 32); // Every texel is the endpoint plus 2.
    let mut tables = Bits::default();
    [8, 5, 1, 1].into_iter().for_each(|bits| tables.flat_table(bits));
    tables.push(1, 13); // The length of the selector history.

    let [endpoints, selectors, tables] = [endpoints, selectors, tables].map(Bits::finish);
    let lengths = [&endpoints, &selectors, &tables].map(|part| part.len() as u32);
    let header = words([1 << 16 | (LEVELS * layers), lengths[0], lengths[1], lengths[2], 0]);
    let global_data = [header, records, endpoints, selectors, tables].concat();
    Ktx2 { global_data, ..file(163, layers, Scheme::BasisLz, levels) }
}

/// The images of a KTX2 array without zstd or zlib, as a `.basis` file of type `kind`.
pub(crate) fn container(array: &Ktx2, kind: u8, flags: u8) -> Vec<u8> {
    let field = |value: usize, bytes: usize| value.to_le_bytes()[..bytes].to_vec();
    let (global, layers) = (&array.global_data, array.layers as usize);
    let word = |at: usize| {
        global.get(at..at + 4).map_or(0, |it| bytemuck::pod_read_unaligned::<u32>(it) as usize)
    };
    let slices = layers * LEVELS as usize;
    let codebooks = 77 + 23 * slices;
    let (mut records, mut data) =
        (Vec::new(), global.get(20 + 20 * slices..).unwrap_or_default().to_vec());
    for (layer, level) in (0..layers).flat_map(|layer| (0..LEVELS).map(move |n| (layer, n))) {
        let (images, record) =
            (&array.levels[level as usize], 20 + 20 * (level as usize * layers + layer));
        let (start, len) = match global.is_empty() {
            true => (layer * images.len() / layers, images.len() / layers),
            false => (word(record + 4), word(record + 8)),
        };
        let [side, blocks] =
            [SIDE >> level, blocks_a_side(level)].map(|it| field(it as usize, 2).repeat(2));
        let place = [field(codebooks + data.len(), 4), field(len, 6)].concat();
        records.extend([field(layer, 3), field(level as usize, 2), side, blocks, place].concat());
        data.extend(&images[start..start + len]);
    }
    let (endpoints, selectors, tables) = (word(4), word(8), word(12));
    [
        b"sB\x13\0\x4d\0\0\0".to_vec(),
        field(records.len() + data.len(), 6),
        field(slices, 3),
        field(layers, 3),
        vec![global.is_empty().into(), flags, 0, kind],
        vec![0; 15],
        field(word(0) & 0xffff, 2),
        field(codebooks, 4),
        field(endpoints, 3),
        field(word(0) >> 16, 2),
        field(codebooks + endpoints, 4),
        field(selectors, 3),
        field(codebooks + endpoints + selectors, 4),
        field(tables, 4),
        field(77, 4),
        vec![0; 8],
        records,
        data,
    ]
    .concat()
}

pub(crate) fn containers() -> Vec<Vec<u8>> {
    let arrays =
        [(etc1s(1), 0), (etc1s(6), 2), (uastc(2, Scheme::None), 1), (uastc(2, Scheme::None), 4)];
    arrays.iter().map(|(array, kind)| container(array, *kind, 0)).collect()
}

/// Up to 2x2 blocks that all use one endpoint.
fn solid_slice(endpoint: u32, blocks_a_side: u32) -> Vec<u8> {
    let mut slice = Bits::default();
    slice.symbol(0xff, 8); // Each of the four endpoints is a step from the one before.
    for block in 0..blocks_a_side.pow(2) {
        slice.symbol(if block == 0 { endpoint } else { 0 }, 5);
        slice.symbol(0, 1);
    }
    slice.finish()
}

/// A stream that fills each byte from its lowest bit.
#[derive(Default)]
struct Bits(Vec<bool>);

impl Bits {
    fn push(&mut self, value: u32, bits: u32) {
        self.0.extend((0..bits).map(|bit| value >> bit & 1 == 1));
    }

    /// A Huffman table in which every symbol takes `bits` bits.
    fn flat_table(&mut self, bits: u32) {
        self.push(1 << bits, 14);
        let length_codes = [17, 18, 19, 20, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1];
        self.push(length_codes.len() as u32, 5);
        length_codes.into_iter().for_each(|code| self.push((code == bits).into(), 3));
        (0..1 << bits).for_each(|_| self.push(0, 1));
    }

    /// A symbol of such a table.
    fn symbol(&mut self, symbol: u32, bits: u32) {
        self.push(symbol.reverse_bits() >> (32 - bits), bits);
    }

    fn finish(self) -> Vec<u8> {
        let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
        self.0.chunks(8).map(byte).collect()
    }
}
