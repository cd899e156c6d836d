//! Compares every engine and instruction set with a naive search.
#![no_main]

use arbitrary::Arbitrary;
use wfrgrep::{Engine, InstructionSet, Searcher, Strand};

#[derive(Arbitrary, Debug, Clone, Copy)]
enum Kind {
    Bytes,
    Masked,
    Nucleotides { iupac: bool, both_strands: bool },
}

/// A pattern taken from the text, with one byte changed or partly masked out.
#[derive(Arbitrary, Debug)]
struct Piece {
    start: u16,
    len: u8,
    changed: u8,
    bits: u8,
}

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    kind: Kind,
    ignore_case: bool,
    mismatches: Option<u8>,
    engine: u8,
    instruction_set: u8,
    patterns: Vec<Piece>,
    /// The text, as strings and their repeat counts, so that a short fuzzer input makes a long,
    /// repetitive text.
    stretches: Vec<(&'a [u8], u8)>,
}

const LETTERS: &[u8] = b"ACGTacgtNRYn";
const COMPLEMENTS: &[u8] = b"TGCAtgcaNYRn";

impl Case<'_> {
    fn accepts(&self, wanted: u8, mask: u8, byte: u8) -> bool {
        match self.kind {
            Kind::Masked => (wanted ^ byte) & mask == 0,
            Kind::Nucleotides { iupac: true, .. } => {
                let bases: &[u8] = match wanted.to_ascii_uppercase() {
                    b'N' => b"ACGTN",
                    b'R' => b"AGR",
                    b'Y' => b"CTY",
                    base => &[base],
                };
                bases.contains(&byte.to_ascii_uppercase())
                    && (self.ignore_case
                        || wanted.is_ascii_lowercase() == byte.is_ascii_lowercase())
            }
            _ => wanted == byte || (self.ignore_case && wanted.eq_ignore_ascii_case(&byte)),
        }
    }

    /// Returns each match's start, its pattern, and whether it is on the reverse strand.
    fn naive(
        &self,
        patterns: &[(Vec<u8>, Vec<u8>)],
        allowed: usize,
        text: &[u8],
    ) -> Vec<(usize, usize, bool)> {
        let complement =
            |letter| COMPLEMENTS[LETTERS.iter().position(|other| other == letter).unwrap()];
        let mut rows = Vec::new();
        for (index, (pattern, mask)) in patterns.iter().enumerate() {
            let mut needles = vec![(pattern.clone(), false)];
            if let Kind::Nucleotides { both_strands: true, .. } = self.kind {
                let reverse: Vec<u8> = pattern.iter().rev().map(complement).collect();
                let is_palindrome = reverse == *pattern
                    || (self.ignore_case && reverse.eq_ignore_ascii_case(pattern));
                needles.extend((!is_palindrome).then_some((reverse, true)));
            }
            for (needle, is_reverse) in needles {
                for (start, window) in text.windows(needle.len()).enumerate() {
                    let mut differing = (0..needle.len())
                        .filter(|&at| !self.accepts(needle[at], mask[at], window[at]));
                    if differing.nth(allowed).is_none() {
                        rows.push((start, index, is_reverse));
                    }
                }
            }
        }
        rows.sort_unstable();
        rows
    }
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let stretches =
        case.stretches.iter().flat_map(|(bytes, times)| bytes.repeat(1 + usize::from(*times)));
    let mut text: Vec<_> = stretches.take(6000).collect();
    let mut builder = Searcher::builder();
    builder.engine(Engine::ALL[usize::from(case.engine) % Engine::ALL.len()]);
    builder.max_instruction_set(
        InstructionSet::ALL[usize::from(case.instruction_set) % InstructionSet::ALL.len()],
    );
    if let Kind::Nucleotides { iupac, both_strands } = case.kind {
        builder.iupac(iupac).both_strands(both_strands);
        for byte in &mut text {
            *byte = LETTERS[usize::from(*byte) % LETTERS.len()];
        }
    }
    let mut patterns = Vec::new();
    for piece in case.patterns.iter().take(if text.is_empty() { 0 } else { 40 }) {
        let rest = &text[usize::from(piece.start) % text.len()..];
        let mut pattern = rest[..rest.len().min(1 + usize::from(piece.len))].to_vec();
        let mut mask = vec![0xff; pattern.len()];
        let at = usize::from(piece.changed) % pattern.len();
        match case.kind {
            Kind::Bytes => pattern[at] ^= piece.bits,
            Kind::Masked => mask[at] = piece.bits,
            Kind::Nucleotides { .. } => {
                pattern[at] = *LETTERS.get(usize::from(piece.bits)).unwrap_or(&pattern[at])
            }
        }
        patterns.push((pattern, mask));
    }
    let allowed = case.mismatches.map(|allowed| usize::from(allowed % 5));
    if let Some(allowed) = allowed {
        builder.mismatches(allowed);
    }
    let built = match case.kind {
        Kind::Masked => builder.build_masked(patterns.clone()),
        _ => builder
            .ignore_case(case.ignore_case)
            .build_many(patterns.iter().map(|(pattern, _)| pattern)),
    };
    // A pattern that would match anywhere is refused.
    let Ok(searcher) = built else { return assert!(allowed.is_some()) };
    let expected = case.naive(&patterns, allowed.unwrap_or(0), &text);
    let found = searcher
        .find_iter(&text)
        .map(|found| (found.start(), found.pattern(), found.strand() == Strand::Reverse));
    assert!(found.eq(expected.iter().copied()));
    assert_eq!(searcher.count(&text), expected.len() as u64);
});
