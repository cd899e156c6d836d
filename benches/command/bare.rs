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

pub fn contender(files: &[&str]) -> Contender {
    let program = std::env::current_exe().unwrap();
    let words = [&[crate::data::text(&program), FLAG], files].concat();
    Contender::named(NAME, &words, Answer::Unchecked)
}

/// Reads one byte of each cache line, on two threads that each map and unmap their own parts of the
/// files.
#[expect(unsafe_code, reason = "mapping a file")]
pub fn read(paths: &[String]) {
    let files = Vec::from_iter(paths.iter().map(|path| File::open(path).unwrap()));
    let mut spans = Vec::new();
    for file in &files {
        let len = file.metadata().unwrap().len() as usize;
        spans.extend((0..len).step_by(SPAN).map(|start| (file, start, SPAN.min(len - start))));
    }
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(&(file, start, len)) = spans.get(next.fetch_add(1, Ordering::Relaxed)) {
            // SAFETY: nothing changes the corpus while the benchmark runs.
            let span =
                unsafe { MmapOptions::new().offset(start as u64).len(len).map(file) }.unwrap();
            span.advise(Advice::Sequential).unwrap();
            black_box(span.iter().step_by(CACHE_LINE).fold(0, |all, byte| all ^ byte));
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}
