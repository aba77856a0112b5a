//! Transfer commands, held as data until the frame that records them has been submitted.

mod buffers;
mod images;
mod mips;

use std::collections::HashMap;

use ash::vk;

use buffers::BufferBatch;
pub(crate) use buffers::Dispatch;
use images::ImageBatch;
pub use images::{ImageWrite, WriteSource};

use crate::barrier::Access;

/// Where an image was last written or read.
#[derive(Debug, Clone, Copy)]
struct LastUse {
    batch: usize,
    /// The index of the write, if that is an update which later ones may join.
    update: Option<usize>,
}

/// When a transient write runs. Barriers separate the three.
#[derive(Debug, Clone, Copy)]
pub enum Order {
    /// The write reads records as the last frame left them.
    BeforeUploads,
    /// The write is part of [`Transfers::transient`].
    WithUploads,
    /// The write reads the frame's own records.
    AfterUploads,
}

/// What the next frame has to copy.
///
/// Planning a transfer can fail and recording it cannot, so a failed frame leaves the host's
/// command buffer untouched. And if the host abandons a frame, the next one records the same
/// list again, so nobody has to undo anything.
#[derive(Debug, Default)]
pub struct Transfers {
    /// The batches, in order. An image whose texels are written twice is in two batches.
    image_batches: Vec<ImageBatch>,
    last_uses: HashMap<vk::Image, LastUse>,
    /// The batch for new images: the first since the frame was last recorded.
    first_batch: usize,
    /// Writes whose bytes exist nowhere else. These writes outlast an abandoned frame.
    pub persistent: BufferBatch,
    /// Writes that their owner repeats, with newer bytes, after an abandoned frame.
    pub transient: BufferBatch,
    before_uploads: BufferBatch,
    after_uploads: BufferBatch,
}

impl Transfers {
    /// The transient writes that run at this point of the frame.
    pub fn transient_at(&mut self, order: Order) -> &mut BufferBatch {
        match order {
            Order::BeforeUploads => &mut self.before_uploads,
            Order::WithUploads => &mut self.transient,
            Order::AfterUploads => &mut self.after_uploads,
        }
    }

    /// Adds a write, after all earlier ones to the images that it touches.
    pub fn write_image(&mut self, write: ImageWrite, source: WriteSource<'_>) {
        let read = match source {
            WriteSource::MipTail(image, _) => Some(image),
            WriteSource::Buffer(..) => None,
        };
        // Plain uploads are the bulk, and they all take the first batch and stay out of the map.
        if write.before != Access::SAMPLED && read.is_none() {
            self.batch(self.first_batch).push(write, source);
            return;
        }
        if let Some(&LastUse { batch, update: Some(index) }) = self.last_uses.get(&write.image)
            && self.image_batches[batch].try_join(index, &write, &source)
        {
            return;
        }
        let image = write.image;
        let earlier =
            read.into_iter().chain([image]).filter_map(|image| self.last_uses.get(&image));
        let batch = earlier.map(|last| last.batch).fold(self.first_batch, usize::max) + 1;
        let index = self.batch(batch).push(write, source);
        self.last_uses.insert(image, LastUse { batch, update: read.is_none().then_some(index) });
        self.last_uses.extend(read.map(|image| (image, LastUse { batch, update: None })));
    }

    fn batch(&mut self, number: usize) -> &mut ImageBatch {
        if self.image_batches.len() <= number {
            self.image_batches.resize_with(number + 1, ImageBatch::default);
        }
        &mut self.image_batches[number]
    }

    /// Records everything, and ends with barriers that show it to all later commands.
    ///
    /// # Safety
    ///
    /// - `commands` is recording outside a render pass, for a graphics queue of `device`.
    /// - Every image and buffer named is live until the frame completes, and fits its regions.
    pub unsafe fn record(&self, device: &ash::Device, commands: vk::CommandBuffer) {
        // SAFETY: passed on to the caller.
        unsafe {
            for batch in &self.image_batches {
                batch.record(device, commands);
            }
            for batch in
                [&self.persistent, &self.before_uploads, &self.transient, &self.after_uploads]
            {
                batch.record(device, commands);
            }
        }
    }

    pub(crate) fn submitted(&mut self) {
        self.image_batches.clear();
        self.persistent.clear();
        self.abandoned();
    }

    pub(crate) fn abandoned(&mut self) {
        self.first_batch = self.image_batches.len();
        self.last_uses.clear();
        for batch in [&mut self.before_uploads, &mut self.transient, &mut self.after_uploads] {
            batch.clear();
        }
    }
}
