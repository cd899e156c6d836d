//! Whole FASTA or FASTQ records: chosen by their matches or their IDs, or sorted by the pattern that fits them best.

mod ids;
mod joiner;
mod score;
mod settings;

use std::io;
use std::ops::ControlFlow;

pub use ids::Ids;
pub use score::{Goal, Score};
pub use settings::{Chosen, Delivery, Part, RecordMode};

use super::blocks;
use super::parsing::Worker;
use super::relay::Relay;
use super::{Block, Emit, Guess, Joiner, Mode};
use crate::Stats;
use crate::input::sequence::{Frame, id_of};
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::seam::Fragment;
use crate::pipeline::text::Text;

impl RecordMode {
    fn search_chunk(&self, worker: &mut Worker, block: Block, emit: Emit<Part>) -> ControlFlow<()> {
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
                        .map_or(score, |ids| Score::of(ids.find_record(id_of(&bytes[piece.header.range()]))));
                    chosen.take(self, score, &[(bytes, piece)]);
                }
                let size = chosen.size();
                emit(Part::Whole(chosen), size, 0)?;
                continue;
            };
            let carried = if pieces.start == 0 { layout.carried } else { &[] };
            let raw = if self.delivery.is_some() { [carried, &bytes[piece.raw.range()]].concat() } else { Vec::new() };
            residues.gather(self.criteria.level, bytes, layout, if self.ids.is_some() { 0..0 } else { pieces }, 0);
            let frame = Frame::of(bytes, piece);
            let fragment = self.search_open(finder, residues.text());
            let size = frame.size() + raw.len() + fragment.size(|_| 0);
            let offset = block.position + piece.raw.range().start as u64;
            emit(Part::Open { frame, raw, offset, fragment }, size, 0)?;
        }
        ControlFlow::Continue(())
    }

    fn search_open(&self, finder: &mut Finder, text: &[u8]) -> Fragment<Score> {
        let margins = self.margins();
        // Only the joiner knows where in its record a piece lies, where the last match ended, and what precedes the origin.
        let needs_joiner = self.criteria.has_range() || self.criteria.no_overlap || self.ending_len() > 0;
        if text.len() <= 2 * margins.total() || needs_joiner {
            return Fragment::unsearched(text);
        }
        let starts = margins.before..text.len() - margins.after;
        let mut score = Score::default();
        score.add_all(self.goal, finder, Window::new(text, None), starts.clone(), None, u64::MAX);
        Fragment::searched(text, starts, margins, score)
    }
}

impl Mode for RecordMode {
    type Part = Part;
    type Worker<'m> = Worker<'m>;
    type Parser = Relay;

    const HAS_PARSER: bool = true;

    fn worker(&self) -> Worker<'_> {
        Worker::new(&self.criteria)
    }

    fn parser(&self, text: &Text) -> Relay {
        self.sequences.parser(text)
    }

    fn next_guess(relay: &Relay, block: u64) -> Guess<Relay> {
        relay.guess_after(block)
    }

    fn joiner(&self) -> impl Joiner<Part = Part> {
        joiner::RecordJoiner::new(self)
    }

    fn search(
        &self,
        worker: &mut Worker,
        relay: &Relay,
        block: Block,
        emit: Emit<Part>,
    ) -> ControlFlow<(), io::Result<()>> {
        worker.each_chunk(self.sequences, relay, block, |worker, chunk| self.search_chunk(worker, chunk, emit))
    }

    fn stats(worker: &Worker) -> Stats {
        worker.finder.stats()
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn seam_len(&self) -> usize {
        self.margins().total()
    }

    fn rereads(&self) -> bool {
        self.delivery.is_some()
    }
}
