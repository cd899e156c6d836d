//! Sets of patterns that are compiled separately, each with its own options, and searched together.

use std::sync::Arc;

use super::compiled::{Compiled, Options, SmallTexts};
use super::cursor::{Cursor, Numbering};
use super::found::{Match, Strand};
use crate::engine::edits::AlignmentOp;
use crate::engine::gaps::{Amplicons, Products, Reaction};
use crate::engine::{Merged, Renumbered};

/// A subset of a searcher's patterns. A pattern may be in several sets, in forms that never match
/// at the same start.
pub(crate) struct PatternSet {
    pub(super) compiled: Compiled,
    /// The index of each of these patterns in the whole list, in ascending order. None if the set
    /// has all the patterns.
    pub(super) indexes: Option<Arc<[u32]>>,
}

/// All the sets of one searcher. There is at least one, and they agree on strands, k-mers, edits
/// and the instruction set.
pub(super) struct CompiledSets {
    pub sets: Vec<PatternSet>,
    /// If this is set, the patterns are primers and probes, and the matches are their PCR products.
    pub products: Option<Products>,
}

impl CompiledSets {
    pub fn options(&self) -> &Options {
        &self.sets[0].compiled.options
    }

    pub fn longest_pattern(&self) -> usize {
        self.sets.iter().map(|set| set.compiled.longest_pattern()).max().unwrap_or(0)
    }

    pub fn longest_match(&self) -> usize {
        self.products.as_ref().map_or(self.longest_site(), |products| *products.sizes.end())
    }

    /// Whether the matches of some pattern must touch an end of their record.
    pub fn has_anchors(&self) -> bool {
        self.sets.iter().any(|set| set.compiled.options.anchors.any())
    }

    /// The longest match of a single pattern or primer.
    fn longest_site(&self) -> usize {
        self.sets.iter().map(|set| set.compiled.longest_match()).max().unwrap_or(0)
    }

    /// Returns what searches a small text, and the first set, which is then the only one.
    #[inline]
    pub fn small_texts(&self) -> (SmallTexts, &Compiled) {
        let PatternSet { compiled, indexes } = &self.sets[0];
        let is_whole = self.sets.len() == 1 && indexes.is_none() && self.products.is_none();
        (if is_whole { compiled.small_texts } else { SmallTexts::Scanner }, compiled)
    }

    /// Returns a cursor for one strand, or for all searched strands if `strand` is None. Separate
    /// cursors let one strand skip ahead while the other does not. For k-mers and products `strand`
    /// is ignored and the cursor returns both strands, which costs little because a pattern has few
    /// matches at each start.
    pub fn cursor(&self, strand: Option<Strand>) -> Cursor {
        let strand = strand.filter(|_| self.options().kmers.is_none() && self.products.is_none());
        let has_strands = self.options().both_strands && strand.is_none();
        let matchers = self.sets.iter().map(|PatternSet { compiled, indexes }| match indexes {
            Some(indexes) => {
                Renumbered::wrap(compiled.matcher(strand), indexes.clone(), has_strands)
            }
            None => compiled.matcher(strand),
        });
        let numbering = if has_strands {
            Numbering::BothStrands
        } else {
            Numbering::Of(strand.unwrap_or(Strand::Forward))
        };
        let mut matcher = Merged::of(matchers.collect(), self.longest_site());
        if let Some(reaction) = self.reaction() {
            matcher = Amplicons::wrap(matcher, reaction, self.longest_site());
        }
        Cursor::new(
            matcher,
            numbering,
            self.longest_match(),
            self.options().ranks_spans() || self.products.is_some() || self.has_anchors(),
        )
    }

    /// Returns None unless the matches are PCR products.
    pub fn reaction(&self) -> Option<Reaction> {
        self.products.as_ref().map(|products| Reaction::new(products, self.first_equal()))
    }

    /// Returns the index of the first primer that is equal to each. Equal primers are in one set.
    fn first_equal(&self) -> Vec<u32> {
        let count = self.sets.iter().map(|set| set.compiled.first_equal.len()).sum();
        let mut all = vec![0; count];
        for PatternSet { compiled, indexes } in &self.sets {
            let index_of = |place: u32| indexes.as_ref().map_or(place, |all| all[place as usize]);
            for (place, &first) in (0..).zip(&compiled.first_equal) {
                all[index_of(place) as usize] = index_of(first);
            }
        }
        all
    }

    /// Aligns the best-fitting form of a match's pattern with `matched`. Returns None if that takes
    /// more edits than the match has.
    pub fn align(&self, found: Match, matched: &[u8]) -> Option<Vec<AlignmentOp>> {
        let pattern = found.pattern();
        self.sets.iter().filter(|_| self.products.is_none()).find_map(|set| {
            let place = set
                .indexes
                .as_ref()
                .map_or(Ok(pattern), |indexes| indexes.binary_search(&(pattern as u32)));
            set.compiled.align(place.ok()?, found.strand(), matched, found.edits())
        })
    }
}
