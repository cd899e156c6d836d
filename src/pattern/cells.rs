//! What a cell of a sheet holds, going by its text alone.

use super::residues::{clean, is_base, is_code};

/// How words that head a sequence column begin.
const SEQUENCE_WORDS: [&str; 12] =
    ["seq", "primer", "oligo", "barcode", "guide", "spacer", "index", "motif", "pattern", "probe", "peptide", "site"];
/// Whole words that do. Some are all nucleotide codes.
const SHORT_WORDS: [&str; 11] =
    ["dna", "rna", "cdna", "mrna", "grna", "sgrna", "crrna", "fwd", "rev", "forward", "reverse"];
/// Words that head a name column, the surest first.
pub const NAME_WORDS: [&str; 5] = ["sample", "name", "id", "label", "gene"];
/// Words that head a column of sequences, or else of their names.
pub const KIND_WORDS: [&str; 6] = ["grna", "crrna", "guide", "primer", "oligo", "probe"];

/// In lower case, with a space for all that is no letter.
pub fn folded(cell: &[u8]) -> String {
    let letter = |&byte: &u8| if byte.is_ascii_alphabetic() { char::from(byte.to_ascii_lowercase()) } else { ' ' };
    cell.iter().map(letter).collect::<String>().trim().to_owned()
}

pub fn heads_sequences(cell: &[u8]) -> bool {
    let is_known =
        |word: &str| SEQUENCE_WORDS.iter().any(|known| word.starts_with(known)) || SHORT_WORDS.contains(&word);
    folded(cell).split(' ').any(is_known)
}

/// Whether the sequences below are what lies around a guide, and not the guide.
pub fn heads_surroundings(cell: &[u8]) -> bool {
    folded(cell).split(' ').any(|word| word == "context" || word == "pam" || word.starts_with("flank"))
}

pub fn heads_names(cell: &[u8]) -> bool {
    !cell.iter().any(u8::is_ascii_digit)
        && folded(cell).rsplit(' ').next().is_some_and(|last| NAME_WORDS.contains(&last))
}

/// Surely nucleotides, though perhaps with a typing error or a modification.
pub fn is_nucleotides(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let bases = residues.iter().filter(|&&letter| is_base(letter) || letter == b'N').count();
    let has_run = residues.split(|&letter| !is_base(letter)).any(|run| run.len() >= 6);
    let is_degenerate =
        residues.len() >= 6 && 2 * bases >= residues.len() && residues.iter().all(|&letter| is_code(letter));
    has_run || (is_degenerate && !heads_sequences(cell)) || (bases >= 4 && bases == residues.len())
}

/// Nucleotides, or letters that could be a short or degenerate sequence or a peptide.
pub fn may_be_sequence(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let all = |test: fn(u8) -> bool| !residues.is_empty() && residues.iter().all(|&letter| test(letter));
    let is_mostly_bases = 2 * residues.iter().filter(|&&letter| is_base(letter)).count() >= residues.len();
    // "ID" and "Tm" are words, and a sequence is in one case.
    let is_letters = residues.len() >= 3
        && (all(|letter| letter.is_ascii_uppercase() || letter == b'*')
            || (is_mostly_bases && all(|letter| letter.is_ascii_lowercase() && is_code(letter))));
    is_nucleotides(cell) || all(is_base) || (is_letters && !heads_sequences(cell))
}
