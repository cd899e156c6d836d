//! Finds one choice of stretches for each signature, and changes to another where the text proves it common.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::stretch;
use crate::engine::kernel::collector::Collector;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::engine::plan::plan;
use crate::needle::signature::Signature;
use crate::needle::{Alphabet, Needles};

/// The choices are reviewed after this many hits for each signature, which take longer than planning anew does, and this many
/// more, so that a short list is not planned again and again.
const HITS_FOR_EACH: usize = 8;
const MORE_HITS: usize = 2000;
/// Fewer hits say little about a stretch, and cost little.
const TELLING_HITS: f64 = 100.0;

/// Where a stretch stands.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) signature: u32,
    /// The least and the greatest distance from the signature's start.
    pub(super) offsets: (usize, usize),
}

/// Every signature's choices, one after another.
struct Choices {
    stretches: Needles,
    origins: Vec<Origin>,
    /// For each choice: its stretches, and the chance of them that is assumed until it has been tried.
    all: Vec<(Range<u32>, f64)>,
    of_signatures: Vec<Range<usize>>,
    engine: (Engine, Level),
}

#[derive(Clone)]
pub(super) struct StretchFinder {
    choices: Arc<Choices>,
    matcher: AnyMatcher,
    /// For each of the matcher's needles.
    origins: Arc<[Origin]>,
    /// The greatest distance of a stretch from its signature's start.
    pub(super) reach: usize,
    found: Collector,
    /// Each signature's choice, and its hits since the last review. Empty until the first search.
    current: Vec<(usize, u32)>,
    /// For each choice: its hits, and the bytes that it has been sought in.
    trials: Vec<(f64, f64)>,
    hits: usize,
    bytes: usize,
}

impl StretchFinder {
    pub(super) fn new(signatures: &[Signature], ignore_case: bool, engine: (Engine, Level)) -> Self {
        let stretches = Needles::new(Alphabet { ignore_case, ..Alphabet::default() });
        let mut choices =
            Choices { stretches, origins: Vec::new(), all: Vec::new(), of_signatures: Vec::new(), engine };
        for (signature, own) in (0..).zip(stretch::choices(signatures)) {
            choices.of_signatures.push(choices.all.len()..choices.all.len() + own.len());
            for choice in own {
                let first = choices.stretches.count();
                for stretch in choice.stretches {
                    choices.stretches.push_masked(stretch.values, stretch.mask);
                    choices.origins.push(Origin { signature, offsets: stretch.offsets });
                }
                choices.all.push((first..choices.stretches.count(), choice.chance));
            }
        }
        let (matcher, origins) = choices.plan(choices.of_signatures.iter().map(|own| own.start));
        Self {
            reach: choices.origins.iter().map(|origin| origin.offsets.1).max().unwrap_or(0),
            found: Collector::new(choices.stretches.longest()),
            choices: Arc::new(choices),
            matcher,
            origins,
            current: Vec::new(),
            trials: Vec::new(),
            hits: 0,
            bytes: 0,
        }
    }

    /// Gives `visit` each stretch in a leading part of `starts`, with its start, and returns how far it got.
    #[inline]
    pub(super) fn each(&mut self, text: &[u8], starts: Range<usize>, mut visit: impl FnMut(Origin, usize)) -> usize {
        if self.current.is_empty() {
            self.current.extend(self.choices.of_signatures.iter().map(|own| (own.start, 0)));
        }
        self.found.start_listing();
        let reached = self.matcher.find(text, starts.clone(), &mut self.found);
        for hit in &self.found.hits {
            let origin = self.origins[hit.needle as usize];
            let hits = &mut self.current[origin.signature as usize].1;
            *hits = hits.saturating_add(1);
            visit(origin, hit.start);
        }
        (self.hits, self.bytes) =
            (self.hits + self.found.hits.len(), self.bytes.saturating_add(reached - starts.start));
        reached
    }

    /// A bit for each kernel that has run.
    pub(super) fn kernels(&self) -> u16 {
        self.found.kernels
    }

    /// May change the stretches, and so must be called only between two windows.
    pub(super) fn review(&mut self) {
        if self.hits < HITS_FOR_EACH * self.current.len() + MORE_HITS {
            return;
        }
        let Self { choices, current, trials, .. } = self;
        trials.resize(choices.all.len(), (0.0, 0.0));
        let mut has_changed = false;
        for ((choice, hits), own) in current.iter_mut().zip(&choices.of_signatures) {
            let (trial, hits) = (&mut trials[*choice], f64::from(std::mem::take(hits)));
            *trial = (trial.0 + hits, trial.1 + self.bytes as f64);
            let rate = |choice: usize| match trials[choice] {
                (_, 0.0) => choices.all[choice].1,
                (hits, bytes) => hits / bytes,
            };
            let best = own.clone().min_by(|&a, &b| rate(a).total_cmp(&rate(b))).unwrap_or(*choice);
            if hits > 0.0 && trials[*choice].0 >= TELLING_HITS && 2.0 * rate(best) < rate(*choice) {
                (*choice, has_changed) = (best, true);
            }
        }
        (self.hits, self.bytes) = (0, 0);
        if has_changed {
            (self.matcher, self.origins) = choices.plan(current.iter().map(|&(choice, _)| choice));
        }
    }
}

impl Choices {
    fn plan(&self, chosen: impl Iterator<Item = usize>) -> (AnyMatcher, Arc<[Origin]>) {
        let (mut needles, mut origins) = (Needles::new(self.stretches.alphabet), Vec::new());
        for stretch in chosen.flat_map(|choice| self.all[choice].0.clone()).map(|id| self.stretches.get(id)) {
            needles.push_part(stretch, 0..stretch.len());
            origins.push(self.origins[stretch.id as usize]);
        }
        (plan(&Arc::new(needles), self.engine.0, self.engine.1), origins.into())
    }
}
