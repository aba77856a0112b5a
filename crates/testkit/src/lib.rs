//! What the tests of the workspace share.

mod device;
mod pixels;
pub mod spirv;
mod strip;

pub use device::{validated, with_device, with_renderer};
pub use pixels::*;
pub use strip::Strip;
