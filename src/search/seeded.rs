//! The matcher for long lists of degenerate primers.
//!
//! A needle with ambiguity codes has no single hash. So each gives its *seed*, the longest stretch that has only a
//! few spellings, and those go through the ordinary planner. The rest of the needle is verified around a seed's hit.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::sink::Hit;
use super::{Matcher, Needles, Sink, in_steps, nucleotide, plan};
use crate::Engine;

const MAX_SPELLINGS: usize = 32;
const MAX_SEED_LEN: usize = 24;
/// A seed must pass at most one start in this many, or the vector kernel is the better filter.
const MIN_SELECTIVITY: usize = 1 << 12;
/// Seeds lie this near their needle's start, which bounds the overlap between two windows.
const MAX_OFFSET: usize = 64;
const WINDOW: usize = 64 << 10;

/// The most selective stretch of `needle` that has few spellings, if it is selective enough.
pub(super) fn seed(needle: &[u8]) -> Option<Range<usize>> {
    let mut best = (MIN_SELECTIVITY as u64 - 1, None);
    for start in 0..needle.len().min(MAX_OFFSET) {
        let mut spellings = 1;
        for (len, &code) in (1..=MAX_SEED_LEN).zip(&needle[start..]) {
            spellings *= u64::from(nucleotide::bases_of(code).count_ones());
            if spellings > MAX_SPELLINGS as u64 {
                break;
            }
            let selectivity = (1 << (2 * len)) / spellings;
            if selectivity > best.0 {
                best = (selectivity, Some(start..start + len));
            }
        }
    }
    best.1
}

#[derive(Clone)]
pub(crate) struct Seeded {
    needles: Arc<Needles>,
    /// For each spelling of a seed: its needle, and its offset in it.
    origins: Arc<[(u32, u32)]>,
    seeds: Matcher,
    seed_sink: Sink,
    /// Verified hits, of which some may start before a hit that is still to be found.
    unsorted: Vec<Hit>,
}

impl Seeded {
    pub(super) fn new(needles: &Arc<Needles>, members: &[(u32, Range<usize>)], level: Level) -> Self {
        let (mut seeds, mut origins) = (Needles::new(needles.alphabet), Vec::new());
        for (id, seed) in members {
            for spelling in spell_out(&needles.get(*id).bytes[seed.clone()]) {
                seeds.push(&spelling);
                origins.push((*id, seed.start as u32));
            }
        }
        Self {
            needles: needles.clone(),
            origins: origins.into(),
            seeds: plan(&Arc::new(seeds), Engine::Auto, level),
            seed_sink: Sink::new(MAX_SEED_LEN),
            unsorted: Vec::new(),
        }
    }

    pub(super) fn find(&mut self, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        in_steps(text, starts, 1, sink, |starts, sink| {
            let mut end = starts.start + starts.len().min(WINDOW);
            let seeds_end = text.len().min(end + MAX_OFFSET);
            let mut at = starts.start;
            while at < seeds_end {
                self.seed_sink.start_listing();
                at = self.seeds.find(text, at..seeds_end, &mut self.seed_sink);
                for hit in &self.seed_sink.hits {
                    let (needle, offset) = self.origins[hit.needle as usize];
                    if let Some(start) = hit.start.checked_sub(offset as usize)
                        && (starts.start..end).contains(&start)
                        && sink.check(self.needles.get(needle), text, start)
                    {
                        self.unsorted.push(Hit { start, needle });
                    }
                }
                if self.unsorted.len() >= sink.room && at > starts.start + MAX_OFFSET {
                    end = end.min(at - MAX_OFFSET);
                    break;
                }
            }
            sink.kernels |= self.seed_sink.kernels;
            self.unsorted.sort_unstable();
            self.unsorted.drain(..).filter(|hit| hit.start < end).for_each(|hit| sink.push(hit.start, hit.needle));
            end
        })
    }
}

fn spell_out(codes: &[u8]) -> Vec<Vec<u8>> {
    let mut spellings = vec![codes.to_vec()];
    for (at, &code) in codes.iter().enumerate().filter(|(_, code)| nucleotide::bases_of(**code).count_ones() > 1) {
        let with_each_base = |spelling: &Vec<u8>| {
            let (before, after) = (&spelling[..at], &spelling[at + 1..]);
            nucleotide::spellings(code).map(|base| [before, &[base], after].concat()).collect::<Vec<_>>()
        };
        spellings = spellings.iter().flat_map(with_each_base).collect();
    }
    spellings
}
