use glam::Vec4;

use super::Layout;
use crate::{Channel, Swizzle, TextureData};

/// Uncompressed texels as an image view shows them: linear, and swizzled.
#[derive(Clone, Copy)]
pub(crate) struct TexelView {
    pub(crate) layout: Layout,
    pub(crate) swizzle: Swizzle,
}

impl TexelView {
    pub(crate) fn of(data: &TextureData) -> Self {
        Self { layout: data.format().layout(), swizzle: data.encoding().swizzle }
    }

    pub(crate) fn texel_bytes(self) -> usize {
        self.layout.block().bytes as usize
    }

    /// Whether the sampled `channel` comes from the texels, and is not a constant.
    pub(crate) fn stores(self, channel: Channel) -> bool {
        let source = channel.index().and_then(|sampled| self.swizzle.0[sampled].index());
        source.is_some_and(|stored| stored < self.layout.channels())
    }

    /// Fills `samples` from the start of `bytes`.
    pub(crate) fn read(self, bytes: &[u8], samples: &mut [Vec4]) {
        self.layout.read(bytes, samples);
        rearrange(samples, self.swizzle);
    }

    /// Undoes [`Self::read`], using `samples` as scratch space. A stored channel that no sample
    /// shows is given its default value.
    pub(crate) fn write(self, samples: &mut [Vec4], bytes: &mut [u8]) {
        use Channel::*;
        let inverse = [(R, Zero), (G, Zero), (B, Zero), (A, One)].map(|(stored, default)| {
            let shown_at = self.swizzle.0.iter().rposition(|&source| source == stored);
            shown_at.map_or(default, |index| Swizzle::IDENTITY.0[index])
        });
        rearrange(samples, Swizzle(inverse));
        self.layout.write(samples, bytes);
    }
}

fn rearrange(texels: &mut [Vec4], swizzle: Swizzle) {
    if swizzle != Swizzle::IDENTITY {
        for texel in texels {
            *texel = swizzle.apply(texel.to_array(), 0.0, 1.0).into();
        }
    }
}
