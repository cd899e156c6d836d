//! What can be wanted of a search, and the kind of result that each wish gives.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Continue};

use super::plan::Request;
use crate::pipeline::Rows;
use crate::pipeline::mode::lines::Lines;
use crate::pipeline::mode::records::Delivery;
use crate::pipeline::pairs::Pairing;
use crate::pipeline::results::{Class, Found, Line, PatternCount, Record, Results, Row};

/// What is wanted of a search. Only this crate's types are reports.
pub trait Report: 'static {
    /// What a search with this report gives.
    type Item<'a>: Send;

    #[doc(hidden)]
    fn request(self) -> Request;

    #[doc(hidden)]
    fn each<'a>(results: Results<'a>, visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()>;

    /// How many bytes a result refers to.
    #[doc(hidden)]
    fn size(_: &Self::Item<'_>) -> usize {
        0
    }

    /// Copies what a result borrows.
    fn into_owned(item: Self::Item<'_>) -> Self::Item<'static>;
}

/// Asks for a [`Found`] for each match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets;

/// Asks for [`PatternCount`]s.
#[derive(Clone, Copy, Debug, Default)]
pub struct PatternCounts;

/// Asks for a [`Record`] for each FASTA or FASTQ record that has a match. A pair's matches are those of both its mates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Records {
    /// Selects the other records.
    pub is_inverted: bool,
    /// How many matches a record needs, if more than one.
    pub min_matches: u64,
    /// A record matches if its whole ID is a pattern, and its residues are not searched.
    pub by_id: bool,
    /// If set, records are selected and counted in pairs.
    pub pairing: Option<Pairing>,
    /// How many records come at once.
    pub delivery: Delivery,
}

/// Asks for the [`Class`] of each FASTA or FASTQ record.
#[derive(Clone, Copy, Debug, Default)]
pub struct Classes {
    /// If set, each pair has one class.
    pub pairing: Option<Pairing>,
}

/// Asks for every FASTA or FASTQ [`Record`] with its [`Class`], so that they can be split by barcode.
#[derive(Clone, Copy, Debug, Default)]
pub struct Split {
    /// If set, both mates have the class of their pair.
    pub pairing: Option<Pairing>,
}

fn owned<T: Clone>(slice: Cow<[T]>) -> Cow<'static, [T]> {
    slice.into_owned().into()
}

impl Report for Offsets {
    type Item<'a> = Found;

    fn request(self) -> Request {
        Request::Rows(Rows::default())
    }

    #[inline]
    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        Rows::each(results, |row| visit(row.found))
    }

    fn into_owned(found: Self::Item<'_>) -> Found {
        found
    }
}

impl Report for Rows {
    type Item<'a> = Row<'a>;

    fn request(self) -> Request {
        Request::Rows(self)
    }

    #[inline]
    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        match results {
            Results::Matches { matches, taken, position, id, encoding } => {
                let last = matches
                    .iter()
                    .position(|&found| visit(Row::bare(Found::new(found, position), id, encoding)).is_break());
                *taken = last.map_or(matches.len(), |last| last + 1);
                last.map_or(Continue(()), |_| ControlFlow::Break(()))
            }
            Results::Row(row) => visit(row),
            _ => Continue(()),
        }
    }

    fn size(row: &Self::Item<'_>) -> usize {
        row.id.len() + row.excerpt.len() + row.bases.len() + row.cigar.len() + row.line.len()
    }

    fn into_owned(row: Self::Item<'_>) -> Row<'static> {
        let Row {
            found, id, encoding, line_number, excerpt, matched, excerpt_start, bases, cigar, line, column, ..
        } = row;
        Row {
            found,
            id: owned(id),
            encoding,
            line_number,
            excerpt: owned(excerpt),
            matched,
            excerpt_start,
            bases: owned(bases),
            cigar: owned(cigar),
            line: owned(line),
            column,
            past_origin: row.past_origin,
            skips_line_breaks: row.skips_line_breaks,
        }
    }
}

impl Report for PatternCounts {
    type Item<'a> = PatternCount;

    fn request(self) -> Request {
        Request::PatternCounts
    }

    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Results::PatternCount(count) = results { visit(count) } else { Continue(()) }
    }

    fn into_owned(count: Self::Item<'_>) -> PatternCount {
        count
    }
}

impl Report for Lines {
    type Item<'a> = Line<'a>;

    fn request(self) -> Request {
        Request::Lines(self)
    }

    #[inline]
    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        match results {
            Results::Lines(lines) => lines
                .try_for_each(|line| visit(line).continue_value().ok_or(()))
                .map_or_else(ControlFlow::Break, Continue),
            Results::Line(line) => visit(line),
            _ => Continue(()),
        }
    }

    fn size(line: &Self::Item<'_>) -> usize {
        line.text.len()
    }

    fn into_owned(line: Self::Item<'_>) -> Line<'static> {
        let Line { kind, number, offset, end, first_match, text, marks, is_continuation, is_unfinished } = line;
        Line {
            kind,
            number,
            offset,
            end,
            first_match,
            text: owned(text),
            marks: owned(marks),
            is_continuation,
            is_unfinished,
        }
    }
}

impl Report for Records {
    type Item<'a> = Record<'a>;

    fn request(self) -> Request {
        Request::Records(self)
    }

    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Results::Record(record, _) = results { visit(record) } else { Continue(()) }
    }

    fn size(record: &Self::Item<'_>) -> usize {
        record.bytes.len()
    }

    fn into_owned(record: Self::Item<'_>) -> Record<'static> {
        Record { bytes: owned(record.bytes), mate: record.mate, ends: record.ends }
    }
}

impl Report for Classes {
    type Item<'a> = Class;

    fn request(self) -> Request {
        Request::Classes { pairing: self.pairing, has_records: false }
    }

    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Results::Class(class) = results { visit(class) } else { Continue(()) }
    }

    fn into_owned(class: Self::Item<'_>) -> Class {
        class
    }
}

impl Report for Split {
    type Item<'a> = (Class, Record<'a>);

    fn request(self) -> Request {
        Request::Classes { pairing: self.pairing, has_records: true }
    }

    fn each<'a>(results: Results<'a>, mut visit: impl FnMut(Self::Item<'a>) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Results::Record(record, Some(class)) = results { visit((class, record)) } else { Continue(()) }
    }

    fn size((_, record): &Self::Item<'_>) -> usize {
        record.bytes.len()
    }

    fn into_owned((class, record): Self::Item<'_>) -> Self::Item<'static> {
        (class, Records::into_owned(record))
    }
}
