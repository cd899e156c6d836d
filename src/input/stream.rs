//! Inputs that are read from front to back: pipes, devices, small files and compressed ones.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use rustix::event::PollFlags;

use super::{Content, Ticket, shrank};
use crate::poll;

/// How often a wait for a quiet pipe looks up to see whether it is still wanted.
const PATIENCE: Duration = Duration::from_millis(50);

/// An open input's ties to the rest of the run.
#[derive(Clone, Default)]
pub struct Watch {
    pub is_cancelled: Arc<AtomicBool>,
    /// Whether to stop waiting once nobody reads standard output.
    pub needs_stdout: bool,
    /// Shared by all inputs, for the progress bar if there is one.
    pub bytes_read: Option<Arc<AtomicU64>>,
}

impl Watch {
    pub(super) fn count_read(&self, len: u64) {
        if let Some(bytes_read) = &self.bytes_read {
            bytes_read.fetch_add(len, Relaxed);
        }
    }
}

pub struct Stream {
    file: File,
    position: u64,
    /// The length when it was opened. None for a live input.
    stated_len: Option<u64>,
    watch: Watch,
}

impl Stream {
    pub fn new(file: File, stated_len: Option<u64>, position: u64, watch: Watch) -> Self {
        #[cfg(target_os = "linux")]
        if stated_len.is_none() {
            // A roomier pipe lets the writer run on while a block is searched. It works without, too.
            let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        }
        Self { file, position, stated_len, watch }
    }

    /// Whether a block that has `len` bytes so far should be read further instead of being searched now.
    pub fn is_worth_waiting(&self, len: usize, worthwhile_len: usize) -> bool {
        // About as long as searching too short a block would waste.
        let wait = Duration::from_nanos(worthwhile_len as u64);
        len == 0 || self.stated_len.is_some() || (len < worthwhile_len && poll::wait(&self.file, PollFlags::IN, wait))
    }

    /// Reads a block, of which `buffer[..len]` is there already.
    pub fn take(&mut self, buffer: &mut [u8], mut len: usize, worthwhile_len: usize) -> Ticket {
        let mut end = None;
        while end.is_none() && len < buffer.len() && self.is_worth_waiting(len, worthwhile_len) {
            match self.read(&mut buffer[len..]) {
                Ok(0) => end = Some(Ok(())),
                Ok(more) => {
                    len += more;
                    // A short read that stops at the stated length saves asking again.
                    end = (len < buffer.len() && self.stated_len == Some(self.position)).then_some(Ok(()));
                }
                Err(error) => end = Some(Err(error)),
            }
        }
        Ticket::new(Content::Ready(len), end)
    }

    /// Reads at least one byte, unless the input has ended.
    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.stated_len.is_none() {
                self.wait_for_bytes()?;
            }
            match self.file.read(buffer) {
                Ok(0) if self.has_shrunk() => return Err(shrank()),
                Ok(len) => {
                    self.position += len as u64;
                    self.watch.count_read(len as u64);
                    return Ok(len);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.stated_len.is_none() => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Files under /sys end before their stated length too, but that length stays the same.
    fn has_shrunk(&self) -> bool {
        self.stated_len
            .is_some_and(|stated| self.position < stated && self.file.metadata().is_ok_and(|now| now.len() < stated))
    }

    fn wait_for_bytes(&self) -> io::Result<()> {
        while !self.watch.is_cancelled.load(Relaxed) {
            if poll::wait(&self.file, PollFlags::IN, PATIENCE) {
                return Ok(());
            }
            if self.watch.needs_stdout && poll::is_stdout_closed() {
                break;
            }
        }
        Err(io::Error::other("the search was stopped"))
    }
}
