//! A copy in UTF-8 of part of a window, and the map between its offsets and the stored bytes.
//!
//! The map is not stored, because most copies have no match. A character's length in UTF-8 tells
//! its stored length, so an offset is mapped by counting the characters since an earlier one.

use std::ops::Range;

use fearless_simd::Level;

use super::decoding::MatchReach;
use super::utf8_buffer::Utf8Buffer;
use crate::input::encoding::Encoding;

pub struct DecodedCopy {
    reach: MatchReach,
    text: Utf8Buffer,
    /// The stored bytes that the text comes from.
    stored: Range<usize>,
    /// How many stored bytes an ASCII character takes.
    unit_len: usize,
}

/// The start of a character, counted from the start of the copy. The default is the first.
#[derive(Clone, Copy, Default)]
pub struct CopyCursor {
    decoded: usize,
    stored: usize,
}

impl DecodedCopy {
    pub fn new(reach: MatchReach, level: Level) -> Self {
        Self { reach, text: Utf8Buffer::new(level), stored: 0..0, unit_len: 1 }
    }

    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Decodes the bytes that decide the matches which start in `starts`, and returns those starts
    /// as offsets in the copy. `stored` lies at `position` in its text.
    pub fn fill(
        &mut self,
        encoding: Encoding,
        stored: &[u8],
        position: u64,
        starts: Range<usize>,
    ) -> Range<usize> {
        let margins = self.reach.margins_in(encoding);
        let end = stored.len().min(starts.end + margins.after);
        let earliest = position + starts.start.saturating_sub(margins.before) as u64;
        // The byte order mark is no part of the text, and code units are aligned in the file.
        let unit_len = encoding.unit_len() as u64;
        let start = (earliest.max(unit_len).next_multiple_of(unit_len) - position) as usize;
        self.stored = start.min(end)..end;
        self.unit_len = encoding.unit_len();
        self.text.clear();
        // Decoding the margins separately shows where the starts are in the copy.
        let mut rest = &stored[self.stored.clone()];
        let [first, last_end, _] = [starts.start, starts.end, end].map(|until| {
            let len = rest.len().saturating_sub(end.saturating_sub(until));
            let part;
            (part, rest) = rest.split_at(encoding.char_boundary_from(rest, len));
            self.text.push_decoded(encoding, part);
            self.text.len()
        });
        first..last_end
    }

    /// Whether the copy is all ASCII, so that each of its bytes stands for one code unit.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.text.len() * self.unit_len == self.stored.len()
    }

    /// Returns the part of the copy that comes wholly from these stored bytes.
    pub fn decoded_range(&self, stored: Range<usize>) -> Range<usize> {
        let first = self.len_before(|origin| origin.start >= stored.start);
        let is_whole = stored.end >= self.stored.end;
        let end =
            if is_whole { self.text.len() } else { self.len_before(|it| it.end > stored.end) };
        first..end.max(first)
    }

    /// Returns the offset of the first character for whose stored bytes `is_reached` holds.
    fn len_before(&self, is_reached: impl Fn(Range<usize>) -> bool) -> usize {
        let mut start = self.stored.start;
        let is_at = |&byte: &u8| {
            let origin = start..self.stored.end.min(start + self.stored_len(&[byte]));
            start = origin.end;
            !is_continuation(byte) && is_reached(origin)
        };
        self.text.iter().position(is_at).unwrap_or(self.text.len())
    }

    /// Returns the stored length of the characters that start in `decoded`.
    #[inline]
    fn stored_len(&self, decoded: &[u8]) -> usize {
        // What takes four bytes in UTF-8 takes two code units in UTF-16.
        let has_pairs = self.unit_len == 2;
        let units_of =
            |&byte: &u8| u8::from(!is_continuation(byte)) + u8::from(has_pairs && byte >= 0xf0);
        // The sum for a chunk fits in a byte, so the compiler can add up a whole vector at once.
        let (chunks, rest) = decoded.as_chunks::<64>();
        let units_in = |bytes: &[u8]| usize::from(bytes.iter().map(units_of).sum::<u8>());
        (chunks.iter().map(|chunk| units_in(chunk)).sum::<usize>() + units_in(rest)) * self.unit_len
    }

    /// Returns the stored bytes of the characters that a match in the copy touches. `cursor` must
    /// not be past the match's start, and is moved there.
    #[inline]
    pub fn stored_range(&self, decoded: Range<usize>, cursor: &mut CopyCursor) -> Range<usize> {
        let (start, len) = if self.is_ascii() {
            (decoded.start * self.unit_len, decoded.len() * self.unit_len)
        } else {
            let lead = self.text[..=decoded.start].iter().rposition(|&byte| !is_continuation(byte));
            let lead = lead.expect("the copy starts with a whole character");
            cursor.stored += self.stored_len(&self.text[cursor.decoded..lead]);
            cursor.decoded = lead;
            (cursor.stored, self.stored_len(&self.text[lead..decoded.end]))
        };
        self.stored.start + start..self.stored.end.min(self.stored.start + start + len)
    }
}

#[inline]
fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}
