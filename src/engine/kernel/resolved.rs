//! Replaces the ambiguity codes in a text with bases, for the filters that index a list of needles.
//!
//! A code in a needle also matches the same letter in the text, but an index spells each code out
//! with bases only. Spelling it with the letter too would multiply the entries, for text that is
//! rare. So a filter reads the text with each code replaced by one of its bases, which the needle's
//! code accepts as well. Candidates are verified in the original text.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use crate::engine::dispatch;
use crate::needle::nucleotide;

/// This many bytes are tested with one branch.
const CHUNK: usize = 128;

/// A text with a base in place of each ambiguity code.
#[derive(Clone, Default)]
pub(crate) struct ResolvedText {
    /// This is empty until a code has been found.
    copy: Vec<u8>,
}

impl ResolvedText {
    /// Returns `text` itself if it has no code.
    pub(crate) fn of<'t>(&'t mut self, level: Level, text: &'t [u8]) -> &'t [u8] {
        self.copy.clear();
        let (chunks, rest) = text.as_chunks::<CHUNK>();
        dispatch!(level, simd => {
            for (index, chunk) in chunks.iter().enumerate() {
                if may_have_code(simd, chunk) {
                    self.resolve_chunk(text, index * CHUNK);
                }
            }
        });
        self.resolve_chunk(text, text.len() - rest.len());
        if self.copy.is_empty() { text } else { &self.copy }
    }

    #[inline(never)]
    fn resolve_chunk(&mut self, text: &[u8], start: usize) {
        for (at, &letter) in (start..).zip(text[start..].iter().take(CHUNK)) {
            if nucleotide::is_ambiguous(letter) {
                if self.copy.is_empty() {
                    self.copy.extend_from_slice(text);
                }
                self.copy[at] = nucleotide::spellings(letter).next().unwrap_or(letter);
            }
        }
    }
}

/// Whether `chunk` has a letter from B to Y that is not a base.
#[inline(always)]
fn may_have_code<S: Simd>(simd: S, chunk: &[u8; CHUNK]) -> bool {
    let mut found = S::mask8s::splat(simd, false);
    for bytes in chunk.chunks_exact(S::u8s::LEN) {
        let letters = S::u8s::from_slice(simd, bytes) | 0x20;
        let is_base = letters.simd_eq(b'c') | letters.simd_eq(b'g') | (letters | 1).simd_eq(b'u');
        found |= (letters - b'b').simd_le(b'y' - b'b') & !is_base;
    }
    found.any_true()
}
