//! Records that lie one after another in one text, so that one call can search them all.

use std::ops::Range;

/// A lookup tests this many records after the latest one before it searches all of them.
const NEARBY: usize = 16;

/// A text that is divided into records, which the methods number from 0.
#[derive(Clone, Copy)]
pub struct JoinedRecords<'t> {
    pub text: &'t [u8],
    /// For each record, its end, and the end of its first bytes that are repeated after that if it
    /// is circular.
    pub ends: &'t [(u32, u32)],
    /// How many bytes stand between two records, and belong to neither.
    pub gap: usize,
}

impl<'t> JoinedRecords<'t> {
    #[inline]
    pub fn text(&self) -> &'t [u8] {
        self.text
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Returns the range of a record in the text, without its repeated bytes.
    #[inline]
    pub fn of(&self, record: usize) -> Range<usize> {
        record.checked_sub(1).map_or(0, |before| self.wrapped_end(before) + self.gap)
            ..self.ends[record].0 as usize
    }

    /// Returns the end of a record in the text, including its repeated bytes.
    #[inline]
    pub fn wrapped_end(&self, record: usize) -> usize {
        self.ends[record].1 as usize
    }

    /// Returns the record that holds the offset `at` of the text, or that follows the gap which
    /// does. This is fastest if that is the record `near` or one soon after it.
    #[inline]
    pub fn piece_at(&self, at: usize, near: usize) -> usize {
        let is_passed = |&(_, end): &(u32, u32)| end as usize <= at;
        let is_ahead = near == 0 || self.ends.get(near - 1).is_some_and(is_passed);
        let ahead = self.ends.get(near..).filter(|_| is_ahead).unwrap_or_default();
        if let Some(nth) = ahead.iter().take(2).position(|ends| !is_passed(ends)) {
            return near + nth;
        }
        match ahead.first_chunk::<NEARBY>() {
            Some(nearby) if !is_passed(&nearby[NEARBY - 1]) => {
                near + nearby.iter().filter(|ends| is_passed(ends)).count()
            }
            _ => self.ends.partition_point(is_passed),
        }
    }
}
