//! Linux, macOS and their kin.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub fn os_string(bytes: Vec<u8>) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes)
}

/// The files that a FILE argument stands for. The shell has expanded it already.
pub fn expand_wildcards(argument: PathBuf) -> Vec<PathBuf> {
    vec![argument]
}

pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

static WAS_STDOUT_CLOSED: AtomicBool = AtomicBool::new(false);

/// Rust puts /dev/null in place of a closed standard output before `main`, so only a constructor can see it closed.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static NOTE_CLOSED_STDOUT: extern "C" fn() = {
    extern "C" fn note() {
        // SAFETY: asking for a descriptor's flags changes nothing, and fails cleanly if it is closed.
        WAS_STDOUT_CLOSED.store(unsafe { libc::fcntl(libc::STDOUT_FILENO, libc::F_GETFD) } == -1, Relaxed);
    }
    note
};

/// Standard output without the standard library's line buffer, which also hides some errors.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if WAS_STDOUT_CLOSED.load(Relaxed) {
            return Err(rustix::io::Errno::BADF.into());
        }
        loop {
            match rustix::io::write(io::stdout(), bytes) {
                // Whoever shares the descriptor may have made it non-blocking.
                Err(rustix::io::Errno::AGAIN) => std::thread::sleep(Duration::from_micros(200)),
                result => return Ok(result?),
            };
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Makes the terminal on standard output understand ANSI colours. False if it cannot.
pub fn enable_colour() -> bool {
    true
}

/// Whether the locale's text is UTF-8, as C programs would see it.
pub fn is_locale_utf8() -> bool {
    // SAFETY: the locale object is this function's own, and is freed after the last use of the string that it lends.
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

/// Makes a write past the limit on a file's size fail with an error, where it would raise a signal.
pub fn report_file_size_limit() {
    // SAFETY: ignoring a signal runs no code of ours.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}
