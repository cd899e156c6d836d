//! Tests exact search for one pattern.

use fastrand::Rng;
use wfrgrep::Engine;

use crate::oracle::{self, Rules};

#[test]
fn every_engine_and_instruction_set_agrees_with_a_naive_search() {
    for seed in oracle::seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let (text_len, pattern_len) = (oracle::length(rng, 40_000) - 1, oracle::length(rng, 300));
        let text = oracle::text(rng, &letters, text_len);
        let pattern = oracle::pattern(rng, &letters, &text, pattern_len);
        Rules { ignore_case: rng.bool(), ..Rules::default() }.check(
            seed,
            Engine::ALL,
            &[pattern],
            &text,
        );
    }
}

#[test]
fn engines_hand_over_on_long_mixed_text_without_losing_a_match() {
    for seed in oracle::seeds(24) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let text = oracle::text(rng, &letters, 400_000);
        let len = oracle::length(rng, 200);
        let pattern = oracle::pattern(rng, &letters, &text, len);
        let rules = Rules { ignore_case: rng.bool(), ..Rules::default() };
        rules.check(
            seed,
            &[Engine::Auto, Engine::Wide, Engine::Register, Engine::Simd],
            &[pattern],
            &text,
        );
    }
}

#[test]
fn matches_in_every_stream_of_a_full_sweep_come_in_order() {
    for (seed, len) in (0..).zip([3, 7, 12, 16, 40, 110, 170, 1500]) {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, pattern) =
            (oracle::random(rng, b"ACGT", 900_000), oracle::random(rng, b"ACGT", len));
        for _ in 0..300 {
            text[rng.usize(..900_000 - len)..][..len].copy_from_slice(&pattern);
        }
        Rules::default().check(
            seed,
            &[Engine::Wide, Engine::Register, Engine::Simd],
            &[pattern],
            &text,
        );
    }
}

#[test]
fn register_finds_a_match_at_every_alignment_with_every_gram_length() {
    for (seed, len) in (0..).zip((7..=17).chain([70])) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let pattern = oracle::random(rng, &letters, len);
        // An odd distance between the copies puts one at every offset in a cache line.
        let copy = |_| [oracle::random(rng, &letters, 97 - len), pattern.clone()].concat();
        let text: Vec<_> = (0..130).flat_map(copy).collect();
        for ignore_case in [false, true] {
            let (rules, patterns) = (Rules { ignore_case, ..Rules::default() }, [pattern.clone()]);
            rules.check(seed, &[Engine::Register], &patterns, &text);
            for cap in oracle::available_instruction_sets() {
                let mut scanner = rules.searcher(&patterns, Engine::Register, cap).scanner();
                scanner.count_in(&text, 0..text.len());
                assert!(scanner.stats().engines.contains(&"register"), "{len} bytes, {cap:?}");
            }
        }
    }
}

#[test]
fn auto_runs_wfr_on_bases_from_sixteen_on() {
    let text = oracle::random(&mut Rng::with_seed(0), b"ACGT", 200_000);
    for len in [16, 32, 64, 256] {
        for cap in oracle::available_instruction_sets() {
            let mut scanner = Rules::default()
                .searcher(&[text[5000..][..len].to_vec()], Engine::Auto, cap)
                .scanner();
            scanner.count_in(&text, 0..text.len());
            assert!(
                matches!(scanner.stats().engines[..], ["register" | "wide"]),
                "{len} bytes, {cap:?}"
            );
        }
    }
}

#[test]
fn pattern_longer_than_the_skipping_window_is_compared_to_its_end() {
    let rng = &mut Rng::with_seed(0);
    let pattern = oracle::random(rng, b"ACGT", 40_000);
    let text = [&pattern[..39_999], b"!", &pattern, b"..", &pattern].concat();
    Rules::default().check(0, Engine::ALL, &[pattern], &text);
}

#[test]
fn ambiguity_codes_and_strands_agree_with_a_naive_search() {
    for seed in oracle::seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let rules =
            Rules { ignore_case: rng.bool(), iupac: rng.u8(..4) > 0, both_strands: rng.bool() };
        let letters: &[u8] = if rules.iupac { b"AACCGGTTUacgtuNR" } else { b"ACGTACGTacgtN" };
        let letters = &letters[..rng.usize(2..=letters.len())];
        let (text_len, pattern_len) = (oracle::length(rng, 6000), oracle::length(rng, 150));
        let mut text = oracle::text(rng, letters, text_len);
        let mut pattern = oracle::pattern(rng, letters, &text, pattern_len);
        if rules.iupac {
            let odds = rng.u8(1..12);
            oracle::degenerate(rng, &mut pattern, odds);
        }
        // Each of these bytes has the same low nibble as A, C, G or T.
        text[rng.usize(..text_len)] = b"QSWD\xc1"[rng.usize(..5)];
        rules.check(seed, Engine::ALL, &[pattern], &text);
    }
}
