//! Stored texels to linear floats and back, a row at a time, so that no step needs a float copy
//! of a whole image.

mod alpha;
mod bands;
mod blocks;
mod layout;
mod packed;
mod srgb;
mod view;

pub(crate) use alpha::{unpremultiply, unweight, weight};
pub(crate) use bands::for_each_band;
pub(crate) use blocks::Codec;
pub(crate) use layout::{Layout, Scalar, finite_half, widen_rgb};
pub(crate) use packed::BitFields;
pub(crate) use srgb::SrgbTables;
pub(crate) use view::TexelView;
