//! What to search for and how, and what follows from it.

use std::ops::Range;

use fearless_simd::Level;
use wfrgrep::Searcher;

use super::Crowds;
use crate::input;
use crate::input::sequence::Format;
use crate::output::{Context, Report};
use crate::patterns::Patterns;

/// More threads than this would only take memory.
const MAX_THREADS: usize = 64;

/// What is counted and printed.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Match,
    Record,
    Line { can_match_across: bool },
}

pub struct Job {
    pub searcher: Searcher,
    pub patterns: Patterns,
    pub reading: input::Options,
    pub format: Option<Format>,
    pub is_circular: bool,
    /// Matches lie wholly inside these offsets. More may be read, for their context or their lines.
    pub range: Range<u64>,
    pub unit: Unit,
    pub no_overlap: bool,
    /// None if no matches are dropped, or an automaton could not stand in for the searcher.
    pub crowds: Option<Crowds>,
    /// The most units that are wanted from each input.
    pub limit: u64,
    pub report: Report,
    pub context: Option<Context>,
    pub counts_newlines: bool,
    /// None is one for each core.
    pub threads: Option<usize>,
    pub level: Level,
}

/// How much text a search must see around a start before it can report a match there.
#[derive(Clone, Copy)]
pub(super) struct Margins {
    pub before: usize,
    pub after: usize,
}

impl Margins {
    pub fn total(self) -> usize {
        self.before + self.after
    }
}

impl Job {
    pub(super) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).min(MAX_THREADS)
    }

    pub(super) fn margins(&self, is_live: bool) -> Margins {
        let context = self.context.map_or(0, Context::len);
        // A live match is shown at once, with as much of its glimpse as has arrived.
        let is_hasty = is_live && self.context == Some(Context::Glimpse);
        Margins { before: context, after: self.reach() + if is_hasty { 0 } else { context } }
    }

    /// How far past its start a match can extend.
    fn reach(&self) -> usize {
        self.searcher.max_pattern_len().saturating_sub(1)
    }

    /// How many of a record's first residues a match can cover after crossing its origin.
    pub(super) fn wrap(&self) -> usize {
        if self.is_circular { self.reach() } else { 0 }
    }

    /// Cuts `text`, which is at `position`, and its `starts` to where a match may lie.
    pub(super) fn within<'t>(&self, position: u64, text: &'t [u8], starts: Range<usize>) -> (&'t [u8], Range<usize>) {
        let index = |offset: u64| offset.saturating_sub(position).min(text.len() as u64) as usize;
        (&text[..index(self.range.end)], starts.start.max(index(self.range.start))..starts.end)
    }

    /// Whether a number is all that is needed from a block.
    pub(super) fn only_counts(&self) -> bool {
        self.report == Report::Count && !self.no_overlap
    }

    pub(super) fn by_record(&self) -> bool {
        self.unit == Unit::Record
    }

    pub(super) fn by_line(&self) -> bool {
        matches!(self.unit, Unit::Line { .. })
    }

    pub(super) fn prints_records(&self) -> bool {
        self.by_record() && self.report == Report::Rows
    }

    pub(super) fn prints_lines(&self) -> bool {
        self.by_line() && self.report == Report::Rows
    }

    /// Whether blocks may be copied before they are searched. Mapping then gains nothing, and its long spans would take
    /// memory. Nor could the sequence parser go back over a block whose mapping had failed.
    pub fn copies_text(&self) -> bool {
        self.format.is_some() || self.is_serial() || self.crowds_for_reporter().is_some()
    }

    /// Some if a worker may leave a crowded block to the reporter. One pattern's crowds are runs, which cost little.
    pub(super) fn crowds_for_reporter(&self) -> Option<&Crowds> {
        self.crowds.as_ref().filter(|_| self.no_overlap && self.patterns.len() > 1)
    }

    /// Whether the reporter has to search everything, because a line's fate depends on the matches before it.
    pub(super) fn is_serial(&self) -> bool {
        self.by_line() && self.no_overlap
    }
}
