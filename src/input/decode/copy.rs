//! A decoded copy of part of a window, with the map from its offsets back to the stored bytes.

use std::ops::Range;

use fearless_simd::Level;

use super::decoding::{Decoding, MatchReach};
use super::fasta;
use super::map::Checkpoint;
use crate::input::encoding::Encoding;

/// The length of a UTF-16 code unit, and so of the byte order mark.
const UNIT_LEN: usize = 2;

pub struct DecodedCopy {
    reach: MatchReach,
    level: Level,
    /// The copy is the first `len` bytes. The buffer never shrinks, so that it need not be cleared
    /// for each use.
    buffer: Vec<u8>,
    len: usize,
    checkpoints: Vec<Checkpoint>,
    /// How many stored bytes an ASCII character takes.
    ascii_len: usize,
}

impl DecodedCopy {
    pub fn new(reach: MatchReach, level: Level) -> Self {
        Self { reach, level, buffer: Vec::new(), len: 0, checkpoints: Vec::new(), ascii_len: 1 }
    }

    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// Decodes the bytes that decide the matches which start in `starts`, and returns those starts
    /// as offsets in the copy. `stored` lies at `position` in its text.
    pub fn fill(
        &mut self,
        decoding: &Decoding,
        stored: &[u8],
        position: u64,
        starts: Range<usize>,
    ) -> Range<usize> {
        self.checkpoints.clear();
        let end = stored.len().min(starts.end + decoding.margins(self.reach).after);
        let mut start = starts.start.saturating_sub(decoding.stored_len(self.reach.context));
        if let Some(encoding) = decoding.stored_encoding() {
            // The byte order mark is no part of the text, and a code unit starts at an even offset.
            let unit_len = UNIT_LEN as u64;
            start = ((position + start as u64).max(unit_len).next_multiple_of(unit_len) - position)
                as usize;
            self.decode_utf16(encoding, stored, start.min(end)..end);
        } else {
            self.ascii_len = 1;
            self.len = fasta::unwrap(
                self.level,
                stored,
                start..end,
                &mut self.buffer,
                &mut self.checkpoints,
            );
        }
        let first = starts.start.max(start);
        self.first_from(first)..self.first_from(starts.end.max(first))
    }

    fn decode_utf16(&mut self, encoding: Encoding, stored: &[u8], range: Range<usize>) {
        self.ascii_len = UNIT_LEN;
        self.buffer = encoding.decode(&stored[range.clone()]).into_owned().into_bytes();
        self.len = self.buffer.len();
        let mut reached = Checkpoint::new(0, range.start);
        self.checkpoints.push(reached);
        while let ascii = encoding_rs::Encoding::ascii_valid_up_to(&self.buffer[reached.decoded..])
            && let Some(lead_byte) = self.buffer.get(reached.decoded + ascii)
        {
            let utf8_len = lead_byte.leading_ones() as usize;
            let units = if utf8_len == 4 { 2 } else { 1 };
            reached.decoded += ascii + utf8_len;
            reached.stored = range.end.min(reached.stored + UNIT_LEN * (ascii + units));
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
        let (mut low, mut high) = (0, self.len);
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
        let Checkpoint { decoded, stored, line_len, break_len } = self.checkpoints[index];
        if self.ascii_len == 1 || self.buffer[at].is_ascii() {
            let breaks = if break_len == 0 { 0 } else { (at - decoded) / line_len };
            let start = stored + (at - decoded) * self.ascii_len + breaks * break_len;
            return start..start + self.ascii_len;
        }
        let lead_byte = (decoded..=at).rfind(|&at| self.buffer[at] >= 0xc0).unwrap_or(at);
        stored + (lead_byte - decoded) * self.ascii_len..self.checkpoints[index + 1].stored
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
