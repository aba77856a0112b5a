use std::any::Any;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

use crate::error::Error;
use crate::handle::Key;

const MOST_WORKERS: usize = 8;

/// A host's own worker threads, for [`ResourceOptions::jobs`](crate::ResourceOptions::jobs).
///
/// Any `Fn(Box<dyn FnOnce() + Send>)` is one.
pub trait JobSystem: Send + Sync + 'static {
    /// Runs `job` later, on another thread. It may read files, and it does not panic. Dropping it
    /// unrun fails one load.
    fn spawn(&self, job: Box<dyn FnOnce() + Send>);

    /// Offers `job` when the render thread is about to wait for loads, so that the core which was
    /// left to it can help. Dropping it, as the default does, loses nothing.
    fn spawn_spare(&self, _job: Box<dyn FnOnce() + Send>) {}
}

impl<F: Fn(Box<dyn FnOnce() + Send>) + Send + Sync + 'static> JobSystem for F {
    fn spawn(&self, job: Box<dyn FnOnce() + Send>) {
        self(job);
    }
}

impl fmt::Debug for dyn JobSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JobSystem")
    }
}

/// Threads of our own, started by the first job. Dropping them waits for nothing.
#[derive(Default)]
pub(crate) struct OwnThreads {
    workers: Pool,
    spare: Pool,
}

#[derive(Default)]
struct Pool(OnceLock<Option<rayon::ThreadPool>>);

impl JobSystem for OwnThreads {
    fn spawn(&self, job: Box<dyn FnOnce() + Send>) {
        // One core is left to the render thread.
        self.workers.spawn(|cores| (cores - 1).clamp(1, MOST_WORKERS), job);
    }

    fn spawn_spare(&self, job: Box<dyn FnOnce() + Send>) {
        self.spare.spawn(|_| 1, job);
    }
}

impl Pool {
    fn spawn(&self, threads: fn(usize) -> usize, job: Box<dyn FnOnce() + Send>) {
        let pool = self.0.get_or_init(|| {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let builder = rayon::ThreadPoolBuilder::new()
                .num_threads(threads(cores))
                .thread_name(|n| format!("bindless {n}"));
            builder.build().inspect_err(|error| log::error!("no worker threads: {error}")).ok()
        });
        if let Some(pool) = pool {
            pool.spawn(job);
        }
    }
}

/// Of the jobs that wait, the most urgent runs first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Urgency(pub(crate) u32);

impl Urgency {
    pub(crate) const HIGHEST: Self = Self(u32::MAX);
}

/// Stands for a job. Dropping it cancels the job, and its result is never handed out.
#[derive(Debug)]
pub(crate) struct Ticket(Arc<AtomicBool>);

impl Drop for Ticket {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

struct Task<T> {
    key: Key,
    is_cancelled: Arc<AtomicBool>,
    work: Box<dyn FnOnce() -> Result<T, Error> + Send>,
}

struct Finished<T> {
    key: Key,
    is_cancelled: Arc<AtomicBool>,
    result: Result<T, Error>,
}

type Backlog<T> = Mutex<BTreeMap<(Reverse<Urgency>, u64), Task<T>>>;

/// What the job system is given: the right to run whichever task is most urgent by then.
struct Turn<T> {
    backlog: Arc<Backlog<T>>,
    results: mpsc::Sender<Finished<T>>,
    is_taken: bool,
}

impl<T> Turn<T> {
    fn take(&mut self, may_run: bool) {
        self.is_taken = true;
        finish_next(&self.backlog, &self.results, may_run);
    }
}

/// Runs the most urgent task, or fails it. Returns whether there was one.
fn finish_next<T>(
    backlog: &Backlog<T>,
    results: &mpsc::Sender<Finished<T>>,
    may_run: bool,
) -> bool {
    let Some((_, Task { key, is_cancelled, work })) = lock(backlog).pop_first() else {
        return false;
    };
    let result = match may_run && !is_cancelled.load(Relaxed) {
        true => {
            catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(panic_error(&*panic)))
        }
        false => Err(Error::LoadAborted("its job was dropped without running".into())),
    };
    // Nobody listens after teardown.
    let _ = results.send(Finished { key, is_cancelled, result });
    true
}

impl<T> Drop for Turn<T> {
    fn drop(&mut self) {
        if !self.is_taken {
            self.take(false);
        }
    }
}

/// Runs work for textures on a job system, and collects the results. Every job reports exactly
/// once, whether it returns, panics or is dropped.
pub(crate) struct Jobs<T> {
    system: Arc<dyn JobSystem>,
    backlog: Arc<Backlog<T>>,
    sender: mpsc::Sender<Finished<T>>,
    results: Mutex<mpsc::Receiver<Finished<T>>>,
    spawned: u64,
    running: usize,
}

impl<T: Send + 'static> Jobs<T> {
    pub(crate) fn new(system: Arc<dyn JobSystem>) -> Self {
        let (sender, results) = mpsc::channel();
        let results = Mutex::new(results);
        Self { system, backlog: Arc::default(), sender, results, spawned: 0, running: 0 }
    }

    /// How many jobs have not been collected, cancelled ones included.
    pub(crate) fn running(&self) -> usize {
        self.running
    }

    pub(crate) fn spawn(
        &mut self,
        key: Key,
        urgency: Urgency,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Ticket {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let task = Task { key, is_cancelled: is_cancelled.clone(), work: Box::new(work) };
        lock(&self.backlog).insert((Reverse(urgency), self.spawned), task);
        self.spawned += 1;
        self.running += 1;
        let mut turn =
            Turn { backlog: self.backlog.clone(), results: self.sender.clone(), is_taken: false };
        self.system.spawn(Box::new(move || turn.take(true)));
        Ticket(is_cancelled)
    }

    /// The next result of a job whose ticket is still held. With `wait`, it is `None` only when
    /// no job is left.
    pub(crate) fn next_result(&mut self, wait: bool) -> Option<(Key, Result<T, Error>)> {
        if wait && !lock(&self.backlog).is_empty() {
            let (backlog, results) = (self.backlog.clone(), self.sender.clone());
            self.system
                .spawn_spare(Box::new(move || while finish_next(&backlog, &results, true) {}));
        }
        let results = self.results.get_mut().unwrap_or_else(PoisonError::into_inner);
        while self.running > 0 {
            let finished = if wait { results.recv().ok() } else { results.try_recv().ok() }?;
            self.running -= 1;
            if !finished.is_cancelled.load(Relaxed) {
                return Some((finished.key, finished.result));
            }
        }
        None
    }
}

impl<T> fmt::Debug for Jobs<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Jobs").field("running", &self.running).finish_non_exhaustive()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let text = panic
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    Error::LoadAborted(format!("it panicked: {}", text.unwrap_or("no message")))
}

#[cfg(test)]
mod tests {
    use super::*;

    type Held = Arc<Mutex<Vec<Box<dyn FnOnce() + Send>>>>;

    fn held_jobs() -> (Jobs<u32>, Held) {
        let held = Held::default();
        let sink = held.clone();
        (Jobs::new(Arc::new(move |job| lock(&sink).push(job))), held)
    }

    #[test]
    fn the_most_urgent_runs_first_and_a_cancelled_one_never() {
        let (mut jobs, held) = held_jobs();
        let _tickets = [1, 3, 2].map(|n| jobs.spawn(Key::default(), Urgency(n), move || Ok(n)));
        drop(jobs.spawn(Key::default(), Urgency(9), || Ok(9)));
        lock(&held).drain(..).for_each(|job| job());
        let results: Vec<_> =
            std::iter::from_fn(|| jobs.next_result(true)).map(|(_, n)| n.unwrap()).collect();
        assert_eq!(results, [3, 2, 1]);
    }

    #[test]
    fn a_wait_puts_one_more_thread_to_work() {
        let workers = std::thread::available_parallelism()
            .map_or(1, |cores| (cores.get() - 1).clamp(1, MOST_WORKERS));
        let (mut jobs, all_at_once) = (
            Jobs::new(Arc::new(OwnThreads::default())),
            Arc::new(std::sync::Barrier::new(workers + 1)),
        );
        let meet = |barrier: Arc<std::sync::Barrier>| {
            jobs.spawn(Key::default(), Urgency(0), move || Ok(barrier.wait().is_leader()))
        };
        let _tickets: Vec<_> = std::iter::repeat_n(all_at_once, workers + 1).map(meet).collect();
        assert_eq!(std::iter::from_fn(|| jobs.next_result(true)).count(), workers + 1);
    }

    #[test]
    fn a_dropped_job_is_an_error_and_no_hang() {
        let (mut jobs, held) = held_jobs();
        let _ticket = jobs.spawn(Key::default(), Urgency(0), || Ok(0));
        lock(&held).clear();
        assert!(matches!(jobs.next_result(true), Some((_, Err(Error::LoadAborted(_))))));
    }
}
