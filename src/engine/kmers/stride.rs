//! Guesses where the next calls will begin, for a caller that wants only the first match of each record.
//!
//! Where most records match, such a caller asks for one look-up at a time and waits for each of its cache misses in
//! turn. Reads mostly have one length, so the distance between skips tells what to fetch ahead. A wrong guess only
//! wastes the fetch.

#[derive(Clone, Default)]
pub(super) struct SkipStride {
    /// Where the last call stopped.
    pub(super) reached: usize,
    /// Where the last call that had skipped some text began, and how far that was from the one before it.
    last_skip: usize,
    last_distance: usize,
}

impl SkipStride {
    /// Notes a call. If it has skipped to a new record, returns the likely length of the records.
    pub(super) fn note(&mut self, start: usize, room: usize) -> Option<usize> {
        if room > 1 || start <= self.reached {
            return None;
        }
        let distance = start.wrapping_sub(self.last_skip);
        // A record without a match is not skipped, which makes one distance a multiple of the length.
        let len = distance.min(self.last_distance);
        (self.last_skip, self.last_distance) = (start, distance);
        Some(len)
    }
}
