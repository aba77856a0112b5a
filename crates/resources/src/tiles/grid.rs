//! How a texture is cut into tiles. `tiles.wgsl` does the same sums.

use std::ops::Range;

use bindless_assets::Size;

/// The side of a tile's image. A power of two wastes no memory on any GPU.
pub(super) const SIDE: u32 = 128;
/// The texels on each side that repeat its neighbours, for filters. It keeps 4x4 blocks whole.
pub(super) const BORDER: u32 = 4;
pub(super) const STEP: u32 = SIDE - 2 * BORDER;

/// What shaders know a tile by, among those of all textures. It is never zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct TileNumber(pub(super) u32);

/// A tile of one texture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) level: u32,
    pub(super) cell: [u32; 2],
}

impl Place {
    pub(super) fn parent(self) -> Self {
        Self { level: self.level + 1, cell: self.cell.map(|index| index / 2) }
    }

    /// The texels of its level that its image holds along an axis. They may lie outside the level.
    pub(super) fn texels(self, axis: usize) -> Range<i64> {
        let start = i64::from(self.cell[axis] * STEP) - i64::from(BORDER);
        start..start + i64::from(SIDE)
    }
}

/// The tiles of a texture, and their numbers. Each level has as many numbers as level 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Grid {
    pub(super) size: Size,
    pub(super) first: TileNumber,
}

impl Grid {
    /// The first level that is small enough to be kept whole. Those above it have tiles.
    pub(super) fn tail_level(size: Size) -> u32 {
        (0..).find(|&level| size.level(level).longest() <= SIDE).unwrap_or_default()
    }

    pub(super) fn number_count(size: Size) -> u32 {
        cells(size).iter().product::<u32>() * Self::tail_level(size)
    }

    pub(super) fn numbers(self) -> Range<u32> {
        self.first.0..self.first.0 + Self::number_count(self.size)
    }

    /// `None` for a place below the tiled levels, or beyond the texture.
    pub(super) fn number(self, Place { level, cell: [x, y] }: Place) -> Option<TileNumber> {
        let [columns, rows] = cells(self.size);
        let exists = level < Self::tail_level(self.size)
            && x <= (columns - 1) >> level
            && y <= (rows - 1) >> level;
        exists.then(|| TileNumber(self.first.0 + (level * rows + y) * columns + x))
    }

    /// `number` is one of [`numbers`](Self::numbers).
    pub(super) fn place(self, number: TileNumber) -> Place {
        let ([columns, rows], offset) = (cells(self.size), number.0 - self.first.0);
        Place { level: offset / columns / rows, cell: [offset % columns, offset / columns % rows] }
    }
}

fn cells(size: Size) -> [u32; 2] {
    [size.width, size.height].map(|side| side.div_ceil(STEP))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_places_agree_up_to_the_largest_texture() {
        let grid = Grid { size: Size::new(262_144, 1025), first: TileNumber(7) };
        let corner = Place { level: 0, cell: [2184, 8] };
        let chain = std::iter::successors(Some(corner), |place| Some(place.parent()));
        let tiled = chain.map_while(|place| Some((place, grid.number(place)?)));
        assert_eq!(
            tiled.inspect(|&(place, number)| assert_eq!(grid.place(number), place)).count(),
            11
        );
        assert_eq!(grid.number(Place { level: 1, cell: [0, 5] }), None);
    }

    #[test]
    fn both_headers_cut_tiles_alike() {
        for header in [bindless_shaders::WGSL_FULL_HEADER, bindless_shaders::GLSL_HEADER] {
            for (name, value) in [("SIDE", SIDE), ("BORDER", BORDER), ("STEP", STEP)] {
                assert!(header.contains(&format!("BINDLESS_TILE_{name} = {value}u")), "{name}");
            }
        }
    }
}
