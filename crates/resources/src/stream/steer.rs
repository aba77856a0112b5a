//! From a plan to evictions and loads.

use bindless_device::internal::Timeline;

use super::activity::{Claim, Errand, Holding, Load};
use super::plan::{Rank, Wish};
use super::source::Description;
use super::{Average, Demand, Streamer, source};
use crate::error::Error;
use crate::handle::Key;
use crate::jobs::Urgency;
use crate::table::{Account, Pace, Table};

/// Enough to keep the workers busy on tiny levels until the next frame.
const MOST_LOADS: usize = 1024;

/// How many frames' worth of uploads may be loading or loaded, which bounds their RAM.
const FRAMES_OF_LOADS: u64 = 4;

/// What one round of steering works on, and how far it has got.
struct Round<'a> {
    table: &'a mut Table,
    timeline: &'a mut Timeline,
    /// The wishes before this one hold no more than they should.
    next_to_trim: usize,
    /// Room that has been freed for loads that cannot start until the old images are destroyed.
    promised: Claim,
}

impl<'a> Round<'a> {
    fn new(table: &'a mut Table, timeline: &'a mut Timeline) -> Self {
        Self { table, timeline, next_to_trim: 0, promised: Claim::default() }
    }
}

impl Streamer {
    /// Starts the loads that the plan needs, the highest rank first, and frees room for them.
    /// Nothing is evicted while there is room, so what comes back into view is often still there.
    pub(super) fn steer(&mut self, table: &mut Table, timeline: &mut Timeline) {
        if !std::mem::take(&mut self.has_work) {
            return;
        }
        let round = &mut Round::new(table, timeline);
        while self.is_exact && self.trim_next(round) {}
        if !self.make_room(Claim::default(), round) {
            self.shed(round);
        }
        self.describe_new(round.table);

        for index in (0..self.wishes.len()).rev() {
            let Wish { key, rank, level, .. } = self.wishes[index];
            let activity = &self.activities[&key];
            let errand = match level {
                Some(level) if activity.is_short_of(level) => Errand::Levels(level),
                None if self.streams[key].average == Average::Unknown => Errand::Average,
                _ => continue,
            };
            self.has_work = true;
            if activity.load.is_some() {
                continue;
            }
            let claim = match errand {
                Errand::Levels(_) => Claim {
                    bytes: self.wishes[index].ladder.cost(level),
                    slots: activity.holding.is_none().into(),
                },
                _ => Claim::default(),
            };
            if self.is_saturated(round) {
                break;
            }
            // One huge load at a time, and the small ones pass it.
            if self.huge_bytes > 0 && claim.bytes > self.bytes_per_frame {
                continue;
            }
            if !self.make_room(claim, round) {
                if self.jobs.running() == 0 && round.promised == Claim::default() {
                    self.unblock(key, round);
                }
                break;
            }
            match self.fits_now(round.promised.bytes + claim.bytes, round.table) {
                true => self.start(key, errand, claim, urgency(rank), round.table),
                false => round.promised += claim,
            }
        }
    }

    /// Gives a texture that is not streamed the slot of one that is, if the table is full.
    pub(crate) fn make_vacancy(
        &mut self,
        table: &mut Table,
        timeline: &mut Timeline,
    ) -> Result<(), Error> {
        let round = &mut Round::new(table, timeline);
        while round.table.vacancies() == 0 && self.evict_unseen(round) {}
        if round.table.vacancies() == 0 {
            let holds = |key: &Key| {
                self.activities.get(key).is_some_and(|activity| activity.holding.is_some())
            };
            let ranked = self.wishes.iter().map(|wish| wish.key);
            let least = ranked.chain(self.seen.iter().copied()).find(holds);
            self.evict(least.ok_or(Error::TableFull { capacity: round.table.capacity() })?, round);
        }
        Ok(())
    }

    pub(crate) fn evict_all_unseen(&mut self, table: &mut Table, timeline: &mut Timeline) {
        let round = &mut Round::new(table, timeline);
        while self.evict_unseen(round) {}
    }

    /// Whether `bytes` more fit beside every image that exists, destroyed soon or not.
    pub(super) fn fits_now(&self, bytes: u64, table: &Table) -> bool {
        bytes == 0 || table.ledger.total() + self.reserved.bytes + bytes <= self.budget
    }

    fn is_saturated(&self, round: &Round<'_>) -> bool {
        let bytes = self.reserved.bytes - self.huge_bytes
            + round.promised.bytes
            + round.table.queue(Pace::Paced).bytes_beside_largest();
        self.jobs.running() >= MOST_LOADS || bytes / FRAMES_OF_LOADS > self.bytes_per_frame
    }

    /// Frees what it takes for `claim` to fit once the freed images are destroyed.
    fn make_room(&mut self, mut claim: Claim, round: &mut Round<'_>) -> bool {
        claim += round.promised;
        claim += self.reserved;
        let available = self.budget.saturating_sub(round.table.ledger.bytes(Account::Fixed));
        while self.held.bytes + claim.bytes > available || claim.slots > round.table.vacancies() {
            if !self.evict_unseen(round) && !self.trim_next(round) {
                return false;
            }
        }
        true
    }

    /// Gets back under a budget that has fallen: the loads go, and what failed to reload.
    fn shed(&mut self, round: &mut Round<'_>) {
        for index in 0..self.seen.len() {
            self.cancel_load(self.seen[index]);
        }
        while !self.make_room(Claim::default(), round) && self.evict_unplanned(true, round) {}
    }

    /// A load does not fit although all else is as planned. Either something outside the plan
    /// holds the room, or the texture's own old image does.
    fn unblock(&mut self, key: Key, round: &mut Round<'_>) {
        let has_old_image = self.activities[&key].holding.is_some();
        if !self.evict_unplanned(!has_old_image, round) {
            self.evict(key, round);
        }
    }

    /// Evicts a seen texture that the plan leaves out: it failed, or is being described again.
    fn evict_unplanned(&mut self, even_if_pinned: bool, round: &mut Round<'_>) -> bool {
        let unplanned = self.seen.iter().copied().filter(|key| {
            let activity = self.activities.get(key).filter(|activity| activity.holding.is_some());
            activity.is_some_and(|activity| {
                self.failures.contains_key(key)
                    || activity.holding.is_some_and(|held| held.is_outdated)
            })
        });
        let is_pinned = |key: &Key| self.streams[*key].is_pinned;
        let found = unplanned.min_by_key(is_pinned).filter(|key| even_if_pinned || !is_pinned(key));
        found.map(|key| self.evict(key, round)).is_some()
    }

    fn describe_new(&mut self, table: &Table) {
        for index in 0..self.seen.len() {
            let key = self.seen[index];
            let Some(activity) = self.activities.get(&key) else { continue };
            if activity.ladder.is_none() && !self.failures.contains_key(&key) {
                self.has_work = true;
                // Half the places are kept for levels, or a wide view would load nothing at first.
                if activity.load.is_none() && self.jobs.running() < MOST_LOADS / 2 {
                    self.start(key, Errand::Describe, Claim::default(), Urgency::HIGHEST, table);
                }
            }
        }
    }

    fn start(&mut self, key: Key, errand: Errand, claim: Claim, urgency: Urgency, table: &Table) {
        let Some(activity) = self.activities.get_mut(&key) else { return };
        let stream = &self.streams[key];
        let (source, options, loader) = (stream.source.clone(), *stream.options, table.loader);
        let is_extended = activity.is_extended;
        let known = activity.ladder.as_ref().map(|it| Description { chain: it.chain, is_extended });
        let ticket = self.jobs.spawn(key, urgency, move || match (errand, known) {
            (Errand::Levels(level), Some(known)) => {
                source::read(&source, known, level, &loader, options)
            }
            (Errand::Average, Some(known)) => {
                source::read(&source, known, known.chain.levels - 1, &loader, options)
            }
            _ => source::describe(&*source, &loader, &options),
        });
        activity.load = Some(Load { errand, claim, _ticket: ticket });
        self.reserved += claim;
        self.huge_bytes += self.bytes_if_huge(claim);
    }

    /// A huge load would by itself keep all others from starting.
    pub(super) fn bytes_if_huge(&self, claim: Claim) -> u64 {
        if claim.bytes / FRAMES_OF_LOADS > self.bytes_per_frame { claim.bytes } else { 0 }
    }

    /// Evicts the texture that was seen longest ago.
    fn evict_unseen(&mut self, round: &mut Round<'_>) -> bool {
        while let Some((key, time)) = self.unseen.pop_front() {
            if self.activities.get(&key).is_some_and(|activity| activity.is_unseen_since(time)) {
                self.evict(key, round);
                self.activities.remove(&key);
                return true;
            }
        }
        false
    }

    /// Brings the lowest-ranked texture that holds more than planned down to the plan.
    fn trim_next(&mut self, round: &mut Round<'_>) -> bool {
        while let Some(wish) = self.wishes.get(round.next_to_trim) {
            round.next_to_trim += 1;
            let (key, level, bytes) = (wish.key, wish.level, wish.ladder.cost(wish.level));
            let Some(holding) = self.activities[&key].holding else { continue };
            if level.is_some_and(|level| holding.is_outdated || holding.level >= level) {
                continue;
            }
            self.cancel_load(key);
            let options = *self.streams[key].options;
            // The smaller copy needs room too. Without it, the texture goes and is loaded again.
            let lowered = level
                .filter(|_| self.fits_now(bytes, round.table))
                .filter(|&level| round.table.lower(key, level, &options, round.timeline).is_ok());
            match lowered {
                Some(level) => self.hold(key, level, bytes),
                None => self.evict(key, round),
            }
            return true;
        }
        false
    }

    pub(super) fn hold(&mut self, key: Key, level: u32, bytes: u64) {
        let is_part = self.streams[key].demand == Demand::Part;
        let holding =
            Holding { level, claim: Claim { bytes, slots: 1 }, is_outdated: false, is_part };
        self.drop_holding(key);
        if let Some(activity) = self.activities.get_mut(&key) {
            activity.holding = Some(holding);
            self.held += holding.claim;
            self.resident_parts += usize::from(is_part);
        }
    }

    fn evict(&mut self, key: Key, round: &mut Round<'_>) {
        // A load under way has claimed no slot, since it was to take over this one.
        self.cancel_load(key);
        self.drop_holding(key);
        round.table.evict(key, self.streams[key].placeholder(), round.timeline);
        self.has_work = true;
    }
}

fn urgency(rank: Rank) -> Urgency {
    Urgency(u32::from_be_bytes([
        0,
        rank.is_pinned.into(),
        rank.priority.abs_diff(i8::MIN),
        rank.detail.0,
    ]))
}
