//! Textures that load whole, and stay resident.

use std::collections::VecDeque;

use super::Residency;
use crate::backend::{Backend, Kind, Reader, Source};
use crate::key::Key;
use crate::plan::RequestPriority;
use crate::ram::{RamLimit, Reservation};
use crate::record::{Load, LoadClass, Outcome, Payload};

/// The most background loads on the workers at once, so that streaming's jobs find places too.
const MAX_BACKGROUND_JOBS: usize = 16;

/// The background loads that have not started, in the order that they were asked for. A key may be
/// that of a texture that has since been removed.
#[derive(Debug, Default)]
pub(super) struct BackgroundQueue {
    pub(super) unopened: VecDeque<Key>,
    /// The files that did not fit the limit on RAM when they were opened, and their bytes.
    pub(super) too_large: VecDeque<(Key, u64)>,
}

impl BackgroundQueue {
    pub(super) fn is_empty(&self) -> bool {
        self.unopened.is_empty() && self.too_large.is_empty()
    }
}

impl<S: Source + 'static> Residency<S> {
    /// Blocks until every background load, and each streamed load under way, has been read. This
    /// thread helps with the work. The limit on RAM does not hold, since no frame uploads meanwhile.
    pub fn wait_for_loads(&mut self, backend: &mut impl Backend<S>) {
        loop {
            self.apply_changes();
            self.start_background_loads(&self.ram.lifted(), backend);
            self.jobs.offer_spare_work();
            let Some(finished) = self.jobs.wait() else { break };
            let key = finished.1;
            self.take_result(finished, backend);
            self.install_if_loaded(key, backend);
        }
        for key in Vec::from_iter(self.states.busy().iter().copied()) {
            self.install_if_loaded(key, backend);
        }
        let is_loaded =
            |&key: &Key| self.records.contains_key(key) && self.kind(key) == Kind::Loaded;
        if self.changed.iter().any(is_loaded) {
            self.wait_for_loads(backend);
        }
    }

    /// Gives a texture what its background load has read, without waiting for its turn to upload.
    pub fn take_background_load(&mut self, key: Key, backend: &mut impl Backend<S>) {
        self.receive(backend);
        self.install_if_loaded(key, backend);
    }

    pub(super) fn start_background_loads(&mut self, ram: &RamLimit, backend: &impl Backend<S>) {
        while self.states.totals().background_jobs < MAX_BACKGROUND_JOBS {
            let next = self.background.too_large.front();
            let admitted = next.and_then(|&(key, bytes)| Some((key, Some(ram.reserve(bytes)?))));
            if admitted.is_some() {
                self.background.too_large.pop_front();
            }
            let unopened = || Some((self.background.unopened.pop_front()?, None));
            let Some((key, reservation)) = admitted.or_else(unopened) else { break };
            if self.states.get(key).is_some_and(|active| matches!(active.load, Load::Queued)) {
                self.start_background_load(key, ram.clone(), reservation, backend);
            }
        }
    }

    /// Only the file's header tells how much RAM it needs, so the worker asks for that itself.
    fn start_background_load(
        &mut self,
        key: Key,
        limit: RamLimit,
        reservation: Option<Reservation>,
        backend: &impl Backend<S>,
    ) {
        let reader = backend.reader(&self.records[key].source);
        let job = self.jobs.spawn(
            (LoadClass::MoreBackground, RequestPriority::default()),
            key,
            move || {
                profiling::scope!("load texture");
                let layout = reader.describe()?;
                let level = layout.finest;
                match reservation.or_else(|| limit.reserve(layout.texel_bytes(level))) {
                    Some(ram) => Ok(Outcome::Texels(Payload {
                        texels: reader.read(layout, level)?,
                        level,
                        ram,
                    })),
                    None => Ok(Outcome::Layout(layout)),
                }
            },
        );
        self.edit(key, |active| active.load = Load::Reading { job, level: 0 });
    }

    fn install_if_loaded(&mut self, key: Key, backend: &mut impl Backend<S>) {
        let is_read = self.states.get(key).is_some_and(|it| matches!(it.load, Load::Read(_)));
        if is_read && self.kind(key) == Kind::Loaded {
            self.install_loaded(key, backend);
        }
    }
}
