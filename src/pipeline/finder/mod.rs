//! Finds the matches in a window that meet the criteria. Each thread has a finder of its own.

mod decoded;
mod rules;
mod visit;

use std::ops::{ControlFlow, Range};

use self::decoded::DecodedMatches;
use self::rules::Rules;
pub use self::visit::Next;
use self::visit::{NonOverlapping, visit_all};
use super::criteria::{Criteria, FallbackUse};
use super::forms::Forms;
use super::text::Text;
use super::window::Window;
use crate::input::decode::{DecodedCopy, Decoding};
use crate::input::sequence::Molecule;
use crate::input::{Content, Encoding};
use crate::searcher::{Alignment, Pooled, Verdict};
use crate::{Match, Scanner, Searcher, Stats};

/// How many stored bytes are decoded at a time, unless the patterns are long. The copy then stays
/// in the cache.
const DECODED_LEN: usize = 64 << 10;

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
    /// Searches the stored bytes while `scanner` is busy with their decoded copy.
    stored_scanner: Option<Pooled>,
    rules: Rules<'c>,
    decoding: Decoding,
    copy: DecodedCopy,
    /// None if matches may overlap.
    last_ends: Option<LastEnds>,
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
            scanner: criteria.searcher.pooled_scanner(),
            other_scanner: None,
            stored_scanner: None,
            rules: Rules {
                criteria,
                forms: &criteria.forms,
                mark: None,
                stored_encoding: None,
                is_converted: false,
            },
            decoding: Decoding::Bytes,
            copy: DecodedCopy::new(criteria.match_reach(), criteria.level),
            last_ends: no_overlap.then(LastEnds::default),
        }
    }

    /// Says which text the next windows come from.
    #[inline]
    pub fn begin_text(&mut self, text: &Text) {
        self.decoding.clone_from(&text.decoding);
        self.rules.mark = match text.source.content {
            Content::Marked(mark) if mark.is_utf16() => Some(mark),
            _ => None,
        };
        self.rules.stored_encoding = text.decoding.stored_encoding();
        self.rules.is_converted = text.is_transcoded || self.rules.stored_encoding.is_some();
        self.choose_searcher(text.decoding.molecule());
    }

    /// Switches to the searcher for the current text. If that searcher could not be built, the old
    /// one stays, and [`Criteria::admit`] keeps the text from being searched.
    #[inline]
    pub fn choose_searcher(&mut self, molecule: Molecule) {
        let Some(fallback) = &self.criteria.fallback else { return };
        let needs_given_patterns =
            fallback.used_for == FallbackUse::ConvertedTexts && self.rules.is_converted;
        let needs_fallback =
            needs_given_patterns || fallback.used_for == FallbackUse::Molecule(molecule);
        let other = needs_fallback.then(|| fallback.get().ok()).flatten();
        let searcher = other.unwrap_or(&self.criteria.searcher);
        if !std::ptr::eq(self.searcher, searcher) {
            self.searcher = searcher;
            let scanner = self.other_scanner.take().unwrap_or_else(|| searcher.pooled_scanner());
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

    /// The encoding in which the current text holds the searcher's pattern with this index.
    #[inline]
    pub fn encoding(&self, pattern: usize) -> Encoding {
        self.rules
            .mark
            .filter(|_| self.rules.is_converted)
            .unwrap_or_else(|| self.rules.forms.of(pattern))
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.scanner.stats();
        for scanner in self.other_scanner.iter().chain(&self.stored_scanner) {
            stats.add(&scanner.stats());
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
        let last_ends = self.last_ends.take();
        search(self);
        self.last_ends = last_ends;
    }

    /// Narrows a window and its starts to where the criteria allow a match, and gives the scanner
    /// its bounds.
    #[inline]
    fn narrow<'t>(&mut self, window: Window<'t>, starts: Range<usize>) -> (&'t [u8], Range<usize>) {
        let (range, wanted) =
            (window.indexes_of(&self.criteria.range), window.indexes_of(&self.criteria.starts));
        let starts = starts.start.max(range.start).max(wanted.start)
            ..starts.end.min(range.end).min(wanted.end);
        // A search with edits goes by its bounds. Cutting its text could split a character.
        let end = if self.criteria.ranks_spans { window.bytes.len() } else { range.end };
        if self.criteria.needs_bounds {
            window.set_bounds(self.scanner.bounds(), self.criteria, range);
        }
        (&window.bytes[..end], starts)
    }

    /// Cuts `starts` into the stretches that are decoded at one time.
    fn decoded_stretches(
        &self,
        starts: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let len = DECODED_LEN.max(self.criteria.longest.saturating_mul(32));
        starts
            .clone()
            .step_by(len)
            .map(move |start| start..starts.end.min(start.saturating_add(len)))
    }

    /// Decodes the bytes around `starts`, and returns those starts in the copy. `stored` is the
    /// narrowed window.
    fn decode(&mut self, window: Window, stored: &[u8], starts: Range<usize>) -> Range<usize> {
        let starts = self.copy.fill(&self.decoding, stored, window.position, starts);
        if self.criteria.needs_bounds {
            let range = self.copy.decoded_range(window.indexes_of(&self.criteria.range));
            window.set_bounds(self.scanner.bounds(), self.criteria, range);
        }
        starts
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
        if self.tracks_overlaps() || self.rules.can_drop(window) {
            return false;
        }
        let (stored, starts) = self.narrow(window, starts);
        if !self.decoding.needs_copy() {
            count(&mut self.scanner, stored, starts);
            return true;
        }
        // In UTF-16, or if the stored bytes are searched too, two matches can turn out to be one.
        if !self.decoding.drops_line_breaks() || self.searches_stored_too() {
            return false;
        }
        for stretch in self.decoded_stretches(starts) {
            let starts = self.decode(window, stored, stretch);
            count(&mut self.scanner, self.copy.text(), starts);
        }
        true
    }

    /// Counts the matches that start in `starts`. It may stop early once it has reached the
    /// criteria's limit.
    pub fn count(&mut self, window: Window, starts: Range<usize>) -> u64 {
        let (limit, mut total) = (self.criteria.limit, 0);
        let count =
            |scanner: &mut Scanner, text: &[u8], starts| total += scanner.count_in(text, starts);
        // One match is found sooner than all are counted.
        if limit <= 1 || !self.count_with(window, starts.clone(), count) {
            self.each(window, starts, |_| {
                total += 1;
                if total < limit { Next::Match } else { Next::Stop }
            });
        }
        total
    }

    /// Whether some pattern can hold a line break that the decoding drops.
    fn searches_stored_too(&self) -> bool {
        self.decoding.drops_line_breaks() && !self.criteria.multiline.is_empty()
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
        let (stored, starts) = self.narrow(window, starts);
        let mut ends = self.last_ends_from(window.position).0.map(|end| end as usize);
        if self.decoding.needs_copy() {
            self.each_decoded(window, stored, starts, &mut ends, &mut judge, &mut visit);
        } else {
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

    #[inline(never)]
    fn each_decoded(
        &mut self,
        window: Window,
        stored: &[u8],
        starts: Range<usize>,
        ends: &mut [usize; 2],
        judge: &mut dyn FnMut(Match) -> Verdict,
        mut visit: &mut dyn FnMut(Match) -> Next,
    ) {
        let (criteria, rules, searches_stored) =
            (self.criteria, self.rules, self.searches_stored_too());
        if searches_stored {
            let stored_scanner =
                self.stored_scanner.get_or_insert_with(|| criteria.searcher.pooled_scanner());
            stored_scanner.bounds().clone_from(self.scanner.bounds());
        }
        let mut judge = |found| match rules.judge_word(window.bytes, found) {
            Verdict::Keep => judge(found),
            verdict => verdict,
        };
        let mut skipped_until = 0;
        for stretch in self.decoded_stretches(starts) {
            let starts = self.decode(window, stored, stretch.clone());
            let (copy, mut hint) = (&self.copy, 0);
            let in_copy = self
                .scanner
                .find_in(copy.text(), starts)
                .filter(|&found| rules.admits(copy.text(), found));
            let in_copy =
                in_copy.map(|found| found.over(copy.stored_range(found.range(), &mut hint)));
            let stored_scanner = self.stored_scanner.as_mut().filter(|_| searches_stored);
            let in_stored = stored_scanner
                .map(|scanner| scanner.find_in(stored, stretch))
                .into_iter()
                .flatten();
            let in_stored =
                in_stored.filter(|found| criteria.is_multiline(rules.forms.given(found.pattern())));
            let matches = DecodedMatches::new(
                in_copy,
                in_stored,
                self.last_ends.map(|_| *ends),
                &mut skipped_until,
            );
            if let ControlFlow::Break(()) = visit_all(matches, ends, &mut judge, &mut visit) {
                return;
            }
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
        let decoded = self.decoding.needs_copy().then(|| {
            self.copy.fill(
                &self.decoding,
                window.bytes,
                window.position,
                found.start()..found.start() + 1,
            );
            &self.copy.text()[self.copy.decoded_range(found.range())]
        });
        let mut candidates = decoded.into_iter().chain([&window.bytes[found.range()]]);
        candidates.find_map(|matched| Some((self.searcher.align(found, matched)?, matched)))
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
        let in_stored = || {
            starts
                .clone()
                .find(|&start| searcher.may_need_more(&window.bytes[start..], after, bounds))
        };
        if !self.decoding.needs_copy() {
            return in_stored();
        }
        let first = self
            .copy
            .fill(&self.decoding, window.bytes, window.position, starts.start..window.bytes.len())
            .start;
        // What ends the copy may yet turn out to be a line break, or half of a character.
        let text = self.copy.text();
        let (text, in_stored) = match self.decoding.drops_line_breaks() {
            true => (text.trim_ascii_end(), in_stored()),
            false => (text.strip_suffix("\u{fffd}".as_bytes()).unwrap_or(text), None),
        };
        // One stored byte can decode to more than one, but never to more than two.
        let in_copy = (first..text.len())
            .find(|&start| searcher.may_need_more(&text[start..], 2 * after, bounds));
        let in_copy = in_copy.map(|start| self.copy.stored_range(start..start + 1, &mut 0).start);
        in_copy.filter(|start| starts.contains(start)).into_iter().chain(in_stored).min()
    }
}
