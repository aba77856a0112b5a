use std::sync::Arc;

use super::feedback::Detail;
use super::ladder::Ladder;
use crate::jobs::Ticket;

/// A count of the frames whose feedback has been read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Tick(pub(super) u64);

/// What a worker is doing for a texture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Errand {
    Describe,
    /// Reads the last level for its colour alone, for a texture that gets no slot.
    Average,
    /// Reads from this level down.
    Levels(u32),
}

#[derive(Debug)]
pub(super) struct Load {
    pub(super) errand: Errand,
    /// What is set aside for the result.
    pub(super) claim: Claim,
    pub(super) _ticket: Ticket,
}

/// Memory and slots that are spoken for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Claim {
    pub(super) bytes: u64,
    pub(super) slots: u32,
}

impl std::ops::AddAssign for Claim {
    fn add_assign(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.slots += other.slots;
    }
}

impl std::ops::SubAssign for Claim {
    fn sub_assign(&mut self, other: Self) {
        self.bytes -= other.bytes;
        self.slots -= other.slots;
    }
}

/// The levels that a texture has, or will have once its upload is through.
#[derive(Debug, Clone, Copy)]
pub(super) struct Holding {
    pub(super) level: u32,
    pub(super) claim: Claim,
    /// Whether the source has changed since, so that these levels are off the ladder.
    pub(super) is_outdated: bool,
    pub(super) is_part: bool,
}

/// The streamer's notes on a texture that is seen, pinned or resident. The rest have none.
#[derive(Debug, Default)]
pub(super) struct Activity {
    pub(super) ladder: Option<Arc<Ladder>>,
    /// Whether the ladder goes on below what the source has.
    pub(super) is_extended: bool,
    pub(super) holding: Option<Holding>,
    pub(super) load: Option<Load>,
    /// Whether it is in the streamer's list of seen textures.
    pub(super) is_seen: bool,
    pub(super) last_seen: Tick,
    /// The most that any pixel asked for within the last window, and when.
    pub(super) detail: Detail,
    detail_at: Tick,
    /// For a part: its place among equals, and when it was last wanted for how many rounds.
    pub(super) order: u32,
    pub(super) last_part_report: Option<(Tick, u8)>,
}

impl Activity {
    /// Takes in a report. Returns whether the detail changed.
    ///
    /// Each frame hears from other pixels, so a high detail stands until its own pixel has had
    /// another turn. Otherwise a still picture would ask for something else in every frame.
    pub(super) fn report(&mut self, detail: Detail, now: Tick, window: u32) -> bool {
        self.last_seen = now;
        if detail < self.detail && now.0 - self.detail_at.0 < outlasting(window) {
            return false;
        }
        self.detail_at = now;
        std::mem::replace(&mut self.detail, detail) != detail
    }

    /// Whether every pixel has had a turn since the last report.
    pub(super) fn has_left_view(&self, now: Tick, window: u32) -> bool {
        now.0 - self.last_seen.0 >= outlasting(window)
    }

    pub(super) fn is_unseen_since(&self, time: Tick) -> bool {
        !self.is_seen && self.last_seen == time
    }

    /// Whether it needs a load to be at `level`.
    pub(super) fn is_short_of(&self, level: u32) -> bool {
        self.holding.is_none_or(|holding| holding.is_outdated || holding.level > level)
    }
}

/// The first age at which a report was not renewed in time. Dense reports are complete at once.
fn outlasting(window: u32) -> u64 {
    if window == 1 { 1 } else { u64::from(window) + 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_still_picture_keeps_one_detail_whichever_pixel_reports() {
        let mut activity = Activity::default();
        let changes = (0..100).filter(|&frame| {
            // A frame lists a texture's details in rising order.
            let details: &[u8] = if frame % 16 == 0 { &[10, 80] } else { &[10] };
            details
                .iter()
                .filter(|&&detail| activity.report(Detail(detail), Tick(frame), 16))
                .count()
                > 0
        });
        assert_eq!(changes.collect::<Vec<_>>(), [0]);
    }

    #[test]
    fn detail_falls_and_the_texture_leaves_once_a_window_has_passed() {
        let mut activity = Activity::default();
        activity.report(Detail(80), Tick(0), 16);
        assert!(!activity.report(Detail(10), Tick(16), 16));
        assert!(activity.report(Detail(10), Tick(17), 16));
        assert!(!activity.has_left_view(Tick(33), 16) && activity.has_left_view(Tick(34), 16));
    }
}
