//! From the tiles that shaders ask for to streamed textures, and from those to pages.

use std::sync::Arc;

use bindless_assets::AddressMode;

use super::cut::Cut;
use super::grid::{Place, STEP, TileNumber};
use super::pages::MOST_TILES;
use super::{Base, Tiles, for_tail};
use crate::error::Error;
use crate::handle::Key;
use crate::stream::{Demand, PartReports, Streamer};
use crate::table::Address;
use crate::texture::Mips;

/// A tile that is seen or resident.
#[derive(Debug)]
pub(super) struct Tile {
    /// Its own, in the table.
    pub(super) key: Key,
    pub(super) texture: Key,
    /// What the pages say.
    address: Option<Address>,
}

impl Tiles {
    /// Takes in one frame's requests. Shaders wrote them, so any number may be among them.
    pub(crate) fn request(&mut self, reports: &PartReports<'_>, base: &mut Base<'_>) {
        for number in reports.numbers().map(TileNumber) {
            let Some((_, &texture)) = self.by_number.range(..=number).next_back() else { continue };
            let layout = self.textures[&texture]
                .layout
                .filter(|(_, grid)| grid.numbers().contains(&number.0));
            let Some((_, grid)) = layout else { continue };
            // The coarser tiles at that place are wanted too: for blending, and to fall back on.
            // Each outlasts a round more of lowering than the one above it.
            let mut place = grid.place(number);
            for rounds in 0.. {
                let Some(number) = grid.number(place) else { break };
                let known = self.tiles.get(&number).map(|tile| tile.key);
                let key = known.or_else(|| self.add_tile(number, texture, place, base));
                if key.is_some_and(|key| !base.streamer.want_part(key, number.0, rounds, reports)) {
                    break;
                }
                place = place.parent();
            }
        }
    }

    /// Brings the pages up to date with the table, after a frame's uploads.
    pub(crate) fn follow_table(&mut self, base: &mut Base<'_>) {
        while let Some((key, error)) = base.streamer.part_failures.pop() {
            self.note_failure(key, error);
        }
        if self.pages.is_none()
            || std::mem::replace(&mut self.revision, base.table.revision()) == self.revision
        {
            return;
        }
        self.drop_tiles(base, |tile, streamer| !streamer.is_active(tile.key));
        let Some(pages) = &mut self.pages else { return };
        for (&number, tile) in &mut self.tiles {
            let address = base.table.textures[tile.key].address();
            if std::mem::replace(&mut tile.address, address) != address {
                pages.set(number, address);
            }
        }
    }

    /// Gives a new texture the id of a tile, if no other is left.
    pub(crate) fn spare_id(&mut self, base: &mut Base<'_>) {
        if base.table.textures.next_index().is_ok() {
            return;
        }
        // Of one texture's tiles, the finest have the lowest numbers.
        if let Some(key) = self.tiles.keys().min().map(|number| self.tiles[number].key) {
            self.drop_tiles(base, |tile, _| tile.key == key);
        }
    }

    pub(super) fn drop_tiles(
        &mut self,
        base: &mut Base<'_>,
        goes: impl Fn(&Tile, &Streamer) -> bool,
    ) {
        let gone = Vec::from_iter(self.tiles.extract_if(|_, tile| goes(tile, base.streamer)));
        for (number, Tile { key, address, .. }) in gone {
            if let Some(pages) = self.pages.as_mut().filter(|_| address.is_some()) {
                pages.set(number, None);
            }
            self.outdated.remove(&key);
            base.streamer.forget(key, base.table);
            base.table.unregister(key, base.timeline);
        }
    }

    /// `None` if there is no room for its record now. A coarser tile stands in.
    fn add_tile(
        &mut self,
        number: TileNumber,
        texture: Key,
        place: Place,
        base: &mut Base<'_>,
    ) -> Option<Key> {
        if self.tiles.len() == MOST_TILES || base.table.textures.next_index().is_err() {
            base.streamer.evict_all_unseen(base.table, base.timeline);
            self.revision = u64::MAX;
            return None;
        }
        let tiled = &self.textures[&texture];
        let (source, sampler) = (tiled.tail.source.clone(), tiled.options.sampler);
        let cut = Cut { source, info: tiled.layout?.0, sampler, place };
        let clamped = for_tail(sampler).with_address(AddressMode::Clamp);
        // With a colour of its own, a tile that gets no room is not read for its average.
        let options =
            tiled.options.with_sampler(clamped).with_mips(Mips::None).with_placeholder([0; 4]);
        let (key, _) = base
            .streamer
            .register(Arc::new(cut), options, Demand::Part, base.table, base.timeline)
            .ok()?;
        base.streamer.set_priority(key, tiled.priority);
        self.tiles.insert(number, Tile { key, texture, address: None });
        Some(key)
    }

    /// A texture keeps its first failure, and warns of that one.
    fn note_failure(&mut self, key: Key, error: Error) -> Option<()> {
        let (&number, tile) = self.tiles.iter().find(|(_, tile)| tile.key == key)?;
        let texture = self.textures.get_mut(&tile.texture).filter(|it| it.failure.is_none())?;
        let Place { level, cell } = texture.layout?.1.place(number);
        let error =
            Error::InTile { level, origin: cell.map(|index| index * STEP), error: Box::new(error) };
        log::warn!("a tiled texture shows coarser tiles in places: {error}");
        texture.failure = Some(error);
        Some(())
    }
}
