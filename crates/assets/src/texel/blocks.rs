//! Decoding of block-compressed texels, for devices that cannot sample them.

use half::f16;

use super::{Scalar, for_each_band};
use crate::{Block, Size};

/// A block compression scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Bc1Rgb,
    Bc1Rgba,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6hUnsigned,
    Bc6hSigned,
    Bc7,
    Etc2Rgb,
    Etc2RgbA1,
    Etc2Rgba,
    EacR,
    EacRg,
    /// With the width and height of a block.
    Astc(u32, u32),
}

/// Room for the texels of any one block: 12x12 of RGBA8.
type Tile = [u8; 12 * 12 * 4];

impl Codec {
    pub(super) fn block(self) -> Block {
        use Codec::*;
        let (width, height, bytes) = match self {
            Astc(width, height) => (width, height, 16),
            Bc1Rgb | Bc1Rgba | Bc4 | Etc2Rgb | Etc2RgbA1 | EacR => (4, 4, 8),
            Bc2 | Bc3 | Bc5 | Bc6hUnsigned | Bc6hSigned | Bc7 | Etc2Rgba | EacRg => (4, 4, 16),
        };
        Block { width, height, bytes }
    }

    pub(crate) fn channels(self) -> usize {
        use Codec::*;
        match self {
            Bc4 | EacR => 1,
            Bc5 | EacRg => 2,
            Bc1Rgb | Bc6hUnsigned | Bc6hSigned | Etc2Rgb => 3,
            Bc1Rgba | Bc2 | Bc3 | Bc7 | Etc2RgbA1 | Etc2Rgba | Astc(..) => 4,
        }
    }

    /// Decodes one level into texels of `scalar`, three channels being widened to four.
    pub(crate) fn decode(self, scalar: Scalar, size: Size, blocks: &[u8], texels: &mut [u8]) {
        let block = self.block();
        let texel_bytes = scalar.bytes() * self.channels().next_power_of_two();
        let row_bytes = size.width as usize * texel_bytes;
        let tile_row_bytes = block.width as usize * texel_bytes;
        // A strip is one row of blocks.
        let strip_bytes = row_bytes * block.height as usize;
        let source_bytes = size.width.div_ceil(block.width) as usize * block.bytes as usize;

        for_each_band(texels, strip_bytes, |first_strip, band| {
            let mut tile = [0; _];
            let sources = blocks.chunks_exact(source_bytes).skip(first_strip);
            for (source, strip) in sources.zip(band.chunks_mut(strip_bytes)) {
                for (column, bits) in source.chunks_exact(block.bytes as usize).enumerate() {
                    self.decode_block(scalar, bits, &mut tile);
                    let start = column * tile_row_bytes;
                    let visible = tile_row_bytes.min(row_bytes - start);
                    let rows = strip.chunks_exact_mut(row_bytes);
                    for (row, decoded) in rows.zip(tile.chunks_exact(tile_row_bytes)) {
                        row[start..start + visible].copy_from_slice(&decoded[..visible]);
                    }
                }
            }
        });
    }

    fn decode_block(self, scalar: Scalar, bits: &[u8], tile: &mut Tile) {
        let signed = matches!(scalar, Scalar::Snorm8 | Scalar::Snorm16);
        match self {
            Self::Bc1Rgb => {
                bcdec_rs::bc1(bits, tile, 16);
                tile[..64].as_chunks_mut::<4>().0.iter_mut().for_each(|texel| texel[3] = u8::MAX);
            }
            Self::Bc1Rgba => bcdec_rs::bc1(bits, tile, 16),
            Self::Bc2 => bcdec_rs::bc2(bits, tile, 16),
            Self::Bc3 => bcdec_rs::bc3(bits, tile, 16),
            Self::Bc4 => bcdec_rs::bc4(bits, tile, 4, signed),
            Self::Bc5 => bcdec_rs::bc5(bits, tile, 8, signed),
            Self::Bc6hUnsigned | Self::Bc6hSigned => bc6h(bits, self == Self::Bc6hSigned, tile),
            Self::Bc7 => bcdec_rs::bc7(bits, tile, 16),
            Self::Etc2Rgb => etc2(texture2ddecoder::decode_etc2_rgb_block, bits, tile),
            Self::Etc2RgbA1 => etc2(texture2ddecoder::decode_etc2_rgba1_block, bits, tile),
            Self::Etc2Rgba => etc2(texture2ddecoder::decode_etc2_rgba8_block, bits, tile),
            Self::EacR | Self::EacRg => {
                for (channel, bits) in bits.as_chunks().0.iter().enumerate() {
                    let outs =
                        tile.as_chunks_mut().0[channel..].iter_mut().step_by(self.channels());
                    outs.zip(eac(*bits, signed)).for_each(|(out, value)| *out = value);
                }
            }
            Self::Astc(width, height) => {
                let texels = tile.as_chunks_mut().0;
                let footprint = astc_decode::Footprint::new(width, height);
                // An illegal block comes out magenta, as it does on a GPU.
                astc_decode::astc_decode_block(&bits.as_chunks().0[0], footprint, |x, y, color| {
                    texels[(y * width + x) as usize] = color;
                });
            }
        }
    }
}

fn bc6h(bits: &[u8], signed: bool, tile: &mut Tile) {
    let mut halves = [0; 16 * 3];
    bcdec_rs::bc6h_half(bits, &mut halves, 4 * 3, signed);
    for (out, &[r, g, b]) in tile.as_chunks_mut::<8>().0.iter_mut().zip(halves.as_chunks().0) {
        out.copy_from_slice([r, g, b, f16::ONE.to_bits()].map(u16::to_le_bytes).as_flattened());
    }
}

fn etc2(decode: fn(&[u8], &mut [u32]), bits: &[u8], tile: &mut Tile) {
    let mut texels = [0; 16];
    decode(bits, &mut texels);
    for (out, texel) in tile.as_chunks_mut().0.iter_mut().zip(texels) {
        let [b, g, r, a] = texel.to_le_bytes();
        *out = if a == 0 && bits.len() == 8 { [0; 4] } else { [r, g, b, a] };
    }
}

/// One EAC channel, as 16-bit normalised values.
///
/// `texture2ddecoder` keeps only 8 of the 11 bits, and reads the selectors in the wrong byte order.
/// ETC2 alpha shares the selectors and the table, so decoding the block as alpha with a base of
/// 128 and a multiplier of 1 yields each texel's modifier.
fn eac(mut bits: [u8; 8], signed: bool) -> [[u8; 2]; 16] {
    let (base, multiplier) = (bits[0], (i32::from(bits[1] >> 4) * 8).max(1));
    (bits[0], bits[1]) = (128, 0x10 | (bits[1] & 0x0f));
    let mut texels = [0; 16];
    texture2ddecoder::decode_etc2_a8_block(&bits, &mut texels);
    texels.map(|texel| {
        let offset = ((texel >> 24) as i32 - 128) * multiplier;
        if signed {
            let value = (i32::from(base as i8).max(-127) * 8 + offset).clamp(-1023, 1023);
            ((value * 32767 / 1023) as i16).to_le_bytes()
        } else {
            let value = (i32::from(base) * 8 + 4 + offset).clamp(0, 2047);
            ((value * 65535 / 2047) as u16).to_le_bytes()
        }
    })
}
