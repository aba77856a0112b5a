//! Whole files, loaded on the workers and kept resident.

use std::collections::{HashMap, VecDeque};

use bindless_assets::TextureCache;
use bindless_device::internal::Timeline;

use crate::error::Error;
use crate::handle::Key;
use crate::jobs::{Jobs, Ticket, Urgency};
use crate::stream::Streamer;
use crate::table::{Account, Pace, Table};
use crate::texture::{Picture, PreparedTexture, TextureOptions};

/// Each decoded file waits in RAM for a frame to take it, so only so many are started.
const MOST_FILE_LOADS: usize = 16;

/// A file, and how to make a texture of it.
#[derive(Debug, Clone)]
pub(crate) struct FileOrigin {
    pub(crate) picture: Picture,
    pub(crate) options: TextureOptions,
}

#[derive(Debug)]
pub(crate) struct Loads {
    /// Where each texture that is a whole file comes from.
    pub(crate) origins: HashMap<Key, FileOrigin>,
    pub(crate) cache: Option<TextureCache>,
    /// Why each texture's last load failed.
    pub(crate) failures: HashMap<Key, Error>,
    /// A load gets its ticket when it starts.
    unfinished: HashMap<Key, Option<Ticket>>,
    /// In the order asked for. A key may be here after its load was cancelled.
    waiting: VecDeque<Key>,
    /// None starts while more bytes than this wait for their upload.
    most_backlog: u64,
    jobs: Jobs<PreparedTexture>,
}

impl Loads {
    pub(crate) fn new(
        jobs: Jobs<PreparedTexture>,
        bytes_per_frame: u64,
        cache: Option<TextureCache>,
    ) -> Self {
        Self {
            cache,
            origins: HashMap::new(),
            failures: HashMap::new(),
            unfinished: HashMap::new(),
            waiting: VecDeque::new(),
            most_backlog: bytes_per_frame.saturating_mul(4),
            jobs,
        }
    }

    pub(crate) fn is_loading(&self, key: Key) -> bool {
        self.unfinished.contains_key(&key)
    }

    pub(crate) fn count(&self) -> usize {
        self.unfinished.len()
    }

    /// Reads a texture from its origin, in place of any load that it has under way.
    pub(crate) fn load(&mut self, key: Key, table: &Table) {
        self.unfinished.insert(key, None);
        self.waiting.push_back(key);
        self.start(table, self.most_backlog);
    }

    /// Cancels whatever would change the texture later.
    pub(crate) fn forget(&mut self, key: Key) {
        self.origins.remove(&key);
        self.failures.remove(&key);
        self.unfinished.remove(&key);
    }

    /// Takes in the loads that have finished or, with `wait`, every file that was asked for.
    pub(crate) fn update(
        &mut self,
        wait: bool,
        table: &mut Table,
        streamer: &mut Streamer,
        timeline: &mut Timeline,
    ) {
        while let Some((key, result)) = self.next_result(wait, table) {
            self.unfinished.remove(&key);
            let arrival = result.and_then(|texture| {
                let texture = table.loader.resample(texture, &self.origins[&key].options)?;
                if !table.textures[key].is_resident() {
                    streamer.make_vacancy(table, timeline)?;
                }
                table.create(texture, Account::Fixed, timeline)
            });
            match arrival {
                Ok(arrival) => {
                    self.failures.remove(&key);
                    table.install(key, arrival.paced(), timeline);
                }
                Err(error) => {
                    log::warn!("a texture did not load: {error}");
                    table.fail(key);
                    self.failures.insert(key, error);
                }
            }
        }
        self.start(table, self.most_backlog);
    }

    fn next_result(
        &mut self,
        wait: bool,
        table: &Table,
    ) -> Option<(Key, Result<PreparedTexture, Error>)> {
        while wait && !self.unfinished.is_empty() {
            self.start(table, u64::MAX);
            if let Some(result) = self.jobs.next_result(true) {
                return Some(result);
            }
        }
        self.jobs.next_result(false)
    }

    fn start(&mut self, table: &Table, most_backlog: u64) {
        let is_backed_up = table.queue(Pace::Paced).bytes_beside_largest() > most_backlog;
        while !is_backed_up && self.jobs.running() < MOST_FILE_LOADS {
            let Some(key) = self.waiting.pop_front() else { break };
            if let Some(ticket @ None) = self.unfinished.get_mut(&key) {
                let FileOrigin { picture, options } = self.origins[&key].clone();
                let (loader, cache) = (table.loader, self.cache.clone());
                let load = move || loader.load_again(cache.as_ref(), &picture, options);
                *ticket = Some(self.jobs.spawn(key, Urgency::HIGHEST, load));
            }
        }
    }
}
