//! A buffer that spills to a temporary file. It holds bytes that may be needed again, such as a
//! record that is printed if a match turns up in it. A chromosome is too big to keep in memory.

use std::fs::File;
use std::io::{self, BufRead, Seek, SeekFrom, Write};
use std::sync::Arc;

use super::file::read_exact_at;
use super::region::Region;
use crate::sys;

const MAX_IN_MEMORY: usize = 4 << 20;
const READ_LEN: u64 = 256 << 10;

/// A position in a file that can be read again.
#[derive(Clone)]
pub struct FileOffset {
    pub file: Arc<File>,
    pub offset: u64,
}

impl FileOffset {
    pub fn after(&self, len: u64) -> Self {
        Self { file: self.file.clone(), offset: self.offset + len }
    }
}

#[derive(Default)]
pub struct Spool {
    /// The most recently added bytes.
    memory: Vec<u8>,
    /// Where the earlier `stored` bytes are: in the input file if `is_in_input`, and otherwise in a
    /// temporary file.
    place: Option<FileOffset>,
    is_in_input: bool,
    stored: u64,
}

impl Spool {
    /// `place` is the position of the first byte in the input file, if that can be read again. No
    /// temporary file is needed then.
    pub fn new(place: Option<FileOffset>) -> Self {
        Self { is_in_input: place.is_some(), place, ..Self::default() }
    }

    /// Copies the rest of `stream` into a region. If the stream fails, the region holds the bytes
    /// before the error, which is returned beside it.
    pub fn copy_of(stream: &mut impl BufRead) -> io::Result<(Region, io::Result<()>)> {
        let mut spool = Self::default();
        loop {
            let len = match stream.fill_buf() {
                Ok(bytes @ [_, ..]) => spool.push(bytes).map(|()| bytes.len())?,
                end => return Ok((spool.into_region()?, end.map(drop))),
            };
            stream.consume(len);
        }
    }

    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.memory.extend_from_slice(bytes);
        if self.memory.len() > MAX_IN_MEMORY { self.store() } else { Ok(()) }
    }

    /// Adds `len` zeros, which take no space.
    pub fn push_hole(&mut self, len: u64) -> io::Result<()> {
        self.store()?;
        self.stored += len;
        self.store()
    }

    /// Moves the bytes out of memory. They are written to the temporary file, unless the input file
    /// has them.
    fn store(&mut self) -> io::Result<()> {
        if !self.is_in_input {
            let file = self
                .place
                .take()
                .map_or_else(|| sys::temporary_file().map(Arc::new), |place| Ok(place.file))?;
            let mut file = &*self.place.insert(FileOffset { file, offset: 0 }).file;
            // Zeros are left as a hole, since a tiny compressed file can hold enough of them to
            // fill a disk.
            let written = match self.memory.iter().all(|&byte| byte == 0) {
                true => file.set_len(self.stored + self.memory.len() as u64),
                false => file
                    .seek(SeekFrom::Start(self.stored))
                    .and_then(|_| file.write_all(&self.memory)),
            };
            written.map_err(|error| {
                io::Error::new(error.kind(), format!("cannot write a temporary file: {error}"))
            })?;
        }
        self.stored += self.memory.len() as u64;
        self.memory.clear();
        Ok(())
    }

    /// Calls `visit` with all the bytes, a piece at a time. Nothing may be pushed afterwards.
    pub fn each_piece<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut piece = Vec::new();
        for at in (0..self.stored).step_by(READ_LEN as usize) {
            let place = self.place.as_ref().expect("stored bytes have a place");
            piece.resize((self.stored - at).min(READ_LEN) as usize, 0);
            read_exact_at(&place.file, &mut piece, place.offset + at).1?;
            visit(&piece)?;
        }
        visit(&self.memory)
    }

    /// Returns all the bytes as a region, which is in memory unless they have spilled to a file.
    pub fn into_region(mut self) -> io::Result<Region> {
        if self.stored > 0 {
            self.store()?;
        }
        Ok(match self.place.filter(|_| self.stored > 0) {
            Some(FileOffset { file, offset }) => {
                Region::in_file(file, offset..offset + self.stored)
            }
            None => Region::in_memory(self.memory),
        })
    }
}
