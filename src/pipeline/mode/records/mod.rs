//! Whole FASTA or FASTQ records: chosen by their matches or their IDs, or sorted by the pattern that fits them best.

mod joiner;
mod score;
mod settings;

use std::io;
use std::ops::ControlFlow;

pub use score::{Goal, Score};
pub use settings::{Chosen, Part, Records};

use super::blocks::{self, Frame, Worker};
use super::{Block, Emit, Joiner, Mode};
use crate::Stats;
use crate::input::sequence::{Parser, id_of};
use crate::pipeline::finder::{Finder, Query, Window};
use crate::pipeline::seam::Fragment;
use crate::pipeline::turns::InTurns;

impl Records {
    fn search_open(&self, finder: &mut Finder, text: &[u8]) -> Fragment<Score> {
        let margins = self.margins();
        // Only the joiner knows where in its record a piece lies, and where the last match ended.
        if text.len() <= 2 * margins.total() || self.query.has_range() || self.query.no_overlap {
            return Fragment::unsearched(text);
        }
        let (starts, mut score) = (margins.before..text.len() - margins.after, Score::default());
        score.add_all(self.goal, finder, Window { text, position: None }, starts.clone(), None, u64::MAX);
        Fragment::searched(text, starts, margins, score)
    }
}

impl Mode for Records {
    type Part = Part;
    type Worker<'m> = Worker<'m>;
    type Parser = InTurns<Parser>;

    const CAN_RESUME: bool = false;

    fn worker(&self) -> Worker<'_> {
        Worker::new(&self.query)
    }

    fn parser(&self) -> InTurns<Parser> {
        InTurns::new(Parser::new(self.sequences.format))
    }

    fn joiner(&self) -> impl Joiner<Part = Part> {
        joiner::RecordJoiner::new(self)
    }

    fn search(
        &self,
        worker: &mut Worker,
        parser: &InTurns<Parser>,
        block: Block,
        emit: Emit<Part>,
    ) -> ControlFlow<(), io::Result<()>> {
        let Some(parsed) = worker.parse(self.sequences.format, parser, block) else {
            return ControlFlow::Break(());
        };
        let (Worker { finder, layout, residues, .. }, bytes) = (worker, block.bytes);
        for (pieces, open) in blocks::groups(layout) {
            let Some(piece) = open else {
                let mut chosen = Chosen::default();
                for (piece, score) in
                    layout.pieces[pieces.clone()].iter().zip(self.scores(finder, residues, bytes, layout, pieces))
                {
                    let score = self
                        .ids
                        .as_ref()
                        .map_or(score, |ids| Score::of(ids.contains(id_of(&bytes[piece.header.range()]))));
                    chosen.take(self, score, &[(bytes, piece)]);
                }
                let size = chosen.size();
                emit(Part::Whole(chosen), size, 0)?;
                continue;
            };
            let carried = if pieces.start == 0 { layout.carried } else { &[] };
            let raw = if self.prints { [carried, &bytes[piece.raw.range()]].concat() } else { Vec::new() };
            residues.gather(self.query.level, bytes, layout, if self.ids.is_some() { 0..0 } else { pieces }, 0);
            let (frame, fragment) = (Frame::of(bytes, piece), self.search_open(finder, residues.text()));
            let (size, offset) =
                (frame.size() + raw.len() + fragment.size(|_| 0), block.position + piece.raw.range().start as u64);
            emit(Part::Open { frame, raw, offset, fragment }, size, 0)?;
        }
        ControlFlow::Continue(parsed)
    }

    fn stats(worker: &Worker) -> Option<Stats> {
        Some(worker.finder.stats())
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn seam_len(&self) -> usize {
        self.margins().total()
    }

    fn rereads(&self) -> bool {
        self.prints
    }
}
