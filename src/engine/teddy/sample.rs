//! Chooses Teddy's anchors by trying them on a sample of the text.
//!
//! The frequencies of single bytes would mislead, often a hundredfold: a byte of UTF-8, or of a
//! log's timestamp, says much about the bytes around it.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::anchor::{GroupSets, MAX_REACH, ShuffleAnchor, index_bits};
use super::buckets::AnchorChooser;
use crate::engine::dispatch;
use crate::engine::kernel::sweep::WORD_STARTS;

/// An anchor pays if it rules out about one start in a thousand, and a sample of this many words
/// can tell whether it does.
const MAX_WORDS: usize = 256;
const MIN_WORDS: usize = 32;
/// The possible anchors are compared on this many of the words that still have candidates.
const COMPARED_WORDS: usize = 16;

/// A word of starts, and the bytes that its anchors can reach.
type Stretch = [u8; WORD_STARTS + MAX_REACH];

/// Words of starts from across a text.
pub(crate) struct Sample<'t> {
    stretches: Vec<&'t Stretch>,
    level: Level,
}

/// A word of the sample, with the buckets in which each of its starts is still a candidate.
#[derive(Clone, Copy)]
struct Word<'t> {
    stretch: &'t Stretch,
    alive: [u8; WORD_STARTS],
}

impl<'t> Sample<'t> {
    /// Returns `None` if the text is too short to learn from.
    pub(crate) fn of(text: &'t [u8], level: Level) -> Option<Self> {
        // An odd distance keeps the words from all lying at one column of a table.
        let distance = (text.len() / MAX_WORDS).max(WORD_STARTS) | 1;
        let starts = (0..text.len()).step_by(distance);
        let stretches = Vec::from_iter(starts.map_while(|at| text[at..].first_chunk()));
        (stretches.len() >= MIN_WORDS).then_some(Self { stretches, level })
    }

    #[inline(always)]
    fn choose_with<S: Simd>(
        &self,
        simd: S,
        mut choices: Vec<ShuffleAnchor>,
        min_gain: f32,
    ) -> (Vec<ShuffleAnchor>, f32) {
        let word = |&stretch| Word { stretch, alive: [u8::MAX; _] };
        let mut words = Vec::from_iter(self.stretches.iter().map(word));
        let starts = (words.len() * WORD_STARTS) as f32;
        let (mut anchors, mut passing) = (Vec::new(), f32::INFINITY);
        while passing > min_gain && !choices.is_empty() {
            let mut best = (u32::MAX, 0);
            for (index, choice) in choices.iter().enumerate() {
                let mut left = 0;
                for word in words.iter().step_by(words.len().div_ceil(COMPARED_WORDS)) {
                    left += word.clone().narrow(simd, choice);
                }
                best = best.min((left, index));
            }
            let anchor = choices.swap_remove(best.1);
            let (mut kept, mut left) = (0, 0);
            for index in 0..words.len() {
                let mut word = words[index];
                let candidates = word.narrow(simd, &anchor);
                words[kept] = word;
                kept += usize::from(candidates > 0);
                left += candidates;
            }
            words.truncate(kept);
            if passing - left as f32 / starts <= min_gain {
                break;
            }
            passing = left as f32 / starts;
            anchors.push(anchor);
        }
        (anchors, passing)
    }
}

impl AnchorChooser for Sample<'_> {
    fn choose(&self, group: &[GroupSets], min_gain: f32) -> (Vec<ShuffleAnchor>, f32) {
        let bits = index_bits(self.level);
        let at_offset = |(offset, sets)| {
            [false, true].map(|is_high| ShuffleAnchor::new(offset, is_high, sets, bits))
        };
        let choices = group.iter().enumerate().flat_map(at_offset).collect();
        dispatch!(self.level, simd => self.choose_with(simd, choices, min_gain))
    }
}

impl Word<'_> {
    /// Removes the candidates that `anchor` rules out, and returns how many are left. A start
    /// counts once for each of its buckets, so that progress shows while nearly all starts pass.
    #[inline(always)]
    fn narrow<S: Simd>(&mut self, simd: S, anchor: &ShuffleAnchor) -> u32 {
        for (nth, lanes) in self.alive.chunks_exact_mut(S::u8s::LEN).enumerate() {
            let mut alive = [S::u8s::from_slice(simd, lanes)];
            anchor.narrow(
                simd,
                &mut alive,
                #[inline(always)]
                |_, offset| {
                    let bytes = &self.stretch[nth * S::u8s::LEN + offset % MAX_REACH..];
                    S::u8s::from_slice(simd, &bytes[..S::u8s::LEN])
                },
            );
            alive[0].store_slice(lanes);
        }
        self.alive.as_chunks().0.iter().map(|&it| u64::from_ne_bytes(it).count_ones()).sum()
    }
}
