//! Bytes that can be read at any offset and by any thread, as an archive with a directory must be.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::file::read_exact_at;
use super::spool::Spool;
use super::stream::Stream;

#[derive(Clone)]
enum Store {
    Memory(Arc<Vec<u8>>),
    File(Arc<File>),
}

#[derive(Clone)]
pub struct Region {
    store: Store,
    range: Range<u64>,
    /// Where it is read as a stream, from its own start.
    position: u64,
}

impl Region {
    pub fn in_memory(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len() as u64, store: Store::Memory(bytes.into()), position: 0 }
    }

    pub fn in_file(file: Arc<File>, range: Range<u64>) -> Self {
        Self { store: Store::File(file), range, position: 0 }
    }

    /// Keeps all that is left of a stream, on disk if it is big. Also says how the stream ended.
    pub fn copy_of(stream: &mut impl BufRead) -> io::Result<(Self, io::Result<()>)> {
        let mut spool = Spool::default();
        loop {
            let len = match stream.fill_buf() {
                Ok(bytes @ [_, ..]) => spool.push(bytes).map(|()| bytes.len())?,
                end => return Ok((spool.into_region()?, end.map(drop))),
            };
            stream.consume(len);
        }
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The part of `range` that lies in it.
    pub fn slice(&self, range: Range<u64>) -> Self {
        let at = |offset: u64| self.range.start + offset.min(self.len());
        Self { store: self.store.clone(), range: at(range.start.min(range.end))..at(range.end), position: 0 }
    }

    /// Fills `out`, unless the region ends first.
    pub fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.len().saturating_sub(offset).min(out.len() as u64) as usize;
        let start = self.range.start + offset.min(self.len());
        match &self.store {
            Store::Memory(bytes) => (&bytes[start as usize..][..len]).read(out),
            Store::File(file) => match read_exact_at(file, &mut out[..len], start) {
                (0, Err(error)) => Err(error),
                (len, _) => Ok(len),
            },
        }
    }

    /// Its last `len` bytes, or all.
    pub fn tail(&self, len: usize) -> io::Result<Vec<u8>> {
        let mut tail = vec![0; self.len().min(len as u64) as usize];
        self.slice(self.len() - tail.len() as u64..u64::MAX).read_exact(&mut tail).map(|()| tail)
    }
}

impl Read for Region {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.read_at(out, self.position).inspect(|&len| self.position += len as u64)
    }
}

impl Seek for Region {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.len().checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Stream for Region {}

impl rawzip::ReaderAt for Region {
    fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        self.read_at(out, offset)
    }
}
