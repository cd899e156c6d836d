//! What a search for lines is asked for, and the lines that it gives.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use crate::pipeline::newlines;

/// Asks for a [`Line`] for each selected line. Unless the query inverts that, those are the lines
/// on which a match starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lines {
    /// How many lines of context are given before each selected line.
    pub before: usize,
    /// How many lines of context are given after each selected line.
    pub after: usize,
    /// Whether a [`LineKind::Gap`] is given between lines that are not neighbours.
    pub has_gaps: bool,
    /// Whether [`Line::number`] is wanted.
    pub has_numbers: bool,
    /// Whether [`Line::first_match`] is wanted.
    pub has_first_matches: bool,
    /// Whether [`Line::marks`] is wanted.
    pub has_marks: bool,
    /// Gives each match in place of its line, leaving out those that overlap an earlier one.
    pub only_matches: bool,
    /// Lets many lines come as one [`LineKind::Bulk`], which is faster to copy.
    pub in_bulk: bool,
    /// In a source that is FASTA or FASTQ, selects whole records in place of lines, and gives them
    /// as [`LineKind::Records`]. A record matches if its header or its residues do. The other
    /// options here then apply only to the other sources.
    pub selects_records: bool,
}

impl Lines {
    pub(super) fn needs_first_matches(&self) -> bool {
        self.has_first_matches || self.needs_all_matches()
    }

    pub(super) fn needs_all_matches(&self) -> bool {
        self.has_marks || self.only_matches
    }

    pub(super) fn has_context(&self) -> bool {
        self.before > 0 || self.after > 0
    }
}

/// What a [`Line`] stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LineKind {
    /// A line that was selected.
    #[default]
    Selected,
    /// A line before or after a selected one.
    Context,
    /// Several selected lines, each with its terminator; see [`Lines::in_bulk`].
    Bulk,
    /// Selected records, as they are in the file; see [`Lines::selects_records`]. A line that
    /// belongs to no record counts as one, unless it is blank. Only `text` has a meaning, and it
    /// ends in a line break unless the rest of a long record follows.
    Records,
    /// A marker with no text: the next line does not directly follow the last.
    Gap,
    /// A marker with no text: lines were selected, but are not given because the source is binary.
    Hidden,
}

/// A line, or a match that is given in place of its line.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Line<'a> {
    /// What it stands for.
    pub kind: LineKind,
    /// The number of the line, from 1. It has no meaning unless [`Lines::has_numbers`] is set.
    pub number: u64,
    /// The offset of the line, or of the match that is given in its place.
    pub offset: u64,
    /// The offset of the next line.
    pub end: u64,
    /// The offset in the line of its first match, if that is asked for.
    pub first_match: Option<u64>,
    /// The bytes of the line, without its terminator.
    pub text: Cow<'a, [u8]>,
    /// The parts of the text that matched, if they are asked for. They are in order, and do not
    /// overlap.
    pub marks: Cow<'a, [Range<u32>]>,
    /// Whether this continues the last `Line`. A line of over 16 MiB comes in pieces, which have no
    /// marks.
    pub is_continuation: bool,
    /// Whether another piece of this line follows.
    pub is_unfinished: bool,
}

impl Line<'_> {
    /// Copies whatever the line borrows.
    pub fn into_owned(self) -> Line<'static> {
        Line { text: self.text.into_owned().into(), marks: self.marks.into_owned().into(), ..self }
    }
}

/// Lines on their way to a sink.
pub enum LineBatch<'a> {
    One(Line<'a>),
    /// Lines that are all given, in the form that the options ask for.
    Many(LineRuns<'a>, &'a Lines),
}

/// Whole lines, in runs of neighbours.
#[derive(Clone, Copy)]
pub struct LineRuns<'a> {
    /// One line after another, each with its terminator.
    pub(super) bytes: &'a [u8],
    pub(super) terminator: u8,
    pub(super) runs: &'a [LineRun],
    /// See [`LineSelection::marks`](super::selection::LineSelection::marks).
    pub(super) marks: &'a [Range<u32>],
    /// The offset that the runs' ranges count from.
    pub(super) position: u64,
    /// The number of lines that the runs' line counts are added to.
    pub(super) lines_before: u64,
}

/// Neighbouring lines of one kind.
pub(super) struct LineRun {
    pub kind: LineKind,
    /// How many of the window's whole lines come before the run, if lines are counted.
    pub lines_before: u64,
    /// Where the lines are in their window.
    pub range: Range<usize>,
    /// The index of the first match in the window, if that is wanted. The run is then one line.
    pub first_match: Option<usize>,
    /// The indexes of that line's marks.
    pub marks: Range<u32>,
}

impl<'a> LineBatch<'a> {
    #[inline(always)]
    pub fn try_for_each(
        self,
        mut visit: impl FnMut(Line<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match self {
            Self::One(line) => visit(line),
            Self::Many(lines, &Lines { has_gaps, only_matches: false, .. }) => lines.give(
                has_gaps,
                visit,
                #[inline(always)]
                |visit, line, marks| visit(Line { marks: marks.into(), ..line }),
            ),
            Self::Many(lines, &Lines { has_gaps, only_matches: true, .. }) => {
                lines.give(has_gaps, visit, give_matches)
            }
        }
    }
}

/// Visits the matches of a line in its place.
#[inline(always)]
fn give_matches<'a>(
    visit: &mut impl FnMut(Line<'a>) -> ControlFlow<()>,
    line: Line<'a>,
    marks: &'a [Range<u32>],
) -> ControlFlow<()> {
    let Cow::Borrowed(text) = line.text else { unreachable!("the runs own the text") };
    for [in_line, whole] in marks.as_chunks().0 {
        visit(Line {
            offset: line.offset + u64::from(in_line.start),
            first_match: Some(in_line.start.into()),
            text: text[in_line.start as usize..in_line.end as usize].into(),
            marks: std::slice::from_ref(whole).into(),
            ..line
        })?;
    }
    ControlFlow::Continue(())
}

impl<'a> LineRuns<'a> {
    /// The offsets from the start of the first line to the end of the last. There must be a line.
    pub(super) fn offsets(&self) -> Range<u64> {
        let (first, last) = (&self.runs[0], &self.runs[self.runs.len() - 1]);
        self.position + first.range.start as u64..self.position + last.range.end as u64
    }

    /// Returns the lines before the first selected one, those from there to the last selected one,
    /// and the rest. Returns None if no line is selected.
    pub(super) fn split_at_selected(self) -> Option<[Self; 3]> {
        let is_selected = |run: &LineRun| run.kind == LineKind::Selected;
        let (before, rest) = self.runs.split_at(self.runs.iter().position(is_selected)?);
        let (middle, after) = rest.split_at(rest.iter().rposition(is_selected)? + 1);
        let len_of = |runs: &[LineRun]| runs.iter().map(|run| run.range.len()).sum::<usize>();
        let (start, end) = (len_of(before), self.bytes.len() - len_of(after));
        Some([
            Self { runs: before, bytes: &self.bytes[..start], ..self },
            Self { runs: middle, bytes: &self.bytes[start..end], ..self },
            Self { runs: after, bytes: &self.bytes[end..], ..self },
        ])
    }

    /// Has `give_line` show each line to `visit`, and shows it the gaps too if it `has_gaps`.
    #[inline(always)]
    fn give<V: FnMut(Line<'a>) -> ControlFlow<()>>(
        self,
        has_gaps: bool,
        mut visit: V,
        give_line: impl Fn(&mut V, Line<'a>, &'a [Range<u32>]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut given_end = self.offsets().start;
        self.try_for_each(
            #[inline(always)]
            |line, marks| {
                if has_gaps && std::mem::replace(&mut given_end, line.end) != line.offset {
                    visit(Line { kind: LineKind::Gap, ..Line::default() })?;
                }
                give_line(&mut visit, line, marks)
            },
        )
    }

    /// Visits each line, which has no marks yet, and the marks that are stored for it.
    #[inline(always)]
    pub(super) fn try_for_each<B>(
        self,
        mut visit: impl FnMut(Line<'a>, &'a [Range<u32>]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut rest = self.bytes;
        for &LineRun { kind, lines_before, ref range, first_match, ref marks } in self.runs {
            let mut number = self.lines_before + lines_before;
            let mut end = self.position + range.start as u64;
            let first_match = first_match.map(|first| (first - range.start) as u64);
            let marks = &self.marks[marks.start as usize..marks.end as usize];
            while end < self.position + range.end as u64 {
                let len = match first_match {
                    Some(_) => range.len() - 1,
                    None => newlines::first(self.terminator, rest)
                        .expect("each stored line has its terminator"),
                };
                let offset = end;
                number += 1;
                end += len as u64 + 1;
                let text = rest[..len].into();
                visit(
                    Line { kind, number, offset, end, first_match, text, ..Line::default() },
                    marks,
                )?;
                rest = &rest[len + 1..];
            }
        }
        ControlFlow::Continue(())
    }
}
