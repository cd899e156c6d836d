//! The command's entry point on Unix. It takes the place of Rust's runtime, whose guard against
//! stack overflow takes a twentieth of the time of a search of a small file to set up.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int};

use crate::cli;

// SAFETY: the crate has `no_main`, so nothing else defines this symbol.
#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, arguments: *const *const c_char) -> c_int {
    fill_closed_streams();
    // SAFETY: ignoring a signal installs no handler. A write to a closed pipe then returns an
    // error.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    // SAFETY: the system passes `count` pointers to C strings, which last as long as the process.
    let argument = |index| unsafe { CStr::from_ptr(*arguments.add(index)) }.to_bytes().to_vec();
    cli::run::main((0..count as usize).map(argument).map(cli::sys::os_string)).into()
}

/// Opens /dev/null on each closed standard descriptor, so that no other file gets its number. It is
/// opened in the wrong direction, or else input would seem empty and output would seem written.
fn fill_closed_streams() {
    let streams = [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO];
    for (descriptor, direction) in
        streams.into_iter().zip([libc::O_WRONLY, libc::O_RDONLY, libc::O_RDONLY])
    {
        // SAFETY: `fcntl` only asks whether the descriptor is open. `open` gets a valid C string,
        // and returns the lowest closed descriptor, which is this one.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1
                && libc::open(c"/dev/null".as_ptr(), direction) == -1
            {
                libc::_exit(2);
            }
        }
    }
}
