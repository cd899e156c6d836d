//! Tests the k-mer search against a hash map of all the reference's k-mers.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;
use wfrgrep::Searcher;

use crate::oracle::{self, Row, available_instruction_sets, rows, seeds};

#[derive(Clone, Copy, Debug)]
struct Case {
    k: usize,
    ignore_case: bool,
    both_strands: bool,
    iupac: bool,
}

/// Returns the reverse complement. Each letter keeps its case, and letters that are not bases are
/// left unchanged.
fn reverse_complement(bases: &[u8], is_rna: bool) -> Vec<u8> {
    let paired = if is_rna { b"UGCAAugcaa" } else { b"TGCAAtgcaa" };
    let complement =
        |&base: &u8| b"ACGTUacgtu".iter().position(|&it| it == base).map_or(base, |at| paired[at]);
    bases.iter().rev().map(complement).collect()
}

impl Case {
    fn naive(self, patterns: &[Vec<u8>], text: &[u8]) -> Vec<Row> {
        let fold = |bytes: &[u8]| {
            let bytes = if self.ignore_case { bytes.to_ascii_lowercase() } else { bytes.to_vec() };
            Vec::from_iter(
                bytes.iter().map(|&byte| byte - u8::from(self.iupac && b"Uu".contains(&byte))),
            )
        };
        let mut pieces = HashMap::<_, BTreeSet<_>>::new();
        for (index, pattern) in patterns.iter().enumerate() {
            let holds = |letter: u8| pattern.iter().any(|byte| byte.eq_ignore_ascii_case(&letter));
            let (has_t, has_u) = (holds(b'T'), holds(b'U') && !self.iupac);
            for piece in fold(pattern).windows(self.k) {
                if self.both_strands && !piece.iter().all(|letter| b"ACGTUacgtu".contains(letter)) {
                    continue;
                }
                pieces.entry(piece.to_vec()).or_default().insert((index, false));
                if self.both_strands {
                    pieces
                        .entry(reverse_complement(piece, has_u && !has_t))
                        .or_default()
                        .insert((index, true));
                }
            }
        }
        let mut found = Vec::new();
        for (start, window) in fold(text).windows(self.k).enumerate() {
            let owners = pieces.get(window).into_iter().flatten();
            found.extend(
                owners.map(|&(index, is_reverse)| (start, index, is_reverse, start + self.k)),
            );
        }
        found
    }

    /// Checks listing, counting, skipping and searching in pieces on each instruction set.
    fn check(self, seed: u64, patterns: &[Vec<u8>], text: &[u8]) {
        let (expected, mut rng) = (self.naive(patterns, text), Rng::with_seed(seed));
        for cap in available_instruction_sets() {
            let mut builder = Searcher::builder();
            builder
                .kmers(self.k)
                .ignore_case(self.ignore_case)
                .both_strands(self.both_strands)
                .iupac(self.iupac);
            let searcher = builder.max_instruction_set(cap).build_many(patterns).unwrap();
            let (mut scanner, case) =
                (searcher.scanner(), format!("seed {seed}, {self:?}, {cap:?}"));
            assert!(rows(searcher.find_iter(text)) == expected, "matches differ: {case}");
            assert_eq!(searcher.count(text), expected.len() as u64, "{case}");

            let (mut pieces, mut at) = (Vec::new(), 0);
            while at < text.len() {
                let end = at + oracle::length(&mut rng, text.len());
                pieces.extend(rows(
                    scanner.find_in(&text[..text.len().min(end + self.k - 1)], at..end),
                ));
                at = end;
            }
            assert!(pieces == expected, "matches differ in pieces: {case}");

            let (mut matches, mut from) = (scanner.find_in(text, 0..text.len()), 0);
            while from < text.len() {
                matches.skip_to(from);
                let first = expected.get(expected.partition_point(|row| row.0 < from));
                assert_eq!(rows(matches.next().into_iter()).first(), first, "from {from}: {case}");
                from = first.map_or(text.len(), |row| row.0 + rng.usize(1..200));
            }
        }
    }

    /// Checks random patterns and reads. The patterns come from one text, so that they share
    /// k-mers, and the reads come from the patterns, with a few errors.
    fn check_random(
        self,
        seed: u64,
        rng: &mut Rng,
        letters: &[u8],
        spell: impl Fn(&mut Rng, &mut Vec<u8>),
    ) {
        let len = self.k + oracle::length(rng, 6000);
        let source = oracle::text(rng, letters, len);
        let stretch = |rng: &mut Rng| {
            let len = oracle::length(rng, len) + self.k / 2;
            oracle::pattern(rng, letters, &source, len.min(source.len()))
        };
        let mut patterns = Vec::from_iter((0..oracle::length(rng, 100)).map(|_| stretch(rng)));
        patterns.iter_mut().for_each(|pattern| spell(rng, pattern));
        let mut text = Vec::new();
        while text.len() < len {
            let mut read = stretch(rng);
            spell(rng, &mut read);
            text.extend(if self.both_strands && rng.bool() {
                reverse_complement(&read, rng.bool())
            } else {
                read
            });
        }
        // The library lets the complement of a pattern with neither T nor U match both, which other
        // tests cover.
        for pattern in patterns
            .iter_mut()
            .filter(|it| self.both_strands && !it.iter().any(|it| b"TUtu".contains(it)))
        {
            pattern.push(b'T');
        }
        self.check(seed, &patterns, &text);
    }
}

#[test]
fn pieces_of_any_bytes_are_those_listed() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case {
            k: oracle::length(rng, 300),
            ignore_case: rng.bool(),
            both_strands: false,
            iupac: rng.bool(),
        };
        let letters = oracle::any_letters(rng);
        case.check_random(seed, rng, &letters, |_, _| {});
    }
}

#[test]
fn pieces_of_nucleotides_are_those_listed() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let k = oracle::length(rng, 100) + rng.usize(..8);
        let case =
            Case { k, ignore_case: rng.bool(), both_strands: rng.u8(..4) > 0, iupac: rng.bool() };
        let letters: [&[u8]; 5] =
            [b"ACGT", b"ACGT", b"AT", b"AAAAAAAAAAAAAAAAAAAAACGT", b"ACGTACGTACGTacgt"];
        let (letters, odd_letters) =
            (letters[rng.usize(..5)], [&b""[..], b"NRn-", b"UuN"][rng.usize(..3)]);
        case.check_random(seed, rng, letters, |rng, bases| {
            if odd_letters.contains(&b'U') && rng.bool() {
                bases.iter_mut().filter(|base| **base | 0x20 == b't').for_each(|base| *base += 1);
            }
            for _ in 0..odd_letters.len().min(rng.usize(..4)) {
                let at = rng.usize(..bases.len());
                bases[at] = odd_letters[rng.usize(..odd_letters.len())];
            }
        });
    }
}

#[test]
fn a_piece_that_repeats_is_not_compared_with_each_copy() {
    let rng = &mut Rng::with_seed(1);
    let mut letters = vec![b'A'; 60];
    letters.extend(b"CGT");
    let (reference, text) =
        (oracle::random(rng, &letters, 60_000), oracle::random(rng, &letters, 5000));
    Case { k: 31, ignore_case: true, both_strands: true, iupac: false }.check(
        1,
        std::slice::from_ref(&reference),
        &text,
    );
    let mut scanner =
        Searcher::builder().kmers(31).both_strands(true).build(reference).unwrap().scanner();
    scanner.count_in(&text, 0..text.len());
    assert!(scanner.stats().verifications < 4 * text.len() as u64, "{:?}", scanner.stats());
}

#[test]
fn pieces_of_an_adapter_are_given_for_each_pattern_in_dna_and_rna() {
    for seed in seeds(24) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case {
            k: rng.usize(12..34),
            ignore_case: rng.bool(),
            both_strands: rng.bool(),
            iupac: rng.bool(),
        };
        let adapter = [oracle::random(rng, b"ACGT", 39), b"T".to_vec()].concat();
        let with_adapter = |rng: &mut Rng| {
            let [before, after] =
                [rng.usize(..30), rng.usize(..30)].map(|len| oracle::random(rng, b"ACGT", len));
            let mut bases = [before, adapter.clone(), after].concat();
            if seed % 2 == 1 && rng.bool() {
                bases.iter_mut().filter(|base| **base == b'T').for_each(|base| *base = b'U');
            }
            bases
        };
        let patterns = Vec::from_iter((0..200).map(|_| with_adapter(rng)));
        let reads = (0..12).flat_map(|_| match with_adapter(rng) {
            read if rng.bool() => reverse_complement(&read, rng.bool()),
            read => read,
        });
        case.check(seed, &patterns, &Vec::from_iter(reads));
    }
}

#[test]
fn threads_share_a_long_reference_and_count_up_to_a_hundred() {
    let rng = &mut Rng::with_seed(1);
    let element = oracle::random(rng, b"ACGT", 80);
    let mut reference = Vec::new();
    while reference.len() < 600_000 {
        reference.extend(oracle::random(rng, b"ACGT", 40));
        reference.extend(&element);
        let at = reference.len() - rng.usize(1..80);
        reference[at] = b'A';
    }
    for threads in [1, 3] {
        let (mut builder, percent) = (Searcher::builder(), Arc::<AtomicU64>::default());
        builder.kmers(31).index_threads(threads).count_indexing_in(percent.clone());
        let searcher = builder.build(&reference).unwrap();
        assert_eq!(percent.load(Ordering::Relaxed), 100);
        assert!(
            searcher.find_iter(&reference).map(|found| found.start()).eq(0..reference.len() - 30)
        );
    }
}
