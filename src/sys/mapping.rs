//! Memory maps that survive the file shrinking.
//!
//! Touching a mapped page that the file no longer has, or that the disk cannot read, raises SIGBUS. The handler puts
//! zeros in the mapping's place and marks it damaged, so the search runs to the end of the block and is thrown away.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use memmap2::{Mmap, MmapOptions};

/// The addresses of a thread's mapping. It has one at a time, and only it touches that one.
struct Guarded {
    start: AtomicUsize,
    end: AtomicUsize,
    is_damaged: AtomicBool,
}

thread_local! {
    static GUARDED: Guarded =
        const { Guarded { start: AtomicUsize::new(0), end: AtomicUsize::new(0), is_damaged: AtomicBool::new(false) } };
}

pub struct Mapping {
    map: Mmap,
    /// The guard belongs to the thread that made the mapping.
    not_send: PhantomData<*const ()>,
}

impl Mapping {
    pub fn new(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        static PAGE_SIZE: OnceLock<Option<usize>> = OnceLock::new();
        let page_size = PAGE_SIZE.get_or_init(install_handler).ok_or(io::ErrorKind::Unsupported)?;
        // SAFETY: another process may change the file under the map. No index or length that the search relies on for
        // memory safety comes from reading a byte twice, and the handler covers pages that disappear.
        let map = unsafe { MmapOptions::new().offset(offset).len(len).map(file) }?;
        // What is not cached yet is then read in huge folios, which are far cheaper to map. It works without, too.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        GUARDED.with(|guarded| {
            debug_assert_eq!(guarded.end.load(SeqCst), 0);
            guarded.is_damaged.store(false, SeqCst);
            guarded.start.store(map.as_ptr().addr() / page_size * page_size, SeqCst);
            guarded.end.store(map.as_ptr().addr() + len, SeqCst);
        });
        Ok(Self { map, not_send: PhantomData })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    pub fn is_damaged(&self) -> bool {
        GUARDED.with(|guarded| guarded.is_damaged.load(SeqCst))
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        GUARDED.with(|guarded| guarded.end.store(0, SeqCst));
    }
}

/// Returns the page size, or None if mapping cannot be made safe.
fn install_handler() -> Option<usize> {
    // SAFETY: all zeros is a valid `sigaction` with an empty mask, and the handler has the form `SA_SIGINFO` calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        let is_installed = libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut()) == 0;
        usize::try_from(libc::sysconf(libc::_SC_PAGESIZE)).ok().filter(|_| is_installed)
    }
}

extern "C" fn on_bus_error(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`, which for SIGBUS holds the faulting address.
    let address = unsafe { (*info).si_addr() }.addr();
    let is_repaired = GUARDED.with(|guarded| {
        let (start, end) = (guarded.start.load(SeqCst), guarded.end.load(SeqCst));
        guarded.is_damaged.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is this thread's own live mapping, which is unmapped as a whole when it is dropped.
        (start..end).contains(&address)
            && unsafe { libc::mmap(start as *mut c_void, end - start, libc::PROT_READ, flags, -1, 0) }
                != libc::MAP_FAILED
    });
    if !is_repaired {
        // SAFETY: both calls are async-signal-safe. They end the process as the signal would have without a handler.
        unsafe {
            libc::signal(libc::SIGBUS, libc::SIG_DFL);
            libc::raise(libc::SIGBUS);
        }
    }
}
