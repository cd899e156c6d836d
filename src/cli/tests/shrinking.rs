use std::fs::File;

use super::harness::{Capture, Finished};
use super::*;

const LEN: u64 = 1 << 20;

/// An output stream that truncates the input file when it is written to. The first write comes in
/// the middle of the first block.
struct Truncator {
    file: File,
    len: u64,
    out: Capture,
}

impl Write for Truncator {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.set_len(self.len)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Searches a file of repeated `unit`s that is truncated to `len` during the search. Returns the
/// output and the count.
fn search_while_truncating(unit: &str, len: u64, route: Route, flags: &[String]) -> (String, u64) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, unit.repeat(LEN as usize / unit.len())).unwrap();
    let setup = Setup {
        block_len: 1 << 16,
        threads: 1,
        route: Some(route),
        ..Setup::random(&mut Rng::with_seed(0))
    };
    let patterns = pattern_flags(&["a", "\0", "long enough to leave a seam"].map(String::from));
    let config = setup.config([&patterns, flags, &[file.path().display().to_string()]].concat());
    let out = Capture::default();
    let Finished { messages, status, outcome } = harness::print_to(
        Truncator { file: file.reopen().unwrap(), len, out: out.clone() },
        &config,
    );
    assert!(status == 2 && messages.contains("file shrank"), "{route:?}, cut to {len}");
    (String::from_utf8(out.bytes()).unwrap(), outcome.count)
}

/// The lengths that the file is truncated to. The last three remove no whole page, so they raise no
/// SIGBUS.
const TRUNCATED_LENS: [u64; 7] = [0, 1000, 12_300, 512 << 10, LEN - 1000, LEN - 2, LEN - 1];

#[test]
fn file_cut_under_the_search_is_searched_once_to_its_new_end_and_its_zeros_never_match() {
    for len in TRUNCATED_LENS {
        for route in [Route::Map, Route::Read] {
            let (out, count) = search_while_truncating("a", len, route, &[]);
            let expected: String = (0..count).map(|offset| format!("{offset}:a\n")).collect();
            assert!(count >= len && out == expected, "{route:?}, cut to {len}");
        }
    }
}

#[test]
fn lines_of_a_file_that_is_cut_are_printed_once_with_their_numbers() {
    for len in TRUNCATED_LENS {
        for route in [Route::Map, Route::Read] {
            let (out, count) = search_while_truncating("a\n", len, route, &["-n".into()]);
            let expected: String = (1..=count).map(|number| format!("{number}:a\n")).collect();
            assert!(count >= len / 2 && out == expected, "{route:?}, cut to {len}");
        }
    }
}

#[test]
fn reads_of_a_file_that_is_cut_are_printed_once_and_the_cause_is_named() {
    let read = format!("@r\n{}\n+\n{}\n", "a".repeat(125), "I".repeat(125));
    for len in TRUNCATED_LENS.into_iter().filter(|&len| len < LEN - read.len() as u64) {
        for route in [Route::Map, Route::Read] {
            let (out, _) = search_while_truncating(&read, len, route, &words("--fastq --records"));
            assert!(
                out.len() >= read.len()
                    && read.repeat(LEN as usize / read.len()).starts_with(out.trim_end())
            );
        }
    }
}
