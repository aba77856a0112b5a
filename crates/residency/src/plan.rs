//! Shares the budget among what is wanted.
//!
//! What a view gets depends on the requests alone, and never on what is resident. The same view
//! therefore always gives the same plan.

use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::costs::MipCosts;
use crate::demand::Coverage;
use crate::key::Key;

/// A level is a quarter of the one above it: two doublings, in eighths.
const LEVEL_WEIGHT: i32 = 16;

/// The order in which textures are served: the greatest first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RequestPriority {
    pub(crate) is_pinned: bool,
    /// The screen coverage, in eighths of a doubling, with each step of priority worth one level.
    weight: i32,
    order: u32,
}

impl RequestPriority {
    pub(crate) fn new(is_pinned: bool, priority: i32, coverage: Coverage, order: u32) -> Self {
        Self { is_pinned, weight: i32::from(coverage.0) + priority * LEVEL_WEIGHT, order }
    }

    /// The rank of a texture's next level, when it is `levels` short of what it wants.
    fn when_short_by(self, levels: u32) -> Self {
        Self { weight: self.weight + levels as i32 * LEVEL_WEIGHT, ..self }
    }
}

/// A texture that is in view, pinned or hinted.
#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) key: Key,
    pub(crate) rank: RequestPriority,
    pub(crate) costs: Arc<MipCosts>,
    /// Whether a coarser page shows in its absence.
    pub(crate) is_page: bool,
    /// The level that a view or a pin wants.
    pub(crate) wanted: Option<u32>,
    /// The level that a hint wants.
    pub(crate) hinted: Option<u32>,
    /// The level that keeps the texture from being blank. No other costs less.
    pub(crate) least: u32,
    /// The memory that the texture holds for a view, which no hint may take.
    pub(crate) held: u64,
    /// The level that [`fit`] grants.
    pub(crate) level: Option<u32>,
    /// The level that it had granted before it came to the hints.
    pub(crate) level_for_view: Option<u32>,
}

/// What the requests have to fit in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Budget {
    pub(crate) bytes: u64,
    pub(crate) slots: u32,
}

impl Budget {
    /// The bytes that large levels may fill. The last eighth holds old images while frames in
    /// flight sample them, and lets two plans that differ a little be resident together.
    fn for_levels(self) -> u64 {
        self.bytes - self.bytes / 8
    }

    /// The bytes beyond which memory is reclaimed. The rest is for the copies that drop mips.
    pub(crate) fn high_water(self) -> u64 {
        self.bytes - self.bytes / 16
    }
}

/// Grants each request a level, and sorts them by rising rank.
pub(crate) fn fit(requests: &mut [Request], room: Budget) {
    requests.sort_unstable_by_key(|request| request.rank);
    let whole = |request: &Request, level: Option<u32>| level.filter(|_| !request.is_page);
    let tail = |request: &Request, level| {
        whole(request, level).map(|level: u32| level.max(request.costs.tail))
    };
    // A finer image has to fit beside the texture's least one, which shows until then.
    let raisable = requests.iter().filter(|it| it.least > it.costs.layout.finest);
    let overlap = raisable.map(|it| it.costs.total(it.least)).max().unwrap_or(0);
    let [for_tails, for_levels] =
        [room.high_water(), room.for_levels()].map(|it| it.min(room.bytes.saturating_sub(overlap)));

    let mut planner = Planner { requests, bytes: 0, slots: room.slots, cost: cost_for_view };
    planner.raise(room.bytes, |it| whole(it, it.wanted).map(|_| it.least));
    planner.raise(for_levels, |it| it.wanted.filter(|_| it.rank.is_pinned));
    planner.raise(for_tails, |it| tail(it, it.wanted));
    planner.raise(for_levels, |it| it.wanted);

    planner.requests.iter_mut().for_each(|request| request.level_for_view = request.level);
    planner.cost = cost_for_hint;
    planner.bytes = planner.requests.iter().map(|it| cost_for_hint(it, it.level)).sum();
    planner.raise(for_tails, |it| tail(it, it.hinted));
    planner.raise(for_levels, |it| it.hinted);
}

fn cost_for_view(request: &Request, level: Option<u32>) -> u64 {
    level.map_or(0, |level| request.costs.total(level))
}

/// A hint raises a texture in view only if the new image fits beside the one that shows.
fn cost_for_hint(request: &Request, level: Option<u32>) -> u64 {
    match cost_for_view(request, level) {
        bytes if bytes > request.held && level != request.level_for_view => bytes + request.held,
        bytes => bytes.max(request.held),
    }
}

struct Planner<'a> {
    requests: &'a mut [Request],
    /// The bytes that have been granted.
    bytes: u64,
    /// The slots that are left.
    slots: u32,
    cost: fn(&Request, Option<u32>) -> u64,
}

impl Planner<'_> {
    /// Raises the requests toward their goals, as far as `limit` allows.
    ///
    /// This is a greedy knapsack. The next level goes to the texture with the most coverage, counted
    /// four times over for each level that it lacks. A level that does not fit is passed over, so
    /// that smaller ones use the room.
    fn raise(&mut self, limit: u64, goal: impl Fn(&Request) -> Option<u32>) {
        let goal = |request: &Request| {
            let goal = request.costs.cheapest_for(goal(request)?);
            request.level.is_none_or(|level| level > goal).then_some(goal)
        };
        let (mut bytes, mut slots) = (self.bytes, 0);
        for request in self.requests.iter() {
            if let Some(goal) = goal(request) {
                bytes += self.growth(request, goal);
                slots += u32::from(request.level.is_none());
            }
        }
        if bytes <= limit && slots <= self.slots {
            self.requests.iter_mut().for_each(|it| it.level = goal(it).or(it.level));
            (self.bytes, self.slots) = (bytes, self.slots - slots);
            return;
        }

        let next_step = |request: &Request, index: usize| {
            let goal = goal(request)?;
            let (level, shortfall) = match request.level {
                Some(level) => {
                    (request.costs.cheapest_for(level - 1), (level - 1).saturating_sub(goal))
                }
                None => (request.least, 0),
            };
            Some((request.rank.when_short_by(shortfall), index, level))
        };
        let steps = self.requests.iter().enumerate().filter_map(|(index, it)| next_step(it, index));
        let mut steps = BinaryHeap::from_iter(steps);
        while let Some((_, index, level)) = steps.pop() {
            let growth = self.growth(&self.requests[index], level);
            let request = &mut self.requests[index];
            let slots = u32::from(request.level.is_none());
            if self.bytes + growth <= limit && slots <= self.slots {
                (self.bytes, self.slots) = (self.bytes + growth, self.slots - slots);
                request.level = Some(level);
                steps.extend(next_step(request, index));
            }
        }
    }

    fn growth(&self, request: &Request, level: u32) -> u64 {
        (self.cost)(request, Some(level)).saturating_sub((self.cost)(request, request.level))
    }
}

#[cfg(test)]
mod tests {
    use bindless_assets::{Format, Size};

    use super::*;
    use crate::backend::Layout;

    /// A texture that wants level 0, and costs 640, 160, 40 and 10 at its four levels.
    fn texture(pixels: u64) -> Request {
        let layout = Layout::new(Size::new(8, 8), Format::R8Unorm, 4);
        Request {
            key: Key::default(),
            rank: RequestPriority::new(false, 0, Coverage::of_pixels(pixels), 0),
            costs: Arc::new(MipCosts::new(layout, |level| 640 >> (2 * level))),
            is_page: false,
            wanted: Some(0),
            hinted: None,
            least: 3,
            held: 0,
            level: None,
            level_for_view: None,
        }
    }

    fn levels<const N: usize>(mut all: [Request; N], bytes: u64, slots: u32) -> [Option<u32>; N] {
        (0..).zip(&mut all).for_each(|(order, request)| request.rank.order = order);
        fit(&mut all, Budget { bytes, slots });
        assert!(all.iter().map(|it| cost_for_view(it, it.level)).sum::<u64>() <= bytes);
        all.sort_by_key(|request| request.rank.order);
        all.map(|request| request.level)
    }

    #[test]
    fn textures_of_like_size_lose_a_level_each_in_turn_the_smallest_first() {
        let fit = |bytes| levels([300, 100, 200].map(texture), bytes, 9);
        assert_eq!(fit(2100), [Some(0); 3]);
        assert_eq!(fit(1900), [Some(0), Some(1), Some(0)]);
        assert_eq!(fit(400), [Some(1), Some(2), Some(1)]);
        assert_eq!(fit(20), [Some(3), None, Some(3)]);
        assert_eq!(fit(0), [None; 3]);
    }

    #[test]
    fn specks_lose_all_their_levels_before_a_wall_loses_one() {
        let all = levels([65_536, 4, 4, 4].map(texture), 720, 9);
        assert_eq!(all, [Some(0), Some(3), Some(3), Some(3)]);
    }

    #[test]
    fn slots_go_to_the_largest() {
        assert_eq!(levels([300, 100, 200].map(texture), 9999, 1), [Some(0), None, None]);
    }

    #[test]
    fn each_step_of_priority_spares_one_level() {
        let favourite =
            Request { rank: RequestPriority::new(false, 2, Coverage(56), 0), ..texture(0) };
        assert_eq!(levels([favourite, texture(128)], 730, 9), [Some(0), Some(2)]);
    }

    #[test]
    fn a_pinned_texture_is_served_first_and_what_it_cannot_use_goes_to_others() {
        let pinned =
            || Request { rank: RequestPriority::new(true, -9, Coverage(0), 0), ..texture(0) };
        assert_eq!(levels([pinned(), texture(999)], 750, 9), [Some(0), Some(2)]);
        assert_eq!(levels([pinned(), texture(999)], 630, 9), [Some(1), Some(1)]);
    }

    #[test]
    fn a_hint_gets_only_what_views_neither_want_nor_hold() {
        let hint = || Request { wanted: None, hinted: Some(0), ..texture(1 << 20) };
        let far = |held| Request { wanted: Some(2), held, ..texture(4) };
        assert_eq!(levels([texture(4), hint()], 1000, 9), [Some(0), Some(1)]);
        assert_eq!(levels([far(40), hint()], 1000, 9), [Some(2), Some(0)]);
        assert_eq!(levels([far(640), hint()], 1000, 9), [Some(2), Some(1)]);
    }
}
