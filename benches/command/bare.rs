//! A pass over a mapped file that searches nothing: the least that a search which reads every byte can take.

use std::fs::File;
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::{Advice, MmapOptions};

use crate::contender::{Answer, Contender};

pub const NAME: &str = "bare";
/// Makes the benchmark's own program do the pass, so that it pays for a process as the command does.
pub const FLAG: &str = "--bare";
const CACHE_LINE: usize = 64;
const SPAN: usize = 16 << 20;

pub fn contender(file: &str) -> Contender {
    Contender::named(NAME, &[crate::data::text(&std::env::current_exe().unwrap()), FLAG, file], Answer::Unchecked)
}

/// Reads a byte of each cache line, on two threads that map and unmap their own spans.
#[expect(unsafe_code, reason = "mapping a file")]
pub fn read(path: &str) {
    let (file, next) = (File::open(path).unwrap(), AtomicUsize::new(0));
    let len = file.metadata().unwrap().len() as usize;
    let work = || {
        for start in std::iter::repeat_with(|| next.fetch_add(SPAN, Ordering::Relaxed)).take_while(|&start| start < len)
        {
            // SAFETY: nothing changes the corpus while the benchmark runs.
            let span =
                unsafe { MmapOptions::new().offset(start as u64).len(SPAN.min(len - start)).map(&file) }.unwrap();
            span.advise(Advice::Sequential).unwrap();
            black_box(span.iter().step_by(CACHE_LINE).fold(0, |all, byte| all ^ byte));
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}
