//! The public calls for textures that load by themselves.

use std::path::Path;
use std::sync::Arc;

use bindless_assets::Recipe;
use bindless_assets::internal::Stamps;

use super::{Textures, TexturesMut};
use crate::error::Error;
use crate::handle::{Key, TextureHandle};
use crate::load::FileOrigin;
use crate::stream::{Demand, FileSource, TextureSource};
use crate::table::{Placeholder, Table};
use crate::texture::{Picture, TextureOptions};

impl TexturesMut<'_> {
    /// Returns at once, and loads the whole file on a worker thread. Until then the texture draws
    /// as its placeholder. [`Textures::status`] and [`Textures::error`] tell how it went.
    pub fn load_in_background(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let origin = self.textures.locate(Picture::File(path.as_ref().to_owned()), options)?;
        self.load_later(origin)
    }

    pub(super) fn load_later(&mut self, origin: FileOrigin) -> Result<TextureHandle, Error> {
        let options = origin.options;
        Table::fit_sampler(options.sampler, self.timeline.device())?;
        let placeholder = options.placeholder.map_or(Placeholder::GREY, Placeholder::Color);
        self.spare_id();
        let (key, handle) = self.textures.table.register(placeholder)?;
        self.textures.follow(key, Some(origin));
        self.textures.reload(key);
        Ok(handle)
    }

    /// Registers a texture whose levels are loaded as shaders ask for them, and evicted to stay
    /// within the budget. It takes no image and no slot until it is seen.
    ///
    /// The source decides the levels. An uncompressed one of one level gets a full chain, unless
    /// [`TextureOptions::mips`] is `None` or `Supplied`.
    pub fn stream(
        &mut self,
        source: impl TextureSource,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.spare_id();
        let Textures { table, streamer, watcher, .. } = self.textures;
        let files =
            watcher.prepare_all(if options.is_watched { source.files() } else { Vec::new() })?;
        let (key, handle) =
            streamer.register(Arc::new(source), options, Demand::Feedback, table, self.timeline)?;
        watcher.insert(key, files);
        Ok(handle)
    }

    /// Streams a file. It is not opened until the texture is seen.
    pub fn stream_file(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let path = self.textures.locate_source(path.as_ref(), &options)?;
        let source =
            FileSource::new(path, &self.loader(), &options).with_cache(self.cache().cloned());
        self.stream(source, options)
    }

    /// Adds a texture with `add`, and reloads it from `recipe` whenever a file of that differs from
    /// `stamps` or changes.
    /// Without `add`, it is loaded in the background.
    pub(crate) fn add_watched(
        &mut self,
        recipe: &Recipe,
        stamps: &Stamps,
        options: TextureOptions,
        add: Option<impl FnOnce(&mut Self) -> Result<TextureHandle, Error>>,
    ) -> Result<TextureHandle, Error> {
        let options = TextureOptions { is_watched: true, ..options };
        let origin = self.textures.locate(Picture::Recipe(recipe.clone()), options)?;
        let Some(add) = add else { return self.load_later(origin) };
        let handle = add(self)?;
        let key = self.table.textures.check(handle.0)?;
        self.textures.follow(key, Some(origin));
        self.textures.catch_up(handle, stamps).map(|()| handle)
    }

    /// Reads a texture from its source or its file again, because that changed or had failed. The
    /// old picture stays until the new one is there.
    pub fn reload(&mut self, texture: TextureHandle) -> Result<(), Error> {
        let key = self.table.textures.check(texture.0)?;
        if !self.streamer.streams(key) && !self.loads.origins.contains_key(&key) {
            return Err(Error::NotStreamed);
        }
        self.textures.reload(key);
        Ok(())
    }

    /// Keeps a streamed texture at full size whether it is seen or not. It gives way only if the
    /// pinned textures alone exceed the budget.
    pub fn set_pinned(&mut self, texture: TextureHandle, is_pinned: bool) -> Result<(), Error> {
        let key = self.streamed(texture)?;
        if self.tiles.has(key) {
            return Err(Error::invalid(
                "the texture",
                format_args!("tiled"),
                "streamed whole, to be pinned",
            ));
        }
        self.textures.streamer.set_pinned(key, is_pinned);
        Ok(())
    }

    /// Sets how long a streamed texture is spared when what is seen exceeds the budget: one of
    /// priority 2 loses its first level when those of priority 0, the default, lose their third.
    pub fn set_priority(&mut self, texture: TextureHandle, priority: i8) -> Result<(), Error> {
        let key = self.streamed(texture)?;
        let Textures { streamer, tiles, .. } = self.textures;
        streamer.set_priority(key, priority);
        tiles.set_priority(key, priority, streamer);
        Ok(())
    }

    /// Changes the budget. Textures that are not streamed count against it, and never give way.
    /// A lower budget is met once the frames in flight have completed.
    pub fn set_budget(&mut self, bytes: u64) {
        self.textures.streamer.set_budget(bytes);
    }

    fn streamed(&self, texture: TextureHandle) -> Result<Key, Error> {
        let key = self.table.textures.check(texture.0)?;
        self.streamer.streams(key).then_some(key).ok_or(Error::NotStreamed)
    }
}
