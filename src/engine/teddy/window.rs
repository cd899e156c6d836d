//! Finds out which needles of a short list can match at a candidate, without a branch.

use crate::engine::wfr::list::most_varied_offset;
use crate::needle::Needles;

/// With this many positions, most words need no other verification, and the table takes 16 KiB.
const WINDOW: usize = 8;

/// Holds, for each byte at each position of a *window* of the needles, the set of needles that
/// accept it. A needle accepts any byte past its end.
pub(super) struct WindowTable {
    accepting: Box<[[u64; 256]; WINDOW]>,
    /// The window's offset in the needles. It is 0 unless every needle has a whole window there.
    offset: usize,
    /// For each length, the set of needles that end within that many bytes of the window.
    ending_within: [u64; WINDOW],
    /// The needles that lie wholly in the window, and so match wherever they are possible.
    pub(super) covered: u64,
}

impl WindowTable {
    pub(super) fn new(needles: &Needles, ids: &[u32]) -> Self {
        let has_choice = needles.shortest_of(ids) > WINDOW;
        let offset = if has_choice { most_varied_offset(needles, ids, WINDOW) } else { 0 };
        let no_longer_than = |len: usize| {
            ids.iter().rfold(0, |set, &id| 2 * set + u64::from(needles.len_of(id) <= len))
        };
        let ending_within: [u64; WINDOW] = std::array::from_fn(no_longer_than);
        let mut accepting = Vec::from_iter(ending_within.iter().map(|&ended| [ended; 256]));
        for (member, &id) in ids.iter().enumerate() {
            let needle = needles.get(id);
            for (at, sets) in (offset..needle.len()).zip(&mut accepting) {
                needle.for_each_accepted(at, |byte| sets[usize::from(byte)] |= 1 << member);
            }
        }
        Self {
            accepting: accepting.try_into().expect("there is a row for each position"),
            offset,
            ending_within,
            covered: no_longer_than(WINDOW),
        }
    }

    /// Returns the set of needles whose window matches the text, if they start at `start`.
    #[inline(always)]
    pub(super) fn possible_at(&self, text: &[u8], start: usize) -> u64 {
        let narrow = |possible: u64, bytes: &[u8]| {
            let rows = self.accepting.iter().zip(bytes);
            rows.fold(possible, |possible, (sets, &byte)| possible & sets[usize::from(byte)])
        };
        let rest = text.get(start + self.offset..).unwrap_or_default();
        match rest.first_chunk::<WINDOW>() {
            Some(window) => narrow(u64::MAX, window),
            None => narrow(self.ending_within[rest.len()], rest),
        }
    }
}
