//! Chooses the vector kernel's anchors: the positions of the needle that match the text least
//! often.

use std::ops::Range;

use super::anchor::{ByteAnchor, MAX_PAIR_WINDOW, MIN_PAIR_WINDOW};
use super::kernel::MAX_ANCHORS;
use crate::engine::kernel::cost::{CANDIDATE, Cost, WorkBudget};
use crate::needle::{Core, Needle, subsets};

/// Another anchor costs about as much as one false candidate in this many bytes.
const BYTES_PER_CANDIDATE: usize = 1500;
/// Adjacent letters are correlated, as in "th" and "qu", so an anchor next to another passes this
/// many times as often.
const NEIGHBOUR_PENALTY: f32 = 2.0;
/// Each of a needle's first this many positions may be an anchor. After those, only the first
/// occurrence of each byte value may.
const FREE_POSITIONS: usize = 32;

/// Returns short stretches from across `text`, with up to 2 KiB in all.
fn sample(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    const STRETCHES: usize = 32;
    const STRETCH_LEN: usize = 64;
    let parts = text.chunks((text.len() / STRETCHES).max(64 * STRETCH_LEN)).take(STRETCHES);
    parts.map(|part| &part[..part.len().min(STRETCH_LEN)])
}

/// How often each byte has occurred in recent samples of the text.
#[derive(Clone)]
pub(crate) struct Frequencies {
    counts: [u16; 256],
    total: u32,
}

impl Frequencies {
    pub(crate) fn new() -> Self {
        Self { counts: [0; _], total: 0 }
    }

    /// Counts a sample of `text`, after halving the counts of the earlier samples.
    pub(crate) fn add_sample(&mut self, text: &[u8]) {
        self.counts.iter_mut().for_each(|count| *count /= 2);
        sample(text).flatten().for_each(|&byte| self.counts[usize::from(byte)] += 1);
        self.total = self.counts.iter().map(|&count| u32::from(count)).sum();
    }

    /// Returns the probability of `byte`. A byte that was not seen is assumed to be rare, not
    /// impossible.
    fn of(&self, byte: u8) -> f32 {
        let prior = if byte.is_ascii_lowercase() || matches!(byte, b' ' | 0) { 0.6 } else { 0.3 };
        (f32::from(self.counts[usize::from(byte)]) + prior) / (self.total as f32 + 8.0)
    }

    /// Returns the probability that a text byte equals `value` once `free_bits` are set in it.
    fn of_any(&self, value: u8, free_bits: u8) -> f32 {
        subsets(free_bits).map(|bits| self.of(value ^ bits)).sum::<f32>().min(1.0)
    }
}

/// A list of anchors, the best first, of which the first `active` are in use.
#[derive(Clone)]
pub(crate) struct Ranked<A> {
    anchors: Vec<A>,
    active: usize,
    /// The share of starts that are expected to pass the anchors that the ranking made active.
    pub(crate) passing: f32,
}

impl<A> Ranked<A> {
    pub(crate) fn active(&self) -> &[A] {
        &self.anchors[..self.active]
    }

    pub(crate) fn all(&self) -> &[A] {
        &self.anchors
    }

    /// Returns the budget beyond which one more anchor would be faster or, if none is left, a
    /// linear engine would.
    pub(crate) fn budget(&self, longest_needle: usize) -> WorkBudget {
        if self.active < self.anchors.len() {
            WorkBudget::new(CANDIDATE * 3 / 2 / BYTES_PER_CANDIDATE as Cost, longest_needle)
        } else {
            WorkBudget::linear(longest_needle)
        }
    }

    pub(crate) fn map<B>(self, convert: impl FnMut(A) -> B) -> Ranked<B> {
        Ranked {
            anchors: self.anchors.into_iter().map(convert).collect(),
            active: self.active,
            passing: self.passing,
        }
    }
}

impl<const MASKED: bool> Ranked<ByteAnchor<MASKED>> {
    /// Activates another anchor, and returns false if there is no room for one.
    ///
    /// `window` is the text of the latest candidate. False candidates tend to be alike, as the
    /// lines of a log are, so the anchor is put where this one differs from the needle.
    pub(crate) fn add_anchor(&mut self, needle: Needle, window: &[u8]) -> bool {
        let (active, spare) = self.anchors.split_at_mut(self.active);
        let Some(last) = spare.len().checked_sub(1) else { return false };
        let is_new = |at: usize| {
            active.iter().all(|anchor| anchor.offset != at)
                && (MASKED || needle.free_bits_at(at) == 0)
        };
        let rules_out = |at: usize| !needle.accepts(at..at + 1, window) && is_new(at);
        if let Some(best) = spare.iter().position(|anchor| rules_out(anchor.offset)) {
            spare[..=best].rotate_right(1);
        } else if let Some(offset) = (0..needle.len()).find(|&at| rules_out(at)) {
            spare[last] = ByteAnchor::at(needle, offset);
            spare.rotate_right(1);
        }
        self.active += 1;
        true
    }
}

/// Returns the positions that are considered as anchors. There is at least one, and their number is
/// bounded however long the needle is.
pub(crate) fn positions(needle: Needle) -> Vec<usize> {
    let mut seen = [false; 256];
    let is_new = |&(nth, at): &(usize, usize)| {
        !std::mem::replace(&mut seen[usize::from(needle.bytes[at])], true) || nth < FREE_POSITIONS
    };
    let positions: Vec<_> =
        needle.constraints().enumerate().filter(is_new).map(|(_, at)| at).collect();
    if positions.is_empty() { vec![0] } else { positions }
}

/// Returns the probability that a byte passes an anchor if the byte beside it has passed one. The
/// penalty is capped, because common bytes such as bases depend little on the bytes next to them.
#[inline]
pub(crate) fn beside_an_anchor(chance: f32) -> f32 {
    (chance * NEIGHBOUR_PENALTY).min(chance.max(0.2))
}

/// Ranks offsets greedily, taking each time the one that leaves the fewest candidates. Each choice
/// has the probability that a text byte passes at that offset.
fn rank(mut choices: Vec<(usize, f32)>) -> Ranked<usize> {
    let mut ranked = Ranked { anchors: Vec::with_capacity(MAX_ANCHORS), active: 0, passing: 0.0 };
    let mut passing = 1.0;
    while ranked.anchors.len() < MAX_ANCHORS {
        let chances = choices.iter().map(|&(_, chance)| chance).enumerate();
        let Some((best, _)) = chances.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        let (offset, chance) = choices.swap_remove(best);
        ranked.anchors.push(offset);
        let gain = passing * (1.0 - chance);
        passing *= chance;
        // Two anchors cost little more than one, since either way the loop waits for memory.
        if ranked.anchors.len() <= 2 || gain > 1.0 / BYTES_PER_CANDIDATE as f32 {
            (ranked.active, ranked.passing) = (ranked.anchors.len(), passing);
        }
        for (_, chance) in choices.iter_mut().filter(|(other, _)| other.abs_diff(offset) == 1) {
            *chance = beside_an_anchor(*chance);
        }
    }
    ranked
}

/// Ranks byte anchors for one needle, which must have no ambiguity codes.
pub(crate) fn bytes(
    needle: Needle,
    positions: &[usize],
    frequencies: &Frequencies,
) -> Ranked<ByteAnchor<true>> {
    let anchor = |offset: usize| ByteAnchor::at(needle, offset);
    let chance = |ByteAnchor { value, free_bits, .. }| frequencies.of_any(value, free_bits);
    rank(positions.iter().map(|&offset| (offset, chance(anchor(offset)))).collect()).map(anchor)
}

/// Returns the rarest window within `core`, for [`PairAnchor`](super::anchor::PairAnchor)s.
pub(crate) fn pair_window(
    needle: Needle,
    core: Range<usize>,
    frequencies: &Frequencies,
) -> Range<usize> {
    let len = if core.len() >= MAX_PAIR_WINDOW { MAX_PAIR_WINDOW } else { MIN_PAIR_WINDOW };
    // Repeats such as AAAAAA and ATATAT are far more common in genomes than letter frequencies
    // predict.
    let rarity = |window: &[u8]| {
        let repeats = window.windows(3).filter(|three| three[0] == three[2]).count();
        window.iter().map(|&byte| frequencies.of(byte)).product::<f32>() * (1 + repeats) as f32
    };
    let windows =
        needle.bytes[core.clone()].windows(len).take(FREE_POSITIONS).map(rarity).enumerate();
    let start =
        core.start + windows.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(start, _)| start);
    start..start + len
}

/// Finds the rarest `count` consecutive grams of `len` bytes within a `core` that all the needles
/// have. Returns the offset of the first, and the probability that a gram of the text is one of
/// them.
pub(crate) fn rarest_grams(
    needles: &[Needle],
    core: &Core,
    (count, len): (usize, usize),
    frequencies: &Frequencies,
) -> (usize, f32) {
    /// A byte that equals the one two positions before it has at least this probability, because
    /// runs and tandem repeats tend to continue.
    const REPEAT: f32 = 0.35;
    let considered = core.range.len().min(2 * FREE_POSITIONS);
    let mut grams = vec![0.0; considered - len + 1];
    for needle in needles {
        let bytes = &needle.bytes[core.range.start..][..considered];
        let chance = |&byte: &u8| frequencies.of_any(byte | core.free_bits, core.free_bits);
        let chances: Vec<_> = bytes.iter().map(chance).collect();
        for (first, gram) in grams.iter_mut().enumerate() {
            let repeats = |at: usize| at >= first + 2 && bytes[at] == bytes[at - 2];
            let chance_at =
                |at: usize| if repeats(at) { chances[at].max(REPEAT) } else { chances[at] };
            *gram += (first..first + len).map(chance_at).product::<f32>();
        }
    }
    let windows = grams.windows(count).map(|grams| grams.iter().sum::<f32>()).enumerate();
    let (first, chance) =
        windows.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the grams fit the core");
    (core.range.start + first, chance)
}
