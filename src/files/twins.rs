//! Finds the patterns of a list that match exactly the same sites.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::query::Query;
use crate::needle::nucleotide::reverse_complement;
use crate::needle::spelling::Spelling;
use crate::pattern::{Patterns, residues};

/// A pattern that matches the same sites as an earlier one. The two may differ in case, in U for T,
/// or by being reverse complements, wherever that makes no difference to a match.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Twin {
    /// The index of the later pattern.
    pub pattern: usize,
    /// The index of the first pattern with those bases.
    pub first: usize,
}

/// Returns the twins, sorted by the index of the later pattern.
pub fn twins(patterns: &Patterns, query: &Query) -> Vec<Twin> {
    let options = &query.matching.0;
    let is_symmetric = query.has_both_strands(patterns)
        && !query.has_pams()
        && options.exact_start == options.exact_end;
    let canonical = |index: usize| {
        let mut letters = patterns.bytes(index).to_vec();
        if query.ignores_case() {
            letters.make_ascii_uppercase();
        }
        if !query.no_iupac
            && !query.header
            && letters.iter().all(|&letter| residues::is_code(letter))
        {
            Spelling::Dna.rewrite(&mut letters);
        }
        match patterns.motif(index) {
            // A motif's text may lack its anchor.
            Some(motif) => [&[u8::from(motif.anchors.start)], &letters[..]].concat(),
            None if is_symmetric => reverse_complement(&letters).min(letters),
            None => letters,
        }
    };
    let (hasher, mut firsts) = (RandomState::default(), HashTable::with_capacity(patterns.len()));
    let twin = |pattern| {
        let letters = canonical(pattern);
        let hash = hasher.hash_one(&letters);
        let is_same =
            |&(other_hash, other): &(u64, usize)| other_hash == hash && canonical(other) == letters;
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
