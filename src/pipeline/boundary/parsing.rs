//! Finds the FASTA or FASTQ records in a block, on any thread and mostly without waiting for the
//! earlier blocks.

use std::io;
use std::ops::ControlFlow;

use fearless_simd::Level;

use super::relay::Relay;
use crate::input::sequence::{Format, Layout, Parser, Piece, Prescan, Residues};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::text::Text;

/// Consecutive stored bytes of a text, which one task searches.
#[derive(Clone, Copy)]
pub struct Block<'b> {
    pub text: &'b Text,
    pub bytes: &'b [u8],
    /// The offset of `bytes[0]` in the text.
    pub position: u64,
    /// How many blocks of the text come before this one.
    pub index: u64,
    /// Whether the text is known to end here with no fault. In a text that is parsed, the last
    /// block always says so.
    pub is_last: bool,
    /// Set if the block is a span of a file that is parsed.
    pub lookbehinds: Option<SpanLookbehinds<'b>>,
    /// Returns true once the text, or the whole search, has been given up.
    pub is_unwanted: &'b dyn Fn() -> bool,
}

/// What lets a span be parsed before the earlier ones are. A span's *lookbehind* is the last few
/// bytes before it.
#[derive(Clone, Copy)]
pub struct SpanLookbehinds<'b> {
    pub own: &'b [u8],
    /// The lookbehind of the next span, if there is one and it is read. If it is mapped, its
    /// lookbehind may be as long as this span's last chunk.
    pub next: Option<&'b [u8]>,
    /// The span is parsed and searched this many bytes at a time, so that they stay in the cache.
    pub chunk_len: usize,
}

/// A part of a block whose records have been found.
pub struct Chunk<'c> {
    pub bytes: &'c [u8],
    pub position: u64,
    /// Whether the text ends with this chunk.
    pub is_last: bool,
    pub layout: &'c Layout,
    /// The buffer to gather residues in. The parser may have copied most of them there already.
    pub residues: &'c mut Residues,
}

/// The buffers that a thread parses blocks with.
#[derive(Default)]
pub struct ChunkParser {
    prescan: Prescan,
    layout: Layout,
    pub residues: Residues,
    /// Whether the latest block is of an annotated text, and has the fault that ends its records.
    pub has_met_fault: bool,
}

/// The things that stay the same while one block is parsed.
struct BlockParse<'b> {
    block: Block<'b>,
    relay: &'b Relay,
    format: Format,
    level: Level,
}

impl ChunkParser {
    /// Parses a block one chunk at a time, and calls `search` on each. If the block is malformed,
    /// the error is returned after everything before the fault has been searched.
    pub(super) fn each_chunk(
        &mut self,
        criteria: &Criteria,
        relay: &Relay,
        block: Block,
        search: &mut dyn FnMut(Chunk) -> ControlFlow<()>,
    ) -> ControlFlow<(), io::Result<()>> {
        let (format, level) = (relay.format(), criteria.level);
        let parse = BlockParse { block, relay, format, level };
        let flow = match criteria.admit(&block.text.decoding) {
            Ok(()) => self.parse_chunks(&parse, search),
            Err(fault) => ControlFlow::Continue(Err(fault.into())),
        };
        if !matches!(flow, ControlFlow::Continue(Ok(()))) {
            relay.break_at(block.index, None);
        }
        flow
    }

    fn parse_chunks(
        &mut self,
        parse: &BlockParse,
        search: &mut dyn FnMut(Chunk) -> ControlFlow<()>,
    ) -> ControlFlow<(), io::Result<()>> {
        let BlockParse { block, format, level, .. } = *parse;
        let chunk_len = block.lookbehinds.map_or(usize::MAX, |lookbehinds| lookbehinds.chunk_len);
        // This parser counts lines from the start of the block. It is None until a guess or the
        // relay provides it.
        let mut current = block
            .lookbehinds
            .filter(|_| block.index > 0)
            .and_then(|lookbehinds| Parser::guess(format, level, lookbehinds.own));
        let annotation = block.text.decoding.annotation();
        let mark_len = annotation.map_or(0, |it| it.mark_len as u64).saturating_sub(block.position);
        let mut done = block.bytes.len().min(mark_len as usize);
        if done > 0 {
            self.layout.clear();
            self.emit(&block.bytes[..done], block.position, false, search)?;
        }
        loop {
            let mut bytes = &block.bytes[done..][..chunk_len.min(block.bytes.len() - done)];
            let position = block.position + done as u64;
            let ends_block = done + bytes.len() == block.bytes.len();
            let is_last = block.is_last && ends_block;
            self.prescan(parse, bytes);
            let before = match current.take() {
                Some(parser) => parser,
                None => parse.true_start()?.without_lines(),
            };
            let is_refuted = annotation.is_some_and(|it| it.molecule.get() == Some(&None));
            let mut parser = if is_refuted { Parser::Stopped } else { before.clone() };
            let mut parsed = parser.lay_out(level, bytes, &self.prescan, is_last, &mut self.layout);
            if annotation.is_some() {
                // Withheld bytes have already been searched as the text that they seemed to be.
                self.layout.carried = &[];
                if std::mem::replace(&mut parsed, Ok(())).is_err() {
                    parser = Parser::Stopped;
                    self.has_met_fault = true;
                }
            } else if parsed.is_err() {
                // The error message has a line number, so parse again with the count of lines in
                // the earlier blocks.
                let mut parser = before.after(&parse.true_start()?);
                self.prescan(parse, bytes);
                parsed = parser
                    .lay_out(level, bytes, &self.prescan, is_last, &mut self.layout)
                    .and(parsed);
            }
            done += bytes.len();
            if parsed.is_ok() && ends_block {
                parse.hand_on(parser)?;
            } else if parsed.is_ok() {
                // A short record is quicker to parse again with the next chunk than to join from
                // two fragments.
                let is_short = |piece: &mut Piece| {
                    piece.begins && !piece.ends && piece.stored.range().start > chunk_len / 2
                };
                if parser != Parser::Stopped
                    && let Some(piece) = self.layout.pieces.pop_if(is_short)
                {
                    let unfinished;
                    (bytes, unfinished) = bytes.split_at(piece.stored.range().start);
                    parser.rewind(unfinished);
                    done -= unfinished.len();
                }
                current = Some(parser);
            }
            block.text.longest_record.add_reads(&self.layout);
            self.emit(bytes, position, is_last, search)?;
            if parsed.is_err() || ends_block {
                return ControlFlow::Continue(parsed);
            }
        }
    }

    fn emit(
        &mut self,
        bytes: &[u8],
        position: u64,
        is_last: bool,
        search: &mut dyn FnMut(Chunk) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Self { layout, residues, .. } = self;
        search(Chunk { bytes, position, is_last, layout, residues })
    }

    fn prescan(&mut self, parse: &BlockParse, bytes: &[u8]) {
        let residues = Some(&mut self.residues);
        self.prescan.run(parse.format, parse.level, bytes, &mut self.layout, residues);
    }
}

impl BlockParse<'_> {
    /// Waits until all earlier blocks have been parsed, and returns the parser as they left it.
    /// Breaks if the text has been given up.
    fn true_start(&self) -> ControlFlow<(), Parser> {
        let parser = self.relay.wait_for(self.block.index, self.block.is_unwanted);
        parser.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }

    /// Returns what the next span guesses if it is read, and if it is mapped with a longer
    /// lookbehind. None means that there is no next span.
    fn next_guesses(&self) -> Option<[Option<Parser>; 2]> {
        let SpanLookbehinds { next, chunk_len, .. } = self.block.lookbehinds?;
        let (short, bytes) = (next?, self.block.bytes);
        let long = &bytes[bytes.len().saturating_sub(chunk_len)..];
        let guess = |lookbehind| Parser::guess(self.format, self.level, lookbehind);
        Some([guess(short), (long.len() > short.len()).then(|| guess(long)).flatten()])
    }

    /// Passes the parser on to the next block. The next span may have guessed its parser already,
    /// so the same guess is made here, where it can be checked.
    fn hand_on(&self, parser: Parser) -> ControlFlow<()> {
        let guesses = self.next_guesses();
        if guesses.as_ref().is_some_and(|guesses| guesses.iter().all(Option::is_none)) {
            self.relay.note_impossible_guess();
        }
        let truth = parser.clone().without_lines();
        if guesses.into_iter().flatten().flatten().all(|guess| guess == truth) {
            self.relay.hand_on(self.block.index, parser);
        } else {
            self.relay.break_at(self.block.index, Some(parser.after(&self.true_start()?)));
        }
        ControlFlow::Continue(())
    }
}
