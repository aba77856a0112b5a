//! From demand and hints to a plan.

use rustc_hash::FxHashMap;

use super::Residency;
use crate::backend::{Backend, Event, Kind, Shortage, Source};
use crate::costs::MipCosts;
use crate::demand::{Presence, Report};
use crate::hints::Wanted;
use crate::key::Key;
use crate::plan::{self, Budget, Request, RequestPriority};
use crate::record::{Load, Target};

/// Estimates the memory of the textures that are not streamed, as the least of the last frames.
///
/// A replaced image lives on for the frames in flight. Where that happens now and then, the plan
/// takes no notice. For a video that is replaced in every frame, it counts all the copies.
#[derive(Debug, Default)]
pub(super) struct FixedMemory {
    samples: Option<[u64; 8]>,
}

impl FixedMemory {
    pub(super) fn sample(&mut self, bytes: u64) {
        let samples = self.samples.get_or_insert([bytes; 8]);
        samples.rotate_right(1);
        samples[0] = bytes;
    }

    fn estimate(&self) -> u64 {
        self.samples.into_iter().flatten().min().unwrap_or(0)
    }
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    /// By rising rank. A key may be that of a texture that has since been removed.
    pub(super) requests: Vec<Request>,
    pub(super) room: Budget,
    /// The wanted textures whose sources have to be described first.
    pub(super) undescribed: Vec<Key>,
    /// Whether a view or a hint gets less than it wants.
    is_short: bool,
}

impl<S: Source + 'static> Residency<S> {
    /// Makes a new plan, unless the last one is met and nothing has changed. Returns whether it did.
    pub(super) fn replan_if_needed(&mut self, backend: &mut impl Backend<S>) -> bool {
        let usage = backend.usage();
        let fixed = if self.is_exact { usage.fixed_bytes } else { self.fixed.estimate() };
        let room = Budget {
            bytes: self.limits.budget.saturating_sub(fixed),
            slots: usage.free_slots + self.states.totals().residents,
        };
        let has_new_room = std::mem::replace(&mut self.plan.room, room) != room;
        self.states.is_dirty |= has_new_room && self.streamed > 0;
        if !self.states.is_dirty {
            return false;
        }
        let mut requests = self.gather_requests();
        plan::fit(&mut requests, room);
        self.plan.is_short = requests.iter().any(|request| {
            let finest = request.wanted.into_iter().chain(request.hinted).min();
            request.level.is_none_or(|level| Some(level) > finest)
        });
        self.assign_targets(requests, backend);
        // The steps that follow set the flag again while anything is left to do.
        self.states.is_dirty = false;
        true
    }

    /// Whether the budget or the slots deny a view or a hint some of what it wants.
    pub fn is_short_of_room(&self) -> bool {
        self.plan.is_short
    }

    /// The level that a hint asks for.
    pub(super) fn hinted_level(&self, key: Key, wanted: Wanted, costs: &MipCosts) -> u32 {
        costs.cheapest_for(match wanted {
            Wanted::Level(level) => level,
            Wanted::MipTail => costs.tail,
            Wanted::Reported(report) => {
                let bias = self.records[key].source.lod_bias();
                report.detail.level(costs.layout.size.longest(), bias)
            }
        })
    }

    fn gather_requests(&mut self) -> Vec<Request> {
        self.hints.begin_plan(|key| self.records.contains_key(key));
        let mut hints = Vec::from_iter(self.hints.iter());
        hints.retain(|(key, _)| self.records.contains_key(*key));
        hints.sort_unstable_by_key(|(key, _)| *key);
        let hints_of = |key: Key| {
            let rest = &hints[hints.partition_point(|(other, _)| *other < key)..];
            &rest[..rest.partition_point(|(other, _)| *other == key)]
        };
        let hinted = hints.chunk_by(|one, next| one.0 == next.0).map(|hints| hints[0].0);
        let only_hinted = hinted.filter(|key| !self.states.needed().contains(key));

        let (mut requests, mut undescribed) = (Vec::new(), Vec::new());
        for key in self.states.needed().iter().copied().chain(only_hinted) {
            if self.states.get(key).is_none_or(|active| active.costs.is_none()) {
                undescribed.push(key);
            }
            requests.extend(self.request_for(key, hints_of(key)));
        }
        self.plan.undescribed = undescribed;
        requests
    }

    fn request_for(&self, key: Key, hints: &[(Key, Wanted)]) -> Option<Request> {
        let active = self.states.get(key)?;
        // A texture that has failed can keep what it has, and get no more.
        let (costs, finest) = match active.load {
            Load::Failed => active.resident.as_ref().map(|it| (&it.costs, it.level))?,
            _ => (active.known_costs()?, 0),
        };
        let level_for = |wanted| self.hinted_level(key, wanted, costs).max(finest);
        let seen = active.is_in_view().then(|| active.demand.current());
        let wanted =
            if active.is_pinned { Some(Wanted::Level(0)) } else { seen.map(Wanted::Reported) };
        let mut wanted = wanted.map(level_for);
        let mut hinted = hints.iter().map(|&(_, wanted)| level_for(wanted)).min();
        let held = wanted.map_or(0, |_| active.held_bytes());
        if let Some(resident) =
            active.resident.as_ref().filter(|_| active.is_needed() && wanted.is_none())
        {
            // A texture that is leaving the view keeps some image, and its mip tail if there is room.
            let tail = level_for(Wanted::Level(resident.level.max(costs.tail)));
            (wanted, hinted) = (
                Some(costs.cheapest_for(costs.smallest().max(resident.level))),
                Some(hinted.map_or(tail, |it| it.min(tail))),
            );
        }
        let finest_wanted = wanted.into_iter().chain(hinted).min()?;
        // Among the levels that cost least, one that is resident needs no load.
        let resident = active.resident.as_ref().filter(|it| it.costs.layout == costs.layout);
        let least = costs.smallest().max(finest_wanted).max(resident.map_or(0, |it| it.level));

        let hinted_reports = hints.iter().filter_map(|(_, wanted)| match wanted {
            Wanted::Reported(report) => Some(*report),
            Wanted::Level(_) | Wanted::MipTail => None,
        });
        let Report { detail, coverage, order } =
            seen.or(hinted_reports.max_by_key(|report| report.detail)).unwrap_or_default();
        let is_page = self.kind(key) == Kind::Page;
        // Each coarser page gets one more priority than its child, so fine pages are evicted first.
        let bonus = if is_page { detail.0 / 8 } else { 0 };
        let priority = i32::from(self.records[key].priority) + i32::from(bonus);
        Some(Request {
            key,
            rank: RequestPriority::new(active.is_pinned, priority, coverage, order),
            costs: costs.clone(),
            is_page,
            wanted,
            hinted,
            least: costs.cheapest_for(least),
            held,
            level: None,
            level_for_view: None,
        })
    }

    fn assign_targets(&mut self, requests: Vec<Request>, backend: &mut impl Backend<S>) {
        let targets = FxHashMap::from_iter(requests.iter().map(|request| {
            // A texture that lacks its share for the view gets that first.
            let active = &self.states[request.key];
            let lacks_share = request.level_for_view.is_some_and(|level| active.lacks(level));
            let is_leaving = active.presence == Presence::Leaving;
            let is_for_hint =
                request.level != request.level_for_view && !lacks_share && !is_leaving;
            (request.key, Target { rank: request.rank, is_for_hint, level: request.level })
        }));
        let earlier = std::mem::replace(&mut self.plan.requests, requests);
        let dropped = earlier.iter().map(|it| it.key).filter(|key| !targets.contains_key(key));
        let now = self.states.now;
        for (key, target) in
            dropped.map(|key| (key, None)).chain(targets.iter().map(|(&key, &it)| (key, Some(it))))
        {
            if self.states.get(key).is_some_and(|active| active.target != target) {
                self.edit(key, |active| {
                    let old = std::mem::replace(&mut active.target, target);
                    if old.is_some_and(|old| old.is_for_hint) {
                        active.last_used = now;
                    }
                });
            }
        }

        let Plan { requests, room, .. } = &self.plan;
        let whole = || requests.iter().filter(|it| it.wanted.is_some() && !it.is_page);
        if let Some(&Request { key, .. }) = whole().find(|request| request.level.is_none()) {
            let lacks_slots = whole().count() > room.slots as usize;
            let shortage = if lacks_slots { Shortage::Slots } else { Shortage::Budget };
            backend.notify(key, &mut self.records[key].source, Event::CrowdedOut(shortage));
        }
    }
}
