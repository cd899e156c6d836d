//! The naive search, and random inputs that are difficult for the real engines.

use fastrand::Rng;
use wfrgrep::{Engine, InstructionSet, Match, Searcher, Strand};

/// A match's start, its pattern, whether it is on the reverse strand, and its end.
pub type Row = (usize, usize, bool, usize);

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub ignore_case: bool,
    pub iupac: bool,
    pub both_strands: bool,
}

const CODES: [(u8, u8, &[u8]); 16] = [
    (b'A', b'T', b"A"),
    (b'C', b'G', b"C"),
    (b'G', b'C', b"G"),
    (b'T', b'A', b"TU"),
    (b'U', b'A', b"TU"),
    (b'R', b'Y', b"AG"),
    (b'Y', b'R', b"CTU"),
    (b'S', b'S', b"CG"),
    (b'W', b'W', b"ATU"),
    (b'K', b'M', b"GTU"),
    (b'M', b'K', b"AC"),
    (b'B', b'V', b"CGTU"),
    (b'V', b'B', b"ACG"),
    (b'D', b'H', b"AGTU"),
    (b'H', b'D', b"ACTU"),
    (b'N', b'N', b"ACGTU"),
];

fn code(letter: u8) -> (u8, u8, &'static [u8]) {
    *CODES.iter().find(|code| code.0 == letter.to_ascii_uppercase()).unwrap()
}

pub fn reverse_complement(pattern: &[u8]) -> Vec<u8> {
    pattern.iter().rev().map(|&letter| code(letter).1 | (letter & 0x20)).collect()
}

impl Rules {
    pub fn accepts(self, pattern: u8, text: u8) -> bool {
        if self.iupac {
            (code(pattern).2.contains(&text.to_ascii_uppercase())
                || pattern.eq_ignore_ascii_case(&text))
                && (self.ignore_case || pattern.is_ascii_lowercase() == text.is_ascii_lowercase())
        } else {
            pattern == text || (self.ignore_case && pattern.eq_ignore_ascii_case(&text))
        }
    }

    /// Whether the reverse strand has matches of its own. A palindrome's has none, unless an exact
    /// end tells the strands apart.
    pub fn has_reverse_strand(self, pattern: &[u8], has_exact_end: bool) -> bool {
        let is_same = |(&a, b): (&u8, u8)| self.accepts(a, b) && self.accepts(b, a);
        self.both_strands
            && (has_exact_end || !pattern.iter().zip(reverse_complement(pattern)).all(is_same))
    }

    pub fn naive(self, patterns: &[Vec<u8>], text: &[u8]) -> Vec<Row> {
        let mut rows = Vec::new();
        for (index, pattern) in patterns.iter().enumerate() {
            let mut strands = vec![(false, pattern.clone())];
            if self.has_reverse_strand(pattern, false) {
                strands.push((true, reverse_complement(pattern)));
            }
            for (is_reverse, needle) in strands {
                for (start, window) in text.windows(needle.len()).enumerate() {
                    if needle.iter().zip(window).all(|(&a, &b)| self.accepts(a, b)) {
                        rows.push((start, index, is_reverse, start + needle.len()));
                    }
                }
            }
        }
        rows.sort_unstable();
        rows
    }

    pub fn searcher(self, patterns: &[Vec<u8>], engine: Engine, cap: InstructionSet) -> Searcher {
        let mut builder = Searcher::builder();
        builder.ignore_case(self.ignore_case).iupac(self.iupac).both_strands(self.both_strands);
        builder.engine(engine).max_instruction_set(cap).build_many(patterns).unwrap()
    }

    /// Checks listing, counting and searching in two pieces, with each engine on each instruction
    /// set.
    pub fn check(self, seed: u64, engines: &[Engine], patterns: &[Vec<u8>], text: &[u8]) {
        let expected = self.naive(patterns, text);
        let cut = Rng::with_seed(seed).usize(..=text.len());
        for &engine in engines {
            for cap in available_instruction_sets() {
                let searcher = self.searcher(patterns, engine, cap);
                let case = format!("seed {seed}, {self:?}, {engine:?}, {cap:?}");
                check_every_call(&searcher, text, &expected, &case);
                let mut scanner = searcher.scanner();
                let mut pieces = rows(scanner.find_in(text, 0..cut));
                assert_eq!(scanner.count_in(text, 0..cut), pieces.len() as u64, "{case}");
                pieces.extend(rows(scanner.find_in(text, cut..usize::MAX)));
                assert!(pieces == expected, "matches differ when cut at {cut}: {case}");
            }
        }
    }
}

/// Checks each way to search a slice against `all`, the rows of a naive search.
pub fn check_every_call(searcher: &Searcher, text: &[u8], all: &[Row], case: &str) {
    assert!(rows(searcher.find_iter(text)) == all, "matches differ: {case}");
    assert_eq!(searcher.count(text), all.len() as u64, "{case}");
    assert_eq!(rows(searcher.find(text).into_iter()), all[..all.len().min(1)], "{case}");
    assert_eq!(searcher.is_match(text), !all.is_empty(), "{case}");
    let mut apart = all.to_vec();
    apart.sort_by_key(|&(start, pattern, _, end)| (start, std::cmp::Reverse(end), pattern));
    let mut previous_ends = [0; 2];
    apart.retain(|&(start, _, is_reverse, end)| {
        let previous_end = &mut previous_ends[usize::from(is_reverse)];
        let is_kept = start >= *previous_end;
        if is_kept {
            *previous_end = end;
        }
        is_kept
    });
    apart.sort_unstable();
    assert!(rows(searcher.find_non_overlapping(text)) == apart, "overlaps differ: {case}");
}

pub fn available_instruction_sets() -> impl Iterator<Item = InstructionSet> {
    InstructionSet::ALL.iter().copied().filter(|&cap| {
        Searcher::builder().max_instruction_set(cap).build("x").unwrap().instruction_set() == cap
    })
}

pub fn rows(matches: impl Iterator<Item = Match>) -> Vec<Row> {
    matches
        .map(|found| {
            (found.start(), found.pattern(), found.strand() == Strand::Reverse, found.end())
        })
        .collect()
}

/// Returns the seeds for a property test. There are `usual` of them, multiplied by
/// `WFRGREP_TEST_EFFORT` if that is set.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("WFRGREP_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// Returns a random alphabet. Some have different letters that differ only in the case bit or the
/// high nibble.
pub fn any_letters(rng: &mut Rng) -> Vec<u8> {
    match rng.u8(..6) {
        0 => b"ab".to_vec(),
        1 => b"ACGT".to_vec(),
        2 => b"aAbB@`[{\0 \xc1\xe1".to_vec(),
        3 => b"\0\0\0\0\0\0\0\xff".to_vec(),
        4 => b"eeetttaaoinshrdlu   EST\n".to_vec(),
        _ => (0..=255).collect(),
    }
}

pub fn random(rng: &mut Rng, letters: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| letters[rng.usize(..letters.len())]).collect()
}

/// Returns a text of random stretches, periodic stretches and copies of earlier stretches.
pub fn text(rng: &mut Rng, letters: &[u8], len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let stretch = rng.usize(1..=len / 2 + 1);
        match rng.u8(..4) {
            0 => {
                let period = length(rng, 80);
                text.extend(random(rng, letters, period).iter().cycle().take(stretch));
            }
            1 if !text.is_empty() => text.extend_from_within(rng.usize(..text.len())..),
            _ => text.extend(random(rng, letters, stretch)),
        }
    }
    text.truncate(len);
    text
}

/// Returns a pattern that is usually a piece of the text, often from one of its ends, and sometimes
/// has one byte changed.
pub fn pattern(rng: &mut Rng, letters: &[u8], text: &[u8], len: usize) -> Vec<u8> {
    let Some(last) = text.len().checked_sub(len) else { return random(rng, letters, len) };
    let start = [0, last, rng.usize(..=last), rng.usize(..=last)][rng.usize(..4)];
    let mut pattern = text[start..start + len].to_vec();
    if rng.u8(..4) == 0 {
        pattern[rng.usize(..len)] = letters[rng.usize(..letters.len())];
    }
    pattern
}

/// Returns a length from 1 to `max`, with each order of magnitude equally likely.
pub fn length(rng: &mut Rng, max: usize) -> usize {
    ((max as f64 + 1.0).powf(rng.f64()) as usize).clamp(1, max)
}

/// Replaces about one base in `odds` with an ambiguity code.
pub fn degenerate(rng: &mut Rng, pattern: &mut [u8], odds: u8) {
    for letter in pattern {
        if rng.u8(..odds) == 0 {
            let fits = CODES.iter().filter(|code| code.2.contains(&letter.to_ascii_uppercase()));
            *letter =
                rng.choice(fits.collect::<Vec<_>>()).map_or(b'N', |code| code.0) | (*letter & 0x20);
        }
    }
}

/// Returns `count` primers with codes, of which some are palindromes and some share a stem, and a
/// text of their sites. A site has a code's own letter, one of its bases or another code, and up to
/// `changes` substitutions.
pub fn primers_and_coded_sites(
    rng: &mut Rng,
    count: usize,
    changes: usize,
) -> (Vec<Vec<u8>>, Vec<u8>) {
    let (len, stem_len) = (rng.usize(18..30), if rng.u8(..3) == 0 { 30 } else { 0 });
    let coded = |rng: &mut Rng, len| {
        let mut bases = random(rng, b"ACGT", len);
        degenerate(rng, &mut bases, 8);
        bases
    };
    let stem = coded(rng, stem_len);
    let primers = Vec::from_iter((0..count).map(|_| {
        if rng.u8(..8) == 0 {
            let half = coded(rng, len / 2);
            [reverse_complement(&half), half].concat()
        } else {
            [stem.clone(), coded(rng, len)].concat()
        }
    }));
    let mut text = Vec::new();
    for _ in 0..40 {
        let primer = rng.choice(&primers).unwrap();
        let mut site = if rng.bool() { primer.clone() } else { reverse_complement(primer) };
        for letter in &mut site {
            match rng.u8(..20) {
                0 if code(*letter).2.len() > 1 => *letter = rng.choice(CODES).unwrap().0,
                1..8 => *letter = code(*letter).2[0],
                _ => {}
            }
        }
        for _ in 0..rng.usize(..=changes) {
            *rng.choice(&mut site).unwrap() = *rng.choice(b"ACGTryn").unwrap();
        }
        let spacer_len = rng.usize(..40);
        text.extend([site, random(rng, b"ACGT", spacer_len)].concat());
    }
    (primers, text)
}

/// A pattern and its mask.
pub type Masked = (Vec<u8>, Vec<u8>);

pub fn naive_masked(patterns: &[Masked], ignore_case: bool, text: &[u8]) -> Vec<Row> {
    let is_at = |start: usize, (pattern, mask): &Masked| {
        text.get(start..start + pattern.len()).is_some_and(|window| match mask[..] {
            [] => window == pattern || (ignore_case && window.eq_ignore_ascii_case(pattern)),
            _ => (0..pattern.len()).all(|at| (window[at] ^ pattern[at]) & mask[at] == 0),
        })
    };
    let all =
        (0..text.len()).flat_map(|start| (0..patterns.len()).map(move |index| (start, index)));
    all.filter(|&(start, index)| is_at(start, &patterns[index]))
        .map(|(start, index)| (start, index, false, start + patterns[index].0.len()))
        .collect()
}
