//! Watches a stream that is searched as text, for what could not be known when its search began.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::item::Item;
use super::layers::Reader;
use crate::input::archive::ends_in_zip;
use crate::input::{CompressedBlock, Fault, HEAD_LEN, Opener, Stream, Treatment, Unpacking, detect};
use crate::pipeline::text::Text;
use crate::pipeline::view::View;

pub struct Lookout<'s> {
    stream: &'s mut dyn Stream,
    opener: Opener,
    /// The first bytes of a live text, if its search could not wait for all that tell its format.
    head: Option<Vec<u8>>,
    /// To be set if it proves to be FASTA.
    is_wrapped: Option<Arc<AtomicBool>>,
    /// At least the last `tail_len` bytes.
    tail: Vec<u8>,
    tail_len: usize,
}

impl<'s> Lookout<'s> {
    /// With a `tail_len`, the stream fails at its end if a zip ends in so many last bytes.
    pub fn new(input: &'s mut Reader, item: &Item, text: &Text, tail_len: Option<usize>) -> Self {
        let is_wrapped = match &text.view {
            Some(View::Unwrapped(is_wrapped)) if !is_wrapped.load(Relaxed) => Some(is_wrapped.clone()),
            _ => None,
        };
        let is_undecided = item.is_live && item.opener.is_undecided(input.buffered());
        let head = (is_undecided || is_wrapped.is_some()).then(Vec::new);
        Self { stream: input, opener: item.opener, head, is_wrapped, tail: Vec::new(), tail_len: tail_len.unwrap_or(0) }
    }

    fn see(&mut self, bytes: &[u8]) {
        if let Some(head) = self.head.as_mut().filter(|head| head.len() < HEAD_LEN) {
            head.extend(bytes.iter().take(HEAD_LEN - head.len()));
            if let Some(verdict) = self.is_wrapped.as_ref().and_then(|_| detect::is_long_fasta(head)) {
                self.is_wrapped.take().into_iter().for_each(|is_wrapped| is_wrapped.store(verdict, Relaxed));
            }
        }
        let latest = &bytes[bytes.len().saturating_sub(self.tail_len)..];
        if latest.len() == self.tail_len {
            self.tail.clear();
        } else if self.tail.len() > 2 * self.tail_len {
            self.tail.drain(..self.tail.len() - self.tail_len);
        }
        self.tail.extend_from_slice(latest);
    }

    fn check_end(&self) -> Result<(), Fault> {
        let remedy = Some("save it as a file, and search that");
        let is_packed = |head: &[u8]| match detect::detect(head) {
            // With no signature, it is only bytes unless it decodes.
            detect::Content::Compressed(detect::Compression::Lzma) => false,
            content => matches!(
                self.opener.treatment(content, head),
                Treatment::Decompress(_) | Treatment::Open(_) | Treatment::Refuse(..)
            ),
        };
        if self.head.as_deref().is_some_and(is_packed) {
            return Err(Fault::Closed { format: "packed data that came too slowly to be known as such", remedy });
        }
        if ends_in_zip(&self.tail[self.tail.len().saturating_sub(self.tail_len)..]) {
            let remedy = remedy.filter(|_| self.opener.unpacking == Unpacking::Everything);
            return Err(Fault::Closed { format: "a stream that ends in a zip", remedy });
        }
        Ok(())
    }
}

impl Read for Lookout<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.stream.read(out)? {
            0 => Ok(self.check_end().map(|()| 0)?),
            len => {
                self.see(&out[..len]);
                Ok(len)
            }
        }
    }
}

impl Stream for Lookout<'_> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.stream.is_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        if self.is_wrapped.is_some() { None } else { self.stream.take_compressed(len).inspect(|_| self.tail.clear()) }
    }

    fn skip_hole(&mut self, edge: u64) -> u64 {
        self.stream.skip_hole(edge)
    }
}
