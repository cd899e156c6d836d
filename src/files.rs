//! Searches files, trees and archives on all cores, and gives the matches in order. Needs the `files` feature.
//!
//! ```
//! use std::ops::ControlFlow;
//! use wfrgrep::files::{FileSearch, Found, Sink, Source};
//!
//! struct Print;
//!
//! impl Sink for Print {
//!     fn found(&mut self, source: &Source, found: Found) -> ControlFlow<()> {
//!         println!("{source}:{}", found.range().start);
//!         ControlFlow::Continue(())
//!     }
//!
//!     fn error(&mut self, source: &Source, error: &std::io::Error) -> ControlFlow<()> {
//!         eprintln!("{source}: {error}");
//!         ControlFlow::Continue(())
//!     }
//! }
//!
//! let searcher = wfrgrep::Searcher::new("FileSearch")?;
//! let matches = FileSearch::new(&searcher).archives(true).run(["src"], &mut Print);
//! assert!(matches > 0);
//! # Ok::<(), wfrgrep::Error>(())
//! ```
//!
//! On Unix, big files are mapped. A handler for SIGBUS is then installed, so that a file which shrinks gives an error.

use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::input::tree::Tree;
use crate::input::{Input, Name};
use crate::pipeline::mode::Matches;
use crate::pipeline::{self, Listing, Query, Reading, Row, Text, Want};
use crate::{Match, Searcher, Strand, sys};

/// Options for a search of files.
#[derive(Clone, Debug)]
pub struct FileSearch {
    searcher: Searcher,
    threads: Option<usize>,
    overlapping: bool,
    decompress: bool,
    archives: bool,
    gitignore: bool,
}

impl FileSearch {
    /// Finds every match of `searcher` in files as they are stored, with a thread for each core.
    pub fn new(searcher: &Searcher) -> Self {
        let searcher = searcher.clone();
        Self { searcher, threads: None, overlapping: true, decompress: false, archives: false, gitignore: false }
    }

    /// Uses so many threads, at most 64. 0 is one for each core.
    pub fn threads(&mut self, count: usize) -> &mut Self {
        self.threads = Some(count).filter(|&count| count > 0);
        self
    }

    /// If off, finds the matches of [`Searcher::find_non_overlapping`].
    pub fn overlapping(&mut self, yes: bool) -> &mut Self {
        self.overlapping = yes;
        self
    }

    /// Searches the content of gzip, zstd, xz, lzma, bzip2, lz4 and `.Z` files.
    pub fn decompress(&mut self, yes: bool) -> &mut Self {
        self.decompress = yes;
        self
    }

    /// Also searches each member of a zip or tar, nested up to four deep. Implies [`decompress`](Self::decompress).
    pub fn archives(&mut self, yes: bool) -> &mut Self {
        self.archives = yes;
        self
    }

    /// In directories, skips hidden files and what ignore files list.
    pub fn gitignore(&mut self, yes: bool) -> &mut Self {
        self.gitignore = yes;
        self
    }

    /// Searches each file, and every regular file below each directory, sorted by name. Returns the number of matches.
    pub fn run(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>, sink: &mut impl Sink) -> u64 {
        let query = Query { no_overlap: !self.overlapping, ..Query::new(self.searcher.clone()) };
        let listing = Listing { want: Want::Rows, limit: u64::MAX, context: None, counts_lines: false };
        let (decompresses, opens_archives) = (self.decompress || self.archives, self.archives);
        let reading = Reading { decompresses, opens_archives, threads: self.threads, ..Reading::default() };
        let tree = Tree { obeys_ignore_files: self.gitignore, ..Tree::default() };
        let mut inputs = paths.into_iter().flat_map(|path| tree.expand(Input::Path(path.as_ref().into())));
        let mut adapter =
            Adapter { sink, source: Source::of(&Name::default()), flow: ControlFlow::Continue(()), count: 0 };
        pipeline::run(&Matches { query, listing }, &reading, &mut inputs, &mut adapter);
        adapter.count
    }
}

/// Takes the results of a [`FileSearch`]. It is called in order, on one thread at a time. A `Break` ends the search.
pub trait Sink: Send {
    /// Takes a match.
    fn found(&mut self, source: &Source, found: Found) -> ControlFlow<()>;

    /// A source could not be read, or not to its end. The others are still searched.
    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()>;

    /// A source holds data that was not searched, such as a 7z archive. By default that is taken for an error.
    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.error(source, &io::Error::new(io::ErrorKind::Unsupported, text))
    }
}

/// A file, or a member of an archive. It displays as `a.tar{b.zip}{c.txt}`.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    name: Name,
}

impl Source {
    fn of(name: &Name) -> Self {
        Self { path: sys::os_string(name.path.clone()).into(), name: name.clone() }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The names of the members that lead to it, from the outermost archive inwards.
    pub fn members(&self) -> impl Iterator<Item = &[u8]> {
        self.name.members.iter().map(Vec::as_slice)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.name.joined()))
    }
}

/// A match in a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Found {
    start: u64,
    found: Match,
}

impl Found {
    /// Its offsets, which in a compressed file or a member count the content.
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.found.range().len() as u64
    }

    /// See [`Match::pattern`].
    pub fn pattern(&self) -> usize {
        self.found.pattern()
    }

    /// See [`Match::strand`].
    pub fn strand(&self) -> Strand {
        self.found.strand()
    }

    /// See [`Match::mismatches`].
    pub fn mismatches(&self) -> usize {
        self.found.mismatches()
    }
}

struct Adapter<'s, S> {
    sink: &'s mut S,
    source: Source,
    flow: ControlFlow<()>,
    count: u64,
}

impl<S: Sink> pipeline::Sink for Adapter<'_, S> {
    fn begin(&mut self, text: &Text) {
        self.source = Source::of(&text.name);
    }

    fn row(&mut self, row: Row) {
        if self.flow.is_continue() {
            self.count += 1;
            self.flow = self.sink.found(&self.source, Found { start: row.start, found: row.found.at(0) });
        }
    }

    fn error(&mut self, name: &Name, error: &io::Error) {
        if self.flow.is_continue() {
            self.flow = self.sink.error(&Source::of(name), error);
        }
    }

    fn warning(&mut self, name: &Name, text: &str) {
        self.flow = self.sink.warning(&Source::of(name), text);
    }

    fn tick(&mut self, _: bool) -> bool {
        self.flow.is_continue()
    }
}
