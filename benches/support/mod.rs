//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark compiles this file, and uses part of it")]

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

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

/// Pieces of the text, the same on every run.
pub fn patterns(text: &[u8], len: usize, count: usize) -> Vec<&[u8]> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..count).map(|_| &text[rng.usize(..text.len() - len)..][..len]).collect()
}

/// Each contender's seconds: the mean over the patterns of its median. `prepare` gives what runs a contender, by index,
/// on one pattern. Any but the first is not run again on a pattern once it has used `enough` seconds on it, in the three
/// runs that keep one stall of the machine out of the median.
pub fn mean_seconds<'p, R: Fn(usize)>(
    patterns: &[&'p [u8]],
    contenders: usize,
    runs: usize,
    enough: f64,
    prepare: impl Fn(&'p [u8]) -> R,
) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut means = vec![0.0; contenders];
    for pattern in patterns {
        let (run, mut times) = (prepare(pattern), vec![Vec::new(); contenders]);
        let mut order: Vec<_> = (0..contenders).collect();
        for _ in 0..runs {
            // Each run takes the contenders in a new order, since each warms the caches for the next.
            rng.shuffle(&mut order);
            for &index in &order {
                if index == 0 || times[index].len() < 3 || times[index].iter().sum::<f64>() < enough {
                    let start = Instant::now();
                    run(index);
                    times[index].push(start.elapsed().as_secs_f64());
                }
            }
        }
        means.iter_mut().zip(times).for_each(|(mean, times)| *mean += median(times) / patterns.len() as f64);
    }
    means
}
