//! Previous transforms, for motion vectors. They exist only on the GPU, which copies them from the
//! object buffer, so that moving an object uploads its transform once.

use std::ops::Range;

use ash::vk;
use bindless_device::DeviceError;
use bindless_device::internal::{Field, Order, ScatterBuffer, Timeline};

use crate::storage::{DirtySet, FEW_REGIONS};

/// Which previous transforms the GPU has to copy. A still object's equals its current transform, so
/// only the objects that the last main frame changed need a copy before the next uploads.
#[derive(Debug, Default)]
pub(super) struct PreviousTransforms {
    /// The objects whose records were uploaded since the last main frame.
    changed: DirtySet,
    /// The objects that changed up to that frame. They are copied before the next uploads.
    outdated: Copies,
    /// The objects that were added or shown, and have no motion. They are copied after each upload,
    /// until a main frame has shown them.
    appeared: Copies,
}

/// The objects that wait for a copy.
#[derive(Debug, Default)]
struct Copies {
    objects: DirtySet,
    /// What a frame has recorded. It is copied again unless that frame is confirmed.
    recorded: Vec<Range<u32>>,
    list: ScatterBuffer,
}

impl PreviousTransforms {
    /// Notes that an object was added or has become visible.
    pub(super) fn note_appearance(&mut self, object: u32) {
        self.appeared.objects.mark(object);
    }

    /// Notes that the buffer holds no previous transform of these objects.
    pub(super) fn invalidate(&mut self, objects: Range<u32>) {
        self.outdated.objects.mark_range(objects);
    }

    /// Queues the open frame's copies between the `fields` of the current and the previous transforms,
    /// which are `None` while none are kept.
    pub(super) fn update(
        &mut self,
        fields: Option<[Field<'_>; 2]>,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        self.outdated.record(fields, Order::BeforeUploads, timeline)?;
        self.appeared.record(fields, Order::AfterUploads, timeline)
    }

    /// Notes that the open frame was submitted, with the `uploaded` object records. A sub-frame belongs
    /// to the next main frame, so the two have the same previous transforms.
    pub(super) fn confirm(&mut self, uploaded: &[Range<u32>], is_sub_frame: bool) {
        self.outdated.recorded.clear();
        let Self { changed, outdated, appeared } = self;
        let marks = if is_sub_frame { &mut *changed } else { &mut outdated.objects };
        uploaded.iter().for_each(|run| marks.mark_range(run.clone()));
        if !is_sub_frame {
            changed.drain(|object| outdated.objects.mark(object));
            appeared.recorded.clear();
        }
    }
}

impl Copies {
    fn record(
        &mut self,
        fields: Option<[Field<'_>; 2]>,
        order: Order,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        self.recorded.drain(..).for_each(|run| self.objects.mark_range(run));
        self.objects.drain_into(&mut self.recorded);
        let runs = &self.recorded;
        let Some([source, target]) = fields.filter(|_| !runs.is_empty()) else { return Ok(()) };
        let count: usize = runs.iter().map(Range::len).sum();
        if count > FEW_REGIONS && timeline.can_scatter(4 * count as u64) {
            return self.list.copy(runs, [source, target], order, timeline);
        }
        let regions = runs.iter().cloned().flatten().map(|object| vk::BufferCopy {
            src_offset: source.start_of(object),
            dst_offset: target.start_of(object),
            size: 4 * u64::from(target.width),
        });
        timeline.transfers().transient_at(order).copy(
            source.buffer.raw(),
            target.buffer.raw(),
            regions,
        );
        Ok(())
    }
}
