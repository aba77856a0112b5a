use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Hands out ranges of an array that has no fixed end: the smallest hole that fits, or else the
/// end. Allocator crates want the size up front, and these buffers grow.
#[derive(Debug, Default)]
pub(crate) struct RangeAllocator {
    end: u32,
    /// Start to length. No two holes touch, and none touches the end.
    holes: BTreeMap<u32, u32>,
    /// The same holes, as length and start.
    by_length: BTreeSet<(u32, u32)>,
}

impl RangeAllocator {
    /// Where the last range in use ends.
    pub(crate) fn end(&self) -> u32 {
        self.end
    }

    /// `None` if the range would end past `limit`.
    pub(crate) fn allocate(&mut self, length: u32, limit: u32) -> Option<Range<u32>> {
        if length == 0 {
            return Some(0..0);
        }
        if let Some(&(room, start)) = self.by_length.range((length, 0)..).next() {
            self.take_hole(start);
            self.add_hole(start + length..start + room);
            return Some(start..start + length);
        }
        let start = self.end;
        self.end = start.checked_add(length).filter(|&end| end <= limit)?;
        Some(start..self.end)
    }

    /// Lengthens `range` where it lies, which works if it is the last.
    pub(crate) fn extend(&mut self, range: &mut Range<u32>, more: u32) -> bool {
        let is_last = range.end == self.end && range.start < range.end;
        if is_last {
            self.end += more;
            range.end += more;
        }
        is_last
    }

    pub(crate) fn free(&mut self, mut range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        range.end += self.take_hole(range.end).unwrap_or(0);
        let before = self.holes.range(..range.start).next_back();
        if let Some((&start, _)) = before.filter(|&(start, length)| start + length == range.start) {
            self.take_hole(start);
            range.start = start;
        }
        if range.end == self.end { self.end = range.start } else { self.add_hole(range) }
    }

    fn add_hole(&mut self, range: Range<u32>) {
        if !range.is_empty() {
            self.holes.insert(range.start, range.end - range.start);
            self.by_length.insert((range.end - range.start, range.start));
        }
    }

    fn take_hole(&mut self, start: u32) -> Option<u32> {
        let length = self.holes.remove(&start)?;
        self.by_length.remove(&(length, start));
        Some(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_neighbours_join_and_are_reused() {
        let mut ranges = RangeAllocator::default();
        let [a, b, c, _] = [4, 4, 4, 1].map(|length| ranges.allocate(length, 100).unwrap());
        [a, c, b].into_iter().for_each(|range| ranges.free(range));
        assert_eq!(ranges.allocate(11, 100), Some(0..11));
        assert_eq!(ranges.end(), 13);
    }

    #[test]
    fn the_end_moves_back_and_stops_at_the_limit() {
        let mut ranges = RangeAllocator::default();
        let [a, b] = [4, 4].map(|length| ranges.allocate(length, 8).unwrap());
        assert_eq!(ranges.allocate(1, 8), None);
        assert_eq!(ranges.allocate(u32::MAX, u32::MAX), None);
        [a, b].into_iter().for_each(|range| ranges.free(range));
        assert_eq!(ranges.end(), 0);
    }
}
