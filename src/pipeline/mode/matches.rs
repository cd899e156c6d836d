//! Every match in plain bytes.

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::open_record::{self, OpenRecord, SearchedPiece};
use super::{Block, Emit, Joiner, Mode};
use crate::Stats;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::findings::{Findings, Listing, Surroundings};
use crate::pipeline::report::{Flow, Output};
use crate::pipeline::seam::Margins;
use crate::pipeline::text::Text;
use crate::pipeline::view::View;

pub struct MatchMode {
    pub criteria: Criteria,
    pub listing: Listing,
    /// Whether any text may have a view.
    pub has_views: bool,
}

pub enum Part {
    /// Findings in a text that is all in one block.
    Whole(Findings),
    Piece(SearchedPiece),
}

impl Mode for MatchMode {
    type Part = Part;
    type Worker<'m> = Finder<'m>;
    type Parser = ();

    const HAS_PARSER: bool = false;

    fn worker(&self) -> Finder<'_> {
        Finder::new(&self.criteria)
    }

    fn parser(&self, _: &Text) {}

    fn joiner(&self) -> impl Joiner<Part = Part> {
        MatchJoiner(OpenRecord::new(&self.listing, &self.criteria, 0, false))
    }

    fn search(&self, finder: &mut Finder, (): &(), block: Block, emit: Emit<Part>) -> ControlFlow<(), io::Result<()>> {
        let Block { text, bytes, position, .. } = block;
        let (mut at, mut free_from) = (0, [0; 2]);
        finder.begin(text);
        while at < bytes.len() {
            if block.index == 0 && block.is_last && !self.listing.has_columns {
                let window = Window::new(bytes, Some(position));
                let record = Surroundings::all_of(bytes);
                let (findings, end) = self.listing.collect(finder, window, &record, at..bytes.len(), &mut free_from);
                let size = findings.size();
                at = end;
                if !findings.is_empty() {
                    emit(Part::Whole(findings), size, at)?;
                }
            } else {
                let window = Window::new(&bytes[at..], Some(position + at as u64));
                let piece = open_record::search_piece(&self.listing, finder, window, text.is_live);
                let size = open_record::size_of_piece(&piece);
                at += piece.len();
                emit(Part::Piece(piece), size, at)?;
            }
        }
        ControlFlow::Continue(Ok(()))
    }

    fn stats(finder: &Finder) -> Stats {
        finder.stats()
    }

    fn range_to_read(&self) -> Range<u64> {
        let Margins { before, after } = self.listing.margins(&self.criteria, None, true);
        let before = before + if self.has_views { View::MAX_BEFORE } else { 0 };
        let before = if self.listing.counts_lines || self.listing.has_columns { u64::MAX } else { before as u64 };
        let after = if self.listing.has_columns { u64::MAX } else { (after - self.criteria.reach()) as u64 };
        let Range { start, end } = self.criteria.widened_range(before, after);
        // Unlike a range, the starts cut no match short, and a view's margins are the widest.
        let beyond = View::widest_margins(&self.criteria);
        let first = self.criteria.starts.start.saturating_sub(before.saturating_add(beyond.before as u64));
        let last = self.criteria.starts.end.saturating_add(after.saturating_add(beyond.after as u64));
        if start.max(first) < end.min(last) { start.max(first)..end.min(last) } else { 0..0 }
    }

    fn limit(&self) -> u64 {
        self.listing.limit
    }

    fn seam_len(&self) -> usize {
        self.listing.margins(&self.criteria, None, false).total()
    }

    fn hole_edge(&self) -> Option<u64> {
        (self.criteria.misses_zeros() && !self.listing.has_columns).then(|| self.seam_len() as u64 + 1)
    }

    fn may_report(&self, head: &[u8]) -> bool {
        self.criteria.searcher.is_match(head)
    }
}

struct MatchJoiner<'m>(OpenRecord<'m>);

impl Joiner for MatchJoiner<'_> {
    type Part = Part;

    fn begin(&mut self, text: &Arc<Text>) {
        self.0.finder.begin(text);
        self.0.begin(text.start, text.is_live);
    }

    fn join(&mut self, part: Part, out: &mut Output) -> Flow {
        match part {
            Part::Whole(findings) => self.0.report(&findings, self.0.seam.position(), [0; 2], out),
            Part::Piece(piece) => self.0.join(&piece, out),
        }
    }

    fn pause(&mut self, is_quiet: bool, out: &mut Output) -> Flow {
        self.0.pause(is_quiet, out)
    }

    fn skip(&mut self, len: u64) -> Flow {
        self.0.seam.skip(len);
        Ok(())
    }

    fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow {
        self.0.finish(is_whole, out)
    }

    fn stats(&self) -> Stats {
        self.0.finder.stats()
    }
}
