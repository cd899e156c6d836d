//! Searches for one set of atoms of each signature, and changes to another set if the first proves
//! common in the text.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::atoms::{self, AtomContext};
use super::classes::without_classes;
use crate::engine::kernel::collector::Collector;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::engine::plan::plan;
use crate::needle::signature::Signature;
use crate::needle::{Alphabet, Needles};

/// The choice of atoms is reviewed after `HITS_FOR_EACH` hits for each signature, which cost more
/// than planning again does. `MORE_HITS` is added so that a short list is not planned again and
/// again.
const HITS_FOR_EACH: usize = 8;
const MORE_HITS: usize = 2000;
/// A set of atoms is replaced only after this many hits. Fewer say little about its frequency, and
/// cost little.
const MIN_HITS_TO_JUDGE: f64 = 100.0;
/// A hit whose context matches counts as this many hits, because the signature is then verified.
const CANDIDATE_WEIGHT: u32 = 3;

/// The signature that an atom belongs to, and the atom's position in it.
#[derive(Clone, Copy)]
pub(super) struct AtomOrigin {
    pub(super) signature: u32,
    /// The smallest and the largest possible distance from the start of a match to the atom.
    pub(super) offsets: (usize, usize),
    context: AtomContext,
}

/// An atom set, with the costs that [`atoms::AtomSet`] explains.
struct StoredSet {
    atoms: Range<u32>,
    /// The frequency that is assumed for the set until it has been tried.
    chance: f64,
    overhead: f64,
}

/// The atom sets of all the signatures, stored one after another.
struct AtomSets {
    atoms: Needles,
    origins: Vec<AtomOrigin>,
    all: Vec<StoredSet>,
    of_signatures: Vec<Range<usize>>,
    engine: (Engine, Level),
}

#[derive(Clone)]
pub(super) struct AtomFinder {
    choices: Arc<AtomSets>,
    matcher: AnyMatcher,
    /// The origin of each of the matcher's needles.
    origins: Arc<[AtomOrigin]>,
    /// The greatest distance of any atom from the start of its signature's match.
    pub(super) reach: usize,
    found: Collector,
    /// For each signature, the index of its current atom set, and its hits since the last review.
    /// This is empty until the first search.
    current: Vec<(usize, u32)>,
    /// For each atom set, its total hits and the number of bytes that were searched for it.
    trials: Vec<(f64, f64)>,
    hits: usize,
    bytes: usize,
}

impl AtomFinder {
    pub(super) fn new<'s>(
        signatures: impl Iterator<Item = &'s Signature>,
        ignore_case: bool,
        engine: (Engine, Level),
    ) -> Self {
        let atoms = Needles::new(Alphabet { ignore_case, ..Alphabet::default() });
        let mut choices = AtomSets {
            atoms,
            origins: Vec::new(),
            all: Vec::new(),
            of_signatures: Vec::new(),
            engine,
        };
        let signatures = Vec::from_iter(signatures.map(without_classes));
        for (signature, own) in (0..).zip(atoms::choices(&signatures)) {
            choices.of_signatures.push(choices.all.len()..choices.all.len() + own.len());
            for choice in own {
                let first = choices.atoms.count();
                for atom in choice.atoms {
                    choices.atoms.push_masked(atom.values, atom.mask);
                    let (offsets, context) = (atom.offsets, atom.context);
                    choices.origins.push(AtomOrigin { signature, offsets, context });
                }
                choices.all.push(StoredSet {
                    atoms: first..choices.atoms.count(),
                    chance: choice.chance,
                    overhead: choice.overhead,
                });
            }
        }
        let (matcher, origins) = choices.plan(choices.of_signatures.iter().map(|own| own.start));
        Self {
            reach: choices.origins.iter().map(|origin| origin.offsets.1).max().unwrap_or(0),
            found: Collector::new(choices.atoms.longest()),
            choices: Arc::new(choices),
            matcher,
            origins,
            current: Vec::new(),
            trials: Vec::new(),
            hits: 0,
            bytes: 0,
        }
    }

    /// Calls `visit` with the origin and the position of each atom in a leading part of `starts`,
    /// unless its context rules a match out. Returns the first start that was not searched.
    #[inline]
    pub(super) fn each(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut visit: impl FnMut(&AtomOrigin, usize),
    ) -> usize {
        if self.current.is_empty() {
            self.current.extend(self.choices.of_signatures.iter().map(|own| (own.start, 0)));
        }
        self.found.start_listing();
        let reached = self.matcher.find(text, starts.clone(), &mut self.found);
        for hit in &self.found.hits {
            let origin = &self.origins[hit.needle as usize];
            let is_candidate = origin.context.allows(text, hit.start);
            let hits = &mut self.current[origin.signature as usize].1;
            *hits = hits.saturating_add(if is_candidate { CANDIDATE_WEIGHT } else { 1 });
            if is_candidate {
                visit(origin, hit.start);
            }
        }
        (self.hits, self.bytes) =
            (self.hits + self.found.hits.len(), self.bytes.saturating_add(reached - starts.start));
        reached
    }

    /// Returns a bit for each kernel that has run.
    pub(super) fn kernels(&self) -> u16 {
        self.found.kernels
    }

    /// Replaces the atom sets that have proved too common. This must be called only between
    /// windows, or matches would be lost.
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
            let rate = |choice: usize| {
                let (StoredSet { chance, overhead, .. }, (hits, bytes)) =
                    (&choices.all[choice], trials[choice]);
                overhead + if bytes == 0.0 { *chance } else { hits / bytes }
            };
            let best = own.clone().min_by(|&a, &b| rate(a).total_cmp(&rate(b))).unwrap_or(*choice);
            if hits > 0.0
                && trials[*choice].0 >= MIN_HITS_TO_JUDGE
                && 2.0 * rate(best) < rate(*choice)
            {
                (*choice, has_changed) = (best, true);
            }
        }
        (self.hits, self.bytes) = (0, 0);
        if has_changed {
            (self.matcher, self.origins) = choices.plan(current.iter().map(|&(choice, _)| choice));
        }
    }
}

impl AtomSets {
    fn plan(&self, chosen: impl Iterator<Item = usize>) -> (AnyMatcher, Arc<[AtomOrigin]>) {
        let (mut needles, mut origins) = (Needles::new(self.atoms.alphabet), Vec::new());
        for atom in
            chosen.flat_map(|choice| self.all[choice].atoms.clone()).map(|id| self.atoms.get(id))
        {
            needles.push_part(atom, 0..atom.len());
            origins.push(self.origins[atom.id as usize]);
        }
        (plan(&Arc::new(needles), self.engine.0, self.engine.1), origins.into())
    }
}
