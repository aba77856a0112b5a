use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};

static LAYER: Mutex<()> = Mutex::new(());

thread_local! {
    static HAS_TURN: Cell<bool> = const { Cell::new(false) };
}

/// A test's turn with the validation layer, which no other test of the process uses meanwhile.
///
/// The layer looks its devices up in a table without a lock. Making or destroying a device on one
/// thread can therefore crash a call to any other device.
#[derive(Debug)]
pub struct Turn(Option<MutexGuard<'static, ()>>);

impl Turn {
    /// Waits for the other tests. On a thread that has its turn already, it returns at once.
    #[must_use]
    pub fn take() -> Self {
        let is_first = !HAS_TURN.replace(true);
        // A test that failed has still destroyed its devices.
        Self(is_first.then(|| LAYER.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if self.0.is_some() {
            HAS_TURN.set(false);
        }
    }
}
