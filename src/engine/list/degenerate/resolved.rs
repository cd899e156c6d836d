//! Replaces the ambiguity codes in a text with bases, for the search of seeds.
//!
//! A code in a needle also matches the same letter in the text, but a seed is spelled out with
//! bases only. Spelling it with the letter too would multiply the seeds, for text that is rare. So
//! the text's codes are replaced with one of their bases, which the needle's code accepts as well.
//! The whole needle is then verified in the original text.

use fearless_simd::Level;

use crate::engine::dispatch;
use crate::needle::nucleotide;

/// This many bytes are tested together, in a loop that the compiler vectorises.
const CHUNK: usize = 128;

/// Returns `text` with a base in place of each ambiguity code. It is copied to `copy` only if it
/// may have a code.
pub(super) fn without_codes<'t>(level: Level, text: &'t [u8], copy: &'t mut Vec<u8>) -> &'t [u8] {
    copy.clear();
    let (chunks, rest) = text.as_chunks::<CHUNK>();
    dispatch!(level, _simd => {
        for (index, chunk) in chunks.iter().enumerate() {
            if may_have_code(chunk) {
                resolve(text, index * CHUNK, copy);
            }
        }
    });
    if may_have_code(rest) {
        resolve(text, text.len() - rest.len(), copy);
    }
    if copy.is_empty() { text } else { copy }
}

/// Whether `bytes` has a letter that is not a base.
#[inline(always)]
fn may_have_code(bytes: &[u8]) -> bool {
    bytes.iter().fold(false, |any, byte| {
        let letter = byte | 0x20;
        let is_base = (letter == b'c') | (letter == b'g') | (letter | 1 == b'u');
        any | ((b'b'..=b'y').contains(&letter) & !is_base)
    })
}

/// Replaces the codes in the chunk at `start`. The first call fills `copy` with `text`.
#[inline(never)]
fn resolve(text: &[u8], start: usize, copy: &mut Vec<u8>) {
    if copy.is_empty() {
        copy.extend_from_slice(text);
    }
    for letter in copy[start..].iter_mut().take(CHUNK) {
        if nucleotide::is_ambiguous(*letter) {
            *letter = nucleotide::spellings(*letter).next().unwrap_or(*letter);
        }
    }
}
