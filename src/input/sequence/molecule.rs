//! Decides from a sample of residues whether a text holds nucleotides or protein.

use std::sync::LazyLock;

use super::syntax::{BOM, Format, is_blank};
use crate::needle::nucleotide::bases_of;

/// How many residues are sampled, and how many letters. The two differ if the text has gaps.
const SAMPLE_LEN: usize = 1000;

/// What each byte adds to the four counts of a [`ResidueSample`], in their order from the low bits
/// up. Each count has 16 bits, so that one addition updates them all.
static COUNTS: LazyLock<[u64; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        let byte = byte as u8;
        let (is_letter, bases) = (byte.is_ascii_alphabetic(), bases_of(byte).count_ones());
        u64::from(!is_blank(byte))
            | u64::from(is_letter && bases == 0) << 16
            | u64::from(is_letter) << 32
            | u64::from(matches!(bases, 1 | 4)) << 48
    })
});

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
    /// Whether FASTA has a dot, and whether it has a dash, as the gaps of an alignment.
    has_dot_gaps: bool,
    has_dash_gaps: bool,
}

impl ResidueSample {
    pub fn of_residues<'r>(residues: impl IntoIterator<Item = &'r u8>) -> Self {
        let mut sample = Self::default();
        for residue in residues {
            if sample.is_complete() {
                break;
            }
            sample.add(&[*residue]);
        }
        sample
    }

    /// Samples the file that starts with `head`. Malformed records are tolerated here, since the
    /// parser reports them.
    pub fn of_head(format: Format, head: &[u8]) -> Self {
        let mut sample = Self::default();
        // Quality lines can be told from other lines only by counting the qualities against the
        // read's residues.
        let (mut is_in_read, mut qualities_left) = (false, 0usize);
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', head).chain([head.len()]) {
            let line = &head[std::mem::replace(&mut start, end + 1)..end];
            let letters = || line.iter().filter(|&&byte| !is_blank(byte)).count();
            match (format, line.strip_prefix(BOM).unwrap_or(line)) {
                _ if sample.is_complete() => break,
                (Format::Fasta, [b'>' | b';' | b'#', ..]) => {}
                (Format::Fasta, _) => {
                    sample.add_gaps(line);
                    sample.add(line);
                }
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

    fn add_gaps(&mut self, line: &[u8]) {
        // Some programs end each protein with a dot, for its stop codon.
        let line = line[..line.len().min(SAMPLE_LEN)].trim_ascii_end();
        self.has_dot_gaps |= line.split_last().is_some_and(|(_, rest)| rest.contains(&b'.'));
        self.has_dash_gaps |= line.contains(&b'-');
    }

    /// Whether the text is an alignment that writes its gaps with this sign.
    pub fn has_gap_sign(self, sign: u8) -> bool {
        (sign == b'.' && self.has_dot_gaps) || (sign == b'-' && self.has_dash_gaps)
    }

    pub fn is_empty(self) -> bool {
        self.residues == 0
    }

    fn add(&mut self, mut bytes: &[u8]) {
        let table = &*COUNTS;
        while !bytes.is_empty() && !self.is_complete() {
            // No count can pass its limit within so many bytes, so none needs a test of its own.
            let lacks_residues = self.residues < SAMPLE_LEN;
            let room = SAMPLE_LEN - if lacks_residues { self.residues } else { self.letters };
            let part;
            (part, bytes) = bytes.split_at(room.min(bytes.len()));
            let counts: u64 = part.iter().map(|&byte| table[usize::from(byte)]).sum();
            let [residues, amino_acids, letters, bases] =
                [0, 16, 32, 48].map(|shift| usize::from((counts >> shift) as u16));
            if lacks_residues {
                self.residues += residues;
                self.amino_acids += amino_acids;
            }
            self.letters += letters;
            self.bases += bases;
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
