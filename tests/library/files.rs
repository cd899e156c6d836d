//! The search of files and trees.
#![cfg(feature = "files")]

use std::ops::ControlFlow;

use wfrgrep::Searcher;
use wfrgrep::files::{FileSearch, Found, Sink, Source};

/// Takes so many rows.
struct Rows(Vec<String>, usize);

impl Rows {
    fn push(&mut self, source: &Source, text: impl std::fmt::Debug) -> ControlFlow<()> {
        self.0.push(format!("{} {text:?}", source.path().file_name().unwrap().display()));
        if self.0.len() < self.1 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Sink for Rows {
    fn found(&mut self, source: &Source, found: Found) -> ControlFlow<()> {
        self.push(source, found.range())
    }

    fn error(&mut self, source: &Source, error: &std::io::Error) -> ControlFlow<()> {
        self.push(source, error.kind())
    }
}

#[test]
fn matches_and_errors_come_in_order_until_the_sink_breaks() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("b"), "aaa").unwrap();
    std::fs::write(folder.path().join("a"), ".".repeat(3 << 20) + "aa").unwrap();
    let all = ["a 3145728..3145730", "b 0..2", "b 1..3", "gone NotFound"];
    for wanted in 1..=all.len() {
        let (mut rows, paths) = (Rows(Vec::new(), wanted), [folder.path().to_owned(), folder.path().join("gone")]);
        let count = FileSearch::new(&Searcher::new("aa").unwrap()).threads(3).run(paths, &mut rows);
        assert_eq!((&rows.0[..], count), (&all.map(String::from)[..wanted], wanted.min(3) as u64));
    }
}
