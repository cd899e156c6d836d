//! The reports that a search can be asked for, and the type of result that each gives.

use std::ops::ControlFlow;

use super::check::ReportKind;
use super::plan::Plan;
use crate::pattern::Error;
use crate::pipeline::modes::counts::{CountMode, PatternCount};
use crate::pipeline::modes::files::FileMode;
use crate::pipeline::modes::lines::{Line, LineMode, Lines};
use crate::pipeline::modes::records::{Class, Delivery, Record, RecordMode};
use crate::pipeline::modes::rows::{Row, RowMode, Rows};
use crate::pipeline::{Found, Producer, Search};

/// What is wanted of a search: [`Offsets`], [`Rows`], [`PatternCounts`], [`Lines`],
/// [`MatchingFiles`], [`Records`], [`Classes`] or a [`Split`]. No type outside this crate can
/// implement it.
pub trait Report: 'static {
    /// The type of the results.
    type Item<'a>: Send;

    /// Copies whatever a result borrows.
    fn into_owned(item: Self::Item<'_>) -> Self::Item<'static>;

    #[doc(hidden)]
    type Mode: Search;

    #[doc(hidden)]
    fn kind(&self) -> ReportKind;

    #[doc(hidden)]
    fn mode(self, plan: &Plan) -> Result<Self::Mode, Error>;

    /// Visits each result of a batch.
    #[doc(hidden)]
    fn each<'a>(
        batch: Batch<'a, Self>,
        visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()>;

    /// How many bytes a result refers to.
    #[doc(hidden)]
    fn size(_: &Self::Item<'_>) -> usize {
        0
    }
}

type Batch<'a, R> = <<R as Report>::Mode as Producer>::Batch<'a>;

/// Asks for a [`Found`] for each match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets;

/// Asks for the number of matches of each pattern, as [`PatternCount`]s.
#[derive(Clone, Copy, Debug, Default)]
pub struct PatternCounts;

/// Asks for the files that hold a pattern, each of the query's [`and`](super::Query::and) patterns
/// and none of its [`not`](super::Query::not) patterns, anywhere in them. Each such file gives one
/// result, which is no more than its [`Source`](super::Source).
///
/// ```
/// use wfrgrep::files::{FileSearch, Input, MatchingFiles, Query};
/// use wfrgrep::pattern::{Patterns, Syntax};
///
/// let query = Query { and: vec!["two".into()], not: vec!["three".into()], ..Query::default() };
/// let search = FileSearch::build(Patterns::new(Syntax::Bytes, ["one"])?, &query, MatchingFiles)?;
/// let inputs = [("a", "one\ntwo\n"), ("b", "one two three\n")];
/// let mut files = search.iter(inputs.map(|(name, text)| Input::reader(name, text.as_bytes())));
/// assert_eq!(files.next().unwrap()?.0.to_string(), "a");
/// assert!(files.next().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct MatchingFiles;

/// Asks for a [`Record`] for each selected FASTA or FASTQ record. Unless the query says otherwise,
/// those are the records that have a match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Records {
    /// How many records come at once.
    pub delivery: Delivery,
}

/// Asks for the [`Class`] of each FASTA or FASTQ record, or of each pair.
#[derive(Clone, Copy, Debug, Default)]
pub struct Classes;

/// Asks for every FASTA or FASTQ [`Record`] with its [`Class`], so that reads can be split by
/// barcode. Both mates have the class of their pair.
#[derive(Clone, Copy, Debug, Default)]
pub struct Split;

impl Report for Offsets {
    type Item<'a> = Found;
    type Mode = RowMode;

    fn into_owned(found: Self::Item<'_>) -> Found {
        found
    }

    fn kind(&self) -> ReportKind {
        Rows::default().kind()
    }

    fn mode(self, plan: &Plan) -> Result<RowMode, Error> {
        Rows::default().mode(plan)
    }

    #[inline]
    fn each<'a>(
        batch: Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        batch.try_for_each(|row| visit(row.found))
    }
}

impl Report for Rows {
    type Item<'a> = Row<'a>;
    type Mode = RowMode;

    fn into_owned(row: Self::Item<'_>) -> Row<'static> {
        row.into_owned()
    }

    fn kind(&self) -> ReportKind {
        ReportKind::Rows(*self)
    }

    fn mode(self, plan: &Plan) -> Result<RowMode, Error> {
        Ok(RowMode { criteria: plan.match_criteria()?, rows: self })
    }

    #[inline]
    fn each<'a>(
        batch: Batch<'a, Self>,
        visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        batch.try_for_each(visit)
    }

    fn size(row: &Self::Item<'_>) -> usize {
        row.size()
    }
}

impl Report for PatternCounts {
    type Item<'a> = PatternCount;
    type Mode = CountMode;

    fn into_owned(count: Self::Item<'_>) -> PatternCount {
        count
    }

    fn kind(&self) -> ReportKind {
        ReportKind::PatternCounts
    }

    fn mode(self, plan: &Plan) -> Result<CountMode, Error> {
        Ok(CountMode { criteria: plan.match_criteria()?, is_per_pattern: true })
    }

    fn each<'a>(
        count: Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(count)
    }
}

impl Report for Lines {
    type Item<'a> = Line<'a>;
    type Mode = LineMode;

    fn into_owned(line: Self::Item<'_>) -> Line<'static> {
        line.into_owned()
    }

    fn kind(&self) -> ReportKind {
        ReportKind::Lines(*self)
    }

    fn mode(self, plan: &Plan) -> Result<LineMode, Error> {
        plan.line_mode(self)
    }

    #[inline]
    fn each<'a>(
        batch: Batch<'a, Self>,
        visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        batch.try_for_each(visit)
    }

    fn size(line: &Self::Item<'_>) -> usize {
        line.text.len()
    }
}

impl Report for MatchingFiles {
    type Item<'a> = ();
    type Mode = FileMode;

    fn into_owned((): Self::Item<'_>) {}

    fn kind(&self) -> ReportKind {
        ReportKind::Files
    }

    fn mode(self, plan: &Plan) -> Result<FileMode, Error> {
        Ok(FileMode { criteria: plan.match_criteria()? })
    }

    fn each<'a>(
        (): Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(())
    }
}

impl Report for Records {
    type Item<'a> = Record<'a>;
    type Mode = RecordMode;

    fn into_owned(record: Self::Item<'_>) -> Record<'static> {
        record.into_owned()
    }

    fn kind(&self) -> ReportKind {
        ReportKind::Records
    }

    fn mode(self, plan: &Plan) -> Result<RecordMode, Error> {
        plan.selecting_mode(self.delivery)
    }

    fn each<'a>(
        (_, record): Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(record)
    }

    fn size(record: &Self::Item<'_>) -> usize {
        record.bytes.len()
    }
}

impl Report for Classes {
    type Item<'a> = Class;
    type Mode = RecordMode;

    fn into_owned(class: Self::Item<'_>) -> Class {
        class
    }

    fn kind(&self) -> ReportKind {
        ReportKind::Classes
    }

    fn mode(self, plan: &Plan) -> Result<RecordMode, Error> {
        plan.classifying_mode(None)
    }

    fn each<'a>(
        (class, _): Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(class)
    }
}

impl Report for Split {
    type Item<'a> = (Class, Record<'a>);
    type Mode = RecordMode;

    fn into_owned((class, record): Self::Item<'_>) -> Self::Item<'static> {
        (class, record.into_owned())
    }

    fn kind(&self) -> ReportKind {
        ReportKind::Classes
    }

    fn mode(self, plan: &Plan) -> Result<RecordMode, Error> {
        plan.classifying_mode(Some(Delivery::Singly))
    }

    fn each<'a>(
        batch: Batch<'a, Self>,
        mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(batch)
    }

    fn size((_, record): &Self::Item<'_>) -> usize {
        record.bytes.len()
    }
}
