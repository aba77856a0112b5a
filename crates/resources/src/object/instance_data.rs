//! Per-instance data beside the object record: the user's words, and the previous transform for
//! motion vectors. The buffer takes no memory until it is used.

use ash::vk;
use bindless_device::internal::{PREFETCH_DISTANCE, Timeline, prefetch};
use bindless_device::{Device, DeviceError};
use glam::Mat4;

use super::record::ObjectRecord;
use crate::storage::{DirtySet, Mirror};

const MATRIX_WORDS: usize = 16;

/// The words that each object has: the user's, and then its previous transform.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InstanceDataLayout {
    /// The length of the longest data that any object was given.
    pub data_words: u32,
    /// Whether previous transforms are kept.
    pub has_previous: bool,
}

impl InstanceDataLayout {
    /// The number of words for each object.
    #[inline]
    pub fn stride(self) -> u32 {
        self.data_words + u32::from(self.has_previous) * MATRIX_WORDS as u32
    }
}

/// The CPU's copy of the buffer, with one row of words for each object.
#[derive(Debug, Default)]
struct Rows {
    layout: InstanceDataLayout,
    words: Vec<u32>,
    dirty: DirtySet,
}

impl Rows {
    #[inline]
    fn row(&self, object: u32) -> &[u32] {
        let stride = self.layout.stride() as usize;
        &self.words[object as usize * stride..][..stride]
    }

    #[inline]
    fn edit(&mut self, object: u32) -> &mut [u32] {
        let stride = self.layout.stride() as usize;
        self.dirty.mark(object);
        &mut self.words[object as usize * stride..][..stride]
    }

    #[inline]
    fn set_previous(&mut self, object: u32, transform: &Mat4) {
        let previous = self.edit(object).last_chunk_mut::<MATRIX_WORDS>();
        *previous.expect("previous transforms are kept") = bytemuck::cast(*transform);
    }
}

/// Which objects' previous transforms differ from their current ones.
///
/// An object at rest has its current transform as its previous one, so starting to move costs nothing.
/// While it keeps moving, each frame's first move saves the transform that it replaces, which is in the
/// cache anyway. An object that stops is brought up to date one frame later.
#[derive(Debug, Default)]
struct Motion {
    /// The objects that have moved since the last submitted frame.
    moved: DirtySet,
    /// The objects that moved before that frame, and whose saved transforms are now too old.
    outdated: DirtySet,
    /// The objects that were added or shown since the last upload. They appear without motion.
    appeared: DirtySet,
    /// The objects that appeared before that, and that no submitted main frame has shown yet.
    unshown: DirtySet,
    /// Whether a frame is prepared and not known to be submitted. That frame may yet be abandoned,
    /// so a move cannot tell which frame its old transform belongs to, and is deferred.
    is_frame_open: bool,
    /// The transform that each deferred object had in the open frame.
    deferred: Vec<(u32, Mat4)>,
    is_deferred: DirtySet,
}

impl Motion {
    /// Notes a move, and returns whether the transform that it replaces has to be saved.
    #[inline]
    fn begin_move(&mut self, object: u32) -> bool {
        self.moved.insert(object) && self.outdated.contains(object)
    }
}

#[derive(Debug)]
pub(super) struct InstanceData {
    rows: Rows,
    mirror: Mirror,
    motion: Motion,
}

impl InstanceData {
    pub(super) fn new(device: &Device) -> Result<Self, DeviceError> {
        Ok(Self {
            rows: Rows::default(),
            mirror: Mirror::new::<u32>(device, 4, vk::BufferUsageFlags::empty(), "object data")?,
            motion: Motion::default(),
        })
    }

    pub(super) fn layout(&self) -> InstanceDataLayout {
        self.rows.layout
    }

    pub(super) fn buffer(&self) -> vk::DescriptorBufferInfo {
        self.mirror.buffer().descriptor()
    }

    pub(super) fn reserve(&mut self, objects: u32) -> Result<(), DeviceError> {
        self.mirror.reserve::<u32>(objects.saturating_mul(self.layout().stride()))
    }

    /// Gives a new object a row of zeros.
    pub(super) fn add(&mut self, object: u32) {
        let end = (object as usize + 1) * self.layout().stride() as usize;
        if end > 0 {
            self.rows.words.resize(end.max(self.rows.words.len()), 0);
            self.set_data(object, &[]);
        }
    }

    /// Notes that an object was added or has become visible.
    pub(super) fn note_appearance(&mut self, object: u32) {
        if self.layout().has_previous {
            self.motion.appeared.mark(object);
        }
    }

    /// Notes that an object is about to move away from `old`.
    #[inline]
    pub(super) fn note_move(&mut self, object: u32, old: &Mat4) {
        let Self { rows, motion, .. } = self;
        if !rows.layout.has_previous {
            return;
        }
        if motion.is_frame_open {
            if motion.is_deferred.insert(object) {
                motion.deferred.push((object, *old));
            }
        } else if motion.begin_move(object) {
            rows.set_previous(object, old);
        }
    }

    /// Prefetches what [`note_move`](Self::note_move) will write.
    #[inline]
    pub(super) fn prefetch_move(&self, object: u32) {
        if self.motion.outdated.contains(object)
            && let Some(previous) = self.rows.row(object).last_chunk::<MATRIX_WORDS>()
        {
            prefetch(previous);
        }
    }

    /// Replaces an object's own words with `data`, which must fit the layout.
    pub(super) fn set_data(&mut self, object: u32, data: &[u32]) {
        let length = self.layout().data_words as usize;
        if length > 0 {
            let words = &mut self.rows.edit(object)[..length];
            words.fill(0);
            words[..data.len()].copy_from_slice(data);
        }
    }

    /// Rewrites every row, unless the layout is unchanged. `new` has no less room for data.
    pub(super) fn set_layout(
        &mut self,
        new: InstanceDataLayout,
        records: &[ObjectRecord],
    ) -> Result<(), DeviceError> {
        if new == self.layout() {
            return Ok(());
        }
        let count = records.len() as u32;
        self.mirror.reserve::<u32>(count.saturating_mul(new.stride()))?;
        self.mirror.reset();
        let words = vec![0; records.len() * new.stride() as usize];
        let rows = Rows { layout: new, words, dirty: DirtySet::default() };
        let old = std::mem::replace(&mut self.rows, rows);
        for (object, record) in (0..).zip(records) {
            let (data, previous) = old.row(object).split_at(old.layout.data_words as usize);
            self.set_data(object, data);
            if new.has_previous {
                let previous = bytemuck::try_pod_read_unaligned(bytemuck::cast_slice(previous));
                self.rows.set_previous(object, &previous.unwrap_or(record.model));
            }
        }
        if !new.has_previous {
            self.motion = Motion { is_frame_open: self.motion.is_frame_open, ..Motion::default() };
        }
        Ok(())
    }

    pub(super) fn upload(
        &mut self,
        records: &[ObjectRecord],
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        // If a frame is still open, it was abandoned.
        self.close_frame();
        let Self { rows, mirror, motion } = self;
        motion.unshown.drain(|object| motion.appeared.mark(object));
        motion.appeared.drain(|object| {
            motion.unshown.mark(object);
            rows.set_previous(object, &records[object as usize].model);
        });
        let mut stopped = Vec::new();
        motion.outdated.drain(|it| stopped.extend((!motion.moved.contains(it)).then_some(it)));
        for (place, &object) in stopped.iter().enumerate() {
            if let Some(&soon) = stopped.get(place + PREFETCH_DISTANCE) {
                prefetch(&records[soon as usize].model);
                prefetch(rows.row(soon));
            }
            rows.set_previous(object, &records[object as usize].model);
        }
        motion.is_frame_open = true;
        match rows.layout.stride() {
            0 => Ok(()),
            stride => mirror.upload_rows(&rows.words, stride, &mut rows.dirty, timeline),
        }
    }

    /// Notes that the open frame was submitted. A sub-frame belongs to the next main frame, so the
    /// two have the same previous transforms.
    pub(super) fn confirm(&mut self, is_sub_frame: bool) {
        self.mirror.confirm();
        if !is_sub_frame {
            self.motion.unshown.drain(|_| ());
            // The upload has emptied `outdated`.
            std::mem::swap(&mut self.motion.moved, &mut self.motion.outdated);
        }
        self.close_frame();
    }

    fn close_frame(&mut self) {
        let Self { rows, motion, .. } = self;
        motion.is_frame_open = false;
        motion.is_deferred.drain(|_| ());
        for (object, old) in std::mem::take(&mut motion.deferred) {
            if motion.begin_move(object) {
                rows.set_previous(object, &old);
            }
        }
    }
}
