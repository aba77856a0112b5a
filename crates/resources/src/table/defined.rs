//! Vulkan leaves two kinds of swizzled sample undefined. These find settings that mean the same.

use bindless_assets::{Channel, Format, Swizzle};

use crate::texture::BorderColor;

/// A constant one is undefined on a depth view, whose alpha is one in any case.
pub(super) fn swizzle(swizzle: Swizzle, format: Format) -> Swizzle {
    Swizzle(swizzle.0.map(|channel| match channel {
        Channel::One if format.is_depth() => Channel::A,
        other => other,
    }))
}

/// Black is undefined under a swizzle. Transparent is not, and differs only in the stored alpha.
pub(super) fn border(border: BorderColor, swizzle: Swizzle, format: Format) -> BorderColor {
    let shows_alpha = format.has_alpha() && swizzle.0.contains(&Channel::A);
    match border {
        BorderColor::Black if swizzle != Swizzle::IDENTITY && !shows_alpha => {
            BorderColor::Transparent
        }
        other => other,
    }
}
