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
/// The most slots in a table. A table has one slot for each word of a vector, but at least
/// [`GRAMS`].
pub(super) const MAX_SLOTS: usize = 16;
/// To *fold* a gram into one word, its second word is shifted left this far and added to its first.
/// The shift is 3 because the bases differ in their low three bits.
pub(super) const FOLD_SHIFT: u32 = 3;
/// The most pairs of multipliers that are tried. About one pair in 400 gives a perfect hash of
/// eight grams into eight slots, and one in 8 does with 16 slots.
const MAX_TRIES: usize = 8192;

/// Says how the text is probed: `gram` bytes are read once in every `stride` bytes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ProbeLayout {
    /// The distance in bytes from one probe to the next, which is 4 or 8.
    pub(crate) stride: usize,
    /// The length of a gram, from 4 to 8 bytes. It is always 8 if the stride is 8.
    pub(crate) gram: usize,
}

impl ProbeLayout {
    /// Returns the layouts that fit in a needle of `len` bytes and may be the best, the fastest to
    /// probe first.
    pub(crate) fn fitting(len: usize) -> impl Iterator<Item = Self> {
        let layouts = if len >= 15 {
            [(8, 8), (8, 8)]
        } else {
            [(4, WORD), (4, len.saturating_sub(3).min(8))]
        };
        let count = if len < MIN_WINDOW { 0 } else { 1 + usize::from(layouts[0] != layouts[1]) };
        layouts.into_iter().take(count).map(|(stride, gram)| Self { stride, gram })
    }

    /// Returns the cost of probing, for each byte of a text that is in the cache.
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
pub(super) struct PerfectTable {
    pub(super) layout: ProbeLayout,
    /// The bits that are set in each word of a gram before it is folded.
    pub(super) free_bits: u32,
    /// Two 16-bit multipliers, one for each half of a folded gram.
    pub(super) multipliers: u32,
    /// The number of slots in use, which is 8 or 16.
    slot_count: usize,
    /// The folded gram in each slot. An unused slot holds a gram that hashes to another slot, so no
    /// lookup can match it.
    pub(super) slots: [u32; MAX_SLOTS],
    /// The folded grams in the needle's order. With a stride of 4, the last four repeat the first
    /// four.
    #[cfg_attr(not(any(target_arch = "x86", target_arch = "x86_64")), allow(dead_code))]
    pub(super) grams: [u32; GRAMS],
    /// For each slot, a bit for each start that its gram implies, counted from the first start that
    /// the probe covers.
    starts: [u8; MAX_SLOTS],
}

impl PerfectTable {
    pub(super) fn new(
        window: &[u8],
        layout: ProbeLayout,
        free_bits: u8,
        level: Level,
    ) -> Option<Self> {
        let free_bits = u32::from_ne_bytes([free_bits; WORD]);
        let slot_count = (InstructionSet::of(level).vector_bytes() / WORD).max(GRAMS);
        let slot = |gram, multipliers| slot(gram, multipliers, slot_count);
        let grams: [u32; GRAMS] =
            std::array::from_fn(|at| fold(&window[at % layout.stride..], layout, free_bits));
        let multipliers = with_bit_instructions(
            level,
            #[inline(always)]
            || perfect_multipliers(&grams, slot_count),
        )?;
        let mut table = Self {
            layout,
            free_bits,
            multipliers,
            slot_count,
            slots: [grams[0]; _],
            grams,
            starts: [0; _],
        };
        for (at, &gram) in grams[..layout.stride].iter().enumerate() {
            table.slots[slot(gram, multipliers)] = gram;
            table.starts[slot(gram, multipliers)] |= 1 << (layout.stride - 1 - at);
        }
        Some(table)
    }

    /// Returns a bit for each start that remains possible, given the gram at `at`.
    #[inline(always)]
    pub(super) fn starts_at(&self, text: &[u8], at: usize) -> u8 {
        let Some(gram) = text.get(at..at + self.layout.gram) else { return 0 };
        let gram = fold(gram, self.layout, self.free_bits);
        let slot = slot(gram, self.multipliers, self.slot_count) % MAX_SLOTS;
        self.starts[slot] * u8::from(self.slots[slot] == gram)
    }
}

/// Returns multipliers with which each distinct gram has a slot of its own.
#[inline(always)]
fn perfect_multipliers(grams: &[u32; GRAMS], slot_count: usize) -> Option<u32> {
    /// This many pairs are tried side by side, in loops that the compiler turns into vectors.
    const LANES: usize = 16;

    let is_first: [bool; GRAMS] = std::array::from_fn(|at| !grams[..at].contains(&grams[at]));
    for first in (0..MAX_TRIES).step_by(LANES) {
        let (mut multipliers, mut taken, mut shared) = ([0; LANES], [0u32; LANES], [0; LANES]);
        for (lane, multipliers) in multipliers.iter_mut().enumerate() {
            // Two multiplications with a shift between them make the counter look random.
            let mixed = ((first + lane + 1) as u32).wrapping_mul(0x9e37_79b9);
            *multipliers = (mixed ^ mixed >> 15).wrapping_mul(0x85a3_08d3);
        }
        for at in (0..GRAMS).filter(|&at| is_first[at]) {
            for lane in 0..LANES {
                let bit = 1 << slot(grams[at], multipliers[lane], slot_count);
                shared[lane] |= taken[lane] & bit;
                taken[lane] |= bit;
            }
        }
        if shared.iter().fold(false, |any, &shared| any | (shared == 0)) {
            return shared.iter().position(|&shared| shared == 0).map(|lane| multipliers[lane]);
        }
    }
    None
}

/// Folds the gram at the start of `bytes` into 32 bits. Its two words overlap if it has under 8
/// bytes.
#[inline(always)]
fn fold(bytes: &[u8], layout: ProbeLayout, free_bits: u32) -> u32 {
    let word = |at: usize| {
        u32::from_ne_bytes(*bytes[at..].first_chunk().expect("a gram has a word")) | free_bits
    };
    if layout.gram == WORD {
        word(0)
    } else {
        word(0).wrapping_add(word(layout.gram - WORD) << FOLD_SHIFT)
    }
}

/// Returns the slot of a folded gram. Its halves are multiplied by the two multipliers and added,
/// and the slot is the top bits of the sum's low half.
#[inline(always)]
fn slot(gram: u32, multipliers: u32, slot_count: usize) -> usize {
    let sum = gram.wrapping_mul(multipliers).wrapping_add((gram >> 16) * (multipliers >> 16));
    ((sum & 0xffff) >> slot_shift(slot_count)) as usize
}

#[inline(always)]
pub(super) const fn slot_shift(slot_count: usize) -> u32 {
    u16::BITS - slot_count.trailing_zeros()
}
