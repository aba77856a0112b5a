//! Resampling by a factor that is no power of two.

use glam::Vec4;

use crate::error::Result;
use crate::texel::{TexelView, for_each_band};
use crate::texture::Extent;
use crate::{Size, TextureData};

impl TextureData {
    /// Resamples uncompressed texels to `size` with a box filter, in linear light. Alpha weights nothing.
    ///
    /// The image ends `covered` texels from the top left, which may be within the last column and
    /// row. That is because a decoder rounds its size up, whereas a mip level rounds down and
    /// stretches.
    pub(crate) fn resample(&self, covered: [f64; 2], size: Size) -> Result<Self> {
        let mut out =
            Self::blank(self.format(), Extent::flat(size, 1))?.with_encoding(self.encoding());
        let (view, source) = (TexelView::of(self), self.size());
        let columns = weights(covered[0], size.width, source.width);
        let rows = weights(covered[1], size.height, source.height);
        let [row_bytes, out_bytes] =
            [source, size].map(|it| it.width as usize * view.texel_bytes());
        for (_, texels) in out.each_image_mut() {
            for_each_band(texels, out_bytes, |first_row, band| {
                let [mut row, mut sum] = [(); 2].map(|()| vec![Vec4::ZERO; source.width as usize]);
                let mut resampled = vec![Vec4::ZERO; columns.len()];
                for (out, sources) in band.chunks_exact_mut(out_bytes).zip(&rows[first_row..]) {
                    sum.fill(Vec4::ZERO);
                    for &(y, share) in sources {
                        view.read(&self.bytes()[y * row_bytes..], &mut row);
                        sum.iter_mut().zip(&row).for_each(|(sum, &texel)| *sum += texel * share);
                    }
                    for (texel, sources) in resampled.iter_mut().zip(&columns) {
                        *texel = sources.iter().map(|&(x, share)| sum[x] * share).sum();
                    }
                    view.write(&mut resampled, out);
                }
            });
        }
        Ok(out)
    }
}

/// For each output texel, the source texels that it covers, with their weights.
fn weights(covered: f64, outputs: u32, sources: u32) -> Vec<Vec<(usize, f32)>> {
    let width = covered / f64::from(outputs);
    let of_output = |n: u32| {
        let (start, end) = (f64::from(n) * width, f64::from(n + 1) * width);
        let share = |at: f64| ((end.min(at + 1.0) - start.max(at)) / width) as f32;
        (start as u32..sources.min(end.ceil() as u32))
            .map(|at| (at as usize, share(at.into())))
            .collect()
    };
    (0..outputs).map(of_output).collect()
}
