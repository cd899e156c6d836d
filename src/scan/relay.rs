//! A value that the blocks of an input use one after another.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::lock;

/// The wait is mostly shorter than going to sleep and being woken.
const SPIN: Duration = Duration::from_micros(100);

pub struct Relay<T> {
    value: Mutex<T>,
    turn: AtomicU64,
    turned: Condvar,
}

impl<T> Relay<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), turn: AtomicU64::new(0), turned: Condvar::new() }
    }

    /// Runs `work` once every earlier block has run its own. Every block that is taken must call this.
    pub fn in_turn<R>(&self, block: u64, work: impl FnOnce(&mut T) -> R) -> R {
        let is_early = || self.turn.load(Ordering::Acquire) != block;
        let arrived = Instant::now();
        while is_early() && arrived.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let waited = self.turned.wait_while(lock(&self.value), |_| is_early());
        let mut value = waited.unwrap_or_else(PoisonError::into_inner);
        let result = work(&mut value);
        self.turn.store(block + 1, Ordering::Release);
        drop(value);
        self.turned.notify_all();
        result
    }
}
