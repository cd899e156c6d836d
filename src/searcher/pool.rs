//! Keeps scanners between searches, so that a search of a short text neither plans nor allocates.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use super::compiled::SmallTexts;
use super::scanner::Scanner;
use super::sets::CompiledSets;
use crate::engine::{FewNeedles, ManyNeedles, OneNeedle};

/// The most scanners that are kept for reuse. More are in use only if a program stores many
/// iterators, and their memory should be freed with them.
const MAX_IDLE: usize = 64;
/// How often a thread tries to lock the pool. The lock is held for a few instructions, so this is
/// nearly always enough.
const LOCK_ATTEMPTS: usize = 64;

/// Each scanner is boxed because it is big, and is moved in and out for each search.
type IdleScanners = Vec<Box<Scanner>>;

pub(super) struct ScannerPool {
    pub compiled: Arc<CompiledSets>,
    /// The search of small texts for one plain pattern.
    pub one_needle: Option<OneNeedle>,
    /// The searches of small texts for a list. At most one is built, when it is needed.
    pub few_needles: OnceLock<FewNeedles>,
    pub many_needles: OnceLock<ManyNeedles>,
    idle: Mutex<IdleScanners>,
}

impl ScannerPool {
    pub fn new(compiled: CompiledSets) -> Self {
        let (small_texts, set) = compiled.small_texts();
        let one =
            || OneNeedle::new(set.needles().get(0).bytes, set.needles().alphabet, set.level());
        Self {
            one_needle: (small_texts == SmallTexts::One).then(one),
            compiled: Arc::new(compiled),
            few_needles: OnceLock::new(),
            many_needles: OnceLock::new(),
            idle: Mutex::default(),
        }
    }

    /// Returns an idle scanner, or a new one.
    pub fn take(self: &Arc<Self>) -> Pooled {
        let idle = self.try_lock().and_then(|mut idle| idle.pop());
        Pooled {
            scanner: idle.or_else(|| Some(Box::new(Scanner::new(self.compiled.clone())))),
            pool: self.clone(),
        }
    }

    /// Locks the pool without ever blocking. A forked process may inherit the lock, but not the
    /// thread that holds it.
    #[inline(always)]
    fn try_lock(&self) -> Option<MutexGuard<'_, IdleScanners>> {
        for _ in 0..LOCK_ATTEMPTS {
            if let Ok(idle) = self.idle.try_lock() {
                return Some(idle);
            }
            std::hint::spin_loop();
        }
        None
    }
}

#[cfg(feature = "files")]
impl super::Searcher {
    /// Borrows a scanner from the pool. Its stats count from zero.
    pub(crate) fn pooled_scanner(&self) -> Pooled {
        let mut scanner = self.0.pool().take();
        scanner.clear_stats();
        scanner
    }
}

/// A scanner that goes back to its pool when it is dropped.
pub(crate) struct Pooled {
    scanner: Option<Box<Scanner>>,
    pool: Arc<ScannerPool>,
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
        {
            self.clear_bounds();
            self.expect_few(false);
        }
        if let Some(mut idle) = self.pool.try_lock()
            && idle.len() < MAX_IDLE
            && let Some(scanner) = self.scanner.take()
        {
            idle.push(scanner);
        }
    }
}

impl std::fmt::Debug for Pooled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(f)
    }
}
