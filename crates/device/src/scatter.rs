//! Scatter upload: the Vulkan side of `scatter.wgsl`. A driver pays for each copy region, so records that changed
//! all over a buffer go up packed, in one, and a compute shader spreads them out.

use std::ops::Range;

use ash::vk;

use crate::buffer::{Buffer, Memory};
use crate::descriptor_set::Set;
use crate::error::DeviceError;
use crate::prefetch::{PREFETCH_DISTANCE, prefetch};
use crate::staging::Staged;
use crate::timeline::Timeline;
use crate::transfer::{Dispatch, Order};

const WORKGROUP_SIZE: u32 = 64;

/// The same words of every record of a storage buffer.
#[derive(Debug, Clone, Copy)]
pub struct Field<'a> {
    /// The buffer of records.
    pub buffer: &'a Buffer,
    /// The first word within a record.
    pub offset: u32,
    /// The number of words.
    pub width: u32,
    /// The words in a record.
    pub stride: u32,
}

impl Field<'_> {
    /// The byte offset of the field in a record.
    pub fn start_of(self, record: u32) -> u64 {
        4 * (u64::from(record) * u64::from(self.stride) + u64::from(self.offset))
    }
}

/// Receives the list of records for one dispatch a frame. No memory is allocated until the first.
/// [`Timeline::can_scatter`] must have allowed each call.
#[derive(Debug, Default)]
pub struct ScatterBuffer {
    buffer: Option<Buffer>,
    indices: Vec<u32>,
    set: Set<3>,
}

impl ScatterBuffer {
    /// Has the open frame write `target` in the `runs` of records. `value` gives a record's words.
    pub fn upload<'a>(
        &mut self,
        runs: &[Range<u32>],
        value: impl Fn(u32) -> &'a [u8],
        target: Field<'_>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        self.list(runs);
        let values = self.indices.iter().enumerate().map(|(place, &index)| {
            if let Some(&soon) = self.indices.get(place + PREFETCH_DISTANCE) {
                prefetch(value(soon));
            }
            value(index)
        });
        let parts = std::iter::once(bytemuck::cast_slice(&self.indices)).chain(values);
        let bytes = self.indices.len() as u64 * u64::from(1 + target.width) * 4;
        let staged = timeline.stage_transient(bytes, parts)?;
        self.dispatch(staged, None, target, Order::WithUploads, timeline)
    }

    /// Has the open frame copy `source`, which starts its records, to `target` in the `runs` of records.
    pub fn copy(
        &mut self,
        runs: &[Range<u32>],
        [source, target]: [Field<'_>; 2],
        order: Order,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        debug_assert_eq!((source.offset, source.width), (0, target.width));
        self.list(runs);
        let indices: &[u8] = bytemuck::cast_slice(&self.indices);
        let staged = timeline.stage_transient(indices.len() as u64, [indices].into_iter())?;
        self.dispatch(staged, Some(source), target, order, timeline)
    }

    fn list(&mut self, runs: &[Range<u32>]) {
        self.indices.clear();
        for run in runs {
            match run.len() {
                1 => self.indices.push(run.start),
                _ => self.indices.extend(run.clone()),
            }
        }
    }

    fn dispatch(
        &mut self,
        list: Staged,
        source: Option<Field<'_>>,
        target: Field<'_>,
        order: Order,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let scatter = timeline.scatter_pipeline()?;
        let buffer = match &mut self.buffer {
            Some(buffer) if buffer.size() >= list.length => buffer,
            small => {
                let (device, name) = (timeline.device(), "scattered records");
                let usage =
                    vk::BufferUsageFlags::STORAGE_BUFFER | vk::BufferUsageFlags::TRANSFER_DST;
                let size = list.length.next_power_of_two().min(Buffer::max_size(device, usage));
                let larger = Buffer::new(device, size, usage, Memory::Device, name)?;
                timeline.retire(small.take());
                small.insert(larger)
            }
        };
        let buffers = [&*buffer, source.map_or(&*buffer, |it| it.buffer), target.buffer];
        let descriptors = buffers.map(|buffer| buffer.descriptor().into());
        // SAFETY: all are storage buffers of the open frame.
        unsafe { self.set.point_at(descriptors, &scatter.set_layout, timeline) }?;

        let (count, Field { offset, width, stride, .. }) = (self.indices.len() as u32, target);
        let transfers = timeline.transfers().transient_at(order);
        transfers.copy(list.buffer, buffer.raw(), [list.copy_to(0)]);
        transfers.then_dispatch(Dispatch {
            pipeline: scatter.pipeline.raw(),
            layout: scatter.layout.raw(),
            set: self.set.raw(),
            constants: [count, offset, width, stride, source.map_or(0, |it| it.stride)],
            groups: (count * width).div_ceil(WORKGROUP_SIZE),
        });
        Ok(())
    }
}
