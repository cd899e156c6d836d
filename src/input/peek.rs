//! A buffered stream whose next bytes can be looked at before they are read.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::time::Duration;

use super::buffer::Buffer;
use super::fault::{clone_error, cut_short};
use super::prefetch::PrefetchJob;
use super::stream::{CompressedBlock, Stream};

/// The default limit on looking ahead, which is the largest size of a BGZF member.
const MAX_PEEK: usize = 64 << 10;
const READ_LEN: usize = 128 << 10;
/// Recording stops past this length. No decoder needs more input than this to produce its first
/// byte.
const MAX_RECORDED: usize = 16 << 20;

pub struct Peek<S> {
    stream: S,
    /// `buffer[start..end]` has been read from the stream, and not yet consumed.
    buffer: Buffer,
    start: usize,
    end: usize,
    /// How the stream ended, if it has. An error is returned once the bytes before it are consumed,
    /// and by every later read.
    ending: Option<io::Result<()>>,
    /// How many bytes have been read from the stream.
    taken: u64,
    /// While recording, all the bytes from where it began to the end of the buffered ones.
    recorded: Option<Vec<u8>>,
}

impl<S: Stream> Peek<S> {
    pub fn new(stream: S) -> Self {
        Self {
            stream,
            buffer: Buffer::default(),
            start: 0,
            end: 0,
            ending: None,
            taken: 0,
            recorded: None,
        }
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The offset in the stream of the next byte to be consumed.
    pub fn position(&self) -> u64 {
        self.taken - self.buffered().len() as u64
    }

    /// Converts the underlying stream, and keeps the buffered bytes.
    pub fn map<T>(self, convert: impl FnOnce(S) -> T) -> Peek<T> {
        let Self { stream, buffer, start, end, ending, taken, recorded } = self;
        Peek { stream: convert(stream), buffer, start, end, ending, taken, recorded }
    }

    /// Returns the underlying stream, and drops the buffered bytes.
    pub fn into_inner(self) -> S {
        self.stream
    }

    /// Starts keeping a copy of the bytes from the current position, so that [`Self::rewind`] can
    /// return to it.
    pub fn record(&mut self) {
        self.recorded = Some(self.buffered().to_vec());
    }

    pub fn stop_recording(&mut self) {
        self.recorded = None;
    }

    /// Returns to the position where recording began, and stops recording. Returns false, and stays
    /// where it is, if recording has stopped already.
    pub fn rewind(&mut self) -> bool {
        let Some(recorded) = self.recorded.take() else { return false };
        self.buffer = Buffer::new(recorded.len());
        self.buffer.copy_from_slice(&recorded);
        (self.start, self.end) = (0, recorded.len());
        true
    }

    /// Drops the buffered bytes, and makes the stream end here.
    pub fn close(&mut self) {
        self.start = self.end;
        self.ending = Some(Ok(()));
    }

    /// Returns the rest of the stream, if all of it is buffered and it ended without an error.
    pub fn rest(&self) -> Option<&[u8]> {
        matches!(self.ending, Some(Ok(()))).then(|| self.buffered())
    }

    /// Reads while `wants_more` returns true for the buffered bytes, and returns those bytes. It
    /// also stops at the stream's end, at an error, and once 64 KiB are buffered.
    pub fn peek_while(&mut self, wants_more: impl Fn(&[u8]) -> bool) -> &[u8] {
        self.peek_up_to(MAX_PEEK, wants_more)
    }

    /// Like [`Self::peek_while`], with `max_len` in place of 64 KiB.
    pub fn peek_up_to(&mut self, max_len: usize, wants_more: impl Fn(&[u8]) -> bool) -> &[u8] {
        while self.ending.is_none()
            && self.end - self.start < max_len
            && wants_more(self.buffered())
        {
            let len = self.end - self.start;
            // The kernel copies fastest to an aligned address, so the buffered bytes are moved to
            // end at one.
            let place = len.max(MAX_PEEK).next_power_of_two();
            // A read may be as long as those bytes, so that moving them takes linear time in all.
            let buffer_len = place + place.max(READ_LEN);
            if self.buffer.len() < buffer_len {
                let old = std::mem::replace(&mut self.buffer, Buffer::new(buffer_len));
                self.buffer[..self.end].copy_from_slice(&old[..self.end]);
            }
            self.buffer.copy_within(self.start..self.end, place - len);
            let read = self.stream.read(&mut self.buffer[place..]);
            (self.start, self.end) = (place - len, place + self.count_read(read));
            self.recorded.take_if(|recorded| recorded.len() > MAX_RECORDED);
            if let Some(recorded) = &mut self.recorded {
                recorded.extend_from_slice(&self.buffer[place..self.end]);
            }
        }
        self.buffered()
    }

    /// Returns at least the next `len` bytes, unless the stream ends first. `len` must be at most
    /// 64 KiB.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        self.peek_while(|next| next.len() < len)
    }

    /// Returns the stream's error if it has failed, even if bytes before the error are still
    /// buffered.
    pub fn fault(&self) -> io::Result<()> {
        match &self.ending {
            Some(Err(error)) => Err(clone_error(error)),
            _ => Ok(()),
        }
    }

    /// Whether a read from the underlying stream would return within `timeout`. Buffered bytes
    /// don't count.
    pub fn is_source_ready(&mut self, timeout: Duration) -> bool {
        self.ending.is_some() || self.stream.is_ready(timeout)
    }

    /// Records the result of a read from the underlying stream, and returns the number of bytes
    /// read.
    fn count_read(&mut self, read: io::Result<usize>) -> usize {
        self.ending = match read {
            Ok(0) => Some(Ok(())),
            Ok(len) => {
                self.taken += len as u64;
                return len;
            }
            Err(error) => Some(Err(error)),
        };
        0
    }

    /// Skips NUL bytes. Returns false if the stream ends with them.
    pub fn skip_padding(&mut self) -> io::Result<bool> {
        while let len @ 1.. = self.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            self.consume(len);
        }
        Ok(!self.buffered().is_empty())
    }

    /// Reads exactly `len` bytes. If there are fewer, the error says that the data in `format` is
    /// cut short.
    pub fn next_bytes(&mut self, len: usize, format: &'static str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len.min(MAX_PEEK));
        self.take(len as u64).read_to_end(&mut bytes)?;
        if bytes.len() == len { Ok(bytes) } else { Err(cut_short(format)) }
    }

    /// Skips `len` bytes. Returns false if the stream ends first.
    pub fn skip(&mut self, mut len: u64) -> io::Result<bool> {
        while len > 0 {
            let step = len.min(self.fill_buf()?.len() as u64);
            if step == 0 {
                return Ok(false);
            }
            self.consume(step as usize);
            len -= step;
        }
        Ok(true)
    }
}

impl<S: Stream> BufRead for Peek<S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.peek(1).is_empty() {
            self.fault()?;
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

impl<S: Stream> Read for Peek<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end
            && self.ending.is_none()
            && self.recorded.is_none()
            && out.len() >= MAX_PEEK
        {
            let read = self.stream.read(out);
            return Some(self.count_read(read))
                .filter(|&len| len > 0)
                .map_or_else(|| self.fault().map(|()| 0), Ok);
        }
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl<S: Stream> Stream for Peek<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.start < self.end || self.is_source_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        if self.start < self.end || self.ending.is_some() {
            None
        } else {
            self.stream.take_compressed(len)
        }
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.stream.take_job()
    }

    fn skip_hole(&mut self, edge: u64) -> u64 {
        if self.start < self.end {
            return 0;
        }
        let len = self.stream.skip_hole(edge);
        self.taken += len;
        len
    }
}
