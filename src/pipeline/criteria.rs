//! Which matches count: the searcher's, within a range or a line, as whole words, and without overlaps.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use fearless_simd::Level;

use super::forms::Forms;
use crate::engine::LineEnd;
use crate::input::sequence::{Format, Molecule};
use crate::input::{Encoding, Fault};
use crate::{Match, Searcher};

pub type LazySearcher = LazyLock<Result<Searcher, Fault>, Box<dyn FnOnce() -> Result<Searcher, Fault> + Send>>;

/// The texts that need the patterns in another form.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherTexts {
    /// They take the patterns as they were given, and not in their encodings.
    Decoded,
    Of(Molecule),
}

#[derive(Clone)]
pub struct Criteria {
    pub searcher: Searcher,
    pub forms: Forms,
    /// Whether the forms' matches must be verified.
    pub verifies: bool,
    /// A second searcher, which is built when the first text needs it.
    pub other: Option<(OtherTexts, Arc<LazySearcher>)>,
    /// Set if a pattern can be in no read.
    pub fault_in_fastq: Option<Fault>,
    /// The longest match of either searcher.
    pub longest: usize,
    /// Whether the searcher chooses among spans or joins them, and so must know which of them count.
    pub needs_bounds: bool,
    /// Whether the spans of a site compete.
    pub ranks_spans: bool,
    /// See [`Searcher::context_len`].
    pub searcher_context: usize,
    /// The patterns' lengths, if matches are compared by those and have others.
    pub pattern_lens: Arc<[u32]>,
    /// Matches lie wholly inside these offsets.
    pub range: Range<u64>,
    /// Only the matches that start here are wanted. Unlike the range, it changes none of them.
    pub starts: Range<u64>,
    pub no_overlap: bool,
    /// If set, no word character may touch a match.
    pub words: Option<Words>,
    /// If set, only the patterns that are `multiline` may match across the end of a line.
    pub line_end: Option<LineEnd>,
    /// The given patterns that can hold a line break or a part of one, in order.
    pub multiline: Arc<[usize]>,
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
            [.., last @ ..0x80] if encoding == Encoding::UTF_8 => self.holds(Some(last.into())),
            _ => self.holds(encoding.char_before(text, at)),
        }
    }

    /// Whether a word character starts `text[at..]`.
    #[inline]
    pub(crate) fn starts_at(self, encoding: Encoding, text: &[u8], at: usize) -> bool {
        self.holds(encoding.first_char(&text[at..]))
    }
}

impl Criteria {
    pub fn new(searcher: Searcher) -> Self {
        Self {
            level: crate::InstructionSet::level(Some(searcher.instruction_set())),
            longest: searcher.max_match_len(),
            needs_bounds: searcher.needs_bounds(),
            ranks_spans: searcher.ranks_spans(),
            searcher_context: searcher.context_len(),
            pattern_lens: Arc::default(),
            searcher,
            forms: Forms::default(),
            verifies: false,
            other: None,
            fault_in_fastq: None,
            range: 0..u64::MAX,
            starts: 0..u64::MAX,
            no_overlap: false,
            words: None,
            line_end: None,
            multiline: Arc::default(),
        }
    }

    /// Fails if the patterns cannot be sought in such sequences.
    pub fn admit(&self, format: Format, molecule: Molecule) -> Result<(), Fault> {
        match (&self.fault_in_fastq, &self.other) {
            (Some(fault), _) if format == Format::Fastq => Err(fault.clone()),
            (_, Some((texts, other))) if *texts == OtherTexts::Of(molecule) => {
                other.as_ref().as_ref().map(drop).map_err(Fault::clone)
            }
            _ => Ok(()),
        }
    }

    /// How far past its start a match can extend.
    pub fn reach(&self) -> usize {
        self.longest.saturating_sub(1)
    }

    /// How many bytes before a start, and past its reach, can decide its matches.
    pub fn context_len(&self) -> usize {
        self.edge_len().max(self.searcher_context)
    }

    /// How many bytes on each side of a span can decide whether it counts.
    pub fn edge_len(&self) -> usize {
        let for_return = usize::from(self.line_end.is_some_and(|it| it.takes_return));
        if self.words.is_some() { self.forms.lookbehind() } else { self.searcher.edge_len().max(for_return) }
    }

    /// How many of a circular record's last residues have a say in the matches at its origin. A range unrolls the circle.
    pub fn lead_len(&self) -> usize {
        if self.ranks_spans && !self.has_range() { self.searcher_context } else { 0 }
    }

    /// How many of a circular record's first residues must follow its last.
    pub fn wrap_len(&self) -> usize {
        self.reach() + if self.ranks_spans { self.searcher_context } else { 0 }
    }

    /// The length that counts when matches of different patterns are compared.
    #[inline]
    pub fn fit_len(&self, found: Match) -> u32 {
        self.pattern_lens.get(found.pattern()).copied().unwrap_or(found.range().len() as u32)
    }

    pub fn longest_fit(&self) -> usize {
        self.pattern_lens.iter().max().map_or(self.longest, |&len| len as usize)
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

    pub fn is_multiline(&self, given: usize) -> bool {
        self.multiline.binary_search(&given).is_ok()
    }
}
