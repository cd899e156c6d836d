//! Tests the sampling steps above 1 on short references. Outside these tests, only a long reference
//! gets such a step.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use fastrand::Rng;

use super::index::{Indexing, KmerIndex};
use super::reference::Reference;
use super::sampling::Sampling;
use super::search::matcher;
use crate::InstructionSet;
use crate::engine::{AnyMatcher, Collector};
use crate::needle::{Alphabet, Needles, nucleotide::reverse_complement};

fn bases(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect()
}

/// Returns about `len` letters, made of unique sequence, mutated copies of `element` on either
/// strand, and tandem repeats.
fn genome(rng: &mut Rng, element: &[u8], len: usize) -> Vec<u8> {
    let mut genome = Vec::new();
    while genome.len() < len {
        let count = rng.usize(1..60);
        let mut part = match rng.u8(..12) {
            0 => bases(rng, 1 + count % 7).repeat(count),
            1 => vec![b'N'; count],
            2..6 => bases(rng, count),
            6..8 => reverse_complement(element),
            _ => element.to_vec(),
        };
        for _ in 0..rng.usize(..4) {
            let at = rng.usize(..part.len());
            part[at] = b"ACGT"[rng.usize(..4)];
        }
        genome.extend(part);
    }
    genome
}

struct KmerCase {
    k: usize,
    both_strands: bool,
    patterns: Vec<Vec<u8>>,
    text: Vec<u8>,
}

impl KmerCase {
    fn random(rng: &mut Rng) -> Self {
        let k = [rng.usize(1..20), rng.usize(20..36), 31, rng.usize(36..120)][rng.usize(..4)];
        let element_len = k + rng.usize(..100);
        let (element, count) = (bases(rng, element_len), [1, 3, 150][rng.usize(..3)]);
        let patterns = Vec::from_iter((0..count).map(|_| genome(rng, &element, 30_000 / count)));
        let mut text = genome(rng, &element, 500);
        for _ in 0..20 {
            let pattern = &patterns[rng.usize(..count)];
            let start = rng.usize(..pattern.len());
            let read = &pattern[start..pattern.len().min(start + k + rng.usize(..20))];
            text.extend(if rng.bool() { reverse_complement(read) } else { read.to_vec() });
        }
        Self { k, both_strands: rng.bool(), patterns, text }
    }

    /// Returns the start and the needle of each match, from a hash map of all the k-mers.
    fn naive(&self) -> Vec<(usize, u32)> {
        let mut owners = HashMap::<_, BTreeSet<_>>::new();
        for (index, pattern) in (0..).zip(&self.patterns) {
            for kmer in pattern.windows(self.k) {
                if !self.both_strands {
                    owners.entry(kmer.to_vec()).or_default().insert(index);
                } else if !kmer.contains(&b'N') {
                    owners.entry(kmer.to_vec()).or_default().insert(2 * index);
                    owners.entry(reverse_complement(kmer)).or_default().insert(2 * index + 1);
                }
            }
        }
        let windows = self.text.windows(self.k).enumerate();
        windows
            .flat_map(|(start, kmer)| {
                owners.get(kmer).into_iter().flatten().map(move |&it| (start, it))
            })
            .collect()
    }

    fn matcher(
        &self,
        step: usize,
        enough_patterns: Option<usize>,
        cap: Option<InstructionSet>,
    ) -> AnyMatcher {
        let mut needles =
            Needles::new(Alphabet { ignore_case: true, iupac: true, has_codes: false });
        self.patterns.iter().for_each(|pattern| needles.push(pattern));
        let reference = Reference::new(&Arc::new(needles), self.k, self.both_strands);
        let sampling = Sampling::new(&reference, step);
        assert!(
            sampling.step >= step || self.k < 15 + step,
            "step {} for k = {}",
            sampling.step,
            self.k
        );
        let indexing = Indexing { enough_patterns, ..Indexing::default() };
        matcher(KmerIndex::new(reference, sampling, &indexing), InstructionSet::level(cap))
    }

    /// Returns all the matches, collected from calls that each stop after `max_hits` of them.
    fn list(&self, matcher: &mut AnyMatcher, max_hits: usize) -> Vec<(usize, u32)> {
        let (mut out, mut at, mut found) = (Collector::new(self.k), 0, Vec::new());
        out.max_hits = max_hits;
        while at < self.text.len() {
            out.start_listing();
            at = matcher.find(&self.text, at..self.text.len(), &mut out);
            found.extend(out.hits.iter().map(|hit| (hit.start, hit.needle)));
        }
        found
    }
}

#[test]
fn every_step_finds_the_listed_kmers_among_repeats() {
    for seed in 0..120 {
        let case = KmerCase::random(&mut Rng::with_seed(seed));
        let expected = case.naive();
        let caps = [
            None,
            Some(InstructionSet::Scalar),
            Some(InstructionSet::Sse2),
            Some(InstructionSet::Avx2),
        ];
        for step in 1..=4 {
            let mut matcher = case.matcher(step, None, caps[(seed as usize + step) % 4]);
            for max_hits in [1, 4096] {
                assert!(
                    case.list(&mut matcher, max_hits) == expected,
                    "seed {seed}, step {step}, max_hits {max_hits}"
                );
            }
            let mut out = Collector::new(case.k);
            out.start_counting();
            matcher.find(&case.text, 0..case.text.len(), &mut out);
            assert_eq!(out.count, expected.len() as u64, "seed {seed}, step {step}");
        }
    }
}

#[test]
fn a_shared_kmer_keeps_enough_of_its_patterns_on_each_strand() {
    let mut dropped = 0;
    for seed in 0..60 {
        let case = KmerCase::random(&mut Rng::with_seed(seed));
        let (step, enough) = (1 + seed as usize % 4, 1 + seed as usize % 3);
        let (all, found) =
            (case.naive(), case.list(&mut case.matcher(step, Some(enough), None), 4096));
        assert!(found.iter().all(|hit| all.binary_search(hit).is_ok()), "seed {seed}");
        let tally = |hits: &[(usize, u32)]| {
            let mut tally = vec![[0; 2]; case.text.len()];
            for &(start, needle) in hits {
                let count = &mut tally[start][usize::from(case.both_strands && needle % 2 == 1)];
                *count = enough.min(*count + 1);
            }
            tally
        };
        assert!(tally(&found) == tally(&all), "seed {seed}");
        dropped += all.len() - found.len();
    }
    assert!(dropped > 0);
}
