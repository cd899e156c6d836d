//! Checks that the commands of a row agree, and then times them.

use std::time::Duration;

use super::commands::Commands;
use crate::contender::{Contender, Finish};
use crate::row::{Failure, Time, Times};
use crate::timing::{self, HOPELESS};

const OUR_TIME_LIMIT: Duration = Duration::from_secs(10);
/// The first peer is stopped after this many times wfrgrep's time, since the row is then won.
const FIRST_PEER_LIMIT: f64 = 10.0;
/// The first peer always gets this many seconds, so that its answer can usually be compared.
const MIN_FIRST_PEER_SECONDS: f64 = 1.5;
/// Each time limit has this many seconds more, to allow for a stall of the machine.
const SLACK: f64 = 0.03;
const BUDGET: Duration = Duration::from_millis(100);
/// These flags give wfrgrep's answer by its plainest route, for rows that no peer can check.
const PLAINEST_ROUTE: &str = "-j1 --engine linear";

/// A command that has been run once.
struct Checked {
    contender: Contender,
    time: Time,
    answer: Option<u64>,
}

impl Checked {
    /// Returns `None` if the command fails.
    fn new(mut contender: Contender, time_limit: Duration) -> Option<Self> {
        let usual_limit = std::mem::replace(&mut contender.time_limit, time_limit);
        let (seconds, answer) = match contender.ask() {
            Finish::Done(seconds, answer) => (seconds, Some(answer)),
            Finish::Stopped => (time_limit.as_secs_f64(), None),
            Finish::Failed => return None,
        };
        contender.time_limit = usual_limit;
        Some(Self { contender, time: Time { seconds, was_stopped: answer.is_none() }, answer })
    }

    fn ours(commands: &Commands, more_flags: &str) -> Result<Self, Failure> {
        let failure = || Failure::Wrong(format!("wfrgrep {more_flags} fails"));
        Self::new(commands.ours(more_flags), OUR_TIME_LIMIT).ok_or_else(failure)
    }

    fn seconds(&self) -> f64 {
        if self.time.was_stopped { self.time.seconds } else { self.contender.seconds() }
    }
}

pub fn run(commands: &Commands, pattern_lens: [usize; 2]) -> Result<Times, Failure> {
    let ours = Checked::ours(commands, "")?;
    let peers = check_peers(commands, &ours)?;
    let all = Vec::from_iter([ours].into_iter().chain(peers));
    let first_runs = Vec::from_iter(all.iter().map(|checked| checked.time.seconds));
    let medians = timing::race(&first_runs, BUDGET, |index| all[index].seconds());
    Ok(Times {
        ours: Time { seconds: medians.ours, ..all[0].time },
        theirs: Time { seconds: medians.theirs, ..all[medians.peer].time },
        peer: all[medians.peer].contender.name,
        is_own_peer: commands.row.job.is_own_peer(),
        pattern_lens,
    })
}

/// Returns the peers that are worth timing. A later peer that disagrees with both wfrgrep and the
/// first does not do the same job, as when GNU grep knows no Cyrillic case in the C locale.
fn check_peers(commands: &Commands, ours: &Checked) -> Result<Vec<Checked>, Failure> {
    let job = commands.row.job;
    let expected = match job.finds_overlaps {
        true => Checked::ours(commands, "--no-overlap")?.answer,
        false => ours.answer,
    };
    let differs = |answer: Option<u64>, expected| answer.zip(expected).is_some_and(|(a, b)| a != b);
    let mut peers = Vec::<Checked>::new();
    let mut limit = (FIRST_PEER_LIMIT * ours.time.seconds).max(MIN_FIRST_PEER_SECONDS);
    for peer in commands.peers() {
        let name = peer.name;
        let peer = Checked::new(peer, Duration::from_secs_f64(limit + SLACK).min(OUR_TIME_LIMIT));
        match peer.filter(|peer| job.is_own_peer() || !differs(peer.answer, expected)) {
            Some(peer) => {
                limit = limit.min(HOPELESS * peer.time.seconds);
                peers.push(peer);
            }
            None if peers.is_empty() => {
                return Err(Failure::Wrong(format!("{name} fails or gives another answer")));
            }
            None => {}
        }
    }
    if peers.iter().any(|peer| peer.answer.is_some()) {
        peers.retain(|peer| peer.answer.is_some());
    }
    let is_unchecked = job.is_own_peer() || peers[0].answer.is_none();
    if is_unchecked && differs(Checked::ours(commands, PLAINEST_ROUTE)?.answer, ours.answer) {
        return Err(Failure::Wrong(format!("{PLAINEST_ROUTE} gives another answer")));
    }
    Ok(peers)
}
