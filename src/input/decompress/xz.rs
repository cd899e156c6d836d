//! Decodes the blocks of an xz stream side by side, on threads that liblzma starts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use liblzma::stream::{Action, Error, MtStreamBuilder, Status, Stream};

use crate::sys;

const STREAM_HEADER_LEN: usize = 12;
/// The flags of a block header that states its compressed and its decoded length.
const HAS_BOTH_LENS: u8 = 0xc0;
/// A shorter block than this is decoded too soon to repay starting a thread.
const MIN_BLOCK_LEN: u64 = 256 << 10;
/// Each thread holds whole blocks, of 24 MiB at xz's default level. Fewer threads are used if they
/// would need more memory than this.
const MAX_MEMORY: u64 = 512 << 20;
/// The blocks may take one part in this many of a limited address space.
const ADDRESS_SPACE_PARTS: u64 = 8;

/// Only one stream at a time gets threads. A search of many files keeps the cores busy anyway, and
/// would otherwise multiply the threads and their memory.
static HAS_THREADED_STREAM: AtomicBool = AtomicBool::new(false);

struct Permit;

impl Permit {
    fn take() -> Option<Self> {
        if HAS_THREADED_STREAM.swap(true, Relaxed) { None } else { Some(Self) }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        HAS_THREADED_STREAM.store(false, Relaxed);
    }
}

/// A decoder of liblzma's, for xz or `.lzma`.
pub struct XzDecoder {
    pub stream: Stream,
    /// Set if the decoder has threads.
    permit: Option<Permit>,
}

impl From<Stream> for XzDecoder {
    fn from(stream: Stream) -> Self {
        Self { stream, permit: None }
    }
}

impl XzDecoder {
    /// Makes a decoder for the xz stream that starts with `head`.
    pub fn new(head: &[u8], max_threads: usize) -> Result<Self, Error> {
        let is_worth_threads = first_block_len(head).is_some_and(|len| len >= MIN_BLOCK_LEN);
        let permit = (max_threads > 1 && is_worth_threads).then(Permit::take).flatten();
        if permit.is_none() {
            return Stream::new_stream_decoder(u64::MAX, 0).map(Self::from);
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let affordable = sys::address_space_limit().unwrap_or(u64::MAX) / ADDRESS_SPACE_PARTS;
        let stream = MtStreamBuilder::new()
            .threads(max_threads.min(cores) as u32)
            .memlimit_threading(MAX_MEMORY.min(affordable))
            .memlimit_stop(u64::MAX)
            .decoder()?;
        Ok(Self { stream, permit })
    }

    pub fn has_threads(&self) -> bool {
        self.permit.is_some()
    }

    /// Runs the decoder. It consumes and writes nothing only if it needs more input.
    pub fn process(&mut self, input: &[u8], out: &mut [u8]) -> Result<Status, Error> {
        let totals = |stream: &Stream| [stream.total_in(), stream.total_out()];
        let before = totals(&self.stream);
        let status = self.stream.process(input, out, Action::Run)?;
        // After a call that filled its output, the next one does not wait for the threads.
        if self.has_threads() && status == Status::Ok && totals(&self.stream) == before {
            return self.stream.process(input, out, Action::Run);
        }
        Ok(status)
    }
}

/// Returns the decoded length of a stream's first block, if its header states that. Only such
/// blocks can be decoded side by side, and xz writes them when it uses threads itself.
fn first_block_len(head: &[u8]) -> Option<u64> {
    let &[1..=u8::MAX, flags, ref lens @ ..] = head.get(STREAM_HEADER_LEN..)? else { return None };
    if flags & HAS_BOTH_LENS != HAS_BOTH_LENS {
        return None;
    }
    // A length has seven bits in each byte, the lowest first. Only its last byte is below 0x80.
    let decoded_len = lens.split_inclusive(|&byte| byte < 0x80).nth(1)?;
    Some(decoded_len.iter().rfold(0, |len, &byte| len << 7 | u64::from(byte & 0x7f)))
}
