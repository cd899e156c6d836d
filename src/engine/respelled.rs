//! The matcher for needles that have a [`Spelling`]. It copies the text one window at a time,
//! normalises the copy as the needles were normalised, and searches that.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::kernel::collector::{Collector, Hit};
use super::kernel::sweep::set_bits;
use super::matcher::{AnyMatcher, Matcher, in_steps};
use super::options::dispatch;
use crate::needle::Utf;
use crate::needle::spelling::{MAY_FOLD, Spelling, fold_first};

/// The number of starts in a window. It is small enough that the window and its copy stay in the
/// second-level cache.
const WINDOW: usize = 64 << 10;

#[derive(Clone)]
pub(crate) struct Respelled {
    /// Finds all the needles. A hit is kept only if it is in the copy that was normalised as its
    /// needle was.
    inner: AnyMatcher,
    /// The spelling of each needle, indexed by its id.
    spellings: Arc<[Spelling]>,
    /// Each spelling that some needle has, once.
    distinct: Vec<Spelling>,
    /// The length of the longest needle.
    longest: usize,
    level: Level,
    copy: Vec<u8>,
    /// Collects the hits in the current copy.
    in_copy: Collector,
    /// The hits from all copies of the current window, at their offsets in the text.
    kept: Vec<Hit>,
}

impl Respelled {
    /// Returns `inner` itself if no needle needs the text to be normalised.
    pub(crate) fn wrap(
        inner: AnyMatcher,
        spellings: &[Spelling],
        longest: usize,
        level: Level,
    ) -> AnyMatcher {
        let mut distinct = Vec::new();
        for spelling in spellings {
            if !distinct.contains(spelling) {
                distinct.push(*spelling);
            }
        }
        if distinct.iter().all(|&spelling| spelling == Spelling::Unchanged) {
            return inner;
        }
        let copy = Vec::new();
        let in_copy = Collector::new(longest);
        let kept = Vec::new();
        Box::new(Self {
            inner,
            spellings: spellings.into(),
            distinct,
            longest,
            level,
            copy,
            in_copy,
            kept,
        })
    }

    /// Searches one window at the beginning of `starts`, and returns the first start that it has
    /// not searched.
    fn search_window(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let mut end = starts.start + starts.len().min(WINDOW.max(self.longest.saturating_mul(4)));
        let first = starts.start.saturating_sub(Spelling::CONTEXT);
        let window = &text[first..text.len().min(end + self.longest + Spelling::CONTEXT)];
        out.lookahead += self.longest / 16;
        if !self.distinct.iter().any(|spelling| spelling.may_change(window)) {
            return self.inner.find(text, starts.start..end, out);
        }
        self.kept.clear();
        self.in_copy.max_hits = out.max_hits;
        for &spelling in &self.distinct {
            // A match may start at any byte, so there is a copy for each alignment of the code
            // units.
            for phase in 0..spelling.phases().min(window.len()) {
                window.clone_into(&mut self.copy);
                respell(spelling, self.level, &mut self.copy[phase..]);
                self.in_copy.start_listing();
                end = first
                    + self.inner.find(
                        &self.copy,
                        starts.start - first..end - first,
                        &mut self.in_copy,
                    );
                let belongs = |hit: &&Hit| {
                    self.spellings[hit.needle as usize] == spelling
                        && hit.start % spelling.phases() == phase
                };
                let hits = self.in_copy.hits.iter().filter(belongs);
                self.kept.extend(hits.map(|&hit| Hit { start: first + hit.start, ..hit }));
            }
        }
        self.kept.sort();
        self.kept.iter().filter(|hit| hit.start < end).for_each(|&hit| out.push(hit));
        out.take_stats(&mut self.in_copy);
        end
    }
}

impl Matcher for Respelled {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| self.search_window(text, starts, out))
    }
}

/// Does the same as [`Spelling::rewrite`], and is many times as fast on a long text in UTF-8, of
/// which most letters are folded already.
pub(super) fn respell(spelling: Spelling, level: Level, text: &mut [u8]) {
    let done = match spelling {
        Spelling::Folded(Utf::Utf8) => dispatch!(level, simd => fold_most(simd, text), otherwise 0),
        _ => 0,
    };
    spelling.rewrite(&mut text[done..]);
}

/// Folds the characters of UTF-8 that start before the offset that it returns.
#[inline(always)]
fn fold_most<S: Simd>(simd: S, text: &mut [u8]) -> usize {
    /// Folding a letter stores into the next vector, and loading that at once would stall. So this
    /// many vectors are tested first.
    const BATCH: usize = 8;

    let table = u8x64::from_slice(simd, &*MAY_FOLD);
    let bit_of = u8x64::from_slice(simd, [[1, 2, 4, 8, 16, 32, 64, 128]; 8].as_flattened());
    let mut at = 0;
    while let Some(run) = text[at..].first_chunk::<{ 64 * BATCH + 1 }>() {
        let mut words = [0; BATCH];
        for (nth, word) in words.iter_mut().enumerate() {
            let first = u8x64::from_slice(simd, &run[64 * nth..][..64]);
            let second = u8x64::from_slice(simd, &run[64 * nth + 1..][..64]);
            let bit = bit_of.swizzle_dyn_within_blocks((second >> 3) & 7);
            let may_fold = (table.swizzle_dyn(first & 63) & bit).simd_ne(0);
            *word = (may_fold & first.simd_ge(0xc2)).to_bitmask();
        }
        for word in words {
            for start in set_bits(word).map(|bit| at + bit) {
                fold_first(Utf::Utf8, &mut text[start..]);
            }
            at += 64;
        }
    }
    at
}

#[test]
fn every_instruction_set_folds_every_character() {
    let all = Vec::from_iter(String::from_iter('\0'..'\u{20100}').bytes());
    let mut rng = fastrand::Rng::with_seed(0);
    let damaged = Vec::from_iter(all.iter().copied().filter(|_| rng.u8(..8) > 0));
    let spelling = Spelling::Folded(Utf::Utf8);
    for text in [all, damaged] {
        let mut expected = text.clone();
        spelling.rewrite(&mut expected);
        for &set in crate::InstructionSet::ALL {
            let mut folded = text.clone();
            respell(spelling, crate::InstructionSet::level(Some(set)), &mut folded);
            assert!(folded == expected, "{set:?}");
        }
    }
}
