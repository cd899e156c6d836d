//! A series of lz4 frames as one text. The crate's decoder reads one, and takes a cut between two blocks for its end.

use std::io::{self, Read};
use std::time::Duration;

use lz4_flex::frame::FrameDecoder;

use crate::input::detect;
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const MAGIC: [u8; 4] = [0x04, 0x22, 0x4d, 0x18];
/// The format of `lz4 -l`, which Linux kernels use. It has no end mark.
const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];

pub struct Lz4<S: Stream> {
    decoder: FrameDecoder<Counted<S>>,
    /// The magic of the frame that is being read.
    frame: Option<[u8; 4]>,
}

/// Tells how the decoder's last call met the end of the input.
struct Counted<S> {
    input: Peek<S>,
    has_run_out: bool,
    bytes_read: usize,
}

impl<S: Stream> Read for Counted<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(out)?;
        self.has_run_out |= len == 0;
        self.bytes_read += len;
        Ok(len)
    }
}

impl<S: Stream> Lz4<S> {
    pub fn new(input: Peek<S>) -> Self {
        Self { decoder: FrameDecoder::new(Counted { input, has_run_out: false, bytes_read: 0 }), frame: None }
    }

    /// The next frame's magic, or None at the end of the input.
    fn find_frame(&mut self) -> io::Result<Option<[u8; 4]>> {
        let input = &mut self.decoder.get_mut().input;
        loop {
            input.skip_padding()?;
            match *input.peek(8) {
                [] => return Ok(None),
                [a, b, c, d, ..] if [MAGIC, LEGACY_MAGIC].contains(&[a, b, c, d]) => return Ok(Some([a, b, c, d])),
                [0x50..0x60, 0x2a, 0x4d, 0x18, a, b, c, d, ..] => {
                    if !input.skip(8 + u64::from(u32::from_le_bytes([a, b, c, d])))? {
                        return Err(cut_short("lz4"));
                    }
                }
                ref head if detect::may_become_magic(head) => return Err(cut_short("lz4")),
                _ => return Err(corrupt("lz4", "other bytes follow its end")),
            }
        }
    }
}

impl<S: Stream> Read for Lz4<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.frame.is_none() {
                self.frame = self.find_frame()?;
            }
            let Some(magic) = self.frame else { return Ok(0) };
            self.decoder.get_mut().bytes_read = 0;
            let read = self.decoder.read(out);
            let Counted { input, has_run_out, bytes_read } = self.decoder.get_mut();
            match read {
                Ok(len @ 1..) => return Ok(len),
                Ok(_) if magic == LEGACY_MAGIC && *has_run_out && *bytes_read == 0 => return Ok(0),
                _ if *has_run_out => return Err(cut_short("lz4")),
                Ok(_) => self.frame = None,
                Err(error) => return input.fault().and(Err(corrupt("lz4", error))),
            }
        }
    }
}

impl<S: Stream> Stream for Lz4<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.decoder.get_mut().input.is_source_ready(timeout)
    }
}
