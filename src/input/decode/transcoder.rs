//! Converts a stream of UTF-16 or UTF-32 to UTF-8, without hiding the 8-bit text in it.
//!
//! A program that appends to a UTF-16 log often writes 8-bit text, and firmware may begin with the
//! bytes of a byte order mark by chance. Nothing tells such text from Chinese in UTF-16 for sure,
//! except that a pattern is found in it. So the 8-bit text around each match in the stored bytes is
//! passed on as it is, and all else is decoded.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fearless_simd::Level;

use super::utf8_buffer::{Utf8Buffer, decode_most};
use crate::input::buffer::Buffer;
use crate::input::encoding::Encoding;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;
use crate::{InstructionSet, Match, Searcher};

/// A shorter pattern is not looked for in the stored bytes of UTF-16 or UTF-32, where it would
/// often match by chance.
pub const MIN_STORED_MATCH_LEN: usize = 4;
/// How many bytes are read at a time, and how many before a match may belong to its 8-bit text.
const STEP_LEN: usize = 64 << 10;

/// Whether a match in the `stored` bytes of UTF-16 or UTF-32 counts. One with mismatches or edits
/// must not spend them on NULs, or it would find a second time what the decoded text has.
#[inline]
pub fn is_stored_match(stored: &[u8], found: Match) -> bool {
    found.range().len() >= MIN_STORED_MATCH_LEN
        && (found.mismatches() == 0 || !stored[found.range()].contains(&0))
}

pub struct Transcoder<S> {
    stream: S,
    encoding: Encoding,
    level: Level,
    /// Finds the matches in the stored bytes. With none, everything is decoded.
    searcher: Option<Searcher>,
    /// Its second half receives each read. The bytes that are left from earlier reads end its first
    /// half, so that reads go to the start of a page, which is fastest.
    buffer: Buffer,
    /// The part of the buffer that has been read and not yet converted.
    stored: Range<usize>,
    /// The offset of that part in the stream.
    position: u64,
    /// Whether the bytes that were converted last were 8-bit text, which may go on.
    is_in_narrow_text: bool,
    /// The converted bytes, of which the first `given` have been read.
    output: Utf8Buffer,
    given: usize,
    /// The code units in the buffer that come after the output. They are decoded straight into the
    /// memory of the next read.
    undecoded: Range<usize>,
    /// Set once the stream has ended. An error is kept until all the bytes before it are given.
    end: Option<io::Result<()>>,
}

/// Whether a byte can be part of text in ASCII or an encoding that extends it.
fn is_narrow(byte: &u8) -> bool {
    *byte >= b' ' || matches!(byte, b'\t' | b'\n' | b'\r' | 0x1b)
}

impl<S: Stream> Transcoder<S> {
    /// `stream` must start with the byte order mark of `encoding`, which is left out.
    pub fn new(stream: S, encoding: Encoding, searcher: Option<Searcher>) -> Self {
        let level = InstructionSet::level(searcher.as_ref().map(Searcher::instruction_set));
        // This is the most that `settled_len` leaves unconverted, with a cut character.
        let half =
            STEP_LEN + char::MAX_LEN_UTF8 + searcher.as_ref().map_or(0, Searcher::max_match_len);
        let half = half.next_multiple_of(STEP_LEN);
        Self {
            stream,
            encoding,
            level,
            searcher,
            buffer: Buffer::new(2 * half),
            stored: 0..0,
            position: 0,
            is_in_narrow_text: false,
            output: Utf8Buffer::new(level),
            given: 0,
            undecoded: 0..0,
            end: None,
        }
    }

    fn stored(&self) -> &[u8] {
        &self.buffer[self.stored.clone()]
    }

    fn has_output(&self) -> bool {
        self.given < self.output.len() || !self.undecoded.is_empty()
    }

    /// Reads once from the stream, and makes output of all that later bytes cannot change.
    fn step(&mut self) {
        let (len, half) = (self.stored.len(), self.buffer.len() / 2);
        self.buffer.copy_within(self.stored.clone(), half - len);
        let result = self.stream.read(&mut self.buffer[half..][..STEP_LEN.max(len)]);
        self.stored = half - len..half + *result.as_ref().unwrap_or(&0);
        if !matches!(result, Ok(1..)) {
            self.end = Some(result.map(drop));
        }
        self.output.clear();
        self.given = 0;
        let mut done = 0;
        for narrow in self.narrow_texts() {
            let wide = self.units_in(done..narrow.start);
            self.output.push_decoded(self.encoding, &self.buffer[wide]);
            self.output.push(&self.buffer[self.stored.clone()][narrow.clone()]);
            done = narrow.end;
            self.is_in_narrow_text = done == self.stored.len();
        }
        let settled = self.settled_len().max(done);
        self.undecoded = self.units_in(done..settled);
        self.stored.start += settled;
        self.position += settled as u64;
    }

    /// Returns the stretches of 8-bit text that hold a match, in order.
    fn narrow_texts(&self) -> Vec<Range<usize>> {
        let stored = self.stored();
        let end_from = |at: usize| at + stored[at..].iter().take_while(|it| is_narrow(it)).count();
        let mut texts = Vec::from_iter(self.is_in_narrow_text.then(|| 0..end_from(0)));
        let mark_end = (self.encoding.unit_len() as u64).saturating_sub(self.position) as usize;
        let matches = self.searcher.iter().flat_map(|searcher| searcher.find_iter(stored));
        for found in matches.filter(|&found| is_stored_match(stored, found)) {
            match texts.last_mut() {
                Some(last) if found.end() <= last.end => {}
                Some(last) if found.start() <= last.end => last.end = end_from(found.end()),
                last => {
                    let earliest = last.map_or(mark_end, |last| last.end).min(found.start());
                    let before = stored[earliest..found.start()].iter().rev().take(STEP_LEN);
                    let mut start = found.start() - before.take_while(|it| is_narrow(it)).count();
                    // In big-endian text, the last byte of an ASCII character looks narrow too.
                    start = self.unit_from(start).min(found.start());
                    texts.push(start..end_from(found.end()));
                }
            }
        }
        texts
    }

    /// The first index from `at` on at which a code unit starts.
    fn unit_from(&self, at: usize) -> usize {
        let unit_len = self.encoding.unit_len() as u64;
        ((self.position + at as u64).next_multiple_of(unit_len) - self.position) as usize
    }

    /// Returns how many of the stored bytes are whole characters, and belong to no 8-bit text in
    /// which a match may yet be completed.
    fn settled_len(&self) -> usize {
        let (stored, unit_len) = (self.stored(), self.encoding.unit_len());
        if self.end.is_some() {
            return stored.len();
        }
        let unit_before = |at: usize| self.unit_from(at + 1).saturating_sub(unit_len);
        let last_unit = |end: usize| &stored[end.saturating_sub(unit_len)..end];
        let mut end = unit_before(stored.len());
        // A line of a live input must not wait for the next one.
        let ends_line = self.encoding.first_char(last_unit(end)) == Some('\n');
        if let Some(searcher) = self.searcher.as_ref().filter(|_| !ends_line) {
            let narrow = stored.iter().rev().take(STEP_LEN).take_while(|it| is_narrow(it)).count();
            end = unit_before(stored.len().saturating_sub(narrow + searcher.max_match_len()));
        }
        if self.encoding.ends_in_high_surrogate(last_unit(end)) { end - unit_len } else { end }
    }

    /// Returns where the buffer has the code units that start in `range` of the stored bytes,
    /// except the byte order mark. If 8-bit text begins inside the last of them, that one is left
    /// out.
    fn units_in(&self, range: Range<usize>) -> Range<usize> {
        let unit_len = self.encoding.unit_len();
        let start = self.unit_from(range.start.max(usize::from(self.position == 0)));
        let mut len = range.end.saturating_sub(start);
        if range.end < self.stored.len() {
            len -= len % unit_len;
        }
        let start = self.stored.end.min(self.stored.start + start);
        start..start + len
    }
}

impl<S: Stream> Read for Transcoder<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.has_output() {
            match &mut self.end {
                Some(end) => return std::mem::replace(end, Ok(())).map(|()| 0),
                None => self.step(),
            }
        }
        let mut len = (&self.output[self.given..]).read(out)?;
        self.given += len;
        if self.given == self.output.len() {
            let wide = &self.buffer[std::mem::take(&mut self.undecoded)];
            let (read, written) = decode_most(self.level, self.encoding, wide, &mut out[len..]);
            self.output.clear();
            self.output.push_decoded(self.encoding, &wide[read..]);
            self.given = (&self.output[..]).read(&mut out[len + written..])?;
            len += written + self.given;
        }
        Ok(len)
    }
}

impl<S: Stream> Stream for Transcoder<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        while !self.has_output() && self.end.is_none() {
            if !self.stream.is_ready(timeout) {
                return false;
            }
            self.step();
        }
        true
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.stream.take_job()
    }
}
