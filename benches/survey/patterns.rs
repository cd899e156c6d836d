//! Draws patterns that look like the text, and that either occur in it or do not.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use fastrand::Rng;
use wfrgrep::Searcher;

use crate::shape::{Frequency, HUGE, Shape, pick};
use crate::text::Kind;

/// What a row's options require of its patterns and text.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// The patterns must be usable as lines of a list, by every grep.
    pub is_for_greps: bool,
    /// Patterns that are meant to be absent must be absent in every case.
    pub ignores_case: bool,
    /// A byte that must be on both sides of a match: a space for `-w`, or a newline for `-x`.
    pub border: Option<u8>,
}

/// Long lists and lines rarely hold longer patterns than this.
const MAX_LISTED_LEN: usize = 48;
/// The frequency of common patterns is estimated from this much of the text.
const SAMPLE_LEN: usize = 256 << 10;

/// How a piece of text is changed to make it less likely to occur.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    None,
    /// One character is replaced by another from the text.
    UsualCharacter,
    /// One character is replaced by a random one, which the text may never use.
    AnyCharacter,
}

/// Returns distinct patterns, longest first, or `None` if too few can be found. In that order the
/// leftmost-first matches of ripgrep are also the leftmost-longest ones.
///
/// Common patterns are pieces of `body`. The others are pieces of `elsewhere` that do not occur in
/// `body`, so repeating it cannot make them common.
pub fn draw(
    rng: &mut Rng,
    shape: Shape,
    needs: Needs,
    body: &[u8],
    elsewhere: &[u8],
) -> Option<Vec<Vec<u8>>> {
    let lens = lengths(rng, shape, needs);
    let (source, sample, max_matches) = if shape.frequency == Frequency::Common {
        // Matches are kept this many bytes apart on average, so that the output stays bounded.
        let spacing = if shape.size == HUGE { 100 } else { 8 };
        let sample = &body[..body.len().min(SAMPLE_LEN)];
        (body, sample, (sample.len() / spacing / shape.pattern_count).max(1))
    } else {
        (elsewhere, body, 0)
    };
    let mut patterns = Vec::new();
    let mut seen = BTreeSet::new();
    for change in [Change::None, Change::UsualCharacter, Change::AnyCharacter] {
        for _ in 0..2 {
            let missing = shape.pattern_count - patterns.len();
            let mut candidates = Vec::new();
            for _ in 0..3 * missing + 32 {
                let len = rng.usize(lens.clone());
                let piece = piece(rng, shape.kind, needs, source, len);
                let piece = changed(rng, shape.kind, source, piece, change);
                if is_usable(&piece, shape, needs) && seen.insert(piece.clone()) {
                    candidates.push(piece);
                }
            }
            // A short first pass removes the commonest candidates, which are slow to count.
            for len in [sample.len() / 64, sample.len()] {
                candidates = infrequent(candidates, needs, &sample[..len], max_matches);
            }
            patterns.extend(candidates.into_iter().take(missing));
            if patterns.len() == shape.pattern_count {
                patterns.sort_by_key(|pattern| std::cmp::Reverse(pattern.len()));
                return Some(patterns);
            }
        }
    }
    None
}

/// Returns a random part of the shape's range of lengths, since the engine often depends on the
/// shortest pattern of a list.
fn lengths(rng: &mut Rng, shape: Shape, needs: Needs) -> RangeInclusive<usize> {
    let (min, mut max) = shape.length.bytes().into_inner();
    max = max.min(shape.size * 3 / 4);
    if needs.is_for_greps || shape.pattern_count >= 200 {
        max = max.min(MAX_LISTED_LEN);
    }
    // The lesser of two draws favours the short end, as real patterns do.
    let shortest = rng.usize(min..=max).min(rng.usize(min..=max));
    shortest..=rng.usize(shortest..=max)
}

/// Returns whole characters of about `len` bytes. For `-w` it prefers whole words.
fn piece(rng: &mut Rng, kind: Kind, needs: Needs, source: &[u8], len: usize) -> Vec<u8> {
    const MAX_CHARACTER_LEN: usize = 4;
    let mut draw = || {
        let start = rng.usize(1..source.len() - len - 2 * MAX_CHARACTER_LEN);
        let start = kind.next_boundary(source, start);
        start..kind.next_boundary(source, start + len)
    };
    let is_separator = |at: usize| source[at].is_ascii() && !source[at].is_ascii_alphanumeric();
    let tries = if needs.border == Some(b' ') { 100 } else { 0 };
    let mut ranges = std::iter::repeat_with(&mut draw).take(tries);
    let words = ranges.find(|range| is_separator(range.start - 1) && is_separator(range.end));
    source[words.unwrap_or_else(draw)].to_vec()
}

fn changed(rng: &mut Rng, kind: Kind, source: &[u8], mut old: Vec<u8>, change: Change) -> Vec<u8> {
    let new = match (change, kind) {
        (Change::None, _) => return old,
        (Change::UsualCharacter, _) => piece(rng, kind, Needs::default(), source, 1),
        (Change::AnyCharacter, Kind::Dna) => vec![pick(rng, b"ACGT")],
        (Change::AnyCharacter, Kind::MachineCode) => vec![rng.u8(..)],
        (Change::AnyCharacter, _) => vec![rng.u8(b'!'..=b'~')],
    };
    let start = kind.next_boundary(&old, rng.usize(..old.len()));
    let start = if start == old.len() { 0 } else { start };
    old.splice(start..kind.next_boundary(&old, start + 1), new);
    old
}

fn is_usable(pattern: &[u8], shape: Shape, needs: Needs) -> bool {
    // wfrgrep drops a list's trailing blanks, and its first byte can mark comments or FASTA.
    let is_plain_line = || {
        !pattern.iter().any(u8::is_ascii_control)
            && !String::from_utf8_lossy(pattern).ends_with(char::is_whitespace)
            && !b"#>@".contains(&pattern[0])
    };
    let suits_greps =
        || if shape.kind.is_utf8() { is_plain_line() } else { !pattern.contains(&b'\n') };
    shape.length.bytes().contains(&pattern.len()) && (!needs.is_for_greps || suits_greps())
}

/// Returns the candidates that occur at most `max_matches` times. Counting with wfrgrep is safe,
/// because the row's answer is checked against a peer's whichever patterns are chosen.
fn infrequent(
    candidates: Vec<Vec<u8>>,
    needs: Needs,
    text: &[u8],
    max_matches: usize,
) -> Vec<Vec<u8>> {
    let searcher = Searcher::builder()
        .ignore_unicode_case(needs.ignores_case)
        .build_many(&candidates)
        .unwrap();
    let mut counts = vec![0; candidates.len()];
    for found in searcher.find_iter(text) {
        counts[found.pattern()] += 1;
    }
    let counted = candidates.into_iter().zip(counts);
    counted.filter(|(_, count)| *count <= max_matches).map(|(candidate, _)| candidate).collect()
}
