use std::fmt;

/// One submission's worth of work. Frames are submitted and complete in the order of this type.
///
/// The default value stands before the first frame, and counts as completed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(pub(crate) u64);

impl Frame {
    /// The frame's place in the order, from 1.
    pub fn number(self) -> u64 {
        self.0
    }

    /// The frame after this one.
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}", self.0)
    }
}
