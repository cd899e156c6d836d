//! Decides from a sample of residues whether a text holds nucleotides or protein.

use super::syntax::{BOM, Format, is_blank};
use crate::needle::nucleotide::bases_of;

/// How many residues are sampled, and how many letters. The two differ if the text has gaps.
const SAMPLE_LEN: usize = 1000;

/// The kind of sequence that a text holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Molecule {
    #[default]
    Nucleotides,
    Protein,
}

/// Counts of the kinds of letter among the first residues of a text.
#[derive(Clone, Copy, Default)]
pub struct ResidueSample {
    residues: usize,
    /// How many of the `residues` are letters that are not nucleotide codes.
    amino_acids: usize,
    letters: usize,
    /// How many of the `letters` are A, C, G, T, U or N.
    bases: usize,
}

impl ResidueSample {
    pub fn of_residues<'r>(residues: impl IntoIterator<Item = &'r u8>) -> Self {
        let mut sample = Self::default();
        sample.add(residues);
        sample
    }

    /// Samples the file that starts with `head`. Malformed records are tolerated here, since the
    /// parser reports them.
    pub fn of_head(format: Format, head: &[u8]) -> Self {
        let mut sample = Self::default();
        // Quality lines can be told from other lines only by counting the qualities against the
        // read's residues.
        let (mut is_in_read, mut qualities_left) = (false, 0usize);
        for line in head.split(|&byte| byte == b'\n' || byte == b'\r') {
            let letters = || line.iter().filter(|&&byte| !is_blank(byte)).count();
            match (format, line.strip_prefix(BOM).unwrap_or(line)) {
                _ if sample.is_complete() => break,
                (Format::Fasta, [b'>' | b';' | b'#', ..]) => {}
                (Format::Fasta, _) => sample.add(line),
                (Format::Fastq, [b';', ..]) if is_in_read => {}
                (Format::Fastq, [b'+', ..]) if is_in_read => is_in_read = false,
                (Format::Fastq, _) if is_in_read => {
                    sample.add(line);
                    qualities_left += letters();
                }
                (Format::Fastq, _) if qualities_left > 0 => {
                    qualities_left = qualities_left.saturating_sub(letters())
                }
                (Format::Fastq, line) => is_in_read = line.starts_with(b"@"),
            }
        }
        sample
    }

    fn add<'r>(&mut self, residues: impl IntoIterator<Item = &'r u8>) {
        for &residue in residues.into_iter().filter(|&&byte| !is_blank(byte)) {
            if self.is_complete() {
                break;
            }
            let is_letter = residue.is_ascii_alphabetic();
            if self.residues < SAMPLE_LEN {
                self.residues += 1;
                self.amino_acids += usize::from(is_letter && bases_of(residue) == 0);
            }
            self.letters += usize::from(is_letter);
            self.bases += usize::from(matches!(bases_of(residue).count_ones(), 1 | 4));
        }
    }

    pub fn is_complete(self) -> bool {
        self.letters == SAMPLE_LEN
    }

    /// Whether more residues are unlikely to change the result of [`Self::molecule`].
    pub fn is_conclusive(self) -> bool {
        self.has_many_amino_acids() || (self.residues > 0 && self.bases == self.letters)
    }

    /// Whether over 5% of the residues are letters that only protein has.
    pub fn has_many_amino_acids(self) -> bool {
        20 * self.amino_acids > self.residues
    }

    pub fn molecule(self) -> Molecule {
        // A peptide such as DYKDDDDK has only letters that are nucleotide codes too, but real
        // nucleotides are mostly plain bases.
        if self.has_many_amino_acids() || 2 * self.bases < self.letters {
            Molecule::Protein
        } else {
            Molecule::Nucleotides
        }
    }
}
