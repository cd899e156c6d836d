//! Tests the search of small texts, which needs no plan, and its hand-over to a planned search.

use fastrand::Rng;
use wfrgrep::{Engine, Searcher};

use crate::oracle::{self, Rules, rows};

#[test]
fn every_call_agrees_with_a_naive_search_at_every_small_length() {
    for seed in oracle::seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let text =
            oracle::text(rng, &letters, seed as usize % if seed % 4 == 0 { 600 } else { 200 });
        let count = if rng.bool() { 1 } else { oracle::length(rng, 300) };
        let longest = oracle::length(rng, 80);
        let pattern = |_| {
            let len = oracle::length(rng, longest);
            oracle::pattern(rng, &letters, &text, len)
        };
        let patterns = Vec::from_iter((0..count).map(pattern));
        let rules = Rules { ignore_case: rng.bool(), ..Rules::default() };
        let (all, skipped) = (rules.naive(&patterns, &text), rng.usize(..=text.len() + 70));
        for cap in oracle::available_instruction_sets() {
            let (searcher, case) = (rules.searcher(&patterns, Engine::Auto, cap), (seed, cap));
            // A searcher builds its tables only after some texts, so it is checked before and
            // after.
            oracle::check_every_call(&searcher, &text, &all, &format!("{case:?}"));
            (0..count.max(12)).for_each(|_| assert!(!searcher.is_match(b"")));
            oracle::check_every_call(&searcher, &text, &all, &format!("{case:?}"));
            let mut matches = searcher.find_iter(&text);
            let taken = matches.by_ref().take(seed as usize % 3).count();
            matches.skip_to(skipped);
            let rest = all[taken..].iter().filter(|row| row.0 >= skipped).copied();
            assert_eq!(rows(matches), Vec::from_iter(rest), "{case:?}");
        }
    }
}

#[test]
fn first_match_is_found_wherever_the_small_search_ends() {
    let long = "b".repeat(30) + "c";
    for other_count in [0, 1, 100] {
        let others = std::iter::repeat_n("bb", other_count);
        let searcher =
            Searcher::builder().build_many([&long[..]].into_iter().chain(others)).unwrap();
        for at in (0..70).flat_map(|shift| [470, 990, 4060, 8130, 16_340].map(|at| at + shift)) {
            let text = ["a".repeat(at), long.clone(), "a".repeat(30_000)].concat();
            let first = searcher.find(text.as_bytes()).unwrap();
            assert_eq!((first.range(), first.pattern()), (at..at + 31, 0));
        }
    }
}

/// A new searcher goes through each of its ways to search before it plans.
#[test]
fn first_match_is_found_by_a_new_searcher_at_any_distance() {
    for seed in oracle::seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let count = [1, 2, 9, 70, 700][seed as usize % 5];
        // Only a last letter that the text lacks keeps these from matching it by chance.
        let pattern = |_| {
            let len = oracle::length(rng, 20) - 1;
            [oracle::random(rng, b"ab", len), b"c".into()].concat()
        };
        let patterns = Vec::from_iter((0..count).map(pattern));
        let len = oracle::length(rng, 500_000);
        let before = oracle::random(rng, b"ab", len);
        let text = [&before[..], &patterns[rng.usize(..count)], b"abc"].concat();
        let from = len.saturating_sub(20);
        let (start, pattern, _, end) = Rules::default().naive(&patterns, &text[from..])[0];
        let searcher = Searcher::builder().build_many(&patterns).unwrap();
        for _ in 0..3 {
            assert!(!searcher.is_match(&before), "seed {seed}");
            let expected = (from + start, pattern, false, from + end);
            assert_eq!(rows(searcher.find(&text).into_iter()), [expected], "seed {seed}");
        }
        let new = Searcher::builder().build_many(&patterns).unwrap();
        assert_eq!(new.find(&text), searcher.find(&text), "seed {seed}");
    }
}

#[test]
fn small_text_may_have_more_matches_than_are_listed_at_once() {
    let patterns = Vec::from_iter((0..100).map(|nth| vec![b'a'; 1 + nth % 10]));
    let (searcher, text) = (Searcher::builder().build_many(&patterns).unwrap(), [b'a'; 300]);
    oracle::check_every_call(&searcher, &text, &Rules::default().naive(&patterns, &text), "");
}

#[test]
fn searcher_gives_the_same_matches_before_and_after_it_plans() {
    let rng = &mut Rng::with_seed(0);
    let text = oracle::random(rng, b"ACGTacgt", 100_000);
    let (rules, patterns) = (Rules { ignore_case: true, ..Rules::default() }, [b"GaTTaC".to_vec()]);
    let searcher = Searcher::builder().ignore_case(true).build(&patterns[0]).unwrap();
    let all = rules.naive(&patterns, &text);
    for round in 0..3 {
        oracle::check_every_call(&searcher, &text, &all, &format!("round {round}"));
    }
}
