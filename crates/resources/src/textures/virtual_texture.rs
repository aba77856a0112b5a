//! The public calls for textures that stream by tiles.

use std::path::Path;

use bindless_assets::Size;
use bindless_textures::TileSource;

use super::TexturesMut;
use crate::error::Error;
use crate::handle::TextureHandle;
use crate::texture::TextureOptions;

impl TexturesMut<'_> {
    /// Registers a texture of which only the tiles in view are resident, within the budget of the
    /// streamed ones. It may be larger than that, and than the device allows.
    ///
    /// The levels of at most 128 texels a side are always resident, and a missing tile shows the
    /// nearest coarser one. Sampling it costs more than an ordinary texture, and the objects that
    /// have one are drawn with other pipelines.
    ///
    /// # Errors
    ///
    /// The sampler compares, 4,096 virtual textures exist, or as for [`stream`](Self::stream).
    #[doc(alias("virtual texture", "virtual texturing", "sparse texture"))]
    pub fn stream_tiles(
        &mut self,
        source: impl TileSource,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().stream_tiles(source, options)
    }

    /// Streams a file by tiles. KTX2, DDS and tiled TIFF pyramids are read in place. A worker bakes
    /// any other file once, into the cache or a temporary file.
    ///
    /// # Errors
    ///
    /// As for [`stream_tiles`](Self::stream_tiles), or the path cannot be watched.
    #[doc(alias("virtual texture"))]
    pub fn stream_file_tiles(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().stream_file_tiles(path, options)
    }

    /// Says that the source of a virtual texture has changed within a rectangle of level 0, and in
    /// the levels below that. The old tiles show until the new ones are there.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, or the texture is not virtual.
    pub fn mark_changed(
        &mut self,
        texture: TextureHandle,
        origin: [u32; 2],
        size: impl Into<Size>,
    ) -> Result<(), Error> {
        self.editor().mark_changed(texture, origin, size)
    }
}
