//! Decides what should be resident. It looks only at what is wanted, never at what is resident,
//! so the same view always gives the same plan, and a still camera cannot thrash.

use std::sync::Arc;

use super::activity::Claim;
use super::feedback::Detail;
use super::ladder::Ladder;
use crate::handle::Key;

/// The order in which textures give way: the least first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) is_pinned: bool,
    pub(super) priority: i8,
    /// Its size on screen.
    pub(super) detail: Detail,
    /// Breaks ties the same way in every run.
    pub(super) order: u32,
}

/// A texture that is seen or pinned.
#[derive(Debug)]
pub(super) struct Wish {
    pub(super) key: Key,
    pub(super) rank: Rank,
    pub(super) ladder: Arc<Ladder>,
    /// The level that it wants, and after `fit` the one that it gets.
    pub(super) level: Option<u32>,
    /// Whether a coarser one stands in for it, so that it gives way as a whole.
    pub(super) is_part: bool,
}

/// What the wishes have to fit in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Room {
    pub(super) bytes: u64,
    pub(super) slots: u32,
}

impl Room {
    pub(super) fn less(self, claim: Claim) -> Self {
        Self {
            bytes: self.bytes.saturating_sub(claim.bytes),
            slots: self.slots.saturating_sub(claim.slots),
        }
    }
}

impl Wish {
    fn cost(&self) -> u64 {
        self.ladder.cost(self.level)
    }

    /// Moves to `level`, and keeps `total` true.
    fn set_level(&mut self, level: Option<u32>, total: &mut u64) {
        *total -= self.cost();
        self.level = level;
        *total += self.cost();
    }

    fn can_give_way(&self) -> bool {
        self.level.is_some_and(|level| self.is_part || level < self.ladder.coarsest())
    }

    fn give_way(&mut self, total: &mut u64) {
        self.set_level(self.level.filter(|_| !self.is_part).map(|level| level + 1), total);
    }
}

/// Sorts `wishes` by rank, and lowers their levels until they fit.
pub(super) fn fit(wishes: &mut [Wish], room: Room) {
    wishes.sort_unstable_by_key(|wish| wish.rank);
    let without_slot = wishes.len().saturating_sub(room.slots as usize);
    wishes[..without_slot].iter_mut().for_each(|wish| wish.level = None);

    let mut total = wishes.iter().map(Wish::cost).sum();
    let (unpinned, pinned) =
        wishes.split_at_mut(wishes.partition_point(|wish| !wish.rank.is_pinned));
    for group in [unpinned, pinned] {
        lower_evenly(group, &mut total, room.bytes);
        for wish in group {
            if total > room.bytes {
                wish.set_level(None, &mut total);
            }
        }
    }
}

/// Takes a level from each texture in turn, round after round. A texture joins in the round that
/// its priority names.
fn lower_evenly(wishes: &mut [Wish], total: &mut u64, budget: u64) {
    let mut round = i16::MIN;
    while *total > budget {
        let Some(first) = wishes.iter().find(|wish| wish.can_give_way()) else { return };
        round = (round + 1).max(first.rank.priority.into());
        for wish in wishes.iter_mut().take_while(|wish| i16::from(wish.rank.priority) <= round) {
            if *total > budget && wish.can_give_way() {
                wish.give_way(total);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use bindless_assets::{Format, Shape, Size};

    use super::*;
    use crate::texture::Chain;

    /// Fits textures that cost 64, 16, 4 and 1, given as (pinned, priority, detail).
    fn levels<const N: usize>(
        textures: [(bool, i8, u8); N],
        bytes: u64,
        slots: u32,
    ) -> [Option<u32>; N] {
        let chain =
            Chain { format: Format::R8Unorm, size: Size::new(8, 8), shape: Shape::Flat, levels: 4 };
        let ladder = Arc::new(Ladder { chain, finest: 0, bytes: vec![64, 16, 4, 1] });
        let mut wishes: [Wish; N] = std::array::from_fn(|index| {
            let (is_pinned, priority, detail) = textures[index];
            let rank = Rank { is_pinned, priority, detail: Detail(detail), order: index as u32 };
            Wish {
                key: Key::default(),
                rank,
                ladder: ladder.clone(),
                level: Some(0),
                is_part: false,
            }
        });
        fit(&mut wishes, Room { bytes, slots });
        assert!(wishes.iter().map(Wish::cost).sum::<u64>() <= bytes);
        wishes.sort_by_key(|wish| wish.rank.order);
        wishes.map(|wish| wish.level)
    }

    const THREE: [(bool, i8, u8); 3] = [(false, 0, 30), (false, 0, 10), (false, 0, 20)];

    #[test]
    fn quality_falls_evenly_and_smallest_first() {
        assert_eq!(levels(THREE, 192, 9), [Some(0); 3]);
        assert_eq!(levels(THREE, 191, 9), [Some(0), Some(1), Some(0)]);
        assert_eq!(levels(THREE, 47, 9), [Some(1), Some(2), Some(1)]);
        assert_eq!(levels(THREE, 2, 9), [Some(3), None, Some(3)]);
        assert_eq!(levels(THREE, 0, 9), [None; 3]);
    }

    #[test]
    fn slots_go_to_the_largest() {
        assert_eq!(levels(THREE, 999, 1), [Some(0), None, None]);
    }

    #[test]
    fn priority_spares_that_many_rounds() {
        assert_eq!(levels([(false, 2, 1), (false, 0, 99)], 68, 9), [Some(0), Some(2)]);
        assert_eq!(levels([(false, 2, 1), (false, 0, 99)], 64, 9), [Some(1), Some(3)]);
    }

    #[test]
    fn a_pinned_texture_gives_way_last() {
        assert_eq!(levels([(true, -9, 1), (false, 9, 99)], 64, 9), [Some(0), None]);
        assert_eq!(levels([(true, -9, 1), (false, 9, 99)], 63, 9), [Some(1), None]);
    }
}
