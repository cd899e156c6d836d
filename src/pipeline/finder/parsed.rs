//! Finds the matches in FASTA or FASTQ at the offsets of its stored bytes.
//!
//! The gathered residues are searched, and so are the stored bytes. The second search is for the
//! headers, the comments and whatever belongs to no record. It also finds the patterns that hold
//! whitespace, which the gathered residues never do. If there are no such patterns, it mostly
//! reads only a copy of the text, which is a small part of a file of reads.

use std::ops::{ControlFlow, Range};

use super::decoded::DecodedMatches;
use super::rules::Rules;
use super::stored::StoredSearch;
use super::visit::{MatchSource, visit_all};
use super::{Finder, Next};
use crate::engine::RecordBounds;
use crate::input::decode::{ParsedText, ResidueCursor, Stretch};
use crate::input::sequence::TextCopy;
use crate::pipeline::window::Window;
use crate::searcher::Verdict;
use crate::{FindIn, Match, Scanner};

impl Finder<'_> {
    /// Cuts `starts` into stretches. A pattern that holds whitespace can match the stored bytes
    /// anywhere, so then they are all one.
    pub(super) fn stretches(&self, parsed: ParsedText, starts: Range<usize>) -> Vec<Stretch> {
        match self.criteria.spaced.is_empty() {
            true => parsed.stretches(starts, self.criteria.reach()),
            false => vec![Stretch { starts, has_only_residues: false }],
        }
    }

    /// Readies the scanner for the residues of a window, and returns those that a match may use.
    pub(super) fn begin_residues<'t>(
        &mut self,
        window: Window,
        parsed: ParsedText<'t>,
    ) -> &'t [u8] {
        // The molecule of a live input may have become known since its text began.
        self.choose_searcher(self.decoding.molecule());
        let allowed = parsed.residue_range(window.indexes_of(&self.criteria.range));
        if self.criteria.needs_bounds {
            let bounds = self.scanner.bounds();
            window.set_bounds(bounds, self.criteria, 0..0);
            let records = (0..parsed.residues.count())
                .map(|piece| parsed.residues.of(piece))
                .map(|own| own.start.max(allowed.start)..own.end.min(allowed.end));
            bounds.records.clear();
            bounds.records.extend(records.filter(|own| !own.is_empty()).map(RecordBounds::plain));
        }
        &parsed.residues.text()[..allowed.end]
    }

    /// Has `count` run the scanner over `starts`, if their matches all lie among the residues of
    /// one record. Returns whether they do.
    pub(super) fn count_in_residues(
        &mut self,
        window: Window,
        parsed: ParsedText,
        starts: Range<usize>,
        mut count: impl FnMut(&mut Scanner, &[u8], Range<usize>),
    ) -> bool {
        let stretches = self.stretches(parsed, starts.clone());
        if !stretches.iter().all(|stretch| stretch.has_only_residues) {
            return false;
        }
        let residues = self.begin_residues(window, parsed);
        for Stretch { starts, .. } in stretches {
            let starts = parsed.residue_range(starts);
            if !starts.is_empty() {
                let end = parsed.residues.of(parsed.residues.piece_at(starts.start, 0)).end;
                count(&mut self.scanner, &residues[..end.min(residues.len())], starts);
            }
        }
        true
    }

    /// Counts the matches in headers and comments. Returns None if one of them could also be a
    /// match in the residues.
    pub(super) fn count_in_text(
        &mut self,
        window: Window,
        parsed: ParsedText,
        starts: Range<usize>,
    ) -> Option<u64> {
        let (search, mut copy) = (&mut self.stored_search, TextCopy::default());
        let matches = TextMatches::new(search, &mut copy, self.rules, window, parsed, starts);
        matches.copy.is_some().then(|| matches.count() as u64)
    }

    #[inline(never)]
    pub(super) fn each_parsed(
        &mut self,
        window: Window,
        parsed: ParsedText,
        starts: Range<usize>,
        ends: &mut [usize; 2],
        mut judge: &mut dyn FnMut(Match) -> Verdict,
        mut visit: &mut dyn FnMut(Match) -> Next,
    ) {
        let stretches = self.stretches(parsed, starts);
        let residues = self.begin_residues(window, parsed);
        let rules = self.rules;
        let (mut skipped_until, mut copy) = (0, TextCopy::default());
        for Stretch { starts, has_only_residues } in stretches {
            if starts.end <= skipped_until {
                continue;
            }
            let starts = starts.start.max(skipped_until)..starts.end;
            let cursor = parsed.cursor(starts.start);
            let residue_starts = cursor.residue()..parsed.residues_before(starts.end);
            let in_residues = ResidueMatches {
                matches: self.scanner.find_in(residues, residue_starts),
                residues,
                parsed,
                rules: rules.can_drop(window).then_some(rules),
                cursor,
            };
            let in_text = (!has_only_residues).then(|| {
                TextMatches::new(&mut self.stored_search, &mut copy, rules, window, parsed, starts)
            });
            let mut in_text = in_text.into_iter().flatten().peekable();
            let last_ends = self.last_ends.map(|_| *ends);
            // Merging also drops overlaps, and all but one match of a pattern at each start.
            let needs_merging =
                last_ends.is_some() || self.criteria.needs_bounds || in_text.peek().is_some();
            let flow = if needs_merging {
                let matches =
                    DecodedMatches::new(in_residues, in_text, last_ends, &mut skipped_until);
                visit_all(matches, ends, &mut judge, &mut visit)
            } else {
                let matches = Skipping { matches: in_residues, until: &mut skipped_until };
                visit_all(matches, ends, &mut judge, &mut visit)
            };
            if let ControlFlow::Break(()) = flow {
                return;
            }
        }
    }
}

/// The matches in the gathered residues, at the offsets of the stored bytes.
struct ResidueMatches<'a> {
    matches: FindIn<'a>,
    /// The residues that are being searched.
    residues: &'a [u8],
    parsed: ParsedText<'a>,
    /// None if no rule can drop a match.
    rules: Option<Rules<'a>>,
    cursor: ResidueCursor<'a>,
}

impl ResidueMatches<'_> {
    /// Whether a match is a whole word among the residues of its record. A line wrap ends no word.
    /// If the match begins inside a word, the later matches in that word are skipped.
    fn is_word(&mut self, rules: Rules, found: Match) -> bool {
        let residues = self.parsed.residues;
        let own = residues.of(residues.piece_at(found.start(), 0));
        let (record, found) = (&residues.text()[own.clone()], found.at(found.start() - own.start));
        if found.end() > record.len() {
            return false;
        }
        let verdict = rules.judge_word(record, found);
        if let Verdict::SkipTo(next) = verdict {
            self.matches.skip_to(own.end.min(own.start + next));
        }
        verdict == Verdict::Keep
    }
}

impl Iterator for ResidueMatches<'_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        loop {
            let found = self.matches.next()?;
            let rules = self.rules;
            let passes = |rules: Rules| {
                rules.admits(self.residues, found)
                    && (rules.criteria.words.is_none() || self.is_word(rules, found))
            };
            if rules.is_none_or(passes)
                && let Some(stored) = self.cursor.stored_range(found.range())
            {
                return Some(found.over(stored));
            }
        }
    }
}

/// The matches that the search of the stored bytes adds.
struct TextMatches<'a> {
    matches: FindIn<'a>,
    /// Set if `matches` are those in a copy of the text.
    copy: Option<&'a TextCopy>,
    /// The segment of the copy that holds the latest match.
    segment: usize,
    starts_end: usize,
    judge: TextJudge<'a>,
}

impl<'a> TextMatches<'a> {
    fn new<'c>(
        search: &'a mut StoredSearch<'c>,
        copy: &'a mut TextCopy,
        rules: Rules<'c>,
        window: Window<'a>,
        parsed: ParsedText<'a>,
        starts: Range<usize>,
    ) -> Self {
        let criteria = rules.criteria;
        let stored = search.begin(&criteria.searcher, criteria, window);
        // A searcher that ranks spans, or joins the parts of a match, must see the bytes in place.
        let can_copy = criteria.spaced.is_empty()
            && !criteria.needs_bounds
            && criteria.searcher_context == 0
            && !parsed.layout.pieces.is_empty();
        let reached = starts.start..stored.len().min(starts.end + criteria.reach());
        let copy = if can_copy { parsed.copy_text(reached, copy) } else { None };
        let matches = match copy {
            Some(copy) => search.scanner().find_in(copy.text(), 0..copy.text().len()),
            None => search.scanner().find_in(stored, starts.clone()),
        };
        let piece = parsed.layout.piece_from(parsed.first + starts.start);
        let judge = TextJudge { rules, stored: window.bytes, parsed, piece };
        Self { matches, copy, segment: 0, starts_end: starts.end, judge }
    }
}

impl Iterator for TextMatches<'_> {
    type Item = Match;

    fn next(&mut self) -> Option<Match> {
        let Self { matches, copy, segment, starts_end, judge } = self;
        let found = match copy {
            None => matches.next_kept(&mut |found| judge.judge(found, false)),
            Some(copy) => matches.find_map(|found| {
                let start = copy.stored_start(found.range(), segment)? - judge.parsed.first;
                let found = Some(found.at(start)).filter(|_| start < *starts_end)?;
                matches!(judge.judge(found, true), Verdict::Keep).then_some(found)
            }),
        };
        found.map(Match::undecoded)
    }
}

/// Decides which matches in the stored bytes count. It must be shown them in order.
struct TextJudge<'a> {
    rules: Rules<'a>,
    stored: &'a [u8],
    parsed: ParsedText<'a>,
    /// The piece of the latest match.
    piece: usize,
}

impl TextJudge<'_> {
    /// `is_of_copy` says that the match is known to hold only text and whitespace.
    #[inline]
    fn judge(&mut self, found: Match, is_of_copy: bool) -> Verdict {
        let Self { rules, stored, parsed, .. } = *self;
        let criteria = rules.criteria;
        let next_text = parsed.next_text(found.start(), &mut self.piece);
        if criteria.spaced.is_empty() && found.end() <= next_text {
            let next = next_text.saturating_sub(criteria.reach());
            return if next > found.start() { Verdict::SkipTo(next) } else { Verdict::Drop };
        }
        let is_spaced = criteria.is_spaced(rules.forms.given(found.pattern()));
        let counts = (is_of_copy || is_in_text(parsed, stored, found, is_spaced))
            && rules.admits(stored, found);
        if counts { Verdict::Keep } else { Verdict::Drop }
    }
}

/// The matches in residues, if there are no others to merge them with.
struct Skipping<'a, I> {
    matches: I,
    /// Matches that start before this are passed over.
    until: &'a mut usize,
}

impl<I: Iterator<Item = Match>> MatchSource for Skipping<'_, I> {
    #[inline(always)]
    fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        loop {
            let found = self.matches.next()?;
            if found.start() >= *self.until {
                match judge(found) {
                    Verdict::Keep => return Some(found),
                    Verdict::Drop => {}
                    Verdict::SkipTo(next) => *self.until = next,
                }
            }
        }
    }

    fn skip_to(&mut self, start: usize) {
        *self.until = start;
    }
}

/// Whether a match in the `stored` bytes counts. `is_spaced` says that its pattern has whitespace.
fn is_in_text(parsed: ParsedText, stored: &[u8], found: Match, is_spaced: bool) -> bool {
    let holds = parsed.ingredients(found.range());
    // Residues and text share a line only at a fault, and no search of residues sees both.
    let crosses_fault =
        || holds.text && memchr::memchr2(b'\n', b'\r', &stored[found.range()]).is_none();
    !holds.qualities && (!holds.residues || is_spaced || crosses_fault())
}
