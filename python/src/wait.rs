//! Waits for another thread without the GIL, and stops on Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Python runs its signal handlers only when it is asked to, and this often is enough for a person.
pub const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// A thread, and what it sends. It stays two messages ahead at most.
pub struct Worker<T> {
    receiver: Receiver<T>,
    thread: Option<JoinHandle<()>>,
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

    /// None once the thread has ended. If it panicked, so does this, and PyO3 makes that an exception.
    pub fn next(&mut self, py: Python) -> PyResult<Option<T>> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err(
                "the search began before a fork, which left its threads behind; begin it anew",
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
