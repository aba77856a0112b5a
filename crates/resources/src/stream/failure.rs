//! Loads that fail. One that ran out of memory is tried again, and any other waits for `reload`.

use std::sync::Once;

use bindless_device::internal::Timeline;

use super::activity::Tick;
use super::{Demand, Streamer};
use crate::error::Error;
use crate::handle::Key;
use crate::table::Table;

/// Memory can also come free where the table does not see it.
const FRAMES_BETWEEN_TRIES: u64 = 60;

/// The textures that found no memory, and how things stood when the last of them did.
#[derive(Debug)]
pub(super) struct Shortage {
    starved: Vec<Key>,
    texture_bytes: u64,
    since: Tick,
    warning: Once,
}

impl Default for Shortage {
    fn default() -> Self {
        Self { starved: Vec::new(), texture_bytes: 0, since: Tick::default(), warning: Once::new() }
    }
}

impl Streamer {
    pub(super) fn fail(
        &mut self,
        key: Key,
        mut error: Error,
        table: &mut Table,
        timeline: &mut Timeline,
    ) {
        if error.is_out_of_memory() {
            self.shortage.warning.call_once(|| {
                log::warn!("streamed textures wait for memory, so lower the budget: {error}");
            });
            self.shortage.starved.push(key);
            (self.shortage.texture_bytes, self.shortage.since) = (table.ledger.total(), self.now);
            self.evict_all_unseen(table, timeline);
        } else if self.streams[key].demand == Demand::Part {
            self.part_failures.push((key, std::mem::replace(&mut error, Error::NoImage)));
        } else {
            log::warn!("a texture did not load: {error}");
        }
        table.fail(key);
        self.failures.insert(key, error);
        self.needs_plan = true;
    }

    pub(super) fn retry_if_there_may_be_room(&mut self, table: &Table) {
        let Shortage { texture_bytes, since, .. } = self.shortage;
        if table.ledger.total() < texture_bytes || self.now.0 - since.0 >= FRAMES_BETWEEN_TRIES {
            self.retry_starved();
        }
    }

    pub(super) fn retry_starved(&mut self) {
        for key in self.shortage.starved.drain(..) {
            if self.failures.get(&key).is_some_and(Error::is_out_of_memory) {
                self.failures.remove(&key);
                self.needs_plan = true;
            }
        }
    }
}
