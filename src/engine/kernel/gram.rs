//! Loads and hashes q-grams, or *grams*: substrings of a fixed length, here of up to 16 bytes.
#![allow(unsafe_code)]

use fearless_simd::{Simd, SimdBase};

pub(crate) const MAX_GRAM: usize = 16;

/// Hash multipliers, odd and with well-mixed bits: 2⁶⁴/φ, and the first digits of π's fraction.
pub(crate) const MIXERS: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0x243f_6a88_85a3_08d3];

/// Sixteen bytes of text as two little-endian words.
pub(crate) type GramWords = [u64; 2];

/// Loads sixteen bytes from `at` on, with zeros for any past the end of `text`.
#[inline(always)]
pub(crate) fn load(text: &[u8], at: usize) -> GramWords {
    let rest = &text[at..];
    let both = match (rest.first_chunk(), text.last_chunk()) {
        (Some(&bytes), _) => u128::from_le_bytes(bytes),
        (None, Some(&last)) => {
            u128::from_le_bytes(last).unbounded_shr(8 * (MAX_GRAM - rest.len()) as u32)
        }
        (None, None) => padded(rest),
    };
    [both as u64, (both >> 64) as u64]
}

/// Loads up to sixteen bytes as two words that overlap. Copying them to memory first would take a
/// call, and a stall when they are read back.
#[inline]
fn padded(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let Some([front, back]) = both_ends::<8>(bytes).map(|it| it.map(u64::from_le_bytes)) {
        u128::from(front) | u128::from(back.unbounded_shr(8 * (MAX_GRAM - len) as u32)) << 64
    } else if let Some([front, back]) = both_ends::<4>(bytes).map(|it| it.map(u32::from_le_bytes)) {
        (u64::from(front) | u64::from(back) << (8 * (len - 4))).into()
    } else if len > 0 {
        [0, len / 2, len - 1]
            .iter()
            .fold(0, |all, &at| all | u32::from(bytes[at]) << (8 * at))
            .into()
    } else {
        0
    }
}

/// Returns the first and the last `N` bytes of `text`, which may overlap.
#[inline(always)]
pub(crate) fn both_ends<const N: usize>(text: &[u8]) -> Option<[[u8; N]; 2]> {
    Some([*text.first_chunk()?, *text.last_chunk()?])
}

/// Does the same as [`load`] without a bounds check, for inner loops.
///
/// # Safety
///
/// The caller must ensure that `at + MAX_GRAM <= text.len()`.
#[inline(always)]
pub(crate) unsafe fn load_unchecked(text: &[u8], at: usize) -> GramWords {
    debug_assert!(at + MAX_GRAM <= text.len());
    // SAFETY: the caller keeps the sixteen bytes inside `text`, and any bytes are a valid `u64`.
    let words = unsafe { text.as_ptr().add(at).cast::<GramWords>().read_unaligned() };
    words.map(u64::from_le)
}

/// Loads the vector of bytes at `at` without a bounds check, for inner loops. Loading it from a
/// slice can leave a test for a null pointer before each load, which halves a kernel's speed.
///
/// # Safety
///
/// The caller must ensure that `at + V::LEN <= text.len()`.
#[inline(always)]
pub(crate) unsafe fn vector_unchecked<S: Simd, V: SimdBase<S, Element = u8>>(
    simd: S,
    text: &[u8],
    at: usize,
) -> V {
    debug_assert!(at + V::LEN <= text.len());
    // SAFETY: the array is `V::LEN` bytes, which the caller keeps inside `text`.
    V::load_array(simd, unsafe { text.as_ptr().add(at).cast::<V::Array>().read_unaligned() })
}

/// Loads the vector of bytes at `at`, with zeros for any past the end of `text`. The text must have
/// under 256 bytes.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn padded_vector(
    simd: fearless_simd::Avx512,
    text: &[u8],
    at: usize,
) -> fearless_simd::u8x64<fearless_simd::Avx512> {
    use std::arch::x86_64::{_bzhi_u64, _mm512_maskz_loadu_epi8};

    use fearless_simd::SimdInto;

    // SAFETY: the token proves that the processor has AVX-512 and BMI2. The mask selects only bytes
    // of `text`, and the others are not read.
    unsafe {
        let mask = _bzhi_u64(u64::MAX, text.len().saturating_sub(at) as u32);
        _mm512_maskz_loadu_epi8(mask, text.as_ptr().wrapping_add(at).cast()).simd_into(simd)
    }
}

/// Prefetches the cache line of `items[at]`. The index may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    let address = items.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    let _ = address;
}

/// Hashes the first `len` of sixteen loaded bytes.
#[derive(Clone, Copy)]
pub(crate) struct GramHasher {
    pub(crate) len: usize,
    /// The bits that the hash ignores: the free bits of the gram's bytes, and all bits of the bytes
    /// after it.
    ignored: GramWords,
}

impl GramHasher {
    #[inline(always)]
    pub(crate) fn new(len: usize, free_bits: u8) -> Self {
        let after = u128::MAX.checked_shl(8 * len as u32).unwrap_or(0);
        let ignored = after | u128::from_le_bytes([free_bits; _]);
        Self { len, ignored: [ignored as u64, (ignored >> 64) as u64] }
    }

    /// Whether the gram consists of whole words and has no free bits, so that hashing it needs no
    /// mask.
    pub(crate) fn is_plain(&self) -> bool {
        self.len.is_multiple_of(8) && self.ignored[0] == 0
    }

    /// Returns a hash of which only the top bits are well mixed. `LONG` must be set if the gram has
    /// over 8 bytes, and `PLAIN` may be set if [`Self::is_plain`].
    #[inline(always)]
    pub(crate) fn quick_hash<const LONG: bool, const PLAIN: bool>(&self, words: GramWords) -> u64 {
        let word = |i: usize| if PLAIN { words[i] } else { words[i] | self.ignored[i] };
        let first = word(0).wrapping_mul(MIXERS[0]);
        if LONG { first.wrapping_add(word(1).wrapping_mul(MIXERS[1])) } else { first }
    }

    /// Returns [`Self::quick_hash`] for a gram of any length. It branches on the length, which
    /// inner loops should avoid.
    #[inline(always)]
    pub(crate) fn any_quick_hash(&self, words: GramWords) -> u64 {
        if self.len > 8 {
            self.quick_hash::<true, false>(words)
        } else {
            self.quick_hash::<false, false>(words)
        }
    }

    /// Returns a hash that is well mixed in every bit. To hash a longer string, pass the hash of
    /// its earlier grams as `seed`.
    #[inline(always)]
    pub(crate) fn hash(&self, words: GramWords, seed: u64) -> u64 {
        let first = (words[0] | self.ignored[0]) ^ MIXERS[0] ^ seed;
        let second = (words[1] | self.ignored[1]) ^ MIXERS[1];
        let product = u128::from(first) * u128::from(second);
        product as u64 ^ (product >> 64) as u64
    }
}
