//! Reads a memory-mapped file without searching it. This is a lower bound on the time of any search
//! that reads every byte.

use std::fs::File;
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::{Advice, MmapOptions};

use crate::contender::{Answer, Contender};

pub const NAME: &str = "bare";
/// This flag makes the benchmark's own executable do the pass, so that its time includes starting a
/// process, as the command's does.
pub const FLAG: &str = "--bare";
const CACHE_LINE: usize = 64;
const SPAN: usize = 16 << 20;

pub fn contender(file: &str) -> Contender {
    Contender::named(
        NAME,
        &[crate::data::text(&std::env::current_exe().unwrap()), FLAG, file],
        Answer::Unchecked,
    )
}

/// Reads one byte of each cache line, on two threads that each map and unmap their own parts of the
/// file.
#[expect(unsafe_code, reason = "mapping a file")]
pub fn read(path: &str) {
    let file = File::open(path).unwrap();
    let next = AtomicUsize::new(0);
    let len = file.metadata().unwrap().len() as usize;
    let work = || {
        for start in std::iter::repeat_with(|| next.fetch_add(SPAN, Ordering::Relaxed))
            .take_while(|&start| start < len)
        {
            // SAFETY: nothing changes the corpus while the benchmark runs.
            let span = unsafe {
                MmapOptions::new().offset(start as u64).len(SPAN.min(len - start)).map(&file)
            }
            .unwrap();
            span.advise(Advice::Sequential).unwrap();
            black_box(span.iter().step_by(CACHE_LINE).fold(0, |all, byte| all ^ byte));
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}
