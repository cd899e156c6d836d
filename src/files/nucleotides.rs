//! Compiles patterns for the nucleotides of a file that was not asked to be searched as sequences.
//!
//! Such a pattern may be a primer, or a word that is meant for the headers. Case is ignored and U
//! is T in both, but only in a primer do codes stand for their bases.

use crate::needle::Utf;
use crate::needle::nucleotide::bases_of;
use crate::pattern::Patterns;
use crate::{Builder, Error, Searcher};

/// A pattern of nothing but codes is a primer if at least this many of them are plain bases.
const MIN_BASES: usize = 4;

/// Whether the pattern's letters stand for sets of bases. For plain bases, that only makes U match.
fn is_coded(pattern: &[u8]) -> bool {
    let bases = pattern.iter().filter(|&&letter| bases_of(letter).count_ones() == 1).count();
    pattern.iter().all(|&letter| bases_of(letter) != 0) && bases >= MIN_BASES.min(pattern.len())
}

/// Whether a pattern is more likely a name than a sequence, as `hsa` and `P12345` are.
pub fn is_word(pattern: &[u8]) -> bool {
    !is_coded(pattern) && pattern.iter().any(|it| it.is_ascii_digit() || it.is_ascii_lowercase())
}

/// Returns the mask under which each T or U of a pattern matches both, or none if it has neither.
fn mask_of(pattern: &[u8]) -> Vec<u8> {
    let is_either = |letter: &u8| matches!(letter, b'T' | b'U' | b't' | b'u');
    let masks = pattern.iter().map(|letter| if is_either(letter) { !(b'T' ^ b'u') } else { 0xff });
    if pattern.iter().any(is_either) { masks.collect() } else { Vec::new() }
}

pub fn searcher(given: &Patterns, mut builder: Builder) -> Result<Searcher, Error> {
    builder.0.ignore_case = Some(true);
    builder.0.ignore_unicode_case = false;
    builder.0.edits_bytes = true;
    let (coded, literal): (Vec<u32>, Vec<u32>) =
        (0..given.len() as u32).partition(|&index| is_coded(given.bytes(index as usize)));
    let mut sets = Vec::new();
    for (indexes, has_codes) in [(coded, true), (literal, false)] {
        if indexes.is_empty() && (has_codes || !sets.is_empty()) {
            continue;
        }
        let patterns = indexes.iter().map(|&index| given.bytes(index as usize)).map(|pattern| {
            (pattern, if has_codes { Vec::new() } else { mask_of(pattern) }, Utf::Utf8)
        });
        let subset = (indexes.len() < given.len()).then(|| indexes[..].into());
        sets.push(builder.clone().iupac(has_codes).build_set(patterns, subset)?);
    }
    Ok(Searcher::of_sets(sets, None))
}

/// Whether two matches of one short `pattern` could overlap in nucleotides.
pub fn may_overlap(pattern: &[u8]) -> bool {
    let has_codes = is_coded(pattern);
    let fits = |(&one, &other): (&u8, &u8)| {
        let (bases, other_bases) = (bases_of(one), bases_of(other));
        let is_plain = bases.count_ones() == 1 && bases == other_bases;
        one.eq_ignore_ascii_case(&other) || is_plain || (has_codes && bases & other_bases != 0)
    };
    (1..pattern.len()).any(|shift| pattern.iter().zip(&pattern[shift..]).all(fits))
}
