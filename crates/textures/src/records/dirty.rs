use std::ops::Range;

/// A two-level bit set of the records that changed since the last upload. The summary level has a
/// bit for each word, so a scan skips 4,096 unchanged records at a time.
#[derive(Debug, Default)]
pub struct DirtySet {
    words: Vec<u64>,
    summary: Vec<u64>,
    has_marks: bool,
}

impl DirtySet {
    #[inline]
    pub fn mark(&mut self, index: u32) {
        self.mark_in_word(index as usize / 64, 1 << (index % 64));
    }

    #[inline]
    pub fn contains(&self, index: u32) -> bool {
        self.words.get(index as usize / 64).is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    /// Marks `index`, and returns whether it was unmarked.
    #[inline]
    pub fn insert(&mut self, index: u32) -> bool {
        let is_new = !self.contains(index);
        self.mark(index);
        is_new
    }

    pub fn mark_range(&mut self, mut range: Range<u32>) {
        while !range.is_empty() {
            let count = (range.end - range.start).min(64 - range.start % 64);
            self.mark_in_word(
                range.start as usize / 64,
                u64::MAX >> (64 - count) << (range.start % 64),
            );
            range.start += count;
        }
    }

    /// Moves all marks to `runs`, in rising order, with neighbours joined.
    pub fn drain_into(&mut self, runs: &mut Vec<Range<u32>>) {
        self.drain_runs(|run| match runs.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => runs.push(run),
        });
    }

    /// Clears all marks, and visits each in rising order.
    pub fn drain(&mut self, mut visit: impl FnMut(u32)) {
        self.drain_runs(|run| run.for_each(&mut visit));
    }

    fn drain_runs(&mut self, mut visit: impl FnMut(Range<u32>)) {
        if !std::mem::take(&mut self.has_marks) {
            return;
        }
        for (group, summary) in self.summary.iter_mut().enumerate() {
            for word in
                set_bits(std::mem::take(summary)).flatten().map(|bit| group as u32 * 64 + bit)
            {
                for bits in set_bits(std::mem::take(&mut self.words[word as usize])) {
                    visit(word * 64 + bits.start..word * 64 + bits.end);
                }
            }
        }
    }

    #[inline]
    fn mark_in_word(&mut self, word: usize, bits: u64) {
        match self.words.get_mut(word) {
            Some(marks) if *marks != 0 => *marks |= bits,
            _ => self.mark_in_empty_word(word, bits),
        }
    }

    #[inline]
    fn mark_in_empty_word(&mut self, word: usize, bits: u64) {
        if word >= self.words.len() {
            self.grow(word);
        }
        self.words[word] = bits;
        self.summary[word / 64] |= 1 << (word % 64);
        self.has_marks = true;
    }

    #[cold]
    fn grow(&mut self, word: usize) {
        self.summary.resize(word / 64 + 1, 0);
        self.words.resize(self.summary.len() * 64, 0);
    }
}

/// The runs of ones in `word`, from its low end.
fn set_bits(mut word: u64) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let start = Some(word.trailing_zeros()).filter(|_| word != 0)?;
        let end = start + (word >> start).trailing_ones();
        word &= u64::MAX.checked_shl(end).unwrap_or(0);
        Some(start..end)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_join_in_any_order_and_across_words_and_others_do_not() {
        let (mut dirty, mut runs) = (DirtySet::default(), Vec::new());
        [9, 3, 5, 4, 3, 7, 70_000, 4200].into_iter().for_each(|index| dirty.mark(index));
        dirty.mark_range(60..4200);
        dirty.drain_into(&mut runs);
        assert_eq!(runs, [3..6, 7..8, 9..10, 60..4201, 70_000..70_001]);

        runs.clear();
        dirty.mark(8);
        dirty.drain_into(&mut runs);
        assert_eq!((runs.len(), runs[0].start), (1, 8));
    }
}
