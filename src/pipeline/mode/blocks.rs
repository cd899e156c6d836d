//! What the modes for FASTA and FASTQ share: a block as an open head, whole records and an open tail.

use std::cell::Cell;
use std::io;
use std::ops::Range;

use super::interface::Block;
use crate::Match;
use crate::input::sequence::{Format, Layout, Marks, Parser, Piece, Residues, id_of, is_blank};
use crate::pipeline::finder::{Finder, Query};
use crate::pipeline::report::Flow;
use crate::pipeline::turns::InTurns;
use crate::searcher::Verdict;

/// An ID is kept whole while its record is searched, so it needs a bound.
const MAX_ID_LEN: usize = 1 << 20;

/// What the records of a search are like.
#[derive(Clone, Copy)]
pub struct Sequences {
    pub format: Format,
    pub is_circular: bool,
}

/// One thread's means of parsing blocks and searching their residues.
pub struct Worker<'m> {
    pub finder: Finder<'m>,
    marks: Marks,
    pub layout: Layout,
    pub residues: Residues,
}

impl<'m> Worker<'m> {
    pub fn new(query: &'m Query) -> Self {
        Self {
            finder: Finder::new(query),
            marks: Marks::default(),
            layout: Layout::default(),
            residues: Residues::default(),
        }
    }

    /// None if the text was given up first. After a fault the layout holds what came before it.
    pub fn parse(&mut self, format: Format, parser: &InTurns<Parser>, block: Block) -> Option<io::Result<()>> {
        self.marks.find(format, self.finder.query.level, block.bytes);
        let lay_out = |parser: &mut Parser| parser.lay_out(block.bytes, &self.marks, block.is_last, &mut self.layout);
        parser.take(block.index, || block.text.is_finished(), lay_out)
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

/// What a piece of a record says besides its residues.
#[derive(Default)]
pub struct Frame {
    pub begins: bool,
    pub ends: bool,
    pub lacks_last_line: bool,
    /// Its part of the header, as far as that can belong to the ID.
    header: Vec<u8>,
}

impl Frame {
    pub fn of(block: &[u8], piece: &Piece) -> Self {
        let header = &block[piece.header.range()];
        let blanks = header.iter().take_while(|&&byte| is_blank(byte)).count();
        let header = header[blanks.saturating_sub(1)..header.len().min(blanks + id_of(header).len() + 1)].to_vec();
        Self { begins: piece.begins, ends: piece.ends, lacks_last_line: piece.lacks_last_line, header }
    }

    pub fn size(&self) -> usize {
        self.header.len()
    }

    /// Adds its part of the ID to `id`, unless that `is_complete`.
    pub fn extend_id(&self, id: &mut Vec<u8>, is_complete: &mut bool) -> Flow {
        *is_complete &= !self.begins;
        for &byte in &self.header {
            *is_complete |= is_blank(byte) && !id.is_empty();
            id.extend((!*is_complete && !is_blank(byte)).then_some(byte));
        }
        if id.len() > MAX_ID_LEN {
            return Err(io::Error::other(format!("a record's ID is longer than {} MiB", MAX_ID_LEN >> 20)).into());
        }
        Ok(())
    }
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
        let (own, wrapped_end) = (self.residues.of(record), self.residues.wrapped_end(record));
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
