//! Reads ahead on a pipe, so that its writer can go on to another pipe that is being waited for.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::file::read_exact_at;
use super::stream::Stream;
use crate::sys;

const MAX_IN_MEMORY: usize = 8 << 20;
const READ_LEN: usize = 256 << 10;

#[derive(Default)]
struct Queue {
    memory: VecDeque<u8>,
    /// Bytes that come after those in memory, with the offsets of the first and past the last.
    overflow: Option<(File, u64, u64)>,
    end: Option<io::Result<()>>,
}

/// A thread fills it from the pipe. That stops at a limit, unless `must_drain` is set; the rest then waits on disk.
pub struct Backlog(Arc<(Mutex<Queue>, Condvar)>);

impl Backlog {
    pub fn new(mut pipe: impl Read + Send + 'static, must_drain: Arc<AtomicBool>) -> io::Result<Self> {
        let shared = Arc::new((Mutex::new(Queue::default()), Condvar::new()));
        let weak = Arc::downgrade(&shared);
        std::thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; READ_LEN];
            while let Some(shared) = weak.upgrade() {
                let lock = || shared.0.lock().unwrap_or_else(PoisonError::into_inner);
                let queue = lock();
                if queue.is_full() && !must_drain.load(Relaxed) {
                    drop(shared.1.wait_timeout(queue, Duration::from_millis(20)));
                    continue;
                }
                drop(queue);
                let (read, mut queue) = (pipe.read(&mut buffer), lock());
                shared.1.notify_all();
                match read.and_then(|len| queue.push(&buffer[..len]).map(|()| len)) {
                    Ok(1..) => {}
                    end => return queue.end = Some(end.map(drop)),
                }
            }
        })?;
        Ok(Self(shared))
    }
}

impl Queue {
    fn is_full(&self) -> bool {
        self.overflow.is_some() || self.memory.len() >= MAX_IN_MEMORY
    }

    fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.is_full() || bytes.is_empty() {
            self.memory.extend(bytes);
            return Ok(());
        }
        let overflow = self.overflow.take().map_or_else(|| sys::temporary_file().map(|file| (file, 0, 0)), Ok)?;
        let (file, _, end) = self.overflow.insert(overflow);
        file.seek(SeekFrom::Start(*end))?;
        file.write_all(bytes)?;
        *end += bytes.len() as u64;
        Ok(())
    }
}

impl Read for Backlog {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (queue, changed) = &*self.0;
        let is_idle = |queue: &mut Queue| queue.memory.is_empty() && queue.overflow.is_none() && queue.end.is_none();
        let queue = changed.wait_while(queue.lock().unwrap_or_else(PoisonError::into_inner), is_idle);
        let mut queue = queue.unwrap_or_else(PoisonError::into_inner);
        changed.notify_all();
        if !queue.memory.is_empty() {
            return queue.memory.read(out);
        }
        let Some((file, start, end)) = queue.overflow.take() else {
            return queue.end.replace(Ok(())).unwrap_or(Ok(())).map(|()| 0);
        };
        let len = (end - start).min(out.len() as u64);
        read_exact_at(&file, &mut out[..len as usize], start).1?;
        queue.overflow = (start + len < end).then_some((file, start + len, end));
        Ok(len as usize)
    }
}

impl Stream for Backlog {
    fn is_ready(&mut self, _: Duration) -> bool {
        self.0.0.lock().is_ok_and(|queue| !queue.memory.is_empty() || queue.overflow.is_some() || queue.end.is_some())
    }
}
