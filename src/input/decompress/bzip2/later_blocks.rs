//! Decodes later bzip2 blocks as jobs, before the reader knows for sure where they start.
//!
//! A job decodes the bytes from one marker to the next. A marker's bits can also occur by chance
//! inside a block, so a job's result is used only if the job succeeded, and if the reader then
//! arrives at exactly its marker.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fearless_simd::Level;

use super::bits::BitReader;
use super::block::{Block, BlockDecoder, BlockError};
use super::marker::{MARKER_BITS, find_block_marker};
use super::{MAX_COMPRESSED_LEN, read_if_ready};
use crate::input::peek::Peek;
use crate::input::prefetch::{JobQueue, PrefetchJob};
use crate::input::stream::Stream;

/// No marker is sought further ahead than this. It is enough for a full queue of incompressible
/// blocks.
const MAX_LOOKAHEAD_LEN: usize = 8 << 20;

/// The decoders that no thread is using.
#[derive(Clone)]
pub(super) struct DecoderPool {
    level: Level,
    unused: Arc<Mutex<Vec<BlockDecoder>>>,
}

impl DecoderPool {
    pub(super) fn new(level: Level) -> Self {
        Self { level, unused: Arc::default() }
    }

    /// See [`BlockDecoder::decode`].
    pub(super) fn decode(&self, bits: BitReader) -> Result<Block, BlockError> {
        let unused = self.unused.lock().ok().and_then(|mut unused| unused.pop());
        let mut decoder = unused.unwrap_or_else(|| BlockDecoder::new(self.level));
        let block = decoder.decode(bits);
        if let Ok(mut unused) = self.unused.lock() {
            unused.push(decoder);
        }
        block
    }
}

/// All positions here count bits from the start of the input.
#[derive(Default)]
pub(super) struct LaterBlocks {
    /// The jobs, each under the position of its marker.
    jobs: JobQueue<u64, Result<Block, BlockError>>,
    /// The last marker that was found, if it has no job yet.
    last_marker: Option<u64>,
    /// The search for markers continues here.
    searched_to: u64,
    /// How many blocks the reader has asked for. No more than that are decoded ahead, so a search
    /// that stops early wastes little work.
    blocks_read: usize,
}

impl LaterBlocks {
    /// Queues a job for the next block that has none, if all its bytes can be read without waiting.
    /// `position` is the reader's, and lies in the first byte of `input`.
    pub(super) fn take_job(
        &mut self,
        input: &mut Peek<impl Stream>,
        position: u64,
        decoders: &DecoderPool,
    ) -> Option<Arc<PrefetchJob>> {
        if self.jobs.is_full() || self.jobs.len() >= self.blocks_read {
            return None;
        }
        self.searched_to = self.searched_to.max(position);
        let start = self.last_marker.filter(|&marker| marker >= position);
        self.last_marker = start.or_else(|| self.next_marker(input));
        let start = self.last_marker?;
        let next = self.next_marker(input);
        if next.is_none() && input.rest().is_none() {
            return None;
        }
        self.last_marker = next;
        let first = (start / 8 - input.position()) as usize;
        let len = next.map_or(usize::MAX, |next| (next.div_ceil(8) - start / 8) as usize);
        let bytes = &input.buffered()[first..];
        let bytes = bytes[..bytes.len().min(len).min(MAX_COMPRESSED_LEN)].to_vec();
        let decoders = decoders.clone();
        let decode = move || decoders.decode(BitReader::new(&bytes, (start % 8) as usize));
        Some(self.jobs.push(start, decode))
    }

    /// Finds one more marker, in as much of the input as can be read without waiting.
    fn next_marker(&mut self, input: &mut Peek<impl Stream>) -> Option<u64> {
        let offset = 8 * input.position();
        loop {
            let bytes = input.buffered();
            if let Some(found) = find_block_marker(bytes, (self.searched_to - offset) as usize) {
                let marker = offset + found as u64;
                self.searched_to = marker + MARKER_BITS as u64;
                return Some(marker);
            }
            let complete_to = (8 * bytes.len() + 1).saturating_sub(MARKER_BITS);
            self.searched_to = self.searched_to.max(offset + complete_to as u64);
            if !read_if_ready(input, MAX_LOOKAHEAD_LEN, Duration::ZERO) {
                return None;
            }
        }
    }

    /// Whether a job has been queued for a block at `position`. Earlier jobs are dropped.
    pub(super) fn has_job_at(&mut self, position: u64) -> bool {
        self.jobs.cancel_while(|&start| start < position);
        self.jobs.first_key() == Some(&position)
    }

    /// Returns the block at `position` if a job can decode it.
    pub(super) fn block_at(&mut self, position: u64) -> Option<Block> {
        self.blocks_read += 1;
        if self.has_job_at(position) { self.jobs.pop()?.ok() } else { None }
    }
}
