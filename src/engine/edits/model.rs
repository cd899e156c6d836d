//! Estimates what each filter costs for one needle, in picoseconds for each byte of text.

use std::sync::Arc;

use super::band::EditLimits;
use super::families::{self, FlankKeys, KEY_COST, STEM_COST, Side};
use super::neighbours::neighbour_count;
use super::scan::MAX_BLOCKS;
use super::segment::{NeedleSegment, Representative};
use super::sieve::{SIEVE_COST, surroundings};
use super::targets::EditTargets;
use crate::engine::approximate::automaton::{self, Distance};
use crate::engine::approximate::families::Family;
use crate::engine::approximate::index::allowances;
use crate::engine::approximate::pieces::{DEGENERATE_COST, FINDING_COST};
use crate::engine::approximate::statistics::{TYPICAL_TEXT, TextStatistics, sample};
use crate::engine::approximate::target::Targets;
use crate::engine::options::InstructionSet;

/// The assumed frequency in the text of a sequence that the needles share, such as an adapter: once
/// in each read.
const SHARED_RATE: f64 = 0.005;
/// The picoseconds for each index entry that the text hits, and for storing an entry.
const LOOKUP: f64 = 6000.0;
const STORING: f64 = 60_000.0;

pub(super) struct EditCosts {
    pub(super) text: TextStatistics,
    limits: EditLimits,
    has_shuffle: bool,
    vector_bytes: usize,
}

/// The segments of a needle that the scan or a filter looks for, and what that costs.
pub(super) struct SegmentPlan {
    pub(super) segments: Arc<[NeedleSegment]>,
    pub(super) cost: f64,
    /// How many entries the segments add to a neighbour index.
    pub(super) entries: f64,
}

impl EditCosts {
    pub(super) fn new(targets: &EditTargets, ids: &[u32]) -> Self {
        let instructions = InstructionSet::of(targets.level);
        let mut text = TextStatistics::new(&targets.letters, &sample(ids), instructions);
        text.is_dna |= targets.letters.needles.alphabet.iupac;
        Self {
            text,
            limits: targets.limits,
            has_shuffle: instructions.has_shuffle(),
            vector_bytes: automaton::vector_bytes(targets.level),
        }
    }

    /// Returns the picoseconds that verifying one false candidate takes.
    pub(super) fn verifying(&self, needle_len: usize) -> f64 {
        let rows = (needle_len as f64).min(2.5 * (self.limits.edits + 1) as f64);
        let cells = (7 * self.limits.gaps + 1) as f64 * rows * self.limits.layers() as f64;
        100_000.0 + 1000.0 * (cells + needle_len as f64)
    }

    /// Returns the probability that a segment matches at a given position, if each letter matches
    /// with probability `agreement`.
    fn chance(example: &Representative, segment: &NeedleSegment, agreement: f64) -> f64 {
        let (all, own) = example.weights(segment.positions.clone());
        let where_shared =
            if own < all { SHARED_RATE * Self::chance_of(own, segment, agreement) } else { 0.0 };
        Self::chance_of(all, segment, agreement) + where_shared
    }

    fn chance_of(letters: f64, segment: &NeedleSegment, agreement: f64) -> f64 {
        let allowance = segment.allowance as f64;
        if letters <= allowance {
            return 1.0;
        }
        // There are several kinds of edit, but the more edits there are, the more often different
        // edits give the same string.
        let odds = (1.0 - agreement) * (2.5 - 2.2 * (allowance / letters).min(0.45)) / agreement;
        let mut term = agreement.powf(letters);
        let with_edits = (0..segment.allowance).map(|edits| {
            term *= odds * (letters - edits as f64) / (edits + 1) as f64;
            term
        });
        (with_edits.sum::<f64>() + agreement.powf(letters)).min(1.0)
    }

    /// Returns the cost of scanning for a segment with this many blocks.
    fn scan_pass(&self, blocks: usize) -> f64 {
        (30.0 + 40.0 * blocks as f64)
            * self.text.slowness
            * if self.has_shuffle { 1.0 } else { 4.0 }
    }

    /// Returns the cheapest way to scan for a needle. A longer segment takes more time and gives
    /// fewer candidates. Several segments pay where there are too many edits for one.
    pub(super) fn scan(&self, example: &Representative) -> SegmentPlan {
        let (edits, verifying) = (self.limits.edits, self.verifying(example.target.len()));
        let agreement = self.text.agreement * if self.text.is_dna { 1.0 } else { 1.15 };
        let mut best = SegmentPlan { segments: Arc::default(), cost: f64::INFINITY, entries: 0.0 };
        let counts = std::iter::successors(Some(1), |&count| {
            (count <= edits).then(|| (count * 3 / 2 + 1).min(edits + 1))
        });
        for count in counts {
            let part = example.target.len() / count;
            for blocks in 1..=part.div_ceil(8).min(MAX_BLOCKS) {
                let (rows, passes) = (part.min(8 * blocks), count as f64 * self.scan_pass(blocks));
                if passes >= best.cost || allowances(edits, count).next() >= Some(rows) {
                    continue;
                }
                let segments = Vec::from_iter(allowances(edits, count).enumerate().map(
                    |(index, allowance)| NeedleSegment {
                        positions: example.most_selective(index * part..(index + 1) * part, rows),
                        allowance,
                    },
                ));
                let chance = segments
                    .iter()
                    .map(|segment| Self::chance(example, segment, agreement))
                    .sum::<f64>();
                if passes + chance * verifying < best.cost {
                    best = SegmentPlan {
                        segments: segments.into(),
                        cost: passes + chance * verifying,
                        entries: 0.0,
                    };
                }
            }
        }
        best
    }

    /// Returns the cost of the seeds' hits. `rate` gives a seed's hits for each byte of text, and
    /// `finding` is the cost of finding one.
    fn seeded(
        &self,
        example: &Representative,
        seeds: &[NeedleSegment],
        finding: f64,
        rate: impl Fn(&NeedleSegment) -> f64,
    ) -> f64 {
        let around =
            surroundings(example.target.len(), (self.limits.edits, self.limits.gaps), seeds);
        let cost = |(seed, around): (&NeedleSegment, &NeedleSegment)| {
            let (found, passing) = (rate(seed), Self::chance(example, around, self.text.agreement));
            found * (finding + SIEVE_COST)
                + found.min(passing) * self.verifying(example.target.len())
        };
        seeds.iter().zip(&around).map(cost).sum()
    }

    pub(super) fn pieces(
        &self,
        example: &Representative,
        pieces: Vec<NeedleSegment>,
    ) -> SegmentPlan {
        let degenerate = pieces
            .iter()
            .filter(|piece| piece.positions.clone().any(|at| example.target.weight(at) < 1.0))
            .count();
        let cost = self.seeded(example, &pieces, FINDING_COST, |piece| {
            Self::chance(example, piece, self.text.agreement)
        }) + degenerate as f64 * DEGENERATE_COST
            + pieces.len() as f64 * 200_000.0 / TYPICAL_TEXT;
        SegmentPlan { segments: pieces.into(), cost, entries: 0.0 }
    }

    pub(super) fn neighbours(
        &self,
        example: &Representative,
        seeds: Vec<NeedleSegment>,
    ) -> SegmentPlan {
        let count = |seed: &NeedleSegment| neighbour_count(&example.target, seed, self.limits.gaps);
        // Words recur more often than letter frequencies predict.
        let recurrence = if self.text.is_dna { 1.0 } else { 3.0 };
        let rate = |seed: &NeedleSegment| {
            let (all, own) = example.weights(seed.positions.clone());
            let by_chance = count(seed)
                * self.text.code_agreement.powi(seed.positions.len() as i32)
                * recurrence;
            by_chance
                + if own < all {
                    SHARED_RATE * Self::chance_of(own, seed, self.text.code_agreement)
                } else {
                    0.0
                }
        };
        let entries = seeds.iter().map(count).sum::<f64>();
        let cost = self.seeded(example, &seeds, LOOKUP, rate) + entries * STORING / TYPICAL_TEXT;
        SegmentPlan { segments: seeds.into(), cost, entries }
    }

    /// Returns the plan for the automaton, or `None` if there are too many edits for it. After the
    /// sieve, it leaves no more to verify than `scan` does.
    pub(super) fn automaton(
        &self,
        example: &Representative,
        scan: &SegmentPlan,
    ) -> Option<SegmentPlan> {
        let (edits, len) = (self.limits.edits, example.target.len());
        if !Distance::Levenshtein.allows(edits) {
            return None;
        }
        let positions = example.most_selective(0..len, len.min(automaton::MATCHED + edits));
        let segment = NeedleSegment { positions, allowance: edits };
        let agreement = self.text.agreement_across_errors();
        let hits = Self::chance(example, &segment, agreement) * (LOOKUP + SIEVE_COST);
        let passes = scan.segments.iter().map(|it| self.scan_pass(it.positions.len().div_ceil(8)));
        let cost = hits + scan.cost - passes.sum::<f64>();
        Some(SegmentPlan { segments: [segment].into(), cost, entries: 0.0 })
    }

    /// Returns the cost of the automaton's passes for this many needles.
    pub(super) fn automaton_passes(&self, needles: usize) -> f64 {
        Distance::Levenshtein.cost(needles, self.limits.edits, self.vector_bytes)
    }

    /// Returns the cheapest keys for a family, and the cost of the whole family with them. It
    /// returns `None` if no keys suit most of the members.
    pub(super) fn family(&self, targets: &Targets, family: &Family) -> Option<(FlankKeys, f64)> {
        /// The most keys that a member may have, which limits the memory of the index.
        const MAX_KEYS: f64 = 256.0;

        let (edits, count) = (self.limits.edits, family.members.len() as f64);
        let first = family.members[0];
        let example = Representative::new(targets, &[first.needle]);
        let stem = NeedleSegment { positions: first.stem(family.stem_len), allowance: edits };
        if edits > families::MAX_EDITS
            || example.weights(stem.positions.clone()).0 <= 2.0 * edits as f64
        {
            return None;
        }
        let rate = SHARED_RATE + Self::chance(&example, &stem, self.text.agreement);
        let mut plans = Vec::new();
        for side in [Side::After, Side::Before] {
            // `counts` has the frequency of each code at each distance from the stem.
            let mut counts = vec![[0.0; 4]; families::MAX_KEY_LEN + edits];
            for member in &family.members {
                let target = targets.get(member.needle);
                let codes = side.codes(&target, member.stem(family.stem_len));
                counts
                    .iter_mut()
                    .zip(codes)
                    .for_each(|(counts, code)| counts[usize::from(code)] += 1.0);
            }
            let depth =
                counts.iter().take_while(|it| it.iter().sum::<f64>() >= 0.875 * count).count();
            let (mut keys, mut agreement) = (1.0, 1.0);
            for key_len in 1..=depth.saturating_sub(edits) {
                keys *= (key_len + edits) as f64 / key_len as f64;
                agreement *= counts[key_len - 1].iter().map(|n| (n / count).powi(2)).sum::<f64>();
                // Deletions in a run of one letter give the same key.
                let distinct = keys * 0.8f64.powi(edits as i32);
                let hits = count * (distinct * distinct * agreement).min(1.0);
                let place = STEM_COST + distinct * KEY_COST + hits * (LOOKUP + SIEVE_COST);
                let cost =
                    self.scan_pass(2) + rate * place + count * distinct * STORING / TYPICAL_TEXT;
                plans.extend((distinct <= MAX_KEYS).then_some((FlankKeys { side, key_len }, cost)));
            }
        }
        plans.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
