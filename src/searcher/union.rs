//! Sets of patterns that are compiled apart, each with its own options, and searched as one.

use std::sync::Arc;

use super::compiled::{Compiled, Options};
use super::cursor::{Cursor, Numbering};
use super::found::Strand;
use crate::engine::{Merged, Renumbered};

/// Some of a search's patterns. One may be in several sets, in forms that never match at the same start.
pub(crate) struct Set {
    pub(super) compiled: Compiled,
    /// The search's index for each, in ascending order. None if the set has them all.
    pub(super) indexes: Option<Arc<[u32]>>,
}

/// It has at least one set. They agree on strands, k-mers and the instruction set.
pub(super) struct Union(pub Vec<Set>);

impl Union {
    pub fn options(&self) -> &Options {
        &self.0[0].compiled.options
    }

    pub fn longest(&self) -> usize {
        self.0.iter().map(|set| set.compiled.longest()).max().unwrap_or(0)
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
        Cursor::new(Merged::of(matchers.collect(), self.longest()), numbering, self.longest())
    }

    /// For each byte of a match, whether it differs from the form of its pattern that matched.
    #[cfg(feature = "files")]
    pub fn differences(&self, pattern: usize, strand: Strand, matched: &[u8]) -> Vec<bool> {
        let of_set = |set: &Set| {
            let place = set.indexes.as_ref().map_or(Ok(pattern), |indexes| indexes.binary_search(&(pattern as u32)));
            set.compiled.differences(place.ok()?, strand, matched)
        };
        let count = |differences: &Vec<bool>| differences.iter().filter(|&&differs| differs).count();
        self.0.iter().filter_map(of_set).min_by_key(count).unwrap_or_default()
    }
}
