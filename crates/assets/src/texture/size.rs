use std::fmt;

/// The width and height of a texture, in texels. Displays as `4x2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Size {
    /// Texels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
}

impl Size {
    /// A size of `width` by `height`.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// The size of mip level `n`: each side halved `n` times, rounding down, but at least 1.
    pub fn level(self, n: u32) -> Self {
        let shrink = |side: u32| side.checked_shr(n).unwrap_or(0).max(1);
        Self::new(shrink(self.width), shrink(self.height))
    }

    /// The levels of a full mip chain, down to 1x1.
    pub fn level_count(self) -> u32 {
        self.longest().max(1).ilog2() + 1
    }

    /// The longer side.
    pub fn longest(self) -> u32 {
        self.width.max(self.height)
    }

    /// Whether either side is zero.
    pub fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    pub(crate) fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }
}

impl From<[u32; 2]> for Size {
    fn from([width, height]: [u32; 2]) -> Self {
        Self { width, height }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}
