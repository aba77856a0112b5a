//! Work that happens off the render thread: background loads, streamed loads and hot reload.

mod calls;
mod jobs;
#[cfg(feature = "hot-reload")]
mod watcher;

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};

use bindless_device::internal::Timeline;
use bindless_device::{Device, DeviceError};
pub use jobs::JobSystem;
pub(crate) use jobs::{Jobs, Ticket, Urgency};

use crate::handle::Key;
use crate::stream::Streamer;
use crate::texture::{Account, Pace, Placeholder, Table};
use crate::{Error, PreparedTexture, ResourceOptions, TextureOptions};

/// Each decoded file waits in RAM for a frame to take it, so only so many are started.
const MOST_FILE_LOADS: usize = 16;

/// A file, and how to make a texture of it.
#[derive(Debug, Clone)]
pub(crate) struct FileOrigin {
    pub(crate) path: PathBuf,
    pub(crate) options: TextureOptions,
}

/// A file whose folder the watcher has taken on.
#[derive(Debug)]
pub(crate) struct Watched(
    #[cfg_attr(not(feature = "hot-reload"), expect(dead_code, reason = "never made"))] FileOrigin,
);

/// Why each texture's last load failed.
pub(crate) type Failures = HashMap<Key, Error>;

#[derive(Debug)]
enum FileLoad {
    Waiting(FileOrigin),
    Running { _ticket: Ticket },
}

#[derive(Debug)]
pub(crate) struct Background {
    pub(crate) streamer: Streamer,
    pub(crate) bytes_per_frame: u64,
    failures: Failures,
    loads: HashMap<Key, FileLoad>,
    /// In the order asked for. A key may be here after its load was cancelled.
    waiting: VecDeque<Key>,
    jobs: Jobs<PreparedTexture>,
    #[cfg(feature = "hot-reload")]
    watcher: watcher::Watcher,
}

impl Background {
    pub(crate) fn new(options: &ResourceOptions, device: &Device) -> Self {
        let jobs = Jobs::new(options.jobs.clone());
        let bytes_per_frame = options.upload_bytes_per_frame.max(1);
        let budget = options.budget.unwrap_or_else(|| device.available_memory() / 2);
        Self {
            streamer: Streamer::new(budget, bytes_per_frame, &jobs),
            bytes_per_frame,
            failures: Failures::new(),
            loads: HashMap::new(),
            waiting: VecDeque::new(),
            jobs,
            #[cfg(feature = "hot-reload")]
            watcher: Default::default(),
        }
    }

    pub(crate) fn is_loading(&self, key: Key) -> bool {
        self.loads.contains_key(&key) || self.streamer.is_loading(key)
    }

    pub(crate) fn load_count(&self) -> usize {
        self.loads.len() + self.streamer.load_count()
    }

    pub(crate) fn error(&self, key: Key) -> Option<&Error> {
        self.failures.get(&key)
    }

    /// Cancels whatever would change the texture later.
    pub(crate) fn forget(&mut self, key: Key, table: &mut Table) {
        self.failures.remove(&key);
        self.loads.remove(&key);
        self.streamer.forget(key, table);
        #[cfg(feature = "hot-reload")]
        self.watcher.forget(key);
    }

    /// Runs once in each frame, and never waits.
    pub(crate) fn update(
        &mut self,
        table: &mut Table,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        #[cfg(feature = "hot-reload")]
        for (key, origin) in self.watcher.changes() {
            match table.textures[key].stream {
                Some(_) => self.streamer.reload(key, &mut self.failures),
                None => self.load(key, origin, table),
            }
        }
        self.receive(false, table, timeline);
        self.start_loads(table, self.bytes_per_frame.saturating_mul(4));
        self.streamer.update(table, timeline, &mut self.failures)
    }

    /// Blocks until every file that was asked for, and the streamed loads under way, are taken in.
    pub(crate) fn finish_loads(&mut self, table: &mut Table, timeline: &mut Timeline) {
        while !self.loads.is_empty() {
            self.start_loads(table, u64::MAX);
            self.receive(true, table, timeline);
        }
        self.streamer.receive(true, table, timeline, &mut self.failures);
    }

    /// Replaces any load that the texture has under way.
    fn load(&mut self, key: Key, origin: FileOrigin, table: &Table) {
        self.loads.insert(key, FileLoad::Waiting(origin));
        self.waiting.push_back(key);
        self.start_loads(table, self.bytes_per_frame.saturating_mul(4));
    }

    /// Starts none while more than `backlog` bytes wait for their upload.
    fn start_loads(&mut self, table: &Table, backlog: u64) {
        let is_backed_up = table.queue(Pace::Paced).bytes() > backlog;
        while !is_backed_up && self.jobs.running() < MOST_FILE_LOADS {
            let Some(key) = self.waiting.pop_front() else { break };
            if let Some(FileLoad::Waiting(origin)) = self.loads.get(&key) {
                let (FileOrigin { path, options }, loader) = (origin.clone(), table.loader);
                let ticket =
                    self.jobs.spawn(key, Urgency::HIGHEST, move || loader.load(path, options));
                self.loads.insert(key, FileLoad::Running { _ticket: ticket });
            }
        }
    }

    fn receive(&mut self, wait: bool, table: &mut Table, timeline: &mut Timeline) {
        while let Some((key, result)) = self.jobs.next_result(wait) {
            self.loads.remove(&key);
            let is_resident = table.textures[key].is_resident();
            let arrival = result.and_then(|texture| {
                if !is_resident {
                    self.streamer.make_vacancy(table, timeline)?;
                }
                table.create(texture, 0, Account::Fixed, timeline)
            });
            match arrival {
                Ok(arrival) => {
                    self.failures.remove(&key);
                    table.install(key, arrival.paced(), timeline);
                }
                Err(error) => fail(key, error, &mut self.failures, table, timeline),
            }
        }
    }
}

/// Notes a failed load. The texture keeps its picture if it has one, and is "missing" otherwise.
pub(crate) fn fail(
    key: Key,
    error: Error,
    failures: &mut Failures,
    table: &mut Table,
    timeline: &mut Timeline,
) {
    log::warn!("a texture did not load: {error}");
    failures.insert(key, error);
    if !table.textures[key].is_resident() {
        table.evict(key, Placeholder::Missing, timeline);
    }
}

#[cfg(feature = "hot-reload")]
impl Background {
    /// The half of watching that can fail, to be done before anything is changed.
    pub(crate) fn watch(
        &mut self,
        path: Option<&Path>,
        options: TextureOptions,
    ) -> Result<Option<Watched>, Error> {
        let Some(path) = path.filter(|_| options.is_watched) else { return Ok(None) };
        Ok(Some(Watched(FileOrigin { path: self.watcher.watch_folder_of(path)?, options })))
    }

    pub(crate) fn keep_watching(&mut self, key: Key, watched: Option<Watched>) {
        if let Some(Watched(origin)) = watched {
            self.watcher.insert(key, origin);
        }
    }

    pub(crate) fn edit_reload_options(&mut self, key: Key, edit: impl FnOnce(&mut TextureOptions)) {
        self.watcher.options_mut(key).map(edit);
    }
}

#[cfg(not(feature = "hot-reload"))]
impl Background {
    pub(crate) fn watch(
        &mut self,
        _: Option<&Path>,
        _: TextureOptions,
    ) -> Result<Option<Watched>, Error> {
        Ok(None)
    }

    pub(crate) fn keep_watching(&mut self, _: Key, _: Option<Watched>) {}

    pub(crate) fn edit_reload_options(&mut self, _: Key, _: impl FnOnce(&mut TextureOptions)) {}
}
