//! Textures that stream by tiles.
//!
//! The streamer does the work. A tiled texture is a pinned one that holds only its coarsest levels,
//! and each tile that a shader asks for becomes a small streamed texture without a handle. So tiles
//! share the budget, the slots, the workers and the uploads. This module turns requests into such
//! textures (`requests`), tells shaders where they are (`pages`), and renews them (`changes`).

mod changes;
mod cut;
mod file;
mod grid;
mod pages;
mod requests;
mod source;

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bindless_assets::Swizzle;
use bindless_device::DeviceError;
use bindless_device::internal::Timeline;
pub(crate) use changes::Change;
use changes::Changes;
pub use file::FileTiles;
use grid::{Grid, TileNumber};
use pages::{MOST_TEXTURES, Pages};
use requests::Tile;
use rustc_hash::{FxHashMap, FxHashSet};
use source::Tail;
pub use source::{MAX_TILED_SIDE, SourceRegion, TileSource};

use crate::error::{Error, ResourceKind};
use crate::handle::{Key, TextureHandle};
use crate::storage::RangeAllocator;
use crate::stream::{Demand, SourceInfo, Streamer};
use crate::table::{SideBuffer, Table};
use crate::texture::{Sampler, TextureOptions};

/// The two parts that tiles are built on, and the frames.
pub(crate) struct Base<'a> {
    pub(crate) table: &'a mut Table,
    pub(crate) streamer: &'a mut Streamer,
    pub(crate) timeline: &'a mut Timeline,
}

struct Tiled {
    tail: Arc<Tail>,
    options: TextureOptions,
    priority: i8,
    /// Of its record in the page table.
    index: u32,
    /// `None` until a worker has asked the source.
    layout: Option<(SourceInfo, Grid)>,
    /// Why the first of its tiles failed.
    failure: Option<Error>,
}

#[derive(Default)]
pub(crate) struct Tiles {
    textures: HashMap<Key, Tiled>,
    /// By the number of their first tile.
    by_number: BTreeMap<TileNumber, Key>,
    /// Those that are seen or resident.
    tiles: FxHashMap<TileNumber, Tile>,

    /// The textures that are new, or whose sources have changed.
    changing: BTreeMap<Key, Changes>,
    /// Tiles to read again, once the load that they have under way is through.
    outdated: FxHashSet<Key>,
    indices: RangeAllocator,
    numbers: RangeAllocator,
    /// Made for the first tiled texture.
    pages: Option<Pages>,
    /// The table's revision that the pages show.
    revision: u64,
}

impl Tiles {
    pub(crate) fn is_in_use(&self) -> bool {
        !self.textures.is_empty()
    }

    pub(crate) fn has(&self, key: Key) -> bool {
        self.textures.contains_key(&key)
    }

    /// How many of the table's textures are tiles.
    pub(crate) fn count(&self) -> usize {
        self.tiles.len()
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.changing.is_empty() && self.outdated.is_empty()
    }

    pub(crate) fn failure(&self, key: Key) -> Option<&Error> {
        self.textures.get(&key)?.failure.as_ref()
    }

    pub(crate) fn register(
        &mut self,
        source: Arc<dyn TileSource>,
        mut options: TextureOptions,
        base: &mut Base<'_>,
    ) -> Result<TextureHandle, Error> {
        options.sampler = fit(options.sampler, base)?;
        if self.textures.len() == MOST_TEXTURES as usize {
            return Err(Error::TooMany { kind: ResourceKind::Texture, limit: MOST_TEXTURES });
        }
        base.streamer.listen_for_parts(base.table, base.timeline)?;
        if self.pages.is_none() {
            let pages = self.pages.insert(Pages::new(base.timeline.device())?);
            // SAFETY: this is the first tiled texture, and the buffer is kept from now on.
            unsafe { base.table.descriptors.bind_side_buffer(SideBuffer::Pages, pages.buffer()) };
            base.table.ledger.add_overhead(pages.buffer().size());
        }

        self.spare_id(base);
        let tail = Arc::new(Tail::new(source));
        let tail_options = options.with_sampler(for_tail(options.sampler)).full_size();
        let demand = Demand::Tail { longest_side: grid::SIDE as u8 };
        let (key, handle) = base.streamer.register(
            tail.clone(),
            tail_options,
            demand,
            base.table,
            base.timeline,
        )?;
        base.streamer.set_pinned(key, true);
        let index = self.indices.allocate(1, MOST_TEXTURES).expect("the count was checked").start;
        self.textures
            .insert(key, Tiled { tail, options, priority: 0, index, layout: None, failure: None });
        self.await_description(key);
        Ok(handle)
    }

    /// Tiles the source of `key` a second time.
    pub(crate) fn alias(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        base: &mut Base<'_>,
    ) -> Result<TextureHandle, Error> {
        let Tiled { tail, options, .. } = &self.textures[&key];
        self.register(
            tail.source.clone(),
            options.with_sampler(sampler).with_swizzle(swizzle),
            base,
        )
    }

    /// Its tiles go, since their borders follow the sampler.
    pub(crate) fn set_sampling(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        base: &mut Base<'_>,
    ) -> Result<(), Error> {
        let sampler = fit(sampler, base)?;
        base.streamer.set_sampling(key, for_tail(sampler), swizzle, base.table, base.timeline)?;
        self.drop_layout(key, base);
        self.textures
            .entry(key)
            .and_modify(|it| it.options = it.options.with_sampler(sampler).with_swizzle(swizzle));
        self.await_description(key);
        Ok(())
    }

    pub(crate) fn set_priority(&mut self, key: Key, priority: i8, streamer: &mut Streamer) {
        let Some(texture) = self.textures.get_mut(&key) else { return };
        texture.priority = priority;
        let own = self.tiles.values().filter(|tile| tile.texture == key);
        own.for_each(|tile| streamer.set_priority(tile.key, priority));
    }

    /// Stops tiling a texture. Its tail is the caller's to forget.
    pub(crate) fn forget(&mut self, key: Key, base: &mut Base<'_>) {
        self.drop_layout(key, base);
        if let Some(Tiled { index, .. }) = self.textures.remove(&key) {
            self.indices.free(index..index + 1);
            self.changing.remove(&key);
        }
    }

    pub(crate) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.pages.as_mut().map_or(Ok(()), |pages| pages.upload(timeline))
    }

    pub(crate) fn confirm(&mut self) {
        self.pages.iter_mut().for_each(Pages::confirm);
    }

    /// Gives a texture numbers for its tiles, unless those that it has still suit its source.
    fn lay_out(&mut self, key: Key, base: &mut Base<'_>) {
        let Tiled { tail, layout, .. } = &self.textures[&key];
        let Some(info) = tail.last_info().filter(|&info| layout.is_none_or(|(old, _)| old != info))
        else {
            return;
        };
        self.drop_layout(key, base);
        let (Some(texture), Some(pages)) = (self.textures.get_mut(&key), &mut self.pages) else {
            return;
        };
        let Some(room) = self.numbers.allocate(Grid::number_count(info.size) + 1, u32::MAX) else {
            let expected = "smaller, since all tiled textures together have 2³² tile numbers";
            texture.failure =
                Some(Error::invalid("the size", format_args!("{}", info.size), expected));
            return;
        };
        let grid = Grid { size: info.size, first: TileNumber(room.start + 1) };
        texture.layout = Some((info, grid));
        self.by_number.insert(grid.first, key);
        let mut sampler = texture.options.sampler;
        let skipped = base.table.loader.levels_to_skip(&texture.options, info.levels) as f32;
        (sampler.min_lod, sampler.max_lod) =
            (sampler.min_lod.max(skipped), sampler.max_lod.max(skipped));
        pages.describe(texture.index, grid, sampler);
        base.table.set_tiled(key, Some(texture.index));
    }

    fn drop_layout(&mut self, key: Key, base: &mut Base<'_>) {
        let Some((_, grid)) = self.textures.get_mut(&key).and_then(|it| it.layout.take()) else {
            return;
        };
        self.textures.entry(key).and_modify(|texture| texture.failure = None);
        self.drop_tiles(base, |tile, _| tile.texture == key);
        let Range { start, end } = grid.numbers();
        self.numbers.free(start - 1..end);
        self.by_number.remove(&grid.first);
        base.table.set_tiled(key, None);
    }
}

fn fit(sampler: Sampler, base: &Base<'_>) -> Result<Sampler, Error> {
    match sampler.compare {
        Some(comparison) => {
            Err(Error::invalid("a tiled texture's comparison", comparison, "`None`"))
        }
        None => Table::fit_sampler(sampler, base.timeline.device()),
    }
}

/// The shader chooses the level itself, counted from the full size.
fn for_tail(sampler: Sampler) -> Sampler {
    let Sampler { lod_bias, min_lod, max_lod, .. } = Sampler::linear();
    Sampler { lod_bias, min_lod, max_lod, ..sampler }
}

impl fmt::Debug for Tiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tiles")
            .field("textures", &self.textures.len())
            .field("tiles", &self.tiles.len())
            .finish_non_exhaustive()
    }
}
