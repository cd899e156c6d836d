//! Inflates a stream into the caller's buffers. The decoder itself wants one buffer that also holds its history.

use std::ops::Range;

use sirocco::Format;
use sirocco::inflate::{Decoder, Error};

use crate::input::buffer::Buffer;

/// A block of output and the 32 KiB of history before it.
const WINDOW_LEN: usize = (256 + 32) << 10;

pub struct Inflater {
    decoder: Decoder,
    window: Buffer,
    /// What has been inflated and not yet given out.
    ready: Range<usize>,
    is_full: bool,
    /// Whether the stream has ended after that, or how it failed.
    outcome: Result<bool, Error>,
}

impl Inflater {
    pub fn new(format: Format) -> Self {
        let (decoder, window) = (Decoder::new(format), Buffer::new(WINDOW_LEN));
        Self { decoder, window, ready: 0..0, is_full: false, outcome: Ok(false) }
    }

    /// Returns the bytes used and given, and then whether the stream has ended.
    pub fn step(&mut self, input: &[u8], out: &mut [u8]) -> (usize, usize, Result<bool, Error>) {
        let mut used = 0;
        if self.ready.is_empty() && self.outcome == Ok(false) {
            if self.is_full {
                let end = self.ready.end - self.decoder.make_room(&mut self.window);
                self.ready = end..end;
            }
            let before = self.decoder.clone();
            used = self.inflate(input);
            if self.outcome.is_err() {
                // A call that fails does not say what it wrote. Byte by byte, all before the fault is kept.
                (self.decoder, self.outcome) = (before, Ok(false));
                while self.outcome == Ok(false) && used < input.len() && !self.is_full {
                    used += self.inflate(&input[used..=used]);
                }
            }
        }
        let len = self.ready.len().min(out.len());
        out[..len].copy_from_slice(&self.window[self.ready.start..][..len]);
        self.ready.start += len;
        (used, len, if self.ready.is_empty() { self.outcome } else { Ok(false) })
    }

    /// Returns how much input it used.
    fn inflate(&mut self, input: &[u8]) -> usize {
        match self.decoder.decompress(input, &mut self.window, false) {
            Ok(progress) => {
                self.ready.end += progress.output.len();
                (self.is_full, self.outcome) = (progress.full, Ok(progress.done));
                progress.consumed
            }
            Err(error) => {
                (self.is_full, self.outcome) = (false, Err(error));
                0
            }
        }
    }
}
