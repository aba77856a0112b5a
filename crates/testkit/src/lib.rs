//! What the tests of the workspace share.

mod device;
mod host_image;
mod interposer;
mod pixels;
pub mod spirv;
mod strip;
mod tiles;
mod turn;
mod warnings;

pub use device::{interposed, validated, with_device, with_renderer};
pub use host_image::HostImage;
pub use interposer::{Census, FakeWindow, Fault, Interposer, Profile, Screen, Work};
pub use pixels::*;
pub use strip::{Strip, wgsl_shader};
pub use tiles::{Painted, RamTiles};
pub use turn::Turn;
pub use warnings::warnings_of;
