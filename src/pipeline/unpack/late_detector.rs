//! Wraps a stream that is being searched as plain text, to detect formats that could not be seen
//! when the search began.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use super::pending::PendingSource;
use crate::input::archive::ends_in_zip;
use crate::input::decode::Annotation;
use crate::input::{
    CompressedBlock, Fault, HEAD_LEN, Opener, Peek, PrefetchJob, Stream, Treatment, Unpacking,
    detect,
};
use crate::pipeline::text::Text;

pub struct LateDetector<'s> {
    stream: &'s mut dyn Stream,
    opener: Opener,
    /// The first bytes of a live stream, if its search had to start before enough had arrived to
    /// tell its format.
    head: Option<Vec<u8>>,
    /// Set while the stream may yet turn out to be FASTA or FASTQ.
    unsettled: Option<Annotation>,
    /// Ends with the last `tail_len` bytes that were read.
    tail: Vec<u8>,
    tail_len: usize,
}

impl<'s> LateDetector<'s> {
    /// If `tail_len` is given, the stream fails at its end if that many of its last bytes hold the
    /// end of a zip.
    pub fn new(
        input: &'s mut Peek<impl Stream>,
        pending: &PendingSource,
        text: &Text,
        tail_len: Option<usize>,
    ) -> Self {
        let unsettled = text.decoding.annotation().filter(|it| it.molecule.get().is_none());
        let is_undecided = pending.is_live && pending.opener.is_undecided(input.buffered());
        let head = (is_undecided || unsettled.is_some()).then(Vec::new);
        Self {
            stream: input,
            opener: pending.opener,
            head,
            unsettled: unsettled.cloned(),
            tail: Vec::new(),
            tail_len: tail_len.unwrap_or(0),
        }
    }

    /// Updates the copies of the first and the last bytes with `bytes`, which have just been read.
    fn observe(&mut self, bytes: &[u8]) {
        if let Some(head) = self.head.as_mut().filter(|head| head.len() < HEAD_LEN) {
            head.extend(bytes.iter().take(HEAD_LEN - head.len()));
            self.unsettled.take_if(|annotation| {
                annotation.settle(head);
                annotation.molecule.get().is_some()
            });
        }
        let latest = &bytes[bytes.len().saturating_sub(self.tail_len)..];
        if latest.len() == self.tail_len {
            self.tail.clear();
        } else if self.tail.len() > 2 * self.tail_len {
            self.tail.drain(..self.tail.len() - self.tail_len);
        }
        self.tail.extend_from_slice(latest);
    }

    /// At the end of the stream, fails if it has turned out to hold packed data, which was not
    /// unpacked.
    fn check_end(&self) -> Result<(), Fault> {
        let remedy = Some("save it as a file, and search that");
        let is_packed = |head: &[u8]| {
            let treatment = self.opener.treatment(detect::detect(head, &[]), head);
            matches!(
                treatment,
                Treatment::Decompress(_)
                    | Treatment::Convert(_)
                    | Treatment::Open(_)
                    | Treatment::Refuse(..)
            )
        };
        if self.head.as_deref().is_some_and(is_packed) {
            return Err(Fault::Closed {
                format: "packed data whose first bytes arrived too slowly to be recognized",
                remedy,
            });
        }
        if ends_in_zip(&self.tail[self.tail.len().saturating_sub(self.tail_len)..]) {
            let remedy = remedy.filter(|_| self.opener.unpacking == Unpacking::Everything);
            return Err(Fault::Closed { format: "a stream that ends in a zip", remedy });
        }
        Ok(())
    }
}

impl Read for LateDetector<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.stream.read(out)? {
            0 => Ok(self.check_end().map(|()| 0)?),
            len => {
                self.observe(&out[..len]);
                Ok(len)
            }
        }
    }
}

impl Stream for LateDetector<'_> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.stream.is_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        if self.unsettled.is_some() {
            None
        } else {
            self.stream.take_compressed(len).inspect(|_| self.tail.clear())
        }
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.stream.take_job()
    }

    fn skip_hole(&mut self, edge: u64) -> u64 {
        self.stream.skip_hole(edge)
    }
}
