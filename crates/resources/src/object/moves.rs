//! The loop that moves objects. It runs for every moving object in every frame.

use bindless_device::internal::{PREFETCH_DISTANCE, prefetch};
use glam::Mat4;

use super::Objects;
use crate::handle::ObjectHandle;

type Move = (ObjectHandle, Mat4);

impl Objects {
    /// Applies moves of checked handles, until an object needs another batch. Returns the moves from
    /// that one on, of which the first has had its record written.
    #[inline(never)]
    pub(super) fn move_within_batches<'a>(&mut self, mut moves: &'a [Move]) -> &'a [Move] {
        while let [(object, transform), later @ ..] = moves {
            self.prefetch_moves(moves);
            let index = object.index();
            let (model, location) =
                (&mut self.records.edit(index).model, &self.locations[index as usize]);
            let stays =
                location.as_ref().is_some_and(|it| self.batches.try_move(it, model, transform));
            *model = *transform;
            if !stays {
                break;
            }
            moves = later;
        }
        moves
    }

    /// Prefetches what later moves will write, since each write misses the cache in a large scene.
    /// A member's address comes from its batch location, so locations are prefetched further ahead.
    #[inline]
    fn prefetch_moves(&self, moves: &[Move]) {
        let Some((later, _)) = moves.get(2 * PREFETCH_DISTANCE) else { return };
        prefetch(&moves[(3 * PREFETCH_DISTANCE).min(moves.len() - 1)].1.x_axis);
        let soon = moves[PREFETCH_DISTANCE].0.index() as usize;
        prefetch(&self.records[soon].model);
        // The hardware keeps up with the smaller arrays of consecutive objects.
        if later.index() == moves[0].0.index() + 2 * PREFETCH_DISTANCE as u32 {
            return;
        }
        prefetch(&self.locations[later.index() as usize]);
        if let Some(location) = self.locations[soon] {
            prefetch(self.batches.member(location));
        }
    }
}
