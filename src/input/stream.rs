//! Bytes that are read from front to back.

use std::io::{self, Read};
use std::time::Duration;

/// A reader that gives every byte before a fault, and never waits for input while it has output.
pub trait Stream: Read {
    /// Whether the next read is likely to return within `timeout`.
    fn is_ready(&mut self, _timeout: Duration) -> bool {
        true
    }

    /// About `len` of the next bytes, still compressed, if they can be decompressed on another thread.
    fn take_compressed(&mut self, _len: usize) -> Option<Box<dyn CompressedBlock>> {
        None
    }

    /// Inside a hole of a sparse file, passes over all but `edge` bytes at each of its ends. Returns how many that was.
    fn skip_hole(&mut self, _edge: u64) -> u64 {
        0
    }
}

/// Compressed data whose length is known, and which depends on nothing before it.
pub trait CompressedBlock: Send {
    fn content_len(&self) -> usize;

    /// Fills `out`, which has that length. Also says how far it got if it fails.
    fn unpack(&self, out: &mut [u8]) -> (usize, io::Result<()>);
}

impl Stream for &[u8] {}

/// Bytes that were read once already, and then the rest.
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

            fn skip_hole(&mut self, edge: u64) -> u64 {
                (**self).skip_hole(edge)
            }
        }
    )*};
}
forward!(&mut S, Box<S>);

impl<R: Read> Stream for encoding_rs_io::DecodeReaderBytes<R, Vec<u8>> {}
