//! What every mode provides.

use std::ops::{ControlFlow, Range};

use crate::Stats;
use crate::pipeline::report::Joiner;
use crate::pipeline::text::Text;

/// Consecutive bytes of a text.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub text: &'a Text,
    pub bytes: &'a [u8],
    pub position: u64,
    /// Counts the text's blocks.
    pub index: u64,
    /// Whether the text is known to end well here. If the mode has a parser, some block is.
    pub is_last: bool,
    /// Set for a span of a file, if the mode has a parser.
    pub span: Option<SpanEdges<'a>>,
    /// Whether the text has been given up, or the whole run.
    pub is_unwanted: &'a dyn Fn() -> bool,
}

/// What lets a span be parsed before the earlier ones are. A *lead* is the last few bytes before a span.
#[derive(Clone, Copy)]
pub struct SpanEdges<'a> {
    pub lead: &'a [u8],
    /// The next span's, if there is one.
    pub next_lead: Option<&'a [u8]>,
    /// The span is parsed and searched this much at a time, so that each piece stays in the cache.
    pub chunk_len: usize,
}

/// How the next span fares with guessing its parser from its lead.
pub enum Guess<P> {
    Right,
    /// It can make no guess, as in long reads, and waits until all before it has been parsed.
    Lacking,
    /// It and all later spans must be searched again, with this parser.
    Wrong(P),
}

/// Takes a part, the memory that it holds, and how many of the block's bytes the parts so far stand for. Breaks if no
/// more are wanted.
pub type Emit<'a, P> = &'a mut dyn FnMut(P, usize, usize) -> ControlFlow<()>;

/// How to search one block, and how to join the results of neighbours.
pub trait Mode: Sync {
    /// What a search yields. It owns its bytes, so a block is free as soon as it has been searched.
    type Part: Send;
    /// What a thread keeps from block to block.
    type Worker<'m>: Send
    where
        Self: 'm;
    /// What the blocks of one text share.
    type Parser: Send + Sync;

    /// Whether what a block means depends on the blocks before it. If not, a search can begin again in the middle of a block,
    /// when a mapping fails.
    const HAS_PARSER: bool;

    fn worker(&self) -> Self::Worker<'_>;

    fn parser(&self, text: &Text) -> Self::Parser;

    /// Asked once a span has been searched.
    fn next_guess(_parser: &Self::Parser, _block: u64) -> Guess<Self::Parser> {
        Guess::Right
    }

    fn joiner(&self) -> impl Joiner<Part = Self::Part>;

    /// Gives the block's parts. An error is the end of the text, after them.
    fn search(
        &self,
        worker: &mut Self::Worker<'_>,
        parser: &Self::Parser,
        block: Block,
        emit: Emit<Self::Part>,
    ) -> ControlFlow<(), std::io::Result<()>>;

    fn stats(worker: &Self::Worker<'_>) -> Stats;

    /// The part of each text that must be read.
    fn range_to_read(&self) -> Range<u64> {
        0..u64::MAX
    }

    /// The most that is counted of each text.
    fn limit(&self) -> u64;

    /// About how many bytes each boundary between blocks costs.
    fn seam_len(&self) -> usize;

    /// If zeros need no search, how many at each end of a hole do, for the sake of what lies next to it.
    fn hole_edge(&self) -> Option<u64> {
        None
    }

    /// Whether the first bytes of a live text could have a result, which must not wait long for more.
    fn may_report(&self, _head: &[u8]) -> bool {
        false
    }

    /// Whether the joiner may want to read a text again.
    fn rereads(&self) -> bool {
        false
    }
}
