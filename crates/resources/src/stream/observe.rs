//! From feedback to a plan.

use bindless_device::DeviceError;
use bindless_device::internal::Timeline;

use super::activity::{Activity, Claim};
use super::plan::{self, Rank, Room, Wish};
use super::{Demand, PartReports, Stream, Streamer};
use crate::handle::Key;
use crate::table::{Account, Table};
use crate::texture::Mips;

impl Streamer {
    /// Reads the feedback of the frames that have completed. `on_parts` gets the parts of each.
    pub(crate) fn observe(
        &mut self,
        table: &mut Table,
        timeline: &mut Timeline,
        mut on_parts: impl FnMut(&PartReports<'_>, &mut Self, &mut Table, &mut Timeline),
    ) -> Result<(), DeviceError> {
        let Some(mut feedback) = self.feedback.take() else { return Ok(()) };
        let mut read_all = || {
            while let Some(reports) = feedback.next_reports(timeline.completed())? {
                self.now.0 += 1;
                for (index, detail) in reports.iter() {
                    let key = table.textures.key_at(index).filter(|&key| {
                        self.streams
                            .get(key)
                            .is_some_and(|stream| stream.demand == Demand::Feedback)
                    });
                    let now = self.now;
                    self.needs_plan |=
                        key.is_some_and(|key| self.see(key).report(detail, now, reports.window));
                }
                on_parts(
                    &PartReports { buckets: reports.parts, window: reports.window },
                    self,
                    table,
                    timeline,
                );
                self.drop_unseen(reports.window);
            }
            Ok(())
        };
        let result = read_all();
        self.feedback = Some(feedback);
        result
    }

    pub(super) fn see(&mut self, key: Key) -> &mut Activity {
        let activity = self.activities.entry(key).or_default();
        if !std::mem::replace(&mut activity.is_seen, true) {
            activity.last_seen = self.now;
            self.seen.push(key);
            self.needs_plan = true;
        }
        activity
    }

    fn drop_unseen(&mut self, window: u32) {
        let mut seen = std::mem::take(&mut self.seen);
        seen.retain(|&key| {
            let Some(activity) = self.activities.get_mut(&key) else { return false };
            if !activity.has_left_view(self.now, window) || self.streams[key].is_pinned {
                return true;
            }
            (activity.is_seen, self.needs_plan) = (false, true);
            let (is_resident, last_seen) = (activity.holding.is_some(), activity.last_seen);
            self.cancel_load(key);
            match is_resident {
                true => self.unseen.push_back((key, last_seen)),
                false => _ = self.activities.remove(&key),
            }
            false
        });
        self.seen = seen;
        // A camera that turns to and fro with nothing to evict would pile up void entries.
        if self.unseen.len() > 2 * self.activities.len() + 64 {
            let activities = &self.activities;
            self.unseen.retain(|(key, time)| {
                activities.get(key).is_some_and(|activity| activity.is_unseen_since(*time))
            });
        }
    }

    /// What a pinned texture holds while it is described again or has failed, and so has no wish.
    fn kept_unplanned(&self, key: Key) -> Option<Claim> {
        self.streams.get(key).filter(|stream| stream.is_pinned)?;
        let activity = self.activities.get(&key)?;
        let has_wish = activity.ladder.is_some() && !self.failures.contains_key(&key);
        Some(activity.holding.filter(|_| !has_wish)?.claim)
    }

    /// Makes a new plan if anything that it depends on has changed.
    pub(super) fn plan(&mut self, table: &Table) {
        let bytes = self.budget.saturating_sub(table.ledger.bytes(Account::Fixed));
        // An image and its successor exist together for some frames. An eighth is left for that.
        let room = Room { bytes: bytes - bytes / 8, slots: table.vacancies() + self.held.slots };
        if !self.needs_plan && room == self.room {
            return;
        }
        (self.room, self.needs_plan, self.has_work) = (room, false, true);

        self.wishes.clear();
        self.wishes.extend(self.seen.iter().filter_map(|&key| {
            let activity = self.activities.get(&key)?;
            let (ladder, stream) = (activity.ladder.clone()?, &self.streams[key]);
            if self.failures.contains_key(&key) {
                return None;
            }
            let sampler = stream.options.sampler;
            let (size, is_part) = (ladder.chain.size, stream.demand == Demand::Part);
            let wanted = match stream.demand {
                Demand::Tail { longest_side } => {
                    (0..).find(|&level| size.level(level).longest() <= longest_side.into())?
                }
                _ if is_part || stream.is_pinned || sampler.mip.is_none() => 0,
                _ => activity.detail.level(size.longest(), sampler.lod_bias),
            };
            let Stream { is_pinned, priority, .. } = *stream;
            let rank = match is_part {
                true => Rank {
                    is_pinned,
                    priority: priority.saturating_add_unsigned(activity.detail.0),
                    detail: activity.detail,
                    order: activity.order,
                },
                false => Rank {
                    is_pinned,
                    priority,
                    detail: activity.detail,
                    order: table.textures[key].id.index(),
                },
            };
            let options = stream.options.with_mips(Mips::Auto);
            let skipped = table.loader.levels_to_skip(&options, ladder.chain.levels);
            let level = Some(wanted.max(skipped).clamp(ladder.finest, ladder.coarsest()));
            Some(Wish { key, rank, level, ladder, is_part })
        }));
        let room =
            self.seen.iter().filter_map(|&key| self.kept_unplanned(key)).fold(room, Room::less);
        plan::fit(&mut self.wishes, room);
        if self.wishes.iter().any(|wish| wish.level.is_none() && !wish.is_part) {
            self.crowding_warning.call_once(|| match self.wishes.len() > room.slots as usize {
                true => log::warn!(
                    "the texture table is full, so streamed textures in view draw as one colour: raise the capacity of {}",
                    table.capacity()
                ),
                false => log::warn!(
                    "the budget of {} bytes is spent, so streamed textures in view draw as one colour",
                    self.budget
                ),
            });
        }
    }
}
