//! Which matches count: the searcher's, within a range, as whole words, and without overlaps.

use std::ops::Range;

use fearless_simd::Level;

use crate::needle::Encoding;
use crate::searcher::Verdict;
use crate::{Match, Scanner, Searcher, Stats};

/// The longest character, in any encoding.
const MAX_CHAR_LEN: usize = 4;

#[derive(Clone)]
pub struct Criteria {
    pub searcher: Searcher,
    /// Matches lie wholly inside these offsets.
    pub range: Range<u64>,
    pub no_overlap: bool,
    /// If set, no word character may touch a match.
    pub words: Option<Words>,
    pub forms: Forms,
    pub level: Level,
}

/// What a word character is, besides `_`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Words {
    /// An ASCII letter or digit.
    Ascii,
    /// A letter or digit of any script.
    Unicode,
}

/// The encodings of the searcher's patterns, which come in groups of one for each.
#[derive(Clone)]
pub struct Forms {
    pub encodings: Vec<Encoding>,
    /// How many of those were asked for. One more is UTF-8, for texts that have been transcoded.
    pub asked: usize,
}

impl Default for Forms {
    fn default() -> Self {
        Self { encodings: vec![Encoding::Utf8], asked: 1 }
    }
}

impl Forms {
    pub fn is_plain(&self) -> bool {
        self.encodings == [Encoding::Utf8]
    }

    /// The index of the pattern that was given, for one of the searcher's.
    pub fn given(&self, pattern: usize) -> usize {
        if self.encodings.len() == 1 { pattern } else { pattern / self.encodings.len() }
    }

    #[inline]
    pub fn of(&self, pattern: usize) -> Encoding {
        if let [only] = self.encodings[..] { only } else { self.encodings[pattern % self.encodings.len()] }
    }
}

impl Words {
    #[inline]
    pub(crate) fn holds(self, character: Option<char>) -> bool {
        // Superscripts, fractions and circled numbers are numeric to Unicode, but are no digits.
        let is_digit =
            |it: char| it.is_numeric() && !matches!(it, '²'..='¾' | '⁰'..='₉' | '⅐'..='⅟' | '①'..='➓' | '㈠'..='㊿');
        character.is_some_and(|it| match it.is_ascii() {
            true => it == '_' || it.is_ascii_alphanumeric(),
            false => self == Self::Unicode && (it.is_alphabetic() || is_digit(it)),
        })
    }

    /// Whether a word character ends `text[..at]`.
    #[inline]
    pub(crate) fn ends_at(self, encoding: Encoding, text: &[u8], at: usize) -> bool {
        match text[..at] {
            [.., last @ ..0x80] if encoding == Encoding::Utf8 => self.holds(Some(last.into())),
            ref before => self.holds(encoding.last_char(before)),
        }
    }

    /// Whether a word character starts `text[at..]`.
    #[inline]
    pub(crate) fn starts_at(self, encoding: Encoding, text: &[u8], at: usize) -> bool {
        self.holds(encoding.first_char(&text[at..]).map(|(first, _)| first))
    }
}

impl Criteria {
    pub fn new(searcher: Searcher) -> Self {
        let level = crate::InstructionSet::level(Some(searcher.instruction_set()));
        Self { searcher, range: 0..u64::MAX, no_overlap: false, words: None, forms: Forms::default(), level }
    }

    /// How far past its start a match can extend.
    pub fn reach(&self) -> usize {
        self.searcher.max_pattern_len().saturating_sub(1)
    }

    /// How many bytes on each side of a match can decide whether it counts.
    pub fn context_len(&self) -> usize {
        if self.words.is_some() { MAX_CHAR_LEN } else { self.searcher.context_len() }
    }

    /// Like [`Self::context_len`], for a match near the end of `text`, when more may follow. An ASCII byte ends a
    /// character, so it decides the matches before it.
    pub fn context_len_at_end(&self, text: &[u8]) -> usize {
        let is_whole = self.forms.is_plain() && text.last().is_some_and(u8::is_ascii);
        self.context_len().min(if is_whole { 1 } else { usize::MAX })
    }

    /// The range with some bytes before and after it, or none if it is empty.
    pub fn widened_range(&self, before: u64, after: u64) -> Range<u64> {
        let Range { start, end } = self.range;
        if start < end { start.saturating_sub(before)..end.saturating_add(after) } else { 0..0 }
    }

    pub fn has_range(&self) -> bool {
        self.range != (0..u64::MAX)
    }

    /// Whether no match lies wholly in zeros.
    pub fn misses_zeros(&self) -> bool {
        !self.searcher.is_match(&vec![0; self.searcher.max_pattern_len()])
    }
}

/// Bytes to search.
#[derive(Clone, Copy)]
pub struct Window<'t> {
    pub text: &'t [u8],
    /// The offset of `text[0]`. None if the criteria's range does not apply.
    pub position: Option<u64>,
}

/// What a visitor wants after a match.
pub enum Next {
    Match,
    /// The matches from this offset on.
    From(usize),
    Stop,
}

/// One thread's means of finding the matches that count.
pub struct Finder<'q> {
    pub criteria: &'q Criteria,
    scanner: Scanner,
    /// Whether the current text has been transcoded to UTF-8.
    pub is_transcoded: bool,
}

impl<'q> Finder<'q> {
    pub fn new(criteria: &'q Criteria) -> Self {
        Self { criteria, scanner: criteria.searcher.scanner(), is_transcoded: false }
    }

    pub fn stats(&self) -> Stats {
        self.scanner.stats()
    }

    /// Cuts the text and its starts to where a match may lie.
    #[inline]
    fn within<'t>(&self, Window { text, position }: Window<'t>, starts: Range<usize>) -> (&'t [u8], Range<usize>) {
        let Some(position) = position else { return (text, starts) };
        let index = |offset: u64| offset.saturating_sub(position).min(text.len() as u64) as usize;
        (&text[..index(self.criteria.range.end)], starts.start.max(index(self.criteria.range.start))..starts.end)
    }

    /// The scanner with what it should search, if every match that it finds counts.
    pub fn unfiltered<'t>(
        &mut self,
        window: Window<'t>,
        starts: Range<usize>,
    ) -> Option<(&mut Scanner, &'t [u8], Range<usize>)> {
        let (text, starts) = self.within(window, starts);
        (!self.criteria.no_overlap && !self.has_rules()).then_some((&mut self.scanner, text, starts))
    }

    fn has_rules(&self) -> bool {
        let forms = &self.criteria.forms;
        self.criteria.words.is_some()
            || forms.asked < forms.encodings.len()
            || (self.is_transcoded && !forms.is_plain())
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
        let criteria = self.criteria;
        let has_rules = self.has_rules();
        let is_transcoded = self.is_transcoded;
        let mut judge = |found| match judge(found) {
            Verdict::Keep if has_rules => criteria.judge(window.text, found, is_transcoded),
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

    /// The first match in `starts` that counts and that `judge` keeps.
    pub fn first(
        &mut self,
        window: Window,
        starts: Range<usize>,
        judge: impl FnMut(Match) -> Verdict,
    ) -> Option<Match> {
        let mut first = None;
        self.each(window, starts, None, judge, |found| {
            first = Some(found);
            Next::Stop
        });
        first
    }
}

impl Criteria {
    #[inline]
    fn judge(&self, text: &[u8], found: Match, is_transcoded: bool) -> Verdict {
        let encoding = self.forms.of(found.pattern());
        let is_asked = || self.forms.encodings[..self.forms.asked].contains(&encoding);
        if !if is_transcoded { encoding == Encoding::Utf8 } else { is_asked() } {
            return Verdict::Drop;
        }
        match self.words {
            Some(words) if words.ends_at(encoding, text, found.start()) && self.forms.is_plain() => {
                // No match can start before the rest of this word has passed either.
                let rest = text[found.start()..].iter().take_while(|&&byte| Words::Ascii.holds(Some(byte.into())));
                Verdict::SkipTo(found.start() + rest.count() + 1)
            }
            Some(words)
                if words.ends_at(encoding, text, found.start()) || words.starts_at(encoding, text, found.end()) =>
            {
                Verdict::Drop
            }
            _ => Verdict::Keep,
        }
    }
}

/// For [`Finder::each`], where there is nothing more to ask of a match.
#[inline(always)]
pub fn keep_all(_: Match) -> Verdict {
    Verdict::Keep
}
