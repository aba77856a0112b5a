use std::collections::VecDeque;

use bindless_device::{DeviceError, Frame};

/// The buffers or queries through which frames send results back, with no wait for the GPU.
///
/// Each frame borrows one. It is read once the frame has completed, and then lent again.
#[derive(Debug)]
pub struct Readbacks<T> {
    /// Lent to the open frame. If that is abandoned, its successor gets it.
    open: Option<T>,
    /// Oldest first.
    in_flight: VecDeque<(Frame, T)>,
    idle: Vec<T>,
}

impl<T> Default for Readbacks<T> {
    fn default() -> Self {
        Self { open: None, in_flight: VecDeque::new(), idle: Vec::new() }
    }
}

impl<T> Readbacks<T> {
    /// Lends one to the open frame, making it if none is idle.
    pub fn lend(
        &mut self,
        make: impl FnOnce() -> Result<T, DeviceError>,
    ) -> Result<&mut T, DeviceError> {
        let value = self.open.take().or_else(|| self.idle.pop()).map_or_else(make, Ok)?;
        Ok(self.open.insert(value))
    }

    /// The one lent to the open frame.
    pub fn open(&mut self) -> Option<&mut T> {
        self.open.as_mut()
    }

    /// Takes back the one lent to an abandoned frame, whose successor has no use for it.
    pub fn take_back(&mut self) {
        self.idle.extend(self.open.take());
    }

    /// Notes that the open frame was submitted.
    pub fn confirm(&mut self, frame: Frame) {
        self.in_flight.extend(self.open.take().map(|value| (frame, value)));
    }

    /// The oldest unread one whose frame has completed.
    pub fn finished(&mut self, completed: Frame) -> Option<&T> {
        self.in_flight.front().filter(|(frame, _)| *frame <= completed)?;
        self.idle.extend(self.in_flight.pop_front().map(|(_, value)| value));
        self.idle.last()
    }
}
