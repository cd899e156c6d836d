//! What the benchmarks share.

use std::path::PathBuf;

/// A file that `benches/corpus` built.
pub fn corpus(name: &str) -> PathBuf {
    let folder = std::env::var_os("WFRGREP_CORPUS").map(PathBuf::from);
    let folder = folder.unwrap_or_else(|| std::env::home_dir().expect("a home").join(".cache/wfrgrep-corpus"));
    let path = folder.join(name);
    assert!(path.exists(), "{} is missing: run benches/corpus", path.display());
    path
}

/// Whether the row was asked for: with no words on the command line all are, otherwise those that hold one.
pub fn is_wanted(row: &str) -> bool {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    words.is_empty() || words.iter().any(|word| row.contains(word))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
