//! Counters of which few are in use at a time.

/// A counter for each number from zero up. Reading them back takes time only for those that were used.
#[derive(Clone, Default)]
pub(crate) struct Counts {
    counts: Vec<u64>,
    /// The keys of the counters that are not zero.
    used: Vec<u32>,
}

impl Counts {
    #[inline]
    pub(crate) fn add(&mut self, key: u32, amount: u64) {
        match self.counts.get_mut(key as usize) {
            Some(count) if *count != 0 => *count += amount,
            _ => self.add_first(key, amount),
        }
    }

    #[inline(never)]
    fn add_first(&mut self, key: u32, amount: u64) {
        if amount != 0 {
            self.counts.resize(self.counts.len().max(key as usize + 1), 0);
            self.counts[key as usize] = amount;
            self.used.push(key);
        }
    }

    pub(crate) fn get(&self, key: u32) -> u64 {
        self.counts.get(key as usize).copied().unwrap_or(0)
    }

    /// Takes out any one counter that is not zero.
    pub(crate) fn pop(&mut self) -> Option<(u32, u64)> {
        self.used.pop().map(|key| (key, std::mem::take(&mut self.counts[key as usize])))
    }
}
