//! Finds the matches in FASTA or FASTQ at the offsets of its stored bytes.
//!
//! The gathered residues are searched, and so are the stored bytes. The second search is for the
//! headers, the comments and whatever belongs to no record. It also finds the patterns that hold
//! whitespace, which the gathered residues never do.

use std::ops::{ControlFlow, Range};

use super::decoded::DecodedMatches;
use super::visit::visit_all;
use super::{Finder, Next};
use crate::engine::RecordBounds;
use crate::input::decode::{ParsedText, Stretch};
use crate::pipeline::window::Window;
use crate::searcher::Verdict;
use crate::{Match, Scanner};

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
        let mut piece = parsed.layout.piece_from(parsed.first + starts.start);
        let stretches = self.stretches(parsed, starts);
        let residues = self.begin_residues(window, parsed);
        let (criteria, rules) = (self.criteria, self.rules);
        let stored = self.stored_search.begin(&criteria.searcher, criteria, window);
        let mut judge_stored = |found: Match| {
            let next_text = parsed.next_text(found.start(), &mut piece);
            if criteria.spaced.is_empty() && found.end() <= next_text {
                let next = next_text.saturating_sub(criteria.reach());
                return if next > found.start() { Verdict::SkipTo(next) } else { Verdict::Drop };
            }
            let is_spaced = criteria.is_spaced(rules.forms.given(found.pattern()));
            let counts = is_in_text(parsed, window.bytes, found, is_spaced)
                && rules.admits(window.bytes, found);
            if counts { Verdict::Keep } else { Verdict::Drop }
        };
        // A line wrap ends no word.
        let is_word = |found: Match| {
            criteria.words.is_none() || {
                let own = parsed.residues.of(parsed.residues.piece_at(found.start(), 0));
                let (record, found) =
                    (&parsed.residues.text()[own.clone()], found.at(found.start() - own.start));
                found.end() <= record.len()
                    && matches!(rules.judge_word(record, found), Verdict::Keep)
            }
        };
        let mut skipped_until = 0;
        for Stretch { starts, has_only_residues } in stretches {
            if starts.end <= skipped_until {
                continue;
            }
            let starts = starts.start.max(skipped_until)..starts.end;
            let mut cursor = parsed.cursor(starts.start);
            let residue_starts = cursor.residue()..parsed.residues_before(starts.end);
            let in_residues = self
                .scanner
                .find_in(residues, residue_starts)
                .filter(|&found| rules.admits(residues, found) && is_word(found))
                .filter_map(|found| Some(found.over(cursor.stored_range(found.range())?)));
            let mut in_stored =
                (!has_only_residues).then(|| self.stored_search.scanner().find_in(stored, starts));
            let in_text = std::iter::from_fn(|| in_stored.as_mut()?.next_kept(&mut judge_stored))
                .map(Match::undecoded);
            let last_ends = self.last_ends.map(|_| *ends);
            let matches = DecodedMatches::new(in_residues, in_text, last_ends, &mut skipped_until);
            if let ControlFlow::Break(()) = visit_all(matches, ends, &mut judge, &mut visit) {
                return;
            }
        }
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
