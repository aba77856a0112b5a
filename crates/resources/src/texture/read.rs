//! The texture calls that submit work of their own, and so need a device of our own.

use ash::vk;
use bindless_assets::{Format, Size, TextureData};
use bindless_device::internal::{
    Access, Buffer, Image, ImageWrite, Memory, Transfers, WriteSource,
};

use super::upload::submit_alone;
use super::{Pace, TexturesMut};
use crate::{Error, TextureHandle};

impl TexturesMut<'_> {
    /// Copies a level back from the GPU, in the texture's own format. It blocks, and on a host's
    /// device it fails.
    pub fn read(&mut self, texture: TextureHandle, level: u32) -> Result<TextureData, Error> {
        let key = self.table.textures.check(texture.0)?;
        self.finish_uploads()?;
        let resident = self.textures.table.textures[key].latest();
        let image = resident.and_then(|resident| resident.image()).ok_or(Error::NoImage)?;
        let (format, size) = (image.chain.format, image.chain.level_size(level)?);
        let (device, length) = (self.timeline.device().clone(), format.level_bytes(size));
        let buffer = Buffer::new(
            &device,
            length,
            vk::BufferUsageFlags::TRANSFER_DST,
            Memory::Readback,
            "read-back",
        )?;

        // SAFETY: the image is uploaded and at rest. The buffer holds the level, is read only
        // after the wait, and is retired in case the wait failed.
        let bytes = unsafe {
            let record =
                |commands| image.image.record_read(commands, level, Access::SAMPLED, &buffer);
            submit_alone(self.timeline, |_| {}, record)?;
            self.timeline.wait().and_then(|()| buffer.read(0..length).map(<[u8]>::to_vec))
        };
        self.timeline.retire(buffer);
        Ok(TextureData::new(format, size, 1, bytes?)?.with_encoding(image.encoding))
    }

    /// The size and format in which to render into `texture`.
    #[doc(hidden)]
    pub fn target_shape(&self, texture: TextureHandle) -> Result<(Size, Format), Error> {
        let key = self.table.textures.check_changeable(texture.0)?;
        let chain = self.table.writable_image(key)?.0.chain;
        Ok((chain.size, chain.format))
    }

    /// Copies `picture` into level 0 of `texture`, and blits the other levels.
    ///
    /// # Safety
    ///
    /// `picture` has the shape that `target_shape` gave, in a format that can be blitted. It is in
    /// the layout for sampling, and is retired rather than dropped.
    #[doc(hidden)]
    pub unsafe fn copy_from(
        &mut self,
        texture: TextureHandle,
        picture: &Image,
    ) -> Result<(), Error> {
        let key = self.table.textures.check_changeable(texture.0)?;
        self.finish_uploads()?;
        let image = &self.textures.table.own_image(key)?.0.image;
        let write = ImageWrite {
            image: image.raw(),
            shape: *image.shape(),
            before: Access::SAMPLED,
            complete: true,
            blit_mips: true,
        };
        // Not among the timeline's transfers, which the next frame would repeat after a failure.
        let mut copy = Transfers::default();
        copy.write_image(write, WriteSource::Tail(picture.raw(), *picture.shape()));
        let device = self.timeline.device().clone();
        // SAFETY: both images are retired rather than dropped, and every device can blit the
        // formats of targets.
        Ok(unsafe {
            submit_alone(self.timeline, |_| {}, |commands| copy.record(device.raw(), commands))
        }?)
    }

    /// Submits every upload that is waiting.
    pub(crate) fn finish_uploads(&mut self) -> Result<(), Error> {
        for pace in [Pace::Urgent, Pace::Paced] {
            self.textures.table.drain(pace, self.timeline)?;
        }
        Ok(())
    }
}
