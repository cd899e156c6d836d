//! Saves planning each needle of a long list anew.

use crate::engine::approximate::target::{Target, Targets};

/// Remembers, for each strand, something that was worked out from the last needle's length and how much each of its
/// positions accepts. In a long list, most needles are alike in those.
pub(super) struct Memo<T>([Option<(u32, T)>; 2]);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self([None, None])
    }
}

impl<T: Copy> Memo<T> {
    pub(super) fn get(&mut self, targets: &Targets, target: &Target, work_out: impl FnOnce() -> T) -> T {
        let is_alike = |other: &[u8]| match targets.translation.is_some() {
            true => other.iter().map(|set| set.count_ones()).eq(target.free.iter().map(|set| set.count_ones())),
            false => other == target.free,
        };
        match &mut self.0[usize::from(targets.is_reverse(target.id))] {
            Some((id, value)) if is_alike(targets.get(*id).free) => *value,
            last => last.insert((target.id, work_out())).1,
        }
    }
}
