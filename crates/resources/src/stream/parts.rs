//! What lets another module stream a texture in parts: each part is a stream of its own.

use bindless_device::internal::Timeline;

use super::Streamer;
use super::feedback::Detail;
use crate::error::Error;
use crate::handle::Key;
use crate::table::{SideBuffer, Table};

/// What decides the levels that a stream wants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demand {
    /// The shaders' reports on its id.
    Feedback,
    /// Nothing: it wants the levels of at most this side, and is pinned.
    Tail { longest_side: u8 },
    /// Calls of `want_part`. It has one level, and gives way as a whole.
    Part,
}

/// The parts that one frame asked for.
pub(crate) struct PartReports<'a> {
    /// A hash set, with zeros in its gaps.
    pub(super) buckets: &'a [u32],
    pub(super) window: u32,
}

impl PartReports<'_> {
    pub(crate) fn numbers(&self) -> impl Iterator<Item = u32> {
        let used = self.buckets.as_chunks::<16>().0.iter().filter(|buckets| **buckets != [0; 16]);
        used.flatten().copied().filter(|&number| number != 0)
    }
}

impl Streamer {
    /// Has every frame's feedback bring a list of parts too.
    pub(crate) fn listen_for_parts(
        &mut self,
        table: &Table,
        timeline: &Timeline,
    ) -> Result<(), Error> {
        if let Some(requests) =
            self.feedback_for(table, timeline.device())?.add_part_list(timeline.device())?
        {
            // SAFETY: no texture has had parts so far, and the buffer is kept from now on.
            unsafe { table.descriptors.bind_side_buffer(SideBuffer::TileRequests, requests) };
        }
        Ok(())
    }

    /// Notes that a part is seen, and should outlast `rounds` of lowering. `order` breaks ties.
    /// Returns `false` if these reports have said as much before.
    pub(crate) fn want_part(
        &mut self,
        key: Key,
        order: u32,
        rounds: u8,
        reports: &PartReports<'_>,
    ) -> bool {
        let now = self.now;
        let activity = self.see(key);
        activity.order = order;
        if activity.last_part_report.is_some_and(|(then, most)| then == now && most >= rounds) {
            return false;
        }
        activity.last_part_report = Some((now, rounds));
        self.needs_plan |= activity.report(Detail(rounds), now, reports.window);
        true
    }

    /// Whether it is seen, pinned or resident.
    pub(crate) fn is_active(&self, key: Key) -> bool {
        self.activities.contains_key(&key)
    }

    /// Whether its source has said what it holds, since it was registered or reloaded.
    pub(crate) fn is_described(&self, key: Key) -> bool {
        self.activities.get(&key).is_some_and(|activity| activity.ladder.is_some())
    }
}
