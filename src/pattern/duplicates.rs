//! Recognises patterns that have been read before.

use std::collections::HashSet;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::motif::Motif;
use super::patterns::Patterns;
use crate::Signature;

/// The set of patterns so far. A pattern that was given a name is a duplicate only of one with the
/// same name.
#[derive(Default)]
pub struct SeenPatterns {
    /// Holds 32 bits of each pattern's hash beside its index, so that growing the table need not
    /// read the patterns.
    table: HashTable<(u32, u32)>,
    signatures: HashSet<(Signature, Option<Vec<u8>>)>,
    motifs: HashSet<(Motif, Option<Vec<u8>>)>,
    hasher: RandomState,
}

impl SeenPatterns {
    /// Returns whether the pattern is new. If it is, the caller must append it to `patterns`.
    #[inline]
    pub fn insert(
        &mut self,
        patterns: &Patterns,
        bytes: &[u8],
        mask: &[u8],
        name: Option<&[u8]>,
    ) -> bool {
        // The low bit keeps a named pattern from ever equalling an unnamed one.
        let hash =
            self.hasher.hash_one((bytes, mask, name)) as u32 & !1 | u32::from(name.is_some());
        let spread =
            |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32);
        let is_same = |&(other_hash, other): &(u32, u32)| {
            other_hash == hash && patterns.equals(other as usize, bytes, mask, name)
        };
        match self.table.entry(spread(hash), is_same, |&(hash, _)| spread(hash)) {
            Entry::Vacant(vacant) => {
                vacant.insert((hash, patterns.len() as u32));
                true
            }
            Entry::Occupied(_) => false,
        }
    }

    /// Returns whether the signature is new.
    pub fn insert_signature(&mut self, signature: &Signature, name: Option<&[u8]>) -> bool {
        self.signatures.insert((signature.clone(), name.map(<[u8]>::to_vec)))
    }

    /// Returns whether the motif is new.
    pub fn insert_motif(&mut self, motif: &Motif, name: Option<&[u8]>) -> bool {
        self.motifs.insert((motif.clone(), name.map(<[u8]>::to_vec)))
    }
}
