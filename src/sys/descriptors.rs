//! Copes with a shortage of file descriptors on Unix. A search holds directories and files open
//! only to be faster, so when few descriptors are free it stops doing that, and it waits for one
//! rather than skip a file.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use rustix::process::{Resource, getrlimit};

/// A search with the most threads may hold this many descriptors when it takes no care to save
/// them.
const PLENTY: usize = 900;
/// How many descriptor numbers are tested for being free.
const TESTED: u64 = 1024;
/// If every number at this distance is free, so are nearly all between them, because the system
/// gives out the lowest free number.
const SAMPLE_STEP: usize = 29;
/// Opening a file is given up when the pause between attempts reaches this length.
const MAX_PAUSE: Duration = Duration::from_millis(512);

/// Whether the latest count, or a failure since then, showed a shortage. The limit is the
/// process's, so this flag is too.
static ARE_SCARCE: AtomicBool = AtomicBool::new(false);

/// Whether files and directories may be held open for later use.
pub fn has_spare_descriptors() -> bool {
    !ARE_SCARCE.load(Relaxed)
}

/// Returns the number of free descriptors, or None if there are plenty. It also updates
/// [`has_spare_descriptors`].
pub fn count_scarce_descriptors() -> Option<usize> {
    let scarce = count_free().filter(|&free| free < PLENTY);
    ARE_SCARCE.store(scarce.is_some(), Relaxed);
    scarce
}

/// Counts the free descriptor numbers among the highest that the limit allows, which are the last
/// to be used.
fn count_free() -> Option<usize> {
    let limit = getrlimit(Resource::Nofile).current?.min(i32::MAX as u64);
    if !cfg!(target_os = "linux") {
        // On macOS `poll` does not reliably mark the numbers that are not open, so all are taken to
        // be free.
        return Some(limit as usize);
    }
    let numbers = limit.saturating_sub(TESTED)..limit;
    // Testing every number would take a fiftieth of the time of a search of a small file.
    let sample = numbers.clone().rev().take(PLENTY).step_by(SAMPLE_STEP);
    if limit >= PLENTY as u64 && count_closed(sample.clone())? == sample.count() {
        return Some(PLENTY);
    }
    count_closed(numbers)
}

/// Returns how many of the descriptor `numbers` are not open.
#[allow(unsafe_code)]
fn count_closed(numbers: impl Iterator<Item = u64>) -> Option<usize> {
    let mut tested = Vec::from_iter(numbers.map(|number| libc::pollfd {
        fd: number as i32,
        events: 0,
        revents: 0,
    }));
    // SAFETY: the pointer and the length describe `tested`. `poll` accepts any descriptor number
    // and changes no file. With a timeout of 0 it only marks the numbers that are not open.
    let status = unsafe { libc::poll(tested.as_mut_ptr(), tested.len() as _, 0) };
    (status >= 0).then(|| tested.iter().filter(|it| it.revents & libc::POLLNVAL != 0).count())
}

/// Calls `open`. If no descriptor is free, it tries again for about half a second, while other
/// threads finish their files.
pub fn retry_if_no_descriptor<T>(mut open: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let mut pause = Duration::from_millis(1);
    loop {
        match open() {
            Err(error)
                if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
                    && pause < MAX_PAUSE =>
            {
                ARE_SCARCE.store(true, Relaxed);
                std::thread::sleep(pause);
                pause *= 2;
            }
            opened => return opened,
        }
    }
}
