//! A search of one text in memory, in steps that release the GIL and between which Ctrl-C is heard.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use pyo3::prelude::*;
use wfrgrep::files::{FileOptions, FileSearch, Input, Rows};
use wfrgrep::{Scanner, Searcher};

use crate::batch::{Batch, Match};
use crate::stream::{Event, Stream};
use crate::text::{Offsets, Text};
use crate::wait::SIGNAL_CHECKS;

/// A text of up to this length is searched in less time than giving up the GIL and getting it back can take.
pub const SHORT: usize = 4 << 10;
/// A step is no longer, since the text may turn slow to search at any point.
const MAX_STEP: usize = 2 << 20;

/// Scanners between their searches. They keep their buffers, and what they have learnt.
pub type Scanners = Arc<Mutex<Vec<Scanner>>>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The searcher's way through a text, on the calling thread.
pub struct Steps {
    text: Text,
    /// None only once it has gone back to the others.
    scanner: Option<Scanner>,
    idle: Scanners,
    at: usize,
    len: usize,
    /// The shortest step in which reading a match's length past its end does not matter.
    min_len: usize,
    offsets: Offsets,
}

impl Steps {
    pub fn new(text: Text, searcher: &Searcher, idle: &Scanners) -> Self {
        let scanner = lock(idle).pop().or_else(|| Some(searcher.scanner()));
        let min_len = SHORT.max(searcher.max_match_len().saturating_mul(4));
        Self { text, scanner, idle: idle.clone(), at: 0, len: min_len, min_len, offsets: Offsets::default() }
    }

    /// Calls `step` on one stretch of starts after another, until it returns the start at which to pause.
    fn run(
        &mut self,
        py: Python,
        mut step: impl FnMut(&mut Scanner, &Text, Range<usize>, &mut Offsets) -> Option<usize> + Send,
    ) -> PyResult<()> {
        let Self { text, scanner: Some(scanner), at, len, min_len, offsets, .. } = self else { return Ok(()) };
        let end = text.bytes().len();
        let mut for_a_while = || {
            let begun = Instant::now();
            while *at < end {
                let (starts, earlier) = (*at..end.min(*at + *len), begun.elapsed());
                let pause = step(scanner, text, starts.clone(), offsets);
                let now = begun.elapsed();
                *at = pause.unwrap_or(starts.end);
                *len =
                    if now - earlier < SIGNAL_CHECKS / 8 { (*len * 4).min(MAX_STEP) } else { *len / 2 }.max(*min_len);
                if pause.is_some() || now > SIGNAL_CHECKS {
                    return pause.is_some();
                }
            }
            true
        };
        while !if end <= SHORT { for_a_while() } else { py.detach(&mut for_a_while) } {
            py.check_signals()?;
        }
        Ok(())
    }

    pub fn count(&mut self, py: Python) -> PyResult<u64> {
        let mut count = 0;
        self.run(py, |scanner, text, starts, _| {
            count += scanner.count_in(text.bytes(), starts);
            None
        })?;
        Ok(count)
    }

    /// The next matches: about `wanted` at most, and none only at the end.
    fn next(&mut self, py: Python, wanted: usize) -> PyResult<Vec<Match>> {
        let mut matches = Vec::new();
        self.run(py, |scanner, text, starts, offsets| {
            let mut last = usize::MAX;
            for found in scanner.find_in(text.bytes(), starts.clone()) {
                // The next step begins at a start, so those of one start stay together.
                if std::mem::replace(&mut last, found.start()) != found.start() && matches.len() >= wanted {
                    return Some(found.start());
                }
                matches.push(Match::at(found, offsets.of(text, found.range())));
            }
            (!matches.is_empty()).then_some(starts.end)
        })?;
        Ok(matches)
    }
}

impl Drop for Steps {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            lock(&self.idle).extend(self.scanner.take());
        }
    }
}

/// A text that goes through the search of files, for the options that only it has.
pub struct Piped {
    stream: Stream,
    /// Emptied on drop, so that the owner can close or resize its buffer even while the search is still ending.
    text: Arc<Mutex<Option<Text>>>,
    offsets: Offsets,
    /// The process that started the search. In a forked child the text's lock may be held for ever.
    process: u32,
}

struct TextReader {
    text: Arc<Mutex<Option<Text>>>,
    at: usize,
    is_record: bool,
}

impl Read for TextReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = lock(&self.text).as_ref().map_or(Ok(0), |text| (&text.bytes()[self.at..]).read(buffer))?;
        self.at += len;
        // In FASTA a blank would not count towards offsets, and a `>` could begin another record.
        let strays = buffer[..len]
            .iter_mut()
            .filter(|byte| self.is_record && !byte.is_ascii_alphabetic() && !b"*-".contains(byte));
        strays.for_each(|byte| *byte = b'.');
        Ok(len)
    }
}

impl Piped {
    /// If it `is_record`, the text is the residues of one.
    pub fn start(text: Text, search: &FileSearch<Rows>, is_record: bool) -> PyResult<Self> {
        let text = Arc::new(Mutex::new(Some(text)));
        let header = if is_record { &b">text\n"[..] } else { b"" };
        let input = Input::reader("the text", header.chain(TextReader { text: text.clone(), at: 0, is_record }));
        let search =
            search.with_files(FileOptions { raw: true, ..FileOptions::default() }).map_err(crate::options::invalid)?;
        let process = std::process::id();
        Ok(Self { stream: Stream::start(search, vec![input])?, text, offsets: Offsets::default(), process })
    }

    fn next(&mut self, py: Python) -> PyResult<Vec<Match>> {
        loop {
            match self.stream.next(py)? {
                None => return Ok(Vec::new()),
                Some(Event::Error(error)) => return Err(crate::options::invalid(error.value(py))),
                Some(Event::Warning(_)) => {}
                Some(Event::Matches(Batch { mut matches, .. })) => {
                    let text = lock(&self.text);
                    let text = text.as_ref().expect("the text is taken only on drop");
                    for found in &mut matches {
                        let range = self.offsets.of(text, found.start as usize..found.end as usize);
                        (found.start, found.end) = (range.start as u64, range.end as u64);
                    }
                    return Ok(matches);
                }
            }
        }
    }
}

impl Drop for Piped {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            let text = lock(&self.text).take();
            drop(text);
        }
    }
}

pub enum Route {
    Steps(Box<Steps>),
    Piped(Piped),
    /// A short text is not worth a thread.
    Found(Vec<Match>),
}

impl Route {
    /// The next matches, of which there are none only at the end. `wanted` is a hint.
    pub fn next(&mut self, py: Python, wanted: usize) -> PyResult<Vec<Match>> {
        match self {
            Self::Steps(steps) => steps.next(py, wanted),
            Self::Piped(piped) => piped.next(py),
            Self::Found(all) => Ok(std::mem::take(all)),
        }
    }

    pub fn count(mut self, py: Python) -> PyResult<u64> {
        if let Self::Steps(steps) = &mut self {
            return steps.count(py);
        }
        let mut count = 0;
        while let len @ 1.. = self.next(py, Batch::MAX_LEN)?.len() {
            count += len as u64;
        }
        Ok(count)
    }
}
