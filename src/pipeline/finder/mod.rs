//! Finds the matches in a window that meet the criteria. Each thread has a finder of its own.

mod crossing;
mod decoded;
mod diagnosed;
mod parsed;
mod rules;
mod stored;
mod visit;
mod wide;

use std::ops::Range;

pub use self::rules::Rules;
use self::stored::StoredSearch;
pub use self::visit::Next;
use self::visit::{NonOverlapping, visit_all};
use super::criteria::{Criteria, FallbackUse};
use super::forms::Forms;
use super::text::Text;
use super::window::Window;
use crate::input::Encoding;
use crate::input::decode::{CopyCursor, DecodedCopy, Decoding};
use crate::input::sequence::Molecule;
use crate::pattern::condition::Terms;
use crate::searcher::{Alignment, Pooled, Verdict};
use crate::{Match, Scanner, Searcher, Stats};

/// After so long a stretch of a needed term's matches, the rest of a window is assumed to have them
/// too. That is cheaper than listing them.
const DENSE_STRETCH_LEN: usize = 16 << 10;

/// For each strand, the offset at which the last match ended. If matches must not overlap, none may
/// start before that.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastEnds([u64; 2]);

pub struct Finder<'c> {
    pub criteria: &'c Criteria,
    /// The one of the criteria's searchers that the current text needs.
    searcher: &'c Searcher,
    scanner: Pooled,
    /// The scanner of the criteria's other searcher, once that has been used.
    other_scanner: Option<Pooled>,
    /// Searches the stored bytes while `scanner` is busy with their decoded text.
    stored_search: StoredSearch<'c>,
    rules: Rules<'c>,
    decoding: Decoding,
    copy: DecodedCopy,
    /// The residues of the match that was aligned last.
    aligned: Vec<u8>,
    /// None if matches may overlap.
    last_ends: Option<LastEnds>,
}

fn scanner_for(searcher: &Searcher, criteria: &Criteria) -> Pooled {
    let mut scanner = searcher.pooled_scanner();
    scanner.expect_few(criteria.wants_few());
    scanner
}

impl<'c> Finder<'c> {
    pub fn new(criteria: &'c Criteria) -> Self {
        Self::with_overlap_rule(criteria, criteria.no_overlap)
    }

    /// Makes a finder that drops overlapping matches or keeps them, whatever the criteria say.
    pub fn with_overlap_rule(criteria: &'c Criteria, no_overlap: bool) -> Self {
        Self {
            criteria,
            searcher: &criteria.searcher,
            scanner: scanner_for(&criteria.searcher, criteria),
            other_scanner: None,
            stored_search: StoredSearch::default(),
            rules: Rules::new(criteria),
            decoding: Decoding::Bytes,
            copy: DecodedCopy::new(criteria.match_reach(), criteria.level),
            aligned: Vec::new(),
            last_ends: no_overlap.then(LastEnds::default),
        }
    }

    /// Says which text the next windows come from.
    #[inline]
    pub fn begin_text(&mut self, text: &Text) {
        self.decoding.clone_from(&text.decoding);
        self.rules.mark = text.source.content.wide_mark();
        self.rules.stored_encoding = text.decoding.stored_encoding();
        self.rules.is_converted = text.is_transcoded || self.rules.stored_encoding.is_some();
        self.choose_searcher(text.decoding.molecule());
    }

    /// Switches to the searcher for the current text. If that searcher could not be built, the old
    /// one stays, and [`Criteria::admit`] keeps the text from being searched.
    #[inline]
    pub fn choose_searcher(&mut self, molecule: Option<Molecule>) {
        let Some(fallback) = &self.criteria.fallback else { return };
        let needs_given_patterns =
            fallback.used_for == FallbackUse::ConvertedTexts && self.rules.is_converted;
        let needs_fallback =
            needs_given_patterns || Some(fallback.used_for) == molecule.map(FallbackUse::Molecule);
        let other = needs_fallback.then(|| fallback.get().ok()).flatten();
        let searcher = other.unwrap_or(&self.criteria.searcher);
        if !std::ptr::eq(self.searcher, searcher) {
            self.searcher = searcher;
            let scanner =
                self.other_scanner.take().unwrap_or_else(|| scanner_for(searcher, self.criteria));
            self.other_scanner = Some(std::mem::replace(&mut self.scanner, scanner));
            self.rules.forms =
                if needs_given_patterns { Forms::PLAIN } else { &self.criteria.forms };
        }
    }

    pub fn decoding(&self) -> &Decoding {
        &self.decoding
    }

    /// Maps the current searcher's patterns to the patterns that were given.
    #[inline]
    pub fn forms(&self) -> &'c Forms {
        self.rules.forms
    }

    /// Returns the function that gives a match in the current text its term of the condition.
    #[inline]
    pub fn term_of(&self) -> impl Fn(Match) -> Terms + Copy + use<'c> {
        let (terms, forms) = (&self.criteria.terms, self.forms());
        move |found| terms.of(forms.given(found.pattern()))
    }

    /// Returns the stretches of `starts` outside which a term that the condition needs is absent.
    /// Matches that are at most `max_gap` bytes apart share a stretch. The window must not be
    /// decoded.
    pub fn needed_stretches(
        &mut self,
        window: Window,
        starts: Range<usize>,
        max_gap: usize,
    ) -> Vec<Range<usize>> {
        let Some(searcher) = &self.criteria.needed_searcher else { return vec![starts] };
        let bytes = self.stored_search.begin(searcher, self.criteria, window);
        let mut stretches = Vec::<Range<usize>>::new();
        for found in self.stored_search.scanner().find_in(bytes, starts.clone()) {
            let start = found.start();
            match stretches.last_mut().filter(|last| start <= last.end + max_gap) {
                Some(last) if last.len() > DENSE_STRETCH_LEN => {
                    last.end = starts.end;
                    break;
                }
                Some(last) => last.end = start + 1,
                None => stretches.push(start..start + 1),
            }
        }
        stretches
    }

    /// Whether the current text is not read as UTF-16 or UTF-32.
    #[inline]
    pub fn is_unmarked(&self) -> bool {
        !self.rules.is_converted
    }

    /// The encoding in which the current text holds a match.
    #[inline]
    pub fn encoding(&self, found: Match) -> Encoding {
        let stored = self.rules.stored_encoding.filter(|_| !found.is_undecoded());
        stored.unwrap_or_else(|| self.rules.forms.of(found.pattern()))
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.scanner.stats();
        let others = self.other_scanner.iter().map(|scanner| scanner.stats());
        for other in others.chain(self.stored_search.stats()) {
            stats.add(&other);
        }
        stats
    }

    /// Whether a match can cause a later one to be dropped, so that none may be skipped unseen.
    pub fn tracks_overlaps(&self) -> bool {
        self.last_ends.is_some()
    }

    /// Forgets the matches so far, so that no later match is dropped for overlapping them.
    pub fn forget_matches(&mut self) {
        self.last_ends = self.last_ends.and(Some(LastEnds::default()));
    }

    /// Returns where the last matches ended, counted from `position`.
    pub fn last_ends_from(&self, position: u64) -> LastEnds {
        LastEnds(self.last_ends.unwrap_or_default().0.map(|end| end.saturating_sub(position)))
    }

    /// Takes account of another finder's matches, whose ends count from `position`.
    pub fn add_last_ends(&mut self, other: LastEnds, position: u64) {
        if let Some(LastEnds(own)) = &mut self.last_ends {
            *own = [0, 1].map(|strand| own[strand].max(position + other.0[strand]));
        }
    }

    /// Runs a search that finds overlapping matches too, and that has no effect on later searches.
    pub fn with_overlaps(&mut self, search: impl FnOnce(&mut Self)) {
        self.with_last_ends(None, search);
    }

    /// Runs a search that drops overlapping matches, and that has no effect on later searches.
    pub fn without_overlaps(&mut self, search: impl FnOnce(&mut Self)) {
        self.with_last_ends(Some(LastEnds::default()), search);
    }

    fn with_last_ends(&mut self, last_ends: Option<LastEnds>, search: impl FnOnce(&mut Self)) {
        let own = std::mem::replace(&mut self.last_ends, last_ends);
        search(self);
        self.last_ends = own;
    }

    /// Narrows `starts` to where the criteria allow a match.
    #[inline]
    fn allowed_starts(&self, window: Window, starts: Range<usize>) -> Range<usize> {
        let (range, wanted) =
            (window.indexes_of(&self.criteria.range), window.indexes_of(&self.criteria.starts));
        starts.start.max(range.start).max(wanted.start)..starts.end.min(range.end).min(wanted.end)
    }

    /// Has `count` run the scanner over `starts`, perhaps in several calls. Counting is faster than
    /// visiting each match. Returns false, and does nothing, if the scanner would count matches
    /// that do not meet the criteria.
    pub fn count_with(
        &mut self,
        window: Window,
        starts: Range<usize>,
        mut count: impl FnMut(&mut Scanner, &[u8], Range<usize>),
    ) -> bool {
        // In UTF-16 and UTF-32, a match in the decoded text and one in the stored bytes can be one.
        let is_wide = self.rules.stored_encoding.is_some();
        if self.tracks_overlaps() || self.rules.can_drop(window) || is_wide {
            return false;
        }
        let starts = self.allowed_starts(window, starts);
        if let Some(parsed) = window.parsed() {
            return starts.is_empty() || self.count_in_residues(window, parsed, starts, count);
        }
        let bytes = window.allowed_bytes(&mut self.scanner, self.criteria);
        count(&mut self.scanner, bytes, starts);
        true
    }

    /// Counts the matches that start in `starts`. It may stop early once it has reached the
    /// criteria's limit.
    pub fn count(&mut self, window: Window, starts: Range<usize>) -> u64 {
        let Some(parsed) = window.parsed() else { return self.count_stretch(window, starts) };
        let stretches = self.stretches(parsed, starts).into_iter();
        stretches.map(|stretch| self.count_stretch(window, stretch.starts)).sum()
    }

    fn count_stretch(&mut self, window: Window, starts: Range<usize>) -> u64 {
        let (limit, mut total) = (self.criteria.limit, 0);
        let count =
            |scanner: &mut Scanner, text: &[u8], starts| total += scanner.count_in(text, starts);
        // One match is found sooner than all are counted.
        if limit > 1 {
            if self.count_with(window, starts.clone(), count) {
                return total;
            }
            if let Some(total) = self.count_in_records(window, starts.clone()) {
                return total;
            }
        }
        self.each(window, starts, |_| {
            total += 1;
            if total < limit { Next::Match } else { Next::Stop }
        });
        total
    }

    /// Visits the matches that start in `starts` and meet the criteria, in order.
    #[inline(always)]
    pub fn each(&mut self, window: Window, starts: Range<usize>, visit: impl FnMut(Match) -> Next) {
        self.each_judged(window, starts, |_| Verdict::Keep, visit);
    }

    /// Like [`Self::each`], but only for the matches that `judge` keeps. It is asked before
    /// overlaps are resolved.
    #[inline(always)]
    pub fn each_judged(
        &mut self,
        window: Window,
        starts: Range<usize>,
        mut judge: impl FnMut(Match) -> Verdict,
        mut visit: impl FnMut(Match) -> Next,
    ) {
        let starts = self.allowed_starts(window, starts);
        let mut ends = self.last_ends_from(window.position).0.map(|end| end as usize);
        if self.is_decoded(window) {
            self.each_decoded(window, starts, &mut ends, &mut judge, &mut visit);
        } else {
            let stored = window.allowed_bytes(&mut self.scanner, self.criteria);
            let (rules, can_drop) = (self.rules, self.rules.can_drop(window));
            let mut judge = |found| match judge(found) {
                Verdict::Keep if can_drop => rules.judge(window, found),
                verdict => verdict,
            };
            if self.tracks_overlaps() {
                let matches = NonOverlapping::new(&mut self.scanner, stored, starts, ends);
                _ = visit_all(matches, &mut ends, &mut judge, &mut visit);
            } else {
                _ = visit_all(
                    self.scanner.find_in(stored, starts),
                    &mut [0; 2],
                    &mut judge,
                    &mut visit,
                );
            }
        }
        self.add_last_ends(LastEnds(ends.map(|end| end as u64)), window.position);
    }

    /// Whether the searcher sees other bytes than the window's own.
    #[inline]
    fn is_decoded(&self, window: Window) -> bool {
        self.rules.stored_encoding.is_some() || window.parsed().is_some()
    }

    #[inline(never)]
    fn each_decoded(
        &mut self,
        window: Window,
        starts: Range<usize>,
        ends: &mut [usize; 2],
        judge: &mut dyn FnMut(Match) -> Verdict,
        visit: &mut dyn FnMut(Match) -> Next,
    ) {
        let rules = self.rules;
        let judge = &mut |found| match rules.judge_word(window.bytes, found) {
            Verdict::Keep => judge(found),
            verdict => verdict,
        };
        match (rules.stored_encoding, window.parsed()) {
            _ if starts.is_empty() => {}
            (Some(encoding), _) => self.each_wide(window, encoding, starts, ends, judge, visit),
            (None, Some(parsed)) => self.each_parsed(window, parsed, starts, ends, judge, visit),
            (None, None) => unreachable!("the window is decoded"),
        }
    }

    /// Passes matches, up to the limit, to `take`, which returns whether its batch is full. Returns
    /// the end of the starts that were covered: a full batch still gets all the matches of its last
    /// start, and then ends.
    #[inline(always)]
    pub fn take_batch(
        &mut self,
        window: Window,
        starts: Range<usize>,
        mut take: impl FnMut(Match) -> bool,
    ) -> usize {
        let (limit, mut end, mut taken) = (self.criteria.limit, starts.end, 0);
        let mut full_after = usize::MAX;
        self.each(
            window,
            starts,
            #[inline(always)]
            |found| {
                if found.start() > full_after {
                    end = found.start();
                    return Next::StopBefore;
                }
                if take(found) {
                    full_after = found.start();
                }
                taken += 1;
                if taken < limit { Next::Match } else { Next::Stop }
            },
        );
        end
    }

    /// Aligns a match with its pattern. Also returns the bytes that were compared, which are
    /// decoded if the text is.
    pub fn align<'a>(
        &'a mut self,
        window: Window<'a>,
        found: Match,
    ) -> Option<(Alignment, &'a [u8])> {
        let stored = &window.bytes[found.range()];
        let (searcher, matched) = match (self.rules.stored_encoding, window.parsed()) {
            (Some(encoding), _) if !found.is_undecoded() => {
                let start = found.start()..found.start() + 1;
                self.copy.fill(encoding, window.bytes, window.position, start);
                (self.searcher, &self.copy.text()[self.copy.decoded_range(found.range())])
            }
            (None, Some(_)) if found.is_undecoded() => (&self.criteria.searcher, stored),
            (None, Some(parsed)) => {
                self.aligned.clear();
                self.aligned.extend(parsed.residues_in(found.range()));
                (self.searcher, &self.aligned[..])
            }
            _ => (self.searcher, stored),
        };
        Some((searcher.align(found, matched)?, matched))
    }

    /// How many bytes after a match can decide whether it counts, if `bytes` are all that has
    /// arrived so far. That is at most one if they end in ASCII, because no character is then cut.
    pub fn edge_len_at_end(&self, bytes: &[u8]) -> usize {
        let is_utf8 = self.rules.mark.is_none() && self.forms().is_plain();
        let ends_in_ascii = is_utf8 && bytes.last().is_some_and(u8::is_ascii);
        if ends_in_ascii { self.criteria.edge_len().min(1) } else { self.criteria.edge_len() }
    }

    /// Returns the first of `starts` at which more text could still complete a match, or the
    /// `after` bytes that follow one. The window must have just been searched.
    pub fn first_unfinished(
        &mut self,
        window: Window,
        starts: Range<usize>,
        after: usize,
    ) -> Option<usize> {
        let (searcher, bounds) = (self.searcher, &*self.scanner.bounds());
        let first_in = |searcher: &Searcher, text: &[u8], mut starts: Range<usize>, after| {
            starts.find(|&start| searcher.may_need_more(&text[start..], after, bounds))
        };
        let in_stored = |searcher| first_in(searcher, window.bytes, starts.clone(), after);
        let (in_decoded, in_stored) = match (self.rules.stored_encoding, window.parsed()) {
            (Some(encoding), _) => {
                let rest = starts.start..window.bytes.len();
                let first = self.copy.fill(encoding, window.bytes, window.position, rest).start;
                // What ends the copy may yet turn out to be half of a character.
                let text = self.copy.text();
                let text = text.strip_suffix("\u{fffd}".as_bytes()).unwrap_or(text);
                // One stored byte can decode to more than one, but never to more than two.
                let start = first_in(searcher, text, first..text.len(), 2 * after);
                let start = start
                    .map(|at| self.copy.stored_range(at..at + 1, &mut CopyCursor::default()).start);
                (start, first_in(searcher, window.bytes, starts.clone(), 0))
            }
            (None, Some(parsed)) => {
                let settled = parsed.layout.end_of_settled(parsed.block, usize::MAX);
                let (text, mut cursor) = (parsed.residues.text(), parsed.cursor(starts.start));
                let first = cursor.residue().max(parsed.residues_before(settled));
                let start = first_in(searcher, text, first..text.len(), after);
                let start = start.and_then(|at| Some(cursor.stored_range(at..at + 1)?.start));
                (start, in_stored(&self.criteria.searcher))
            }
            (None, None) => (None, in_stored(searcher)),
        };
        in_decoded.filter(|start| starts.contains(start)).into_iter().chain(in_stored).min()
    }
}
