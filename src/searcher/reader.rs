//! The iterator over the matches in a reader.

use std::io::{self, ErrorKind, Read};
use std::iter::FusedIterator;

use super::found::Match;
use super::pool::Pooled;

/// The iterator of [`Searcher::find_in_reader`](crate::Searcher::find_in_reader).
#[derive(Debug)]
pub struct FindInReader<R> {
    scanner: Pooled,
    /// None once the reader has ended or failed.
    reader: Option<R>,
    /// The reader's error, which is yielded after the matches in what was read.
    error: Option<io::Error>,
    /// The first `len` bytes are the text from `offset` on.
    buffer: Vec<u8>,
    len: usize,
    offset: usize,
    /// The starts before this have been given to the cursor.
    searched: usize,
    /// How many bytes before a start can affect its matches.
    before: usize,
    /// How many bytes after a start can affect its matches.
    after: usize,
}

impl<R: Read> FindInReader<R> {
    const READ_LEN: usize = 256 << 10;

    pub(super) fn new(mut scanner: Pooled, reader: R, before: usize, after: usize) -> Self {
        scanner.cursor.reset(&[], 0..0);
        Self {
            scanner,
            reader: Some(reader),
            error: None,
            buffer: Vec::new(),
            len: 0,
            offset: 0,
            searched: 0,
            before,
            after,
        }
    }

    fn read(&mut self) -> io::Result<usize> {
        let Some(reader) = &mut self.reader else { return Ok(0) };
        if self.len == self.buffer.len() {
            let spent = self.searched.saturating_sub(self.before);
            self.buffer.copy_within(spent.., 0);
            self.len -= spent;
            self.searched -= spent;
            self.offset += spent;
            // The free space grows with the bytes that are kept, so that the total cost of copying
            // stays linear.
            self.buffer.resize(Self::READ_LEN + 2 * self.len, 0);
            self.offset.checked_add(self.buffer.len()).ok_or(ErrorKind::FileTooLarge)?;
        }
        reader.read(&mut self.buffer[self.len..])
    }
}

impl<R: Read> Iterator for FindInReader<R> {
    type Item = io::Result<Match>;

    fn next(&mut self) -> Option<io::Result<Match>> {
        loop {
            if let Some(found) = self.scanner.cursor.next(&self.buffer[..self.len]) {
                return Some(Ok(found.at(self.offset + found.start())));
            }
            if self.reader.is_none() {
                return self.error.take().map(Err);
            }
            match self.read() {
                Ok(0) => self.reader = None,
                Ok(len) => self.len += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    self.reader = None;
                    self.error = Some(error);
                }
            }
            let end =
                if self.reader.is_some() { self.len.saturating_sub(self.after) } else { self.len };
            self.scanner.cursor.reset(&self.buffer[..self.len], self.searched..end);
            self.searched = self.searched.max(end);
        }
    }
}

impl<R: Read> FusedIterator for FindInReader<R> {}
