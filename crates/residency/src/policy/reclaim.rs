//! Frees memory and slots, and only when they are needed.
//!
//! Memory comes from these, in order: the top mips of what is out of view, least recently used
//! first; levels beyond the plan, lowest rank first; mip tails out of view; hints. A texture in
//! view is never left without an image that the plan grants it.

use super::{RECENT_FRAMES, Residency};
use crate::backend::{Backend, Source};
use crate::key::{Key, Tick};
use crate::lru::Tier;
use crate::plan::Request;
use crate::record::{Arrival, Load, Upload};

/// The mip tails of textures that are long out of view may keep this part of the budget.
const TAIL_SHARE: u64 = 64;

/// Whose levels beyond the plan are dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Victims {
    OutOfView,
    InView,
}

/// How far one frame's reclaiming has got.
#[derive(Debug, Default)]
pub(super) struct Pass {
    /// For each kind of victim, the next request to look at.
    cursors: [usize; 2],
    /// The mip tails that are to be lowered, and to which level, whose copies have no room in the budget.
    stuck: Vec<(Key, u32)>,
    /// The memory that will come free when the postponed copies have been made.
    postponed_savings: u64,
    /// The memory that is spoken for by copies and uploads that wait for old images to be destroyed.
    pub(super) promised: u64,
}

impl<S: Source + 'static> Residency<S> {
    /// Frees a slot for a texture that is not streamed, if the table is full. Returns whether one is free.
    pub fn free_slot(&mut self, backend: &mut impl Backend<S>) -> bool {
        if backend.usage().free_slots > 0
            || self.evict_oldest(&[Tier::TopMips, Tier::MipTail], backend)
            || self.evict_oldest(&[Tier::Hinted], backend)
        {
            return true;
        }
        let pages = self.plan.requests.iter().filter(|it| it.is_page || it.level.is_none());
        let ranked = pages.chain(&self.plan.requests).map(|request| request.key);
        let is_resident = |&key: &Key| self.states.get(key).is_some_and(|it| it.resident.is_some());
        let least = ranked.chain(self.states.needed().iter().copied()).find(is_resident);
        least.map(|key| self.evict(key, backend)).is_some()
    }

    /// Brings what is held, with what the loads under way will add, below the high-water mark.
    pub(super) fn reclaim(&mut self, backend: &mut impl Backend<S>) -> Pass {
        let (mut pass, room) = (Pass::default(), self.plan.room);
        self.evict_outdated_without_share(backend);
        let (for_views, for_hints) = self.incoming_bytes();
        let limit = room.high_water().saturating_sub(for_views + for_hints);
        self.drop_top_mips_out_of_view(limit, &pass, backend);
        self.evict_spare_tails(self.states.now, limit, backend);
        self.trim(Victims::OutOfView, limit, &mut pass, backend);
        // What hints hold is no reason to take from a view.
        let hinted = self.states.lru().bytes(Tier::Hinted);
        let limit = room.high_water().saturating_add(hinted).saturating_sub(for_views);
        self.trim(Victims::InView, if self.is_exact { 0 } else { limit }, &mut pass, backend);
        self.evict_down_to(room.bytes, Tier::MipTail, &pass, backend);
        pass
    }

    /// Frees what it takes for a new image of `bytes` to fit beside the old ones of `key`, once the
    /// freed images are destroyed.
    pub(super) fn reclaim_for(
        &mut self,
        key: Key,
        bytes: u64,
        pass: &mut Pass,
        backend: &mut impl Backend<S>,
    ) {
        let active = &self.states[key];
        let is_for_view = active.is_needed() && active.target.is_some_and(|it| !it.is_for_hint);
        let limit = self.plan.room.bytes.saturating_sub(bytes);
        self.drop_top_mips_out_of_view(limit, pass, backend);
        self.trim(Victims::OutOfView, limit, pass, backend);
        if is_for_view {
            self.trim(Victims::InView, limit, pass, backend);
        }
        self.evict_down_to(limit, Tier::MipTail, pass, backend);
        if is_for_view {
            self.evict_down_to(limit, Tier::Hinted, pass, backend);
        }
        let (excess, active) = (self.held_bytes(pass).saturating_sub(limit), &self.states[key]);
        if excess == 0 || pass.postponed_savings > 0 || active.is_needed() != is_for_view {
            return;
        }
        // The texture's own image is in the way.
        if let Some(resident) = active.resident.as_ref().filter(|_| active.upload.is_none()) {
            let allowed = resident.bytes().saturating_sub(excess);
            match resident.costs.finest_within(resident.level, allowed) {
                _ if resident.has_tail() => return self.fall_back(key, backend),
                level if level > resident.level => return self.lower(key, level, pass, backend),
                _ => {}
            }
        }
        // The least of a source's old edition may not fit beside its new one, or may cost more than
        // the plan gives that.
        let is_in_the_way = |request: &&Request| {
            let planned = request.level.map_or(0, |level| request.costs.total(level));
            self.states[request.key].resident.as_ref().is_some_and(|old| {
                let is_least = old.stale_since.is_some() && old.level >= old.costs.smallest();
                is_least && (request.key == key || is_for_view && old.bytes() > planned)
            })
        };
        if let Some(&Request { key, .. }) = self.plan.requests.iter().find(is_in_the_way) {
            self.evict(key, backend);
        }
    }

    /// Frees a slot for a texture that the plan grants one. Returns whether one is free.
    pub(super) fn free_planned_slot(&mut self, backend: &mut impl Backend<S>) -> bool {
        if backend.usage().free_slots > 0
            || self.evict_oldest(&[Tier::TopMips, Tier::MipTail], backend)
        {
            return true;
        }
        let unplanned = self.plan.requests.iter().filter(|request| request.level.is_none());
        let is_resident = |&key: &Key| self.states.get(key).is_some_and(|it| it.resident.is_some());
        let least = unplanned.map(|request| request.key).find(is_resident);
        least.map(|key| self.evict(key, backend)).is_some()
    }

    /// Prefers evicting what is out of view to allocating more memory, which takes a driver milliseconds.
    /// Returns `false` if an image of `bytes` should wait for the evicted ones to be destroyed.
    pub(super) fn make_contiguous_room(
        &mut self,
        bytes: u64,
        pass: &mut Pass,
        backend: &mut impl Backend<S>,
    ) -> bool {
        if self.states.lru().oldest(Tier::TopMips).is_none() || backend.can_place(bytes) {
            return true;
        }
        // Images that await their destruction count as freed, so a wait of several frames evicts once.
        let limit = backend.usage().streamed_bytes.saturating_sub(bytes);
        self.drop_top_mips_out_of_view(limit, pass, backend);
        pass.promised += bytes;
        false
    }

    /// Evicts the least recently used texture of `tiers`. Returns whether there was one.
    pub(super) fn evict_oldest(&mut self, tiers: &[Tier], backend: &mut impl Backend<S>) -> bool {
        let candidates = tiers.iter().filter_map(|&tier| self.states.lru().oldest(tier));
        let oldest = candidates.min_by_key(|entry| entry.last_used);
        oldest.map(|entry| self.evict(entry.key, backend)).is_some()
    }

    /// A texture for which the plan has no room would otherwise show its source's old texels for good.
    fn evict_outdated_without_share(&mut self, backend: &mut impl Backend<S>) {
        let unplanned = self.plan.requests.iter().filter(|request| request.level.is_none());
        let is_outdated = |key: &Key| {
            let active = &self.states[*key];
            let is_stale = active.resident.as_ref().is_some_and(|it| it.stale_since.is_some());
            is_stale && active.is_needed() && !matches!(active.load, Load::Failed)
        };
        for key in Vec::from_iter(unplanned.map(|request| request.key).filter(is_outdated)) {
            self.evict(key, backend);
        }
    }

    /// The memory that the loads under way will add: for views, and for hints.
    fn incoming_bytes(&self) -> (u64, u64) {
        let (mut for_views, mut for_hints) = (0, 0);
        for active in self.states.busy().iter().map(|&key| &self.states[key]) {
            let read = match &active.load {
                Load::Reading { level, .. } => *level,
                Load::Read(payload) => payload.level,
                _ => continue,
            };
            if let (Some(target), Some(costs)) = (active.target, &active.costs)
                && let Some(level) = target.level
            {
                let growth = costs.total(level.max(read)).saturating_sub(active.held_bytes());
                *(if target.is_for_hint { &mut for_hints } else { &mut for_views }) += growth;
            }
        }
        (for_views, for_hints)
    }

    fn held_bytes(&self, pass: &Pass) -> u64 {
        self.states.totals().held_bytes.saturating_sub(pass.postponed_savings)
    }

    fn drop_top_mips_out_of_view(
        &mut self,
        limit: u64,
        pass: &Pass,
        backend: &mut impl Backend<S>,
    ) {
        while self.held_bytes(pass) > limit
            && let Some(oldest) = self.states.lru().oldest(Tier::TopMips)
        {
            if self.states[oldest.key].resident.as_ref().is_some_and(|it| it.has_tail()) {
                self.fall_back(oldest.key, backend);
            }
            if self.states.lru().oldest(Tier::TopMips) == Some(oldest) {
                self.evict(oldest.key, backend);
            }
            self.evict_spare_tails(oldest.last_used, 0, backend);
        }
    }

    /// Evicts the mip tails that were last used by `latest`, unless they are recent or within their share.
    fn evict_spare_tails(&mut self, latest: Tick, limit: u64, backend: &mut impl Backend<S>) {
        while self.states.totals().held_bytes > limit
            && self.states.lru().bytes(Tier::MipTail) > self.plan.room.bytes / TAIL_SHARE
            && let Some(oldest) = self.states.lru().oldest(Tier::MipTail)
            && oldest.last_used <= latest
            && self.states.now.since(oldest.last_used) > RECENT_FRAMES
        {
            self.evict(oldest.key, backend);
        }
    }

    fn evict_down_to(
        &mut self,
        limit: u64,
        tier: Tier,
        pass: &Pass,
        backend: &mut impl Backend<S>,
    ) {
        while self.held_bytes(pass) > limit && self.evict_oldest(&[tier], backend) {}
    }

    /// Lowers textures to the plan, the lowest rank first, until no more than `limit` is held.
    fn trim(
        &mut self,
        victims: Victims,
        limit: u64,
        pass: &mut Pass,
        backend: &mut impl Backend<S>,
    ) {
        while self.held_bytes(pass) > limit
            && let Some(request) = self.plan.requests.get(pass.cursors[victims as usize])
        {
            pass.cursors[victims as usize] += 1;
            let (key, active) = (request.key, &self.states[request.key]);
            let is_victim = active.is_needed() == (victims == Victims::InView);
            let Some(resident) = active.resident.as_ref().filter(|_| is_victim) else { continue };
            let level = request.level.map(|level| match resident.costs.layout {
                layout if layout == request.costs.layout => level,
                _ => resident.costs.finest_within(resident.level, request.costs.total(level)),
            });
            match level {
                None => self.evict(key, backend),
                Some(level) if level > resident.level => self.lower(key, level, pass, backend),
                Some(_) => {}
            }
        }
    }

    /// Drops a texture's top mips. The copy needs memory beside the old image, so it may have to
    /// wait for that, or fall back to the mip tail.
    fn lower(&mut self, key: Key, level: u32, pass: &mut Pass, backend: &mut impl Backend<S>) {
        let active = &self.states[key];
        let Some(resident) = &active.resident else { return };
        let (usage, held) = (backend.usage(), self.states.totals().held_bytes);
        let has_tail = resident.has_tail();
        let level = match self.plan.room.bytes.checked_sub(held) {
            // A mip tail drops to a level whose copy fits the budget. The plan's level is read later.
            Some(free) if !has_tail => resident.costs.finest_within(level, free),
            _ => level,
        };
        let copy = resident.costs.image(level);
        let savings = resident.bytes().saturating_sub(resident.costs.total(level));
        let fits_now = usage.bytes() + copy <= self.limits.budget;
        let fits_later = held + copy <= self.plan.room.bytes;
        if has_tail && (level == resident.costs.tail || !fits_now && !fits_later) {
            return self.fall_back(key, backend);
        }
        if active.upload.is_none() && fits_now {
            if self.drop_mips(key, level, backend) {
                return;
            } else if has_tail {
                return self.fall_back(key, backend);
            }
        }
        pass.stuck.extend((!fits_later).then_some((key, level)));
        pass.postponed_savings += savings;
        pass.promised += copy;
        self.states.is_dirty = true;
    }

    /// When the mip tails themselves fill the budget, nothing can be freed without a blank.
    /// So once every old image is gone, the smaller tails are made in spite of the budget.
    pub(super) fn lower_stuck_tails(&mut self, pass: Pass, backend: &mut impl Backend<S>) {
        if backend.usage().streamed_bytes > self.states.totals().held_bytes {
            return;
        }
        for (key, level) in pass.stuck {
            let active = &self.states[key];
            if active.upload.is_none()
                && active.resident.as_ref().is_some_and(|it| it.level < level)
            {
                self.drop_mips(key, level, backend);
            }
        }
    }

    fn drop_mips(&mut self, key: Key, level: u32, backend: &mut impl Backend<S>) -> bool {
        let result = backend.drop_mips(key, &self.records[key].source, level);
        result.map(|()| self.note_lowered(key, level)).is_ok()
    }

    fn fall_back(&mut self, key: Key, backend: &mut impl Backend<S>) {
        let tail = self.states[key].resident.as_ref().map(|resident| resident.costs.tail);
        match tail.filter(|_| backend.fall_back(key, &self.records[key].source).is_ok()) {
            Some(tail) => self.note_lowered(key, tail),
            None => self.states.is_dirty = true,
        }
    }

    fn note_lowered(&mut self, key: Key, level: u32) {
        self.edit(key, |active| {
            active.resident.iter_mut().for_each(|resident| resident.level = level);
            active.upload.get_or_insert(Upload { arrival: Arrival::OtherLevel, ram: None });
        });
    }

    fn evict(&mut self, key: Key, backend: &mut impl Backend<S>) {
        backend.evict(key, &self.records[key].source);
        self.edit(key, |active| (active.resident, active.upload) = (None, None));
    }
}
