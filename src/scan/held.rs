//! The bytes of a record that will be printed if a match turns up in it. A chromosome is too big to keep in memory.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use crate::input::Place;
use crate::output::Printer;

const MAX_IN_MEMORY: usize = 4 << 20;

#[derive(Default)]
pub struct Held {
    memory: Vec<u8>,
    /// Where the record starts, in an input that can be read again.
    place: Option<Place>,
    /// For any other input.
    spill: Option<File>,
    /// How many bytes, before those in memory, are at `place` or in `spill`.
    stored: u64,
}

impl Held {
    pub fn clear(&mut self) {
        self.memory.clear();
        (self.place, self.spill, self.stored) = (None, None, 0);
    }

    /// `place` gives where `bytes` stand in the input, if it can be read again.
    pub fn push(&mut self, bytes: &[u8], place: impl FnOnce() -> Option<Place>) -> io::Result<()> {
        if self.memory.is_empty() && self.stored == 0 {
            self.place = place();
        }
        self.memory.extend_from_slice(bytes);
        if self.memory.len() > MAX_IN_MEMORY {
            if self.place.is_none() {
                self.spill_memory().map_err(|error| {
                    let folder = std::env::temp_dir();
                    io::Error::other(format!("cannot keep a long record in {}: {error}", folder.display()))
                })?;
            }
            self.stored += self.memory.len() as u64;
            self.memory.clear();
        }
        Ok(())
    }

    fn spill_memory(&mut self) -> io::Result<()> {
        let file = self.spill.take().map_or_else(tempfile::tempfile, Ok)?;
        self.spill.insert(file).write_all(&self.memory)
    }

    pub fn print(&mut self, printer: &mut Printer) -> io::Result<()> {
        if let Some(spill) = &mut self.spill {
            spill.rewind()?;
        }
        let mut buffer = Vec::new();
        while self.stored > 0 && !printer.has_failed() {
            buffer.resize(self.stored.min(256 << 10) as usize, 0);
            match (&mut self.place, &mut self.spill) {
                (Some(place), _) => place.read_exact(&mut buffer)?,
                (None, Some(spill)) => spill.read_exact(&mut buffer)?,
                (None, None) => unreachable!("stored bytes are in the input or in the spill file"),
            }
            printer.record_bytes(&buffer);
            self.stored -= buffer.len() as u64;
        }
        printer.record_bytes(&self.memory);
        self.clear();
        Ok(())
    }
}
