//! Buffered output that remembers its first error.

use std::io::{self, ErrorKind, Write};
use std::time::{Duration, Instant};

use super::file::OutputFile;
use super::progress::Progress;
use crate::cli::sys;
use wfrgrep::escape::safe_error;

const BUFFER_LEN: usize = 64 << 10;
/// How long a row may wait in the buffer, and a closed pipe go unnoticed.
const TICK: Duration = Duration::from_millis(20);

pub struct Writer {
    destination: Destination,
    buffer: Vec<u8>,
    error: Option<io::Error>,
    has_written: bool,
    /// Whether it is standard output and a pipe, whose closing ends the run even between writes.
    watches_stdout: bool,
    is_pipe_widened: bool,
    last_tick: Instant,
    /// The bar to clear before writing, if it shares the screen.
    progress: Option<Progress>,
}

enum Destination {
    Stream(Box<dyn Write + Send>),
    /// With its name, for messages.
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
            is_pipe_widened: false,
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

    #[inline(always)]
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> &Self {
        write(&mut self.buffer);
        if self.buffer.len() >= BUFFER_LEN {
            self.flush();
        }
        self
    }

    pub fn write(&mut self, bytes: &[u8]) -> &Self {
        if bytes.len() < BUFFER_LEN / 2 {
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
        // With room for only one buffer in the pipe, the search and its reader would take turns.
        if self.watches_stdout && bytes.len() >= BUFFER_LEN / 2 && !std::mem::replace(&mut self.is_pipe_widened, true) {
            sys::widen_stdout();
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

    pub fn tick(&mut self, is_urgent: bool) {
        if self.last_tick.elapsed() >= TICK {
            self.last_tick = Instant::now();
            self.flush();
            self.check_reader();
        } else if is_urgent {
            self.flush();
        }
    }

    pub fn check_reader(&mut self) {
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

    /// Says that no more will be written. A compressed file that is not whole is left without its end mark.
    pub fn end(&mut self, is_whole: bool) {
        if let Destination::File(_, file) = &mut self.destination {
            file.end(is_whole);
        }
    }

    /// Waits until all is written, and says what was lost, if anything. A reader that went away wanted no more.
    pub fn close(&mut self) -> Option<String> {
        let (name, closed) = match &mut self.destination {
            Destination::Stream(_) => ("the output", Ok(())),
            Destination::File(name, file) => (&**name, file.close()),
        };
        let error = self.error.take().or(closed.err())?;
        let is_lost = error.kind() != ErrorKind::BrokenPipe || name != "the output";
        is_lost.then(|| format!("cannot write {name}: {}", safe_error(&error)))
    }
}
