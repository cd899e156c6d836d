//! Every match in plain bytes.

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::open_record::{self, OpenRecord, SearchedPiece};
use super::{Block, Emit, Joiner, Mode};
use crate::Stats;
use crate::pipeline::finder::{Criteria, Finder, Window};
use crate::pipeline::findings::{Findings, Listing, Surroundings};
use crate::pipeline::report::{Flow, Output};
use crate::pipeline::text::Text;

pub struct MatchMode {
    pub criteria: Criteria,
    pub listing: Listing,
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

    const CAN_RESUME: bool = true;

    fn worker(&self) -> Finder<'_> {
        Finder::new(&self.criteria)
    }

    fn parser(&self, _: &Text) {}

    fn joiner(&self) -> impl Joiner<Part = Part> {
        MatchJoiner(OpenRecord::new(&self.listing, &self.criteria, 0))
    }

    fn search(&self, finder: &mut Finder, (): &(), block: Block, emit: Emit<Part>) -> ControlFlow<(), io::Result<()>> {
        let Block { text, bytes, position, .. } = block;
        let (mut at, mut free_from) = (0, [0; 2]);
        finder.is_transcoded = text.is_transcoded;
        while at < bytes.len() {
            if block.index == 0 && block.is_last {
                let window = Window { text: bytes, position: Some(position) };
                let record = Surroundings::all_of(bytes);
                let (findings, end) = self.listing.collect(finder, window, &record, at..bytes.len(), &mut free_from);
                let size = findings.size();
                at = end;
                if !findings.is_empty() {
                    emit(Part::Whole(findings), size, at)?;
                }
            } else {
                let window = Window { text: &bytes[at..], position: Some(position + at as u64) };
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
        let margins = self.listing.margins(&self.criteria, true);
        let before = if self.listing.counts_lines { u64::MAX } else { margins.before as u64 };
        self.criteria.widened_range(before, (margins.after - self.criteria.reach()) as u64)
    }

    fn limit(&self) -> u64 {
        self.listing.limit
    }

    fn seam_len(&self) -> usize {
        self.listing.margins(&self.criteria, false).total()
    }

    fn hole_edge(&self) -> Option<u64> {
        self.criteria.misses_zeros().then(|| self.seam_len() as u64 + 1)
    }
}

struct MatchJoiner<'m>(OpenRecord<'m>);

impl Joiner for MatchJoiner<'_> {
    type Part = Part;

    fn begin(&mut self, text: &Arc<Text>) {
        self.0.finder.is_transcoded = text.is_transcoded;
        self.0.begin(text.start, text.is_live);
    }

    fn join(&mut self, part: Part, out: &mut Output) -> Flow {
        match part {
            Part::Whole(findings) => self.0.report(&findings, self.0.seam.position(), [0; 2], out),
            Part::Piece(piece) => self.0.join(&piece, out),
        }
    }

    fn pause(&mut self, out: &mut Output) -> Flow {
        self.0.pause(out)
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
