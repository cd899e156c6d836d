//! Every engine and instruction set against a naive search.
#![no_main]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/library/oracle.rs"]
mod oracle;

use arbitrary::Arbitrary;
use oracle::Rules;
use wfrgrep::{Engine, InstructionSet, Searcher};

#[derive(Arbitrary, Debug)]
enum Kind {
    Bytes,
    Masked,
    Nucleotides { iupac: bool, both_strands: bool },
}

/// A piece of the text, with one byte changed or made partly free.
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
    engine: u8,
    instruction_set: u8,
    patterns: Vec<Piece>,
    /// Strings and how often each repeats, so that a short input makes a long text with runs.
    stretches: Vec<(&'a [u8], u8)>,
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let stretches = case.stretches.iter().flat_map(|(bytes, times)| bytes.repeat(1 + usize::from(*times)));
    let mut text: Vec<_> = stretches.take(6000).collect();
    let mut rules = Rules { ignore_case: case.ignore_case, ..Rules::default() };
    let letters = b"ACGTacgtNRYn";
    if let Kind::Nucleotides { iupac, both_strands } = case.kind {
        (rules.iupac, rules.both_strands) = (iupac, both_strands);
        text.iter_mut().for_each(|byte| *byte = letters[usize::from(*byte) % letters.len()]);
    }
    let (mut patterns, mut masks) = (Vec::new(), Vec::new());
    for piece in case.patterns.iter().take(if text.is_empty() { 0 } else { 40 }) {
        let rest = &text[usize::from(piece.start) % text.len()..];
        let mut pattern = rest[..rest.len().min(1 + usize::from(piece.len))].to_vec();
        let (mut mask, at) = (vec![0xff; pattern.len()], usize::from(piece.changed) % pattern.len());
        match case.kind {
            Kind::Bytes => pattern[at] ^= piece.bits,
            Kind::Masked => mask[at] = piece.bits,
            Kind::Nucleotides { .. } => pattern[at] = *letters.get(usize::from(piece.bits)).unwrap_or(&pattern[at]),
        }
        patterns.push(pattern);
        masks.push(mask);
    }
    let engine = Engine::ALL[usize::from(case.engine) % Engine::ALL.len()];
    let cap = InstructionSet::ALL[usize::from(case.instruction_set) % InstructionSet::ALL.len()];
    let (searcher, expected) = if matches!(case.kind, Kind::Masked) {
        let masked: Vec<_> = patterns.into_iter().zip(masks).collect();
        let expected = oracle::naive_masked(&masked, false, &text);
        (Searcher::builder().engine(engine).max_instruction_set(cap).build_masked(masked).unwrap(), expected)
    } else {
        (rules.searcher(&patterns, engine, cap), rules.naive(&patterns, &text))
    };
    assert!(oracle::rows(searcher.find_iter(&text)) == expected);
    assert_eq!(searcher.count(&text), expected.len() as u64);
});
