//! What stands in for Linux's own calls on other systems.

use std::fs::File;
use std::io;

pub use super::reader_thread::ReaderThread as LiveReader;

pub fn widen_pipe(_: &File) {}

pub fn prefer_huge_pages(_: *mut u8, _: usize) {}

/// `poll` cannot be trusted to tell, so a closed pipe is noticed at the next write.
pub fn is_stdout_closed() -> bool {
    false
}

pub fn read_cached(_: &File, _: &mut [u8], _: u64) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}
