//! Inflates a stream into the caller's buffers. The `sirocco` decoder needs a single output buffer
//! that also holds its history, so the output is copied from there.

use std::ops::Range;

use sirocco::Format;
use sirocco::inflate::{Decoder, Error};

use crate::input::buffer::Buffer;

/// The window has room for one block of output and the 32 KiB of history before it.
const WINDOW_LEN: usize = (256 + 32) << 10;

pub struct Inflater {
    decoder: Decoder,
    window: Buffer,
    /// The part of `window` that has been inflated and not yet returned.
    ready: Range<usize>,
    is_full: bool,
    /// Whether the stream ends after the `ready` bytes, or the error that follows them.
    outcome: Result<bool, Error>,
}

impl Inflater {
    pub fn new(format: Format) -> Self {
        let (decoder, window) = (Decoder::new(format), Buffer::new(WINDOW_LEN));
        Self { decoder, window, ready: 0..0, is_full: false, outcome: Ok(false) }
    }

    /// Returns the numbers of bytes consumed and written, and whether the stream has ended.
    pub fn step(&mut self, input: &[u8], out: &mut [u8]) -> (usize, usize, Result<bool, Error>) {
        let mut consumed = 0;
        if self.ready.is_empty() && self.outcome == Ok(false) {
            if self.is_full {
                let end = self.ready.end - self.decoder.make_room(&mut self.window);
                self.ready = end..end;
            }
            let before = self.decoder.clone();
            consumed = self.inflate(input);
            if self.outcome.is_err() {
                // A call that fails doesn't say how much it wrote. Repeating it a byte at a time
                // recovers all the output before the error.
                (self.decoder, self.outcome) = (before, Ok(false));
                while self.outcome == Ok(false) && consumed < input.len() && !self.is_full {
                    consumed += self.inflate(&input[consumed..=consumed]);
                }
            }
        }
        let len = self.ready.len().min(out.len());
        out[..len].copy_from_slice(&self.window[self.ready.start..][..len]);
        self.ready.start += len;
        (consumed, len, if self.ready.is_empty() { self.outcome } else { Ok(false) })
    }

    /// Inflates `input` into the window, and returns the number of bytes consumed.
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
