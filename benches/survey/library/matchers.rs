//! The contenders of the library's rows: wfrgrep, `memchr`, `aho-corasick` and `daachorse`.

use std::ops::Range;

use aho_corasick::{AhoCorasick, AhoCorasickKind, MatchKind, packed};
use daachorse::{DoubleArrayAhoCorasick, DoubleArrayAhoCorasickBuilder};
use memchr::memmem;
use wfrgrep::Searcher;

use super::work::{Call, Case, Matcher, Runner, Work};

/// A DFA for more bytes of patterns than this takes longer to build than a row should last, and no
/// longer fits the cache.
const MAX_DFA_PATTERN_BYTES: usize = 64 << 10;

pub fn ours<'a>(work: &'a Work, name: &'static str, case: Case) -> Runner<'a> {
    let mut builder = crate::support::builder();
    match case {
        Case::Exact => &mut builder,
        Case::Ascii => builder.ignore_case(true),
        Case::Unicode => builder.ignore_unicode_case(true),
    };
    work.runner(name, move |patterns| match patterns {
        [pattern] => builder.build(pattern).unwrap(),
        _ => builder.build_many(patterns).unwrap(),
    })
}

/// Returns each configuration of each crate that could be the fastest at the work.
pub fn peers<'a>(work: &'a Work) -> Vec<Runner<'a>> {
    match (work.case, work.patterns) {
        (Case::Unicode, _) => vec![ours(work, "case-sensitive search", Case::Exact)],
        (Case::Exact, [pattern]) => for_one_pattern(work, pattern),
        (Case::Ascii, _) => automata(work),
        (Case::Exact, _) => {
            let mut peers = automata(work);
            peers.push(daachorse(work));
            if !work.call.finds_overlaps() && teddy(work.patterns).is_some() {
                peers.push(work.runner("Teddy", |patterns| teddy(patterns).unwrap()));
            }
            peers
        }
    }
}

fn for_one_pattern<'a>(work: &'a Work, pattern: &[u8]) -> Vec<Runner<'a>> {
    let mut peers = vec![work.runner("memmem", |patterns| memmem::Finder::new(&patterns[0]))];
    if pattern.len() == 1 {
        peers.push(work.runner("memchr", |patterns| OneByte(patterns[0][0])));
    }
    if work.includes_building && matches!(work.call, Call::IsMatch | Call::Find) {
        peers.push(work.runner("memmem::find", |patterns| OneShot(&patterns[0])));
    }
    peers
}

fn automata<'a>(work: &'a Work) -> Vec<Runner<'a>> {
    let mut kinds = vec![("aho-corasick NFA", AhoCorasickKind::ContiguousNFA, true)];
    if work.includes_building {
        kinds.push(("aho-corasick linked NFA", AhoCorasickKind::NoncontiguousNFA, false));
    }
    if work.patterns.iter().map(Vec::len).sum::<usize>() <= MAX_DFA_PATTERN_BYTES {
        kinds.push(("aho-corasick DFA", AhoCorasickKind::DFA, true));
        kinds.push(("aho-corasick bare DFA", AhoCorasickKind::DFA, false));
    }
    let runner = |(name, kind, has_prefilter)| automaton(work, name, kind, has_prefilter);
    kinds.into_iter().map(runner).collect()
}

fn automaton<'a>(
    work: &'a Work,
    name: &'static str,
    kind: AhoCorasickKind,
    has_prefilter: bool,
) -> Runner<'a> {
    let mut builder = AhoCorasick::builder();
    builder.kind(Some(kind)).prefilter(has_prefilter);
    builder.ascii_case_insensitive(work.case == Case::Ascii);
    if !work.call.finds_overlaps() {
        builder.match_kind(MatchKind::LeftmostLongest);
    }
    work.runner(name, move |patterns| builder.build(patterns).unwrap())
}

fn daachorse<'a>(work: &'a Work) -> Runner<'a> {
    let kind = match work.call {
        Call::Find | Call::FindNonOverlapping => daachorse::MatchKind::LeftmostLongest,
        _ => daachorse::MatchKind::Standard,
    };
    work.runner("daachorse", move |patterns| -> DoubleArrayAhoCorasick<u32> {
        DoubleArrayAhoCorasickBuilder::new().match_kind(kind).build(patterns).unwrap()
    })
}

/// Returns `None` if the list is too long for Teddy.
fn teddy(patterns: &[Vec<u8>]) -> Option<packed::Searcher> {
    let mut config = packed::Config::new();
    config.match_kind(packed::MatchKind::LeftmostLongest).heuristic_pattern_limits(false);
    config.builder().extend(patterns).build()
}

/// Returns the answer that `ignore_unicode_case` should give, from a case-sensitive search of
/// copies in lower case.
pub fn answer_in_lower_case(work: &Work) -> u64 {
    // The texts of a row that stops at the first match can overlap, and add up to gigabytes. Such
    // texts share their end, so one copy of the longest serves them all.
    let groups = work.texts.chunk_by(|a, b| a.as_ptr_range().end == b.as_ptr_range().end);
    let groups = Vec::from_iter(
        groups
            .map(|texts| (texts, lower_case(texts.iter().max_by_key(|text| text.len()).unwrap()))),
    );
    let texts = groups
        .iter()
        .flat_map(|(texts, copy)| texts.iter().map(|text| &copy[copy.len() - text.len()..]));
    let patterns = Vec::from_iter(work.patterns.iter().map(|pattern| lower_case(pattern)));
    let work =
        Work { texts: texts.collect(), patterns: &patterns, includes_building: false, ..*work };
    automaton(&work, "", AhoCorasickKind::ContiguousNFA, false).run()
}

/// A letter stays as it is if its lower case has another length.
fn lower_case(text: &[u8]) -> Vec<u8> {
    let lower = |letter: char| {
        let mut lower = letter.to_lowercase();
        match (lower.next(), lower.next()) {
            (Some(lower), None) if lower.len_utf8() == letter.len_utf8() => lower,
            _ => letter,
        }
    };
    String::from_iter(str::from_utf8(text).unwrap().chars().map(lower)).into()
}

impl Matcher for Searcher {
    fn first(&self, text: &[u8]) -> Option<usize> {
        self.find(text).map(|found| found.start())
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_non_overlapping(text).map(|found| found.range())
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_iter(text).map(|found| found.range())
    }

    fn has_match(&self, text: &[u8]) -> bool {
        self.is_match(text)
    }

    fn match_count(&self, text: &[u8]) -> u64 {
        self.count(text)
    }
}

/// Lists the matches of a pattern of `len` bytes, going on `step` bytes after the start of each.
/// `find` returns the first match in a text.
fn repeatedly(
    text: &[u8],
    len: usize,
    step: usize,
    find: impl Fn(&[u8]) -> Option<usize>,
) -> impl Iterator<Item = Range<usize>> {
    let mut from = 0;
    std::iter::from_fn(move || {
        let start = from + find(&text[from..])?;
        from = start + step;
        Some(start..start + len)
    })
}

impl Matcher for memmem::Finder<'_> {
    fn first(&self, text: &[u8]) -> Option<usize> {
        self.find(text)
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_iter(text).map(|start| start..start + self.needle().len())
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        repeatedly(text, self.needle().len(), 1, |rest| self.find(rest))
    }
}

/// Searches with `memmem::find`, which builds nothing for a short text.
struct OneShot<'a>(&'a [u8]);

impl Matcher for OneShot<'_> {
    fn first(&self, text: &[u8]) -> Option<usize> {
        memmem::find(text, self.0)
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        repeatedly(text, self.0.len(), self.0.len(), |rest| self.first(rest))
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        repeatedly(text, self.0.len(), 1, |rest| self.first(rest))
    }
}

struct OneByte(u8);

impl Matcher for OneByte {
    fn first(&self, text: &[u8]) -> Option<usize> {
        memchr::memchr(self.0, text)
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.overlapping(text)
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        memchr::memchr_iter(self.0, text).map(|start| start..start + 1)
    }

    fn match_count(&self, text: &[u8]) -> u64 {
        memchr::memchr_iter(self.0, text).count() as u64
    }
}

impl Matcher for AhoCorasick {
    fn first(&self, text: &[u8]) -> Option<usize> {
        self.find(text).map(|found| found.start())
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_iter(text).map(|found| found.range())
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_overlapping_iter(text).map(|found| found.range())
    }

    fn has_match(&self, text: &[u8]) -> bool {
        self.is_match(text)
    }
}

impl Matcher for packed::Searcher {
    fn first(&self, text: &[u8]) -> Option<usize> {
        self.find(text).map(|found| found.start())
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_iter(text).map(|found| found.range())
    }

    fn overlapping(&self, _: &[u8]) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(|| unreachable!("Teddy cannot list overlapping matches"))
    }
}

impl Matcher for DoubleArrayAhoCorasick<u32> {
    fn first(&self, text: &[u8]) -> Option<usize> {
        self.leftmost_find_iter(text).next().map(|found| found.start())
    }

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.leftmost_find_iter(text).map(|found| found.start()..found.end())
    }

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_overlapping_iter(text).map(|found| found.start()..found.end())
    }

    fn has_match(&self, text: &[u8]) -> bool {
        self.find_iter(text).next().is_some()
    }
}
