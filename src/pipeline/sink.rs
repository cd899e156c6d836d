//! Where results go.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::newlines;
use crate::Match;
use crate::input::{FileOffset, Name};

/// One thing that is searched: a file, a stream, a member of an archive, or two files of mates.
#[derive(Default)]
pub struct Text {
    pub name: Name,
    /// The offset of the first byte that is read.
    pub start: u64,
    /// The file's length, if it has one.
    pub stated_len: Option<u64>,
    /// Whether more may arrive later, as on a pipe.
    pub is_live: bool,
    /// Whether it is stored as UTF-16 and read as UTF-8.
    pub is_transcoded: bool,
    /// Whether it has been said to hold more than is searched.
    pub has_warning: bool,
    /// Where offset 0 is, if the text can be read again and the mode may want to.
    pub origin: Option<FileOffset>,
    /// Set once its end has been reported, which may be early.
    pub is_finished: Arc<AtomicBool>,
}

impl Text {
    pub fn named(name: Name) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Relaxed)
    }
}

/// One match.
pub struct Row<'a> {
    /// Its own offsets mean nothing here.
    pub found: Match,
    /// In the text, or in its record.
    pub start: u64,
    pub id: &'a [u8],
    pub line_number: u64,
    pub excerpt: Option<Excerpt<'a>>,
}

/// A match with the bytes around it.
pub struct Excerpt<'a> {
    pub bytes: &'a [u8],
    /// Shorter than the match if a long one was cut.
    pub matched: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Selected,
    Context,
}

/// A line, or a match in it that is shown alone.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub role: Role,
    pub number: u64,
    pub offset: u64,
    /// The offset of the next line.
    pub end: u64,
    /// Where its first match starts in it.
    pub first_match: Option<u64>,
    /// Without the terminator.
    pub bytes: &'a [u8],
    /// False if the rest follows through [`Sink::rest_of_line`].
    pub is_whole: bool,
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

/// Neighbouring lines in one role.
pub struct Run {
    pub role: Role,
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
        for &Run { role, lines_before, ref range, first_match } in self.runs {
            let (mut number, mut end) = (self.lines_before + lines_before, self.position + range.start as u64);
            let first_match = first_match.map(|first| (first - range.start) as u64);
            while end < self.position + range.end as u64 {
                let (len, offset) = (newlines::first(self.terminator, rest).expect("each line has its end"), end);
                (number, end) = (number + 1, end + len as u64 + 1);
                visit(Line { role, number, offset, end, first_match, bytes: &rest[..len], is_whole: true })?;
                rest = &rest[len + 1..];
            }
        }
        Ok(())
    }
}

/// Takes a run's results, in order, on one thread at a time. Each mode uses only the calls for its own kind of result.
pub trait Sink: Send {
    fn begin(&mut self, text: &Text);

    fn row(&mut self, _row: Row) {}

    /// Many rows that have nothing but their place, in one call. The matches' starts count from `position`.
    fn bare_rows(&mut self, matches: &[Match], position: u64, id: &[u8]) {
        for &found in matches {
            self.row(Row { found, start: position + found.start() as u64, id, line_number: 0, excerpt: None });
        }
    }

    /// So many more matches of a pattern.
    fn pattern_count(&mut self, _pattern: usize, _count: u64) {}

    /// `marks` are the stretches of it that matched, in order and apart, if they were asked for.
    fn line(&mut self, _line: Line, _marks: &mut dyn Iterator<Item = Range<usize>>) {}

    /// More of a line that is too long to give at once.
    fn rest_of_line(&mut self, _bytes: &[u8], _ends_line: bool) {}

    /// Many selected lines that have no context, marks or separators, in one call.
    fn bare_lines(&mut self, _lines: LineRuns) {}

    /// Stands between lines that are not neighbours.
    fn separator(&mut self) {}

    /// Records as they stand in the text. `mate` is 1 for the second of a pair that is kept apart.
    fn raw(&mut self, _mate: usize, _bytes: &[u8]) {}

    /// So many more records belong to a pattern. The two numbers past the last pattern's are for ties and for no match.
    fn class_count(&mut self, _class: usize, _count: u64) {}

    /// Lines were selected that are not shown, because the text is binary.
    fn binary_match(&mut self) {}

    /// `count` is of the text's matches, lines or records.
    fn end(&mut self, _count: u64) {}

    fn error(&mut self, name: &Name, error: &io::Error);

    fn warning(&mut self, name: &Name, text: &str);

    /// What a text looks like and which flag reads it, in case nothing matches.
    fn advice(&mut self, _name: &Name, _advice: &'static str) {}

    /// Called often. If `is_urgent`, the next call may be long in coming. False stops the run.
    fn tick(&mut self, is_urgent: bool) -> bool;
}
