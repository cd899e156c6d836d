//! Buffered output that remembers its first error.

use std::io::{self, ErrorKind, Write};
use std::time::{Duration, Instant};

use rustix::event::PollFlags;

use super::Progress;
use crate::poll;

const BUFFER_LEN: usize = 64 << 10;
/// How long a row may wait in the buffer, and a closed pipe go unnoticed.
const TICK: Duration = Duration::from_millis(20);

pub struct Writer {
    out: Box<dyn Write + Send>,
    buffer: Vec<u8>,
    error: Option<io::Error>,
    watches_stdout: bool,
    is_pipe_widened: bool,
    last_tick: Instant,
    /// The bar to clear before writing, if it shares the screen.
    progress: Option<Progress>,
}

impl Writer {
    pub fn new(out: Box<dyn Write + Send>, watches_stdout: bool, progress: Option<Progress>) -> Self {
        Self {
            out,
            buffer: Vec::new(),
            error: None,
            watches_stdout,
            is_pipe_widened: false,
            last_tick: Instant::now(),
            progress,
        }
    }

    #[inline]
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.buffer);
        if self.buffer.len() >= BUFFER_LEN {
            self.widen_pipe();
            self.flush();
        }
    }

    /// With room for only one buffer, the search and its reader take turns. It works without, too.
    fn widen_pipe(&mut self) {
        if self.watches_stdout && !std::mem::replace(&mut self.is_pipe_widened, true) {
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), 1 << 20);
        }
    }

    pub fn flush(&mut self) {
        if self.error.is_none() && !self.buffer.is_empty() {
            let mut write = || self.out.write_all(&self.buffer).err();
            self.error = match &self.progress {
                Some(progress) => progress.suspend(write),
                None => write(),
            };
        }
        self.buffer.clear();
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
        if self.error.is_none() && self.watches_stdout && poll::is_stdout_closed() {
            self.error = Some(ErrorKind::BrokenPipe.into());
        }
    }

    pub fn error(&self) -> Option<&io::Error> {
        self.error.as_ref()
    }
}

/// Standard output without the standard library's line buffer, which also hides some errors.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match rustix::io::write(io::stdout(), bytes) {
                // Whoever shares the descriptor may have made it non-blocking.
                Err(rustix::io::Errno::AGAIN) => poll::wait(&io::stdout(), PollFlags::OUT, Duration::from_secs(60)),
                result => return Ok(result?),
            };
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
