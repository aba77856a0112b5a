//! Frames in flight, and the deletion queue.

mod submission;
mod uploads;

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Once};

use ash::vk;

use crate::buffer::Buffer;
use crate::device::Device;
use crate::error::{CallResult, DeviceError};
use crate::frame::Frame;
use crate::overflow::OverflowPool;
use crate::scatter_pipeline::ScatterPipeline;
use crate::staging::Staging;
use crate::submitter::Submitter;
use crate::transfer::Transfers;

/// No host keeps this many frames in flight on purpose.
const SUSPECT_FRAMES: u64 = 16;

/// The synchronization object that tells when a frame has completed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Signal {
    /// A timeline semaphore, and the value that it reaches.
    Semaphore(vk::Semaphore, u64),
    Fence(vk::Fence),
}

/// Tracks the frames in flight, and defers the deletion of whatever they use.
///
/// A frame is begun, then submitted or abandoned, then completed. An abandoned frame's number is
/// used again, so what was held for it is held for its successor, which repeats its transfers.
#[derive(Debug)]
pub struct Timeline {
    begun: Frame,
    submitted: Frame,
    completed: Frame,
    is_open: bool,
    signals: VecDeque<(Frame, Signal)>,
    backlog_warning: Once,
    /// The deletion queue, oldest first. Each value is paired with the last frame that may use it.
    retired: VecDeque<(Frame, Box<dyn Any + Send + Sync>)>,
    /// Staging for the open frame that did not fit the ring, and goes if the frame is abandoned.
    transient_overflow: Vec<Buffer>,
    staged_bytes: u64,
    staging: Staging,
    overflow: OverflowPool,
    transfers: Transfers,
    /// The shader, if scattering is allowed, and its pipeline once that was needed.
    scatter_code: Option<&'static [u32]>,
    scatter: Option<Arc<ScatterPipeline>>,
    pipeline_cache: vk::PipelineCache,
    submitter: Option<Submitter>,
    device: Device,
}

impl Timeline {
    /// `frames_in_flight` bounds only the frames that the library submits itself.
    pub fn new(
        device: &Device,
        staging_bytes: u64,
        frames_in_flight: u32,
    ) -> Result<Self, DeviceError> {
        let submitter =
            (!device.is_borrowed()).then(|| Submitter::new(device, frames_in_flight.clamp(1, 16)));
        Ok(Self {
            begun: Frame::default(),
            submitted: Frame::default(),
            completed: Frame::default(),
            is_open: false,
            signals: VecDeque::new(),
            backlog_warning: Once::new(),
            retired: VecDeque::new(),
            transient_overflow: Vec::new(),
            staged_bytes: 0,
            staging: Staging::new(device, staging_bytes)?,
            overflow: OverflowPool::default(),
            transfers: Transfers::default(),
            scatter_code: None,
            scatter: None,
            pipeline_cache: vk::PipelineCache::null(),
            submitter: submitter.transpose()?,
            device: device.clone(),
        })
    }

    /// The device that the frames run on.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The last frame that may use what exists now.
    pub fn latest(&self) -> Frame {
        self.begun
    }

    /// The last frame known to have completed.
    pub fn completed(&self) -> Frame {
        self.completed
    }

    /// The frame being recorded.
    pub fn open_frame(&self) -> Option<Frame> {
        self.is_open.then_some(self.begun)
    }

    /// Drops `value` once every frame begun so far has completed.
    pub fn retire(&mut self, value: impl Any + Send + Sync) {
        if self.completed < self.begun {
            self.retired.push_back((self.begun, Box::new(value)));
        }
    }

    /// Opens the next frame.
    pub fn begin(&mut self) -> Result<Frame, DeviceError> {
        self.check_closed()?;
        self.poll()?;
        let last_own = self.submitter.as_ref().map(Submitter::last_frame);
        if self.submitted.0 - self.completed.0 >= SUSPECT_FRAMES && last_own != Some(self.submitted)
        {
            self.backlog_warning.call_once(|| {
                log::warn!(
                    "none of the last {SUSPECT_FRAMES} frames is known to have completed, so nothing is freed and uploads will stop: call `frame_completed` or `frame_completes_at`"
                );
            });
        }
        self.begun = self.submitted.next();
        self.is_open = true;
        self.staged_bytes = 0;
        Ok(self.begun)
    }

    /// Closes the open frame, which the queue now has.
    pub fn submitted(&mut self, frame: Frame) -> Result<(), DeviceError> {
        self.close(frame)?;
        self.submitted = frame;
        self.staging.end_frame(frame);
        self.transfers.submitted();
        while let Some(buffer) = self.transient_overflow.pop() {
            self.retire(buffer);
        }
        Ok(())
    }

    /// Closes the open frame, which will never run.
    pub fn abandoned(&mut self, frame: Frame) -> Result<(), DeviceError> {
        self.close(frame)?;
        self.staging.abandon();
        self.transfers.abandoned();
        self.transient_overflow.clear();
        Ok(())
    }

    /// Frees what `frame` and those before it held.
    ///
    /// # Safety
    ///
    /// The GPU has finished the frame.
    pub unsafe fn complete(&mut self, frame: Frame) -> Result<(), DeviceError> {
        self.check_submitted(frame)?;
        self.completed = self.completed.max(frame);
        self.staging.reclaim(self.completed);
        self.overflow.reclaim(self.completed);
        self.signals.retain(|(frame, _)| *frame > self.completed);
        let done = self.retired.partition_point(|(frame, _)| *frame <= self.completed);
        self.retired.drain(..done);
        Ok(())
    }

    /// Has [`poll`](Self::poll) complete `frame` once `semaphore` reaches `value`.
    ///
    /// # Safety
    ///
    /// The timeline semaphore reaches the value only when the GPU has finished the frame, and
    /// lives until the frame is known to have completed.
    pub unsafe fn complete_at(
        &mut self,
        frame: Frame,
        semaphore: vk::Semaphore,
        value: u64,
    ) -> Result<(), DeviceError> {
        self.check_submitted(frame)?;
        if frame > self.completed {
            self.signals.push_back((frame, Signal::Semaphore(semaphore, value)));
        }
        Ok(())
    }

    /// Makes [`poll`](Self::poll) complete `frame` once `fence` is signalled. An earlier frame that
    /// had the same fence is completed now, because a fence is reset only after it has signalled.
    ///
    /// # Safety
    ///
    /// The fence has been submitted with or after the frame, in a later submission than for any
    /// earlier frame. It lives until the frame is known to have completed.
    pub unsafe fn complete_with(
        &mut self,
        frame: Frame,
        fence: vk::Fence,
    ) -> Result<(), DeviceError> {
        self.check_submitted(frame)?;
        let signal = Signal::Fence(fence);
        if let Some(&(earlier, _)) = self.signals.iter().rfind(|it| it.1 == signal && it.0 < frame)
        {
            // SAFETY: the fence signalled for that frame before it was submitted again.
            unsafe { self.complete(earlier) }?;
        }
        if frame > self.completed {
            self.signals.push_back((frame, signal));
        }
        Ok(())
    }

    /// Completes the frames whose semaphores or fences have signalled. It never blocks.
    pub fn poll(&mut self) -> Result<(), DeviceError> {
        // The newest first, because the host may already have reset the fence of an older frame.
        for &(frame, signal) in self.signals.iter().rev() {
            // SAFETY: by the contracts of `complete_at` and `complete_with`.
            unsafe {
                let raw = self.device.raw();
                let has_signalled = match signal {
                    Signal::Semaphore(semaphore, value) => {
                        raw.get_semaphore_counter_value(semaphore)
                            .of("vkGetSemaphoreCounterValue")?
                            >= value
                    }
                    Signal::Fence(fence) => raw.get_fence_status(fence).of("vkGetFenceStatus")?,
                };
                if has_signalled {
                    return self.complete(frame);
                }
            }
        }
        Ok(())
    }

    fn close(&mut self, frame: Frame) -> Result<(), DeviceError> {
        if self.open_frame() != Some(frame) {
            return Err(DeviceError::FrameNotOpen(frame));
        }
        self.is_open = false;
        Ok(())
    }

    fn check_closed(&self) -> Result<(), DeviceError> {
        self.open_frame().map_or(Ok(()), |frame| Err(DeviceError::FrameStillOpen(frame)))
    }

    fn check_submitted(&self, frame: Frame) -> Result<(), DeviceError> {
        if frame <= self.submitted { Ok(()) } else { Err(DeviceError::FrameNotSubmitted(frame)) }
    }
}
