//! The public calls for textures that load by themselves.

use std::path::Path;
use std::sync::Arc;

use super::FileOrigin;
use crate::handle::Key;
use crate::texture::{Placeholder, Table};
use crate::{
    Error, FileSource, TextureHandle, TextureOptions, TextureSource, Textures, TexturesMut,
};

impl TexturesMut<'_> {
    /// Returns at once, and loads the whole file on a worker thread. Until then the texture draws
    /// as its placeholder. [`Textures::status`] and [`Textures::error`] tell how it went.
    pub fn load_in_background(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let Textures { table, background } = self.textures;
        let path = path.as_ref();
        Table::fit_sampler(options.sampler, self.timeline.device())?;
        let watched = background.watch(Some(path), options)?;
        let (key, handle) =
            table.register(options.placeholder.map_or(Placeholder::GREY, Placeholder::Color))?;
        background.keep_watching(key, watched);
        background.load(key, FileOrigin { path: path.to_owned(), options }, table);
        Ok(handle)
    }

    /// Registers a texture whose levels are loaded as shaders ask for them, and evicted to stay
    /// within the budget. It takes no image and no slot until it is seen.
    ///
    /// [`TextureOptions::mips`] does not apply: the source decides the levels.
    pub fn stream(
        &mut self,
        source: impl TextureSource,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        Ok(self.register_stream(Arc::new(source), options)?.1)
    }

    /// Streams a file. It is not opened until the texture is seen.
    pub fn stream_file(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        let path = path.as_ref();
        let watched = self.textures.background.watch(Some(path), options)?;
        let source = FileSource::new(path, &self.loader(), &options);
        let (key, handle) = self.register_stream(Arc::new(source), options)?;
        self.textures.background.keep_watching(key, watched);
        Ok(handle)
    }

    /// Reads a streamed texture from its source again, because that changed or had failed. The
    /// old picture stays until the new one is there.
    pub fn reload(&mut self, texture: TextureHandle) -> Result<(), Error> {
        let key = self.streamed(texture)?;
        let background = &mut self.textures.background;
        background.streamer.reload(key, &mut background.failures);
        Ok(())
    }

    /// Keeps a streamed texture at full size whether it is seen or not. It gives way only if the
    /// pinned textures alone exceed the budget.
    pub fn set_pinned(&mut self, texture: TextureHandle, is_pinned: bool) -> Result<(), Error> {
        let key = self.streamed(texture)?;
        self.textures.background.streamer.set_pinned(key, is_pinned, &mut self.textures.table);
        Ok(())
    }

    /// Sets how long a streamed texture is spared when what is seen exceeds the budget: one of
    /// priority 2 loses its first level when those of priority 0, the default, lose their third.
    pub fn set_priority(&mut self, texture: TextureHandle, priority: i8) -> Result<(), Error> {
        let key = self.streamed(texture)?;
        self.textures.background.streamer.set_priority(key, priority, &mut self.textures.table);
        Ok(())
    }

    /// Changes the budget. Textures that are not streamed count against it, and never give way.
    /// A lower budget is met once the frames in flight have completed.
    pub fn set_budget(&mut self, bytes: u64) {
        self.textures.background.streamer.set_budget(bytes);
    }

    fn register_stream(
        &mut self,
        source: Arc<dyn TextureSource>,
        options: TextureOptions,
    ) -> Result<(Key, TextureHandle), Error> {
        let Textures { table, background } = self.textures;
        background.streamer.register(source, options, table, self.timeline)
    }

    fn streamed(&self, texture: TextureHandle) -> Result<Key, Error> {
        let key = self.table.textures.check(texture.0)?;
        self.table.textures[key].stream.as_ref().map(|_| key).ok_or(Error::NotStreamed)
    }
}
