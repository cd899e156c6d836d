//! Waits for native work without holding the GIL, and without blocking Ctrl-C.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use wfrgrep::files::CancelToken;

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
    let (work, end) = with_end_signal(work);
    let thread = thread::Builder::new().spawn(work)?;
    wait_for_end(py, end)?;
    Ok(py.detach(|| thread.join()).unwrap_or_else(|panic| resume_unwind(panic)))
}

/// Like [`run_on_thread`], for `work` that borrows. After Ctrl-C this must wait for it to end,
/// which it should do soon after `cancel` is cancelled.
pub fn run_cancellable<T: Send>(
    py: Python,
    cancel: &CancelToken,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (work, end) = with_end_signal(work);
    thread::scope(|scope| {
        let thread = thread::Builder::new().spawn_scoped(scope, work)?;
        let waited = wait_for_end(py, end).inspect_err(|_| cancel.cancel());
        let value = py.detach(|| thread.join()).unwrap_or_else(|panic| resume_unwind(panic));
        waited.map(|()| value)
    })
}

/// Returns `work`, and a channel that is closed when that ends, even by a panic.
fn with_end_signal<T>(
    work: impl FnOnce() -> T + Send,
) -> (impl FnOnce() -> T + Send, Receiver<()>) {
    let (sender, receiver) = mpsc::channel();
    let work = move || {
        let _sender = sender;
        work()
    };
    (work, receiver)
}

fn wait_for_end(py: Python, end: Receiver<()>) -> PyResult<()> {
    wait_for(py, move || match end.recv_timeout(SIGNAL_CHECK_INTERVAL) {
        Err(RecvTimeoutError::Timeout) => Poll::Pending,
        _ => Poll::Ready(()),
    })
}
