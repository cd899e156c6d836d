//! Classifies a single cell by its text: as a heading, a sequence, or the role of a primer.

use crate::pattern::dyes::without_labels;
use crate::pattern::motif::Motif;
use crate::pattern::residues::{clean, has_flanks, is_base, is_code};

/// A heading names a column of sequences if one of its words starts with one of these.
const SEQUENCE_STEMS: [&str; 12] = [
    "seq", "primer", "oligo", "barcode", "guide", "spacer", "index", "motif", "pattern", "probe",
    "peptide", "site",
];
/// Words that name a column of sequences only as whole words. Some consist of nucleotide codes.
const SEQUENCE_WORDS: [&str; 12] = [
    "sequence", "dna", "rna", "cdna", "mrna", "grna", "sgrna", "crrna", "fwd", "rev", "forward",
    "reverse",
];
/// Words that head a column of names, the most reliable first.
pub const NAME_WORDS: [&str; 5] = ["sample", "name", "id", "label", "gene"];
/// Words that can head either the sequences or their names.
pub const OLIGO_WORDS: [&str; 6] = ["grna", "crrna", "guide", "primer", "oligo", "probe"];

/// Returns the words of a cell in lower case, with a space in place of each byte that is not a
/// letter.
pub fn words(cell: &[u8]) -> String {
    let letter = |&byte: &u8| {
        if byte.is_ascii_alphabetic() { char::from(byte.to_ascii_lowercase()) } else { ' ' }
    };
    cell.iter().map(letter).collect::<String>().trim().to_owned()
}

pub fn is_sequence_heading(cell: &[u8]) -> bool {
    // A peptide such as SEQVK can start with a stem, so in capitals only the stem itself or its
    // plural counts.
    let may_be_peptide = cell.iter().all(u8::is_ascii_uppercase);
    let has_stem = |word: &str, stem: &str| {
        word.strip_prefix(stem)
            .is_some_and(|ending| !may_be_peptide || ending.is_empty() || ending == "s")
    };
    let is_known = |word: &str| {
        SEQUENCE_STEMS.iter().any(|stem| has_stem(word, stem)) || SEQUENCE_WORDS.contains(&word)
    };
    words(cell).split(' ').any(is_known)
}

/// Whether a heading names the sequence around a guide, such as its PAM, and not the guide itself.
pub fn is_flank_heading(cell: &[u8]) -> bool {
    words(cell)
        .split(' ')
        .any(|word| word == "context" || word == "pam" || word.starts_with("flank"))
}

pub fn is_name_heading(cell: &[u8]) -> bool {
    !cell.iter().any(u8::is_ascii_digit)
        && words(cell).rsplit(' ').next().is_some_and(|last| NAME_WORDS.contains(&last))
}

/// Whether a cell reads as a heading in some language. A single word in lower case could as well be
/// a peptide.
pub fn is_prose(cell: &[u8]) -> bool {
    let count = |test: fn(&u8) -> bool| cell.iter().filter(|byte| test(byte)).count();
    let lower_or_foreign = count(|byte| byte.is_ascii_lowercase() || !byte.is_ascii());
    lower_or_foreign > count(u8::is_ascii_uppercase) && !cell.iter().all(u8::is_ascii_lowercase)
}

/// Whether a cell surely holds nucleotides, though perhaps with a typing error or a modification.
pub fn is_nucleotides(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let bases = residues.iter().filter(|&&letter| is_base(letter) || letter == b'N').count();
    let has_run = residues.split(|&letter| !is_base(letter)).any(|run| run.len() >= 6);
    let is_degenerate = residues.len() >= 6
        && 2 * bases >= residues.len()
        && residues.iter().all(|&letter| is_code(letter));
    has_run
        || (is_degenerate && !is_sequence_heading(cell))
        || (bases >= 4 && bases == residues.len())
}

/// Whether a cell has at least `min_len` residues, all of which are nucleotide codes.
pub fn is_codes(cell: &[u8], min_len: usize) -> bool {
    let residues = clean(cell);
    residues.len() >= min_len && residues.iter().all(|&letter| is_code(letter))
}

/// Whether a cell surely holds an oligo, perhaps with dye labels.
pub fn is_oligo(cell: &[u8]) -> bool {
    is_nucleotides(cell) || is_codes(&without_labels(cell), 6)
}

/// Whether a cell is a well-formed motif in capitals. A name such as `E.coli`, and a peptide with
/// its flanks, are well-formed too, but were hardly meant as motifs.
pub fn is_motif(cell: &[u8]) -> bool {
    cell.iter().all(|&byte| byte == b'x' || !byte.is_ascii_lowercase())
        && cell.iter().any(u8::is_ascii_uppercase)
        && !has_flanks(cell)
        && matches!(Motif::recognise(cell, &clean(cell)), Ok(Some(_)))
}

/// Whether a cell could be a peptide or a motif. Two letters, as in "ID", are more likely a word,
/// and a letter with a dot is more likely an initial.
pub fn is_capitals(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let is_peptide = || residues.iter().all(|&it| it.is_ascii_uppercase() || it == b'*');
    let is_long = residues.len() >= 3;
    (is_long && is_peptide()) || ((is_long || !cell.contains(&b'.')) && is_motif(cell))
}

/// Whether a cell could be a peptide or a motif in a notation that is not understood, such as
/// `K.LVNEVTEFAK.T`.
pub fn is_mostly_capitals(cell: &[u8]) -> bool {
    2 * cell.iter().filter(|byte| byte.is_ascii_uppercase()).count() > cell.len()
}

/// Whether a cell holds nucleotides, or letters that could be a short or degenerate sequence or a
/// peptide.
pub fn may_be_sequence(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let bases = residues.iter().filter(|&&letter| is_base(letter)).count();
    let is_lower_case_codes = || {
        2 * bases >= residues.len()
            && residues.iter().all(u8::is_ascii_lowercase)
            && is_codes(cell, 3)
    };
    (bases > 0 && bases == residues.len())
        || is_nucleotides(cell)
        || ((is_capitals(cell) || is_lower_case_codes()) && !is_sequence_heading(cell))
}

/// The role that a heading or a name gives to an oligo in a PCR.
#[derive(Clone, Copy, PartialEq)]
pub enum PrimerRole {
    Forward,
    Reverse,
    Probe,
}

impl PrimerRole {
    /// The last word that names a role decides, as in `515F`, `nCoV_1_LEFT_alt` and
    /// `ReversePrimer`. A `P` counts only at the very end.
    pub fn of(text: &[u8]) -> Option<Self> {
        let ends_in_p = matches!(text, [b'P'] | [.., b'_' | b'-' | b' ' | b'.', b'P' | b'p']);
        let words = words(text).replace("anti sense", "antisense");
        words.rsplit(' ').filter(|&word| word != "p" || ends_in_p).find_map(Self::of_word)
    }

    /// Returns the role that one word in lower case names.
    pub fn of_word(word: &str) -> Option<Self> {
        let word = word.trim_start_matches("primer").trim_end_matches("sequence");
        match word.trim_end_matches("seq").trim_end_matches("primer") {
            "forward" | "fwd" | "fw" | "fp" | "f" | "left" | "sense" => Some(Self::Forward),
            "reverse" | "rev" | "rv" | "rp" | "r" | "right" | "antisense" => Some(Self::Reverse),
            "probe" | "prb" | "p" => Some(Self::Probe),
            _ => None,
        }
    }
}
