use std::fmt;

use crate::error::Result;
use crate::texel::Scalar;
use crate::{AssetError, Format};

/// The formats that a device can sample and filter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FormatSet(u128);

const _: () = assert!(Format::ALL.len() <= u128::BITS as usize);

impl FormatSet {
    /// What every Vulkan device filters: `R8Unorm`, `Rg8Unorm`, `Rgba8Unorm`, `Rgba8Srgb` and
    /// `Rgba16Float`. Every colour format can be converted to one of them.
    pub fn baseline() -> Self {
        use Format::*;
        Self::from_iter([R8Unorm, Rg8Unorm, Rgba8Unorm, Rgba8Srgb, Rgba16Float])
    }

    /// Every format.
    pub fn all() -> Self {
        Format::ALL.iter().copied().collect()
    }

    /// Whether `format` is a member.
    pub fn contains(self, format: Format) -> bool {
        self.0 & (1 << format as u32) != 0
    }

    /// The members, in the order of [`Format::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Format> {
        Format::ALL.iter().copied().filter(move |&format| self.contains(format))
    }

    /// `format` if it is a member, or else the smallest member that holds its values.
    pub(crate) fn fit(self, format: Format) -> Result<Format> {
        use Scalar::*;
        if self.contains(format) {
            return Ok(format);
        }
        let smallest_of = |scalars: &[Scalar]| {
            let candidates = scalars.iter().flat_map(|&scalar| {
                let widths = [1, 2, 4].into_iter().filter(|&n| n >= format.layout().channels());
                widths.map(move |channels| Format::plain(scalar, channels))
            });
            candidates.filter(|&it| self.contains(it)).min_by_key(|it| it.block().bytes)
        };
        let fitting = match format.layout().scalar() {
            _ if format.is_depth() => None,
            // Grey colour would be smaller as halves, but would stop being sRGB to its user.
            Srgb8 => smallest_of(&[Srgb8]).or_else(|| smallest_of(&[Float16, Float32])),
            Unorm8 => smallest_of(&[Unorm8, Unorm16, Float16, Float32]),
            Snorm8 => smallest_of(&[Snorm8, Snorm16, Float16, Float32]),
            // Halves lose precision, so they are a last resort, however much smaller.
            Float32 => smallest_of(&[Float32]).or_else(|| smallest_of(&[Float16])),
            scalar => smallest_of(&[scalar, Float16, Float32]),
        };
        fitting.ok_or(AssetError::NoFittingFormat { format })
    }
}

impl Default for FormatSet {
    fn default() -> Self {
        Self::baseline()
    }
}

impl FromIterator<Format> for FormatSet {
    fn from_iter<I: IntoIterator<Item = Format>>(formats: I) -> Self {
        Self(formats.into_iter().fold(0, |bits, format| bits | 1 << format as u32))
    }
}

impl fmt::Debug for FormatSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
