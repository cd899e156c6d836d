//! Copies FASTA without the line breaks in its sequences.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::{MAX_BREAK, MAX_LOOK_BACK};
use crate::engine::{dispatch, prefetch, set_bits};
use crate::input::detect::is_residue;
use crate::input::sequence::{PREFETCH_AHEAD, STEP};

/// A line of up to this length is copied with as many bytes, whatever its own, which takes no call and no branch.
const SHORT_LINE: usize = 2 * STEP;

/// Copies a `range` of the stored bytes to the start of `text`, and returns the copy's length. `places` gets the offsets in
/// the copy and in the stored bytes of the start and of what follows each dropped break.
pub(super) fn unwrap(
    level: Level,
    stored: &[u8],
    range: Range<usize>,
    text: &mut Vec<u8>,
    places: &mut Vec<(usize, usize)>,
) -> usize {
    text.resize(text.len().max(range.len() + SHORT_LINE), 0);
    places.push((0, range.start));
    let looked_at = range.start.saturating_sub(MAX_LOOK_BACK)..range.start;
    let line = memchr::memrchr2(b'\n', b'\r', &stored[looked_at.clone()]).map_or(0, |at| at + 1) + looked_at.start;
    dispatch!(level, simd => copy_lines(simd, stored, range, line, text, places))
}

/// `line` is the start of the line that the range starts in.
#[inline(always)]
fn copy_lines<S: Simd>(
    simd: S,
    stored: &[u8],
    range: Range<usize>,
    mut line: usize,
    text: &mut [u8],
    places: &mut Vec<(usize, usize)>,
) -> usize {
    let (steps, rest) = stored[range.clone()].as_chunks::<STEP>();
    let mut last = [0; STEP];
    last[..rest.len()].copy_from_slice(rest);
    let (mut copied, mut len) = (range.start, 0);
    for index in 0..=steps.len() {
        let first = range.start + index * STEP;
        prefetch(stored, first + PREFETCH_AHEAD);
        let bytes = u8x64::from_slice(simd, steps.get(index).unwrap_or(&last));
        for end in set_bits((bytes.simd_eq(b'\n') | bytes.simd_eq(b'\r')).to_bitmask()).map(|bit| first + bit) {
            let own = std::mem::replace(&mut line, end + 1)..end;
            let Some(dropped) = plain_break(stored, &own).or_else(|| any_break(stored, own)) else { continue };
            let kept = dropped.start.saturating_sub(copied);
            match stored[copied..].first_chunk::<SHORT_LINE>() {
                Some(short) if kept <= SHORT_LINE => text[len..][..SHORT_LINE].copy_from_slice(short),
                _ => copy_exactly(&stored[copied..][..kept], &mut text[len..]),
            }
            len += kept;
            copied = dropped.end;
            places.push((len, copied));
        }
    }
    let rest = &stored[copied.min(range.end)..range.end];
    copy_exactly(rest, &mut text[len..]);
    len + rest.len()
}

/// If this were inlined, the compiler would merge it with the copy of a short line, into one call for both.
#[inline(never)]
fn copy_exactly(from: &[u8], to: &mut [u8]) {
    to[..from.len()].copy_from_slice(from);
}

/// What [`any_break`] gives for a short line between whose residues and the next there is only an LF or a CR LF.
#[inline(always)]
fn plain_break(stored: &[u8], line: &Range<usize>) -> Option<Range<usize>> {
    let is_letter = |byte: u8| (byte | 0x20).wrapping_sub(b'a') < 26;
    let own = stored.get(line.clone()).filter(|own| own.len() < MAX_LOOK_BACK)?;
    let (len, next) = match *stored[line.end..].first_chunk()? {
        [b'\r', b'\n', next] => (2, next),
        [_, next, _] => (1, next),
    };
    (*own.first()? >= b'@' && is_letter(*own.last()?) && is_letter(next)).then(|| line.end..line.end + len)
}

/// The blanks around the end of a line, if they lie inside a sequence.
#[inline(never)]
fn any_break(stored: &[u8], line: Range<usize>) -> Option<Range<usize>> {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
    let (own, end) = (&stored[line.clone()], line.end);
    let before = own.iter().rev().take(MAX_BREAK).take_while(is_blank).count();
    let own = &own[..own.len() - before];
    let is_in_sequence = match own {
        [] => return None,
        _ if own.len() >= MAX_LOOK_BACK => own[own.len() - MAX_LOOK_BACK..].iter().all(|&byte| is_residue(byte)),
        [first, ..] => !matches!(first, b'>' | b';') && is_residue(own[own.len() - 1]),
    };
    let after = stored[end..].iter().take(MAX_BREAK + 1).take_while(is_blank).count();
    let goes_on = before + after <= MAX_BREAK && stored.get(end + after).is_some_and(|&next| is_residue(next));
    (is_in_sequence && goes_on).then_some(end - before..end + after)
}
