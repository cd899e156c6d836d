//! The lines on which a match starts, or those on which none does, with the lines around them.
//!
//! A worker judges the lines that lie wholly in its block, and copies those that may be printed. The joiner puts together
//! the line that crosses into the next block, judges it the same way, and decides what is printed.

mod joiner;
mod judged;
mod printing;
mod select;
mod settings;

use std::io;
use std::ops::{ControlFlow, Range};

use judged::JudgedLines;
use memchr::{memchr, memrchr};
pub use printing::Printing;
pub use select::{Selector, WholeLines};
use settings::Part;
pub use settings::{Binary, Lines};

use super::{Block, Emit, Joiner, Mode};
use crate::Stats;
use crate::input::BLOCK_LEN;
use crate::pipeline::finder::{Finder, Query, Window};
use crate::pipeline::seam::Fragment;

/// Grep reads this much at a time, and takes a file for binary from the read that brings its first NUL.
const GREP_READ_LEN: u64 = 96 << 10;

impl Lines {
    /// The part for the start of the window, with its size and how many bytes it stands for. `has_matched` says whether
    /// the open line is known to have a match, and is kept up to date.
    fn search_piece(&self, finder: &mut Finder, window: Window, has_matched: &mut bool) -> (Part, usize, usize) {
        let had_matched = std::mem::take(has_matched);
        let (piece, margins, terminator) = (window.text, self.margins(), self.selector.terminator);
        let inner = piece.get(margins.before.saturating_sub(1)..piece.len().saturating_sub(margins.after));
        let (inner, offset) = (inner.unwrap_or_default(), margins.before.max(1));
        let first = memchr(terminator, inner);
        let last = first.and_then(|_| memrchr(terminator, inner));
        if let (Some(first), Some(last), false) = (first, last, self.follows_overlaps()) {
            let lines = offset + first..offset + last;
            let judged = self.rules().apply(finder, window, lines.clone(), 0, None);
            let fragment = Fragment::searched(piece, lines, margins, judged);
            let (size, len) = (fragment.size(JudgedLines::size), fragment.len());
            return (Part::Lines(fragment), size, len);
        }
        let margins = self.margins_within_line();
        let is_long = first.is_none()
            && piece.len() > 5 * margins.total().max(16)
            && memchr(terminator, &piece[..offset.min(piece.len())]).is_none()
            && memchr(terminator, piece.get(offset - 1 + inner.len()..).unwrap_or_default()).is_none();
        if !is_long || self.follows_overlaps() {
            return (Part::Lines(Fragment::unsearched(piece)), piece.len(), piece.len());
        }
        let starts = margins.before..piece.len() - margins.after;
        let found = if had_matched { None } else { self.selector.first_in_long_line(finder, window, starts, None) };
        *has_matched = had_matched || found.is_some();
        // Where no line is printed and no offset matters, only the edges and one match are looked at again. Joining
        // them can make a false match, but the joiner seeks none there unless the line has a true one.
        let is_middle_needed = self.printing.is_some() || self.query.has_range() || self.selector.whole_lines.is_some();
        let edge = 2 * margins.total() + 1;
        let around = found.map_or(0..0, |start| start - margins.before..piece.len().min(start + margins.after + 1));
        let kept = match is_middle_needed {
            true => piece.to_vec(),
            false => [&piece[..edge], &piece[around], &piece[piece.len() - edge..]].concat(),
        };
        let size = kept.len();
        (if *has_matched { Part::Lines(Fragment::unsearched(&kept)) } else { Part::Unmatched(kept) }, size, piece.len())
    }
}

impl Mode for Lines {
    type Part = Part;
    type Worker<'m> = Finder<'m>;
    type Parser = ();

    const CAN_RESUME: bool = true;

    fn worker(&self) -> Finder<'_> {
        Finder::new(&self.query)
    }

    fn parser(&self) {}

    fn joiner(&self) -> impl Joiner<Part = Part> {
        joiner::LineJoiner::new(self)
    }

    fn search(&self, finder: &mut Finder, (): &(), block: Block, emit: Emit<Part>) -> ControlFlow<(), io::Result<()>> {
        // A mapped block is long, and its results could take as much memory.
        let (max_len, mut at) = (BLOCK_LEN.max(self.seam_len().saturating_mul(16)), 0);
        let mut has_matched = false;
        finder.is_transcoded = block.text.is_transcoded;
        while at < block.bytes.len() {
            let (rest, position) = (&block.bytes[at..], block.position + at as u64);
            let (mut piece, mut with_line_ends) = (&rest[..rest.len().min(max_len)], Vec::new());
            if let Some(nul) =
                (self.binary != Binary::Nothing && self.selector.terminator != 0).then(|| memchr(0, piece)).flatten()
            {
                let text_len = ((position + nul as u64) / GREP_READ_LEN * GREP_READ_LEN).saturating_sub(position);
                if text_len == 0 {
                    emit(Part::Binary, 0, at)?;
                    with_line_ends
                        .extend(piece.iter().map(|&byte| if byte == 0 { self.selector.terminator } else { byte }));
                }
                piece = if text_len == 0 { &with_line_ends } else { &piece[..text_len as usize] };
            }
            let (part, size, len) =
                self.search_piece(finder, Window { text: piece, position: Some(position) }, &mut has_matched);
            at += len;
            emit(part, size, at)?;
        }
        ControlFlow::Continue(Ok(()))
    }

    fn stats(finder: &Finder) -> Option<Stats> {
        Some(finder.stats())
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn range_to_read(&self) -> Range<u64> {
        // Printed lines and their numbers come from the whole text.
        let margin = if self.printing.is_some() { u64::MAX } else { self.context_after() as u64 };
        self.query.widened_range(margin, margin)
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn seam_len(&self) -> usize {
        self.margins().total()
    }

    fn hole_edge(&self) -> Option<u64> {
        // The edge makes the line too long to keep, so none of the rest would be printed.
        let is_kept = self.printing.is_some_and(|printing| printing.keeps_long_lines());
        let is_in_one_line = self.selector.terminator != 0 && self.binary == Binary::Nothing;
        (is_in_one_line && !is_kept && self.query.misses_zeros())
            .then(|| (self.max_open_len() + self.margins_within_line().total() + 1) as u64)
    }

    fn rereads(&self) -> bool {
        self.binary == Binary::Nothing && self.printing.is_some_and(|printing| printing.keeps_long_lines())
    }
}
