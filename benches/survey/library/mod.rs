//! Rows that call the Rust library on one thread.

mod matchers;
pub mod targets;
mod work;

use std::fmt;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::arguments::Arguments;
use crate::input::Input;
use crate::patterns::Needs;
use crate::row::{Failure, Row, Time, Times};
use crate::shape::{Frequency, HUGE, Shape, pick};
use crate::timing;
use work::{Call, Case, Runner, Work};

/// Small texts add up to this many bytes: too many for a branch predictor, but few enough for the
/// level 2 cache.
const POOL_LEN: usize = 256 << 10;
/// A row that builds a searcher for each text takes only enough texts to build this many patterns.
const MAX_BUILT_PATTERNS: usize = 512;
/// Shorter work is repeated within one timing, to be well above the clock's resolution.
const MIN_TIMING: f64 = 50e-6;
const BUDGET: Duration = Duration::from_millis(15);
/// One row in this many has a huge text. Each takes as long as about fifty other rows.
const HUGE_ROW_INTERVAL: usize = 80;

pub struct LibraryRow {
    shape: Shape,
    call: Call,
    case: Case,
    /// Whether the time includes building a searcher for each text.
    includes_building: bool,
}

impl Row for LibraryRow {
    const LETTER: char = 'L';
    const SAMPLE_SIZE: usize = 320;

    fn draw(number: usize, rng: &mut Rng) -> Self {
        let is_huge = number.is_multiple_of(HUGE_ROW_INTERVAL);
        let size = if is_huge { HUGE } else { pick(rng, &[16, 200, 5000, 1_000_000]) };
        let shape = Shape::draw(rng, size);
        let case = match rng.u8(..8) {
            0 if shape.kind.is_utf8() => Case::Ascii,
            1 if shape.kind.has_words() => Case::Unicode,
            _ => Case::Exact,
        };
        Self { shape, call: pick(rng, &Call::ALL), case, includes_building: rng.u8(..4) == 0 }
    }

    fn group(&self) -> &'static str {
        "The library"
    }

    fn measure(&self, rng: &mut Rng, arguments: &Arguments) -> Result<Times, Failure> {
        let input = self.input(rng)?;
        let work = Work {
            texts: self.texts(rng, &input),
            patterns: &input.patterns,
            call: self.call,
            case: self.case,
            includes_building: self.includes_building,
        };
        let ours = matchers::ours(&work, "wfrgrep", self.case);
        timing::repeat_for(arguments.loop_time, || _ = ours.run());
        let runners = Vec::from_iter([ours].into_iter().chain(matchers::peers(&work)));
        let first_runs = check(&work, &runners)?;
        let medians = timing::race(&first_runs, BUDGET, |index| seconds(&runners[index]));
        let per_text =
            |seconds| Time { seconds: seconds / work.texts.len() as f64, was_stopped: false };
        Ok(Times {
            ours: per_text(medians.ours),
            theirs: per_text(medians.theirs),
            peer: runners[medians.peer].name,
            is_own_peer: self.case == Case::Unicode,
            pattern_lens: input.pattern_lens(),
        })
    }
}

impl LibraryRow {
    /// Returns the description without its first word.
    fn work(&self) -> String {
        let case = match self.case {
            Case::Exact => "",
            Case::Ascii => " ignore_case",
            Case::Unicode => " ignore_unicode_case",
        };
        let building = if self.includes_building { "building" } else { "prebuilt" };
        format!("{}{case}, {building}, {}", self.call.name(), self.shape)
    }

    fn input(&self, rng: &mut Rng) -> Result<Input, Failure> {
        let needs = Needs { ignores_case: self.case != Case::Exact, ..Needs::default() };
        Input::new(rng, self.shape, needs, (POOL_LEN / self.shape.size).max(1))
    }

    fn texts<'a>(&self, rng: &mut Rng, input: &'a Input) -> Vec<&'a [u8]> {
        let mut texts = Vec::from_iter(input.texts.iter().map(|text| &input.bytes[text.clone()]));
        // A call that stops at the first match would read the same few bytes of a lone text each
        // time, so it starts from many places.
        if let [text] = texts[..]
            && matches!(self.call, Call::IsMatch | Call::Find)
            && self.shape.frequency != Frequency::Absent
        {
            let count = if self.shape.frequency == Frequency::Common { 1024 } else { 8 };
            let start = |_| self.shape.kind.next_boundary(text, rng.usize(..text.len() / 2));
            texts = (0..count).map(start).map(|start| &text[start..]).collect();
        }
        if self.includes_building {
            texts.truncate((MAX_BUILT_PATTERNS / self.shape.pattern_count).max(1));
        }
        texts
    }
}

/// Runs each contender once, and returns their times if they agree.
fn check(work: &Work, runners: &[Runner]) -> Result<Vec<f64>, Failure> {
    let mut times = Vec::new();
    let mut answers = Vec::new();
    for runner in runners {
        let start = Instant::now();
        answers.push((runner.name, runner.run()));
        times.push(start.elapsed().as_secs_f64());
    }
    if work.case == Case::Unicode {
        // The peer is a case-sensitive search, so its answer may differ.
        answers[1] = ("a search of the text in lower case", matchers::answer_in_lower_case(work));
    }
    match answers.iter().find(|(_, answer)| *answer != answers[0].1) {
        Some((name, _)) => Err(Failure::Wrong(format!("{name} gives another answer"))),
        None => Ok(times),
    }
}

fn seconds(runner: &Runner) -> f64 {
    let start = Instant::now();
    let mut runs = 0.0;
    loop {
        runner.run();
        runs += 1.0;
        let seconds = start.elapsed().as_secs_f64();
        if seconds >= MIN_TIMING {
            return seconds / runs;
        }
    }
}

impl fmt::Display for LibraryRow {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "library {}", self.work())
    }
}
