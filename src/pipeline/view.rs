//! UTF-16 and wrapped FASTA, as the text that they stand for.
//!
//! A view is searched in a copy, a stretch at a time, and its matches are taken back to the stored bytes. So blocks, seams
//! and excerpts know only those, and a view asks no more of them than wider margins.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::finder::Window;
use super::seam::Margins;
use crate::input::detect::{self, is_residue};
use crate::input::{Content, Encoding};

/// The most blanks that one line break may have, as in `" \r\n"` or an empty line.
const MAX_BREAK: usize = 4;
/// A line is taken for residues if so many of its last bytes are, and its start is not looked for.
const MAX_LOOK_BACK: usize = 4096;
/// Stored bytes that are copied on each side, for the sake of whole characters.
const EDGE: usize = 16;

#[derive(Clone)]
pub enum View {
    /// A text with this encoding's byte order mark.
    Utf16(Encoding),
    /// FASTA without the line breaks in its sequences. On a live input the flag is set once the text proves to be FASTA.
    Unwrapped(Arc<AtomicBool>),
}

impl View {
    /// The widest margin before a start.
    pub const MAX_BEFORE: usize = MAX_LOOK_BACK + 2 * EDGE;

    /// The view of a text that starts with `head`, if it has one.
    pub fn of(content: Content, head: &[u8], is_live: bool) -> Option<Self> {
        match content {
            Content::Marked(mark) if mark.is_utf16() => Some(Self::Utf16(mark)),
            _ => {
                let is_fasta = detect::is_long_fasta(head);
                is_fasta.unwrap_or(is_live).then(|| Self::Unwrapped(Arc::new(is_fasta.is_some().into())))
            }
        }
    }

    /// Whether it differs from the stored bytes.
    pub fn is_on(&self) -> bool {
        !matches!(self, Self::Unwrapped(is_fasta) if !is_fasta.load(Relaxed))
    }

    /// The stored bytes around a start that decide whether a match of `len` bytes lies there.
    pub fn margins(&self, len: usize) -> Margins {
        match self {
            Self::Utf16(_) => Margins { before: EDGE, after: 2 * len + EDGE },
            Self::Unwrapped(_) => Margins { before: Self::MAX_BEFORE, after: (MAX_BREAK + 1) * len + EDGE },
        }
    }
}

/// A stretch of a view.
#[derive(Default)]
pub struct ViewCopy {
    pub text: Vec<u8>,
    /// Offsets in the copy and in the stored bytes that are the same place. From one to the next, each byte of the copy
    /// stands for `scale` stored ones, but for the line break or the one wide character that they end in.
    places: Vec<(usize, usize)>,
    scale: usize,
}

impl ViewCopy {
    /// Copies what matches of up to `len` bytes need, if they start in `starts`. Returns those starts in the copy.
    pub fn fill(&mut self, view: &View, window: Window, starts: Range<usize>, len: usize) -> Range<usize> {
        self.text.clear();
        self.places.clear();
        let end = window.text.len().min(starts.end + view.margins(len).after);
        let mut first = starts.start;
        match view {
            View::Utf16(encoding) => {
                // The byte order mark is no part of the text, and a unit starts at an even offset.
                let position = window.position.unwrap_or(0);
                let start = (position + starts.start.saturating_sub(EDGE) as u64).max(2).next_multiple_of(2) - position;
                first = first.max(start as usize);
                self.decode(*encoding, window.text, (start as usize).min(end)..end);
            }
            View::Unwrapped(_) => self.unwrap(window.text, starts.start.saturating_sub(EDGE)..end),
        }
        self.first_from(first)..self.first_from(starts.end.max(first))
    }

    fn decode(&mut self, encoding: Encoding, stored: &[u8], range: Range<usize>) {
        self.scale = 2;
        self.text.extend_from_slice(encoding.decode(&stored[range.clone()]).as_bytes());
        let (mut at, mut place) = (0, range.start);
        self.places.push((at, place));
        while let ascii = encoding_rs::Encoding::ascii_valid_up_to(&self.text[at..])
            && let Some(lead) = self.text.get(at + ascii)
        {
            let len = lead.leading_ones() as usize;
            at += ascii + len;
            place = range.end.min(place + 2 * ascii + if len == 4 { 4 } else { 2 });
            self.places.push((at, place));
        }
    }

    fn unwrap(&mut self, stored: &[u8], range: Range<usize>) {
        self.scale = 1;
        self.places.push((0, range.start));
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
        let looked_at = range.start.saturating_sub(MAX_LOOK_BACK)..range.start;
        let mut line =
            memchr::memrchr2(b'\n', b'\r', &stored[looked_at.clone()]).map_or(0, |at| at + 1) + looked_at.start;
        let mut copied = range.start;
        for end in memchr::memchr2_iter(b'\n', b'\r', &stored[range.clone()]).map(|at| range.start + at) {
            let own = &stored[line..end];
            line = end + 1;
            let before = own.iter().rev().take(MAX_BREAK).take_while(is_blank).count();
            let after = stored[end..].iter().take(MAX_BREAK + 1).take_while(is_blank).count();
            let own = &own[..own.len() - before];
            let is_in_sequence = match own {
                [] => false,
                _ if own.len() >= MAX_LOOK_BACK => {
                    own[own.len() - MAX_LOOK_BACK..].iter().all(|&byte| is_residue(byte))
                }
                [first, ..] => !matches!(first, b'>' | b';') && is_residue(own[own.len() - 1]),
            };
            let goes_on = before + after <= MAX_BREAK && stored.get(end + after).is_some_and(|&next| is_residue(next));
            if is_in_sequence && goes_on {
                self.text.extend_from_slice(&stored[copied..copied.max(end - before)]);
                copied = end + after;
                self.places.push((self.text.len(), copied));
            }
        }
        self.text.extend_from_slice(&stored[copied.min(range.end)..range.end]);
    }

    /// The first byte of the copy that does not start before the stored `offset`.
    fn first_from(&self, offset: usize) -> usize {
        let (mut low, mut high) = (0, self.text.len());
        while low < high {
            let middle = low.midpoint(high);
            let place = self.places.partition_point(|&(at, _)| at <= middle) - 1;
            if self.stored_byte(place, middle).start < offset { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The stored bytes of the character that the copy's byte `at` is in. `place` is the last one not after that.
    #[inline]
    fn stored_byte(&self, place: usize, at: usize) -> Range<usize> {
        let (from, stored) = self.places[place];
        if self.scale == 1 || self.text[at].is_ascii() {
            let start = stored + (at - from) * self.scale;
            return start..start + self.scale;
        }
        let lead = (from..=at).rfind(|&at| self.text[at] >= 0xc0).unwrap_or(at);
        stored + (lead - from) * self.scale..self.places[place + 1].1
    }

    /// The stored bytes that a match in the copy lies in. `near` is the place of an earlier match, and is kept up to date.
    #[inline]
    pub fn stored(&self, found: Range<usize>, near: &mut usize) -> Range<usize> {
        let place_of = |near: usize, at: usize| {
            let passed = self.places[near + 1..].iter().take(4).take_while(|&&(from, _)| from <= at).count();
            if passed < 4 { near + passed } else { self.places.partition_point(|&(from, _)| from <= at) - 1 }
        };
        *near = place_of(*near, found.start);
        self.stored_byte(*near, found.start).start..self.stored_byte(place_of(*near, found.end - 1), found.end - 1).end
    }
}
