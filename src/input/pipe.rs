//! Reads a pipe or another input that may block, in such a way that the wait can be cancelled.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::BLOCK_LEN;

use super::stream::Stream;
use super::watch::Watch;
use crate::sys;

/// How often a waiting thread checks whether the input is still wanted.
const WAIT_STEP: Duration = Duration::from_millis(50);
/// How many bytes a reader thread may buffer in memory.
const MAX_IN_MEMORY: usize = 4 << 20;

/// A flag that is shared by pipes that are read in step, and is set while the search waits for one
/// of them. A process that writes to all of them may be blocked on another, so while the flag is
/// set the others are read without limit.
pub type StarvationFlag = Arc<AtomicBool>;

pub struct Pipe {
    source: PipeSource,
    starved: StarvationFlag,
    watch: Watch,
}

enum PipeSource {
    /// The file is polled, and is read only when that would not block.
    Polled(File),
    /// A separate thread does the blocking reads. Once the pipe is dropped, the thread ends when
    /// its current read returns.
    Threaded(Arc<ReaderThread>),
}

/// The state that a [`Pipe`] shares with the thread that reads for it.
#[derive(Default)]
struct ReaderThread {
    backlog: Mutex<Backlog>,
    changed: Condvar,
}

/// The bytes that the reader thread has read, and that the search has not taken yet.
#[derive(Default)]
struct Backlog {
    memory: VecDeque<u8>,
    /// The bytes that come after those in `memory`.
    overflow: Option<Overflow>,
    end: Option<io::Result<()>>,
}

/// A temporary file whose bytes from `start` to `end` have not been taken yet.
struct Overflow {
    file: File,
    start: u64,
    end: u64,
}

impl Pipe {
    pub fn new(file: File, watch: Watch) -> io::Result<Self> {
        sys::widen_pipe(&file);
        match sys::CAN_POLL {
            true => Ok(Self {
                source: PipeSource::Polled(file),
                starved: StarvationFlag::default(),
                watch,
            }),
            false => Self::threaded(|| Ok(file), StarvationFlag::default(), watch),
        }
    }

    /// Reads on a separate thread. That thread also calls `open`, because opening a FIFO blocks
    /// until it has a writer.
    pub fn threaded<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        starved: StarvationFlag,
        watch: Watch,
    ) -> io::Result<Self> {
        let thread = Arc::<ReaderThread>::default();
        let pipe =
            Self { source: PipeSource::Threaded(thread.clone()), starved: starved.clone(), watch };
        std::thread::Builder::new().spawn(move || {
            let fill = std::panic::AssertUnwindSafe(|| thread.fill(&mut open()?, &starved));
            let end = std::panic::catch_unwind(fill).unwrap_or_else(|_| {
                Err(io::Error::other("the thread that reads this input panicked"))
            });
            thread.lock().end = Some(end);
            thread.changed.notify_all();
        })?;
        Ok(pipe)
    }
}

impl Read for Pipe {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            while !self.is_ready(WAIT_STEP) {
                self.starved.store(true, Relaxed);
                self.watch.check()?;
            }
            self.starved.store(false, Relaxed);
            let read = match &mut self.source {
                PipeSource::Polled(file) => file.read(out),
                PipeSource::Threaded(thread) => {
                    thread.lock().pop(out).inspect(|_| thread.changed.notify_all())
                }
            };
            if !read.as_ref().is_err_and(is_transient) {
                return read.inspect(|&len| self.watch.count_read(len as u64));
            }
        }
    }
}

impl Stream for Pipe {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        match &self.source {
            PipeSource::Polled(file) => sys::poll(file, timeout),
            PipeSource::Threaded(thread) => {
                let is_idle = |it: &mut Backlog| {
                    it.memory.is_empty() && it.overflow.is_none() && it.end.is_none()
                };
                !thread
                    .changed
                    .wait_timeout_while(thread.lock(), timeout, is_idle)
                    .is_ok_and(|(_, it)| it.timed_out())
            }
        }
    }
}

/// Whether a failed read should be tried again. Another process that shares the descriptor may have
/// made it non-blocking.
fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
}

impl ReaderThread {
    fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fill(self: &Arc<Self>, reader: &mut dyn Read, starved: &StarvationFlag) -> io::Result<()> {
        let mut buffer = vec![0; BLOCK_LEN];
        while Arc::strong_count(self) > 1 {
            let backlog = self.lock();
            if backlog.is_full() && !starved.load(Relaxed) {
                drop(self.changed.wait_timeout(backlog, WAIT_STEP));
                continue;
            }
            drop(backlog);
            match reader.read(&mut buffer) {
                Ok(0) => break,
                Err(error) if is_transient(&error) => std::thread::sleep(Duration::from_millis(1)),
                read => self.lock().push(&buffer[..read?])?,
            }
            self.changed.notify_all();
        }
        Ok(())
    }
}

impl Backlog {
    fn is_full(&self) -> bool {
        self.overflow.is_some() || self.memory.len() >= MAX_IN_MEMORY
    }

    fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.is_full() {
            return self.memory.write_all(bytes);
        }
        let overflow = match self.overflow.take() {
            Some(overflow) => overflow,
            None => Overflow { file: sys::temporary_file()?, start: 0, end: 0 },
        };
        let Overflow { file, end, .. } = self.overflow.insert(overflow);
        file.seek(SeekFrom::Start(*end))?;
        file.write_all(bytes)?;
        *end += bytes.len() as u64;
        Ok(())
    }

    fn pop(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if !self.memory.is_empty() {
            return self.memory.read(out);
        }
        let Some(Overflow { mut file, start, end }) = self.overflow.take() else {
            return self.end.replace(Ok(())).unwrap_or(Ok(())).map(|()| 0);
        };
        let len = (end - start).min(out.len() as u64);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut out[..len as usize])?;
        self.overflow = (start + len < end).then_some(Overflow { file, start: start + len, end });
        Ok(len as usize)
    }
}

#[test]
fn quiet_reader_thread_times_out_and_then_gives_its_bytes_and_its_end() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut pipe =
        Pipe::threaded(|| Ok(reader), StarvationFlag::default(), Watch::default()).unwrap();
    assert!(!pipe.is_ready(Duration::from_millis(5)));
    writer.write_all(b"abc").unwrap();
    drop(writer);
    assert_eq!(io::read_to_string(&mut pipe).unwrap(), "abc");
    assert!(pipe.is_ready(Duration::ZERO));
}
