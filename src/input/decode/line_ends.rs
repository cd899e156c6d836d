//! Finds the ends of lines in stored bytes. In UTF-16 and UTF-32 a newline is a whole code unit.

use std::ops::Range;

use super::decoding::Decoding;
use crate::input::encoding::Encoding;

#[derive(Clone, Copy)]
pub struct LineEnds<'t> {
    stored: &'t [u8],
    newline: &'static [u8],
    /// The first index of the stored bytes at which a code unit starts.
    first_unit: usize,
}

impl<'t> LineEnds<'t> {
    /// `stored` lies at `position` in its text.
    pub fn new(decoding: &Decoding, stored: &'t [u8], position: u64) -> Self {
        let newline: &[u8] = match decoding.stored_encoding() {
            Some(Encoding::UTF_16LE) => b"\n\0",
            Some(Encoding::UTF_16BE) => b"\0\n",
            Some(Encoding::UTF_32LE) => b"\n\0\0\0",
            Some(Encoding::UTF_32BE) => b"\0\0\0\n",
            _ => b"\n",
        };
        let first_unit = (position.next_multiple_of(newline.len() as u64) - position) as usize;
        Self { stored, newline, first_unit }
    }

    /// The newlines that start in `range`.
    pub fn within(self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> + 't {
        let Self { stored, newline, first_unit } = self;
        let zeros_before = if newline[0] == 0 { newline.len() - 1 } else { 0 };
        let from = stored.len().min(range.start + zeros_before);
        let found =
            memchr::memchr_iter(b'\n', &stored[from..stored.len().min(range.end + zeros_before)]);
        let is_newline = move |&start: &usize| {
            newline.len() == 1
                || (start % newline.len() == first_unit && stored[start..].starts_with(newline))
        };
        let starts = found.map(move |at| from + at - zeros_before).filter(is_newline);
        starts.map(move |start| start..start + newline.len())
    }

    /// Counts the newlines that start in `range`. That is faster than visiting them.
    pub fn count(self, range: Range<usize>) -> usize {
        let Self { stored, newline, first_unit } = self;
        let unit_from = |at: usize| {
            let aligned = at.saturating_sub(first_unit).next_multiple_of(newline.len());
            stored.len().min(first_unit + aligned)
        };
        let units = &stored[unit_from(range.start)..unit_from(range.end)];
        match *newline {
            [first, second] => count_units(units, [first, second]),
            [first, second, third, fourth] => count_units(units, [first, second, third, fourth]),
            _ => self.within(range).count(),
        }
    }

    /// The start of the line that holds `at`, or of the first whole character if the line starts
    /// before the bytes do.
    pub fn line_start(self, at: usize) -> usize {
        let first = at.min(self.first_unit);
        self.within(0..at).rfind(|newline| newline.end <= at).map_or(first, |newline| newline.end)
    }

    /// The line that holds `at`, without its newline.
    pub fn line(self, at: usize) -> Range<usize> {
        let end = self
            .within(at..self.stored.len())
            .next()
            .map_or(self.stored.len(), |newline| newline.start);
        self.line_start(at)..end
    }
}

fn count_units<const LEN: usize>(units: &[u8], wanted: [u8; LEN]) -> usize {
    // A narrow sum lets the compiler compare a whole vector of units at once.
    let count_in = |units: &[[u8; LEN]]| {
        usize::from(units.iter().map(|&unit| u16::from(unit == wanted)).sum::<u16>())
    };
    units.as_chunks().0.chunks(u16::MAX.into()).map(count_in).sum()
}
