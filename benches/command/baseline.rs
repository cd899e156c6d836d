//! Compares this build's speed with an earlier build, whose path is in `WFRGREP_BENCH_BASELINE`.
//!
//! A shared machine's speed drifts by far more than the slowdown to be detected. So each ratio
//! comes from two consecutive runs, and pairs of runs are added until the median ratio is clearly
//! on one side of the limit.

use std::time::{Duration, Instant};

use crate::contender::{Contender, Finish, WFRGREP};
use crate::data::text;
use crate::race::{Heat, duration};
use crate::support::{corpus, median};

pub const COLUMNS: [&str; 5] = ["wfrgrep", "Baseline", "Time ratio", "95% interval", "Limit"];
/// The highest acceptable ratio of this build's time to the baseline's.
const LIMIT: f64 = 1.05;
const MIN_PAIRS: usize = 11;
const MAX_TIME: Duration = Duration::from_secs(30);

pub fn program() -> Option<String> {
    std::env::var("WFRGREP_BENCH_BASELINE").ok()
}

/// Times both builds and returns the cells of a table row, or `None` if the baseline cannot do the
/// work.
pub fn compare(program: &str, heats: &[Heat]) -> Option<[String; 5]> {
    // A program's start-up time varies by 5% with how the page cache holds its file, so both builds
    // run from fresh copies.
    let folder = tempfile::tempdir_in(corpus("")).unwrap();
    let builds = [("new", WFRGREP), ("old", program)].map(|(name, program)| {
        let copy = folder.path().join(name);
        std::fs::copy(program, &copy).unwrap_or_else(|error| panic!("{program}: {error}"));
        Vec::from_iter(heats.iter().map(|heat| heat[0].clone().run_by(text(&copy))))
    });
    for (ours, theirs) in builds[0].iter().zip(&builds[1]) {
        let Finish::Done(_, expected) = theirs.ask() else { return None };
        if !matches!(ours.ask(), Finish::Done(_, answer) if answer == expected) {
            // An earlier build may read the same arguments in another way, as it may a motif.
            let cells = ["", "another answer", "", "", "not compared"];
            return Some(cells.map(String::from));
        }
    }
    let start = Instant::now();
    let mut pairs = Vec::new();
    let [low, ratio, high] = loop {
        pairs.push(time_pair(&builds, pairs.len() % 2));
        let interval @ [low, _, high] =
            median_with_interval(pairs.iter().map(|[ours, theirs]| ours / theirs).collect());
        if pairs.len() >= MIN_PAIRS && (!(low..high).contains(&LIMIT) || start.elapsed() > MAX_TIME)
        {
            break interval;
        }
    };
    let [ours, theirs] =
        [0, 1].map(|build| duration(median(pairs.iter().map(|pair| pair[build]).collect())));
    let miss = if ratio > LIMIT { ", missed" } else { "" };
    Some([
        ours,
        theirs,
        format!("{ratio:.2}×"),
        format!("{low:.2} to {high:.2}"),
        format!("{LIMIT}×{miss}"),
    ])
}

/// Returns each build's mean time over the heats. The caller alternates which build goes `first`,
/// since each run warms the caches for the next.
fn time_pair(builds: &[Vec<Contender>; 2], first: usize) -> [f64; 2] {
    let mut means = [0.0; 2];
    let heats = builds[0].len();
    for (heat, build) in (0..heats).flat_map(|heat| [(heat, first), (heat, 1 - first)]) {
        means[build] += builds[build][heat].seconds() / heats as f64;
    }
    means
}

/// Returns the lower bound of the median's 95% confidence interval, the median, and the upper
/// bound. Each of n values lies above the true median with probability 1/2, so the number that do
/// is within √n of n/2 in 95% of cases.
fn median_with_interval(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    let middle = values.len() / 2;
    let spread = (values.len() as f64).sqrt().round() as usize;
    [middle.saturating_sub(spread), middle, (middle + spread).min(values.len() - 1)]
        .map(|rank| values[rank])
}
