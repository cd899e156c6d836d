//! Tests of the library's public types and methods.

use wfrgrep::{Error, Scanner, Searcher, Strand};

#[test]
fn empty_pattern_is_refused_with_its_index() {
    let error = Searcher::builder().build_many(["a", ""]).unwrap_err();
    assert!(matches!(error, Error::EmptyPattern { pattern: 1, .. }));
}

#[test]
fn letter_that_is_no_nucleotide_is_named() {
    let error = Searcher::builder().both_strands(true).build("HELP").unwrap_err();
    assert_eq!(error.to_string(), "'E' is not a nucleotide code");
}

#[test]
fn list_past_the_limit_is_refused() {
    let patterns = std::iter::repeat_n("a", Searcher::MAX_PATTERNS + 1);
    assert!(matches!(Searcher::builder().build_many(patterns), Err(Error::TooManyPatterns { .. })));
}

#[test]
fn empty_list_matches_nothing() {
    let searcher = Searcher::builder().build_many([""; 0]).unwrap();
    assert_eq!((searcher.count(b"text"), searcher.find_iter(b"text").count()), (0, 0));
}

#[test]
fn palindrome_has_one_match_at_a_site_unless_an_exact_end_tells_the_strands_apart() {
    let strands = |builder: &mut wfrgrep::Builder| {
        let searcher = builder.both_strands(true).build("GAATTC").unwrap();
        Vec::from_iter(searcher.find_iter(b"aGAATTC").map(|found| found.strand()))
    };
    assert_eq!(strands(&mut Searcher::builder()), [Strand::Forward]);
    assert_eq!(
        strands(Searcher::builder().mismatches(1).exact_end(2)),
        [Strand::Forward, Strand::Reverse]
    );
}

#[test]
fn rna_pattern_has_an_rna_complement() {
    let searcher = Searcher::builder().both_strands(true).build("AAUG").unwrap();
    assert_eq!(
        searcher.find_iter(b"CATT CAUU").map(|found| found.start()).collect::<Vec<_>>(),
        [5]
    );
}

#[test]
fn searcher_and_scanner_cross_threads() {
    let searcher = Searcher::new("x").unwrap();
    let mut scanner: Scanner = searcher.scanner();
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(searcher.count(b"xx"), 2));
        scope.spawn(move || assert_eq!(scanner.count_in(b"xx", 1..2), 1));
    });
}

#[test]
fn iterators_can_be_named_and_cross_threads_and_unwinding() {
    fn is_portable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(
        value: T,
    ) -> T {
        value
    }
    let searcher = is_portable(Searcher::new("aa").unwrap());
    let (all, apart): (wfrgrep::FindIter, wfrgrep::FindNonOverlapping) =
        (searcher.find_iter(b"aaa"), searcher.find_non_overlapping(b"aaa"));
    assert_eq!(
        (
            is_portable(all).count(),
            is_portable(apart).count(),
            is_portable(searcher.scanner()).count_in(b"aa", 0..2)
        ),
        (2, 1, 1)
    );
}

#[test]
fn only_the_unicode_option_folds_letters_beyond_ascii() {
    let text = "é É".as_bytes();
    assert_eq!(Searcher::builder().ignore_case(true).build("é").unwrap().count(text), 1);
    assert_eq!(Searcher::builder().ignore_unicode_case(true).build("é").unwrap().count(text), 2);
}
