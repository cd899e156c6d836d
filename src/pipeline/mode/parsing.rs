//! Lays out the blocks of FASTA and FASTQ, on any thread and mostly without waiting for each other.

use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use fearless_simd::Level;

use super::blocks::Sequences;
use super::interface::Block;
use super::relay::Relay;
use crate::input::sequence::{Format, Layout, Parser, Piece, Residues, Survey};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::Finder;

/// One thread's means of parsing blocks and searching their residues.
pub struct Worker<'m> {
    pub finder: Finder<'m>,
    survey: Survey,
    pub layout: Layout,
    pub residues: Residues,
}

impl<'m> Worker<'m> {
    pub fn new(criteria: &'m Criteria) -> Self {
        Self {
            finder: Finder::new(criteria),
            survey: Survey::default(),
            layout: Layout::default(),
            residues: Residues::default(),
        }
    }

    /// Lays a block out, a chunk at a time, and has each chunk searched. A fault comes after the search of what is before it.
    pub fn each_chunk(
        &mut self,
        sequences: Sequences,
        relay: &Relay,
        block: Block,
        mut search: impl FnMut(&mut Self, Block) -> ControlFlow<()>,
    ) -> ControlFlow<(), io::Result<()>> {
        let format = sequences.format_for(block.text.format);
        let chunks = Chunks { format, copies_early: !sequences.is_circular, relay, block };
        let flow = match self.finder.criteria.admit(format, block.text.molecule) {
            Ok(()) => chunks.each(self, &mut search),
            Err(fault) => ControlFlow::Continue(Err(fault.into())),
        };
        if !matches!(flow, ControlFlow::Continue(Ok(()))) {
            relay.break_at(block.index, None);
        }
        flow
    }
}

/// The parsing of one block.
struct Chunks<'a> {
    format: Format,
    copies_early: bool,
    relay: &'a Relay,
    block: Block<'a>,
}

impl Chunks<'_> {
    fn each<'m>(
        &self,
        worker: &mut Worker<'m>,
        search: &mut dyn FnMut(&mut Worker<'m>, Block) -> ControlFlow<()>,
    ) -> ControlFlow<(), io::Result<()>> {
        let (block, level) = (self.block, worker.finder.criteria.level);
        let chunk_len = block.span.map_or(usize::MAX, |span| span.chunk_len);
        // The parser counts lines from the start of the block.
        let mut current =
            block.span.filter(|_| block.index > 0).and_then(|span| Parser::guess(self.format, level, span.lead));
        let mut at = 0;
        worker.finder.begin(block.text);
        loop {
            let bytes = &block.bytes[at..][..chunk_len.min(block.bytes.len() - at)];
            let ends_block = at + bytes.len() == block.bytes.len();
            let chunk =
                Block { bytes, position: block.position + at as u64, is_last: block.is_last && ends_block, ..block };
            self.survey(worker, bytes);
            let before = match current.take() {
                Some(parser) => parser,
                None => self.true_start()?.without_lines(),
            };
            let mut parser = before.clone();
            let mut parsed = parser.lay_out(level, bytes, &worker.survey, chunk.is_last, &mut worker.layout);
            if parsed.is_err() {
                // Only now are the earlier blocks' lines needed, for the message.
                let mut parser = before.after(&self.true_start()?);
                self.survey(worker, bytes);
                parsed = parser.lay_out(level, bytes, &worker.survey, chunk.is_last, &mut worker.layout).and(parsed);
            }
            at += bytes.len();
            let is_late = |piece: &mut Piece| piece.begins && !piece.ends && piece.raw.range().start > chunk_len / 2;
            if parsed.is_ok() && ends_block {
                self.hand_on(level, parser)?;
            } else if parsed.is_ok() {
                // A short record is quicker to parse again with the next chunk than to join from two.
                if let Some(piece) = worker.layout.pieces.pop_if(is_late) {
                    let open = &bytes[piece.raw.range().start..];
                    parser.rewind(open);
                    at -= open.len();
                }
                current = Some(parser);
            }
            block.text.longest_read.fetch_max(worker.layout.longest_read, Relaxed);
            search(worker, chunk)?;
            if parsed.is_err() || ends_block {
                return ControlFlow::Continue(parsed);
            }
        }
    }

    fn survey(&self, worker: &mut Worker, bytes: &[u8]) {
        worker.residues.forget_early();
        let early = self.copies_early.then_some(&mut worker.residues);
        worker.survey.make(self.format, worker.finder.criteria.level, bytes, &mut worker.layout, early);
    }

    /// Waits for the parser as the earlier blocks have left it.
    fn true_start(&self) -> ControlFlow<(), Parser> {
        self.relay
            .before(self.block.index, self.block.is_unwanted)
            .map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }

    /// Makes the next span's guess once more, to check it.
    fn hand_on(&self, level: Level, parser: Parser) -> ControlFlow<()> {
        let next_lead = self.block.span.and_then(|span| span.next_lead);
        let guess = next_lead.and_then(|lead| Parser::guess(self.format, level, lead));
        if next_lead.is_some() && guess.is_none() {
            self.relay.note_lacking_guess();
        }
        if guess.is_none_or(|guess| guess == parser.clone().without_lines()) {
            self.relay.hand_on(self.block.index, parser);
        } else {
            self.relay.break_at(self.block.index, Some(parser.after(&self.true_start()?)));
        }
        ControlFlow::Continue(())
    }
}
