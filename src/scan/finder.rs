//! One thread's means of finding matches, where each match that is taken makes the next few needless.

use std::ops::Range;

use aho_corasick::{AhoCorasick, Input};
use wfrgrep::{Scanner, Strand};

use super::Job;
use super::crowd::Waste;
use super::findings::Hit;
use super::select::MAX_NEEDLESS;

/// A crowd earns the automaton a term of this many times the waste that showed it, which bounds what a wrong guess can
/// cost. The term doubles while the crowd lasts.
const TERMS: Range<usize> = 32..1024;
/// The crowd is over when the way to the next match is longer than this, and costs more than passing over others saves.
const MIN_GAP: usize = 256;

pub struct Finder {
    pub scanner: Scanner,
    /// How many more blocks a worker leaves to the reporter unseen.
    pub blocks_to_leave: usize,
    waste: Waste,
    lost: usize,
    term: usize,
    /// How many more steps the automaton may take.
    fuel: usize,
}

impl Finder {
    pub fn new(job: &Job) -> Self {
        let waste = Waste::new(job.crowds.as_ref());
        Self { scanner: job.searcher.scanner(), blocks_to_leave: 0, waste, lost: 0, term: TERMS.start, fuel: 0 }
    }

    /// Visits the leftmost match, and under `--no-overlap` the first of the longest there, on either strand. `visit`
    /// is also given its end, and returns the first start that is wanted next.
    pub fn leftmost<E>(
        &mut self,
        job: &Job,
        text: &[u8],
        mut starts: Range<usize>,
        mut visit: impl FnMut(Hit, usize) -> Result<usize, E>,
    ) -> Result<(), E> {
        let automaton = |lost| job.crowds.as_ref()?.automaton(&job.patterns, lost);
        while !starts.is_empty() {
            if self.waste.is_crowd() {
                self.lost = self.lost.saturating_add(std::mem::take(&mut self.waste.total));
                self.fuel = automaton(self.lost).map_or(0, |_| self.term * self.waste.costs.crowd);
                self.term = (2 * self.term).min(TERMS.end);
            }
            starts.start = match (self.fuel > 0).then(|| automaton(self.lost)).flatten() {
                Some(automaton) => self.by_automaton(automaton, text, starts.clone(), &mut visit)?,
                None if job.no_overlap => self.by_scanner::<true, E>(job, text, starts.clone(), &mut visit)?,
                None => self.by_scanner::<false, E>(job, text, starts.clone(), &mut visit)?,
            };
        }
        Ok(())
    }

    /// Returns the first start that is still wanted.
    fn by_scanner<const LONGEST: bool, E>(
        &mut self,
        job: &Job,
        text: &[u8],
        starts: Range<usize>,
        visit: &mut impl FnMut(Hit, usize) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let (mut wanted, mut needless, mut waste) = (starts.start, 0, self.waste);
        // Starting again rereads a pattern's length.
        let max_needless = MAX_NEEDLESS.max(job.searcher.max_pattern_len());
        let mut matches = self.scanner.find_in(text, starts.clone()).peekable();
        while wanted < starts.end && needless < max_needless && !waste.is_crowd() {
            let Some(mut found) = matches.next() else {
                (wanted, self.term) = (starts.end, TERMS.start);
                break;
            };
            if found.start() < wanted {
                needless += 1;
                waste.drop_match();
                continue;
            }
            waste.take_match(found.start() - wanted);
            while LONGEST && let Some(other) = matches.next_if(|other| other.start() == found.start()) {
                waste.drop_match();
                found = if other.end() > found.end() { other } else { found };
            }
            (wanted, needless) = (visit(Hit::new(found, 0), found.end())?, 0);
        }
        self.waste = waste;
        Ok(wanted)
    }

    /// Returns the first start that is still wanted.
    fn by_automaton<E>(
        &mut self,
        automaton: &AhoCorasick,
        text: &[u8],
        starts: Range<usize>,
        visit: &mut impl FnMut(Hit, usize) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let (mut wanted, max_gap) = (starts.start, self.waste.per_match().max(MIN_GAP));
        let longest = automaton.max_pattern_len();
        while wanted < starts.end && self.fuel > 0 {
            let near_end = starts.end.min(wanted + max_gap);
            let reach = text.len().min(near_end + longest - 1);
            // `--length` may have cut the text before the starts.
            let found = automaton.find(Input::new(text).range(wanted.min(reach)..reach));
            let found = found.filter(|found| found.start() < near_end);
            let way = found.map_or(near_end, |found| found.start()) - wanted;
            self.fuel = self.fuel.saturating_sub(way + self.waste.costs.found);
            let Some(found) = found else {
                if near_end < starts.end {
                    (self.fuel, self.term) = (0, TERMS.start);
                }
                return Ok(near_end);
            };
            let hit = Hit { start: found.start(), pattern: found.pattern().as_u32(), strand: Strand::Forward };
            wanted = visit(hit, found.end())?;
        }
        Ok(wanted)
    }
}
