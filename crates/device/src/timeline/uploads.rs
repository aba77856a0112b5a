//! The open frame's staging and transfers.

use std::sync::Arc;

use ash::vk;

use super::Timeline;
use crate::buffer::Buffer;
use crate::debug::DebugLabel;
use crate::error::DeviceError;
use crate::scatter_pipeline::ScatterPipeline;
use crate::staging::{self, Staged};
use crate::transfer::Transfers;

/// Staging for the open frame. All persistent bytes must be staged before the first transient ones.
impl Timeline {
    /// The staging ring's size in bytes.
    pub fn staging_capacity(&self) -> u64 {
        self.staging.capacity()
    }

    /// How many bytes of images the ring could take now.
    pub fn staging_available(&self) -> u64 {
        self.staging.room()
    }

    /// The bytes staged since the frame began.
    pub fn staged_bytes(&self) -> u64 {
        self.staged_bytes
    }

    /// Stages as many whole rows of an image as the ring has room for.
    pub fn stage_rows(&mut self, bytes: &[u8], row_bytes: u64) -> Option<Staged> {
        let staged = self.staging.push_rows(bytes, row_bytes)?;
        self.staging.keep();
        self.staged_bytes += staged.length;
        Some(staged)
    }

    /// Whether the staging beyond the ring is below `max_bytes` for the open frame, and four times that
    /// in all. The bounds hold when frames are abandoned, or are never reported as completed.
    pub fn can_stage_at_once(&self, max_bytes: u64) -> bool {
        self.overflow.bytes_of(self.begun) < max_bytes && self.overflow.used_bytes() < 4 * max_bytes
    }

    /// Stages texels that have to arrive in the open frame, all in one piece. Large ones leave half of
    /// the ring to the uploads that can wait, and go beyond it.
    pub fn stage_at_once<'a>(
        &mut self,
        length: u64,
        parts: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Staged, DeviceError> {
        let capacity = self.staging.capacity();
        let spare = if length <= capacity / 32 { 0 } else { capacity / 2 };
        let in_ring = match length + spare <= self.staging.room() {
            true => self.staging.push_all(length, parts),
            false => Err(parts),
        };
        self.staging.keep();
        let staged = in_ring.or_else(|parts| {
            self.overflow.push(&self.device, self.begun, capacity / 4, length, parts)
        })?;
        self.staged_bytes += length;
        Ok(staged)
    }

    /// Stages `parts`, of `length` bytes together, back to back for [`Transfers::persistent`]. They get
    /// a buffer of their own if the ring has no room.
    pub fn stage_persistent<'a>(
        &mut self,
        length: u64,
        parts: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Staged, DeviceError> {
        let (staged, overflow) = self.stage(length, parts)?;
        self.staging.keep();
        if let Some(buffer) = overflow {
            self.retire(buffer);
        }
        Ok(staged)
    }

    /// Stages `parts`, of `length` bytes together, back to back for [`Transfers::transient`].
    pub fn stage_transient<'a>(
        &mut self,
        length: u64,
        parts: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Staged, DeviceError> {
        let (staged, overflow) = self.stage(length, parts)?;
        self.transient_overflow.extend(overflow);
        Ok(staged)
    }

    /// Has the open frame write `bytes` at the start of `buffer`, as a transient transfer.
    pub fn write_transient(&mut self, buffer: vk::Buffer, bytes: &[u8]) -> Result<(), DeviceError> {
        if !bytes.is_empty() {
            let staged = self.stage_transient(bytes.len() as u64, [bytes].into_iter())?;
            self.transfers.transient.copy(staged.buffer, buffer, [staged.copy_to(0)]);
        }
        Ok(())
    }

    /// Makes all staged bytes available to the GPU.
    pub fn flush_staging(&mut self) -> Result<(), DeviceError> {
        self.staging.flush()
    }

    /// What the frame has to copy.
    pub fn transfers(&mut self) -> &mut Transfers {
        &mut self.transfers
    }

    /// Records the frame's transfers.
    ///
    /// # Safety
    ///
    /// As for [`Transfers::record`].
    pub unsafe fn record_transfers(&self, commands: vk::CommandBuffer) {
        profiling::scope!("record uploads");
        // SAFETY: passed on to the caller.
        unsafe {
            let _label = DebugLabel::begin(&self.device, commands, c"Uploads");
            self.transfers.record(self.device.raw(), commands);
        }
    }

    fn stage<'a>(
        &mut self,
        length: u64,
        parts: impl Iterator<Item = &'a [u8]>,
    ) -> Result<(Staged, Option<Buffer>), DeviceError> {
        self.staged_bytes += length;
        self.staging.push_all(length, parts).map(|staged| (staged, None)).or_else(|parts| {
            let (buffer, staged) = staging::overflow(&self.device, length, parts)?;
            Ok((staged, Some(buffer)))
        })
    }
}

/// Scatter uploads, which are transient transfers.
impl Timeline {
    /// Allows scatter uploads, which change the bound compute state.
    ///
    /// # Safety
    ///
    /// `code` is that of `scatter.wgsl`.
    pub unsafe fn enable_scatter(&mut self, code: &'static [u32]) {
        self.scatter_code = Some(code);
    }

    /// Sets the cache through which the scatter pipeline is made.
    ///
    /// # Safety
    ///
    /// The cache is null, or belongs to the device and lives until another is set.
    pub unsafe fn set_pipeline_cache(&mut self, cache: vk::PipelineCache) {
        self.pipeline_cache = cache;
    }

    /// Whether a scatter upload can take this many bytes of records, with an index for each.
    pub fn can_scatter(&self, bytes: u64) -> bool {
        self.scatter_code.is_some()
            && bytes <= Buffer::max_size(&self.device, vk::BufferUsageFlags::STORAGE_BUFFER) / 2
    }

    /// The scatter pipeline, which is made on first use.
    pub(crate) fn scatter_pipeline(&mut self) -> Result<Arc<ScatterPipeline>, DeviceError> {
        if let Some(pipeline) = &self.scatter {
            return Ok(pipeline.clone());
        }
        let code = self.scatter_code.expect("`can_scatter` was asked");
        // SAFETY: by the contracts of `enable_scatter` and `set_pipeline_cache`.
        let pipeline = unsafe { ScatterPipeline::new(&self.device, code, self.pipeline_cache) }?;
        Ok(self.scatter.insert(Arc::new(pipeline)).clone())
    }
}
