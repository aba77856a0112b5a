//! The public calls that change how a picture is sampled, wherever that picture is so far.

use bindless_assets::Swizzle;

use super::{Textures, TexturesMut};
use crate::error::Error;
use crate::handle::TextureHandle;
use crate::load::FileOrigin;
use crate::table::Table;
use crate::texture::Sampler;
use crate::tiles::Base;

impl TexturesMut<'_> {
    /// Adds a second texture on the image of `texture`, with another sampler or swizzle and no
    /// second copy. [`update`](Self::update) changes both; replacing, reloading or removing one
    /// leaves the other as it is.
    ///
    /// A texture that is streamed, or whose file has not loaded, has no image to share. Its alias
    /// reads the same source by itself. Tiled ones are reloaded and marked as changed together.
    pub fn alias(
        &mut self,
        texture: TextureHandle,
        sampler: Sampler,
        swizzle: Swizzle,
    ) -> Result<TextureHandle, Error> {
        self.spare_id();
        let Textures { table, streamer, tiles, loads, watcher, .. } = self.textures;
        let key = table.textures.check(texture.0)?;
        if streamer.streams(key) {
            let alias = match tiles.has(key) {
                true => tiles.alias(
                    key,
                    sampler,
                    swizzle,
                    &mut Base { table, streamer, timeline: self.timeline },
                ),
                false => streamer.alias(key, sampler, swizzle, table, self.timeline),
            }?;
            watcher.share(key, table.textures.check(alias.0)?);
            return Ok(alias);
        }
        match loads.origins.get(&key).filter(|_| !table.textures[key].is_resident()).cloned() {
            Some(FileOrigin { picture, options }) => {
                let options = options.with_sampler(sampler).with_swizzle(swizzle);
                self.load_later(FileOrigin { picture, options })
            }
            None => {
                self.add_with(None, |table, timeline| table.share(key, sampler, swizzle, timeline))
            }
        }
    }

    /// Keeps a texture's picture, and changes how it is sampled. An external texture is refused,
    /// since its format is unknown: use [`replace_external`](Self::replace_external).
    pub fn set_sampling(
        &mut self,
        texture: TextureHandle,
        sampler: Sampler,
        swizzle: Swizzle,
    ) -> Result<(), Error> {
        let Textures { table, streamer, tiles, loads, .. } = self.textures;
        let key = table.textures.check_changeable(texture.0)?;
        if tiles.has(key) {
            return tiles.set_sampling(
                key,
                sampler,
                swizzle,
                &mut Base { table, streamer, timeline: self.timeline },
            );
        }
        if streamer.streams(key) {
            return streamer.set_sampling(key, sampler, swizzle, table, self.timeline);
        }
        Table::fit_sampler(sampler, self.timeline.device())?;
        if table.textures[key].is_resident() {
            let arrival = table.share(key, sampler, swizzle, self.timeline)?;
            table.install(key, arrival, self.timeline);
        }
        if let Some(FileOrigin { options, .. }) = loads.origins.get_mut(&key) {
            *options = options.with_sampler(sampler).with_swizzle(swizzle);
        }
        Ok(())
    }
}
