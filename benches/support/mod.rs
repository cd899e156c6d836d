//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark compiles this file, and uses part of it")]

use std::path::PathBuf;
use std::process::Command;

/// A file that `benches/corpus` builds, if it has not yet. The empty name is their folder.
pub fn corpus(name: &str) -> PathBuf {
    let folder = std::env::var_os("WFRGREP_CORPUS").map(PathBuf::from);
    let folder = folder.unwrap_or_else(|| std::env::home_dir().expect("a home").join(".cache/wfrgrep-corpus"));
    let path = folder.join(name);
    if !path.exists() && !name.is_empty() {
        let built = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/corpus")).arg(name).status();
        assert!(built.is_ok_and(|status| status.success()), "cannot build {}", path.display());
    }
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

/// Whether a contender is to run: all are, unless `WFRGREP_BENCH_PEERS` lists some.
pub fn is_listed(name: &str) -> bool {
    std::env::var("WFRGREP_BENCH_PEERS").map_or(true, |peers| peers.split(',').any(|peer| peer == name))
}

pub fn three_digits(value: f64) -> String {
    format!("{value:.*}", usize::from(value < 100.0) + usize::from(value < 10.0))
}
