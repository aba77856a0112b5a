//! From a source that has changed to the tiles that are read again.
//!
//! It goes in rounds. The tail is reloaded, which asks the source what it holds. Only then are the
//! tiles read, since until its answer a source may yield the old picture. Every load is let finish,
//! or a texture that is painted in every frame would never show it.

use std::mem::take;
use std::sync::Arc;

use bindless_assets::Size;

use super::grid::Place;
use super::{Base, Tiled, Tiles, cut};
use crate::handle::Key;
use crate::texture::Sampler;

/// What has changed of a source.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Change {
    All,
    /// A rectangle of level 0, and the levels below it.
    Within {
        origin: [u32; 2],
        size: Size,
    },
}

impl Change {
    fn shows_in(self, place: Place, full_size: Size, sampler: Sampler) -> bool {
        let Self::Within { origin, size } = self else { return true };
        [size.width, size.height].into_iter().enumerate().all(|(axis, length)| {
            // A texel more on each side, since odd sizes shift a level against the one above.
            let end = origin[axis].saturating_add(length) >> place.level;
            let changed = (origin[axis] >> place.level).saturating_sub(1)..=end.saturating_add(1);
            let shown = cut::shown_texels(place, axis, full_size, sampler);
            shown.flatten().any(|texel| changed.contains(&texel))
        })
    }
}

/// One texture's changes that its tiles do not know of yet.
#[derive(Debug, Default)]
pub(super) struct Changes {
    /// `Some` while the source is being asked.
    this_round: Option<Vec<Change>>,
    next_round: Vec<Change>,
}

impl Tiles {
    /// It holds for the texture's aliases too, which read the same source.
    pub(crate) fn mark_changed(&mut self, key: Key, change: Change) {
        let source = self.textures[&key].tail.source.clone();
        for (&key, texture) in &mut self.textures {
            if Arc::ptr_eq(&texture.tail.source, &source) {
                texture.failure = None;
                self.changing.entry(key).or_default().next_round.push(change);
            }
        }
    }

    /// Has a texture laid out as soon as its tail is described.
    pub(super) fn await_description(&mut self, key: Key) {
        self.changing.entry(key).or_default().this_round.get_or_insert_default();
    }

    /// Runs before the streamer in each frame.
    pub(crate) fn update(&mut self, base: &mut Base<'_>) {
        let mut changing = take(&mut self.changing);
        changing.retain(|&key, Changes { this_round, next_round }| {
            let has_answer =
                base.streamer.is_described(key) || base.streamer.failures.contains_key(&key);
            if let Some(changes) = this_round.take_if(|_| has_answer) {
                self.lay_out(key, base);
                self.outdate(key, &changes);
            } else if this_round.is_none() && !base.streamer.is_loading(key) {
                base.streamer.reload(key);
                *this_round = Some(take(next_round));
            }
            this_round.is_some() || !next_round.is_empty()
        });
        self.changing = changing;
        self.outdated.retain(|&key| {
            let is_loading = base.streamer.is_loading(key);
            if !is_loading {
                base.streamer.read_again(key);
            }
            is_loading
        });
    }

    fn outdate(&mut self, key: Key, changes: &[Change]) {
        let Tiled { layout: Some((_, grid)), options, .. } = &self.textures[&key] else { return };
        for (&number, tile) in self.tiles.iter().filter(|(_, tile)| tile.texture == key) {
            let place = grid.place(number);
            if changes.iter().any(|change| change.shows_in(place, grid.size, options.sampler)) {
                self.outdated.insert(tile.key);
            }
        }
    }
}
