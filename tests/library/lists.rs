//! Tests exact search for many patterns.

use aho_corasick::AhoCorasick;
use fastrand::Rng;
use wfrgrep::{Engine, Searcher};

use crate::oracle::{self, Rules};

fn list(rng: &mut Rng, letters: &[u8], text: &[u8], count: usize) -> Vec<Vec<u8>> {
    let (shortest, spread) = (oracle::length(rng, 40), oracle::length(rng, 60));
    let pattern = |_| {
        let len = if rng.u8(..40) == 0 {
            oracle::length(rng, 200)
        } else {
            shortest + rng.usize(..spread)
        };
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
        let engines = [Engine::Auto, Engine::Linear, Engine::ALL[rng.usize(1..Engine::ALL.len())]];
        Rules { ignore_case: rng.bool(), ..Rules::default() }
            .check(seed, &engines, &patterns, &text);
    }
}

#[test]
fn two_patterns_that_share_a_pass_agree_with_a_naive_search() {
    for seed in oracle::seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let len = oracle::length(rng, 40_000);
        let text = oracle::text(rng, &letters, len);
        let lens = [rng.usize(15..40), rng.usize(15..40)];
        let mut patterns = lens.map(|len| oracle::pattern(rng, &letters, &text, len));
        if rng.u8(..4) == 0 {
            patterns[1] = patterns[0][..15].to_vec();
        }
        Rules { ignore_case: rng.bool(), ..Rules::default() }.check(
            seed,
            &[Engine::Auto],
            &patterns,
            &text,
        );
    }
}

#[test]
fn short_lists_keep_their_matches_while_their_anchors_are_refitted() {
    for seed in oracle::seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let mut text = Vec::new();
        for _ in 0..3 {
            let letters = oracle::any_letters(rng);
            text.extend(oracle::text(rng, &letters, 70_000));
        }
        let count = rng.usize(2..=64);
        let patterns = list(rng, b"ab", &text, count);
        let rules = Rules { ignore_case: rng.bool(), ..Rules::default() };
        rules.check(seed, &[Engine::Auto], &patterns, &text);
    }
}

#[test]
fn long_patterns_in_a_log_of_similar_lines_pass_from_skipping_to_teddy() {
    let rng = &mut Rng::with_seed(0);
    let line = |_| format!("GET /index.html?session={} HTTP/1.1 200 curl/8.5\n", rng.u16(..));
    let text = String::from_iter((0..6000).map(line)).into_bytes();
    for count in [4, 16] {
        let patterns = Vec::from_iter((0..count).map(|_| oracle::pattern(rng, b"x", &text, 180)));
        Rules::default().check(0, &[Engine::Auto], &patterns, &text);
        let searcher = Searcher::builder().build_many(&patterns).unwrap();
        let mut scanner = searcher.scanner();
        scanner.count_in(&text, 0..text.len());
        let has_shuffle = !matches!(searcher.instruction_set().name(), "scalar" | "sse2");
        assert!(scanner.stats().engines.contains(&"simd") || !has_shuffle, "{count} patterns");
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
    let text = [
        oracle::random(rng, b"ACGT", 65_000),
        b"AC".repeat(4000),
        oracle::random(rng, b"ACGT", 500),
    ]
    .concat();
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
        let row = |found: aho_corasick::Match| {
            (found.start(), found.pattern().as_usize(), false, found.end())
        };
        let mut expected: Vec<_> = automaton.find_overlapping_iter(&text).map(row).collect();
        expected.sort_unstable();
        let searcher = Searcher::builder().build_many(&patterns).unwrap();
        assert!(oracle::rows(searcher.find_iter(&text)) == expected, "seed {seed}");
        assert_eq!(searcher.count(&text), expected.len() as u64, "seed {seed}");
    }
}

#[test]
fn word_lists_of_every_shortest_length_agree_with_a_naive_search() {
    for seed in oracle::seeds(28) {
        let rng = &mut Rng::with_seed(seed);
        let letters = b"eeetttaaoinshrdlucmfwyp   EST@`";
        let (text, shortest) = (oracle::random(rng, letters, 6000), 2 + seed as usize % 14);
        let patterns: Vec<_> =
            (0..300).map(|n| oracle::pattern(rng, letters, &text, shortest + n % 3)).collect();
        Rules { ignore_case: seed / 14 % 2 == 1, ..Rules::default() }.check(
            seed,
            &[Engine::Auto],
            &patterns,
            &text,
        );
    }
}

#[test]
fn word_lists_of_mixed_lengths_agree_with_a_naive_search() {
    for seed in oracle::seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let letters = b"eeetttaaoinshrdlucmfwyp   EST@`";
        let (text, shortest) = (oracle::random(rng, letters, 5000), 3 + seed as usize % 2);
        // There are enough short words that the text is sampled at every byte, and the longer words
        // share that pass.
        let len = |n: usize| shortest + if n.is_multiple_of(50) { n / 10 } else { n % 4 };
        let patterns: Vec<_> =
            (0..2500).map(|n| oracle::pattern(rng, letters, &text, len(n))).collect();
        Rules { ignore_case: seed / 2 % 2 == 1, ..Rules::default() }.check(
            seed,
            &[Engine::Auto],
            &patterns,
            &text,
        );
    }
}

#[test]
fn searching_a_few_starts_at_a_time_finds_the_same() {
    for seed in oracle::seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let (text, count) = (oracle::text(rng, &letters, 20_000), oracle::length(rng, 30));
        let (patterns, rules) = (
            list(rng, &letters, &text, count),
            Rules { ignore_case: rng.bool(), ..Rules::default() },
        );
        let mut scanner = Searcher::builder()
            .ignore_case(rules.ignore_case)
            .build_many(&patterns)
            .unwrap()
            .scanner();
        let (mut at, mut found) = (0, Vec::new());
        while at < text.len() {
            let end = at + oracle::length(rng, 100);
            found.extend(oracle::rows(scanner.find_in(&text, at..end)));
            at = end;
        }
        assert!(found == rules.naive(&patterns, &text), "seed {seed}");
    }
}

#[test]
fn patterns_nested_in_each_other_are_all_reported() {
    let patterns: Vec<_> = (1..=120).rev().map(|len| vec![b'a'; len]).collect();
    Rules::default().check(0, &[Engine::Auto, Engine::Linear], &patterns, &[b'a'; 1500]);
}

#[test]
fn codes_match_their_own_letters_and_palindromes_match_once() {
    for seed in oracle::seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let (primers, text) = oracle::primers_and_coded_sites(rng, 1 << (seed % 8), 0);
        let rules = Rules { ignore_case: rng.bool(), iupac: true, both_strands: rng.bool() };
        rules.check(seed, &[Engine::Auto, Engine::Simd, Engine::Linear], &primers, &text);
    }
}
