//! Finds the ends of lines in stored bytes. In UTF-16 a newline is a whole code unit.

use std::ops::Range;

use super::decoding::Decoding;
use crate::input::encoding::Encoding;

#[derive(Clone, Copy)]
pub struct LineEnds<'t> {
    stored: &'t [u8],
    utf16: Option<Utf16Newline>,
}

#[derive(Clone, Copy)]
struct Utf16Newline {
    bytes: [u8; 2],
    /// 1 if code units start at the odd indexes of the stored bytes, and otherwise 0.
    parity: usize,
}

impl<'t> LineEnds<'t> {
    /// `stored` lies at `position` in its text.
    pub fn new(decoding: &Decoding, stored: &'t [u8], position: u64) -> Self {
        let utf16 = decoding.stored_encoding().map(|encoding| Utf16Newline {
            bytes: if encoding == Encoding::UTF_16LE { *b"\n\0" } else { *b"\0\n" },
            parity: (position % 2) as usize,
        });
        Self { stored, utf16 }
    }

    /// The newlines that start in `range`.
    pub fn within(self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> + 't {
        let Self { stored, utf16 } = self;
        let zeros_before = usize::from(utf16.is_some_and(|newline| newline.bytes[0] == 0));
        let from = stored.len().min(range.start + zeros_before);
        let found =
            memchr::memchr_iter(b'\n', &stored[from..stored.len().min(range.end + zeros_before)]);
        found.map(move |at| from + at - zeros_before).filter_map(move |start| match utf16 {
            Some(Utf16Newline { bytes, parity }) => (start % 2 == parity
                && stored[start..].starts_with(&bytes))
            .then_some(start..start + 2),
            None => Some(start..start + 1),
        })
    }

    /// The start of the line that holds `at`, or of the first whole character if the line starts
    /// before the bytes do.
    pub fn line_start(self, at: usize) -> usize {
        let first = at.min(self.utf16.map_or(0, |newline| newline.parity));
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
