//! Containers that the managers keep their GPU data in.

mod dirty;
mod growing;
mod lists;
mod mirror;
mod quarantine;
mod ranges;
mod readbacks;

pub use growing::GrowingBuffer;
pub(crate) use lists::{List, Lists};
pub(crate) use mirror::{Mirror, Records};
pub(crate) use quarantine::Quarantine;
pub(crate) use ranges::RangeAllocator;
pub use readbacks::Readbacks;
