use ash::vk;
use bindless_device::internal::{Buffer, Memory, Timeline};
use bindless_device::{Device, DeviceError};

/// A device-local buffer that is swapped for a larger one when it runs out.
///
/// Growing has two steps. Reserving allocates the new buffer, so the call that needs the space gets
/// any error. The swap waits for the next frame, because the open frame may have the old buffer
/// bound.
#[derive(Debug)]
pub struct GrowingBuffer {
    current: Buffer,
    larger: Option<Buffer>,
    usage: vk::BufferUsageFlags,
    name: &'static str,
    device: Device,
}

impl GrowingBuffer {
    /// Makes a buffer of `bytes` that can be copied to and from.
    pub fn new(
        device: &Device,
        bytes: u64,
        usage: vk::BufferUsageFlags,
        name: &'static str,
    ) -> Result<Self, DeviceError> {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let current = Buffer::new(device, bytes, usage, Memory::Device, name)?;
        Ok(Self { current, larger: None, usage, name, device: device.clone() })
    }

    /// The buffer that the latest frame uses.
    pub fn buffer(&self) -> &Buffer {
        &self.current
    }

    /// Makes sure that the next frame has room for `bytes`.
    pub(crate) fn reserve(&mut self, bytes: u64) -> Result<(), DeviceError> {
        let size = self.larger.as_ref().unwrap_or(&self.current).size();
        if bytes > size {
            let limit = Buffer::max_size(&self.device, self.usage);
            let size = (size * 2).min(limit).max(bytes);
            self.larger =
                Some(Buffer::new(&self.device, size, self.usage, Memory::Device, self.name)?);
        }
        Ok(())
    }

    /// Grows the buffer to `bytes` for the open frame. Returns whether it was replaced, which
    /// leaves its contents undefined.
    pub fn fit(&mut self, bytes: u64, timeline: &mut Timeline) -> Result<bool, DeviceError> {
        self.reserve(bytes)?;
        let old = self.larger.take().map(|larger| std::mem::replace(&mut self.current, larger));
        Ok(old.map(|old| timeline.retire(old)).is_some())
    }

    /// Gives the open frame the room that was reserved, and has the GPU copy the contents over.
    pub(crate) fn grow(&mut self, timeline: &mut Timeline) {
        if let Some(larger) = self.larger.take() {
            self.move_to(larger, timeline);
        }
    }

    /// Halves the buffer or more, if `bytes` fill at most a quarter of it. The first `bytes` are kept.
    pub(crate) fn shrink(&mut self, bytes: u64, timeline: &mut Timeline) {
        if bytes <= self.current.size() / 4 {
            // Without memory for the smaller buffer, the large one goes on working.
            let smaller =
                Buffer::new(&self.device, bytes * 2, self.usage, Memory::Device, self.name);
            smaller.into_iter().for_each(|smaller| self.move_to(smaller, timeline));
        }
    }

    /// The copy is persistent, since the old buffer is gone from here even if the frame is abandoned.
    fn move_to(&mut self, new: Buffer, timeline: &mut Timeline) {
        let region = vk::BufferCopy::default().size(self.current.size().min(new.size()));
        let transfers = &mut timeline.transfers().persistent;
        transfers.barrier();
        transfers.copy(self.current.raw(), new.raw(), [region]);
        transfers.barrier();
        timeline.retire(std::mem::replace(&mut self.current, new));
    }

    /// Queues a write of `bytes` at offset 0 in the open frame, growing the buffer to fit.
    pub fn upload(&mut self, bytes: &[u8], timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.fit(bytes.len() as u64, timeline)?;
        timeline.write_transient(self.current.raw(), bytes)
    }
}
