//! Many patterns.

use aho_corasick::AhoCorasick;
use fastrand::Rng;
use wfrgrep::{Engine, Searcher};

use crate::oracle::{self, Rules};

fn list(rng: &mut Rng, letters: &[u8], text: &[u8], count: usize) -> Vec<Vec<u8>> {
    let (shortest, spread) = (oracle::length(rng, 40), oracle::length(rng, 60));
    let pattern = |_| {
        let len = if rng.u8(..40) == 0 { oracle::length(rng, 200) } else { shortest + rng.usize(..spread) };
        oracle::pattern(rng, letters, text, len)
    };
    (0..count).map(pattern).collect()
}

#[test]
fn lists_of_any_size_and_shape_agree_with_a_naive_search() {
    for seed in oracle::seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let (len, count) = (oracle::length(rng, 5000), 1 + oracle::length(rng, 200));
        let text = oracle::text(rng, &letters, len);
        let patterns = list(rng, &letters, &text, count);
        let engines = [Engine::Auto, Engine::Linear, Engine::ALL[rng.usize(1..7)]];
        Rules { ignore_case: rng.bool(), ..Rules::default() }.check(seed, &engines, &patterns, &text);
    }
}

#[test]
fn lists_of_degenerate_primers_agree_with_a_naive_search() {
    for seed in oracle::seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let letters: &[u8] = if rng.bool() { b"ACGT" } else { b"AACCGGTTUacgtN" };
        let (len, count) = (oracle::length(rng, 5000), 1 + oracle::length(rng, 80));
        let text = oracle::text(rng, letters, len);
        let mut patterns = list(rng, letters, &text, count);
        let odds = rng.u8(1..16);
        patterns.iter_mut().for_each(|pattern| oracle::degenerate(rng, pattern, odds));
        let rules = Rules { ignore_case: rng.bool(), iupac: true, both_strands: rng.bool() };
        rules.check(seed, &[Engine::Auto, Engine::Linear], &patterns, &text);
    }
}

#[test]
fn seeded_primers_keep_their_order_across_windows_and_dense_matches() {
    let rng = &mut Rng::with_seed(1);
    let text = [oracle::random(rng, b"ACGT", 65_000), b"AC".repeat(4000), oracle::random(rng, b"ACGT", 500)].concat();
    let primer = |i: usize| [&b"N".repeat(1 + i % 9), &text[64_990 + 20 * i..][..12]].concat();
    let patterns: Vec<_> = (0..30).map(primer).collect();
    Rules { iupac: true, ..Rules::default() }.check(1, &[Engine::Auto], &patterns, &text);
}

#[test]
fn long_lists_on_long_text_agree_with_aho_corasick() {
    for seed in oracle::seeds(16) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let text = oracle::text(rng, &letters, 300_000);
        let count = 1 + oracle::length(rng, 20_000);
        let mut patterns = list(rng, &letters, &text, count);
        patterns.sort_unstable();
        patterns.dedup();
        rng.shuffle(&mut patterns);
        let automaton = AhoCorasick::new(&patterns).unwrap();
        let row = |found: aho_corasick::Match| (found.start(), found.pattern().as_usize(), false, found.end());
        let mut expected: Vec<_> = automaton.find_overlapping_iter(&text).map(row).collect();
        expected.sort_unstable();
        let searcher = Searcher::builder().build_many(&patterns).unwrap();
        assert!(oracle::rows(searcher.find_iter(&text)) == expected, "seed {seed}");
        assert_eq!(searcher.count(&text), expected.len() as u64, "seed {seed}");
    }
}

#[test]
fn patterns_nested_in_each_other_are_all_reported() {
    let patterns: Vec<_> = (1..=120).rev().map(|len| vec![b'a'; len]).collect();
    Rules::default().check(0, &[Engine::Auto, Engine::Linear], &patterns, &[b'a'; 1500]);
}
