//! Submitting frames and waiting for them, on a device that the library owns.

use ash::vk;

use super::Timeline;
use crate::error::DeviceError;
use crate::frame::Frame;
use crate::submitter::{Purpose, SubmitSync};

/// Frames that the library submits itself. On a host's device these fail as `Borrowed`.
impl Timeline {
    /// Whether a frame could be submitted now.
    pub fn can_submit(&self) -> bool {
        self.submitter.is_some() && !self.is_open
    }

    /// Begins a command buffer for the next frame, waiting if too many frames are in flight.
    pub fn begin_commands(&mut self, purpose: Purpose) -> Result<vk::CommandBuffer, DeviceError> {
        self.check_closed()?;
        if purpose == Purpose::SubFrame {
            self.poll()?;
        }
        self.submitter.as_mut().ok_or(DeviceError::Borrowed)?.begin(purpose, self.completed)
    }

    /// Submits the open frame. If that fails, the frame is abandoned.
    ///
    /// # Safety
    ///
    /// The command buffer from `begin_commands` holds the frame, and `sync` is fit for a submit.
    pub unsafe fn submit(&mut self, frame: Frame, sync: SubmitSync) -> Result<(), DeviceError> {
        profiling::scope!("submit");
        let submitter = self.submitter.as_mut().ok_or(DeviceError::Borrowed)?;
        let semaphore = submitter.semaphore();
        // SAFETY: the caller vouches for the commands, and the submit signals the frame's number.
        unsafe {
            if let Err(error) = submitter.submit(frame, sync) {
                self.abandoned(frame)?;
                return Err(error);
            }
            self.submitted(frame)?;
            self.complete_at(frame, semaphore, frame.0)
        }
    }

    /// Blocks until the frames that the library submitted have completed.
    pub fn wait(&mut self) -> Result<(), DeviceError> {
        let submitter = self.submitter.as_ref().ok_or(DeviceError::Borrowed)?;
        let frame = submitter.last_frame();
        submitter.wait(frame)?;
        // SAFETY: the wait just ended.
        unsafe { self.complete(frame) }
    }

    /// Blocks until the oldest frame in flight has completed. Returns whether any was running.
    pub fn wait_for_oldest(&mut self) -> Result<bool, DeviceError> {
        let submitter = self.submitter.as_ref().ok_or(DeviceError::Borrowed)?;
        let oldest = self.completed.next();
        if oldest > submitter.last_frame() {
            return Ok(false);
        }
        submitter.wait(oldest)?;
        // SAFETY: the wait just ended.
        unsafe { self.complete(oldest) }?;
        Ok(true)
    }

    /// Waits as well as can be done, before the objects that frames use are destroyed.
    pub fn wait_for_teardown(&mut self) {
        let is_running =
            self.submitter.as_ref().is_some_and(|own| own.last_frame() > self.completed);
        if is_running && self.wait().is_err() {
            // If this fails too, the device is lost, and then nothing is running on it.
            let _ = self.device.wait_idle();
        }
    }
}

impl Drop for Timeline {
    fn drop(&mut self) {
        self.wait_for_teardown();
    }
}
