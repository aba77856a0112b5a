//! The general filter: any uncompressed format, any size, on SIMD vectors of linear floats.

use glam::{Vec3, Vec4};

use crate::texel::{Scalar, TexelView, for_each_band, unweight, weight};
use crate::{Channel, Size};

/// What the channels mean, which decides how they are averaged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Independent,
    /// Colour that counts as much as its alpha.
    Translucent,
    Normals,
}

#[derive(Clone, Copy)]
pub(super) struct BoxFilter {
    pub(super) view: TexelView,
    pub(super) content: Content,
}

impl BoxFilter {
    /// Fills `out` with the level below `source`, whose size is `size`.
    pub(super) fn reduce(self, size: Size, source: &[u8], out: &mut [u8]) {
        let (width, half_width) = (size.width as usize, size.level(1).width as usize);
        let row_bytes = width * self.view.texel_bytes();
        let half_row_bytes = half_width * self.view.texel_bytes();
        let (columns, rows) = (Axis::new(size.width), Axis::new(size.height));

        for_each_band(out, half_row_bytes, |first_row, band| {
            let mut scratch = vec![Vec4::ZERO; width + 2 * half_width];
            let (decoded, rest) = scratch.split_at_mut(width);
            let (narrowed, sum) = rest.split_at_mut(half_width);
            // Where the height is odd, each row's last source is the next row's first.
            let mut narrowed_row = None;
            for (out, y) in band.chunks_exact_mut(half_row_bytes).zip(first_row..) {
                sum.fill(Vec4::ZERO);
                for (share, row) in rows.shares(y).into_iter().zip(2 * y..).take(rows.taps) {
                    if narrowed_row.replace(row) != Some(row) {
                        self.read(&source[row * row_bytes..], decoded);
                        columns.narrow(decoded, narrowed);
                    }
                    sum.iter_mut()
                        .zip(&*narrowed)
                        .for_each(|(sum, &texel)| *sum += texel * share);
                }
                self.write(sum, out);
            }
        });
    }

    fn read(self, bytes: &[u8], texels: &mut [Vec4]) {
        self.view.read(bytes, texels);
        match self.content {
            Content::Independent => {}
            Content::Translucent => weight(texels),
            Content::Normals => {
                let (scale, bias) = self.normal_range();
                let implies_z = !self.view.stores(Channel::B);
                for texel in texels {
                    *texel = *texel * scale + bias;
                    if implies_z {
                        texel.z = (1.0 - texel.x * texel.x - texel.y * texel.y)
                            .max(0.0)
                            .sqrt();
                    }
                }
            }
        }
    }

    fn write(self, texels: &mut [Vec4], bytes: &mut [u8]) {
        match self.content {
            Content::Independent => {}
            Content::Translucent => unweight(texels),
            Content::Normals => {
                let (scale, bias) = self.normal_range();
                for texel in &mut *texels {
                    let normal = texel.truncate().normalize_or(Vec3::Z);
                    *texel = (normal.extend(texel.w) - bias) / scale;
                }
            }
        }
        self.view.write(texels, bytes);
    }

    /// The scale and bias that take a sample to a vector.
    fn normal_range(self) -> (Vec4, Vec4) {
        match self.view.layout.scalar() {
            Scalar::Snorm8 | Scalar::Snorm16 => (Vec4::ONE, Vec4::ZERO),
            _ => (
                Vec4::new(2.0, 2.0, 2.0, 1.0),
                Vec4::new(-1.0, -1.0, -1.0, 0.0),
            ),
        }
    }
}

/// How one side is halved. Output `n` covers `taps` source texels from `2 * n` on.
#[derive(Clone, Copy)]
struct Axis {
    taps: usize,
    half: f32,
    texel_share: f32,
}

impl Axis {
    fn new(side: u32) -> Self {
        let taps = if side == 1 { 1 } else { 2 + side as usize % 2 };
        Self {
            taps,
            half: (side / 2) as f32,
            texel_share: 1.0 / side as f32,
        }
    }

    /// How much of output `n` each tap covers. On an odd side the box is a little over two texels
    /// wide and slides along, so that every source texel counts the same.
    #[inline]
    fn shares(self, n: usize) -> [f32; 3] {
        let (n, unit) = (n as u32 as f32, self.texel_share);
        match self.taps {
            1 => [1.0, 0.0, 0.0],
            2 => [0.5, 0.5, 0.0],
            _ => [(self.half - n) * unit, self.half * unit, (n + 1.0) * unit],
        }
    }

    fn narrow(self, row: &[Vec4], out: &mut [Vec4]) {
        match self.taps {
            1 => out.copy_from_slice(row),
            2 => {
                for (out, &[left, right]) in out.iter_mut().zip(row.as_chunks().0) {
                    *out = (left + right) * 0.5;
                }
            }
            _ => {
                for (n, (out, taps)) in out.iter_mut().zip(row.windows(3).step_by(2)).enumerate() {
                    let [left, middle, right] = self.shares(n);
                    *out = taps[0] * left + taps[1] * middle + taps[2] * right;
                }
            }
        }
    }
}
