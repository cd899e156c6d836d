//! One thread's means of finding the matches that count.

mod viewed;
mod window;

use std::ops::Range;

pub use self::window::{Stretches, Window};
use super::criteria::{Criteria, OtherTexts, Words};
use super::forms::Forms;
use super::text::Text;
use super::view::{View, ViewCopy};
use crate::engine::LineEnd;
use crate::input::sequence::Molecule;
use crate::input::{Content, Encoding};
use crate::searcher::Verdict;
use crate::{Match, Scanner, Searcher, Stats};

/// What a visitor wants after a match.
pub enum Next {
    Match,
    /// The matches from this offset on.
    From(usize),
    Stop,
}

pub struct Finder<'q> {
    pub criteria: &'q Criteria,
    /// The one of the criteria's searchers that the current text needs.
    pub searcher: &'q Searcher,
    scanner: Scanner,
    /// Changes places with the scanner when the searcher changes.
    other_scanner: Option<Scanner>,
    /// For the stored bytes, while the scanner is busy with their view.
    stored_scanner: Option<Scanner>,
    rules: Rules<'q>,
    pub view: Option<View>,
    copy: ViewCopy,
}

/// The criteria as they hold in the current text.
#[derive(Clone, Copy)]
struct Rules<'q> {
    criteria: &'q Criteria,
    forms: &'q Forms,
    /// Set if the text has a UTF-16 byte order mark.
    mark: Option<Encoding>,
    /// Whether the searcher sees such a text as UTF-8.
    is_decoded: bool,
}

impl<'q> Finder<'q> {
    pub fn new(criteria: &'q Criteria) -> Self {
        let rules = Rules { criteria, forms: &criteria.forms, mark: None, is_decoded: false };
        let scanner = criteria.searcher.scanner();
        Self {
            criteria,
            searcher: &criteria.searcher,
            scanner,
            other_scanner: None,
            stored_scanner: None,
            rules,
            view: None,
            copy: ViewCopy::default(),
        }
    }

    /// Says which text the next windows are of.
    #[inline]
    pub fn begin(&mut self, text: &Text) {
        self.view.clone_from(&text.view);
        self.rules.mark =
            if let Content::Marked(mark) = text.source.content { Some(mark).filter(|it| it.is_utf16()) } else { None };
        self.rules.is_decoded = text.is_transcoded || matches!(text.view, Some(View::Utf16(_)));
        self.choose_searcher(text.molecule);
    }

    /// A searcher that could not be built is never used, since [`Criteria::admit`] ends its texts.
    #[inline]
    pub fn choose_searcher(&mut self, molecule: Molecule) {
        let Some((texts, other)) = &self.criteria.other else { return };
        let is_plain = *texts == OtherTexts::Decoded && self.rules.is_decoded;
        let other = (is_plain || *texts == OtherTexts::Of(molecule)).then(|| other.as_ref().as_ref().ok()).flatten();
        let searcher = other.unwrap_or(&self.criteria.searcher);
        if !std::ptr::eq(self.searcher, searcher) {
            self.searcher = searcher;
            let scanner = self.other_scanner.take().unwrap_or_else(|| searcher.scanner());
            self.other_scanner = Some(std::mem::replace(&mut self.scanner, scanner));
            self.rules.forms = if is_plain { Forms::PLAIN } else { &self.criteria.forms };
        }
    }

    pub fn forms(&self) -> &'q Forms {
        self.rules.forms
    }

    /// The encoding that a pattern of the searcher's is found in.
    pub fn encoding(&self, pattern: usize) -> Encoding {
        self.rules.mark.filter(|_| self.rules.is_decoded).unwrap_or_else(|| self.rules.forms.of(pattern))
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.scanner.stats();
        self.other_scanner.iter().chain(&self.stored_scanner).for_each(|scanner| stats.add(&scanner.stats()));
        stats
    }

    /// Like [`Criteria::edge_len`], for a match near the end of `text`, when more may follow. An ASCII byte ends a
    /// character, so it decides the matches before it.
    pub fn edge_len_at_end(&self, text: &[u8]) -> usize {
        let is_whole = self.rules.mark.is_none() && self.forms().is_plain() && text.last().is_some_and(u8::is_ascii);
        self.criteria.edge_len().min(if is_whole { 1 } else { usize::MAX })
    }

    #[inline]
    fn has_view(&self) -> bool {
        self.view.as_ref().is_some_and(View::is_on)
    }

    /// Cuts the starts to where a match may lie. The text is cut too, unless spans are ranked: a cut could split a character.
    #[inline]
    fn within<'t>(&mut self, window: Window<'t>, starts: Range<usize>) -> (&'t [u8], Range<usize>) {
        let (range, wanted) = (window.part(&self.criteria.range), window.part(&self.criteria.starts));
        let starts = starts.start.max(range.start).max(wanted.start)..starts.end.min(range.end).min(wanted.end);
        let end = if self.criteria.ranks_spans { window.text.len() } else { range.end };
        if self.criteria.needs_bounds {
            window::confine(self.scanner.bounds(), self.criteria, range, window.records);
        }
        (&window.text[..end], starts)
    }

    /// Has `count` run the scanner over `starts`, perhaps in several calls. False if not all that it finds would count.
    pub fn count_with(
        &mut self,
        window: Window,
        starts: Range<usize>,
        mut count: impl FnMut(&mut Scanner, &[u8], Range<usize>),
    ) -> bool {
        let (text, starts) = self.within(window, starts);
        if self.criteria.no_overlap || self.rules.can_drop() {
            return false;
        }
        if self.has_view() {
            return self.count_in_view(Window { text, ..window }, starts, &mut count);
        }
        count(&mut self.scanner, text, starts);
        true
    }

    /// Visits the matches in `starts` that count and that `judge` keeps.
    ///
    /// `free_from` is given if they must not overlap. It says for each strand where the last match ended, and is kept
    /// up to date.
    #[inline(always)]
    pub fn each(
        &mut self,
        window: Window,
        starts: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
        mut judge: impl FnMut(Match) -> Verdict,
        mut visit: impl FnMut(Match) -> Next,
    ) {
        let (text, starts) = self.within(window, starts);
        let rules = self.rules;
        let can_drop = rules.can_drop();
        let mut judge = |found| match judge(found) {
            Verdict::Keep if can_drop => rules.judge(window.text, found),
            verdict => verdict,
        };
        if let Some(free_from) = free_from {
            self.scanner.begin_apart(text, starts, *free_from);
            while let Some(found) = self.scanner.next_apart(text, &mut judge) {
                free_from[found.strand() as usize] = found.end();
                match visit(found) {
                    Next::Match => {}
                    Next::From(start) => self.scanner.skip_apart(start),
                    Next::Stop => break,
                }
            }
            return;
        }
        let mut matches = self.scanner.find_in(text, starts);
        while let Some(found) = matches.next_kept(&mut judge) {
            match visit(found) {
                Next::Match => {}
                Next::From(start) => matches.skip_to(start),
                Next::Stop => break,
            }
        }
    }
}

impl Rules<'_> {
    #[inline]
    fn can_drop(&self) -> bool {
        self.criteria.words.is_some() || self.criteria.line_end.is_some() || self.criteria.verifies
    }

    /// Whether a match in this text is one of its pattern.
    #[inline]
    fn admits(&self, text: &[u8], found: Match) -> bool {
        let matched = &text[found.range()];
        let takes_return = |end: LineEnd| {
            let differs = || self.criteria.searcher.align(found, matched).is_some_and(|it| it.ends_in_change());
            !self.criteria.ranks_spans && matched.ends_with(b"\r") && end.is_at(text, found.end() - 1) && differs()
        };
        let leaves_line = |end: LineEnd| {
            (matched.contains(&end.terminator) || takes_return(end))
                && !self.criteria.is_multiline(self.forms.given(found.pattern()))
        };
        !self.criteria.line_end.is_some_and(leaves_line)
            && (!self.criteria.verifies || self.forms.verify(found.pattern(), matched))
    }

    #[inline]
    fn judge(&self, text: &[u8], found: Match) -> Verdict {
        if !self.admits(text, found) {
            return Verdict::Drop;
        }
        let Some(words) = self.criteria.words else { return Verdict::Keep };
        let encoding = self.forms.of(found.pattern());
        // Beside a string in a binary file, most pairs of bytes would be some letter.
        let words =
            if !self.forms.is_plain() && encoding.is_utf16() && self.mark.is_none() { Words::Ascii } else { words };
        match words.ends_at(encoding, text, found.start()) {
            true if self.forms.is_plain() => {
                // No match can start before the rest of this word has passed either.
                let rest = text[found.start()..].iter().take_while(|&&byte| Words::Ascii.holds(Some(byte.into())));
                Verdict::SkipTo(found.start() + rest.count() + 1)
            }
            false if !words.starts_at(encoding, text, found.end()) => Verdict::Keep,
            _ => Verdict::Drop,
        }
    }
}

/// For [`Finder::each`], where there is nothing more to ask of a match.
#[inline(always)]
pub fn keep_all(_: Match) -> Verdict {
    Verdict::Keep
}

/// Up to `limit` matches of a whole text, under the indexes of the given patterns.
pub fn find_in(criteria: &Criteria, text: &[u8], no_overlap: bool, limit: u64) -> Vec<Match> {
    let (mut all, mut free_from) = (Vec::new(), [0; 2]);
    let (window, starts) = (Window::new(text, Some(0)), 0..if limit > 0 { text.len() } else { 0 });
    Finder::new(criteria).each(window, starts, no_overlap.then_some(&mut free_from), keep_all, |found| {
        all.push(found.of_pattern(criteria.forms.given(found.pattern())));
        if (all.len() as u64) < limit { Next::Match } else { Next::Stop }
    });
    all
}
