//! The command's allocator. When memory runs out it prints a message and exits with status 2, where
//! Rust would abort.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;

use super::interrupt::write_to_stderr;
use super::small_blocks::{self, rounded};

/// A short search allocates few blocks of this size.
const MIN_LARGE_LEN: usize = 32 << 10;
/// A block of this size contains an aligned huge page wherever it starts.
const MIN_HUGE_LEN: usize = 4 << 20;

static PURPOSE: Mutex<String> = Mutex::new(String::new());

/// Sets the text that follows "not enough memory" in the message, such as "for the patterns of
/// LIST".
pub fn set_purpose(mut purpose: String) {
    if let Ok(mut current) = PURPOSE.lock() {
        std::mem::swap(&mut *current, &mut purpose);
    }
}

/// Wraps the system's allocator. It exits if an allocation fails, asks for huge pages for big
/// blocks, and reuses small ones.
#[derive(Debug)]
pub struct ExitWhenFull;

/// Checks the system's answer to a request for `len` bytes, and returns it unless it is null.
#[inline(always)]
fn checked(memory: *mut u8, len: usize) -> *mut u8 {
    if memory.is_null() {
        exit();
    }
    if len >= MIN_LARGE_LEN {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        count_large_block();
    }
    // Most huge blocks are lookup tables, and with small pages nearly every lookup would miss the
    // TLB.
    if len >= MIN_HUGE_LEN {
        #[cfg(target_os = "linux")]
        prefer_huge_pages(memory, len);
    }
    memory
}

/// Asks the kernel to back a block with huge pages. A refusal is ignored.
#[cfg(target_os = "linux")]
#[cold]
fn prefer_huge_pages(memory: *mut u8, len: usize) {
    // SAFETY: this only reads a constant of the process.
    let before = memory.addr() % unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    // SAFETY: this advice changes no content or protection, so it is harmless on pages that other
    // blocks share.
    unsafe { libc::madvise(memory.wrapping_sub(before).cast(), before + len, libc::MADV_HUGEPAGE) };
}

/// Sets a parameter of glibc's `malloc`.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn set_parameter(parameter: libc::c_int, value: u64) {
    // SAFETY: this only sets a parameter, under the lock of `malloc`, which checks the value.
    unsafe { libc::mallopt(parameter, value as libc::c_int) };
}

/// Limits the arenas of glibc's `malloc`. This must be called before any thread starts.
pub fn configure() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(limit) = super::address_space_limit() {
        const ARENA_LEN: u64 = 64 << 20;
        // Each thread gets its own arena, which reserves 64 MiB however little of it is used. Under
        // `ulimit -v`, only as many are allowed as fit in an eighth of the limit.
        set_parameter(libc::M_ARENA_MAX, (limit / 8 / ARENA_LEN).clamp(1, 1024));
    }
}

/// Makes glibc's `malloc` keep freed memory, once a few large blocks show that the search is long.
///
/// A block's results are freed as soon as they are printed, and giving their pages back to the
/// system each time would take a fifth of a search that prints many lines. But a short search is
/// faster with each buffer in fresh pages, which need no clearing.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[cold]
fn count_large_block() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    const BLOCKS_OF_A_SHORT_SEARCH: usize = 8;
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if COUNT.fetch_add(1, Ordering::Relaxed) == BLOCKS_OF_A_SHORT_SEARCH
        && super::address_space_limit().is_none()
    {
        set_parameter(libc::M_MMAP_THRESHOLD, MIN_HUGE_LEN as u64);
        set_parameter(libc::M_TRIM_THRESHOLD, 4 * MIN_HUGE_LEN as u64);
    }
}

#[cold]
fn exit() -> ! {
    // No thread allocates while it holds this lock, so taking it cannot deadlock. Holding it until
    // the exit keeps other threads from repeating the message.
    let purpose = PURPOSE.lock();
    for text in
        ["wfrgrep: not enough memory ", purpose.as_ref().map_or("", |purpose| purpose), "\n"]
    {
        write_to_stderr(text.as_bytes());
    }
    // SAFETY: this ends the process at once, without handlers that might allocate.
    unsafe { libc::_exit(2) }
}

// SAFETY: every block comes from `System`, and goes back to it, with its `rounded` layout. That is
// at least as big and as aligned as the caller's.
unsafe impl GlobalAlloc for ExitWhenFull {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        let fresh = || checked(unsafe { System.alloc(rounded(layout)) }, layout.size());
        small_blocks::take(layout).unwrap_or_else(fresh)
    }

    #[inline(never)]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        checked(unsafe { System.alloc_zeroed(rounded(layout)) }, layout.size())
    }

    #[inline(never)]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: the caller makes sure that `len` is valid with this alignment.
        let new = unsafe { Layout::from_size_align_unchecked(len, layout.align()) };
        // SAFETY: the caller upholds the same contract.
        checked(unsafe { System.realloc(memory, rounded(layout), rounded(new).size()) }, len)
    }

    #[inline(never)]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller upholds the same contract.
        unsafe {
            if !small_blocks::keep(memory, layout) {
                System.dealloc(memory, rounded(layout))
            }
        }
    }
}
