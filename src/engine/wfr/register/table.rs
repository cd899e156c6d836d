//! A perfect hash table of a few consecutive grams of the needle.

use fearless_simd::Level;

use crate::engine::kernel::cost::Cost;
use crate::engine::kernel::sweep::with_bit_instructions;
use crate::engine::options::InstructionSet;

/// The fewest bytes that hold four consecutive grams of [`WORD`] bytes.
const MIN_WINDOW: usize = 7;
/// Grams are read as one or two words of this many bytes.
pub(super) const WORD: usize = 4;
/// The most grams in a table.
pub(super) const GRAMS: usize = 8;
/// A table has as many slots as one vector has words, but no fewer than it may have grams.
pub(super) const MAX_SLOTS: usize = 16;
/// To *fold* a gram, its second word is shifted this far and added to its first. Bases differ in their low three bits.
pub(super) const FOLD_SHIFT: u32 = 3;
/// One pair of multipliers in about 400 gives eight grams one of eight slots each, and one in 8 does with 16 slots.
const MAX_TRIES: usize = 8192;

/// The text is probed for `gram` bytes once in `stride`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Form {
    /// The bytes from one probe to the next: 4 or 8.
    pub(crate) stride: usize,
    /// The bytes of a gram: 4 to 8, and always 8 with a stride of 8.
    pub(crate) gram: usize,
}

impl Form {
    /// The forms that fit in `len` bytes and may be the best, the quickest to probe first.
    pub(crate) fn fitting(len: usize) -> impl Iterator<Item = Self> {
        let forms = if len >= 15 { [(8, 8), (8, 8)] } else { [(4, WORD), (4, len.saturating_sub(3).min(8))] };
        let count = if len < MIN_WINDOW { 0 } else { 1 + usize::from(forms[0] != forms[1]) };
        forms.into_iter().take(count).map(|(stride, gram)| Self { stride, gram })
    }

    /// What probing costs for a byte of text that is in the cache.
    pub(crate) fn cost(self, set: InstructionSet) -> Cost {
        let [long, folded, plain] = match set {
            InstructionSet::Avx512 => [14, 21, 14],
            InstructionSet::Avx2 => [19, 30, 19],
            InstructionSet::Neon => [44, 72, 60],
            InstructionSet::Sse2 => [80, 60, 42],
            InstructionSet::Scalar => [150, 300, 250],
        };
        if self.stride == 8 {
            long
        } else if self.gram > WORD {
            folded
        } else {
            plain
        }
    }
}

#[derive(Clone)]
pub(super) struct Table {
    pub(super) form: Form,
    /// The bits that are set in each word of a gram before it is folded.
    pub(super) free_bits: u32,
    /// Two 16-bit multipliers, one for each half of a folded gram.
    pub(super) multipliers: u32,
    /// 8 or 16.
    slot_count: usize,
    /// The folded gram in each slot. A spare slot holds one that belongs elsewhere, and so equals nothing that is
    /// looked up there.
    pub(super) slots: [u32; MAX_SLOTS],
    /// The folded grams in the needle's order. With a stride of 4, the last four repeat the first four.
    #[cfg_attr(not(any(target_arch = "x86", target_arch = "x86_64")), allow(dead_code))]
    pub(super) grams: [u32; GRAMS],
    /// For each slot, a bit for each start that its gram implies, counted from the first that the probe serves.
    starts: [u8; MAX_SLOTS],
}

impl Table {
    pub(super) fn new(window: &[u8], form: Form, free_bits: u8, level: Level) -> Option<Self> {
        let free_bits = u32::from_ne_bytes([free_bits; WORD]);
        let slot_count = (InstructionSet::of(level).vector_bytes() / WORD).max(GRAMS);
        let slot = |gram, multipliers| slot(gram, multipliers, slot_count);
        let grams: [u32; GRAMS] = std::array::from_fn(|at| fold(&window[at % form.stride..], form, free_bits));
        let distinct = (0..GRAMS).filter(|&at| !grams[..at].contains(&grams[at])).count();
        let is_perfect = |&multipliers: &u32| {
            let taken = grams.iter().fold(0u32, |taken, &gram| taken | 1 << slot(gram, multipliers));
            taken.count_ones() as usize == distinct
        };
        // The multipliers to try are the high halves of a linear congruential sequence.
        let next = |last: &u64| Some(last.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1));
        let candidates = std::iter::successors(next(&1), next).map(|state| (state >> 32) as u32);
        let multipliers = with_bit_instructions(
            level,
            #[inline(always)]
            || candidates.take(MAX_TRIES).find(is_perfect),
        )?;
        let mut table = Self { form, free_bits, multipliers, slot_count, slots: [grams[0]; _], grams, starts: [0; _] };
        for (at, &gram) in grams[..form.stride].iter().enumerate() {
            table.slots[slot(gram, multipliers)] = gram;
            table.starts[slot(gram, multipliers)] |= 1 << (form.stride - 1 - at);
        }
        Some(table)
    }

    /// A bit for each start that the gram at `at` leaves possible.
    #[inline(always)]
    pub(super) fn starts_at(&self, text: &[u8], at: usize) -> u8 {
        let Some(gram) = text.get(at..at + self.form.gram) else { return 0 };
        let gram = fold(gram, self.form, self.free_bits);
        let slot = slot(gram, self.multipliers, self.slot_count) % MAX_SLOTS;
        self.starts[slot] * u8::from(self.slots[slot] == gram)
    }
}

/// Folds the gram at the start of `bytes` into 32 bits. Its two words overlap if it has under 8 bytes.
#[inline(always)]
fn fold(bytes: &[u8], form: Form, free_bits: u32) -> u32 {
    let word = |at: usize| u32::from_ne_bytes(*bytes[at..].first_chunk().expect("a gram has a word")) | free_bits;
    if form.gram == WORD { word(0) } else { word(0).wrapping_add(word(form.gram - WORD) << FOLD_SHIFT) }
}

/// The halves of a folded gram are multiplied and added, and its slot is the top bits of the sum's low half.
#[inline(always)]
fn slot(gram: u32, multipliers: u32, slot_count: usize) -> usize {
    let sum = gram.wrapping_mul(multipliers).wrapping_add((gram >> 16) * (multipliers >> 16));
    ((sum & 0xffff) >> slot_shift(slot_count)) as usize
}

#[inline(always)]
pub(super) const fn slot_shift(slot_count: usize) -> u32 {
    u16::BITS - slot_count.trailing_zeros()
}
