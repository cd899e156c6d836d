//! Memory maps that survive the file shrinking.
//!
//! Touching a mapped page that the file no longer has, or that the disk cannot read, raises SIGBUS.
//! The handler puts zeros in the mapping's place and marks it damaged, so the search runs to the
//! end of the block and is thrown away. Any other SIGBUS goes on to the handler that the program
//! had before.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::mem::transmute;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use memmap2::{Mmap, MmapOptions};

/// The address range of a thread's current mapping. A thread has at most one at a time, and no
/// other thread reads it.
struct Guarded {
    start: AtomicUsize,
    end: AtomicUsize,
    is_damaged: AtomicBool,
}

thread_local! {
    static GUARDED: Guarded = const {
        Guarded {
            start: AtomicUsize::new(0),
            end: AtomicUsize::new(0),
            is_damaged: AtomicBool::new(false),
        }
    };
}

/// The previous action for SIGBUS, once the handler has been installed. It holds None if installing
/// failed.
static INSTALLED: OnceLock<Option<libc::sigaction>> = OnceLock::new();

pub struct Mapping {
    map: Mmap,
    /// A mapping must stay on the thread that made it, since [`GUARDED`] is thread-local.
    not_send: PhantomData<*const ()>,
}

impl Mapping {
    pub fn new(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        INSTALLED.get_or_init(install_handler).as_ref().ok_or(io::ErrorKind::Unsupported)?;
        let page_size = rustix::param::page_size();
        // SAFETY: another process may change the file under the map. No index or length that the
        // search relies on for memory safety comes from reading a byte twice, and the handler
        // covers pages that disappear.
        let map = unsafe { MmapOptions::new().offset(offset).len(len).map(file) }?;
        // With this advice, uncached parts are read into huge folios, which are far cheaper to map.
        // A failure is harmless.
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

/// Installs the SIGBUS handler, and returns the previous action. Returns None if that fails, and no
/// file may then be mapped.
fn install_handler() -> Option<libc::sigaction> {
    // SAFETY: all zeros is a valid `sigaction` with an empty mask, and the handler has the form
    // `SA_SIGINFO` calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        let mut earlier = std::mem::zeroed();
        (libc::sigaction(libc::SIGBUS, &action, &mut earlier) == 0).then_some(earlier)
    }
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`, which for SIGBUS holds the faulting address.
    let address = unsafe { (*info).si_addr() }.addr();
    let is_repaired = GUARDED.with(|guarded| {
        let (start, end) = (guarded.start.load(SeqCst), guarded.end.load(SeqCst));
        guarded.is_damaged.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is this thread's own live mapping, which is unmapped as a whole when it
        // is dropped.
        (start..end).contains(&address)
            && unsafe {
                libc::mmap(start as *mut c_void, end - start, libc::PROT_READ, flags, -1, 0)
            } != libc::MAP_FAILED
    });
    if is_repaired {
        return;
    }
    let is_function =
        |action: &libc::sigaction| ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction);
    // SAFETY: the earlier handler is called in the form that its flags state. `signal` and `raise`
    // are async-signal-safe, and end the process as the signal would have without any handler.
    unsafe {
        match INSTALLED.get().copied().flatten().filter(is_function) {
            Some(earlier) if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                transmute::<usize, extern "C" fn(_, _, _)>(earlier.sa_sigaction)(
                    signal, info, context,
                );
            }
            Some(earlier) => transmute::<usize, extern "C" fn(_)>(earlier.sa_sigaction)(signal),
            None => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}
