//! The thread that looks at watched paths.
//!
//! The system's events are quick, but they follow a folder's inode: they stop when that folder or
//! one above it is replaced, when a link is turned elsewhere, and on network drives. So the thread
//! also sweeps over all paths, and compares what it finds there with what it found before.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bindless_assets::internal::Stamp;
use notify::{RecommendedWatcher, RecursiveMode, Watcher};

/// Saving a file is several steps. It is read once they have stopped for this long.
const QUIET_TIME: Duration = Duration::from_millis(100);

/// Sweeps are at least this far apart, and further if they would take over 2% of a core.
const SWEEP_GAP: Duration = Duration::from_millis(250);

enum Message {
    Watch(PathBuf, Stamp),
    Unwatch(PathBuf),
    /// With links followed.
    Touched(Vec<PathBuf>),
    Stop,
}

/// The render thread's end. Dropping it stops the thread.
#[derive(Debug)]
pub(super) struct Lookout {
    inbox: Sender<Message>,
    changes: Mutex<Receiver<PathBuf>>,
}

impl Lookout {
    pub(super) fn start() -> std::io::Result<Self> {
        let ((inbox, messages), (report, changes)) = (mpsc::channel(), mpsc::channel());
        let system = listen(inbox.clone());
        let system =
            system.inspect_err(|error| log::info!("watching by polling alone: {error}")).ok();
        let post = Post { system, ..Post::default() };
        std::thread::Builder::new()
            .name("bindless watcher".to_owned())
            .spawn(move || post.run(&messages, &report))?;
        Ok(Self { inbox, changes: Mutex::new(changes) })
    }

    /// Whatever happens to the path from now on is a change.
    pub(super) fn watch(&self, path: PathBuf) {
        let stamp = Stamp::of(&path);
        let _ = self.inbox.send(Message::Watch(path, stamp));
    }

    pub(super) fn unwatch(&self, path: PathBuf) {
        let _ = self.inbox.send(Message::Unwatch(path));
    }

    pub(super) fn changes(&mut self) -> impl Iterator<Item = PathBuf> {
        self.changes.get_mut().unwrap_or_else(PoisonError::into_inner).try_iter()
    }
}

impl Drop for Lookout {
    fn drop(&mut self) {
        let _ = self.inbox.send(Message::Stop);
    }
}

fn listen(inbox: Sender<Message>) -> notify::Result<RecommendedWatcher> {
    notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        // Reloading reads the file, and must not set off another reload.
        if let Some(event) = event.ok().filter(|event| !event.kind.is_access()) {
            let _ = inbox.send(Message::Touched(event.paths));
        }
    })
}

struct Watched {
    stamp: Stamp,
    /// The path by which events name it.
    target: Option<PathBuf>,
}

/// The thread's own state.
#[derive(Default)]
struct Post {
    system: Option<RecommendedWatcher>,
    files: HashMap<PathBuf, Watched>,
    by_target: HashMap<PathBuf, HashSet<PathBuf>>,
    /// The time of each path's last change, while that is still to be reported.
    restless: HashMap<PathBuf, Instant>,
}

impl Post {
    fn run(mut self, messages: &Receiver<Message>, report: &Sender<PathBuf>) {
        let (mut next_sweep, mut next_look) = (Instant::now(), Instant::now());
        loop {
            let next = if self.restless.is_empty() { next_sweep } else { next_look };
            match messages.recv_timeout(next.saturating_duration_since(Instant::now())) {
                Ok(Message::Watch(path, stamp)) => {
                    self.files.insert(path.clone(), Watched { stamp, target: None });
                    self.aim(&path);
                }
                Ok(Message::Unwatch(path)) => {
                    self.retarget(&path, None);
                    self.files.remove(&path);
                    self.restless.remove(&path);
                }
                Ok(Message::Touched(targets)) => {
                    for path in targets.iter().filter_map(|it| self.by_target.get(it)).flatten() {
                        self.restless.insert(path.clone(), Instant::now());
                        self.files.entry(path.clone()).and_modify(|it| it.stamp = Stamp::of(path));
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => return,
            }
            let now = Instant::now();
            if now >= next_sweep {
                let changed = self
                    .files
                    .iter_mut()
                    .filter_map(|(path, file)| file.look(path).then(|| path.clone()));
                self.restless.extend(changed.map(|path| (path, Instant::now())));
                next_sweep = Instant::now() + SWEEP_GAP.max(50 * now.elapsed());
            }
            if now >= next_look {
                self.report_those_at_rest(report);
                next_look = Instant::now() + QUIET_TIME / 4;
            }
        }
    }

    fn report_those_at_rest(&mut self, report: &Sender<PathBuf>) {
        let quiet = self.restless.extract_if(|_, time| time.elapsed() >= QUIET_TIME);
        for path in quiet.map(|(path, _)| path).collect::<Vec<_>>() {
            if self.files.get_mut(&path).is_some_and(|file| file.look(&path)) {
                self.restless.insert(path, Instant::now());
            } else {
                self.aim(&path);
                let _ = report.send(path);
            }
        }
    }

    /// Asks for the events of the folder that holds the file now. If that fails, sweeps will do.
    fn aim(&mut self, path: &Path) {
        let target = path.canonicalize().ok();
        if let Some((system, folder)) =
            self.system.as_mut().zip(target.as_deref().and_then(Path::parent))
        {
            let _ = system.watch(folder, RecursiveMode::NonRecursive);
        }
        self.retarget(path, target);
    }

    fn retarget(&mut self, path: &Path, target: Option<PathBuf>) {
        let Some(file) = self.files.get_mut(path) else { return };
        if let Some(old) = std::mem::replace(&mut file.target, target.clone()) {
            let mut others = self.by_target.remove(&old).unwrap_or_default();
            others.remove(path);
            self.by_target.extend((!others.is_empty()).then_some((old, others)));
        }
        if let Some(target) = target {
            self.by_target.entry(target).or_default().insert(path.to_owned());
        }
    }
}

impl Watched {
    /// Whether the file at `path` has changed since the last look.
    fn look(&mut self, path: &Path) -> bool {
        let stamp = Stamp::of(path);
        std::mem::replace(&mut self.stamp, stamp) != stamp
    }
}
