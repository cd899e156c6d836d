//! What the modes for FASTA and FASTQ share: a block as an open head, whole records and an open tail.

use std::cell::Cell;
use std::ops::Range;

use super::relay::Relay;
use crate::Match;
use crate::engine::{Bounds, Stretch};
use crate::input::sequence::{Format, Layout, Parser, Piece, Residues};
use crate::pipeline::finder::Stretches;
use crate::pipeline::text::Text;
use crate::searcher::Verdict;

/// Says that texts are FASTA or FASTQ, whose residues alone are searched: across line wraps, and never across records.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sequences {
    /// None lets each file's first header decide.
    pub format: Option<Format>,
    /// Whether a match may cross a record's origin.
    pub is_circular: bool,
    /// Takes each letter of a pattern for itself. Otherwise a file's first residues say what it holds. In nucleotides codes
    /// stand for their bases and U is T, and in protein `X` is any residue. A pattern of nothing but `N` or `X` is always
    /// literal, and so in nucleotides is one with a letter that is no code.
    pub is_literal: bool,
    /// Keeps to one strand where PAMs, or k-mers of nucleotides, would search both.
    pub is_forward_only: bool,
    /// Searches only one mate of each pair: 0 for the first, and 1 for the second.
    pub mate: Option<usize>,
}

impl Sequences {
    /// The format of a text whose start is `likely` to be of one. FASTA's parser says what is wrong with any other.
    pub(crate) fn format_for(self, likely: Option<Format>) -> Format {
        self.format.or(likely).unwrap_or(Format::Fasta)
    }

    pub(super) fn parser(self, text: &Text) -> Relay {
        Relay::new(Parser::new(self.format_for(text.format)))
    }
}

/// The pieces of a layout in groups: each that is open alone, and the whole records together.
pub fn groups(layout: &Layout) -> impl Iterator<Item = (Range<usize>, Option<&Piece>)> {
    let is_whole = |piece: &Piece| piece.begins && piece.ends;
    let mut start = 0;
    layout.pieces.chunk_by(move |a, b| is_whole(a) && is_whole(b)).map(move |group| {
        start += group.len();
        (start - group.len()..start, group.first().filter(|piece| !is_whole(piece)))
    })
}

/// A range of a record that lies in one block, and so is shorter than 4 GiB.
pub fn within_block(range: &Range<u64>) -> Range<usize> {
    let index = |offset: u64| offset.min(u32::MAX.into()) as usize;
    index(range.start)..index(range.end)
}

/// Whole records whose residues are searched as one text. It drops the matches that run from one into the next.
pub struct WholeRecords<'a> {
    pub residues: &'a Residues,
    /// The part of each record that a match must lie in.
    range: Range<usize>,
    /// The record of the latest match.
    near: Cell<usize>,
}

impl<'a> WholeRecords<'a> {
    pub fn new(residues: &'a Residues, range: &Range<u64>) -> Self {
        Self { residues, range: within_block(range), near: Cell::new(0) }
    }

    #[inline]
    pub fn record_of(&self, found: Match) -> usize {
        self.near.set(self.residues.piece_at(found.start(), self.near.get()));
        self.near.get()
    }

    /// A match must start in its record's range and stay in it, crossing the origin at most and never lapping it.
    #[inline]
    pub fn judge(&self, found: Match) -> Verdict {
        let record = self.record_of(found);
        let own = self.residues.of(record);
        let wrapped_end = self.residues.wrapped_end(record);
        let end = wrapped_end.min(own.start.saturating_add(self.range.end));
        if found.start() >= own.end.min(end) {
            Verdict::SkipTo(wrapped_end)
        } else if found.start() - own.start < self.range.start {
            Verdict::SkipTo(own.start.saturating_add(self.range.start).min(wrapped_end))
        } else if found.end() <= end && found.range().len() <= own.len() {
            Verdict::Keep
        } else {
            Verdict::Drop
        }
    }
}

impl Stretches for WholeRecords<'_> {
    fn list(&self, _: Range<usize>, lead_len: usize, bounds: &mut Bounds) {
        for record in 0..self.residues.count() {
            let (own, wrapped_end) = (self.residues.of(record), self.residues.wrapped_end(record));
            let end = wrapped_end.min(own.start.saturating_add(self.range.end));
            let mut stretch = Stretch::plain(own.start.saturating_add(self.range.start)..end.min(own.end));
            if own.end < wrapped_end {
                let first = bounds.leads.len();
                bounds.leads.extend(&self.residues.text()[own.end - lead_len.min(own.len())..own.end]);
                stretch = Stretch { end, max_len: own.len(), lead: first..bounds.leads.len(), ..stretch };
                stretch.starts.end = if lead_len > 0 { end } else { stretch.starts.end };
            }
            bounds.stretches.extend((!stretch.starts.is_empty()).then_some(stretch));
        }
    }
}
