//! Buffers formatted results on their way to standard output or a file.

use std::io::{self, ErrorKind, Write};
use std::time::{Duration, Instant};

use super::file::OutputFile;
use super::progress::Progress;
use crate::cli::sys;
use wfrgrep::escape::safe_error;

/// Each write to a pipe may have to wake its reader, which costs more than copying 64 KiB.
const BUFFER_LEN: usize = 256 << 10;
/// A slice of this length is written without being copied to the buffer first.
const LONG_WRITE_LEN: usize = 32 << 10;
/// How often the buffer is flushed, and a pipe is checked for a reader that has gone.
const TICK: Duration = Duration::from_millis(20);

/// A buffered writer that keeps its first error for [`Writer::close`], and discards everything
/// after it.
pub struct Writer {
    destination: Destination,
    buffer: Vec<u8>,
    error: Option<io::Error>,
    has_written: bool,
    /// Whether the destination is a pipe on standard output. If its reader goes, the run ends even
    /// between writes.
    watches_stdout: bool,
    is_pipe_enlarged: bool,
    last_tick: Instant,
    /// The progress bar, if it is on the same terminal and so must be hidden during a write.
    progress: Option<Progress>,
}

enum Destination {
    Stream(Box<dyn Write + Send>),
    /// A file, with its name for error messages.
    File(String, OutputFile),
}

impl Writer {
    pub fn new(stream: Box<dyn Write + Send>) -> Self {
        Self {
            destination: Destination::Stream(stream),
            buffer: Vec::new(),
            error: None,
            has_written: false,
            watches_stdout: false,
            is_pipe_enlarged: false,
            last_tick: Instant::now(),
            progress: None,
        }
    }

    pub fn stdout(watches_stdout: bool, progress: Option<Progress>) -> Self {
        Self { watches_stdout, progress, ..Self::new(Box::new(sys::Stdout)) }
    }

    pub fn file(name: String, file: OutputFile) -> Self {
        Self { destination: Destination::File(name, file), ..Self::new(Box::new(io::sink())) }
    }

    /// Lets `write` format straight into the buffer.
    #[inline(always)]
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> &Self {
        write(&mut self.buffer);
        if self.buffer.len() >= BUFFER_LEN {
            self.flush();
        }
        self
    }

    /// Writes bytes that need no formatting. A long slice bypasses the buffer.
    pub fn write(&mut self, bytes: &[u8]) -> &Self {
        if bytes.len() < LONG_WRITE_LEN {
            return self.append(|out| out.extend_from_slice(bytes));
        }
        self.flush();
        self.send(bytes);
        self
    }

    pub fn flush(&mut self) {
        let buffer = std::mem::take(&mut self.buffer);
        self.send(&buffer);
        self.buffer = buffer;
        self.buffer.clear();
    }

    fn send(&mut self, bytes: &[u8]) {
        if self.error.is_some() || bytes.is_empty() {
            return;
        }
        self.has_written = true;
        // A pipe of the default size holds less than a buffer, so the search and the reader could
        // not work at once.
        if self.watches_stdout
            && bytes.len() >= LONG_WRITE_LEN
            && !std::mem::replace(&mut self.is_pipe_enlarged, true)
        {
            sys::enlarge_stdout_pipe();
        }
        let mut write = || match &mut self.destination {
            Destination::Stream(stream) => stream.write_all(bytes).err(),
            Destination::File(_, file) => file.write(bytes).err(),
        };
        self.error = match &self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        };
    }

    /// Flushes the buffer if a [`TICK`] has passed since the last time, or at once if that
    /// `is_urgent`.
    pub fn tick(&mut self, is_urgent: bool) {
        if self.last_tick.elapsed() >= TICK {
            self.last_tick = Instant::now();
            self.flush();
            self.check_destination();
        } else if is_urgent {
            self.flush();
        }
    }

    /// Notices, without writing, that a pipe's reader has gone or that a file's thread has failed.
    pub fn check_destination(&mut self) {
        if let (None, Destination::File(_, file)) = (&self.error, &mut self.destination) {
            self.error = file.check().err();
        }
        if self.error.is_none() && self.watches_stdout && sys::is_stdout_closed() {
            self.error = Some(ErrorKind::BrokenPipe.into());
        }
    }

    /// Whether nothing more can be written.
    pub fn has_stopped(&self) -> bool {
        self.error.is_some()
    }

    pub fn has_written(&self) -> bool {
        self.has_written
    }

    /// Marks the end of the output without waiting. An incomplete compressed file gets no valid
    /// ending.
    pub fn end(&mut self, is_complete: bool) {
        if let Destination::File(_, file) = &mut self.destination {
            file.end(is_complete);
        }
    }

    /// Waits until everything is written. Returns a message for the user if a write has failed.
    pub fn close(&mut self) -> Option<String> {
        let (name, error) = match &mut self.destination {
            // A reader such as `head` closes the pipe when it has enough, which is not a failure.
            Destination::Stream(_) => (
                "the output",
                self.error.take().filter(|error| error.kind() != ErrorKind::BrokenPipe),
            ),
            Destination::File(name, file) => (&**name, self.error.take().or(file.close().err())),
        };
        error.map(|error| format!("cannot write {name}: {}", safe_error(&error)))
    }
}
