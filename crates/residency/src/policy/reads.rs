//! From a plan to jobs in the load queue.

use std::cmp::Reverse;

use super::{RECENT_FRAMES, Residency};
use crate::backend::{Backend, Kind, Layout, Reader, Source};
use crate::key::Key;
use crate::plan::{Request, RequestPriority};
use crate::ram::{RamLimit, Reservation};
use crate::record::{Active, Load, LoadClass, LoadPriority, Outcome, Payload};

/// Enough to keep the workers busy on tiny levels until the next frame.
const MAX_JOBS: usize = 1024;

/// A mip tail is read by itself only if the wanted levels cannot upload within this many frames.
const FRAMES_WITHOUT_TAIL: u64 = 2;

/// A read that the plan needs.
#[derive(Debug, Clone, Copy)]
struct Read {
    key: Key,
    priority: LoadPriority,
    layout: Layout,
    level: u32,
}

impl Read {
    fn bytes(&self) -> u64 {
        self.layout.texel_bytes(self.level)
    }
}

impl<S: Source + 'static> Residency<S> {
    /// Starts the loads that the plan needs, as far as the limit on RAM allows.
    pub(super) fn start_loads(&mut self, backend: &impl Backend<S>) {
        self.review_jobs();
        self.start_descriptions(backend);
        let reads = self.needed_reads();
        self.states.is_dirty |= !self.background.is_empty();

        let large_levels = self.ram.for_large_levels();
        let (tails, others) =
            reads.split_at(reads.partition_point(|read| read.priority.0 == LoadClass::MipTail));
        let (for_views, for_hints) =
            others.split_at(others.partition_point(|read| read.priority.0 > LoadClass::Hint));
        let mut has_started_all = self.start_reads(tails, &self.ram.clone(), backend);
        // Streaming and background loads take turns to go first, so that neither starves.
        if self.frame.0.is_multiple_of(2) {
            self.start_background_loads(&large_levels, backend);
        }
        has_started_all &= self.start_reads(for_views, &large_levels, backend);
        self.start_background_loads(&large_levels, backend);
        if has_started_all {
            self.start_reads(for_hints, &large_levels, backend);
        }
    }

    /// The place in the load queue, and among the uploads, of a texture's levels from `level` down.
    pub(super) fn priority_of(&self, key: Key, level: u32) -> LoadPriority {
        let active = &self.states[key];
        let kind = self.kind(key);
        let Some(target) = active.target else {
            let is_loaded = kind == Kind::Loaded;
            let class = if is_loaded { LoadClass::Background } else { LoadClass::OutOfView };
            return (class, RequestPriority::default());
        };
        let class = match &active.resident {
            _ if target.is_for_hint || !active.is_needed() => LoadClass::Hint,
            Some(resident) => {
                resident.stale_since.map_or(LoadClass::Raise, |it| LoadClass::Refresh(Reverse(it)))
            }
            None if kind == Kind::Page => LoadClass::Raise,
            None if active
                .known_costs()
                .is_some_and(|it| level >= it.tail && it.has_small_tail()) =>
            {
                LoadClass::MipTail
            }
            None => LoadClass::FirstImage,
        };
        (class, target.rank)
    }

    /// Moves the queued jobs to their present priority, and cancels those that nothing has wanted for a while.
    fn review_jobs(&mut self) {
        let mut background = LoadClass::Background;
        for key in Vec::from_iter(self.states.busy().iter().copied()) {
            let active = &self.states[key];
            let (mut job, priority) = match active.load {
                Load::Describing(job) if active.is_needed() => {
                    (job, (LoadClass::Describe, RequestPriority::default()))
                }
                Load::Reading { job, .. } if self.kind(key) == Kind::Loaded => (
                    job,
                    (
                        std::mem::replace(&mut background, LoadClass::MoreBackground),
                        RequestPriority::default(),
                    ),
                ),
                Load::Reading { job, level } => (job, self.priority_of(key, level)),
                _ => continue,
            };
            let is_recent = self.states.now.since(active.last_used) <= RECENT_FRAMES;
            if priority.0 == LoadClass::OutOfView && !is_recent {
                self.cancel_load(key);
            } else if self.jobs.set_priority(&mut job, priority) {
                self.edit(key, |active| active.load.job_mut().map(|old| *old = job));
            }
        }
    }

    fn start_descriptions(&mut self, backend: &impl Backend<S>) {
        for key in std::mem::take(&mut self.plan.undescribed) {
            let active = self.states.get(key);
            if active.is_some_and(|active| !matches!(active.load, Load::Idle)) {
                continue;
            }
            // Half the places are kept for reads, or a wide view would load nothing at first.
            let (class, places) = match active.is_some_and(Active::is_needed) {
                true => (LoadClass::Describe, MAX_JOBS / 2),
                false => (LoadClass::Hint, MAX_JOBS / 4),
            };
            self.states.is_dirty = true;
            if self.jobs.unfinished() < places {
                let reader = backend.reader(&self.records[key].source);
                let job = self.jobs.spawn((class, RequestPriority::default()), key, move || {
                    profiling::scope!("describe texture");
                    reader.describe().map(Outcome::Layout)
                });
                self.edit(key, |active| active.load = Load::Describing(job));
            }
        }
    }

    /// The reads that are still to be started, the most urgent first.
    fn needed_reads(&mut self) -> Vec<Read> {
        let mut reads = Vec::new();
        for index in 0..self.plan.requests.len() {
            let key = self.plan.requests[index].key;
            match self.read_for(&self.plan.requests[index]) {
                Some(read) => reads.push(read),
                None if matches!(self.states[key].load, Load::Described) => self.cancel_load(key),
                // A level that found no memory is not needed any more.
                None if matches!(self.states[key].load, Load::Idle)
                    && self.states[key].error.is_some() =>
                {
                    self.edit(key, |active| active.error = None);
                }
                None => {}
            }
        }
        if !self.is_exact && self.has_long_upload_queue(&reads) {
            for read in reads.iter_mut().filter(|read| read.priority.0 == LoadClass::FirstImage) {
                let active = &self.states[read.key];
                if let Some(costs) = active.costs.as_ref().filter(|_| active.is_in_view())
                    && costs.layout.has_cheap_mips
                    && costs.has_small_tail()
                {
                    (read.level, read.priority.0) = (costs.tail, LoadClass::MipTail);
                }
            }
        }
        self.states.is_dirty |= !reads.is_empty();
        // A provisional report may ask for too little, which would cost a second read.
        reads.retain(|read| {
            let active = &self.states[read.key];
            let is_provisional =
                active.demand.is_provisional_until.is_some() && active.is_in_view();
            let is_tail_of_more = active.target_level().is_none_or(|level| level < read.level);
            !is_provisional || active.is_pinned || is_tail_of_more
        });
        reads.sort_unstable_by_key(|read| Reverse(read.priority));
        reads
    }

    fn read_for(&self, request: &Request) -> Option<Read> {
        let (key, active) = (request.key, &self.states[request.key]);
        let is_free = matches!(active.load, Load::Idle | Load::Described);
        let costs = active.costs.as_ref().filter(|_| is_free)?;
        let level = match request.level {
            Some(level) => Some(level).filter(|&level| active.lacks(level))?,
            // The smallest level gives the colour that the texture draws as without an image.
            None if (active.is_in_view() || active.is_pinned)
                && !self.records[key].source.has_placeholder() =>
            {
                costs.cheapest_for(u32::MAX)
            }
            None => return None,
        };
        Some(Read { key, priority: self.priority_of(key, level), layout: costs.layout, level })
    }

    /// Whether the first images among `reads` would wait long for the upload budget. A wait for
    /// memory does not count, since a mip tail would not shorten it.
    fn has_long_upload_queue(&self, reads: &[Read]) -> bool {
        let under_way = self.states.busy().iter().map(|&key| {
            let active = &self.states[key];
            let loading = match (&active.load, &active.costs) {
                (Load::Reading { level, .. }, Some(costs)) => costs.layout.texel_bytes(*level),
                (Load::Read(payload), _) => payload.ram.bytes,
                _ => 0,
            };
            loading + active.upload.as_ref().and_then(|it| it.ram.as_ref()).map_or(0, |it| it.bytes)
        });
        let first_images = reads.iter().filter(|read| read.priority.0 >= LoadClass::FirstImage);
        under_way.chain(first_images.map(Read::bytes)).sum::<u64>()
            > self.limits.upload_bytes_per_frame.saturating_mul(FRAMES_WITHOUT_TAIL)
    }

    /// Returns whether all have started. A small read passes a large one that has to wait.
    fn start_reads(&mut self, reads: &[Read], ram: &RamLimit, backend: &impl Backend<S>) -> bool {
        let mut has_started_all = true;
        for read in reads {
            let has_place = self.jobs.unfinished() < MAX_JOBS;
            match has_place.then(|| ram.reserve(read.bytes())).flatten() {
                Some(ram) => self.start_read(*read, ram, backend),
                None => has_started_all = false,
            }
        }
        has_started_all
    }

    fn start_read(&mut self, read: Read, ram: Reservation, backend: &impl Backend<S>) {
        let Read { key, priority, layout, level } = read;
        let reader = backend.reader(&self.records[key].source);
        let job = self.jobs.spawn(priority, key, move || {
            profiling::scope!("read texture levels");
            Ok(Outcome::Texels(Payload { texels: reader.read(layout, level)?, level, ram }))
        });
        self.edit(key, |active| active.load = Load::Reading { job, level });
    }
}
