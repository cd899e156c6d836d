//! A value that the blocks of a text use one after another.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The wait is mostly shorter than going to sleep and being woken.
const SPIN: Duration = Duration::from_micros(100);
/// How often a longer wait checks whether it is still wanted.
const WAIT_STEP: Duration = Duration::from_millis(5);

pub struct InTurns<T> {
    value: Mutex<T>,
    turn: AtomicU64,
    turned: Condvar,
}

impl<T> InTurns<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), turn: AtomicU64::new(0), turned: Condvar::new() }
    }

    /// Runs `work` once every earlier block has run its own. Gives up once `is_cancelled`, since they may then never.
    pub fn take<R>(&self, block: u64, is_cancelled: impl Fn() -> bool, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        let is_early = || self.turn.load(Ordering::Acquire) != block;
        let arrived = Instant::now();
        while is_early() && arrived.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let mut value = self.value.lock().unwrap_or_else(PoisonError::into_inner);
        while is_early() {
            if is_cancelled() {
                return None;
            }
            value = self.turned.wait_timeout(value, WAIT_STEP).unwrap_or_else(PoisonError::into_inner).0;
        }
        let result = work(&mut value);
        self.turn.store(block + 1, Ordering::Release);
        drop(value);
        self.turned.notify_all();
        Some(result)
    }
}
