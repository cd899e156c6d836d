//! The trait for data that is read sequentially.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use super::prefetch::PrefetchJob;

/// A reader that returns all the bytes before a fault, and never blocks while it has bytes to
/// return.
pub trait Stream: Read {
    /// Whether the next read is likely to return within `timeout`.
    fn is_ready(&mut self, _timeout: Duration) -> bool {
        true
    }

    /// Takes about `len` of the next bytes in compressed form, if they can be decompressed on
    /// another thread.
    fn take_compressed(&mut self, _len: usize) -> Option<Box<dyn CompressedBlock>> {
        None
    }

    /// Takes work that a later read would have to do, so that another thread can do it first. The
    /// stream gives the same bytes whether or not the job is run.
    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        None
    }

    /// If the stream is in a hole of a sparse file, skips the hole except for `edge` bytes at each
    /// end. Returns the number of bytes skipped.
    fn skip_hole(&mut self, _edge: u64) -> u64 {
        0
    }
}

/// Compressed data that can be decompressed without the data before it, and whose decompressed
/// length is known.
pub trait CompressedBlock: Send {
    fn content_len(&self) -> usize;

    /// Decompresses into `out`, which must be [`Self::content_len`] bytes long. Returns the number
    /// of bytes written, even if an error follows them.
    fn unpack(&self, out: &mut [u8]) -> (usize, io::Result<()>);
}

impl Stream for &[u8] {}

/// Replays bytes that have already been read, and then continues with the rest of their stream.
impl<A: AsRef<[u8]>, B: Stream> Stream for io::Chain<io::Cursor<A>, B> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        let (first, rest) = self.get_mut();
        first.position() < first.get_ref().as_ref().len() as u64 || rest.is_ready(timeout)
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<S: Stream + ?Sized> Stream for $pointer {
            fn is_ready(&mut self, timeout: Duration) -> bool {
                (**self).is_ready(timeout)
            }

            fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
                (**self).take_compressed(len)
            }

            fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
                (**self).take_job()
            }

            fn skip_hole(&mut self, edge: u64) -> u64 {
                (**self).skip_hole(edge)
            }
        }
    )*};
}
forward!(&mut S, Box<S>);
