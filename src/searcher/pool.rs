//! Scanners that are kept between calls, so that a search of a short text neither plans nor allocates.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use super::scanner::Scanner;
use super::sets::CompiledSets;

/// The most scanners kept for reuse. More are in use only when iterators are stored, and those should be freed after.
const MAX_IDLE: usize = 64;

pub(super) struct ScannerPool {
    pub compiled: Arc<CompiledSets>,
    #[expect(clippy::vec_box, reason = "a scanner is big, and is moved in and out for each search")]
    idle: Mutex<Vec<Box<Scanner>>>,
}

impl ScannerPool {
    pub fn new(compiled: CompiledSets) -> Self {
        Self { compiled: Arc::new(compiled), idle: Mutex::default() }
    }

    pub fn take(self: &Arc<Self>) -> Pooled {
        let idle = self.idle.lock().ok().and_then(|mut idle| idle.pop());
        Pooled { scanner: idle.or_else(|| Some(Box::new(Scanner::new(self.compiled.clone())))), pool: self.clone() }
    }
}

/// A scanner that goes back to its pool when it is dropped.
pub(super) struct Pooled {
    scanner: Option<Box<Scanner>>,
    pool: Arc<ScannerPool>,
}

impl Deref for Pooled {
    type Target = Scanner;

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
        if let Ok(mut idle) = self.pool.idle.lock()
            && idle.len() < MAX_IDLE
        {
            idle.extend(self.scanner.take());
        }
    }
}

impl std::fmt::Debug for Pooled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(f)
    }
}
