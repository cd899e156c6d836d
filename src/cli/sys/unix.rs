//! The system calls of Linux, macOS and other Unix systems.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::time::Duration;

pub fn os_string(bytes: Vec<u8>) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes)
}

/// Returns a FILE argument unchanged, since a Unix shell has already expanded its wildcards.
pub fn expand_wildcards(argument: PathBuf) -> Vec<PathBuf> {
    vec![argument]
}

/// Returns a duplicate of the descriptor of standard output.
pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Returns the limit on the process's address space in bytes, if there is one.
pub fn address_space_limit() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

/// Unbuffered standard output. The standard library's has a line buffer, and ignores the error of a
/// closed descriptor.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match rustix::io::write(io::stdout(), bytes) {
                // Another process that shares the descriptor may have made it non-blocking.
                Err(rustix::io::Errno::AGAIN) => std::thread::sleep(Duration::from_micros(200)),
                result => return Ok(result?),
            };
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Returns true, since a Unix terminal needs no setup for ANSI colours.
pub fn enable_colour() -> bool {
    true
}

/// Whether the locale that the environment selects uses UTF-8, according to the C library.
pub fn is_locale_utf8() -> bool {
    // SAFETY: this function owns the locale object, and frees it only after reading the string that
    // points into it.
    unsafe {
        let locale = libc::newlocale(libc::LC_CTYPE_MASK, c"".as_ptr(), std::ptr::null_mut());
        if locale.is_null() {
            return false;
        }
        let earlier = libc::uselocale(locale);
        let is_utf8 = std::ffi::CStr::from_ptr(libc::nl_langinfo(libc::CODESET)) == c"UTF-8";
        libc::uselocale(earlier);
        libc::freelocale(locale);
        is_utf8
    }
}

/// Makes a write past the file size limit (`ulimit -f`) return an error. By default SIGXFSZ would
/// kill the process.
pub fn report_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler, so no code runs when it arrives.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}
