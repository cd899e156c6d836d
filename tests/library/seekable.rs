//! The search of a caller's seekable reader.
#![cfg(feature = "files")]

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use wfrgrep::Searcher;
use wfrgrep::files::{Fault, FileSearch, Input, Offsets, Query};
use wfrgrep::pattern::{Patterns, Syntax};

/// Adds the bytes that are read to a counter.
struct Counted(Cursor<Vec<u8>>, Arc<AtomicUsize>);

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| _ = self.1.fetch_add(len, Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

fn starts(search: &FileSearch, input: Input) -> Vec<u64> {
    search.iter([input]).map(|result| result.unwrap().1.range().start).collect()
}

#[test]
fn parts_have_the_matches_of_a_stream_and_read_little_beyond_their_range() {
    const PART_LEN: usize = 1 << 20;
    let rng = &mut fastrand::Rng::with_seed(0);
    let plain = Vec::from_iter((0..8 * PART_LEN).map(|_| b"abcd "[rng.usize(..5)]));
    let units = plain[..4 * PART_LEN].iter().flat_map(|&byte| [byte, 0]);
    let wide = Vec::from_iter([0xff, 0xfe].into_iter().chain(units));
    let patterns = Patterns::new(Syntax::Bytes, ["abcab"]).unwrap();
    let query = Query { word_regexp: true, ..Query::default() };
    let search = FileSearch::build(patterns, &query, Offsets).unwrap();
    for text in [plain, wide] {
        let (read, mut found) = (Arc::<AtomicUsize>::default(), Vec::new());
        let reader = Counted(Cursor::new(text.clone()), read.clone());
        let input = Input::seekable("text", reader, text.len() as u64);
        for first in (0..text.len() as u64).step_by(PART_LEN) {
            found.extend(starts(
                &search.part(first..first + PART_LEN as u64).unwrap(),
                input.clone(),
            ));
            assert!(read.swap(0, Relaxed) < 3 * PART_LEN);
        }
        assert!(found.len() > 10);
        assert_eq!(found, starts(&search, Input::reader("text", Cursor::new(text))));
    }
}

#[test]
fn reader_that_ends_early_is_an_error() {
    let search = FileSearch::new(&Searcher::new("a").unwrap());
    let input = Input::seekable("text", Cursor::new("bbb"), 4);
    let error = search.iter([input]).next().unwrap().unwrap_err();
    assert!(matches!(Fault::of(&error.error), Some(Fault::Shrank)));
}
