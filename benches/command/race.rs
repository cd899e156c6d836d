//! Checks that commands agree, and then times them side by side.

use std::time::Duration;

use crate::contender::{Answer, Contender, Finish, TIMEOUT};
use crate::support::{is_wanted, median, three_digits};
use crate::{bare, baseline};

const MIN_RUNS: usize = 3;
const MAX_RUNS: usize = 9;
/// A command is not run again in a row once its runs total this many seconds, because noise is
/// small by then.
pub const ENOUGH_SECONDS: f64 = 2.0;
/// A peer that takes this many times as long as another in the first heat is not run again.
const HOPELESS: f64 = 3.0;
/// A peer gets this many seconds more before it is stopped, to allow for a stall of the machine.
const SLACK: f64 = 0.1;
const COLUMNS: [&str; 4] = ["wfrgrep", "Fastest peer", "Ratio", "Target"];

/// A set of commands that do the same work, and are timed against each other. The wfrgrep command
/// is first, and then the peer that is expected to be the fastest.
pub type Heat = Vec<Contender>;

/// The name of a peer that is wfrgrep itself, run with a list whose patterns have no part in
/// common.
pub const UNSHARED: &str = "unshared";
/// The name of a peer that is wfrgrep itself, run with a shorter pattern.
pub const SHORTER: &str = "shorter";
/// The name of a peer that is wfrgrep itself, run with only the first of two indexes.
pub const ONE_INDEX: &str = "single";

/// Returns whether to run a contender. Those that need no installing are always run.
fn is_listed(name: &str) -> bool {
    matches!(name, "wfrgrep" | "wc" | UNSHARED | SHORTER | ONE_INDEX | bare::NAME)
        || crate::support::is_listed(name)
}

/// A Markdown table. Its header is printed together with its first row.
pub struct Table {
    title: &'static str,
    has_header: bool,
}

impl Table {
    pub fn new(title: &'static str) -> Self {
        Self { title, has_header: false }
    }

    /// Prints a row with wfrgrep's time, the fastest peer's time and their ratio. Each time is the
    /// mean, over the heats, of the command's median.
    pub fn race(
        &mut self,
        work: &str,
        target: impl Into<Option<f64>>,
        heats: impl FnOnce() -> Vec<Heat>,
    ) {
        let Some(mut heats) = self.heats_to_time(work, heats) else { return };
        let times = check(work, &mut heats);
        let mut means = vec![0.0; heats[0].len()];
        for (heat, times) in heats.iter().zip(times) {
            let medians = time(heat, times, ENOUGH_SECONDS / heats.len() as f64);
            for (mean, median) in means.iter_mut().zip(medians) {
                *mean += median / heats.len() as f64;
            }
        }
        let best = (1..means.len())
            .filter(|&peer| means[peer].is_finite())
            .min_by(|&a, &b| means[a].total_cmp(&means[b]));
        let peer = best.map(|best| (heats[0][best].name, means[best]));
        self.compare(work, target.into(), means[0], peer, duration);
    }

    /// Prints a row that compares two amounts, of which the smaller is better.
    pub fn compare(
        &mut self,
        work: &str,
        target: Option<f64>,
        ours: f64,
        peer: Option<(&str, f64)>,
        show: fn(f64) -> String,
    ) {
        let mut goal =
            target.map_or("none".into(), |target| format!("{}×", (target * 1e3).round() / 1e3));
        let [theirs, ratio] =
            peer.map_or(["none can do it".into(), String::new()], |(name, theirs)| {
                let ratio = theirs / ours;
                goal += if Some(ratio) < target { ", missed" } else { "" };
                [format!("{name}, {}", show(theirs)), format!("{}×", three_digits(ratio))]
            });
        self.print(&COLUMNS, work, &[show(ours), theirs, ratio, goal]);
    }

    /// Prints a row with the speed of a search that has no peer. `search` returns the command and
    /// the length of its input. The target is in MB/s.
    pub fn speed(&mut self, work: &str, target: f64, search: impl FnOnce() -> (Contender, u64)) {
        let mut len = 0;
        let heats = || {
            let ours;
            (ours, len) = search();
            vec![vec![ours]]
        };
        let Some(heats) = self.heats_to_time(work, heats) else { return };
        let seconds = time(&heats[0], vec![Vec::new()], ENOUGH_SECONDS)[0];
        let speed = len as f64 / 1e6 / seconds;
        let verdict = if speed < target { ", missed" } else { "" };
        let cells = [
            duration(seconds),
            format!("{} MB/s", three_digits(speed)),
            format!("{target} MB/s{verdict}"),
        ];
        self.print(&["wfrgrep", "Speed", "Target"], work, &cells);
    }

    /// Returns the row's heats, with only the peers that are to be run. Returns `None` if the row
    /// is not wanted, or if there is a baseline, in which case this prints the row.
    fn heats_to_time(
        &mut self,
        work: &str,
        heats: impl FnOnce() -> Vec<Heat>,
    ) -> Option<Vec<Heat>> {
        if !is_wanted(&format!("{}: {work}", self.title)) {
            return None;
        }
        let mut heats = heats();
        if let Some(program) = baseline::program() {
            if let Some(cells) = baseline::compare(&program, &heats) {
                self.print(&baseline::COLUMNS, work, &cells);
            }
            return None;
        }
        for heat in &mut heats {
            heat.retain(|contender| is_listed(contender.name));
        }
        Some(heats)
    }

    fn print(&mut self, columns: &[&str], work: &str, cells: &[String]) {
        if !std::mem::replace(&mut self.has_header, true) {
            println!(
                "\n| {} | {} |\n|{}",
                self.title,
                columns.join(" | "),
                "---|".repeat(columns.len() + 1)
            );
        }
        println!("| {work} | {} |", cells.join(" | "));
    }
}

/// Panics unless every peer that finishes gives wfrgrep's answer. Removes from all heats the peers
/// that are hopeless in the first. Returns, for each heat and command, the times that can be kept.
fn check(work: &str, heats: &mut [Heat]) -> Vec<Vec<Vec<f64>>> {
    let mut first_runs = run_once(work, &heats[0], true);
    let best = first_runs[1..].iter().copied().fold(f64::INFINITY, f64::min);
    for peer in (1..first_runs.len()).rev() {
        if first_runs[peer] > best && first_runs[peer] >= hopeless_after(best) {
            first_runs.remove(peer);
            for heat in heats.iter_mut() {
                heat.remove(peer);
            }
        }
    }
    let later_runs = heats[1..].iter().map(|heat| run_once(work, heat, false));
    let runs = [first_runs].into_iter().chain(later_runs);
    let kept = |(heat, runs): (&Heat, Vec<f64>)| {
        // wfrgrep's first run is never kept, since it may have read the files from the disk.
        let peers = heat.iter().zip(runs).skip(1).map(kept_time);
        [Vec::new()].into_iter().chain(peers).collect()
    };
    heats.iter().zip(runs).map(kept).collect()
}

/// Returns after how many seconds a peer cannot win, if another takes `best` seconds.
fn hopeless_after(best: f64) -> f64 {
    (HOPELESS * best).min(best + ENOUGH_SECONDS) + SLACK
}

/// Runs each command once, compares the answers, and returns the times. A peer that fails takes
/// forever. If `stops_hopeless`, each peer is stopped once it has clearly lost to an earlier one.
fn run_once(work: &str, heat: &Heat, stops_hopeless: bool) -> Vec<f64> {
    let ask_ours = |ours: &Contender| match ours.ask() {
        Finish::Done(seconds, answer) => (seconds, answer),
        _ => panic!("{work}: {} failed", ours.shell_line()),
    };
    let (our_seconds, our_answer) = ask_ours(&heat[0]);
    let mut times = vec![our_seconds];
    let mut limit = TIMEOUT.as_secs_f64();
    for mut peer in heat[1..].iter().cloned() {
        peer.time_limit = Duration::from_secs_f64(limit);
        times.push(match peer.ask() {
            Finish::Done(seconds, answer) => {
                if !matches!(peer.answer, Answer::Unchecked) {
                    let expected =
                        peer.counterpart.as_deref().map_or(our_answer, |it| ask_ours(it).1);
                    assert_eq!(answer, expected, "{work}: {} disagrees", peer.shell_line());
                }
                if stops_hopeless {
                    limit = limit.min(hopeless_after(seconds));
                }
                seconds
            }
            Finish::Stopped => limit,
            Finish::Failed => f64::INFINITY,
        });
    }
    times
}

/// Returns the time of a run that checked an answer, if it can stand as a timed run. It includes
/// parsing the output, so the run must be slow enough to make that negligible.
fn kept_time((contender, seconds): (&Contender, f64)) -> Vec<f64> {
    let min_seconds = match contender.answer {
        _ if contender.times_itself => TIMEOUT.as_secs_f64(),
        Answer::Count | Answer::Counts | Answer::Unchecked => ENOUGH_SECONDS,
        _ => 5.0 * ENOUGH_SECONDS,
    };
    if seconds >= min_seconds { vec![seconds] } else { Vec::new() }
}

/// Returns each command's median time, starting from the `times` that are known. The commands take
/// turns, so that drift in the machine's speed affects them equally. A command is not run again
/// once it has had three runs and `budget` seconds.
pub fn time(heat: &[Contender], mut times: Vec<Vec<f64>>, budget: f64) -> Vec<f64> {
    for _ in 0..MAX_RUNS {
        for (contender, times) in heat.iter().zip(&mut times) {
            let limit = if times.len() < MIN_RUNS { ENOUGH_SECONDS } else { budget };
            if times.iter().sum::<f64>() < limit {
                times.push(contender.seconds());
            }
        }
    }
    times.into_iter().map(median).collect()
}

pub fn duration(seconds: f64) -> String {
    let bound = if seconds >= TIMEOUT.as_secs_f64() { "over " } else { "" };
    format!("{bound}{}", crate::support::duration(seconds))
}
