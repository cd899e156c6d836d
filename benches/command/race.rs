//! Times commands side by side.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{is_wanted, median};

const RUNS: usize = 7;
/// A contender that has used this much time in a heat is not run again in it: noise is small beside it.
const ENOUGH: f64 = 2.0;
/// A contender is stopped here, and counted as having finished.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Contender {
    name: &'static str,
    program: &'static str,
    arguments: Vec<String>,
}

/// Commands that do the same work. Ours is first.
pub type Heat = Vec<Contender>;

impl Contender {
    pub fn new(name: &'static str, program: &'static str, arguments: &[&str]) -> Self {
        Self { name, program, arguments: arguments.iter().map(ToString::to_string).collect() }
    }

    /// Seconds, or infinity if the program is missing or fails.
    fn time(&self) -> f64 {
        let mut command = Command::new(self.program);
        command.args(&self.arguments).env("LC_ALL", "C").stdout(Stdio::piped()).stderr(Stdio::null());
        let start = Instant::now();
        let Ok(mut child) = command.spawn() else { return f64::INFINITY };
        let mut output = child.stdout.take().unwrap();
        let (done, drained) = std::sync::mpsc::channel();
        std::thread::spawn(move || done.send(std::io::copy(&mut output, &mut std::io::sink())));
        if drained.recv_timeout(PATIENCE).is_err() {
            child.kill().unwrap();
            child.wait().unwrap();
            return PATIENCE.as_secs_f64();
        }
        let has_worked = matches!(child.wait().unwrap().code(), Some(0 | 1));
        if has_worked { start.elapsed().as_secs_f64() } else { f64::INFINITY }
    }
}

/// Prints each contender's median time, averaged over the heats, and how many times as fast as the best peer we are.
/// `WFRGREP_BENCH_PEERS=rg,seqkit` leaves out the other peers.
pub fn race(row: &str, heats: impl FnOnce() -> Vec<Heat>) {
    if !is_wanted(row) {
        return;
    }
    let mut heats = heats();
    if let Ok(peers) = std::env::var("WFRGREP_BENCH_PEERS") {
        let is_listed = |name| name == "wfrgrep" || peers.split(',').any(|peer| peer == name);
        heats.iter_mut().for_each(|heat| heat.retain(|contender| is_listed(contender.name)));
    }
    let mut means = vec![0.0; heats[0].len()];
    for heat in &heats {
        assert!(heat[0].time().is_finite(), "wfrgrep failed on {row}");
        let mut times = vec![Vec::new(); heat.len()];
        for _ in 0..RUNS {
            for (contender, times) in
                heat.iter().zip(&mut times).filter(|(_, times)| times.iter().sum::<f64>() < ENOUGH)
            {
                times.push(contender.time());
            }
        }
        means.iter_mut().zip(times).for_each(|(mean, times)| *mean += median(times) / heats.len() as f64);
    }
    let best_peer = means[1..].iter().copied().fold(f64::INFINITY, f64::min);
    print!("{row:<26}{:>8.2}x ", best_peer / means[0]);
    heats[0].iter().zip(means).for_each(|(contender, mean)| print!("  {} {:.1} ms", contender.name, mean * 1e3));
    println!();
}
