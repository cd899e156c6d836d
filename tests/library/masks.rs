//! Tests patterns with wildcards.

use fastrand::Rng;
use wfrgrep::{Engine, Error, Searcher};

use crate::oracle::{self, Masked};

/// Returns a piece of the text in which some bits are masked out and then randomised. Sometimes it
/// has no mask.
fn masked(rng: &mut Rng, letters: &[u8], text: &[u8], longest: usize) -> Masked {
    let len = oracle::length(rng, longest);
    let mut pattern = oracle::pattern(rng, letters, text, len);
    let (odds, folds) = (oracle::length(rng, 100), rng.u8(..4) == 0);
    let mut mask = Vec::new();
    for byte in &mut pattern {
        let fixed = if folds && byte.is_ascii_alphabetic() { 0xdf } else { 0xff };
        let bits = if rng.usize(..odds) == 0 {
            [0, 0, 0xf0, 0x0f, 0xdf, rng.u8(..)][rng.usize(..6)]
        } else {
            fixed
        };
        *byte ^= rng.u8(..) & !bits;
        mask.push(bits);
    }
    (pattern, if rng.u8(..8) == 0 { Vec::new() } else { mask })
}

fn check(seed: u64, engines: &[Engine], text_len: usize, count: usize) {
    let rng = &mut Rng::with_seed(seed);
    let letters = oracle::any_letters(rng);
    let (text_len, count, ignore_case) =
        (oracle::length(rng, text_len), oracle::length(rng, count), rng.bool());
    let text = oracle::text(rng, &letters, text_len);
    let patterns: Vec<_> = (0..count).map(|_| masked(rng, &letters, &text, 400)).collect();
    let expected = oracle::naive_masked(&patterns, ignore_case, &text);
    for &engine in engines {
        for cap in oracle::available_instruction_sets() {
            let mut builder = Searcher::builder();
            builder.ignore_case(ignore_case).engine(engine).max_instruction_set(cap);
            let searcher = builder.build_masked(patterns.iter().cloned()).unwrap();
            assert!(
                oracle::rows(searcher.find_iter(&text)) == expected,
                "seed {seed}, {engine:?}, {cap:?}"
            );
            assert_eq!(
                searcher.count(&text),
                expected.len() as u64,
                "seed {seed}, {engine:?}, {cap:?}"
            );
        }
    }
}

#[test]
fn one_masked_pattern_agrees_with_a_naive_search() {
    oracle::seeds(500).for_each(|seed| check(seed, Engine::ALL, 40_000, 1));
}

#[test]
fn lists_of_masked_and_plain_patterns_agree_with_a_naive_search() {
    oracle::seeds(150).for_each(|seed| check(seed, &[Engine::Auto, Engine::Linear], 5000, 150));
}

#[test]
fn wildcards_do_not_make_a_long_pattern_stop_skipping() {
    let text = oracle::random(&mut Rng::with_seed(0), b"ACGT", 100_000);
    let mask = [vec![0; 50], vec![0xff; 300], vec![0; 50]].concat();
    let mut scanner =
        Searcher::builder().build_masked([(&text[7000..7400], mask)]).unwrap().scanner();
    assert_eq!(scanner.count_in(&text, 0..text.len()), 1);
    assert_eq!(scanner.stats().engines, ["wide"]);
}

#[test]
fn mask_must_fit_its_pattern_and_the_options() {
    let error = Searcher::builder().build_masked([("a", ""), ("ab", "x")]).unwrap_err();
    assert!(matches!(error, Error::InvalidMask { pattern: 1, .. }));
    let error = Searcher::builder().both_strands(true).build_masked([("A", [0xff])]).unwrap_err();
    assert!(matches!(error, Error::InvalidMask { pattern: 0, .. }));
}
