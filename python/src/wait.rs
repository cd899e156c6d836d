//! Waits for native work without holding the GIL, and without blocking Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

/// How often native code lets Python run its signal handlers. At this interval Ctrl-C feels
/// immediate.
pub const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// Calls `poll` without the GIL until it is ready, and runs Python's signal handlers before each
/// call. A call should return after about [`SIGNAL_CHECK_INTERVAL`].
pub fn wait_for<T: Send>(py: Python, mut poll: impl FnMut() -> Poll<T> + Send) -> PyResult<T> {
    loop {
        py.check_signals()?;
        if let Poll::Ready(value) = py.detach(&mut poll) {
            return Ok(value);
        }
    }
}

/// Runs `work` on another thread, so that Ctrl-C can end the wait for it. If the thread panics, the
/// panic resumes here, and PyO3 turns it into an exception.
pub fn run_on_thread<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    // Nothing is sent. The sender is dropped when the work ends, even by a panic.
    let (sender, receiver) = mpsc::channel::<()>();
    let thread = thread::Builder::new().spawn(move || {
        let _sender = sender;
        work()
    })?;
    wait_for(py, move || match receiver.recv_timeout(SIGNAL_CHECK_INTERVAL) {
        Err(RecvTimeoutError::Timeout) => Poll::Pending,
        _ => Poll::Ready(()),
    })?;
    Ok(py.detach(|| thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}
