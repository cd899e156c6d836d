//! Lets a search cancel its reads, and count the bytes that they return.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::{fmt, io};

use super::fault::Fault;

/// Cancels searches from any thread, even while nothing matches or a pipe has no data. Cancelling a
/// clone cancels the original too.
#[derive(Clone, Default)]
pub struct CancelToken {
    pub(crate) is_cancelled: Arc<AtomicBool>,
    condition: Option<fn() -> bool>,
}

impl CancelToken {
    /// Returns a token that also cancels itself when `condition` returns true. That is called
    /// twenty times a second while a search waits for a pipe.
    pub fn when_idle_and(condition: fn() -> bool) -> Self {
        Self { condition: Some(condition), ..Self::default() }
    }

    /// Cancels every search that has this token. Each stops after the blocks that it has begun,
    /// with [`Fault::Cancelled`] as its last error.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Whether this token has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CancelToken").field(&self.is_cancelled()).finish()
    }
}

/// The flags that tell the reader of an input to stop waiting, and the counter of its progress.
#[derive(Clone, Default)]
pub struct Watch {
    pub token: CancelToken,
    /// Set when the sink wants no more of any input.
    pub is_stopped: Arc<AtomicBool>,
    /// Set when the receiver of the results has been dropped. The sink can't report that unless it
    /// is called.
    pub is_dropped: Arc<AtomicBool>,
    /// Set when no more of this input is wanted.
    pub is_finished: Arc<AtomicBool>,
    pub bytes_read: Option<Arc<AtomicU64>>,
}

impl Watch {
    /// Returns a copy for one input, which also stops when `is_finished` is set.
    pub fn until(&self, is_finished: &Arc<AtomicBool>) -> Self {
        Self { is_finished: is_finished.clone(), ..self.clone() }
    }

    pub fn count_read(&self, len: u64) {
        if let Some(bytes_read) = &self.bytes_read {
            bytes_read.fetch_add(len, Relaxed);
        }
    }

    /// Fails if a wait for input should be given up.
    pub fn check(&self) -> io::Result<()> {
        if self.token.condition.is_some_and(|holds| holds()) {
            self.token.cancel();
        }
        let flags =
            [&self.token.is_cancelled, &self.is_stopped, &self.is_dropped, &self.is_finished];
        if flags.iter().any(|flag| flag.load(Relaxed)) {
            Err(Fault::Cancelled.into())
        } else {
            Ok(())
        }
    }
}
