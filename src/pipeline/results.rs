//! What searches of files give. Each kind borrows what it can, and the items of an iterator own everything.

use std::borrow::Cow;
use std::ops::Range;

use super::newlines;
use crate::input::Encoding;
use crate::needle::nucleotide::reverse_complement;
use crate::{Match, Strand};

/// Results on their way to a sink, many in one call where they come by the hundred million.
pub enum Results<'a> {
    /// Matches with nothing but their place, whose starts count from `position`. The sink says how many it has `taken`.
    Matches {
        matches: &'a [Match],
        taken: &'a mut usize,
        position: u64,
        id: &'a [u8],
        encoding: Encoding,
    },
    Row(Row<'a>),
    PatternCount(PatternCount),
    Line(Line<'a>),
    Lines(LineRuns<'a>),
    /// With its class, if records are classified.
    Record(Record<'a>, Option<Class>),
    Class(Class),
}

/// A match in a [`Source`](crate::files::Source).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Found {
    start: u64,
    found: Match,
}

impl Found {
    /// The start of `found` counts from `position`.
    #[inline]
    pub(crate) fn new(found: Match, position: u64) -> Self {
        Self { start: position + found.start() as u64, found: found.at(0) }
    }

    /// Its offsets, which in a compressed file or a member count the content, and in a sequence its residues.
    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.found.end() as u64
    }

    /// See [`Match::pattern`].
    #[inline]
    pub fn pattern(&self) -> usize {
        self.found.pattern()
    }

    /// See [`Match::strand`].
    #[inline]
    pub fn strand(&self) -> Strand {
        self.found.strand()
    }

    /// See [`Match::mismatches`].
    #[inline]
    pub fn mismatches(&self) -> usize {
        self.found.mismatches()
    }

    /// See [`Match::edits`].
    #[inline]
    pub fn edits(&self) -> usize {
        self.found.edits()
    }

    /// See [`Match::primer_edits`].
    #[inline]
    pub fn primer_edits(&self) -> [usize; 2] {
        self.found.primer_edits()
    }
}

/// A match with what [`Rows`](crate::files::Rows) asks to know of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The match itself.
    pub found: Found,
    /// The first word of its record's header. Empty outside sequences.
    pub id: Cow<'a, [u8]>,
    /// The encoding in which its pattern was found.
    pub encoding: Encoding,
    /// The line that it starts on, from 1, if lines are numbered.
    pub line_number: u64,
    /// The match with the bytes around it, if that is asked for.
    pub excerpt: Cow<'a, [u8]>,
    /// Where it is in the excerpt. In a preview a long match is cut.
    pub matched: Range<usize>,
    /// The offset of the excerpt. One that begins before the origin of a circular record has the offset that it has there.
    pub excerpt_start: u64,
    /// What matched, read on the pattern's strand, if that is asked for. It is in upper case, with changed and inserted bases in
    /// lower, and `-` for each missing one.
    pub bases: Cow<'a, [u8]>,
    /// See [`Searcher::cigar`](crate::Searcher::cigar). Empty unless it is asked for.
    pub cigar: Cow<'a, [u8]>,
    /// The line that it starts on, without its newline, if that is asked for. UTF-16 is decoded.
    pub line: Cow<'a, [u8]>,
    /// Its offset in that line, if the line or its columns are asked for.
    pub column: u64,
    /// How many of the match's residues lie past the origin of a circular record. It is 0 for any other match.
    pub past_origin: u64,
    /// Whether FASTA line breaks inside the match were skipped, and so are no part of the text that matched.
    /// It is set only if an excerpt is asked for.
    pub skips_line_breaks: bool,
}

impl<'a> Row<'a> {
    /// The excerpt as it reads on the pattern's strand.
    pub fn excerpt_on_strand(&self) -> Cow<'_, [u8]> {
        match self.found.strand() {
            Strand::Forward => Cow::Borrowed(&self.excerpt),
            Strand::Reverse => reverse_complement(&self.excerpt).into(),
        }
    }

    #[inline]
    pub(crate) fn bare(found: Found, id: &'a [u8], encoding: Encoding) -> Self {
        let none = Cow::Borrowed(&[][..]);
        Self {
            found,
            id: id.into(),
            encoding,
            line_number: 0,
            excerpt: none.clone(),
            matched: 0..0,
            excerpt_start: 0,
            bases: none.clone(),
            cigar: none.clone(),
            line: none,
            column: 0,
            past_origin: 0,
            skips_line_breaks: false,
        }
    }
}

/// More matches of one pattern. A pattern may have several of these in a source, which add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatternCount {
    /// The pattern's index.
    pub pattern: usize,
    /// How many more.
    pub count: u64,
}

/// The pattern that a record or a pair matches with the fewest mismatches or edits, and of those the longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// The index of the only one that does, or of the first of its [twins](crate::files::FileSearch::twins).
    Pattern(u32),
    /// Several tie.
    Ambiguous,
    /// It has no match.
    Unmatched,
}

/// A record as it stands in its file, with any final newline that it lacked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// Its header, its residues and any qualities.
    pub bytes: Cow<'a, [u8]>,
    /// 1 for the second of a pair, and otherwise 0.
    pub mate: usize,
    /// False if more of it follows, as it may for a record of over 1 MiB.
    pub ends: bool,
}

/// What a [`Line`] stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LineKind {
    /// A line that was selected.
    #[default]
    Selected,
    /// A line near one.
    Context,
    /// Several selected lines, each with its terminator; see [`Lines::in_bulk`](crate::files::Lines::in_bulk).
    Bulk,
    /// No text: the next line is not the neighbour of the last.
    Gap,
    /// No text: lines were selected that are not given, because the source is binary.
    Hidden,
}

/// A line, or a match in it that is given alone.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Line<'a> {
    /// What it stands for.
    pub kind: LineKind,
    /// Counts from 1, if lines are numbered.
    pub number: u64,
    /// The offset of the line, or of the match that is given alone.
    pub offset: u64,
    /// The offset of the next line.
    pub end: u64,
    /// Where its first match starts in it, if that is asked for.
    pub first_match: Option<u64>,
    /// Its bytes, without the terminator.
    pub text: Cow<'a, [u8]>,
    /// The stretches of the text that matched, in order and apart, if they are asked for.
    pub marks: Cow<'a, [Range<u32>]>,
    /// Whether it carries on the last one. A line of over 16 MiB comes in pieces, which have no marks.
    pub is_continuation: bool,
    /// Whether another piece follows.
    pub is_unfinished: bool,
}

/// Whole lines in runs of neighbours.
#[derive(Clone, Copy)]
pub struct LineRuns<'a> {
    /// One line after another, each with its terminator.
    pub bytes: &'a [u8],
    pub terminator: u8,
    pub runs: &'a [Run],
    /// Where the runs' offsets count from, and how many lines come before that.
    pub position: u64,
    pub lines_before: u64,
}

/// Neighbouring lines in one kind.
pub struct Run {
    pub kind: LineKind,
    /// How many lines come before it, if they are counted.
    pub lines_before: u64,
    pub range: Range<usize>,
    /// If it is kept, the run is one line.
    pub first_match: Option<usize>,
}

impl<'a> LineRuns<'a> {
    #[inline(always)]
    pub fn try_for_each<E>(self, mut visit: impl FnMut(Line<'a>) -> Result<(), E>) -> Result<(), E> {
        let mut rest = self.bytes;
        for &Run { kind, lines_before, ref range, first_match } in self.runs {
            let mut number = self.lines_before + lines_before;
            let mut end = self.position + range.start as u64;
            let first_match = first_match.map(|first| (first - range.start) as u64);
            while end < self.position + range.end as u64 {
                let len = newlines::first(self.terminator, rest).expect("each line has its end");
                let offset = end;
                (number, end) = (number + 1, end + len as u64 + 1);
                visit(Line { kind, number, offset, end, first_match, text: rest[..len].into(), ..Line::default() })?;
                rest = &rest[len + 1..];
            }
        }
        Ok(())
    }
}
