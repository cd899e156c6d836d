//! Tests exact search that ignores case beyond ASCII.

use fastrand::Rng;
use wfrgrep::Searcher;

use crate::oracle::{self, Row};

/// Each string has the letters that match each other. Some of the other letters differ from them
/// only in bits that also differ between cases, so that they pass a masked search.
const LETTERS: [&str; 20] = [
    "аА", "бБ", "рР", "сС", "ѐЀ", "ѡѠ", "ёЁ", "σςΣ", "μµΜ", "éÉ", "āĀ", "ǆǅǄ", "ⓐⒶ", "ａＡ", "𐐨𐐀",
    "aA", "kK", "\u{212a}", " ", "中",
];

fn naive(patterns: &[String], text: &str) -> Vec<Row> {
    let classes = |text: &str| {
        let class = |letter| LETTERS.iter().position(|cases| cases.contains(letter));
        Vec::from_iter(text.chars().map(class))
    };
    let (text_classes, mut rows) = (classes(text), Vec::new());
    for (index, pattern) in patterns.iter().enumerate() {
        let wanted = classes(pattern);
        let windows = text.char_indices().zip(text_classes.windows(wanted.len()));
        let starts = windows.filter(|(_, window)| *window == wanted).map(|((start, _), _)| start);
        rows.extend(starts.map(|start| (start, index, false, start + pattern.len())));
    }
    rows.sort_unstable();
    rows
}

#[test]
fn any_number_of_patterns_agrees_with_a_naive_search() {
    for seed in oracle::seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let class_count = rng.usize(1..=LETTERS.len());
        let classes = rng.choose_multiple(0..LETTERS.len() as u8, class_count);
        let (len, count) = (oracle::length(rng, 30_000), oracle::length(rng, 400));
        let text = oracle::text(rng, &classes, len / (1 + count / 20) + 1);
        let spell = |rng: &mut Rng, classes: &[u8]| {
            let cases = |&class: &u8| Vec::from_iter(LETTERS[usize::from(class)].chars());
            String::from_iter(classes.iter().map(|class| rng.choice(cases(class)).unwrap()))
        };
        let pattern = |_| {
            let len = oracle::length(rng, 100);
            let pattern = oracle::pattern(rng, &classes, &text, len);
            spell(rng, &pattern)
        };
        let patterns = Vec::from_iter((0..if seed % 2 == 0 { 1 } else { count }).map(pattern));
        let text = spell(rng, &text);
        let all = naive(&patterns, &text);
        for cap in oracle::available_instruction_sets() {
            let mut builder = Searcher::builder();
            builder.ignore_unicode_case(true).max_instruction_set(cap);
            let searcher = builder.build_many(&patterns).unwrap();
            oracle::check_every_call(&searcher, text.as_bytes(), &all, &format!("{seed} {cap:?}"));
        }
    }
}

#[test]
fn long_cyrillic_pattern_runs_wfr() {
    let rng = &mut Rng::with_seed(0);
    let text = String::from_iter((0..200_000).map(|_| rng.char('А'..='я')));
    let searcher = Searcher::builder().ignore_unicode_case(true).build(&text[..400]).unwrap();
    let mut scanner = searcher.scanner();
    assert_eq!(scanner.count_in(text.to_uppercase().as_bytes(), 0..text.len()), 1);
    assert_eq!(scanner.stats().engines, ["wide"]);
}
