//! Compares the whole command with naive searches and with GNU grep, for every way of reading
//! input, thread count and block size.

mod amplicons;
mod annotated;
mod archives;
mod codes;
mod compressed;
mod conditions;
mod context;
mod decoding;
mod dense;
#[path = "../../../tests/library/edit_rule.rs"]
mod edit_rule;
mod edits;
mod flag_pairs;
mod generated;
#[cfg(unix)]
mod grep;
mod harness;
mod long_lines;
mod marks;
mod motifs;
mod plain;
mod reads;
mod samples;
mod schemes;
mod sequences;
#[cfg(unix)]
mod shrinking;
#[path = "../../../tests/library/signature_rule.rs"]
mod signature_rule;
mod signatures;
mod trees;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use fastrand::Rng;

use self::harness::Printed;
use super::config::Config;
use super::environment::Environment;
use wfrgrep::InstructionSet;
use wfrgrep::files::Route;

#[derive(Debug, PartialEq)]
struct Run {
    out: String,
    messages: String,
    status: u8,
}

/// The conditions of a test run. Only `is_terminal` and `is_utf8` may affect the output.
#[derive(Clone, Copy, Debug)]
struct Setup {
    block_len: usize,
    threads: usize,
    /// How the inputs are read from files. With `None` they come through pipes.
    route: Option<Route>,
    instruction_set: InstructionSet,
    is_terminal: bool,
    is_utf8: bool,
}

impl Setup {
    fn random(rng: &mut Rng) -> Self {
        Self {
            block_len: rng.choice([1, 2, 3, 7, 16, 61, 200, 1000, 4096, 1 << 18]).unwrap(),
            threads: rng.choice([1, 2, 2, 3, 7, 64]).unwrap(),
            route: rng
                .choice([None, Some(Route::Read), Some(Route::Map), Some(Route::Faster)])
                .unwrap(),
            instruction_set: *rng.choice(InstructionSet::ALL).unwrap(),
            is_terminal: false,
            is_utf8: true,
        }
    }

    fn config(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Config {
        let environment = Environment {
            is_terminal: self.is_terminal,
            is_utf8: Some(self.is_utf8),
            max_instruction_set: Some(self.instruction_set),
            block_len: Some(self.block_len),
            route: self.route.unwrap_or(Route::Read),
            ..Environment::default()
        };
        let first = ["wfrgrep".into(), format!("-j{}", self.threads).into()];
        Config::new(first.into_iter().chain(arguments.into_iter().map(Into::into)), &environment)
            .unwrap()
    }

    /// Searches each of `contents` as one input. The inputs are named 0, 1 and so on, and rows show
    /// these names only if `flags` ask for that.
    fn run(self, flags: &[String], contents: &[&[u8]]) -> Run {
        let folder = tempfile::tempdir().unwrap();
        let paths =
            Vec::from_iter((0..contents.len()).map(|index| folder.path().join(index.to_string())));
        let Printed { out, messages, status } =
            std::thread::scope(|#[cfg_attr(windows, expect(unused_variables))] scope| {
                let provide = |(path, content): (&std::path::PathBuf, &&'_ [u8])| match self.route {
                    #[cfg(unix)]
                    None => Some(trickle(scope, path, content.to_vec())),
                    _ => std::fs::write(path, content).map(|()| None::<io::PipeReader>).unwrap(),
                };
                let _readers = Vec::from_iter(paths.iter().zip(contents).map(provide));
                let arguments =
                    ["-h"].into_iter().chain(flags.iter().map(String::as_str)).map(OsString::from);
                harness::run_config(&self.config(arguments.chain(paths.iter().map(OsString::from))))
            });
        let out = without_folder(&String::from_utf8_lossy(&out), folder.path());
        Run {
            out,
            messages: without_folder(&messages, folder.path()).replace("wfrgrep: ", ""),
            status,
        }
    }
}

fn without_folder(text: &str, folder: &Path) -> String {
    let prefix = format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR);
    text.replace(&prefix, "").replace(&prefix.replace('\\', r"\\"), "")
}

/// Makes `path` a link to a pipe that delivers `content` in small writes. The link works until the
/// returned reader is dropped.
#[cfg(unix)]
fn trickle<'s>(
    scope: &'s std::thread::Scope<'s, '_>,
    path: &Path,
    content: Vec<u8>,
) -> io::PipeReader {
    let (reader, mut writer) = io::pipe().unwrap();
    std::os::unix::fs::symlink(
        format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&reader)),
        path,
    )
    .unwrap();
    scope.spawn(move || {
        content.chunks(1 + content.len() / 23).try_for_each(|bytes| writer.write_all(bytes))
    });
    reader
}

fn words(line: &str) -> Vec<String> {
    line.split(' ').map(String::from).collect()
}

/// Returns the seeds for a property test: `usual` of them, multiplied by `WFRGREP_TEST_EFFORT`.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("WFRGREP_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

fn random_text(rng: &mut Rng, letters: &str, len: usize) -> String {
    (0..len).map(|_| char::from(*rng.choice(letters.as_bytes()).unwrap())).collect()
}

/// Returns one to four distinct patterns, most of which are substrings of `text`.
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

/// Adds `flag` with a probability of one in `odds`, and returns whether it did.
fn maybe(rng: &mut Rng, odds: u8, flags: &mut Vec<String>, flag: &str) -> bool {
    let is_given = rng.u8(..odds) == 0;
    if is_given {
        flags.push(flag.to_owned());
    }
    is_given
}

/// A match's start, pattern index and strand. Sorting these gives the order of the output.
type Found = (usize, usize, char);

/// Removes overlapping matches on each strand. It prefers the leftmost match, then the longest,
/// then the pattern listed first.
fn without_overlaps(mut all: Vec<Found>, patterns: &[String]) -> Vec<Found> {
    all.sort_by_key(|&(start, pattern, _)| {
        (start, std::cmp::Reverse(patterns[pattern].len()), pattern)
    });
    let mut previous_end = [0; 2];
    all.retain(|&(start, pattern, strand)| {
        let previous_end = &mut previous_end[usize::from(strand == '-')];
        let is_after_previous = start >= *previous_end;
        if is_after_previous {
            *previous_end = start + patterns[pattern].len();
        }
        is_after_previous
    });
    all.sort_unstable();
    all
}

/// Returns the BED rows of a match in a record of `len` residues. A match across the origin has two
/// rows.
fn bed_rows(id: &str, range: std::ops::Range<usize>, len: usize, other_fields: &str) -> String {
    let mut rows = format!("{id}\t{}\t{}\t{other_fields}\n", range.start, range.end.min(len));
    if range.end > len {
        rows += &format!("{id}\t0\t{}\t{other_fields}\n", range.end - len);
    }
    rows
}
