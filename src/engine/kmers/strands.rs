//! The text of a few consecutive k-mers, respelled as the reference would spell it on each strand,
//! so that the two can be compared a word at a time.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::reference::Reference;
use crate::engine::kernel::affixes::{common_prefix, common_suffix};

const CASE_BIT: u8 = 0x20;
/// Bytes are converted this many at a time, which the compiler does with one vector.
const CHUNK: usize = 16;
/// A text of fewer letters than this is compared with the reference in one vector operation.
const SHORT: usize = 64;

#[derive(Clone, Default)]
pub(super) struct StrandedText {
    /// The text and, if both strands are searched, its reverse complement as DNA. Each is padded to
    /// [`SHORT`] bytes.
    strands: [Vec<u8>; 2],
    len: usize,
    /// Whether comparing bytes is enough to find matches. It is not if a U, or a letter that is not
    /// a base, needs special treatment.
    pub(super) is_plain: bool,
}

#[inline(always)]
fn is_dna(letter: u8) -> bool {
    let letter = letter | CASE_BIT;
    (letter == b'a') | (letter == b'c') | (letter == b'g') | (letter == b't')
}

#[inline(always)]
pub(super) fn is_base(letter: u8) -> bool {
    is_dna(letter) | (letter | CASE_BIT == b'u')
}

/// Returns the complement of a base, as DNA and in the same case.
#[inline(always)]
fn complement(base: u8) -> u8 {
    let of_weak = if base & 4 == 0 { b'T' } else { b'A' };
    if base & 2 == 0 { of_weak | base & CASE_BIT } else { base ^ (b'C' ^ b'G') }
}

impl StrandedText {
    #[inline(always)]
    pub(super) fn fill(&mut self, reference: &Reference, text: &[u8]) {
        let ([forward, reverse], len) = (&mut self.strands, text.len());
        let case_bit = if reference.alphabet().ignore_case { CASE_BIT } else { 0 };
        // U is T with its lowest bit set.
        let uracil_bit = u8::from(reference.alphabet().iupac);
        let fold = |byte: u8| {
            let byte = if byte | CASE_BIT == b'u' { byte ^ uracil_bit } else { byte };
            if byte.is_ascii_uppercase() { byte | case_bit } else { byte }
        };
        self.len = len;
        forward.resize(len.max(SHORT), 0);
        reverse.resize(if reference.both_strands { len.max(SHORT) } else { 0 }, 0);
        let mut is_all_dna = true;
        if len < CHUNK {
            forward.iter_mut().zip(text).for_each(|(ours, &byte)| *ours = fold(byte));
            reverse
                .iter_mut()
                .zip(text.iter().rev())
                .for_each(|(ours, &byte)| *ours = complement(fold(byte)));
            is_all_dna = forward[..len].iter().all(|&byte| is_dna(byte));
        } else {
            // The last chunk overlaps the one before it.
            for at in (0..len).step_by(CHUNK).map(|at| at.min(len - CHUNK)) {
                let mut chunk: [u8; CHUNK] =
                    text[at..at + CHUNK].try_into().expect("a whole chunk");
                chunk.iter_mut().for_each(|byte| *byte = fold(*byte));
                forward[at..at + CHUNK].copy_from_slice(&chunk);
                if reference.both_strands {
                    is_all_dna &= chunk.iter().fold(true, |all, &byte| all & is_dna(byte));
                    chunk.iter_mut().for_each(|byte| *byte = complement(*byte));
                    chunk.reverse();
                    reverse[len - at - CHUNK..len - at].copy_from_slice(&chunk);
                }
            }
        }
        self.is_plain = !reference.both_strands || (is_all_dna && !reference.has_uracil);
    }

    #[inline(always)]
    pub(super) fn strand(&self, strand: usize) -> &[u8] {
        &self.strands[strand][..self.len]
    }

    /// Aligns letter `at` of one strand with `position` in the reference, and extends the match
    /// both ways. Returns the pattern there, and the range of starts in the text whose k-mers match
    /// it and contain the `gram` letters from `at` on. Returns `None` if there is no such k-mer.
    #[inline(always)]
    pub(super) fn extend<S: Simd>(
        &self,
        simd: S,
        reference: &Reference,
        (strand, at): (usize, usize),
        position: usize,
        gram: usize,
    ) -> Option<(u32, Range<usize>)> {
        let (ours, theirs, k) = (self.strand(strand), reference.bytes(), reference.k);
        let (before, after) = if !self.is_plain {
            self.agreement_by_letter(reference, (strand, at), position)
        } else if self.len < SHORT
            && let Some(theirs) =
                position.checked_sub(at).and_then(|first| theirs[first..].first_chunk::<SHORT>())
        {
            let ours = u8x64::from_slice(simd, &self.strands[strand][..SHORT]);
            let differing =
                ours.simd_ne(u8x64::from_slice(simd, theirs)).to_bitmask() | 1 << self.len;
            let earlier = differing & ((1 << at) - 1);
            (
                at + earlier.leading_zeros() as usize - SHORT,
                (differing >> at).trailing_zeros() as usize,
            )
        } else {
            let after = common_prefix(&ours[at..], &theirs[position..]);
            if after < gram {
                return None;
            }
            (common_suffix(&ours[..at], &theirs[..position]), after)
        };
        // Finding the pattern may miss the cache, so that is done only once the match is known to
        // be long enough.
        if after < gram || before + after < k {
            return None;
        }
        let (pattern, bounds) = reference.pattern_at(position);
        let first = at - before.min(position - bounds.start);
        let end = at + after.min(bounds.end - position);
        let len = ours.len();
        (end - first >= k).then(|| {
            (pattern, if strand == 0 { first..end + 1 - k } else { len - end..len + 1 - k - first })
        })
    }

    /// Whether this text, which must be a single k-mer, matches at `position`. The k-mer there must
    /// already be known to equal it, with U treated as T.
    pub(super) fn is_at(&self, reference: &Reference, strand: usize, position: usize) -> bool {
        self.is_plain || self.agreement_by_letter(reference, (strand, 0), position).1 == self.len
    }

    /// Returns how many letters match the reference before `at`, and how many match from `at` on.
    #[inline(never)]
    fn agreement_by_letter(
        &self,
        reference: &Reference,
        (strand, at): (usize, usize),
        position: usize,
    ) -> (usize, usize) {
        let (text, theirs) = (self.strand(0), reference.bytes());
        let is_rna = reference.has_uracil && reference.is_rna(reference.pattern_at(position).0);
        let agrees = |&(at, position): &(usize, usize)| {
            let base = theirs[position];
            // U is T with its lowest bit set.
            let paired = complement(base) | u8::from(is_rna && base | CASE_BIT == b'a');
            is_base(base)
                && if strand == 0 { text[at] == base } else { text[text.len() - 1 - at] == paired }
        };
        let before = (0..at).rev().zip((0..position).rev()).take_while(agrees).count();
        (before, (at..text.len()).zip(position..theirs.len()).take_while(agrees).count())
    }
}
