//! A buffered stream whose next bytes can be looked at before they are read.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use super::buffer::Buffer;
use super::fault::{cut_short, duplicate};
use super::stream::{CompressedBlock, Stream};

/// The most that is usually looked at: a BGZF member.
const MAX_PEEK: usize = 64 << 10;
const READ_LEN: usize = 128 << 10;
/// No decoder needs more input than this to give its first byte.
const MAX_RECORDED: usize = 16 << 20;

pub struct Peek<S> {
    stream: S,
    /// `buffer[start..end]` has been read and not yet given out.
    buffer: Buffer,
    start: usize,
    end: usize,
    /// How the stream ended, if it has. A fault is given after the bytes before it, and at every read from then on.
    ending: Option<io::Result<()>>,
    /// How many bytes the stream has given.
    taken: u64,
    recorded: Option<Vec<u8>>,
}

impl<S: Stream> Peek<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, buffer: Buffer::default(), start: 0, end: 0, ending: None, taken: 0, recorded: None }
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The offset of the next byte.
    pub fn position(&self) -> u64 {
        self.taken - self.buffered().len() as u64
    }

    /// Keeps a copy of the bytes from here on, in case they turn out not to be what they look like.
    pub fn record(&mut self) {
        self.recorded = Some(self.buffered().to_vec());
    }

    /// Stops recording. Returns the copy, unless it grew too long. It ends with the bytes that are still buffered.
    pub fn take_recorded(&mut self) -> Option<Vec<u8>> {
        self.recorded.take()
    }

    /// All that is left, if that has been read and the stream ended well.
    pub fn rest(&self) -> Option<&[u8]> {
        matches!(self.ending, Some(Ok(()))).then(|| self.buffered())
    }

    /// Reads as long as `wants_more` says so of the next bytes, and returns them. They stop short at the stream's end or
    /// fault, or once there are 64 KiB.
    pub fn peek_while(&mut self, wants_more: impl Fn(&[u8]) -> bool) -> &[u8] {
        self.peek_up_to(MAX_PEEK, wants_more)
    }

    /// The same, but they stop once there are `max_len`.
    pub fn peek_up_to(&mut self, max_len: usize, wants_more: impl Fn(&[u8]) -> bool) -> &[u8] {
        while self.ending.is_none() && self.end - self.start < max_len && wants_more(self.buffered()) {
            let len = self.end - self.start;
            // New bytes always go to an aligned place.
            let place = len.max(MAX_PEEK).next_power_of_two();
            if self.buffer.len() < place + READ_LEN {
                let old = std::mem::replace(&mut self.buffer, Buffer::new(place + READ_LEN));
                self.buffer[..self.end].copy_from_slice(&old[..self.end]);
            }
            self.buffer.copy_within(self.start..self.end, place - len);
            let read = self.stream.read(&mut self.buffer[place..]);
            (self.start, self.end) = (place - len, place + self.note(read));
            self.recorded.take_if(|recorded| recorded.len() > MAX_RECORDED);
            self.recorded.iter_mut().for_each(|recorded| recorded.extend_from_slice(&self.buffer[place..self.end]));
        }
        self.buffered()
    }

    pub fn peek(&mut self, len: usize) -> &[u8] {
        self.peek_while(|next| next.len() < len)
    }

    /// The stream's fault, if it has had one, though bytes before it may still be buffered.
    pub fn fault(&self) -> io::Result<()> {
        match &self.ending {
            Some(Err(error)) => Err(duplicate(error)),
            _ => Ok(()),
        }
    }

    /// Whether more can be read within `timeout`, besides what is buffered.
    pub fn is_source_ready(&mut self, timeout: Duration) -> bool {
        self.ending.is_some() || self.stream.is_ready(timeout)
    }

    fn note(&mut self, read: io::Result<usize>) -> usize {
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

    /// Passes over zero bytes. False if nothing follows them.
    pub fn skip_padding(&mut self) -> io::Result<bool> {
        while let len @ 1.. = self.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            self.consume(len);
        }
        Ok(!self.buffered().is_empty())
    }

    /// The next `len` bytes of data in `format`, which must have them.
    pub fn next_bytes(&mut self, len: usize, format: &'static str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len.min(MAX_PEEK));
        self.take(len as u64).read_to_end(&mut bytes)?;
        if bytes.len() == len { Ok(bytes) } else { Err(cut_short(format)) }
    }

    /// Passes over `len` bytes. False if there were fewer.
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
        if self.start == self.end && self.ending.is_none() && self.recorded.is_none() && out.len() >= MAX_PEEK {
            let read = self.stream.read(out);
            return Some(self.note(read)).filter(|&len| len > 0).map_or_else(|| self.fault().map(|()| 0), Ok);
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
        if self.start < self.end || self.ending.is_some() { None } else { self.stream.take_compressed(len) }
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
