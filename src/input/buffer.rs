//! Page-aligned buffers for blocks. A dropped buffer's memory is reused.

use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

/// The kernel copies file pages with `rep movsb`, which some processors run several times slower
/// when the destination is a few bytes off the source's alignment, as `malloc` would leave it.
const ALIGNMENT: usize = 4096;
/// The least size of most allocations. It holds a usual block, or a decoder's window and output, so
/// that one size serves nearly every use.
const MIN_CAPACITY: usize = 320 << 10;
/// A buffer of up to this many bytes gets no more memory than that. Clearing [`MIN_CAPACITY`] would
/// take much longer than searching so little.
const SMALL_CAPACITY: usize = 8 << 10;

/// The memory of dropped buffers. Fresh memory costs a page fault for each 4 KiB, which takes
/// longer than searching it. This is a stack, because the memory that was dropped last is the
/// likeliest to be cached.
static UNUSED: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

#[derive(Default)]
pub struct Buffer {
    memory: Vec<u8>,
    len: usize,
}

impl Buffer {
    /// Returns a buffer of `len` bytes with arbitrary contents.
    pub fn new(len: usize) -> Self {
        let unused = UNUSED.lock().ok().and_then(|mut unused| unused.pop());
        let fitting = unused.filter(|memory| memory.len() >= len + ALIGNMENT);
        let capacity = if len <= SMALL_CAPACITY { SMALL_CAPACITY } else { len.max(MIN_CAPACITY) };
        Self { memory: fitting.unwrap_or_else(|| vec![0; capacity + ALIGNMENT]), len }
    }

    /// Gives the unused buffers back to the system.
    pub fn free_unused() {
        if let Ok(mut unused) = UNUSED.lock() {
            unused.clear();
        }
    }

    /// Changes the length. The contents are arbitrary afterwards.
    pub fn resize(&mut self, len: usize) {
        if self.memory.len() >= len + ALIGNMENT { self.len = len } else { *self = Self::new(len) }
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    fn start(&self) -> usize {
        (self.memory.as_ptr().addr().wrapping_neg() % ALIGNMENT).min(self.memory.len())
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.memory[self.start()..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        let start = self.start();
        &mut self.memory[start..][..self.len]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if !self.memory.is_empty()
            && let Ok(mut unused) = UNUSED.lock()
        {
            unused.push(std::mem::take(&mut self.memory));
        }
    }
}
