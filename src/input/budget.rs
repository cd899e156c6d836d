//! Limits how much one input may unpack to, so that a decompression bomb can't keep a search busy
//! for days.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::fault::Fault;
use super::prefetch::PrefetchJob;
use super::stream::{CompressedBlock, Stream};

/// By default an input may unpack to `BASE` bytes plus `RATIO` times its stored size. Deflate's
/// best ratio is about 1,000.
const BASE: u64 = 4 << 30;
const RATIO: u64 = 10_000;
const MAX_MEMBERS: u64 = 10_000_000;

/// Counts the unpacked bytes and the members of one input, over all its levels of nesting.
#[derive(Default)]
pub struct Budget {
    /// Replaces the default limit on unpacked bytes.
    max_unpacked: Option<u64>,
    /// The input's size. For a pipe it is the number of bytes read so far.
    stored: AtomicU64,
    unpacked: AtomicU64,
    members: AtomicU64,
    overrun: OnceLock<Fault>,
}

impl Budget {
    pub fn new(max_unpacked: Option<u64>, stored: u64) -> Arc<Self> {
        Arc::new(Self { max_unpacked, stored: stored.into(), ..Self::default() })
    }

    /// Fails if `len` more unpacked bytes would exceed the limit. They are not counted, so refusing
    /// a member for its stated length doesn't stop the earlier members that other threads are still
    /// reading.
    pub fn check(&self, len: u64) -> io::Result<()> {
        let limit = self
            .max_unpacked
            .unwrap_or(self.stored.load(Relaxed).saturating_mul(RATIO).saturating_add(BASE));
        if self.unpacked.load(Relaxed).saturating_add(len) > limit {
            return Err(self.overrun.get_or_init(|| Fault::UnpacksTooFar { limit }).clone().into());
        }
        Ok(())
    }

    /// Returns the error for the first limit that was exceeded, if any was.
    pub fn overrun(&self) -> Option<&Fault> {
        self.overrun.get()
    }

    /// Counts one more member, and fails if any limit has been exceeded.
    pub fn count_member(&self) -> io::Result<()> {
        if self.members.fetch_add(1, Relaxed) >= MAX_MEMBERS {
            self.overrun.get_or_init(|| Fault::TooManyMembers);
        }
        self.check(0)
            .and_then(|()| self.overrun().map_or(Ok(()), |fault| Err(fault.clone().into())))
    }

    /// Wraps `stream` so that its bytes count as unpacked. Reads fail once the limit is exceeded.
    pub fn unpacked<S: Stream>(self: &Arc<Self>, stream: S) -> Metered<S> {
        Metered { stream, counter: |budget| &budget.unpacked, budget: self.clone() }
    }

    /// Wraps `stream` so that its bytes count towards the input's stored size.
    pub fn stored<S: Stream>(self: &Arc<Self>, stream: S) -> Metered<S> {
        Metered { stream, counter: |budget| &budget.stored, budget: self.clone() }
    }
}

/// A stream whose bytes are counted in a [`Budget`].
pub struct Metered<S> {
    stream: S,
    counter: fn(&Budget) -> &AtomicU64,
    budget: Arc<Budget>,
}

impl<S> Metered<S> {
    pub fn into_inner(self) -> S {
        self.stream
    }

    fn count(&self, len: usize) {
        (self.counter)(&self.budget).fetch_add(len as u64, Relaxed);
    }
}

impl<S: Stream> Read for Metered<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.budget.check(0)?;
        self.stream.read(out).inspect(|&len| self.count(len))
    }
}

impl<S: Stream> Stream for Metered<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.stream.is_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        self.budget.check(0).ok()?;
        self.stream.take_compressed(len).inspect(|block| self.count(block.content_len()))
    }

    /// A job's output is counted when it is read.
    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.stream.take_job()
    }

    /// A skipped hole is not counted, since skipping it takes no time.
    fn skip_hole(&mut self, edge: u64) -> u64 {
        self.stream.skip_hole(edge)
    }
}
