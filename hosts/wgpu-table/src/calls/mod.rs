//! The public calls on textures. They have the names of the Vulkan table's, and run the same code.

mod edit;
mod streaming;

use bindless_assets::TextureCache;
use bindless_textures::internal::GpuTable;
use bindless_textures::{
    Checkpoint, Error, Prefetch, PrefetchState, TextureHandle, TextureLoader, TextureStatus,
};

use crate::table::TextureTable;

impl TextureTable {
    /// How many textures exist, besides the built-in ones.
    pub fn len(&self) -> usize {
        self.streaming.texture_count(&self.residents)
    }

    /// Whether only the built-in textures exist.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `texture` exists here.
    pub fn contains(&self, texture: TextureHandle) -> bool {
        self.residents.ids.check(texture.0).is_ok()
    }

    /// A loader for worker threads, whose results go to [`add_prepared`](Self::add_prepared).
    pub fn loader(&self) -> TextureLoader {
        self.residents.loader()
    }

    /// The cache that the table's options named.
    pub fn cache(&self) -> Option<&TextureCache> {
        self.streaming.cache.as_ref()
    }

    /// The texture's state, and the size and format of its image.
    ///
    /// # Errors
    ///
    /// Fails if the handle is stale or belongs to another table.
    pub fn status(&self, texture: TextureHandle) -> Result<TextureStatus, Error> {
        self.streaming.status(texture, &self.residents)
    }

    /// Why the texture's last background load, streamed load or reload failed, or one of its tiles.
    pub fn error(&self, texture: TextureHandle) -> Option<&Error> {
        self.streaming.error(self.residents.ids.check(texture.0).ok()?)
    }

    /// Whether any texture is streamed. Shaders need to report only while one is.
    pub fn is_streaming(&self) -> bool {
        self.streaming.is_in_use()
    }

    /// How far a prefetch has come.
    pub fn prefetch_state(&self, prefetch: Prefetch) -> PrefetchState {
        self.streaming.residency.hint_state(prefetch.0)
    }

    /// The present moment, for [`is_loaded_since`](Self::is_loaded_since).
    pub fn checkpoint(&self) -> Checkpoint {
        self.streaming.checkpoint()
    }

    /// Whether all that the frames since `checkpoint` have shown is loaded, as far as the budget
    /// allows. It is for loading screens and screenshots, never waits, and takes about 20 frames to
    /// become true. A texture that has failed counts as done.
    pub fn is_loaded_since(&self, checkpoint: Checkpoint) -> bool {
        self.streaming.is_loaded_since(checkpoint) && !self.residents.images.has_urgent_images()
    }
}
