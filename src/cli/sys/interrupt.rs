//! Leaving the terminal tidy after Ctrl-C.
#![allow(unsafe_code)]

use std::ffi::c_int;

/// From now on, an interrupt clears the last line of standard error before it ends the process.
pub fn clear_line_on_interrupt() {
    const IGNORED: libc::sighandler_t = 1;
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler has the form that `signal` calls for. A signal that was ignored stays so.
        unsafe {
            if libc::signal(signal, clear_line_and_end as *const () as _) == IGNORED {
                libc::signal(signal, IGNORED);
            }
        }
    }
}

extern "C" fn clear_line_and_end(signal: c_int) {
    const DEFAULT: libc::sighandler_t = 0;
    write_to_stderr(b"\r\x1b[2K");
    // SAFETY: both calls are async-signal-safe. They end the process as the signal would have without a handler.
    unsafe {
        libc::signal(signal, DEFAULT);
        libc::raise(signal);
    }
}

/// Takes no lock and no memory, so it serves in a signal handler or an allocator.
pub(super) fn write_to_stderr(bytes: &[u8]) {
    // SAFETY: the pointer and the length are a live slice's.
    unsafe { libc::write(2, bytes.as_ptr().cast(), bytes.len() as _) };
}
