//! Lets other threads decompress the blocks of a stream whose reader needs the bytes in order.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::BLOCK_LEN;
use super::buffer::Buffer;
use super::peek::Peek;
use super::stream::Stream;

/// The most blocks that are decompressed ahead of the reader. The reader is several times as fast
/// as a decompressor, so this many keep it supplied.
const MAX_AHEAD: usize = 8;

/// The decompression of one block. It is done by the first thread that gets to it, which may be the
/// reader, so the reader never waits for a job that has not begun.
pub struct PrefetchJob(Mutex<Option<Box<dyn FnOnce() + Send>>>);

impl PrefetchJob {
    /// Does the work, unless another thread has begun it or it was cancelled.
    pub fn run(&self) {
        if let Some(work) = self.take() {
            work();
        }
    }

    fn take(&self) -> Option<Box<dyn FnOnce() + Send>> {
        self.0.lock().ok()?.take()
    }
}

/// Jobs whose results, of type `T`, are needed in order. The caller labels each with a key.
pub struct JobQueue<K, T>(VecDeque<QueuedJob<K, T>>);

struct QueuedJob<K, T> {
    key: K,
    job: Arc<PrefetchJob>,
    result: Receiver<T>,
}

impl<K, T> Drop for QueuedJob<K, T> {
    /// Cancels the job, which the scheduler may still hold.
    fn drop(&mut self) {
        self.job.take();
    }
}

impl<K, T> Default for JobQueue<K, T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<K, T: Send + 'static> JobQueue<K, T> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_AHEAD
    }

    pub fn first_key(&self) -> Option<&K> {
        self.0.front().map(|first| &first.key)
    }

    /// Queues `work`, and returns the job through which another thread can do it.
    pub fn push(&mut self, key: K, work: impl FnOnce() -> T + Send + 'static) -> Arc<PrefetchJob> {
        let (sender, result) = mpsc::sync_channel(1);
        // Sending fails only if the result is no longer wanted.
        let job =
            Arc::new(PrefetchJob(Mutex::new(Some(Box::new(move || _ = sender.send(work()))))));
        self.0.push_back(QueuedJob { key, job: job.clone(), result });
        job
    }

    /// Cancels jobs from the first on, for as long as their keys are unwanted.
    pub fn cancel_while(&mut self, is_unwanted: impl Fn(&K) -> bool) {
        while self.0.pop_front_if(|first| is_unwanted(&first.key)).is_some() {}
    }

    /// Returns the first job's result, or None if there is no job.
    pub fn pop(&mut self) -> Option<T> {
        let first = self.0.pop_front()?;
        first.job.run();
        // While another thread works on the first job, this one works on later jobs.
        for later in &self.0 {
            if let Ok(result) = first.result.try_recv() {
                return Some(result);
            }
            later.job.run();
        }
        Some(first.result.recv().expect("a job that has begun sends its result"))
    }
}

/// Decompressed bytes, and the error that follows them if their block is corrupt.
struct Chunk {
    bytes: Buffer,
    error: Option<io::Error>,
}

/// Reads a stream in chunks, and hands out the decompression of later chunks as [`PrefetchJob`]s.
pub struct Prefetcher<S> {
    input: Peek<S>,
    /// The blocks that have been taken from `input` and not yet returned, in order.
    jobs: JobQueue<(), Chunk>,
    /// The error that follows the last chunk that was returned.
    error: Option<io::Error>,
}

impl<S: Stream> Prefetcher<S> {
    pub fn new(input: Peek<S>) -> Self {
        Self { input, jobs: JobQueue::default(), error: None }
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
        if self.jobs.is_full() || !self.input.is_ready(Duration::ZERO) {
            return None;
        }
        self.queue_block().or_else(|| self.input.take_job())
    }

    fn queue_block(&mut self) -> Option<Arc<PrefetchJob>> {
        let block = self.input.take_compressed(BLOCK_LEN)?;
        Some(self.jobs.push((), move || {
            let mut bytes = Buffer::new(block.content_len());
            let (len, result) = block.unpack(&mut bytes);
            bytes.truncate(len);
            Chunk { bytes, error: result.err() }
        }))
    }

    /// Returns the next bytes, which may be none, or None at the stream's end.
    pub fn next_chunk(&mut self) -> io::Result<Option<Buffer>> {
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        if self.jobs.is_empty() {
            self.queue_block();
        }
        let Some(first) = self.jobs.pop() else {
            let mut chunk = Buffer::new(BLOCK_LEN);
            let len = self.input.read(&mut chunk)?;
            chunk.truncate(len);
            return Ok((len > 0).then_some(chunk));
        };
        self.error = first.error;
        Ok(Some(first.bytes))
    }
}
