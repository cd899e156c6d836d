//! A stretch of a view, and the way back from it to the stored bytes.

use std::ops::Range;

use super::View;
use super::unwrap::unwrap;
use crate::input::Encoding;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::Window;

#[derive(Default)]
pub struct ViewCopy {
    /// Its first `len` bytes are the copy. It never shrinks, so that it need not be cleared.
    buffer: Vec<u8>,
    len: usize,
    /// From one to the next, each byte of the copy stands for `scale` stored ones, but for line breaks and for the one wide
    /// character that they may end in.
    places: Vec<Place>,
    scale: usize,
}

/// An offset in the copy, and the same place in the stored bytes.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub at: usize,
    pub stored: usize,
    /// Up to the next place, `break_len` stored bytes were dropped after every `line_len`.
    pub line_len: usize,
    pub break_len: usize,
}

impl Place {
    pub fn new(at: usize, stored: usize) -> Self {
        Self { at, stored, line_len: usize::MAX, break_len: 0 }
    }
}

impl ViewCopy {
    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// Copies what decides the matches that start in `starts`. Returns those starts in the copy.
    pub fn fill(&mut self, criteria: &Criteria, view: &View, window: Window, starts: Range<usize>) -> Range<usize> {
        self.places.clear();
        let end = window.text.len().min(starts.end + view.margins(criteria).after);
        let before = view.stored_len(criteria.searcher_context);
        let mut first = starts.start;
        match view {
            View::Utf16(encoding) => {
                // The byte order mark is no part of the text, and a unit starts at an even offset.
                let position = window.position.unwrap_or(0);
                let start =
                    (position + starts.start.saturating_sub(before) as u64).max(2).next_multiple_of(2) - position;
                first = first.max(start as usize);
                self.decode(*encoding, window.text, (start as usize).min(end)..end);
            }
            View::Unwrapped(_) => {
                let range = starts.start.saturating_sub(before)..end;
                self.scale = 1;
                self.len = unwrap(criteria.level, window.text, range, &mut self.buffer, &mut self.places);
            }
        }
        self.first_from(first)..self.first_from(starts.end.max(first))
    }

    fn decode(&mut self, encoding: Encoding, stored: &[u8], range: Range<usize>) {
        self.scale = 2;
        self.buffer = encoding.decode(&stored[range.clone()]).into_owned().into_bytes();
        self.len = self.buffer.len();
        let (mut at, mut place) = (0, range.start);
        self.places.push(Place::new(at, place));
        while let ascii = encoding_rs::Encoding::ascii_valid_up_to(&self.buffer[at..])
            && let Some(lead) = self.buffer.get(at + ascii)
        {
            let len = lead.leading_ones() as usize;
            at += ascii + len;
            place = range.end.min(place + 2 * ascii + if len == 4 { 4 } else { 2 });
            self.places.push(Place::new(at, place));
        }
    }

    /// The part of the copy that lies wholly in some stored bytes.
    pub fn within(&self, stored: Range<usize>) -> Range<usize> {
        let first = self.first_from(stored.start);
        first..self.count_while(|own| own.end <= stored.end).max(first)
    }

    /// The first byte of the copy that does not start before the stored `offset`.
    fn first_from(&self, offset: usize) -> usize {
        self.count_while(|own| own.start < offset)
    }

    /// For how many of the copy's first bytes something `holds` of their stored ones.
    fn count_while(&self, holds: impl Fn(Range<usize>) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = low.midpoint(high);
            let place = self.places.partition_point(|place| place.at <= middle) - 1;
            if holds(self.stored_byte(place, middle)) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The stored bytes of the character that the copy's byte `at` is in. `place` is the last one not after that.
    #[inline]
    fn stored_byte(&self, place: usize, at: usize) -> Range<usize> {
        let Place { at: from, stored, line_len, break_len } = self.places[place];
        if self.scale == 1 || self.buffer[at].is_ascii() {
            let breaks = if break_len == 0 { 0 } else { (at - from) / line_len };
            let start = stored + (at - from) * self.scale + breaks * break_len;
            return start..start + self.scale;
        }
        let lead = (from..=at).rfind(|&at| self.buffer[at] >= 0xc0).unwrap_or(at);
        stored + (lead - from) * self.scale..self.places[place + 1].stored
    }

    /// The stored bytes that a match in the copy lies in. `near` is the place of an earlier match, and is kept up to date.
    #[inline]
    pub fn stored(&self, found: Range<usize>, near: &mut usize) -> Range<usize> {
        let place_of = |near: usize, at: usize| {
            let passed = self.places[near + 1..].iter().take(4).take_while(|place| place.at <= at).count();
            if passed < 4 { near + passed } else { self.places.partition_point(|place| place.at <= at) - 1 }
        };
        *near = place_of(*near, found.start);
        self.stored_byte(*near, found.start).start..self.stored_byte(place_of(*near, found.end - 1), found.end - 1).end
    }
}
