use std::ops::Deref;
use std::path::Path;

use bindless_assets::{Size, Swizzle, TextureData};
use bindless_device::internal::Timeline;

use super::resident::Resident;
use super::table::Arrival;
use super::texels::{Region, TexelUpload};
use super::upload::Job;
use super::{
    Account, ExternalTexture, Pace, Placeholder, PreparedTexture, Sampler, Table, TextureOptions,
    Textures,
};
use crate::background::Watched;
use crate::handle::add_all_or_none;
use crate::{Error, TextureHandle};

/// Adds, changes and removes textures. Everything here is safe with frames in flight, and shows
/// from the next frame on.
///
/// On a host's device a frame uploads only what the staging ring holds. A texture that has to
/// wait draws as its old picture, or as grey.
#[derive(Debug)]
pub struct TexturesMut<'a> {
    pub(crate) textures: &'a mut Textures,
    pub(crate) timeline: &'a mut Timeline,
}

impl Deref for TexturesMut<'_> {
    type Target = Textures;

    fn deref(&self) -> &Textures {
        self.textures
    }
}

impl TexturesMut<'_> {
    /// Adds a texture of any format, converting it if the device lacks that format.
    pub fn add(
        &mut self,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.add_prepared(self.loader().prepare(data, options)?)
    }

    /// Adds a texture from 8-bit RGBA pixels, in rows from the top.
    pub fn add_pixels(
        &mut self,
        size: impl Into<Size>,
        rgba: impl Into<Vec<u8>>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.add(TextureData::rgba8(size, options.color_space, rgba.into())?, options)
    }

    /// Adds a texture from a file, and blocks while it is decoded.
    pub fn load(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.add_prepared(self.loader().load(path, options)?)
    }

    /// Adds a texture from a file that is in memory.
    pub fn load_bytes(
        &mut self,
        bytes: &[u8],
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.add_prepared(self.loader().load_bytes(bytes, options)?)
    }

    /// Adds each array layer, cube face or slice of a file as a texture of its own.
    pub fn load_layers(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<Vec<TextureHandle>, Error> {
        let layers = self.loader().load_layers(path, options)?;
        add_all_or_none(self, layers, Self::add_prepared, Self::remove)
    }

    /// Adds many textures: all of them, or on an error none.
    pub fn add_all(
        &mut self,
        data: impl IntoIterator<Item = TextureData>,
        options: TextureOptions,
    ) -> Result<Vec<TextureHandle>, Error> {
        add_all_or_none(self, data, |textures, data| textures.add(data, options), Self::remove)
    }

    /// Adds a texture that a [`TextureLoader`](crate::TextureLoader) has prepared.
    pub fn add_prepared(&mut self, texture: PreparedTexture) -> Result<TextureHandle, Error> {
        let watched = self.textures.background.watch(texture.path.as_deref(), texture.options)?;
        self.add_with(watched, |table, timeline| table.create(texture, 0, Account::Fixed, timeline))
    }

    /// Adds a second texture on the image of `texture`, with another sampler or swizzle and no
    /// second copy. [`update`](Self::update) changes both; replacing or removing one leaves the
    /// other as it is.
    pub fn alias(
        &mut self,
        texture: TextureHandle,
        sampler: Sampler,
        swizzle: Swizzle,
    ) -> Result<TextureHandle, Error> {
        let key = self.table.textures.check(texture.0)?;
        self.add_with(None, |table, timeline| table.share(key, sampler, swizzle, timeline))
    }

    /// Adds a view that the host owns.
    ///
    /// # Safety
    ///
    /// - The view is a single-sampled 2D view of this device with `SAMPLED` usage, in a float or
    ///   normalised format that supports the sampler's filters and comparison.
    /// - Whenever a command samples it, its image is in the stated layout and belongs to the
    ///   device's queue family, and the host's barriers order its own writes with that read.
    /// - The host keeps the view and image until [`ExternalTexture::on_release`] says otherwise,
    ///   and destroys them itself.
    pub unsafe fn add_external(
        &mut self,
        texture: ExternalTexture,
    ) -> Result<TextureHandle, Error> {
        self.add_with(None, |table, timeline| external_arrival(texture, table, timeline))
    }

    /// Gives a texture a new picture, of any size and format. Objects that show it follow
    /// untouched. It stops being loaded, streamed or watched.
    pub fn replace(
        &mut self,
        texture: TextureHandle,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<(), Error> {
        self.replace_prepared(texture, self.loader().prepare(data, options)?)
    }

    /// Like [`replace`](Self::replace), with the slow part already done.
    pub fn replace_prepared(
        &mut self,
        texture: TextureHandle,
        new: PreparedTexture,
    ) -> Result<(), Error> {
        let watched = self.textures.background.watch(new.path.as_deref(), new.options)?;
        self.replace_with(texture, watched, |table, timeline| {
            table.create(new, 0, Account::Fixed, timeline)
        })
    }

    /// Like [`replace`](Self::replace), with a view that the host owns.
    ///
    /// # Safety
    ///
    /// As for [`add_external`](Self::add_external).
    pub unsafe fn replace_external(
        &mut self,
        texture: TextureHandle,
        new: ExternalTexture,
    ) -> Result<(), Error> {
        self.replace_with(texture, None, |table, timeline| external_arrival(new, table, timeline))
    }

    /// Keeps a texture's image, and changes how it is sampled.
    pub fn set_sampling(
        &mut self,
        texture: TextureHandle,
        sampler: Sampler,
        swizzle: Swizzle,
    ) -> Result<(), Error> {
        let Textures { table, background } = self.textures;
        let key = table.textures.check_changeable(texture.0)?;
        let arrival = table.share(key, sampler, swizzle, self.timeline)?;
        table.install(key, arrival, self.timeline);
        background.edit_reload_options(key, |options| {
            *options = options.with_sampler(sampler).with_swizzle(swizzle)
        });
        Ok(())
    }

    /// Overwrites a part of level 0 with level 0 of `data`, which has the texture's format.
    ///
    /// Generated mips are made again by blits, with the limits of [`Mips::Blit`](crate::Mips::Blit).
    /// Supplied mips stay as they are.
    pub fn update(
        &mut self,
        texture: TextureHandle,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.write_region(texture, Region { level: 0, origin }, data, true)
    }

    /// Overwrites a part of one level, and no other.
    pub fn update_level(
        &mut self,
        texture: TextureHandle,
        level: u32,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.write_region(texture, Region { level, origin }, data, false)
    }

    /// Removes a texture and cancels its load. Objects that still show it draw as "missing".
    pub fn remove(&mut self, texture: TextureHandle) -> Result<(), Error> {
        let Textures { table, background } = self.textures;
        let key = table.textures.check_changeable(texture.0)?;
        background.forget(key, table);
        table.unregister(key, self.timeline);
        Ok(())
    }

    fn add_with(
        &mut self,
        watched: Option<Watched>,
        make: impl FnOnce(&mut Table, &Timeline) -> Result<Arrival, Error>,
    ) -> Result<TextureHandle, Error> {
        let Textures { table, background } = self.textures;
        table.textures.next_index()?;
        table.relieve(self.timeline)?;
        background.streamer.make_vacancy(table, self.timeline)?;
        let arrival = make(table, self.timeline)?;
        let (key, handle) = table.register(Placeholder::GREY)?;
        table.install(key, arrival, self.timeline);
        background.keep_watching(key, watched);
        Ok(handle)
    }

    fn replace_with(
        &mut self,
        texture: TextureHandle,
        watched: Option<Watched>,
        make: impl FnOnce(&mut Table, &Timeline) -> Result<Arrival, Error>,
    ) -> Result<(), Error> {
        let Textures { table, background } = self.textures;
        let key = table.textures.check_changeable(texture.0)?;
        table.relieve(self.timeline)?;
        if !table.textures[key].is_resident() {
            background.streamer.make_vacancy(table, self.timeline)?;
        }
        let arrival = make(table, self.timeline)?;
        background.forget(key, table);
        table.install(key, arrival, self.timeline);
        background.keep_watching(key, watched);
        Ok(())
    }

    fn write_region(
        &mut self,
        texture: TextureHandle,
        region: Region,
        data: TextureData,
        renew_mips: bool,
    ) -> Result<(), Error> {
        let table = &mut self.textures.table;
        let key = table.textures.check_changeable(texture.0)?;
        table.relieve(self.timeline)?;
        let (image, pace) = table.writable_image(key)?;
        let (chain, given) = (image.chain, data.format());
        let data = data.keep_levels(0..1)?;
        let data = match chain.format.has_alpha() {
            true => table.loader.widen(data)?,
            false => data.adapt(table.loader.formats())?,
        };
        let encoding = image.encoding;
        if data.format() != chain.format
            || data.encoding() != encoding
            || encoding.flip_x
            || encoding.flip_y
        {
            return Err(Error::FormatMismatch { texture: chain.format, given });
        }
        let level = chain.level_size(region.level)?;
        let block = chain.format.block();
        if !region.fits(data.size(), level, block) {
            let block = Size::new(block.width, block.height);
            return Err(Error::BadRegion {
                origin: region.origin,
                region: data.size(),
                level,
                block,
            });
        }
        let blit_mips = renew_mips && image.has_generated_mips;
        if blit_mips && !table.loader.can_blit(chain.format) {
            let expected = "one that can be blitted; otherwise use `update_level` or `replace`";
            return Err(Error::invalid(
                "the format of a texture with generated mips",
                chain.format,
                expected,
            ));
        }
        let job = Job::Texels(TexelUpload::new(image.clone(), data, Some(region), blit_mips));
        table.queues[pace as usize].push(job);
        Ok(())
    }
}

fn external_arrival(
    texture: ExternalTexture,
    table: &mut Table,
    timeline: &Timeline,
) -> Result<Arrival, Error> {
    let resident = Resident::external(texture, &mut table.samplers, timeline)?;
    Ok(Arrival { resident, fill: None, pace: Pace::Urgent })
}
