//! Holds the driver to a naive search, for every input route, thread count and block size.

mod archives;
mod context;
mod crowds;
mod plain;
mod sequences;
mod shrinking;

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use wfrgrep::InstructionSet;

use crate::cli::config::Config;
use crate::cli::surroundings::Surroundings;
use crate::input::{Input, Route, Watch};
use crate::output::{Printer, Progress};

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Capture {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into_owned()
    }
}

#[derive(Debug, PartialEq)]
struct Run {
    out: String,
    messages: String,
    status: u8,
}

/// Everything that must make no difference, and whether the output is a terminal.
#[derive(Clone, Copy, Debug)]
struct Setup {
    block_len: usize,
    threads: usize,
    /// None is a pipe.
    route: Option<Route>,
    instruction_set: InstructionSet,
    is_terminal: bool,
}

impl Setup {
    fn random(rng: &mut Rng) -> Self {
        Self {
            block_len: rng.choice([1, 2, 3, 7, 16, 61, 200, 1000, 4096, 1 << 18]).unwrap(),
            threads: rng.choice([1, 2, 3, 7]).unwrap(),
            route: rng.choice([None, Some(Route::Read), Some(Route::Map), Some(Route::Faster)]).unwrap(),
            instruction_set: *rng.choice(InstructionSet::ALL).unwrap(),
            is_terminal: false,
        }
    }

    /// Rows carry no file name.
    fn config(self, flags: &[String]) -> Config {
        let arguments = ["wfrgrep", "-h"].into_iter().chain(flags.iter().map(String::as_str));
        let surroundings = Surroundings {
            is_terminal: self.is_terminal,
            max_instruction_set: Some(self.instruction_set),
            ..Surroundings::default()
        };
        let mut config = Config::new(arguments.map(OsString::from), &surroundings).unwrap();
        config.job.reading.block_len = self.block_len;
        config.job.reading.route = self.route.filter(|_| !config.job.copies_text()).unwrap_or(Route::Read);
        config.job.threads = Some(self.threads);
        config
    }

    /// Searches `contents`, each as one input.
    fn run(self, flags: &[String], contents: &[&[u8]]) -> Run {
        let Config { job, style, .. } = self.config(flags);
        let (out, messages) = (Capture::default(), Capture::default());
        let printer =
            Printer::new(style, Box::new(out.clone()), false, Box::new(messages.clone()), Progress::default());
        let folder = tempfile::tempdir().unwrap();
        let outcome = std::thread::scope(|scope| {
            let (mut inputs, mut readers) = (Vec::new(), Vec::new());
            for (index, &content) in contents.iter().enumerate() {
                let path = folder.path().join(index.to_string());
                if self.route.is_some() {
                    std::fs::write(&path, content).unwrap();
                } else {
                    readers.push(trickle(scope, &path, content));
                }
                inputs.push(Input::Path(path));
            }
            super::run(&job, inputs.into_iter().map(Some), Watch::default(), printer)
        });
        let prefix = format!("wfrgrep: {}/", folder.path().display());
        Run {
            out: out.text(),
            messages: messages.text().replace(&prefix, ""),
            status: crate::cli::status(&job, &outcome),
        }
    }
}

/// Makes `path` a pipe that gives `content` in uneven writes, until the returned end is dropped.
fn trickle<'s>(scope: &'s std::thread::Scope<'s, '_>, path: &Path, content: &'s [u8]) -> io::PipeReader {
    let (reader, mut writer) = io::pipe().unwrap();
    let link = OsString::from_vec(format!("/dev/fd/{}", reader.as_raw_fd()).into_bytes());
    std::os::unix::fs::symlink(link, path).unwrap();
    scope.spawn(move || content.chunks(1 + content.len() / 23).try_for_each(|bytes| writer.write_all(bytes)));
    reader
}

/// How many seeds a property runs: `usual`, times `WFRGREP_TEST_EFFORT`.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("WFRGREP_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

fn random_text(rng: &mut Rng, letters: &str, len: usize) -> String {
    (0..len).map(|_| char::from(*rng.choice(letters.as_bytes()).unwrap())).collect()
}

/// One to four distinct patterns, mostly pieces of `text`.
fn random_patterns(rng: &mut Rng, letters: &str, text: &str) -> Vec<String> {
    let mut patterns = Vec::new();
    for _ in 0..rng.choice([1, 1, 2, 4]).unwrap() {
        let len = rng.choice([1, 2, 3, 3, 5, 9, 20, 70]).unwrap();
        let pattern = match text.len().checked_sub(len) {
            Some(last) => text[[0, last, rng.usize(..=last)][rng.usize(..3)]..][..len].to_owned(),
            None => random_text(rng, letters, len),
        };
        if !patterns.contains(&pattern) {
            patterns.push(pattern);
        }
    }
    patterns
}

fn pattern_flags(patterns: &[String]) -> Vec<String> {
    patterns.iter().map(|pattern| format!("--regexp={pattern}")).collect()
}

/// Adds `flag` one time in `odds`, and says whether it did.
fn maybe(rng: &mut Rng, odds: u8, flags: &mut Vec<String>, flag: &str) -> bool {
    let is_given = rng.u8(..odds) == 0;
    flags.extend(is_given.then(|| flag.to_owned()));
    is_given
}

/// Start, pattern and strand, which is the order of the output.
type Found = (usize, usize, char);

/// Leftmost, then longest, then first listed, on each strand.
fn without_overlaps(mut all: Vec<Found>, patterns: &[String]) -> Vec<Found> {
    all.sort_by_key(|&(start, pattern, _)| (start, std::cmp::Reverse(patterns[pattern].len()), pattern));
    let mut free_from = [0; 2];
    all.retain(|&(start, pattern, strand)| {
        let free_from = &mut free_from[usize::from(strand == '-')];
        let is_free = start >= *free_from;
        if is_free {
            *free_from = start + patterns[pattern].len();
        }
        is_free
    });
    all.sort_unstable();
    all
}
