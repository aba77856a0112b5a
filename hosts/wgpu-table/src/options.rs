//! What a program tells the table, and what the table tells it.

use std::sync::Arc;

use bindless_textures::JobSystem;
use bindless_textures::assets::{Limits, TextureCache};

/// The bounds of a [`TextureTable`](crate::TextureTable).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TableOptions {
    /// The texture memory budget in bytes, above which streamed textures drop mips or are evicted.
    /// Unused layers of slabs count against it. Default 1 GiB.
    #[doc(alias("VRAM", "pool size"))]
    pub budget: u64,
    /// The most bytes of streamed and background textures to upload in a frame. Default 8 MiB.
    pub upload_bytes_per_frame: u64,
    /// Bounds on the files that are loaded.
    pub limits: Limits,
    /// Where files are kept once they are decoded and compressed. `None`, the default, leaves
    /// nothing on disk.
    pub cache: Option<TextureCache>,
    /// The texture quality setting: how many top mips every mipmapped texture skips. Default 0.
    pub skipped_levels: u32,
    /// Where background work runs. `None`, the default, starts threads when first needed.
    pub jobs: Option<Arc<dyn JobSystem>>,
}

impl Default for TableOptions {
    fn default() -> Self {
        Self {
            budget: 1 << 30,
            upload_bytes_per_frame: 8 << 20,
            limits: Limits::default(),
            cache: None,
            skipped_levels: 0,
            jobs: None,
        }
    }
}

impl TableOptions {
    /// Sets [`budget`](Self::budget).
    #[must_use]
    pub fn with_budget(self, budget: u64) -> Self {
        Self { budget, ..self }
    }

    /// Sets [`cache`](Self::cache).
    #[must_use]
    pub fn with_cache(self, cache: TextureCache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Sets [`skipped_levels`](Self::skipped_levels).
    #[must_use]
    pub fn with_skipped_levels(self, skipped_levels: u32) -> Self {
        Self { skipped_levels, ..self }
    }

    /// Sets [`jobs`](Self::jobs).
    #[must_use]
    pub fn with_jobs(self, jobs: Arc<dyn JobSystem>) -> Self {
        Self { jobs: Some(jobs), ..self }
    }
}

/// Counts and sizes of what a table holds. Built-in textures count only toward bytes, slabs and samplers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableStatistics {
    /// Textures that exist.
    pub textures: usize,
    /// Textures that have an image on the GPU.
    pub resident_textures: usize,
    /// Resident tiles of virtual textures.
    pub resident_tiles: usize,
    /// Streamed textures and tiles that are in view or pinned.
    pub seen_textures: usize,
    /// Array textures in the bind group. wgpu's work for each pass grows with this number.
    pub slabs: usize,
    /// Distinct combinations of sampler and swizzle in use.
    pub samplers: usize,
    /// The texels of all images, in bytes.
    pub texture_bytes: u64,
    /// The bytes of all slabs, with their unused layers and padding, and of those that frames in
    /// flight still hold.
    pub held_texture_bytes: u64,
    /// The highest that `held_texture_bytes` has been.
    pub peak_held_texture_bytes: u64,
    /// The bound that streaming keeps `held_texture_bytes` near.
    pub budget_bytes: u64,
    /// The bytes of textures and of their records that the latest frame uploaded.
    pub uploaded_bytes: u64,
    /// Bytes of texels that wait for a later frame.
    pub waiting_bytes: u64,
    /// Background loads that have not finished.
    pub loads: usize,
}
