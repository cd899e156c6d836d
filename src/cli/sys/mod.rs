//! What the command asks of the operating system, and does to its own process.

pub mod allocator;
pub mod interrupt;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

pub use platform::*;

/// Lets the command run further ahead of the reader of its output. Does nothing if the system refuses.
pub fn widen_stdout() {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(std::io::stdout(), 1 << 20);
}

/// Whether standard output, which must be a pipe, is known to have lost its reader. Only Linux's `poll` can be trusted to
/// tell, so elsewhere that shows at the next write.
pub fn is_stdout_closed() -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let stdout = std::io::stdout();
        let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
        poll(&mut watched, Some(&Timespec::default())).is_ok()
            && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
    }
    #[cfg(not(target_os = "linux"))]
    false
}
