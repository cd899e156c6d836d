//! Copies FASTA without the line breaks in its sequences.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::map::Checkpoint;
use crate::engine::{dispatch, prefetch};
use crate::input::detect::is_residue;
use crate::input::sequence::{PREFETCH_AHEAD, STEP};

/// The most blanks that one line break may have, as in `" \r\n"` or around an empty line.
pub(super) const MAX_BREAK: usize = 4;
/// A line that ends in this many residues is taken for part of a sequence, without a look at how it
/// starts.
pub(super) const MAX_LOOK_BACK: usize = 4096;
/// Lines are copied in runs if each, with its break and the letter after that, fits in this many
/// bytes.
const WINDOW: usize = 2 * STEP;

/// Copies a `range` of the stored bytes to the start of `text`, and returns the copy's length.
pub(super) fn unwrap(
    level: Level,
    stored: &[u8],
    range: Range<usize>,
    text: &mut Vec<u8>,
    checkpoints: &mut Vec<Checkpoint>,
) -> usize {
    text.resize(text.len().max(range.len()), 0);
    checkpoints.push(Checkpoint::new(0, range.start));
    let looked_at = range.start.saturating_sub(MAX_LOOK_BACK)..range.start;
    let mut line = memchr::memrchr2(b'\n', b'\r', &stored[looked_at.clone()])
        .map_or(0, |at| at + 1)
        + looked_at.start;
    let (mut copied, mut len) = (range.start, 0);
    let mut shape = Shape::default();
    let mut searched = range.start;
    while let Some(end) =
        memchr::memchr2(b'\n', b'\r', &stored[searched..range.end]).map(|at| searched + at)
    {
        let start = std::mem::replace(&mut line, end + 1);
        if let Some(dropped) = break_after(stored, start..end) {
            let kept = &stored[copied..dropped.start.max(copied)];
            text[len..][..kept.len()].copy_from_slice(kept);
            (copied, len) = (dropped.end, len + kept.len());
            checkpoints.push(Checkpoint::new(len, copied));
            shape.change_to(dropped.start - start, &stored[dropped]);
        }
        // The lines that follow are mostly like this one.
        if line == copied
            && let lines @ 1.. = dispatch!(level, simd => {
                shape.copy_run(simd, &stored[line..range.end], &mut text[len..])
            })
        {
            checkpoints.pop();
            checkpoints.push(Checkpoint {
                line_len: shape.width,
                break_len: shape.break_len,
                ..Checkpoint::new(len, copied)
            });
            (copied, len) =
                (copied + lines * (shape.width + shape.break_len), len + lines * shape.width);
            checkpoints.push(Checkpoint::new(len, copied));
            line = copied;
        }
        searched = line;
    }
    let rest = &stored[copied.min(range.end)..range.end];
    text[len..][..rest.len()].copy_from_slice(rest);
    len + rest.len()
}

/// A line of letters, its LF or CR LF, and one more letter, as a test for each byte of a window:
/// with the bits of `case` set, it must be at most `span` above `lowest`.
struct Shape {
    /// 0 if no line has this shape.
    width: usize,
    break_len: usize,
    case: [u8; WINDOW],
    lowest: [u8; WINDOW],
    span: [u8; WINDOW],
}

impl Default for Shape {
    fn default() -> Self {
        Self { width: 0, break_len: 0, case: [0x20; _], lowest: [b'a'; _], span: [u8::MAX; _] }
    }
}

impl Shape {
    fn change_to(&mut self, width: usize, line_break: &[u8]) {
        let end = width + line_break.len();
        if (width, line_break.len()) == (self.width, self.break_len) {
            return;
        }
        *self = Self::default();
        if end < WINDOW && matches!(line_break, b"\n" | b"\r\n") {
            (self.width, self.break_len) = (width, line_break.len());
            self.span[..=end].fill(b'z' - b'a');
            self.case[width..end].fill(0);
            self.lowest[width..end].copy_from_slice(line_break);
            self.span[width..end].fill(0);
        }
    }

    /// Copies the letters of the lines of this shape that start `stored`, and says how many lines
    /// they are.
    #[inline(always)]
    fn copy_run<S: Simd>(&self, simd: S, mut stored: &[u8], mut text: &mut [u8]) -> usize {
        let halves = |bytes: &[u8; WINDOW]| {
            [u8x64::from_slice(simd, &bytes[..STEP]), u8x64::from_slice(simd, &bytes[STEP..])]
        };
        let (case, lowest, span) = (halves(&self.case), halves(&self.lowest), halves(&self.span));
        let (width, stride) = (self.width.min(WINDOW), (self.width + self.break_len).min(WINDOW));
        let mut lines = 0;
        while width > 0
            && let (Some(window), Some(copy)) =
                (stored.first_chunk(), text.first_chunk_mut::<WINDOW>())
        {
            prefetch(stored, PREFETCH_AHEAD);
            prefetch(stored, PREFETCH_AHEAD + STEP);
            let bytes = halves(window);
            let excess = |half: usize| {
                ((bytes[half] | case[half]) - lowest[half]).saturating_sub(span[half])
            };
            if (excess(0) | excess(1)).simd_ne(0).any_true() {
                break;
            }
            *copy = *window;
            (stored, text) = (&stored[stride..], &mut text[width..]);
            lines += 1;
        }
        lines
    }
}

/// The blanks around the end of a line, if they lie inside a sequence.
fn break_after(stored: &[u8], line: Range<usize>) -> Option<Range<usize>> {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
    let (own, end) = (&stored[line.clone()], line.end);
    let before = own.iter().rev().take(MAX_BREAK).take_while(is_blank).count();
    let own = &own[..own.len() - before];
    let is_in_sequence = match own {
        [] => return None,
        _ if own.len() >= MAX_LOOK_BACK => {
            own[own.len() - MAX_LOOK_BACK..].iter().all(|&byte| is_residue(byte))
        }
        [first, ..] => !matches!(first, b'>' | b';') && is_residue(own[own.len() - 1]),
    };
    let after = stored[end..].iter().take(MAX_BREAK + 1).take_while(is_blank).count();
    let goes_on = before + after <= MAX_BREAK
        && stored.get(end + after).is_some_and(|&next| is_residue(next));
    (is_in_sequence && goes_on).then_some(end - before..end + after)
}
