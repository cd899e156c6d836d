//! Tests of inputs that would make a naive filter quadratic. They count verifications and do not
//! measure time.

use wfrgrep::{Searcher, Stats};

fn count(patterns: &[Vec<u8>], text: &[u8]) -> (u64, Stats) {
    let mut scanner = Searcher::builder().build_many(patterns).unwrap().scanner();
    (scanner.count_in(text, 0..text.len()), scanner.stats())
}

fn run_of_a(len: usize) -> Vec<u8> {
    vec![b'a'; len]
}

#[test]
fn long_run_in_a_longer_run_goes_to_the_linear_engine() {
    let text = run_of_a(2_000_000);
    for patterns in [vec![run_of_a(2000)], vec![run_of_a(2000), run_of_a(2001), run_of_a(2002)]] {
        let (found, stats) = count(&patterns, &text);
        assert_eq!(
            found,
            patterns.iter().map(|pattern| (text.len() - pattern.len() + 1) as u64).sum()
        );
        assert!(stats.engines.contains(&"linear"), "{stats:?}");
        assert!(stats.verifications * 2000 < 100 * text.len() as u64, "{stats:?}");
    }
}

#[test]
fn near_miss_in_a_run_is_rarely_verified() {
    let text = run_of_a(2_000_000);
    for at in [0, 1000, 2000] {
        let mut pattern = run_of_a(2001);
        pattern[at] = b'b';
        let (found, stats) = count(&[pattern], &text);
        assert_eq!(found, 0);
        assert!(stats.verifications < 2000, "b at {at}: {stats:?}");
    }
}

#[test]
fn list_of_near_misses_in_a_run_is_verified_in_one_period_only() {
    let patterns: Vec<_> = (400..700).map(|len| [run_of_a(len), b"b".to_vec()].concat()).collect();
    let (found, stats) = count(&patterns, &[run_of_a(3_000_000), b"b".to_vec()].concat());
    assert_eq!(found, 300);
    assert!(stats.verifications < 10_000, "{stats:?}");
}

#[test]
fn list_of_near_misses_in_broken_runs_goes_to_the_automaton() {
    let patterns: Vec<_> = (400..700).map(|len| [run_of_a(len), b"b".to_vec()].concat()).collect();
    let text = [run_of_a(1300), b"c".to_vec()].concat().repeat(2500);
    let (found, stats) = count(&patterns, &[text, run_of_a(700), b"b".to_vec()].concat());
    assert_eq!(found, 300);
    assert!(stats.engines.contains(&"linear") && stats.verifications < 1_000_000, "{stats:?}");
}

#[test]
fn urls_with_a_common_prefix_are_told_apart_without_verifying_each() {
    let url =
        |n: usize| format!("https://example.org/a/long/path/that/all/share/{n}.html").into_bytes();
    let patterns: Vec<_> = (0..20_000).map(|n| url(2 * n)).collect();
    let (found, stats) = count(&patterns, &(0..20_000).map(url).collect::<Vec<_>>().join(&b'\n'));
    assert_eq!(found, 10_000);
    assert!(stats.verifications < 4 * 20_000, "{stats:?}");
}

#[test]
fn degenerate_primers_that_share_a_stretch_are_not_all_verified_at_it() {
    let barcode =
        |n: usize| (0..6).map(|i| ["A", "C", "G", "T"][n >> (2 * i) & 3]).collect::<String>();
    let adapter = "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG";
    // With a gap between the adapter and the barcode, no seed can cover parts of both.
    for gap in [0, 8] {
        let primers =
            (0..1000).map(|n| format!("{adapter}{}{}CCTNGGW", "N".repeat(gap), barcode(n)));
        let reads: String = (0..2000)
            .map(|n| format!("{adapter}{}{}CCTAGGT", "A".repeat(gap), barcode(n)))
            .collect();
        let mut scanner = Searcher::builder().iupac(true).build_many(primers).unwrap().scanner();
        assert_eq!(scanner.count_in(reads.as_bytes(), 0..reads.len()), 1000);
        assert!(
            scanner.stats().verifications < 1000 * 2000 / 4,
            "gap {gap}: {:?}",
            scanner.stats()
        );
    }
}

#[test]
fn text_that_is_full_of_seeds_goes_to_the_vector_kernel() {
    let primers = (0..30).map(|n| format!("{}{}C", "A".repeat(90), "N".repeat(1000 + n)));
    let text = format!("{}C", "A".repeat(100_000));
    let mut scanner = Searcher::builder().iupac(true).build_many(primers).unwrap().scanner();
    assert_eq!(scanner.count_in(text.as_bytes(), 0..text.len()), 30);
    assert!(scanner.stats().verifications < text.len() as u64, "{:?}", scanner.stats());
}
