//! Multiplying colour by alpha, and dividing it out again.

use glam::Vec4;

/// The weight of a transparent texel: nothing beside any visible one, yet enough that an area
/// which is transparent throughout keeps its plain average.
const LEAST_WEIGHT: f32 = 1e-12;

/// Prepares texels to be averaged by how much of each shows.
pub(crate) fn weight(texels: &mut [Vec4]) {
    for texel in texels {
        *texel = texel.with_w(1.0) * texel.w.max(LEAST_WEIGHT);
    }
}

/// Undoes [`weight`] on averages.
pub(crate) fn unweight(texels: &mut [Vec4]) {
    for texel in texels {
        let alpha = if texel.w > 2.0 * LEAST_WEIGHT { texel.w } else { 0.0 };
        *texel = (*texel / texel.w).with_w(alpha);
    }
}

/// Turns premultiplied alpha into straight alpha.
pub(crate) fn unpremultiply(texels: &mut [Vec4]) {
    for texel in texels.iter_mut().filter(|texel| texel.w > 0.0) {
        *texel = (*texel / texel.w).with_w(texel.w);
    }
}
