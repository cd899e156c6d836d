//! Ends the command with a message and status 2 when memory runs out, where Rust would abort.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;

use super::interrupt::write_to_stderr;

static PURPOSE: Mutex<String> = Mutex::new(String::new());

/// Says what memory is wanted for from now on, as in "to hold the patterns of LIST".
pub fn set_purpose(mut purpose: String) {
    if let Ok(mut current) = PURPOSE.lock() {
        std::mem::swap(&mut *current, &mut purpose);
    }
}

/// The system's allocator, except that it never returns without memory, and asks for huge pages for big blocks.
#[derive(Debug)]
pub struct ExitWhenFull;

/// Takes what the system answered to a request for `len` bytes.
#[inline(always)]
fn granted(memory: *mut u8, len: usize) -> *mut u8 {
    if memory.is_null() {
        exit();
    }
    // A block this long holds a huge page wherever it starts. It is mostly a table, whose lookups would each miss the TLB.
    if len >= 4 << 20 {
        #[cfg(target_os = "linux")]
        prefer_huge_pages(memory, len);
    }
    memory
}

/// Does nothing if the system refuses.
#[cfg(target_os = "linux")]
#[cold]
fn prefer_huge_pages(memory: *mut u8, len: usize) {
    // SAFETY: this only reads a constant of the process.
    let before = memory.addr() % unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    // SAFETY: this advice changes no page's content or protection, whoever else has bytes in the first and the last.
    unsafe { libc::madvise(memory.wrapping_sub(before).cast(), before + len, libc::MADV_HUGEPAGE) };
}

#[cold]
fn exit() -> ! {
    // Nothing is allocated under this lock. Holding it also keeps a second thread from repeating the message.
    let purpose = PURPOSE.lock();
    for text in ["wfrgrep: not enough memory ", purpose.as_ref().map_or("", |purpose| purpose), "\n"] {
        write_to_stderr(text.as_bytes());
    }
    // SAFETY: this ends the process at once, without handlers that might allocate.
    unsafe { libc::_exit(2) }
}

// SAFETY: every call goes to `System` with its caller's arguments, and gives its result or does not return.
unsafe impl GlobalAlloc for ExitWhenFull {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: the caller upholds the same contract.
        granted(unsafe { System.realloc(memory, layout, len) }, len)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
