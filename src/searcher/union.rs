//! Sets of patterns that are compiled apart, each with its own options, and searched as one.

use std::sync::Arc;

use super::compiled::{Compiled, Options};
use super::cursor::{Cursor, Numbering};
use super::found::{Match, Strand};
use crate::engine::edits::Step;
use crate::engine::{Merged, Renumbered};

/// Some of a search's patterns. One may be in several sets, in forms that never match at the same start.
pub(crate) struct Set {
    pub(super) compiled: Compiled,
    /// The search's index for each, in ascending order. None if the set has them all.
    pub(super) indexes: Option<Arc<[u32]>>,
}

/// It has at least one set. They agree on strands, k-mers, edits and the instruction set.
pub(super) struct Union(pub Vec<Set>);

impl Union {
    pub fn options(&self) -> &Options {
        &self.0[0].compiled.options
    }

    pub fn longest_pattern(&self) -> usize {
        self.0.iter().map(|set| set.compiled.longest_pattern()).max().unwrap_or(0)
    }

    pub fn longest_match(&self) -> usize {
        self.0.iter().map(|set| set.compiled.longest_match()).max().unwrap_or(0)
    }

    /// A cursor for one strand, or else for all that are searched. One strand's can skip where the other's must not. With
    /// k-mers both give every match, which costs little: a pattern has at most one at each start.
    pub fn cursor(&self, strand: Option<Strand>) -> Cursor {
        let strand = strand.filter(|_| self.options().kmers.is_none());
        let has_strands = self.options().both_strands && strand.is_none();
        let matchers = self.0.iter().map(|Set { compiled, indexes }| match indexes {
            Some(indexes) => Renumbered::wrap(compiled.matcher(strand), indexes.clone(), has_strands),
            None => compiled.matcher(strand),
        });
        let numbering =
            if has_strands { Numbering::BothStrands } else { Numbering::Of(strand.unwrap_or(Strand::Forward)) };
        let longest = self.longest_match();
        Cursor::new(Merged::of(matchers.collect(), longest), numbering, longest, self.options().ranks_spans())
    }

    /// How the form of a match's pattern that fits best lies on `matched`. None if that takes more edits than the match has.
    pub fn align(&self, found: Match, matched: &[u8]) -> Option<Vec<Step>> {
        let pattern = found.pattern();
        self.0.iter().find_map(|set| {
            let place = set.indexes.as_ref().map_or(Ok(pattern), |indexes| indexes.binary_search(&(pattern as u32)));
            set.compiled.align(place.ok()?, found.strand(), matched, found.edits())
        })
    }
}
