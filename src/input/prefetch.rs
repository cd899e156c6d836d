//! Lets other threads decompress the blocks of a stream whose reader needs the bytes in order.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::BLOCK_LEN;
use super::buffer::Buffer;
use super::peek::Peek;
use super::stream::{CompressedBlock, Stream};

/// The most blocks that are decompressed ahead of the reader. The reader is several times as fast
/// as a decompressor, so this many keep it supplied.
const MAX_AHEAD: usize = 8;

/// The decompression of one block. It is done by the first thread that gets to it, which may be the
/// reader, so the reader never waits for a job that has not begun.
pub struct PrefetchJob(Mutex<JobState>);

struct JobState {
    /// The block, until it has been decompressed.
    block: Option<Box<dyn CompressedBlock>>,
    output: Buffer,
    /// The error that follows `output`, if the block is corrupt.
    error: Option<io::Error>,
}

impl JobState {
    fn decompress(&mut self) {
        let Some(block) = self.block.take() else { return };
        self.output = Buffer::new(block.content_len());
        let (len, result) = block.unpack(&mut self.output);
        self.output.truncate(len);
        self.error = result.err();
    }
}

impl PrefetchJob {
    /// Decompresses the block, unless another thread has begun to.
    pub fn run(&self) {
        if let Ok(mut state) = self.0.try_lock() {
            state.decompress();
        }
    }

    fn is_done(&self) -> bool {
        self.0.try_lock().is_ok_and(|state| state.block.is_none())
    }
}

/// Reads a stream in chunks, and hands out the decompression of later chunks as [`PrefetchJob`]s.
pub struct Prefetcher<S> {
    input: Peek<S>,
    /// The blocks that have been taken from `input` and not yet returned, in order.
    jobs: VecDeque<Arc<PrefetchJob>>,
    /// The error that follows the last chunk that was returned.
    error: Option<io::Error>,
}

impl<S: Stream> Prefetcher<S> {
    pub fn new(input: Peek<S>) -> Self {
        Self { input, jobs: VecDeque::new(), error: None }
    }

    /// Returns the input, and drops the blocks that were taken ahead.
    pub fn into_inner(self) -> Peek<S> {
        self.input
    }

    /// See [`Stream::is_ready`].
    pub fn is_ready(&mut self, timeout: Duration) -> bool {
        !self.jobs.is_empty() || self.error.is_some() || self.input.is_ready(timeout)
    }

    /// See [`Stream::take_job`].
    pub fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        let has_room = self.jobs.len() < MAX_AHEAD;
        if has_room && self.input.is_ready(Duration::ZERO) { self.queue_block() } else { None }
    }

    fn queue_block(&mut self) -> Option<Arc<PrefetchJob>> {
        let block = Some(self.input.take_compressed(BLOCK_LEN)?);
        let state = JobState { block, output: Buffer::default(), error: None };
        self.jobs.push_back(Arc::new(PrefetchJob(Mutex::new(state))));
        self.jobs.back().cloned()
    }

    /// Returns the next bytes, which may be none, or None at the stream's end.
    pub fn next_chunk(&mut self) -> io::Result<Option<Buffer>> {
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        if self.jobs.is_empty() {
            self.queue_block();
        }
        let Some(first) = self.jobs.pop_front() else {
            let mut chunk = Buffer::new(BLOCK_LEN);
            let len = self.input.read(&mut chunk)?;
            chunk.truncate(len);
            return Ok((len > 0).then_some(chunk));
        };
        first.run();
        // While another thread works on the first block, this one works on later blocks.
        for job in self.jobs.iter().take_while(|_| !first.is_done()) {
            job.run();
        }
        let mut state = first.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.decompress();
        self.error = state.error.take();
        Ok(Some(std::mem::take(&mut state.output)))
    }
}
