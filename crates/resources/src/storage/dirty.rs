use std::ops::Range;

/// The records that changed since the last upload. Its cost follows the changes, never the length
/// of the buffer.
#[derive(Debug, Default)]
pub(super) struct DirtyRanges {
    ranges: Vec<Range<u32>>,
    /// How many ranges the last merge left.
    merged: usize,
}

impl DirtyRanges {
    pub(super) fn mark(&mut self, range: Range<u32>) {
        match self.ranges.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if range.start <= last.end && last.start <= range.end => {
                *last = last.start.min(range.start)..last.end.max(range.end);
            }
            _ => self.ranges.push(range),
        }
        // Changes with no frame between them must not pile up without bound.
        if self.ranges.len() > 2 * self.merged + 4096 {
            self.merge(0);
        }
    }

    /// Sorts the ranges, and joins those at most `gap` records apart.
    pub(super) fn merge(&mut self, gap: u32) -> &[Range<u32>] {
        self.ranges.sort_unstable_by_key(|range| range.start);
        self.ranges.dedup_by(|next, kept| {
            let joins = next.start <= kept.end.saturating_add(gap);
            if joins {
                kept.end = kept.end.max(next.end);
            }
            joins
        });
        self.merged = self.ranges.len();
        &self.ranges
    }

    /// Moves all of `other` into this set.
    pub(super) fn take_from(&mut self, other: &mut Self) {
        self.ranges.append(&mut other.ranges);
        other.clear();
    }

    pub(super) fn clear(&mut self) {
        self.ranges.clear();
        self.merged = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_merge_in_any_order_and_strangers_do_not() {
        let mut dirty = DirtyRanges::default();
        [9, 3, 5, 4, 3, 7].into_iter().for_each(|index| dirty.mark(index..index + 1));
        assert_eq!(dirty.merge(0), [3..6, 7..8, 9..10]);
        assert_eq!(dirty.merge(1).first(), Some(&(3..10)));
    }

    #[test]
    fn marking_the_same_records_for_ever_takes_bounded_memory() {
        let mut dirty = DirtyRanges::default();
        (0..100_000).map(|step| step % 2 * 10).for_each(|index| dirty.mark(index..index + 1));
        assert!(dirty.ranges.len() < 5000);
    }
}
