//! Containers that the managers keep their GPU data in.

mod deletion_queue;
mod growing;
mod lists;
mod mirror;
mod readbacks;

pub(crate) use bindless_textures::internal::{DirtySet, RangeAllocator, Records};
pub(crate) use deletion_queue::DeletionQueue;
pub use growing::GrowingBuffer;
pub(crate) use lists::{List, Lists};
pub(crate) use mirror::{FEW_REGIONS, Mirror};
pub use readbacks::Readbacks;
