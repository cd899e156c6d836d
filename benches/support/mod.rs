//! Helpers that all the benchmarks share: the corpus, the choice of rows, and timing.
#![allow(dead_code, reason = "each benchmark compiles this file, and uses part of it")]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use wfrgrep::{Builder, InstructionSet, Searcher};

/// Returns the path of a corpus file, and runs `benches/corpus` to build it if it is missing. An
/// empty name gives the corpus folder.
pub fn corpus(name: &str) -> PathBuf {
    let folder = std::env::var_os("WFRGREP_CORPUS").map(PathBuf::from);
    let folder = folder
        .unwrap_or_else(|| std::env::home_dir().expect("a home").join(".cache/wfrgrep-corpus"));
    let path = folder.join(name);
    if !path.exists() && !name.is_empty() {
        let built =
            Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/corpus")).arg(name).status();
        assert!(built.is_ok_and(|status| status.success()), "cannot build {}", path.display());
    }
    path
}

/// Returns whether to run a row. If the command line has words, only the rows that contain one of
/// them are run.
pub fn is_wanted(row: &str) -> bool {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    words.is_empty() || words.iter().any(|word| row.contains(word))
}

/// Returns a builder whose instruction set is capped by `WFRGREP_SIMD`, as the command's is.
pub fn builder() -> Builder {
    let mut builder = Searcher::builder();
    if let Ok(name) = std::env::var("WFRGREP_SIMD") {
        let cap = InstructionSet::ALL.iter().find(|set| set.name() == name);
        builder.max_instruction_set(*cap.expect("WFRGREP_SIMD names an instruction set"));
    }
    builder
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Returns whether to run a contender. If `WFRGREP_BENCH_PEERS` is set, only those that it lists
/// are run.
pub fn is_listed(name: &str) -> bool {
    std::env::var("WFRGREP_BENCH_PEERS")
        .map_or(true, |peers| peers.split(',').any(|peer| peer == name))
}

pub fn three_digits(value: f64) -> String {
    format!("{value:.*}", usize::from(value < 100.0) + usize::from(value < 10.0))
}

pub fn duration(seconds: f64) -> String {
    let (unit, per_second) = match seconds {
        ..1e-6 => ("ns", 1e9),
        ..1e-3 => ("µs", 1e6),
        ..1.0 => ("ms", 1e3),
        _ => ("s", 1.0),
    };
    format!("{} {unit}", three_digits(seconds * per_second))
}

/// Returns a path as a string, for a command line.
pub fn text(path: &Path) -> &str {
    path.to_str().expect("the corpus has a UTF-8 path")
}

/// Returns random substrings of the text, which are the same on every run.
pub fn patterns(text: &[u8], len: usize, count: usize) -> Vec<&[u8]> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..count).map(|_| &text[rng.usize(..text.len() - len)..][..len]).collect()
}

/// Returns each contender's time in seconds: the mean, over the patterns, of its median. For one
/// pattern, `prepare` returns a function that runs the contender with a given index. Every
/// contender but the first stops being run on a pattern once it has used `enough` seconds. It still
/// gets three runs, so that one stall of the machine cannot be the median.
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
        let run = prepare(pattern);
        let mut times = vec![Vec::new(); contenders];
        let mut order: Vec<_> = (0..contenders).collect();
        for _ in 0..runs {
            // Each run takes the contenders in a new order, since each warms the caches for the
            // next.
            rng.shuffle(&mut order);
            for &index in &order {
                if index == 0 || times[index].len() < 3 || times[index].iter().sum::<f64>() < enough
                {
                    let start = Instant::now();
                    run(index);
                    times[index].push(start.elapsed().as_secs_f64());
                }
            }
        }
        means
            .iter_mut()
            .zip(times)
            .for_each(|(mean, times)| *mean += median(times) / patterns.len() as f64);
    }
    means
}
