//! A priority queue of loads, run on the host's job system or on threads of our own.

use std::any::Any;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

const MAX_WORKERS: usize = 8;

/// A host's own worker threads, for `ResourceOptions::jobs`.
///
/// Any `Fn(Box<dyn FnOnce() + Send>)` is one. With a job system, decoding, mip generation and
/// compression run only in its jobs, or on the thread of a call that blocks.
pub trait JobSystem: Send + Sync + 'static {
    /// Runs `job` later, on another thread. The job may read files, and does not panic. Dropping it
    /// unrun fails one load.
    fn spawn(&self, job: Box<dyn FnOnce() + Send>);

    /// Offers `job` when the render thread is about to wait for loads, so that a spare core can
    /// help. Dropping it, as the default does, loses nothing.
    fn spawn_spare(&self, _job: Box<dyn FnOnce() + Send>) {}

    /// Whether all work has to stay within the jobs, which is the default. Otherwise a job shares a
    /// large image among rayon's threads, and may decode a JPEG at a smaller scale, which starts threads.
    fn is_exclusive(&self) -> bool {
        true
    }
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
#[derive(Debug, Default)]
pub struct OwnThreads(OnceLock<Option<rayon::ThreadPool>>);

impl JobSystem for OwnThreads {
    fn spawn(&self, job: Box<dyn FnOnce() + Send>) {
        let pool = self.0.get_or_init(|| {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let builder = rayon::ThreadPoolBuilder::new()
                // One core is left to the render thread.
                .num_threads((cores - 1).clamp(1, MAX_WORKERS))
                .thread_name(|n| format!("bindless {n}"))
                .start_handler(|_| {
                    profiling::register_thread!();
                });
            builder.build().inspect_err(|error| log::error!("no worker threads: {error}")).ok()
        });
        if let Some(pool) = pool {
            pool.spawn(job);
        }
    }
}

/// Why a job gave no result: it panicked, or the job system dropped it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Aborted(pub String);

/// Names a job. Among those that wait, the one of highest priority runs first, and then the oldest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId<P> {
    priority: Reverse<P>,
    number: u64,
}

impl<P> JobId<P> {
    /// Whether both name one job, whose priority may have changed.
    pub(crate) fn is_same_job(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

struct Task<L, T> {
    label: L,
    work: Box<dyn FnOnce() -> T + Send>,
}

/// A job's id, the label that it was given, and its result.
type Finished<P, L, T> = (JobId<P>, L, Result<T, Aborted>);

struct Queue<P, L, T> {
    waiting: Mutex<BTreeMap<JobId<P>, Task<L, T>>>,
    results: mpsc::Sender<Finished<P, L, T>>,
}

impl<P: Ord, L, T> Queue<P, L, T> {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<JobId<P>, Task<L, T>>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the first waiting task. Returns whether there was one.
    fn run_next(&self) -> bool {
        self.finish_next(|work| {
            profiling::scope!("texture job");
            catch_unwind(AssertUnwindSafe(work)).map_err(|panic| panic_message(&*panic))
        })
    }

    fn finish_next(
        &self,
        run: impl FnOnce(Box<dyn FnOnce() -> T + Send>) -> Result<T, Aborted>,
    ) -> bool {
        let Some((id, Task { label, work })) = self.lock().pop_first() else { return false };
        // Nobody listens after teardown.
        let _ = self.results.send((id, label, run(work)));
        true
    }
}

/// What the job system is given: the right to run whichever task is first in the queue by then.
struct Runner<P: Ord, L, T>(Option<Arc<Queue<P, L, T>>>);

impl<P: Ord, L, T> Runner<P, L, T> {
    fn run(mut self) {
        self.0.take().map(|queue| queue.run_next());
    }
}

impl<P: Ord, L, T> Drop for Runner<P, L, T> {
    fn drop(&mut self) {
        let fail = |_| Err(Aborted("its job was dropped without running".into()));
        self.0.take().map(|queue| queue.finish_next(fail));
    }
}

/// Runs work with a priority `P` and a label `L`, and collects the results. Every job that is not
/// cancelled in time reports exactly once, whether it returns, panics or is dropped.
pub struct Jobs<P: Ord, L, T> {
    system: Arc<dyn JobSystem>,
    queue: Arc<Queue<P, L, T>>,
    /// The mutex only makes the receiver `Sync`.
    results: Mutex<mpsc::Receiver<Finished<P, L, T>>>,
    spawned: u64,
    unfinished: usize,
}

impl<P: Ord + Copy + Send + 'static, L: Send + 'static, T: Send + 'static> Jobs<P, L, T> {
    /// An empty queue, whose jobs `system` runs.
    pub fn new(system: Arc<dyn JobSystem>) -> Self {
        let (sender, results) = mpsc::channel();
        let queue = Arc::new(Queue { waiting: Mutex::default(), results: sender });
        Self { system, queue, results: Mutex::new(results), spawned: 0, unfinished: 0 }
    }

    /// How many jobs have not been collected.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    /// Queues `work`.
    pub fn spawn(
        &mut self,
        priority: P,
        label: L,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JobId<P> {
        let id = JobId { priority: Reverse(priority), number: self.spawned };
        self.queue.lock().insert(id, Task { label, work: Box::new(work) });
        (self.spawned, self.unfinished) = (self.spawned + 1, self.unfinished + 1);
        let runner = Runner(Some(self.queue.clone()));
        self.system.spawn(Box::new(move || runner.run()));
        id
    }

    /// Takes a job out of the queue. A job that has started runs on, and reports.
    pub(crate) fn cancel(&mut self, id: JobId<P>) {
        let task = self.queue.lock().remove(&id);
        self.unfinished -= usize::from(task.is_some());
    }

    /// Returns whether the priority, and with it the id, has changed.
    pub(crate) fn set_priority(&mut self, id: &mut JobId<P>, priority: P) -> bool {
        let old = std::mem::replace(id, JobId { priority: Reverse(priority), ..*id });
        if old != *id {
            let mut waiting = self.queue.lock();
            if let Some(task) = waiting.remove(&old) {
                waiting.insert(*id, task);
            }
        }
        old != *id
    }

    /// The next result that is ready.
    pub fn poll(&mut self) -> Option<Finished<P, L, T>> {
        let finished = self.receiver().try_recv().ok()?;
        self.unfinished -= 1;
        Some(finished)
    }

    /// Lets the job system lend a spare core to the waiting jobs.
    pub(crate) fn offer_spare_work(&self) {
        if !self.queue.lock().is_empty() {
            let queue = self.queue.clone();
            self.system.spawn_spare(Box::new(move || while queue.run_next() {}));
        }
    }

    /// The next result, or `None` if no job is left. This thread runs waiting jobs meanwhile, so
    /// it needs no help from the job system.
    pub fn wait(&mut self) -> Option<Finished<P, L, T>> {
        while self.unfinished > 0 {
            if let Some(finished) = self.poll() {
                return Some(finished);
            }
            if !self.queue.run_next() {
                self.unfinished -= 1;
                return self.receiver().recv().ok();
            }
        }
        None
    }

    fn receiver(&mut self) -> &mut mpsc::Receiver<Finished<P, L, T>> {
        self.results.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<P: Ord, L, T> Drop for Jobs<P, L, T> {
    fn drop(&mut self) {
        self.queue.lock().clear();
    }
}

impl<P: Ord, L, T> fmt::Debug for Jobs<P, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Jobs").field("unfinished", &self.unfinished).finish_non_exhaustive()
    }
}

fn panic_message(panic: &(dyn Any + Send)) -> Aborted {
    let text = panic
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    Aborted(format!("it panicked: {}", text.unwrap_or("no message")))
}

#[cfg(test)]
mod tests {
    use super::*;

    type Held = Arc<Mutex<Vec<Box<dyn FnOnce() + Send>>>>;

    fn held_jobs() -> (Jobs<u32, (), u32>, Held) {
        let held = Held::default();
        let sink = held.clone();
        (Jobs::new(Arc::new(move |job| sink.lock().unwrap().push(job))), held)
    }

    #[test]
    fn the_highest_priority_runs_first_and_a_cancelled_job_never() {
        let (mut jobs, held) = held_jobs();
        let [mut demoted, _, _, cancelled] = [7, 2, 3, 9].map(|n| jobs.spawn(n, (), move || n));
        jobs.cancel(cancelled);
        jobs.set_priority(&mut demoted, 0);
        held.lock().unwrap().drain(..).for_each(|job| job());
        let results = std::iter::from_fn(|| jobs.poll()).map(|(_, (), n)| n.unwrap());
        assert_eq!((Vec::from_iter(results), jobs.unfinished()), (vec![3, 2, 7], 0));
    }

    #[test]
    fn a_wait_ends_though_the_job_system_runs_nothing() {
        let (mut jobs, _held) = held_jobs();
        (0..3).for_each(|n| _ = jobs.spawn(0, (), move || n));
        assert_eq!(std::iter::from_fn(|| jobs.wait()).count(), 3);
    }

    #[test]
    fn a_dropped_job_is_an_error_and_no_hang() {
        let (mut jobs, held) = held_jobs();
        jobs.spawn(0, (), || 0);
        held.lock().unwrap().clear();
        assert!(matches!(jobs.wait(), Some((_, (), Err(Aborted(_))))));
    }
}
