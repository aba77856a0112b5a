//! Owns or borrows the Vulkan device that the other `bindless` crates work on.
//!
//! - [`Device::new`] loads Vulkan, picks the best adapter and makes a device. Work on it can be
//!   submitted for you.
//! - [`Device::from_host`] adopts an engine's device. Nothing is submitted to it, nothing waits
//!   on it, and only objects that this library made are destroyed. [`Features`] says what the
//!   engine has to enable, and [`FeatureChain`] enables it.
//!
//! Every Vulkan object holds a clone of its [`Device`], so values can be dropped in any order.

mod adapter;
mod barrier;
mod buffer;
mod capabilities;
mod debug;
mod descriptor_set;
mod device;
mod error;
mod feature_chain;
mod features;
mod frame;
mod heap;
mod host;
mod image;
mod instance;
mod options;
mod overflow;
mod owned;
mod pipeline;
mod prefetch;
mod ring;
mod sampler;
mod scatter;
mod scatter_pipeline;
mod staging;
mod submitter;
#[cfg(feature = "window")]
mod surface;
#[cfg(feature = "window")]
mod swapchain;
mod timeline;
mod transfer;
mod validation;

pub use adapter::{Adapter, AdapterKind};
pub use ash;
pub use capabilities::Capabilities;
pub use device::Device;
pub use error::DeviceError;
pub use feature_chain::FeatureChain;
pub use features::{Feature, Features};
pub use frame::Frame;
pub use host::HostDevice;
pub use options::DeviceOptions;
#[cfg(feature = "window")]
pub use raw_window_handle;
pub use validation::ValidationLog;
pub use vk_mem;

/// What the other `bindless` crates build on. It is not public API, and changes in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::barrier::{Access, barrier};
    pub use crate::buffer::{Buffer, Memory};
    pub use crate::debug::DebugLabel;
    pub use crate::descriptor_set::{Descriptor, Set};
    pub use crate::error::CallResult;
    pub use crate::heap::{HeapUsage, ImageHeap};
    pub use crate::image::{Image, ImageRegion, ImageShape, Stack};
    pub use crate::owned::Owned;
    pub use crate::pipeline::{SetLayout, ShaderStage, compute_pipeline, pipeline_layout};
    pub use crate::prefetch::{PREFETCH_DISTANCE, prefetch};
    pub use crate::sampler::SamplerObject;
    pub use crate::scatter::{Field, ScatterBuffer};
    pub use crate::staging::Staged;
    pub use crate::submitter::{Purpose, SubmitSync};
    #[cfg(feature = "window")]
    pub use crate::swapchain::{Acquired, Swapchain};
    pub use crate::timeline::Timeline;
    pub use crate::transfer::{ImageWrite, Order, Transfers, WriteSource};
}
