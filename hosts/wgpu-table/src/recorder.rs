//! The table's own command encoder, and the staging belt that feeds it.
//!
//! Every write goes through this one encoder. `Queue::write_texture` would overtake its copies, and
//! could overwrite a layer before that has been copied elsewhere.

use bindless_textures::BackendError;
use wgpu::util::StagingBelt;

/// The size of a staging buffer, and the most bytes of one copy.
pub(crate) const CHUNK_BYTES: u64 = 2 << 20;
/// D3D12 copies to a texture from offsets of this alignment, and wgpu splits other copies.
pub(crate) const ALIGNMENT: wgpu::BufferSize = wgpu::BufferSize::new(512).unwrap();
/// Staging buffers that this many frames have not used are freed.
const TRIM_FRAMES: u32 = 256;

/// Bytes in a staging buffer.
#[derive(Debug)]
pub(crate) struct Staged {
    pub(crate) buffer: wgpu::Buffer,
    pub(crate) offset: u64,
}

#[derive(Debug)]
pub(crate) struct Recorder {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    belt: StagingBelt,
    /// `None` until the frame has something to record, so that a still frame submits nothing.
    encoder: Option<wgpu::CommandEncoder>,
    /// What the open frame has staged.
    staged_bytes: u64,
    /// The most that a frame has staged since the belt was made, and since the last trim.
    belt_peak: u64,
    recent_peak: u64,
    frames: u32,
}

impl Recorder {
    pub(crate) fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self {
            device: device.clone(),
            queue: queue.clone(),
            belt: StagingBelt::new(device.clone(), CHUNK_BYTES),
            encoder: None,
            staged_bytes: 0,
            belt_peak: 0,
            recent_peak: 0,
            frames: 0,
        }
    }

    pub(crate) fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        let descriptor = wgpu::CommandEncoderDescriptor { label: Some("bindless prepare") };
        self.encoder.get_or_insert_with(|| self.device.create_command_encoder(&descriptor))
    }

    /// Stages `length` bytes, which `fill` writes. `length` is a multiple of 4, and not 0.
    pub(crate) fn stage(
        &mut self,
        length: u64,
        fill: impl FnOnce(&mut wgpu::BufferViewMut),
    ) -> Result<Staged, BackendError> {
        let size = wgpu::BufferSize::new(length).expect("nothing empty is staged");
        let slice = self.belt.allocate(size, ALIGNMENT);
        let staged = Staged { buffer: slice.buffer().clone(), offset: slice.offset() };
        // A failed allocation fails here too. The caller's error scope tells the two apart.
        fill(&mut slice.get_mapped_range_mut().map_err(|_| BackendError::DeviceLost)?);
        self.staged_bytes += length;
        Ok(staged)
    }

    pub(crate) fn write_buffer(
        &mut self,
        buffer: &wgpu::Buffer,
        offset: u64,
        bytes: &[u8],
    ) -> Result<(), BackendError> {
        let length = bytes.len() as u64;
        let staged = self.stage(length, |view| view.copy_from_slice(bytes))?;
        self.encoder().copy_buffer_to_buffer(&staged.buffer, staged.offset, buffer, offset, length);
        Ok(())
    }

    /// Like [`write_buffer`](Self::write_buffer), for a few bytes that every frame writes. They do not
    /// count as an upload.
    pub(crate) fn write_parameters(
        &mut self,
        buffer: &wgpu::Buffer,
        bytes: &[u8],
    ) -> Result<(), BackendError> {
        self.write_buffer(buffer, 0, bytes)?;
        self.staged_bytes -= bytes.len() as u64;
        Ok(())
    }

    /// Submits what has been recorded. After a failure, the belt may hold an invalid buffer, and so is
    /// replaced.
    pub(crate) fn submit(&mut self, has_failed: bool) {
        if let Some(encoder) = self.encoder.take() {
            self.belt.finish();
            self.queue.submit([encoder.finish()]);
            self.belt.recall();
        }
        if has_failed {
            self.replace_belt();
        }
    }

    /// Returns the bytes that were staged since the last call, and frees staging memory that recent
    /// frames have not needed.
    pub(crate) fn end_frame(&mut self) -> u64 {
        let bytes = std::mem::take(&mut self.staged_bytes);
        self.belt_peak = self.belt_peak.max(bytes);
        self.recent_peak = self.recent_peak.max(bytes);
        self.frames = (self.frames + 1) % TRIM_FRAMES;
        if self.frames == 0
            && self.belt_peak > 4 * std::mem::take(&mut self.recent_peak).max(CHUNK_BYTES)
        {
            self.replace_belt();
        }
        bytes
    }

    fn replace_belt(&mut self) {
        (self.belt, self.belt_peak) = (StagingBelt::new(self.device.clone(), CHUNK_BYTES), 0);
    }
}
