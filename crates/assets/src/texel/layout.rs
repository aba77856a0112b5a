use glam::{Vec4, Vec4Swizzles};
use half::f16;

use super::{BitFields, Codec, SrgbTables, packed};
use crate::Block;

/// The type of one channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    Unorm8,
    Snorm8,
    /// sRGB colour. A fourth channel is linear.
    Srgb8,
    Unorm16,
    Snorm16,
    Float16,
    Float32,
}

impl Scalar {
    pub(crate) fn bytes(self) -> usize {
        self.one().len()
    }

    /// The little-endian bytes of 1.0.
    fn one(self) -> &'static [u8] {
        match self {
            Self::Unorm8 | Self::Srgb8 => &[0xff],
            Self::Snorm8 => &[0x7f],
            Self::Unorm16 => &[0xff, 0xff],
            Self::Snorm16 => &[0xff, 0x7f],
            Self::Float16 => const { &f16::ONE.to_le_bytes() },
            Self::Float32 => const { &1_f32.to_le_bytes() },
        }
    }
}

/// How a format arranges its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// One, two or four channels in RGBA order.
    Plain(Scalar, usize),
    Bgra(Scalar),
    Packed(BitFields),
    /// Unsigned floats of 11, 11 and 10 bits.
    SmallFloats,
    /// Three 9-bit mantissas and one exponent.
    SharedExponent,
    /// Blocks that decode to this scalar.
    Compressed(Codec, Scalar),
}

impl Layout {
    pub(crate) fn block(self) -> Block {
        let bytes = match self {
            Self::Plain(scalar, channels) => scalar.bytes() * channels,
            Self::Packed(fields) => fields.bytes,
            Self::Bgra(_) | Self::SmallFloats | Self::SharedExponent => 4,
            Self::Compressed(codec, _) => return codec.block(),
        };
        Block { width: 1, height: 1, bytes: bytes as u32 }
    }

    pub(crate) fn channels(self) -> usize {
        match self {
            Self::Plain(_, channels) => channels,
            Self::Bgra(_) => 4,
            Self::Packed(fields) => fields.channels(),
            Self::SmallFloats | Self::SharedExponent => 3,
            Self::Compressed(codec, _) => codec.channels(),
        }
    }

    /// The smallest scalar that holds the values of every channel.
    pub(crate) fn scalar(self) -> Scalar {
        match self {
            Self::Plain(scalar, _) | Self::Bgra(scalar) | Self::Compressed(_, scalar) => scalar,
            Self::Packed(fields) => fields.scalar(),
            Self::SmallFloats | Self::SharedExponent => Scalar::Float16,
        }
    }

    /// Fills `texels` from the start of `bytes`, as linear RGBA. Absent channels read 0, 0, 0, 1.
    pub(crate) fn read(self, bytes: &[u8], texels: &mut [Vec4]) {
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        match self {
            Self::Plain(Scalar::Srgb8, 4) => {
                let srgb = SrgbTables::get();
                fill(texels, bytes.as_chunks().0.iter().map(|&texel| srgb.decode_rgba(texel)));
            }
            Self::Plain(scalar, 1) => read_plain::<1>(scalar, bytes, texels),
            Self::Plain(scalar, 2) => read_plain::<2>(scalar, bytes, texels),
            Self::Plain(scalar, _) => read_plain::<4>(scalar, bytes, texels),
            Self::Bgra(scalar) => {
                Self::Plain(scalar, 4).read(bytes, texels);
                texels.iter_mut().for_each(|texel| *texel = texel.zyxw());
            }
            Self::Packed(fields) => {
                fill(texels, bytes.chunks_exact(fields.bytes).map(|texel| fields.unpack(texel)));
            }
            Self::SmallFloats => fill(texels, words.map(packed::unpack_small_floats)),
            Self::SharedExponent => fill(texels, words.map(packed::unpack_shared_exponent)),
            Self::Compressed(..) => unreachable!("blocks are decoded before they are read"),
        }
    }

    /// Undoes [`Self::read`], rounding to nearest and clamping to the format's range.
    pub(crate) fn write(self, texels: &[Vec4], bytes: &mut [u8]) {
        let texels = texels.iter().copied();
        match self {
            Self::Plain(Scalar::Srgb8, 4) => {
                let srgb = SrgbTables::get();
                fill(bytes.as_chunks_mut().0, texels.map(|texel| srgb.encode_rgba(texel)));
            }
            Self::Plain(scalar, 1) => write_plain::<1>(scalar, texels, bytes),
            Self::Plain(scalar, 2) => write_plain::<2>(scalar, texels, bytes),
            Self::Plain(scalar, _) => write_plain::<4>(scalar, texels, bytes),
            Self::Bgra(scalar) => write_plain::<4>(scalar, texels.map(Vec4::zyxw), bytes),
            Self::Packed(fields) => {
                for (out, texel) in bytes.chunks_exact_mut(fields.bytes).zip(texels) {
                    out.copy_from_slice(&fields.pack(texel).to_le_bytes()[..fields.bytes]);
                }
            }
            Self::SmallFloats => {
                let words = texels.map(packed::pack_small_floats);
                fill(bytes.as_chunks_mut().0, words.map(u32::to_le_bytes));
            }
            Self::SharedExponent => {
                let words = texels.map(packed::pack_shared_exponent);
                fill(bytes.as_chunks_mut().0, words.map(u32::to_le_bytes));
            }
            Self::Compressed(..) => unreachable!("blocks are encoded from plain texels"),
        }
    }
}

fn fill<T>(slots: &mut [T], values: impl Iterator<Item = T>) {
    slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
}

fn read_plain<const N: usize>(scalar: Scalar, bytes: &[u8], texels: &mut [Vec4]) {
    #[inline]
    fn read<const N: usize, const B: usize>(
        bytes: &[u8],
        texels: &mut [Vec4],
        decode: impl Fn([u8; B]) -> f32,
    ) {
        for (texel, stored) in texels.iter_mut().zip(bytes.as_chunks().0.as_chunks::<N>().0) {
            let channel = |c: usize, absent| if c < N { decode(stored[c]) } else { absent };
            *texel = Vec4::new(channel(0, 0.0), channel(1, 0.0), channel(2, 0.0), channel(3, 1.0));
        }
    }
    let srgb = SrgbTables::get();
    match scalar {
        Scalar::Unorm8 => read::<N, 1>(bytes, texels, |[v]| f32::from(v) / 255.0),
        Scalar::Snorm8 => {
            read::<N, 1>(bytes, texels, |[v]| (f32::from(v as i8) / 127.0).max(-1.0));
        }
        Scalar::Srgb8 => read::<N, 1>(bytes, texels, |[v]| srgb.decode(v)),
        Scalar::Unorm16 => {
            read::<N, 2>(bytes, texels, |v| f32::from(u16::from_le_bytes(v)) / 65535.0);
        }
        Scalar::Snorm16 => {
            read::<N, 2>(bytes, texels, |v| (f32::from(i16::from_le_bytes(v)) / 32767.0).max(-1.0))
        }
        Scalar::Float16 => read::<N, 2>(bytes, texels, |v| f16::from_le_bytes(v).to_f32()),
        Scalar::Float32 => read::<N, 4>(bytes, texels, f32::from_le_bytes),
    }
}

fn write_plain<const N: usize>(
    scalar: Scalar,
    texels: impl Iterator<Item = Vec4>,
    bytes: &mut [u8],
) {
    /// `encode` is given each channel's index and value.
    #[inline]
    fn write<const N: usize, const B: usize>(
        texels: impl Iterator<Item = Vec4>,
        bytes: &mut [u8],
        encode: impl Fn(usize, f32) -> [u8; B],
    ) {
        for (stored, texel) in bytes.as_chunks_mut().0.as_chunks_mut::<N>().0.iter_mut().zip(texels)
        {
            for (channel, out) in stored.iter_mut().enumerate() {
                *out = encode(channel, texel[channel]);
            }
        }
    }
    let srgb = SrgbTables::get();
    let unorm8 = |v: f32| (v * 255.0 + 0.5) as u8;
    let snorm = |v: f32, one: f32| (v.clamp(-1.0, 1.0) * one).round();
    match scalar {
        Scalar::Unorm8 => write::<N, 1>(texels, bytes, |_, v| [unorm8(v)]),
        Scalar::Snorm8 => write::<N, 1>(texels, bytes, |_, v| [snorm(v, 127.0) as i8 as u8]),
        Scalar::Srgb8 => write::<N, 1>(texels, bytes, |channel, v| {
            [if channel < 3 { srgb.encode(v) } else { unorm8(v) }]
        }),
        Scalar::Unorm16 => {
            write::<N, 2>(texels, bytes, |_, v| ((v * 65535.0 + 0.5) as u16).to_le_bytes());
        }
        Scalar::Snorm16 => {
            write::<N, 2>(texels, bytes, |_, v| (snorm(v, 32767.0) as i16).to_le_bytes());
        }
        Scalar::Float16 => write::<N, 2>(texels, bytes, |_, v| finite_half(v).to_le_bytes()),
        Scalar::Float32 => write::<N, 4>(texels, bytes, |_, v| v.to_le_bytes()),
    }
}

/// The nearest finite half. An infinity or a NaN would spread through filtering and mips.
pub(crate) fn finite_half(value: f32) -> f16 {
    let max = f16::MAX.to_f32_const();
    if value.is_nan() { f16::ZERO } else { f16::from_f32(value.clamp(-max, max)) }
}

/// Turns the RGB texels in the first three quarters of `bytes` into opaque RGBA, in place.
pub(crate) fn widen_rgb(scalar: Scalar, bytes: &mut [u8]) {
    /// Works back from the end in runs, each of which lands beyond the texels still to be read.
    fn widen<const B: usize>(channels: &mut [[u8; B]], one: &[u8]) {
        const RUN: usize = 512;
        let mut run = [[0; B]; 3 * RUN + 1];
        let mut alpha = [0; B];
        alpha.copy_from_slice(one);
        let texels = channels.len() / 4;
        for start in (0..texels).step_by(RUN).rev() {
            let end = texels.min(start + RUN);
            run[..3 * (end - start)].copy_from_slice(&channels[3 * start..3 * end]);
            let outs = channels[4 * start..4 * end].as_chunks_mut::<4>().0;
            // One move of four channels and a store is much faster than three small moves.
            for (out, n) in outs.iter_mut().zip(0..RUN) {
                out.copy_from_slice(&run[3 * n..3 * n + 4]);
                out[3] = alpha;
            }
        }
    }
    match scalar.bytes() {
        1 => widen::<1>(bytes.as_chunks_mut().0, scalar.one()),
        2 => widen::<2>(bytes.as_chunks_mut().0, scalar.one()),
        _ => widen::<4>(bytes.as_chunks_mut().0, scalar.one()),
    }
}
