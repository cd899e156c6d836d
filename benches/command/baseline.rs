//! Holds this build to an earlier one, which `WFRGREP_BENCH_BASELINE` names.
//!
//! A shared machine's speed drifts by far more than the slowdown that is looked for. So each ratio is of two runs back
//! to back, and pairs are added until their median is clearly on one side of the limit.

use std::time::{Duration, Instant};

use crate::contender::{Contender, Finish, WFRGREP};
use crate::data::text;
use crate::race::{Heat, duration};
use crate::support::{corpus, median};

pub const COLUMNS: [&str; 5] = ["wfrgrep", "Baseline", "Time ratio", "95% interval", "Limit"];
/// This build may take this many times as long.
const LIMIT: f64 = 1.05;
const MIN_PAIRS: usize = 11;
const MAX_TIME: Duration = Duration::from_secs(30);

pub fn program() -> Option<String> {
    std::env::var("WFRGREP_BENCH_BASELINE").ok()
}

/// The cells of a row, or None if the baseline cannot do the work.
pub fn compare(program: &str, work: &str, heats: &[Heat]) -> Option<[String; 5]> {
    // How the page cache holds a program moves its start by a twentieth, so both are run from fresh copies.
    let folder = tempfile::tempdir_in(corpus("")).unwrap();
    let builds = [("new", WFRGREP), ("old", program)].map(|(name, program)| {
        let copy = folder.path().join(name);
        std::fs::copy(program, &copy).unwrap_or_else(|error| panic!("{program}: {error}"));
        Vec::from_iter(heats.iter().map(|heat| heat[0].clone().run_by(text(&copy))))
    });
    for (ours, theirs) in builds[0].iter().zip(&builds[1]) {
        let Finish::Done(_, expected) = theirs.ask() else { return None };
        assert!(matches!(ours.ask(), Finish::Done(_, answer) if answer == expected), "{work}: the baseline disagrees");
    }
    let (start, mut pairs) = (Instant::now(), Vec::new());
    let [low, ratio, high] = loop {
        pairs.push(time_pair(&builds, pairs.len() % 2));
        let interval @ [low, _, high] =
            median_with_interval(pairs.iter().map(|[ours, theirs]| ours / theirs).collect());
        if pairs.len() >= MIN_PAIRS && (!(low..high).contains(&LIMIT) || start.elapsed() > MAX_TIME) {
            break interval;
        }
    };
    let [ours, theirs] = [0, 1].map(|build| duration(median(pairs.iter().map(|pair| pair[build]).collect())));
    let miss = if ratio > LIMIT { ", missed" } else { "" };
    Some([ours, theirs, format!("{ratio:.2}×"), format!("{low:.2} to {high:.2}"), format!("{LIMIT}×{miss}")])
}

/// Each build's mean over the heats. They take turns to go `first`, since each warms the caches for the other.
fn time_pair(builds: &[Vec<Contender>; 2], first: usize) -> [f64; 2] {
    let (mut means, heats) = ([0.0; 2], builds[0].len());
    for (heat, build) in (0..heats).flat_map(|heat| [(heat, first), (heat, 1 - first)]) {
        means[build] += builds[build][heat].seconds() / heats as f64;
    }
    means
}

/// The median between its bounds. Each value lies above the true median with even odds, so the number that do is
/// within the square root of the count of half of them 19 times in 20.
fn median_with_interval(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    let (middle, spread) = (values.len() / 2, (values.len() as f64).sqrt().round() as usize);
    [middle.saturating_sub(spread), middle, (middle + spread).min(values.len() - 1)].map(|rank| values[rank])
}
