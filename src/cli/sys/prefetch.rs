//! Asks the processor to load memory into its cache before it is needed.
#![allow(unsafe_code)]

const CACHE_LINE_LEN: usize = 64;

/// Prefetches the memory that `len` more bytes would take in `buffer`, as far as it has room. This
/// does nothing except on x86-64.
#[inline]
pub fn prefetch_spare(buffer: &mut Vec<u8>, len: usize) {
    for byte in buffer.spare_capacity_mut().iter().take(len).step_by(CACHE_LINE_LEN) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch never faults and reads no value, and SSE is part of x86-64.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(byte.as_ptr().cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = byte;
    }
}
