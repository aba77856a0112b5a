use std::collections::BTreeMap;
use std::ops::Range;

use ash::vk;
use bindless_device::internal::{Buffer, Timeline};
use bindless_device::{Device, DeviceError};
use bytemuck::Pod;

use crate::storage::{GrowingBuffer, Quarantine, RangeAllocator};

const FIRST_BYTES: u64 = 64 << 10;

/// Vertex offsets are signed.
const MOST_ELEMENTS: u32 = i32::MAX as u32;

/// A buffer that many arrays share. The CPU keeps no copy of what has been uploaded.
#[derive(Debug)]
pub(super) struct Arena<T> {
    buffer: GrowingBuffer,
    ranges: RangeAllocator,
    freed: Quarantine<Range<u32>>,
    /// By the start of their ranges.
    waiting: BTreeMap<u32, Vec<T>>,
}

impl<T: Pod> Arena<T> {
    const STRIDE: u64 = size_of::<T>() as u64;

    pub(super) fn new(
        device: &Device,
        usage: vk::BufferUsageFlags,
        name: &'static str,
    ) -> Result<Self, DeviceError> {
        let buffer = GrowingBuffer::new(device, FIRST_BYTES, usage, name)?;
        Ok(Self {
            buffer,
            ranges: RangeAllocator::default(),
            freed: Quarantine::default(),
            waiting: BTreeMap::new(),
        })
    }

    pub(super) fn buffer(&self) -> &Buffer {
        self.buffer.buffer()
    }

    pub(super) fn insert(
        &mut self,
        elements: Vec<T>,
        timeline: &Timeline,
    ) -> Result<Range<u32>, DeviceError> {
        while let Some(range) = self.freed.release(timeline.completed()) {
            self.ranges.free(range);
        }
        let range = (u32::try_from(elements.len()).ok())
            .and_then(|length| self.ranges.allocate(length, MOST_ELEMENTS))
            .ok_or_else(|| {
                DeviceError::Unsupported(format!(
                    "more than {MOST_ELEMENTS} vertices or indices in all"
                ))
            })?;
        let bytes = u64::from(self.ranges.end()) * Self::STRIDE;
        self.buffer.reserve(bytes).inspect_err(|_| self.ranges.free(range.clone()))?;
        self.waiting.insert(range.start, elements);
        Ok(range)
    }

    pub(super) fn remove(&mut self, range: Range<u32>, timeline: &Timeline) {
        match self.waiting.remove(&range.start) {
            Some(_) => self.ranges.free(range),
            None => self.freed.hold(range, timeline.latest()),
        }
    }

    pub(super) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        if let Some(old) = self.buffer.swap() {
            let transfers = &mut timeline.transfers().lasting;
            transfers.order();
            transfers.copy(
                old.raw(),
                self.buffer().raw(),
                [vk::BufferCopy::default().size(old.size())],
            );
            transfers.order();
            timeline.retire(old);
        }
        while let Some(waiting) = self.waiting.first_entry() {
            let staged = timeline.stage_lasting(bytemuck::cast_slice(waiting.get()))?;
            let region = staged.copy_to(u64::from(*waiting.key()) * Self::STRIDE);
            timeline.transfers().lasting.copy(staged.buffer, self.buffer.buffer().raw(), [region]);
            waiting.remove();
        }
        Ok(())
    }
}
