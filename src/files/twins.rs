//! Patterns that match the very same sites.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::query::Query;
use crate::needle::nucleotide::reverse_complement;
use crate::needle::spelling::Spelling;
use crate::pattern::{Patterns, residues};

/// A pattern with the same bases as an earlier one. Both are given by their indexes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Twin {
    /// The later one.
    pub pattern: usize,
    /// The first with those bases.
    pub first: usize,
}

/// In the order of the later ones.
pub fn twins(patterns: &Patterns, query: &Query) -> Vec<Twin> {
    let options = &query.matching.0;
    let is_literal = query.sequences.is_some_and(|sequences| sequences.is_literal);
    let is_symmetric =
        query.has_both_strands(patterns) && query.pams.motifs.is_empty() && options.exact_start == options.exact_end;
    let normal = |index: usize| {
        let mut letters = patterns.bytes(index).to_vec();
        if options.ignore_case {
            letters.make_ascii_uppercase();
        }
        if !is_literal && letters.iter().all(|&letter| residues::is_code(letter)) {
            Spelling::Dna.rewrite(&mut letters);
        }
        if is_symmetric { reverse_complement(&letters).min(letters) } else { letters }
    };
    let (hasher, mut firsts) = (RandomState::default(), HashTable::with_capacity(patterns.len()));
    let twin = |pattern| {
        let letters = normal(pattern);
        let hash = hasher.hash_one(&letters);
        let is_same = |&(other_hash, other): &(u64, usize)| other_hash == hash && normal(other) == letters;
        match firsts.entry(hash, is_same, |&(hash, _)| hash) {
            Entry::Occupied(first) => Some(Twin { pattern, first: first.get().1 }),
            Entry::Vacant(vacant) => {
                vacant.insert((hash, pattern));
                None
            }
        }
    };
    (0..patterns.len()).filter_map(twin).collect()
}
