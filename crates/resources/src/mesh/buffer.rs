use std::collections::BTreeMap;
use std::ops::Range;

use ash::vk;
use bindless_device::internal::{Buffer, Timeline};
use bindless_device::{Device, DeviceError};
use bytemuck::Pod;

use crate::storage::GrowingBuffer;

const INITIAL_BYTES: u64 = 64 << 10;

/// A buffer that all meshes share. The CPU keeps no copy of what has been uploaded.
#[derive(Debug)]
pub(super) struct MeshBuffer<T> {
    buffer: GrowingBuffer,
    /// Writes that wait for the next frame, by first element. No two overlap.
    pending: BTreeMap<u32, Vec<T>>,
    /// Whether a pending write may overlap one that an abandoned frame recorded.
    rewrites: bool,
}

impl<T: Pod> MeshBuffer<T> {
    const STRIDE: u64 = size_of::<T>() as u64;

    pub(super) fn new(
        device: &Device,
        usage: vk::BufferUsageFlags,
        name: &'static str,
    ) -> Result<Self, DeviceError> {
        let buffer = GrowingBuffer::new(device, INITIAL_BYTES, usage, name)?;
        Ok(Self { buffer, pending: BTreeMap::new(), rewrites: false })
    }

    pub(super) fn buffer(&self) -> &Buffer {
        self.buffer.buffer()
    }

    pub(super) fn reserve(&mut self, length: u32) -> Result<(), DeviceError> {
        self.buffer.reserve(u64::from(length) * Self::STRIDE)
    }

    /// Fills a range that was just allocated.
    fn write(&mut self, start: u32, elements: Vec<T>) {
        self.pending.insert(start, elements);
    }

    /// Moves the last of `elements`, which belong at `start`, to the pending writes, as many as `budget`
    /// has bytes for. The budget is overdrawn by less than one, so that any budget makes progress.
    pub(super) fn write_some(&mut self, start: u32, elements: &mut Vec<T>, budget: &mut u64) {
        let count = budget.div_ceil(Self::STRIDE).min(elements.len() as u64);
        let kept = elements.len() - count as usize;
        if count > 0 {
            let part = if kept == 0 { std::mem::take(elements) } else { elements.split_off(kept) };
            self.write(start + kept as u32, part);
            *budget = budget.saturating_sub(count * Self::STRIDE);
        }
    }

    /// Writes over a part of a range that is in use.
    pub(super) fn rewrite(&mut self, start: u32, elements: Vec<T>) {
        if !elements.is_empty() {
            self.forget(start..start + elements.len() as u32);
            self.write(start, elements);
            self.rewrites = true;
        }
    }

    /// Removes `range` from the pending writes.
    pub(super) fn forget(&mut self, range: Range<u32>) {
        for edge in [range.start, range.end] {
            if let Some((start, elements)) = self.pending.range_mut(..edge).next_back()
                && elements.len() > (edge - start) as usize
            {
                let rest = elements.split_off((edge - start) as usize);
                self.pending.insert(edge, rest);
            }
        }
        self.pending.extract_if(range, |_, _| true).for_each(drop);
    }

    /// Has the open frame resize the buffer for `length` elements, and copy the pending writes.
    pub(super) fn upload(
        &mut self,
        length: u32,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let bytes = u64::from(length) * Self::STRIDE;
        self.buffer.reserve(bytes)?;
        self.buffer.grow(timeline);
        self.buffer.shrink(bytes.max(INITIAL_BYTES), timeline);
        if std::mem::take(&mut self.rewrites) {
            timeline.transfers().persistent.barrier();
        }
        while !self.pending.is_empty() {
            self.upload_some(timeline)?;
        }
        Ok(())
    }

    /// Stages the first pending writes together, so that they take one overflow buffer at most.
    fn upload_some(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        let max_bytes = timeline.staging_capacity();
        let (mut count, mut bytes) = (0, 0);
        for size in self.pending.values().map(|elements| size_of_val(&**elements) as u64) {
            if count > 0 && bytes + size > max_bytes {
                break;
            }
            (count, bytes) = (count + 1, bytes + size);
        }
        let parts =
            self.pending.values().take(count).map(|elements| bytemuck::cast_slice(elements));
        let staged = timeline.stage_persistent(bytes, parts)?;

        let mut regions: Vec<vk::BufferCopy> = Vec::new();
        let mut src_offset = staged.offset;
        for (start, elements) in std::iter::from_fn(|| self.pending.pop_first()).take(count) {
            let (dst_offset, size) =
                (u64::from(start) * Self::STRIDE, size_of_val(&*elements) as u64);
            match regions.last_mut() {
                Some(last) if last.dst_offset + last.size == dst_offset => last.size += size,
                _ => regions.push(vk::BufferCopy { src_offset, dst_offset, size }),
            }
            src_offset += size;
        }
        timeline.transfers().persistent.copy(staged.buffer, self.buffer().raw(), regions);
        Ok(())
    }
}
