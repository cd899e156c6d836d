//! A hash set of whole strings, for lines and record IDs that must equal a pattern.
//!
//! A million strings outgrow every cache, so a lookup costs two cache misses. This table lets a
//! batch of lookups overlap their misses, which a general hash set can't do.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::engine::kernel::gram::prefetch;

/// This many low bits of a slot hold an offset in `strings` plus one, so that 0 means empty. The
/// other bits hold part of the hash.
const OFFSET_BITS: u32 = 44;

pub(crate) struct StringSet {
    slots: Vec<u64>,
    /// The strings, concatenated, each preceded by its length in four bytes.
    strings: Vec<u8>,
    hasher: RandomState,
}

impl StringSet {
    /// The number of lookups or insertions whose cache misses overlap.
    pub const BATCH: usize = 32;

    /// If `to_lower_case` is set, the strings are stored in lower case, and must be looked up in
    /// lower case.
    pub fn new<'s>(strings: impl ExactSizeIterator<Item = &'s [u8]>, to_lower_case: bool) -> Self {
        let slots = vec![0; (strings.len() * 3 / 2 + 1).next_power_of_two()];
        let mut set = Self { slots, strings: Vec::new(), hasher: RandomState::default() };
        let mut waiting = Vec::new();
        for string in strings {
            let offset = set.strings.len();
            set.strings.extend((string.len() as u32).to_le_bytes());
            set.strings.extend_from_slice(string);
            if to_lower_case {
                set.strings[offset + 4..].make_ascii_lowercase();
            }
            waiting.push((offset, set.hash(set.string_at(offset))));
            if waiting.len() == Self::BATCH {
                waiting.drain(..).for_each(|(offset, hash)| set.insert(offset, hash));
            }
        }
        waiting.into_iter().for_each(|(offset, hash)| set.insert(offset, hash));
        set
    }

    #[inline]
    fn hash(&self, string: &[u8]) -> u64 {
        let hash = self.hasher.hash_one(string);
        prefetch(&self.slots, hash as usize & (self.slots.len() - 1));
        hash
    }

    #[inline]
    fn string_at(&self, offset: usize) -> &[u8] {
        let (len, rest) =
            self.strings[offset..].split_first_chunk().expect("a string follows its length");
        &rest[..u32::from_le_bytes(*len) as usize]
    }

    /// Returns `Ok` with the offset of the first string that has this hash and passes `is_wanted`,
    /// or else `Err` with the index of the first empty slot.
    #[inline]
    fn probe(&self, hash: u64, is_wanted: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let mut index = hash as usize;
        loop {
            index &= self.slots.len() - 1;
            let slot = self.slots[index];
            let Some(offset) = ((slot & ((1 << OFFSET_BITS) - 1)) as usize).checked_sub(1) else {
                return Err(index);
            };
            if (slot ^ hash) >> OFFSET_BITS == 0 && is_wanted(offset) {
                return Ok(offset);
            }
            index += 1;
        }
    }

    fn insert(&mut self, offset: usize, hash: u64) {
        if let Err(index) =
            self.probe(hash, |other| self.string_at(other) == self.string_at(offset))
        {
            self.slots[index] = hash >> OFFSET_BITS << OFFSET_BITS | (offset as u64 + 1);
        }
    }

    pub fn contains(&self, string: &[u8]) -> bool {
        self.key_of(string).is_some()
    }

    /// If `string` is in the set, returns a number below [`Self::key_limit`] that is unique to it.
    pub fn key_of(&self, string: &[u8]) -> Option<usize> {
        // Each string takes at least the four bytes of its length, so a quarter of its offset is
        // still unique.
        self.probe(self.hash(string), |offset| self.string_at(offset) == string)
            .ok()
            .map(|offset| offset / 4)
    }

    pub fn key_limit(&self) -> usize {
        self.strings.len() / 4
    }

    /// Returns a bit for each of up to [`Self::BATCH`] strings, which is set if that string is in
    /// the set.
    pub fn contains_each(&self, strings: &[&[u8]]) -> u64 {
        let (mut hashes, mut found) = ([0; Self::BATCH], 0);
        hashes.iter_mut().zip(strings).for_each(|(hash, string)| *hash = self.hash(string));
        for (index, &hash) in hashes[..strings.len()].iter().enumerate() {
            if let Ok(offset) = self.probe(hash, |_| true) {
                prefetch(&self.strings, offset);
                found |= 1 << index;
            }
        }
        let is_missing = |index: usize| {
            self.probe(hashes[index], |offset| self.string_at(offset) == strings[index]).is_err()
        };
        (0..strings.len()).fold(found, |found, index| {
            found ^ u64::from(found >> index & 1 == 1 && is_missing(index)) << index
        })
    }
}
