//! Drops the dyes and quenchers with which a probe or a primer is ordered.

use std::borrow::Cow;

use super::residues::{is_base, is_code};

/// The labels that could be read as nucleotides. Any other has few bases, and a digit or a letter
/// that is no code.
const LABELS_LIKE_BASES: [&str; 10] =
    ["VIC", "TAMRA", "TAM", "MGB", "ABY", "DAB", "YAK", "TET", "ATTO", "TAO"];
/// The quenchers that stand between two bases. Any other inner label may stand for a base.
const INNER_QUENCHERS: [&str; 4] = ["ZEN", "TAO", "iZEN", "iTAO"];
/// What sets a label apart from the bases.
const SEPARATORS: &str = "-–—‑−/[](){}:,";

/// Returns the bases of an oligo such as `5'-FAM-ACC CCG-BHQ1-3'` or
/// `/56-FAM/ACC/ZEN/CCG/3IABkFQ/`. Any text that is not bases with labels is returned as it is.
pub fn without_labels(given: &[u8]) -> Cow<'_, [u8]> {
    let Ok(text) = str::from_utf8(given) else { return given.into() };
    let is_separator = |it: char| it.is_whitespace() || SEPARATORS.contains(it);
    let words = Vec::from_iter(text.split(is_separator).filter(|word| !word.is_empty()));
    let leading = words.iter().take_while(|word| is_label(word)).count();
    let trailing = words[leading..].iter().rev().take_while(|word| is_label(word)).count();
    let inner = &words[leading..words.len() - trailing];
    let is_quencher = |word: &str| INNER_QUENCHERS.iter().any(|it| it.eq_ignore_ascii_case(word));
    let bases =
        Vec::from_iter(inner.iter().filter(|it| !is_quencher(it)).flat_map(|it| letters(it)));
    // In `(BHQ1-dT)`, the `dT` is a base that carries the label, and not the codes D and T.
    let has_labelled_base =
        inner.iter().any(|word| matches!(*word, "dT" | "dU" | "dA" | "dC" | "dG"));
    let ends = [&words[..leading], &words[words.len() - trailing..]];
    let has_label = ends.iter().any(|end| has_name(end)) || inner.iter().any(|it| is_quencher(it));
    // A number or a stray letter with no label beside it is part of something else.
    let is_strand_end = |word: &&str| word.starts_with(['5', '3']) && word.chars().count() == 2;
    let are_ends_known = ends.iter().all(|end| has_name(end) || end.iter().all(is_strand_end));
    let is_oligo = !bases.is_empty() && bases.iter().all(|&letter| is_code(letter));
    if has_label && are_ends_known && is_oligo && !has_labelled_base {
        bases.into()
    } else {
        given.into()
    }
}

/// Whether one of these words can be the name of a label.
fn has_name(words: &[&str]) -> bool {
    words.iter().any(|word| word.len() >= 3 && word.contains(|it: char| it.is_ascii_alphabetic()))
}

/// The letters of a word, without the marks of a locked base (`+A`) or a phosphorothioate (`A*`).
fn letters(word: &str) -> impl Iterator<Item = u8> {
    word.bytes().filter(|byte| !b"+*".contains(byte))
}

/// A word that is mostly bases is no label, but a sequence with a typing error.
fn is_label(word: &str) -> bool {
    let bases = word.bytes().filter(|&letter| is_base(letter)).count();
    let has_number = word.ends_with(|it: char| it.is_ascii_digit()) && word.len() <= 8;
    let is_known = |label: &&str| label.eq_ignore_ascii_case(word);
    LABELS_LIKE_BASES.iter().any(is_known)
        || (!letters(word).all(is_code) && (has_number || 2 * bases <= word.len()))
}
