use std::ops::Range;

use ash::vk;
use bindless_device::internal::{Buffer, Field, ScatterBuffer, Timeline};
use bindless_device::{Device, DeviceError};
use bindless_textures::internal::{DirtySet, Records};
use bytemuck::Pod;

use super::GrowingBuffer;

/// Copying this many unchanged bytes costs less than one more region.
const JOINED_GAP_BYTES: u32 = 64;
/// Up to this many regions cost less than a dispatch and its barrier.
pub(crate) const FEW_REGIONS: usize = 64;
/// Regions of this length or more have little overhead for each byte.
const LONG_REGION_BYTES: u64 = 1024;

/// The GPU's copy of some [`Records`].
///
/// Records are rewritten in place by a copy that a barrier puts behind all earlier frames.
#[derive(Debug)]
pub(crate) struct Mirror {
    buffer: GrowingBuffer,
    /// The ranges that were recorded in a frame that has not been submitted. They are sent again if
    /// it is abandoned.
    unconfirmed: Vec<Range<u32>>,
    inbox: ScatterBuffer,
}

impl Mirror {
    /// A storage buffer, with room for `length` records at first.
    pub(crate) fn new<T>(
        device: &Device,
        length: u32,
        usage: vk::BufferUsageFlags,
        name: &'static str,
    ) -> Result<Self, DeviceError> {
        let usage = usage | vk::BufferUsageFlags::STORAGE_BUFFER;
        let buffer = GrowingBuffer::new(device, bytes_of::<T>(length), usage, name)?;
        Ok(Self { buffer, unconfirmed: Vec::new(), inbox: ScatterBuffer::default() })
    }

    /// How many records the device allows in one storage buffer.
    pub(crate) fn limit<T>(device: &Device) -> u32 {
        (Buffer::max_size(device, vk::BufferUsageFlags::STORAGE_BUFFER) / bytes_of::<T>(1)) as u32
    }

    pub(crate) fn buffer(&self) -> &Buffer {
        self.buffer.buffer()
    }

    pub(crate) fn reserve<T>(&mut self, length: u32) -> Result<(), DeviceError> {
        self.buffer.reserve(bytes_of::<T>(length))
    }

    /// Queues the upload of the changed records in the open frame.
    pub(crate) fn upload<T: Pod>(
        &mut self,
        records: &mut Records<T>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let ((values, dirty), words) = (records.values_and_changes(), size_of::<T>() as u32 / 4);
        self.reserve::<T>(values.len() as u32)?;
        let bytes =
            |first: u32, count: usize| bytemuck::cast_slice(&values[first as usize..][..count]);
        self.upload_field(bytes, words, words, dirty, timeline)
    }

    /// Like [`upload`](Self::upload), for the first `width` words of reserved records of `stride` words.
    /// `values` gives those words of a run of records, from its first index and its length.
    pub(crate) fn upload_field<'a>(
        &mut self,
        values: impl Fn(u32, usize) -> &'a [u8],
        width: u32,
        stride: u32,
        dirty: &mut DirtySet,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let runs = &mut self.unconfirmed;
        runs.drain(..).for_each(|run| dirty.mark_range(run));
        self.buffer.grow(timeline);
        dirty.drain_into(runs);
        if runs.is_empty() {
            return Ok(());
        }
        let target = Field { buffer: self.buffer.buffer(), offset: 0, width, stride };
        let count: u32 = runs.iter().map(|run| run.end - run.start).sum();
        // A region cannot skip the rest of a record.
        let regions = if width == stride { runs.len() } else { count as usize };
        let bytes = bytes_of::<u32>(width * count);
        let is_scattered = regions > FEW_REGIONS && bytes / (regions as u64) < LONG_REGION_BYTES;
        if is_scattered && timeline.can_scatter(bytes) {
            return self.inbox.upload(runs, |index| values(index, 1), target, timeline);
        }
        if width == stride {
            join_near_runs(runs, JOINED_GAP_BYTES / 4 / stride);
        } else {
            *runs = runs.drain(..).flatten().map(|index| index..index + 1).collect();
        }
        copy(runs, values, target, timeline)
    }

    /// The records of the last upload, until its frame is confirmed.
    pub(crate) fn uploaded(&self) -> &[Range<u32>] {
        &self.unconfirmed
    }

    /// Notes that the frame of the last upload was submitted.
    pub(crate) fn confirm(&mut self) {
        self.unconfirmed.clear();
    }
}

fn join_near_runs(runs: &mut Vec<Range<u32>>, gap: u32) {
    runs.dedup_by(|next, kept| {
        let joins = next.start - kept.end <= gap;
        if joins {
            kept.end = next.end;
        }
        joins
    });
}

/// Uploads with one copy region for each run of records.
fn copy<'a>(
    runs: &[Range<u32>],
    values: impl Fn(u32, usize) -> &'a [u8],
    target: Field<'_>,
    timeline: &mut Timeline,
) -> Result<(), DeviceError> {
    let size = |run: &Range<u32>| bytes_of::<u32>((run.end - run.start) * target.width);
    let parts = runs.iter().map(|run| values(run.start, run.len()));
    let staged = timeline.stage_transient(runs.iter().map(size).sum(), parts)?;
    let mut next = staged.offset;
    let regions = runs.iter().map(|run| {
        let region = vk::BufferCopy {
            src_offset: next,
            dst_offset: target.start_of(run.start),
            size: size(run),
        };
        next += region.size;
        region
    });
    timeline.transfers().transient.copy(staged.buffer, target.buffer.raw(), regions);
    Ok(())
}

fn bytes_of<T>(records: u32) -> u64 {
    u64::from(records) * size_of::<T>() as u64
}
