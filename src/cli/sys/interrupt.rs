//! Erases the progress bar when Ctrl-C or a termination signal ends the process.
#![allow(unsafe_code)]

use std::ffi::c_int;

/// Installs a handler that clears the current line of standard error before SIGINT or SIGTERM ends
/// the process.
pub fn clear_line_on_interrupt() {
    const IGNORED: libc::sighandler_t = 1;
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler has the signature that `signal` expects. An ignored signal is set to
        // be ignored again.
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
    // SAFETY: both calls are async-signal-safe. They end the process as the signal would have
    // without a handler.
    unsafe {
        libc::signal(signal, DEFAULT);
        libc::raise(signal);
    }
}

/// Writes without taking a lock or allocating, so a signal handler or the allocator may call it.
pub(super) fn write_to_stderr(bytes: &[u8]) {
    // SAFETY: the pointer and the length come from a live slice.
    unsafe { libc::write(2, bytes.as_ptr().cast(), bytes.len() as _) };
}
