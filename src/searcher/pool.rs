//! Keeps scanners between searches, so that a search of a short text neither plans nor allocates.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use super::scanner::Scanner;
use super::shared::Shared;

/// The most scanners that are kept for reuse. More are in use only if a program stores many
/// iterators, and their memory should be freed with them.
const MAX_IDLE: usize = 64;
/// How often a thread tries to lock the pool. The lock is held for a few instructions, so this is
/// nearly always enough.
const LOCK_ATTEMPTS: usize = 64;

/// The pool. Each scanner is boxed because it is big, and is moved in and out for each search.
#[derive(Default)]
#[allow(clippy::vec_box)]
pub(super) struct IdleScanners(Mutex<Vec<Box<Scanner>>>);

impl IdleScanners {
    /// Runs `change` with the pool locked, unless the lock is not to be had. It never blocks, because
    /// a forked process may inherit the lock, but not the thread that holds it.
    #[inline(always)]
    fn change<T>(&self, change: impl FnOnce(&mut Vec<Box<Scanner>>) -> T) -> Option<T> {
        for _ in 0..LOCK_ATTEMPTS {
            if let Ok(mut idle) = self.0.try_lock() {
                return Some(change(&mut idle));
            }
            std::hint::spin_loop();
        }
        None
    }
}

impl Shared {
    /// Returns an idle scanner, or a new one.
    pub fn take(self: &Arc<Self>) -> Pooled {
        let idle = self.idle.change(Vec::pop).flatten();
        Pooled {
            scanner: idle.or_else(|| Some(Box::new(Scanner::new(self.compiled().clone())))),
            pool: self.clone(),
        }
    }
}

#[cfg(feature = "files")]
impl super::Searcher {
    /// Borrows a scanner from the pool. Its stats count from zero.
    pub(crate) fn pooled_scanner(&self) -> Pooled {
        let mut scanner = self.0.take();
        scanner.clear_stats();
        scanner
    }
}

/// A scanner that goes back to its pool when it is dropped.
pub(crate) struct Pooled {
    scanner: Option<Box<Scanner>>,
    pool: Arc<Shared>,
}

impl Deref for Pooled {
    type Target = Scanner;

    #[inline(always)]
    fn deref(&self) -> &Scanner {
        self.scanner.as_ref().expect("the scanner is taken only on drop")
    }
}

impl DerefMut for Pooled {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Scanner {
        self.scanner.as_mut().expect("the scanner is taken only on drop")
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        // A panic may have left the scanner in the middle of an update.
        if std::thread::panicking() {
            return;
        }
        #[cfg(feature = "files")]
        self.clear_bounds();
        self.pool.idle.change(|idle| {
            if idle.len() < MAX_IDLE {
                idle.extend(self.scanner.take());
            }
        });
    }
}

impl std::fmt::Debug for Pooled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(f)
    }
}
