//! Runs work on another thread, and waits for its results without holding the GIL or blocking Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often native code lets Python run its signal handlers. At this interval Ctrl-C feels immediate.
pub const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// A thread and the channel that it sends results on. The channel holds two messages, which bounds memory.
pub struct Worker<T> {
    receiver: Receiver<T>,
    thread: Option<JoinHandle<()>>,
    /// The process that started the thread. A forked child does not have the thread.
    process: u32,
}

impl<T: Send + 'static> Worker<T> {
    pub fn start(work: impl FnOnce(SyncSender<T>) + Send + 'static) -> PyResult<Self> {
        let (sender, receiver) = mpsc::sync_channel(2);
        Ok(Self {
            receiver,
            thread: Some(thread::Builder::new().spawn(move || work(sender))?),
            process: std::process::id(),
        })
    }

    /// Returns the next message, or `None` once the thread has ended. If the thread panicked, the panic resumes here, and
    /// PyO3 turns it into an exception.
    pub fn next(&mut self, py: Python) -> PyResult<Option<T>> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err(
                "the search began before a fork, and its threads do not exist in this process; start a new search",
            ));
        }
        loop {
            py.check_signals()?;
            let receiver = &mut self.receiver;
            match py.detach(move || receiver.recv_timeout(SIGNAL_CHECKS)) {
                Ok(message) => return Ok(Some(message)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        match self.thread.take().map(|thread| py.detach(|| thread.join())) {
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            _ => Ok(None),
        }
    }
}
