use std::ops::Range;

use super::{RangeAllocator, Records};

/// One of the lists in a [`Lists`]. An empty one holds no room.
#[derive(Debug, Default)]
pub(crate) struct List {
    room: Range<u32>,
    length: u32,
}

impl List {
    /// Where its items lie in the array.
    pub(crate) fn range(&self) -> Range<u32> {
        self.room.start..self.room.start + self.length
    }
}

/// Many growable lists in one array, each in one piece, so that one draw can cover it.
#[derive(Debug)]
pub(crate) struct Lists<T> {
    pub(crate) records: Records<T>,
    rooms: RangeAllocator,
    /// What fills the array outside the lists.
    gap: T,
}

impl<T: Copy> Lists<T> {
    pub(crate) fn new(gap: T) -> Self {
        Self { records: Records::default(), rooms: RangeAllocator::default(), gap }
    }

    /// Where the last list's room ends.
    pub(crate) fn end(&self) -> u32 {
        self.rooms.end()
    }

    /// Appends `item`, and returns its position in the list.
    pub(crate) fn push(&mut self, list: &mut List, item: T) -> u32 {
        if list.range() == list.room {
            self.grow(list);
        }
        list.length += 1;
        self.set(list, list.length - 1, item);
        list.length - 1
    }

    #[inline]
    pub(crate) fn set(&mut self, list: &List, position: u32, item: T) {
        *self.records.edit(list.room.start + position) = item;
    }

    /// Removes an item by moving the last into its place. Returns that one, if it moved.
    pub(crate) fn swap_remove(&mut self, list: &mut List, position: u32) -> Option<T> {
        list.length -= 1;
        let last = std::mem::replace(self.records.edit(list.range().end), self.gap);
        if list.length <= list.room.len() as u32 / 4 {
            let end = list.room.start + list.length * 2;
            self.rooms.free(end..list.room.end);
            list.room.end = end;
        }
        (position < list.length).then(|| {
            self.set(list, position, last);
            last
        })
    }

    fn grow(&mut self, list: &mut List) {
        // Growing in place moves nothing, so it can go in small steps that waste little.
        if self.rooms.extend(&mut list.room, list.length / 16 + 1) {
            return self.records.grow_to(self.rooms.end(), self.gap);
        }
        let room = self.rooms.allocate((list.length * 2).max(1), u32::MAX);
        let old =
            std::mem::replace(&mut list.room, room.expect("object limits keep lists far smaller"));
        self.records.grow_to(self.rooms.end(), self.gap);
        self.records.copy_within(old.clone(), list.room.start);
        self.records.edit_range(old.clone()).fill(self.gap);
        self.rooms.free(old);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn lists_behave_like_vectors_with_only_gaps_between(
            steps in prop::collection::vec((0..4_usize, any::<Option<u8>>()), 0..400),
        ) {
            let mut lists = Lists::new(0);
            let mut pairs: [(List, Vec<usize>); 4] = Default::default();
            for (value, (which, removal)) in (1..).zip(steps) {
                let (list, expected) = &mut pairs[which];
                match removal.filter(|_| !expected.is_empty()) {
                    Some(position) => {
                        let position = usize::from(position) % expected.len();
                        expected.swap_remove(position);
                        let moved = lists.swap_remove(list, position as u32);
                        prop_assert_eq!(moved, expected.get(position).copied());
                    }
                    None => {
                        prop_assert_eq!(lists.push(list, value) as usize, expected.len());
                        expected.push(value);
                    }
                }
            }
            for (list, expected) in &pairs {
                prop_assert_eq!(&lists.records[list.range().start as usize..][..list.range().len()], expected);
            }
            let total: usize = pairs.iter().map(|(_, expected)| expected.len()).sum();
            prop_assert_eq!(lists.records.iter().filter(|&&item| item != 0).count(), total);
        }
    }
}
