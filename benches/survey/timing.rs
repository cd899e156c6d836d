//! Times the contenders of a row in turn, and spends little time on the peers that cannot win.

use std::time::{Duration, Instant};

use crate::support::median;

const MIN_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 15;
/// A peer is not run again once its best run is this many times the best run of another peer.
pub const HOPELESS: f64 = 3.0;
/// One run that lasts this many seconds has little noise, so it is not repeated.
const LONG_RUN: f64 = 1.0;

pub struct Medians {
    pub ours: f64,
    pub theirs: f64,
    /// The index of the fastest peer among the contenders.
    pub peer: usize,
}

/// Runs the contenders in turn until `budget` is used. `run` returns the seconds that the contender
/// with a given index took. wfrgrep has index 0. `first_runs` are the times of the runs that
/// checked the answers, and they enter no median.
pub fn race(first_runs: &[f64], budget: Duration, mut run: impl FnMut(usize) -> f64) -> Medians {
    let mut best = first_runs.to_vec();
    let mut times = vec![Vec::new(); best.len()];
    let mut running = Vec::from_iter(0..best.len());
    let start = Instant::now();
    for round in 0..MAX_ROUNDS {
        if round >= MIN_ROUNDS && start.elapsed() > budget {
            break;
        }
        // A short first run is mostly cache misses, so it is no reason to drop a peer.
        let best_peer = best[1..].iter().copied().fold(f64::INFINITY, f64::min);
        let limit = HOPELESS * best_peer + if round == 0 { 1e-3 } else { 0.0 };
        running.retain(|&index| index == 0 || best[index] <= limit);
        // The order changes, since each contender warms the caches for the next.
        fastrand::shuffle(&mut running);
        for &index in &running {
            if round == 0 || best[index] < LONG_RUN {
                let seconds = run(index);
                best[index] = best[index].min(seconds);
                times[index].push(seconds);
            }
        }
    }
    let median_of = |index: usize| median(times[index].clone());
    let peers = running.into_iter().filter(|&index| index > 0);
    let peer = peers.min_by(|&a, &b| median_of(a).total_cmp(&median_of(b))).unwrap();
    Medians { ours: median_of(0), theirs: median_of(peer), peer }
}

/// Repeats `run` for the given time. It is never inlined, so a profile's call graph shows it.
#[inline(never)]
pub fn repeat_for(time: Option<Duration>, mut run: impl FnMut()) {
    let start = Instant::now();
    while time.is_some_and(|time| start.elapsed() < time) {
        run();
    }
}
