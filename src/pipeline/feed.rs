//! Cuts texts into blocks, and spawns a task to search each block.

use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::boundary::{Block, BlockSearcher, Boundaries, NextGuess, Relay, SpanLookbehinds};
use super::dispatch::{Event, TextEvent};
use super::mode::Mode;
use super::schedule::{self, BATCH};
use super::settings::ReadSettings;
use super::text::Text;
use crate::input::decode::{DecodePolicy, Decoding};
use crate::input::{self, BLOCK_LEN, Buffer, RouteTimings, SpanOrHole, Spans, Stream, WholeReader};

/// How many blocks of a stream may be queued for each helper thread. They hold their bytes, which
/// should stay in the cache.
const BLOCKS_AHEAD: usize = 2;
/// How many of a stream's jobs may be queued for each helper thread. The stream limits their
/// number itself, and runs those that it needs before a helper has begun them.
const JOBS_AHEAD: usize = 8;
/// How many mapped spans may be queued for each helper thread.
const MAPPED_SPANS_AHEAD: usize = 3;
/// How many spans that are read may be queued for each helper thread. A mapped span takes as long
/// as 16 of them, so this many keep a helper busy while the spawning thread searches a mapped one.
const READ_SPANS_AHEAD: usize = 16;
/// How many bytes before a span are used to guess the parser's state at its start. This is enough
/// for a few short reads.
const LOOKBEHIND_LEN: usize = 4096;
/// A text shorter than this is searched by the thread that read it, which takes less time than
/// waking another thread.
const MIN_SPAWNED_LEN: usize = 32 << 10;
/// For this long after a run begins, the thread that reads a text searches its first blocks *solo*:
/// by itself, and in shorter pieces. Starting a thread and filling its buffers would take much of
/// so short a run.
const SOLO_TIME: Duration = Duration::from_millis(1);
const SOLO_PIECES_PER_BLOCK: usize = 4;
/// At most this many blocks of a text are searched solo, and none of a file that has more.
const MAX_SOLO_BLOCKS: u64 = 8;
/// How long a live input may have no data before the reading thread searches the queued blocks
/// itself.
const IDLE_TIMEOUT: Duration = Duration::from_millis(1);

/// The state that each thread keeps from task to task.
pub struct Worker<'a, M> {
    pub searcher: BlockSearcher<'a, M>,
    pub whole_reader: WholeReader,
}

pub type Context<'c, 'a, M> =
    schedule::TaskContext<'c, 'a, Worker<'a, M>, TextEvent<<M as Mode>::Findings>>;

/// The settings that all the tasks of a run share. Its methods turn a text into tasks.
pub struct Feed<'a, M> {
    pub mode: &'a M,
    pub boundaries: Boundaries<'a>,
    pub settings: &'a ReadSettings,
    /// Only the bytes at these offsets are read.
    pub range: Range<u64>,
    pub block_len: usize,
    pub route_timings: Arc<RouteTimings>,
    begun: Instant,
    /// Caches the result of [`Self::hole_edge`].
    hole_edge: OnceLock<Option<u64>>,
}

/// A text whose blocks are being handed out.
struct OpenText {
    text: Arc<Text>,
    /// Set if the text is parsed.
    relay: Option<Relay>,
    /// Set when a span's guess at the parser's state proved wrong, so that the rest of the text is
    /// being searched again.
    is_superseded: AtomicBool,
}

impl OpenText {
    fn new(text: Text) -> Self {
        let relay = text.decoding.parsed_format().map(Relay::new);
        Self { text: Arc::new(text), relay, is_superseded: AtomicBool::new(false) }
    }

    fn is_finished(&self) -> bool {
        self.text.is_finished() || self.is_superseded.load(Relaxed)
    }
}

/// The offset of a block in its text, and the number of blocks before it.
#[derive(Clone, Copy)]
struct BlockPosition {
    position: u64,
    index: u64,
}

/// None if the text continues after a block. Otherwise it says whether the text ended cleanly or
/// with an error.
type End = Option<io::Result<()>>;

/// The outcome of reading one block from a stream. At most one of `compressed` and `end` is set.
struct BlockRead {
    buffer: Buffer,
    /// The data that follows `buffer`, if another thread can decompress it.
    compressed: Option<Box<dyn input::CompressedBlock>>,
    end: End,
}

impl<'a, M: Mode> Feed<'a, M> {
    pub fn new(mode: &'a M, settings: &'a ReadSettings) -> Self {
        let boundaries = Boundaries::of(mode);
        // The seam is searched at each boundary between blocks, so long patterns get long blocks.
        let seam_len = boundaries.seam_len();
        let for_seams = seam_len.saturating_mul(16).min(seam_len.max(16 << 20));
        let block_len = settings.block_len.unwrap_or(for_seams.max(BLOCK_LEN).next_power_of_two());
        let range = boundaries.range_to_read(settings.opener.decoding);
        let (route_timings, hole_edge) = Default::default();
        let begun = Instant::now();
        Self { mode, boundaries, settings, range, block_len, route_timings, begun, hole_edge }
    }

    /// Whether a text may be searched solo as far as its first `len` bytes. Blocks that are too
    /// short to be worth a thread need no look at the clock.
    fn may_be_solo(&self, len: u64) -> bool {
        len <= MAX_SOLO_BLOCKS * self.block_len as u64
            && (self.block_len < MIN_SPAWNED_LEN || self.begun.elapsed() < SOLO_TIME)
    }

    fn next_block_len(&self, is_solo: bool) -> usize {
        if is_solo { self.block_len.div_ceil(SOLO_PIECES_PER_BLOCK) } else { self.block_len }
    }

    /// Whether the first bytes of a live input could hold a result. If so, format detection must
    /// not wait long for more bytes.
    pub fn may_have_result(&self, head: &[u8]) -> bool {
        !self.settings.opener.decoding.parses() && self.boundaries.may_have_result(head)
    }

    /// How many zeros at each end of a hole in this text must be searched. None if all of a hole
    /// must be.
    pub fn hole_edge(&self, text: &Text) -> Option<u64> {
        let edge = || self.boundaries.hole_edge().map(|edge| edge.max(self.block_len as u64));
        // Any decoding other than plain bytes needs wider margins than the edge provides.
        if let Decoding::Bytes = text.decoding { *self.hole_edge.get_or_init(edge) } else { None }
    }

    fn end(context: &mut Context<'_, 'a, M>, text: &Arc<Text>, end: io::Result<()>) {
        // A text that may be read again keeps its file open. Charging memory for that also limits
        // the number of open files.
        let size =
            size_of::<Text>() + text.source.size() + text.origin.as_ref().map_or(0, |_| 128 << 10);
        context.emit((text.clone(), Event::End(end)), size);
    }

    /// Searches a text that is all in memory.
    pub fn bytes(&self, context: &mut Context<'_, 'a, M>, text: Text, bytes: &[u8]) {
        self.search_read(
            context,
            &OpenText::new(text),
            BlockPosition { position: 0, index: 0 },
            bytes,
            Some(Ok(())),
        );
    }

    /// Searches a range of a file, in spans that any thread can read.
    pub fn spans(&'a self, context: &mut Context<'_, 'a, M>, text: Text, spans: Spans) {
        let open = Arc::new(OpenText::new(text));
        let mut place = BlockPosition { position: open.text.start, index: 0 };
        let mut spans =
            if open.relay.is_some() { spans.with_lookbehind(self.lookbehind_len()) } else { spans };
        let whole_len = spans.left_len();
        while !open.is_finished() && !context.is_stopped() {
            let is_solo = self.may_be_solo(whole_len);
            let Some(next) = spans.next_within(self.next_block_len(is_solo)) else { break };
            let len = match next {
                SpanOrHole::Hole(len) => {
                    context.emit((open.text.clone(), Event::Hole(len)), 0);
                    len
                }
                SpanOrHole::Data(span) => {
                    let open = open.clone();
                    let (len, is_last) = (span.len(), spans.left_len() == 0);
                    let ahead =
                        if span.is_mapped() { MAPPED_SPANS_AHEAD } else { READ_SPANS_AHEAD };
                    let task = move |context: &mut Context<'_, 'a, M>| {
                        self.search_span(context, &open, place, span, is_last)
                    };
                    if is_solo {
                        context.run_inline(task)
                    } else {
                        context.spawn(ahead, task)
                    }
                    if place.index == 0 && self.boundaries.criteria.wants_few() {
                        // The first span may be enough, and then no other is read.
                        context.run_children(0);
                    }
                    place.index += 1;
                    len as u64
                }
            };
            self.settings.watch.count_read(len);
            place.position += len;
        }
        Self::end(context, &open.text, Ok(()));
    }

    fn lookbehind_len(&self) -> usize {
        LOOKBEHIND_LEN.min(self.block_len)
    }

    fn search_span(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        open: &OpenText,
        place: BlockPosition,
        span: input::Span,
        is_last: bool,
    ) {
        if open.is_finished() {
            return;
        }
        let len = span.len();
        let mut parsed = Ok(());
        let is_stopped = context.stop_check();
        let read = span.visit(|all, done, confirm| {
            let (lookbehind, bytes) = all.split_at(span.lookbehind_len().min(all.len()));
            let is_whole = bytes.len() == len;
            let next_lookbehind = (is_whole && !is_last)
                .then(|| &all[all.len().saturating_sub(self.lookbehind_len())..]);
            let block = Block {
                text: &open.text,
                bytes,
                position: place.position + done as u64,
                index: place.index,
                // The search of an unparsed span may have to be resumed, so it must not treat the
                // span as a whole text.
                is_last: is_last && is_whole && open.relay.is_some(),
                lookbehinds: open.relay.as_ref().map(|_| SpanLookbehinds {
                    own: lookbehind,
                    next: next_lookbehind,
                    chunk_len: self.block_len,
                }),
                is_unwanted: &|| open.is_finished() || is_stopped(),
            };
            self.search(context, open, block, confirm).map(|result| parsed = result).err()
        });
        if let Err(error) = read.and(parsed) {
            return Self::end(context, &open.text, Err(error));
        }
        if !open.is_finished() {
            span.note_searched();
        }
        match open.relay.as_ref().map_or(NextGuess::Right, |relay| relay.next_guess(place.index)) {
            NextGuess::Right => {}
            // The next span has to wait for this span's parser. A mapped span is parsed and
            // searched chunk by chunk, so the wait would last for nearly all of its search. A span
            // that is read is one chunk, so the wait ends as soon as it is parsed.
            NextGuess::Impossible => span.avoid_mapping(),
            NextGuess::Wrong(relay) => {
                // Searching the rest here ends the text before the results of any later span are
                // consumed, so those are all dropped.
                open.is_superseded.store(true, Relaxed);
                let again = OpenText {
                    text: open.text.clone(),
                    relay: Some(relay),
                    is_superseded: false.into(),
                };
                self.read_blocks(context, again, &mut span.rest(), place.position + len as u64);
            }
        }
    }

    /// Searches a text that is read sequentially, from `position` on. The calling thread does all
    /// the reading.
    pub fn stream(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        text: Text,
        stream: &mut dyn Stream,
        position: u64,
    ) {
        self.read_blocks(context, OpenText::new(text), stream, position);
    }

    fn read_blocks(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        open: OpenText,
        stream: &mut dyn Stream,
        position: u64,
    ) {
        let open = Arc::new(open);
        let text = &open.text;
        let range = &self.range;
        let (mut place, mut is_solo) = (BlockPosition { position, index: 0 }, true);
        while place.position < range.end && !text.is_finished() && !context.is_stopped() {
            if text.is_live {
                let mut is_ready = None;
                context.before_waiting(|| *is_ready.insert(stream.is_ready(IDLE_TIMEOUT)));
                if place.index > 0 && !is_ready.unwrap_or_else(|| stream.is_ready(IDLE_TIMEOUT)) {
                    context.emit((text.clone(), Event::Quiet), 0);
                    context.flush();
                }
            }
            if text.source.members().len() > 0
                && place.index > 0
                && let Some(edge) = self.hole_edge(text)
                && place.position.saturating_sub(range.start) >= edge
                && let len @ 1.. = stream.skip_hole(edge)
            {
                context.emit((text.clone(), Event::Hole(len)), 0);
                place.position += len;
            }
            Self::spawn_jobs(context, stream);
            is_solo = is_solo && self.may_be_solo(place.position - position);
            let wanted = range.end.saturating_sub(place.position);
            let BlockRead { buffer, compressed, end } =
                self.read_block(stream, text.is_live, self.next_block_len(is_solo), wanted);
            let len = buffer.len();
            let has_ended = end.is_some();
            if has_ended && place.index == 0 && len < MIN_SPAWNED_LEN {
                return self.search_read(context, &open, place, &buffer, end);
            }
            if len > 0 || has_ended {
                let open = open.clone();
                let task = move |context: &mut Context<'_, 'a, M>| {
                    self.search_read(context, &open, place, &buffer, end)
                };
                if is_solo {
                    context.run_inline(task)
                } else if text.is_live {
                    context.spawn(BLOCKS_AHEAD, task)
                } else {
                    context.spawn_in_batch(BATCH + 1, task)
                }
                place =
                    BlockPosition { position: place.position + len as u64, index: place.index + 1 };
            }
            if let Some(compressed) = compressed {
                // The parser of a later block waits for this one, so no later block may run inline.
                is_solo = false;
                let open = open.clone();
                let len = compressed.content_len();
                context.spawn(BLOCKS_AHEAD, move |context| {
                    let mut buffer = Buffer::new(len);
                    let (len, result) = compressed.unpack(&mut buffer);
                    self.search_read(context, &open, place, &buffer[..len], result.err().map(Err));
                });
                place =
                    BlockPosition { position: place.position + len as u64, index: place.index + 1 };
            }
            if has_ended {
                return;
            }
        }
        Self::end(context, text, Ok(()));
    }

    /// Lets other threads decompress the later bytes of `stream`, if its format allows that.
    pub fn spawn_jobs(context: &mut Context<'_, 'a, M>, stream: &mut dyn Stream) {
        while let Some(job) = stream.take_job() {
            context.spawn(JOBS_AHEAD, move |_| job.run());
        }
    }

    /// Reads the next block, of up to `max_len` bytes. It stops early once it has `wanted` bytes.
    fn read_block(
        &self,
        stream: &mut dyn Stream,
        is_live: bool,
        max_len: usize,
        wanted: u64,
    ) -> BlockRead {
        let mut buffer = Buffer::new(max_len);
        let mut len = 0;
        let mut compressed = None;
        let mut end = None;
        // A block of a live input is searched at once, unless it is so short that searching its
        // seam would cost more than a brief wait for more.
        let seam_len = self.boundaries.seam_len();
        let wait = Duration::from_nanos(seam_len as u64);
        while len < buffer.len()
            && (len as u64) < wanted
            && end.is_none()
            && (len == 0 || !is_live || (len < seam_len && stream.is_ready(wait)))
        {
            compressed = stream.take_compressed(self.block_len);
            if compressed.is_some() {
                break;
            }
            match stream.read(&mut buffer[len..]) {
                Ok(more @ 1..) => len += more,
                result => end = Some(result.map(drop)),
            }
        }
        buffer.truncate(len);
        BlockRead { buffer, compressed, end }
    }

    /// Searches the part of `bytes` that lies in the wanted range. Then ends the text if `end` is
    /// set or a record is malformed.
    fn search_read(
        &self,
        context: &mut Context<'_, 'a, M>,
        open: &OpenText,
        place: BlockPosition,
        bytes: &[u8],
        mut end: End,
    ) {
        let (start, range_end) = (open.text.start, self.range.end);
        let inside =
            |offset: u64| offset.saturating_sub(place.position).min(bytes.len() as u64) as usize;
        if place.position + bytes.len() as u64 >= range_end {
            // An error beyond the wanted range does not affect the search.
            end = Some(Ok(()));
        }
        let position = place.position.max(start);
        let is_last = matches!(end, Some(Ok(())));
        let wanted = &bytes[inside(start).min(inside(range_end))..inside(range_end)];
        let is_stopped = context.stop_check();
        let is_unwanted = &|| open.is_finished() || is_stopped();
        let block = Block {
            text: &open.text,
            bytes: wanted,
            position,
            index: place.index,
            is_last,
            lookbehinds: None,
            is_unwanted,
        };
        let parsed = self.search(context, open, block, &|| true).unwrap_or(Ok(()));
        // If decompression failed, that error is reported, because a malformed record is only its
        // effect.
        if end.is_some() || parsed.is_err() {
            Self::end(context, &open.text, end.unwrap_or(Ok(())).and(parsed));
        }
    }

    /// Searches one block and emits its parts. The inner result is an error if the block could not
    /// be parsed. If `confirm` fails because a mapped file has shrunk, the outer error is the
    /// number of bytes whose results have been emitted.
    fn search(
        &self,
        context: &mut Context<'_, 'a, M>,
        OpenText { text, relay, .. }: &OpenText,
        block: Block,
        confirm: &dyn Fn() -> bool,
    ) -> Result<io::Result<()>, usize> {
        if text.is_finished() || self.boundaries.criteria.limit == 0 {
            return Ok(Ok(()));
        }
        let mut reported = 0;
        let mut is_confirmed = true;
        let (flow, has_met_fault) = context.with_worker(|worker, context| {
            let flow = worker.searcher.search(block, relay.as_ref(), &mut |part, covered| {
                is_confirmed = confirm();
                if is_confirmed {
                    let size = part.size();
                    context.emit((text.clone(), Event::Part(part.into())), size);
                    reported = covered;
                }
                let goes_on = is_confirmed && !text.is_finished() && !context.is_stopped();
                if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            (flow, worker.searcher.parser.has_met_fault)
        });
        // The missing end of a shrunken file reads as zeros, which would look like a malformed
        // record.
        if !is_confirmed || (matches!(flow, ControlFlow::Continue(Err(_))) && !confirm()) {
            return Err(reported);
        }
        if has_met_fault && self.settings.opener.decoding == DecodePolicy::Utf8WithRecords {
            let warning = "a record is malformed or cut short, so lines are selected from there on";
            context.emit((text.clone(), Event::Warning(warning)), 0);
        }
        context.emit((text.clone(), Event::BlockEnd(block.bytes.len())), 0);
        Ok(flow.continue_value().unwrap_or(Ok(())))
    }
}
