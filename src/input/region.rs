//! A range of a file, of memory or of a seekable reader that any thread can read at any offset. Zip
//! and 7z archives need such random access.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::fault::Fault;
use super::file::read_exact_at;
use super::stream::Stream;
use super::watch::Watch;

#[derive(Clone)]
enum Store {
    Memory(Arc<Vec<u8>>),
    File(Arc<File>),
    Reader(Arc<Mutex<dyn SeekableReader>>),
}

trait SeekableReader: Read + Seek + Send {}

impl<R: Read + Seek + Send> SeekableReader for R {}

#[derive(Clone)]
pub struct Region {
    store: Store,
    range: Range<u64>,
    /// The position of [`Read`] and [`Seek`], relative to the region's start.
    position: u64,
}

impl Region {
    pub fn in_memory(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len() as u64, store: Store::Memory(bytes.into()), position: 0 }
    }

    pub fn in_file(file: Arc<File>, range: Range<u64>) -> Self {
        Self { store: Store::File(file), range, position: 0 }
    }

    pub fn in_reader(reader: impl Read + Seek + Send + 'static, len: u64) -> Self {
        Self { store: Store::Reader(Arc::new(Mutex::new(reader))), range: 0..len, position: 0 }
    }

    /// Returns this region as a stream that counts the bytes which are read.
    pub fn watched_by(self, watch: Watch) -> impl Stream + Send {
        WatchedRegion(self, watch)
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Returns the part of this region at the offsets in `range`, which may reach past its end.
    pub fn slice(&self, range: Range<u64>) -> Self {
        let at = |offset: u64| self.range.start + offset.min(self.len());
        Self {
            store: self.store.clone(),
            range: at(range.start.min(range.end))..at(range.end),
            position: 0,
        }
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
            Store::Reader(_) if len == 0 => Ok(0),
            Store::Reader(reader) => {
                let mut reader = reader.lock().unwrap_or_else(PoisonError::into_inner);
                reader.seek(SeekFrom::Start(start))?;
                match reader.read_exact(&mut out[..len]) {
                    Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                        Err(Fault::Shrank.into())
                    }
                    read => read.map(|()| len),
                }
            }
        }
    }

    /// Returns the `len` bytes at `offset`, or fewer if the region ends first.
    pub fn bytes_at(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut part = self.slice(offset..offset.saturating_add(len as u64));
        let mut bytes = vec![0; part.len() as usize];
        part.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Returns the last `len` bytes, or all of them if there are fewer.
    pub fn tail(&self, len: usize) -> io::Result<Vec<u8>> {
        self.bytes_at(self.len().saturating_sub(len as u64), len)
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

struct WatchedRegion(Region, Watch);

impl Read for WatchedRegion {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| self.1.count_read(len as u64))
    }
}

impl Stream for WatchedRegion {}

impl rawzip::ReaderAt for Region {
    fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        self.read_at(out, offset)
    }
}
