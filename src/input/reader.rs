//! An input as a plain [`BufRead`], for reading patterns.

use std::io::{self, BufRead, Read};

use super::{Buffers, End, Input, Options, Route, Source, Watch};

pub struct Reader {
    source: Source,
    buffers: Buffers,
    block: Vec<u8>,
    consumed: usize,
    end: End,
}

impl Reader {
    pub fn open(input: &Input, decompress: bool) -> io::Result<Self> {
        let (options, mut buffers) =
            (Options { route: Route::Read, ..Options::new(0, decompress) }, Buffers::default());
        let source = input.open(options, &Watch::default(), &mut buffers)?;
        Ok(Self { source, buffers, block: Vec::new(), consumed: 0, end: None })
    }
}

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.block.len() {
            if let Some(end) = &mut self.end {
                return std::mem::replace(end, Ok(())).map(|()| &[][..]);
            }
            let (block, end) = self.source.take(&mut self.buffers).load(&mut self.buffers);
            block.bytes().clone_into(&mut self.block);
            (self.consumed, self.end) = (0, end);
        }
        Ok(&self.block[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len;
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
