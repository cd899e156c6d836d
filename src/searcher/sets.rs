//! Sets of patterns that are compiled apart, each with its own options, and searched as one.

use crate::engine::gaps::Amplicons;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::compiled::{Compiled, Options};
use super::cursor::{Cursor, Numbering};
use super::found::{Match, Strand};
use crate::engine::edits::AlignmentOp;
use crate::engine::{Merged, Renumbered};

/// Some of a search's patterns. One may be in several sets, in forms that never match at the same start.
pub(crate) struct PatternSet {
    pub(super) compiled: Compiled,
    /// The search's index for each, in ascending order. None if the set has them all.
    pub(super) indexes: Option<Arc<[u32]>>,
}

/// It has at least one set. They agree on strands, k-mers, edits and the instruction set.
pub(super) struct CompiledSets {
    pub sets: Vec<PatternSet>,
    /// If set, the patterns are pairs of primers, and the matches are their products of these sizes.
    pub products: Option<RangeInclusive<usize>>,
}

impl CompiledSets {
    pub fn options(&self) -> &Options {
        &self.sets[0].compiled.options
    }

    pub fn longest_pattern(&self) -> usize {
        self.sets.iter().map(|set| set.compiled.longest_pattern()).max().unwrap_or(0)
    }

    pub fn longest_match(&self) -> usize {
        self.products.as_ref().map_or(self.longest_site(), |sizes| *sizes.end())
    }

    fn longest_site(&self) -> usize {
        self.sets.iter().map(|set| set.compiled.longest_match()).max().unwrap_or(0)
    }

    /// A cursor for one strand, or else for all that are searched. One strand's can skip where the other's must not. With
    /// k-mers and products both give every match, which costs little: a pattern has few at each start.
    pub fn cursor(&self, strand: Option<Strand>) -> Cursor {
        let strand = strand.filter(|_| self.options().kmers.is_none() && self.products.is_none());
        let has_strands = self.options().both_strands && strand.is_none();
        let matchers = self.sets.iter().map(|PatternSet { compiled, indexes }| match indexes {
            Some(indexes) => Renumbered::wrap(compiled.matcher(strand), indexes.clone(), has_strands),
            None => compiled.matcher(strand),
        });
        let numbering =
            if has_strands { Numbering::BothStrands } else { Numbering::Of(strand.unwrap_or(Strand::Forward)) };
        let mut matcher = Merged::of(matchers.collect(), self.longest_site());
        if let Some(sizes) = &self.products {
            matcher = Amplicons::wrap(matcher, self.longest_site(), sizes.clone());
        }
        Cursor::new(matcher, numbering, self.longest_match(), self.options().ranks_spans() || self.products.is_some())
    }

    /// How the form of a match's pattern that fits best lies on `matched`. None if that takes more edits than the match has.
    pub fn align(&self, found: Match, matched: &[u8]) -> Option<Vec<AlignmentOp>> {
        let pattern = found.pattern();
        self.sets.iter().filter(|_| self.products.is_none()).find_map(|set| {
            let place = set.indexes.as_ref().map_or(Ok(pattern), |indexes| indexes.binary_search(&(pattern as u32)));
            set.compiled.align(place.ok()?, found.strand(), matched, found.edits())
        })
    }
}
