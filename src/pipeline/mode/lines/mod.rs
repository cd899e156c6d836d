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
pub use select::{Selector, WholeLines};
use settings::Part;
pub use settings::{Binary, LineMode, Lines};

use super::{Block, Emit, Joiner, Mode};
use crate::Stats;
use crate::input::BLOCK_LEN;
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::seam::Fragment;
use crate::pipeline::text::Text;

/// A text is binary from the start of the stretch of this length that holds its first NUL. GNU grep reads as much at a time.
const BINARY_STEP: u64 = 96 << 10;

impl LineMode {
    /// The part for the start of the window, with its size and how many bytes it stands for. `has_matched` says whether
    /// the open line is known to have a match, and is kept up to date.
    fn search_piece(&self, finder: &mut Finder, window: Window, has_matched: &mut bool) -> (Part, usize, usize) {
        let had_matched = std::mem::take(has_matched);
        let piece = window.text;
        let margins = self.margins();
        let terminator = self.selector.terminator;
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
        let is_middle_needed = self.prints || self.criteria.has_range() || self.selector.whole_lines.is_some();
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

impl Mode for LineMode {
    type Part = Part;
    type Worker<'m> = Finder<'m>;
    type Parser = ();

    const HAS_PARSER: bool = false;

    fn worker(&self) -> Finder<'_> {
        Finder::new(&self.criteria)
    }

    fn parser(&self, _: &Text) {}

    fn joiner(&self) -> impl Joiner<Part = Part> {
        joiner::LineJoiner::new(self)
    }

    fn search(&self, finder: &mut Finder, (): &(), block: Block, emit: Emit<Part>) -> ControlFlow<(), io::Result<()>> {
        // A mapped block is long, and its results could take as much memory.
        let (max_len, mut at) = (BLOCK_LEN.max(self.seam_len().saturating_mul(16)), 0);
        let mut has_matched = false;
        finder.begin(block.text);
        while at < block.bytes.len() {
            let (rest, position) = (&block.bytes[at..], block.position + at as u64);
            let mut piece = &rest[..rest.len().min(max_len)];
            let mut with_line_ends = Vec::new();
            if let Some(nul) = (self.options.binary != Binary::Text && self.selector.terminator != 0)
                .then(|| memchr(0, piece))
                .flatten()
            {
                let text_len = ((position + nul as u64) / BINARY_STEP * BINARY_STEP).saturating_sub(position);
                if text_len == 0 {
                    emit(Part::Binary, 0, at)?;
                    with_line_ends
                        .extend(piece.iter().map(|&byte| if byte == 0 { self.selector.terminator } else { byte }));
                }
                piece = if text_len == 0 { &with_line_ends } else { &piece[..text_len as usize] };
            }
            let (part, size, len) = self.search_piece(finder, Window::new(piece, Some(position)), &mut has_matched);
            at += len;
            emit(part, size, at)?;
        }
        ControlFlow::Continue(Ok(()))
    }

    fn stats(finder: &Finder) -> Stats {
        finder.stats()
    }

    fn range_to_read(&self) -> Range<u64> {
        // Printed lines and their numbers come from the whole text.
        let margin = if self.prints { u64::MAX } else { self.context_after() as u64 };
        self.criteria.widened_range(margin, margin)
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn seam_len(&self) -> usize {
        self.margins().total()
    }

    fn hole_edge(&self) -> Option<u64> {
        // The edge makes the line too long for memory, so the joiner knows where to put the rest.
        let is_in_one_line = self.selector.terminator != 0 && self.options.binary == Binary::Text;
        (is_in_one_line && self.criteria.misses_zeros())
            .then(|| (self.max_open_len() + self.margins_within_line().total() + 1) as u64)
    }

    fn may_report(&self, head: &[u8]) -> bool {
        head.contains(&self.selector.terminator) || self.criteria.searcher.is_match(head)
    }

    fn rereads(&self) -> bool {
        self.options.binary == Binary::Text && self.prints
    }
}
