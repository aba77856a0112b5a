//! The queues in which images wait for the staging ring, and residents for a slot.

use std::collections::VecDeque;
use std::sync::Arc;

use ash::vk;
use bindless_device::DeviceError;
use bindless_device::internal::{Access, ImageWrite, Purpose, SubmitSync, Timeline, WriteSource};

use super::Table;
use super::image::{TextureImage, release};
use super::texels::TexelUpload;
use crate::handle::Key;

/// A batch of small textures goes at this many, while they are still in the CPU's cache.
const BATCH_TEXTURES: usize = 256;

/// More than the padding of any texture's levels in the ring.
const JOB_OVERHEAD_BYTES: u64 = 256;

/// Which queue a job waits in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// What the user asked for directly: as much as the ring holds.
    Urgent,
    /// Streamed and background textures: a set number of bytes a frame.
    Paced,
}

#[derive(Debug)]
pub(super) enum Job {
    Texels(TexelUpload),
    /// Fills a new image with the smallest levels of a larger one.
    CopyTail {
        from: Arc<TextureImage>,
        to: Arc<TextureImage>,
    },
    /// Shows the texture's waiting resident, if it is still the one with this number.
    Bind(Key, u64),
}

impl Job {
    fn bytes(&self) -> u64 {
        if let Self::Texels(upload) = self { upload.bytes() } else { 0 }
    }
}

/// Jobs run in order, so an image is full before the job that binds it comes up.
#[derive(Debug, Default)]
pub(crate) struct Queue {
    jobs: VecDeque<Job>,
    bytes: u64,
    binds: usize,
}

impl Queue {
    pub(crate) fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn push(&mut self, job: Job) {
        self.bytes += job.bytes();
        self.binds += usize::from(matches!(job, Job::Bind(..)));
        self.jobs.push_back(job);
    }

    pub(super) fn writes(&self, image: &Arc<TextureImage>) -> bool {
        self.jobs
            .iter()
            .any(|job| matches!(job, Job::Texels(upload) if Arc::ptr_eq(&upload.image, image)))
    }

    fn weight(&self) -> u64 {
        self.bytes + self.jobs.len() as u64 * JOB_OVERHEAD_BYTES
    }

    fn pop(&mut self, timeline: &mut Timeline) {
        let Some(job) = self.jobs.pop_front() else { return };
        self.bytes -= job.bytes();
        match job {
            Job::Texels(upload) => release(upload.image, timeline),
            Job::CopyTail { from, to } => {
                [from, to].into_iter().for_each(|image| release(image, timeline))
            }
            Job::Bind(..) => self.binds -= 1,
        }
    }
}

impl Table {
    pub(crate) fn queue(&self, pace: Pace) -> &Queue {
        &self.queues[pace as usize]
    }

    /// Has the open frame run as much of a queue as the ring, the slots and `allowance` permit.
    pub(crate) fn run_queue(&mut self, pace: Pace, mut allowance: u64, timeline: &mut Timeline) {
        let mut regions = Vec::new();
        while let Some(job) = self.queues[pace as usize].jobs.front_mut() {
            let is_done = match job {
                // Its texture was removed or replaced while it waited.
                Job::Texels(upload) if Arc::strong_count(&upload.image) == 1 => true,
                Job::Texels(upload) => upload.advance(timeline, &mut allowance, &mut regions),
                Job::CopyTail { from, to } => {
                    let source = WriteSource::Tail(from.image.raw(), *from.image.shape());
                    timeline
                        .transfers()
                        .write_image(ImageWrite::whole(&to.image, Access::NOTHING), source);
                    true
                }
                &mut Job::Bind(key, number) => self.bind(key, number, timeline),
            };
            if !is_done {
                break;
            }
            self.queues[pace as usize].pop(timeline);
        }
        // SAFETY: the slots come out of quarantine, and their residents are bound and so live.
        unsafe { self.descriptors.flush() };
    }

    /// On a device of our own, sends a full batch on its way instead of holding it in RAM until
    /// the next frame. It waits only when the GPU is several batches behind.
    pub(crate) fn relieve(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        let queue = self.queue(Pace::Urgent);
        let is_full =
            queue.binds >= BATCH_TEXTURES || queue.weight() > timeline.staging_capacity() / 4;
        if is_full && timeline.can_submit() { self.drain(Pace::Urgent, timeline) } else { Ok(()) }
    }

    /// Makes sure that the next frame has the staging room and the slots for all urgent jobs, so
    /// that a frame of our own never shows a texture late.
    pub(crate) fn make_urgent_fit(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        timeline.poll()?;
        let queue = self.queue(Pace::Urgent);
        let free_slots =
            self.descriptors.capacity.slots as usize - self.slots.taken(timeline.completed());
        // Half, because the free part of the ring may be split, and levels are padded.
        let fits = queue.weight() <= timeline.staging_room() / 2 && queue.binds <= free_slots;
        if fits { Ok(()) } else { self.drain(Pace::Urgent, timeline) }
    }

    /// Submits every upload that is waiting.
    pub(crate) fn finish_uploads(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        [Pace::Urgent, Pace::Paced].into_iter().try_for_each(|pace| self.drain(pace, timeline))
    }

    /// Submits frames of uploads alone until a queue is empty.
    fn drain(&mut self, pace: Pace, timeline: &mut Timeline) -> Result<(), DeviceError> {
        while !self.queue(pace).is_empty() {
            let before = self.queue(pace).weight();
            // SAFETY: only transfers are recorded.
            unsafe {
                submit_alone(timeline, |timeline| self.run_queue(pace, u64::MAX, timeline), |_| {})
            }?;
            if self.queue(pace).weight() == before && timeline.staged_bytes() == 0 {
                // The ring or the slots are held by frames in flight.
                timeline.wait()?;
            }
        }
        Ok(())
    }
}

/// Submits a frame that draws nothing: the transfers that `plan` adds, then what `record` records.
///
/// # Safety
///
/// `record` records valid commands, on objects that outlive the frame.
pub(super) unsafe fn submit_alone(
    timeline: &mut Timeline,
    plan: impl FnOnce(&mut Timeline),
    record: impl FnOnce(vk::CommandBuffer),
) -> Result<(), DeviceError> {
    let commands = timeline.begin_commands(Purpose::Upload)?;
    let frame = timeline.begin()?;
    plan(timeline);
    if let Err(error) = timeline.flush_staging() {
        timeline.abandoned(frame)?;
        return Err(error);
    }
    // SAFETY: the command buffer is new, and what the transfers name is retired, never dropped.
    unsafe {
        timeline.record_transfers(commands);
        record(commands);
        timeline.submit(frame, SubmitSync::default())
    }
}
