use std::ops::Deref;
use std::path::Path;

use bindless_assets::{Format, Shape, Size, TextureData};
use bindless_device::internal::{Image, Timeline, Transfers};
use bindless_textures::internal::Editor;

use super::Textures;
use crate::error::Error;
use crate::handle::TextureHandle;
use crate::table::{Region, Table};
use crate::texture::{ExternalTexture, PreparedTexture, TextureOptions};

/// Adds, changes and removes textures. Everything here is safe with frames in flight, and shows
/// from the next frame on.
///
/// On a host's device a frame uploads only what the staging ring holds. A texture that has to
/// wait draws as its old image, or as its placeholder.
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
    ///
    /// # Errors
    ///
    /// The texture is too large for the device, its sampler is invalid, the table is full, or memory runs out.
    pub fn add(
        &mut self,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().add(data, options)
    }

    /// Adds a texture from 8-bit RGBA pixels, in rows from the top.
    ///
    /// # Errors
    ///
    /// The pixels do not match the size, or as for [`add`](Self::add).
    pub fn add_pixels(
        &mut self,
        size: impl Into<Size>,
        rgba: impl Into<Vec<u8>>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().add_pixels(size, rgba, options)
    }

    /// Adds a texture from a file, and blocks while it is decoded.
    ///
    /// # Errors
    ///
    /// The file cannot be read or decoded, or as for [`add`](Self::add).
    pub fn load(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().load(path, options)
    }

    /// Adds a texture from a file that is in memory.
    ///
    /// # Errors
    ///
    /// The bytes cannot be decoded, or as for [`add`](Self::add).
    pub fn load_bytes(
        &mut self,
        bytes: &[u8],
        options: TextureOptions,
    ) -> Result<TextureHandle, Error> {
        self.editor().load_bytes(bytes, options)
    }

    /// Adds each array layer, cube face or slice of a file as a texture of its own.
    ///
    /// # Errors
    ///
    /// The file cannot be read or decoded, or as for [`add`](Self::add).
    pub fn load_layers(
        &mut self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<Vec<TextureHandle>, Error> {
        self.editor().load_layers(path, options)
    }

    /// Adds many textures: all of them, or on an error none.
    ///
    /// # Errors
    ///
    /// As for [`add`](Self::add).
    pub fn add_all(
        &mut self,
        data: impl IntoIterator<Item = TextureData>,
        options: TextureOptions,
    ) -> Result<Vec<TextureHandle>, Error> {
        self.editor().add_all(data, options)
    }

    /// Adds a texture that a [`TextureLoader`](crate::TextureLoader) has prepared.
    ///
    /// # Errors
    ///
    /// As for [`add`](Self::add).
    pub fn add_prepared(&mut self, texture: PreparedTexture) -> Result<TextureHandle, Error> {
        self.editor().add_prepared(texture)
    }

    /// Adds a view that the host owns.
    ///
    /// # Errors
    ///
    /// The device lacks the shape, the sampler is invalid, or the table is full.
    ///
    /// # Safety
    ///
    /// - The view is a single-sampled view of this device with `SAMPLED` usage, 2D or of the stated
    ///   shape, in a float or normalised format that supports the sampler's filters and comparison.
    /// - Whenever a command samples it, its image is in the stated layout and belongs to the
    ///   device's queue family, and the host's barriers order its own writes with that read.
    /// - The host keeps the view and image until [`ExternalTexture::on_release`] says otherwise,
    ///   and destroys them itself.
    pub unsafe fn add_external(
        &mut self,
        texture: ExternalTexture,
    ) -> Result<TextureHandle, Error> {
        self.editor().add_with(None, |table, timeline| table.adopt(texture, timeline))
    }

    /// Gives a texture a new image, of any size and format. Objects that show it follow
    /// untouched. It stops being loaded, streamed or watched.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, the texture is built in, or as for [`add`](Self::add).
    pub fn replace(
        &mut self,
        texture: TextureHandle,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<(), Error> {
        self.editor().replace(texture, data, options)
    }

    /// Like [`replace`](Self::replace), with the slow part already done.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    pub fn replace_prepared(
        &mut self,
        texture: TextureHandle,
        new: PreparedTexture,
    ) -> Result<(), Error> {
        self.editor().replace_prepared(texture, new)
    }

    /// Like [`replace`](Self::replace), with a view that the host owns.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, or as for [`add_external`](Self::add_external).
    ///
    /// # Safety
    ///
    /// As for [`add_external`](Self::add_external).
    pub unsafe fn replace_external(
        &mut self,
        texture: TextureHandle,
        new: ExternalTexture,
    ) -> Result<(), Error> {
        self.editor().replace_with(texture, None, |table, timeline| table.adopt(new, timeline))
    }

    /// Overwrites a part of level 0 with level 0 of `data`, which has the texture's format.
    ///
    /// The part of generated mips that it reaches is made again by blits, with the limits of
    /// [`Mips::Blit`](crate::Mips::Blit).
    /// Supplied mips stay as they are.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, the texture has no image of its own, or the data differs in format
    /// or does not fit.
    pub fn update(
        &mut self,
        texture: TextureHandle,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.editor().update(texture, origin, data)
    }

    /// Overwrites a part of one level, and no other.
    ///
    /// # Errors
    ///
    /// The level does not exist, or as for [`update`](Self::update).
    pub fn update_level(
        &mut self,
        texture: TextureHandle,
        level: u32,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.editor().update_level(texture, level, origin, data)
    }

    /// Like [`update`](Self::update), for a layer, cube face or slice. If `data` has several, they
    /// go there and into those that follow.
    ///
    /// # Errors
    ///
    /// The layer does not exist, or as for [`update`](Self::update).
    pub fn update_layer(
        &mut self,
        texture: TextureHandle,
        layer: u32,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.editor().write_region(texture, Region { level: 0, origin, layer }, data, true)
    }

    /// Like [`update_level`](Self::update_level), for a layer, cube face or slice.
    ///
    /// # Errors
    ///
    /// The layer or the level does not exist, or as for [`update`](Self::update).
    pub fn update_layer_level(
        &mut self,
        texture: TextureHandle,
        layer: u32,
        level: u32,
        origin: [u32; 2],
        data: TextureData,
    ) -> Result<(), Error> {
        self.editor().write_region(texture, Region { level, origin, layer }, data, false)
    }

    /// Copies a level back from the GPU, in the texture's own format and shape. It blocks, and on a
    /// host's device it fails.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, the texture has no image or no such level, or the device is a host's.
    pub fn read(&mut self, texture: TextureHandle, level: u32) -> Result<TextureData, Error> {
        let key = self.table.textures.check(texture.0)?;
        self.textures.table.read(key, level, self.timeline)
    }

    /// Readies `texture` to be rendered into, and gives its size and format.
    #[doc(hidden)]
    pub fn ready_target(&mut self, texture: TextureHandle) -> Result<(Size, Format), Error> {
        let key = self.streaming.writable(texture, &self.table)?;
        self.editor().streamer().take_background_load(key);
        let chain = self.table.writable_image(key)?.0.chain;
        self.textures.table.finish_upload_of(key, self.timeline)?;
        match chain.shape {
            Shape::Flat => Ok((chain.size, chain.format)),
            shape => Err(Error::invalid("the target's shape", shape, "`Flat`")),
        }
    }

    /// What a frame records to put the image `rendered` into a target. It holds for that frame.
    #[doc(hidden)]
    pub fn copy_from(&self, texture: TextureHandle, rendered: &Image) -> Result<Transfers, Error> {
        self.table.copy_from(self.streaming.writable(texture, &self.table)?, rendered)
    }

    /// Removes a texture and cancels its load. Objects that still show it draw as "missing".
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, or the texture is built in.
    pub fn remove(&mut self, texture: TextureHandle) -> Result<(), Error> {
        self.editor().remove(texture)
    }

    pub(super) fn editor(&mut self) -> Editor<'_, Table> {
        let Textures { table, streaming, .. } = self.textures;
        Editor { table, streaming, timeline: self.timeline }
    }
}
