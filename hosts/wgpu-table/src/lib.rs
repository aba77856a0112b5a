//! A bindless texture table for wgpu's own shaders, with texture streaming and virtual textures.
//!
//! 1. Request the device with [`device_descriptor`], and make a [`TextureTable`].
//! 2. Put [`TextureTable::bind_group_layout`] into your pipeline layouts, and [`wgsl_header`] before
//!    your WGSL. Shaders then call `bindless_sample(id, uv)`, with the [`TextureId`] of any texture.
//! 3. In each frame, bind the group that [`TextureTable::prepare`] returns.
//!
//! The README has a whole program. The crate uses only wgpu's safe and portable API, but only wgpu's
//! Vulkan back end has run it.

#![forbid(unsafe_code)]

mod bindings;
mod blit;
mod calls;
mod class;
mod copies;
mod feedback;
mod formats;
mod images;
mod mirror;
mod options;
mod recorder;
mod requirements;
mod residents;
mod samplers;
mod scope;
mod slabs;
mod table;
mod writes;

pub use bindings::wgsl_header;
pub use bindless_assets as assets;
pub use bindless_assets::{
    AddressMode, AlphaMode, AssetError, Channel, ColorSpace, Compression, EncodedImage, Filter,
    Format, Limits, Recipe, Shape, Size, Swizzle, TextureCache, TextureData,
};
pub use bindless_textures::{
    BackendError, BorderColor, Checkpoint, Comparison, Error, FileSource, FileTiles, JobSystem,
    MAX_TILED_SIDE, Mips, Prefetch, PrefetchState, PreparedTexture, ResourceKind, Sampler,
    SourceError, SourceInfo, SourceRegion, TextureEvent, TextureEventKind, TextureHandle,
    TextureId, TextureLoader, TextureOptions, TextureSource, TextureState, TextureStatus,
    TileSource,
};
pub use options::{TableOptions, TableStatistics};
pub use requirements::{OPTIONAL_FEATURES, REQUIRED_FEATURES, device_descriptor};
pub use table::TextureTable;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/wgpu.md")]
struct Manual;
