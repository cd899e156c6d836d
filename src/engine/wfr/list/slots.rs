//! A hash table with a one-byte *slot* for each gram of up to 8 bytes. Grams whose hashes collide
//! share a slot.
#![allow(unsafe_code)]

use crate::engine::kernel::gram;

pub(super) struct Slots {
    /// There are `2^(64 - shift)` slots.
    slots: Box<[u8]>,
    shift: u32,
    /// The multiplier is shifted left so far that the bytes of a word that lie past the gram do not
    /// affect the product.
    multiplier: u64,
    free_bits: u64,
}

impl Slots {
    /// Returns the number of slots for the hashed grams of `needles` needles. It is capped so that
    /// the table stays in the second-level cache.
    pub(super) fn len_for(needles: usize) -> usize {
        (100 * needles).next_power_of_two().clamp(16 << 10, 256 << 10)
    }

    pub(super) fn new(needles: usize, gram_len: usize, free_bits: u8) -> Self {
        // A common gram that shared a slot would make many false candidates, so grams that are
        // short enough each get their own.
        let (len, mixer) = match gram_len {
            ..=2 => (1 << (8 * gram_len), 1),
            _ => (Self::len_for(needles), gram::MIXERS[0]),
        };
        Self {
            slots: vec![0; len].into(),
            shift: 64 - len.ilog2(),
            multiplier: mixer << (64 - 8 * gram_len),
            free_bits: u64::from_ne_bytes([free_bits; _]),
        }
    }

    pub(super) fn is_masked(&self) -> bool {
        self.free_bits != 0
    }

    /// Sets `bits` in the slot of the gram at `at`.
    pub(super) fn insert(&mut self, bytes: &[u8], at: usize, bits: u8) {
        self.slots[self.index::<true>(gram::load(bytes, at)[0])] |= bits;
    }

    /// Returns the slot of the gram at `at`. `MASKED` must be set if [`Self::is_masked`].
    ///
    /// # Safety
    ///
    /// The caller must ensure that `at + MAX_GRAM <= text.len()`.
    #[inline(always)]
    pub(super) unsafe fn get<const MASKED: bool>(&self, text: &[u8], at: usize) -> u8 {
        // SAFETY: the caller keeps the load inside `text`.
        self.of_word::<MASKED>(unsafe { gram::load_unchecked(text, at)[0] })
    }

    /// Returns the slot of the gram with which a little-endian word begins. `MASKED` must be set
    /// unless the word has the free bits set.
    #[inline(always)]
    pub(super) fn of_word<const MASKED: bool>(&self, word: u64) -> u8 {
        // SAFETY: an index has `64 - shift` bits, and the table was sized to match.
        unsafe { *self.slots.get_unchecked(self.index::<MASKED>(word)) }
    }

    #[inline(always)]
    fn index<const MASKED: bool>(&self, word: u64) -> usize {
        let word = if MASKED { word | self.free_bits } else { word };
        (word.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}
