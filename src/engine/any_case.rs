//! Exact search for needles whose case is ignored beyond ASCII, without folding the whole text.
//!
//! The cases of a letter differ in a few bits. So the other engines find the needles with those
//! bits masked, and only the text of each such candidate is folded and compared.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::fallback::Fallback;
use super::kernel::collector::Collector;
use super::kernel::cost::{Cost, LINEAR_BYTE, WorkBudget};
use super::matcher::{AnyMatcher, Matcher, in_steps};
use super::options::Engine;
use super::respelled::Respelled;
use crate::needle::Needles;
use crate::needle::spelling::{Spelling, case_bits};

/// Masked needles can't be hashed, so their cost grows with their number. Beyond this many, folding
/// the whole text is faster.
const MAX_FOLDED_NEEDLES: usize = 256;
/// The cost of folding and comparing one byte of a candidate.
const FOLDED_BYTE: Cost = 2000;

#[derive(Clone)]
pub(crate) struct AnyCase {
    needles: Arc<Needles>,
    /// The spelling of each needle, indexed by its id.
    spellings: Arc<[Spelling]>,
    /// Finds the needles with the bits masked in which their cases differ.
    masked: AnyMatcher,
    candidates: Collector,
    folded: Vec<u8>,
    /// Folds all of the text, where candidates are too many.
    fallback: Fallback,
}

impl AnyCase {
    /// Returns `None` unless some needles are case-folded, and few enough for masks.
    pub(crate) fn new(
        needles: &Arc<Needles>,
        spellings: &[Spelling],
        engine: Engine,
        level: Level,
    ) -> Option<Self> {
        let folded = spellings.iter().filter(|it| matches!(it, Spelling::Folded(_))).count();
        if !(1..=MAX_FOLDED_NEEDLES).contains(&folded)
            || spellings.contains(&Spelling::Dna)
            || engine == Engine::Linear
        {
            return None;
        }
        let mut masked = Needles::new(needles.alphabet);
        for (needle, spelling) in (0..needles.count()).map(|id| needles.get(id)).zip(spellings) {
            let Spelling::Folded(encoding) = *spelling else {
                masked.push_part(needle, 0..needle.len());
                continue;
            };
            let bits = case_bits(encoding, needle.bytes).into_iter().enumerate();
            let mask = Vec::from_iter(bits.map(|(at, bits)| !(bits | needle.free_bits_at(at))));
            masked.push_masked(needle.bytes, &mask);
        }
        let spellings: Arc<[Spelling]> = spellings.into();
        let fallback = {
            let (needles, spellings) = (needles.clone(), spellings.clone());
            move || {
                Respelled::wrap(
                    super::plan(&needles, engine, level),
                    &spellings,
                    needles.longest(),
                    level,
                )
            }
        };
        Some(Self {
            needles: needles.clone(),
            spellings,
            masked: super::plan(&Arc::new(masked), engine, level),
            candidates: Collector::new(needles.longest()),
            folded: Vec::new(),
            fallback: Fallback::new(needles.longest(), fallback),
        })
    }

    /// Verifies one batch of candidates, and returns the first start that has not been searched.
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let longest = self.needles.longest();
        self.candidates.start_listing();
        self.candidates.max_hits = out.max_hits;
        let reached = self.masked.find(text, starts.clone(), &mut self.candidates);
        out.take_stats(&mut self.candidates);
        let (budget, mut spent) = (WorkBudget::new(LINEAR_BYTE, longest), 0);
        for hits in self.candidates.hits.chunk_by(|a, b| a.start == b.start) {
            let start = hits[0].start;
            for &hit in hits {
                let needle = self.needles.get(hit.needle);
                spent += needle.len() as Cost * FOLDED_BYTE;
                // Most matches are in lower case, which needs no folding.
                if needle.is_at(text, start) || {
                    text[start..][..needle.len()].clone_into(&mut self.folded);
                    self.spellings[hit.needle as usize].rewrite(&mut self.folded);
                    needle.is_at(&self.folded, 0)
                } {
                    out.push(hit);
                }
            }
            if budget.is_exceeded(spent, start - starts.start) {
                self.fallback.note_owner(start + 1 - starts.start, true);
                return start + 1;
            }
        }
        self.fallback.note_owner(reached - starts.start, false);
        reached
    }
}

impl Matcher for AnyCase {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| {
            let reached = self.fallback.search_in_turn(text, &starts, out);
            reached.unwrap_or_else(|| self.search(text, starts, out))
        })
    }
}
