//! Checks that commands agree, and then times them side by side.

use crate::contender::{Answer, Contender, Finish, TIMEOUT};
use crate::support::{is_wanted, median, three_digits};
use crate::{bare, baseline};

const RUNS: usize = 9;
/// A command is not run again in a heat once its runs total this many seconds, because noise is
/// small by then.
const ENOUGH_SECONDS: f64 = 2.0;

/// A set of commands that do the same work, and are timed against each other. The wfrgrep command
/// is first.
pub type Heat = Vec<Contender>;

/// The name of a peer that is wfrgrep itself, run with a list whose patterns have no part in
/// common.
pub const UNSHARED: &str = "unshared";

/// Returns whether to run a contender. Those that need no installing are always run.
fn is_listed(name: &str) -> bool {
    matches!(name, "wfrgrep" | "wc" | UNSHARED | bare::NAME) || crate::support::is_listed(name)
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
        if !is_wanted(&format!("{}: {work}", self.title)) {
            return;
        }
        let mut heats = heats();
        if let Some(program) = baseline::program() {
            if let Some(cells) = baseline::compare(&program, work, &heats) {
                self.print(&baseline::COLUMNS, work, &cells);
            }
            return;
        }
        for heat in &mut heats {
            heat.retain(|contender| is_listed(contender.name));
        }
        let known_times: Vec<_> = heats.iter().map(|heat| check(work, heat)).collect();
        let mut means = vec![0.0; heats[0].len()];
        for (heat, known_times) in heats.iter().zip(known_times) {
            let medians = time(heat, known_times);
            for (mean, median) in means.iter_mut().zip(medians) {
                *mean += median / heats.len() as f64;
            }
        }
        let best = (1..means.len())
            .filter(|&peer| means[peer].is_finite())
            .min_by(|&a, &b| means[a].total_cmp(&means[b]));
        let target = target.into();
        let mut goal = target.map_or("none".into(), |target| format!("{target}×"));
        let [theirs, ratio] = best.map_or(["none can do it".into(), String::new()], |best| {
            let ratio = means[best] / means[0];
            goal += if Some(ratio) < target { ", missed" } else { "" };
            [
                format!("{}, {}", heats[0][best].name, duration(means[best])),
                format!("{}×", three_digits(ratio)),
            ]
        });
        self.print(
            &["wfrgrep", "Fastest peer", "Ratio", "Target"],
            work,
            &[duration(means[0]), theirs, ratio, goal],
        );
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

/// Panics unless every peer that finishes gives wfrgrep's answer. Returns the times of peers that
/// failed or were too slow to run again.
fn check(work: &str, heat: &Heat) -> Vec<Vec<f64>> {
    let our_answer = |ours: &Contender| match ours.ask() {
        Finish::Done(_, answer) => answer,
        _ => panic!("{work}: {:?} failed", ours.command()),
    };
    let timed_answer = our_answer(&heat[0]);
    let check_peer = |peer: &Contender| match peer.ask() {
        Finish::Done(seconds, answer) => {
            if !matches!(peer.answer, Answer::Unchecked) {
                let expected = peer.counterpart.as_deref().map_or(timed_answer, our_answer);
                assert_eq!(answer, expected, "{work}: {:?} disagrees", peer.command());
            }
            // This run's time includes parsing the output, so it is kept only if the peer is slow
            // enough to make that negligible.
            if seconds > 5.0 * ENOUGH_SECONDS { vec![seconds] } else { Vec::new() }
        }
        Finish::Stopped => vec![TIMEOUT.as_secs_f64()],
        Finish::Failed => vec![f64::INFINITY],
    };
    std::iter::once(Vec::new()).chain(heat[1..].iter().map(check_peer)).collect()
}

/// Returns each command's median time. The commands take turns, so that drift in the machine's
/// speed affects them equally.
pub fn time(heat: &[Contender], mut times: Vec<Vec<f64>>) -> Vec<f64> {
    for _ in 0..RUNS {
        for (contender, times) in heat
            .iter()
            .zip(&mut times)
            .filter(|(_, times)| times.iter().sum::<f64>() < ENOUGH_SECONDS)
        {
            times.push(contender.seconds());
        }
    }
    times.into_iter().map(median).collect()
}

pub fn duration(seconds: f64) -> String {
    let bound = if seconds >= TIMEOUT.as_secs_f64() { "over " } else { "" };
    format!("{bound}{}", crate::support::duration(seconds))
}
