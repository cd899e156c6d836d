//! A copy in UTF-8 of part of a window, with the map from its offsets back to the stored bytes.

use std::ops::Range;

use super::decoding::MatchReach;
use crate::input::encoding::Encoding;

pub struct DecodedCopy {
    reach: MatchReach,
    text: Vec<u8>,
    /// One for the start of the copy, and one for the end of each character beyond ASCII.
    checkpoints: Vec<Checkpoint>,
    /// How many stored bytes an ASCII character takes.
    unit_len: usize,
}

/// An offset in the copy, with the same place in the stored bytes.
#[derive(Clone, Copy)]
struct Checkpoint {
    decoded: usize,
    stored: usize,
}

impl DecodedCopy {
    pub fn new(reach: MatchReach) -> Self {
        Self { reach, text: Vec::new(), checkpoints: Vec::new(), unit_len: 1 }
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
        self.decode(encoding, stored, start.min(end)..end);
        let first = starts.start.max(start);
        self.first_from(first)..self.first_from(starts.end.max(first))
    }

    fn decode(&mut self, encoding: Encoding, stored: &[u8], range: Range<usize>) {
        self.unit_len = encoding.unit_len();
        self.text = encoding.decode(&stored[range.clone()]).into_owned().into_bytes();
        let mut reached = Checkpoint { decoded: 0, stored: range.start };
        self.checkpoints.clear();
        self.checkpoints.push(reached);
        while let ascii = encoding_rs::Encoding::ascii_valid_up_to(&self.text[reached.decoded..])
            && let Some(lead_byte) = self.text.get(reached.decoded + ascii)
        {
            let utf8_len = lead_byte.leading_ones() as usize;
            // What takes four bytes in UTF-8 takes four in UTF-16 too.
            let stored_len = if utf8_len == 4 { 4 } else { self.unit_len };
            reached.decoded += ascii + utf8_len;
            reached.stored = range.end.min(reached.stored + self.unit_len * ascii + stored_len);
            self.checkpoints.push(reached);
        }
    }

    /// Returns the part of the copy that comes wholly from these stored bytes.
    pub fn decoded_range(&self, stored: Range<usize>) -> Range<usize> {
        let first = self.first_from(stored.start);
        first..self.partition_point(|origin| origin.end <= stored.end).max(first)
    }

    /// The first offset in the copy whose stored bytes do not start before `stored`.
    fn first_from(&self, stored: usize) -> usize {
        self.partition_point(|origin| origin.start < stored)
    }

    /// The first offset in the copy for whose stored bytes `holds` is false.
    fn partition_point(&self, holds: impl Fn(Range<usize>) -> bool) -> usize {
        let (mut low, mut high) = (0, self.text.len());
        while low < high {
            let middle = low.midpoint(high);
            if holds(self.origin(self.checkpoint_before(middle), middle)) {
                low = middle + 1
            } else {
                high = middle
            }
        }
        low
    }

    /// The index of the last checkpoint that is not after the copy's offset `at`.
    fn checkpoint_before(&self, at: usize) -> usize {
        self.checkpoints.partition_point(|checkpoint| checkpoint.decoded <= at) - 1
    }

    /// The stored bytes of the character that holds the copy's byte `at`, which follows the
    /// checkpoint with this `index`.
    #[inline]
    fn origin(&self, index: usize, at: usize) -> Range<usize> {
        let Checkpoint { decoded, stored } = self.checkpoints[index];
        if self.text[at].is_ascii() {
            let start = stored + (at - decoded) * self.unit_len;
            return start..start + self.unit_len;
        }
        let lead_byte = (decoded..=at).rfind(|&at| self.text[at] >= 0xc0).unwrap_or(at);
        stored + (lead_byte - decoded) * self.unit_len..self.checkpoints[index + 1].stored
    }

    /// Returns the stored bytes that a match in the copy comes from. `hint` speeds up the lookup of
    /// matches that come in order: start it at 0, and pass it in again for each.
    #[inline]
    pub fn stored_range(&self, decoded: Range<usize>, hint: &mut usize) -> Range<usize> {
        const NEARBY: usize = 4;
        let checkpoint_from = |first: usize, at: usize| {
            let later = self.checkpoints[first + 1..].iter().take(NEARBY);
            let passed = later.take_while(|checkpoint| checkpoint.decoded <= at).count();
            if passed < NEARBY { first + passed } else { self.checkpoint_before(at) }
        };
        *hint = checkpoint_from(*hint, decoded.start);
        let last = decoded.end - 1;
        self.origin(*hint, decoded.start).start..self.origin(checkpoint_from(*hint, last), last).end
    }
}
