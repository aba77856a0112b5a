//! The public calls for textures that stream by tiles.

use std::path::Path;
use std::sync::Arc;

use bindless_assets::Size;

use super::TexturesMut;
use crate::error::Error;
use crate::handle::TextureHandle;
use crate::load::FileOrigin;
use crate::texture::{Picture, TextureOptions};
use crate::tiles::{Change, FileTiles, TileSource};

impl TexturesMut<'_> {
    /// Registers a texture of which only the tiles in view are resident, within the budget of the
    /// streamed ones. It may be larger than that, and than the device allows.
    ///
    /// Its levels of at most 128 texels a side are always resident, and a missing tile shows the
    /// nearest coarser one. Sampling it costs more than an ordinary texture, and while one exists
    /// the renderer uses other pipelines.
    pub fn stream_tiles(
        &mut self,
        source: impl TileSource,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let (tiles, mut base) = self.textures.tiles_on(self.timeline);
        tiles.register(Arc::new(source), options, &mut base)
    }

    /// Streams a file by tiles. KTX2 and DDS are read in place. A worker bakes any other file once,
    /// into the cache or a temporary file.
    pub fn stream_file_tiles(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let path = self.textures.locate_source(path.as_ref(), &options)?;
        let origin = FileOrigin { picture: Picture::File(path.clone()), options };
        let recipe = self.loader().recipe(path, &options).with_cache(self.cache().cloned());
        let handle = self.stream_tiles(FileTiles::new(recipe), options)?;
        let key = self.table.textures.check(handle.0)?;
        self.textures.follow(key, Some(origin));
        Ok(handle)
    }

    /// Says that the source of a tiled texture has changed within a rectangle of level 0, and in
    /// the levels below that. The old tiles show until the new ones are there.
    pub fn mark_changed(
        &mut self,
        texture: TextureHandle,
        origin: [u32; 2],
        size: impl Into<Size>,
    ) -> Result<(), Error> {
        let key = self.table.textures.check(texture.0)?;
        if !self.tiles.has(key) {
            return Err(Error::invalid(
                "the texture",
                format_args!("not tiled"),
                "tiled: use `update` or `reload`",
            ));
        }
        self.textures.tiles.mark_changed(key, Change::Within { origin, size: size.into() });
        Ok(())
    }

    /// Comes before a texture is registered, since tiles may have taken the last ids.
    pub(super) fn spare_id(&mut self) {
        let (tiles, mut base) = self.textures.tiles_on(self.timeline);
        tiles.spare_id(&mut base);
    }
}
