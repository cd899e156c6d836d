//! The options of a search, and what they imply when they are taken together.

use std::ops::{Range, RangeInclusive};

use super::file_options::FileOptions;
use crate::Builder;
use crate::input::Encoding;
use crate::input::sequence::{Format, Molecule};
use crate::pattern::Patterns;
use crate::pattern::condition::Terms;

/// All the options of a search of files: how its patterns are written, what counts as a match, and
/// what is selected.
///
/// A field has the name and the meaning of the command's flag, and of Python's keyword. Fill a
/// query with `..Query::default()`, since later versions add fields. Nothing is checked until the
/// query is used.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// The options that a [`Searcher`](crate::Searcher) has too: case, mismatches, edits, k-mers,
    /// strands and the engine.
    ///
    /// Here [`iupac`](Builder::iupac) and [`both_strands`](Builder::both_strands) ask for
    /// sequences, and make a file of protein an error. Sequences are searched in either case,
    /// unless [`ignore_case`](Builder::ignore_case) is set to false.
    pub matching: Builder,

    /// The patterns are written in hex. Files are then searched as they are stored.
    pub hex: bool,
    /// The patterns are binary data, such as the whole content of a file. Files are then searched
    /// as they are stored.
    pub binary_patterns: bool,
    /// The encodings in which the patterns, which are UTF-8, are searched for. With none they are
    /// searched for as they are.
    pub encoding: Vec<Encoding>,
    /// Reads each list as a sheet, and takes the patterns from the column with this heading or
    /// number.
    pub pattern_column: Option<String>,
    /// Takes the names of a sheet's patterns from the column with this heading or number.
    pub name_column: Option<String>,

    /// Keeps a match only if no word character touches it.
    pub word_regexp: bool,
    /// Keeps a match only if it is a whole line. This needs a report of [`Lines`](super::Lines).
    pub line_regexp: bool,
    /// Takes only ASCII for letters when case is ignored, words are tested and edits are counted,
    /// as the C locale does.
    pub ascii_only: bool,
    /// Drops each match that overlaps an earlier one, as
    /// [`find_non_overlapping`](crate::Searcher::find_non_overlapping) does.
    pub no_overlap: bool,
    /// Starts at this offset of each file or record. Unless sequences are searched, files are then
    /// searched as they are stored.
    pub skip: Option<u64>,
    /// Searches only so many bytes or residues, on the same terms.
    pub length: Option<u64>,

    /// Selects only the lines, records or [files](super::MatchingFiles) that also hold each of
    /// these patterns. They are written as a [`Reader`](crate::pattern::Reader) takes a typed
    /// pattern, and all other options apply to them too. There may be [`Self::MAX_AND_PATTERNS`] of
    /// them.
    pub and: Vec<Vec<u8>>,
    /// Selects only those that hold none of these patterns.
    pub not: Vec<Vec<u8>>,
    /// Selects the lines or records that would otherwise not be selected.
    pub invert_match: bool,
    /// Lines end in a NUL, not in a newline.
    pub null_data: bool,
    /// What is done with a binary file. The default is [`BinaryFiles::Text`], and under `grep` it
    /// is [`BinaryFiles::Binary`].
    pub binary_files: Option<BinaryFiles>,
    /// Reads lists and files as GNU `grep -F` does: nothing is unpacked or converted, and a CR is
    /// part of its line.
    pub grep: bool,

    /// Searches the residues of FASTA and FASTQ records: across line wraps, and never across
    /// records. Each of the options below implies this, and so does a report of records.
    pub sequences: bool,
    /// The format of the files. None lets each file's first header decide.
    pub format: Option<Format>,
    /// Takes each character of a pattern for itself, so that none is a motif. Otherwise, in
    /// nucleotides, codes stand for their bases and U is T, and in protein `X` is any residue. A
    /// pattern of nothing but `N` or `X` is always literal, and so is a pattern of nucleotides with
    /// a letter that is no code.
    pub no_iupac: bool,
    /// Searches one strand where PAMs, or k-mers of nucleotides, would search both.
    pub forward: bool,
    /// Lets a match cross the origin of its record.
    pub circular: bool,
    /// Protospacer adjacent motifs, such as `NGG`. A match is a pattern followed by one of them,
    /// and the PAM has no mismatch or edit. Where several fit, the match has the shortest. If
    /// every guide was written with its PAM, the [`pattern_reader`](Self::pattern_reader) takes
    /// that off.
    pub pam: Vec<String>,
    /// Like `pam`, for motifs that come before the pattern, as Cas12's do.
    pub pam5: Vec<String>,
    /// The patterns are pairs of primers, and the matches are their products; see
    /// [`Builder::build_amplicons`] and [`Patterns::into_pairs`].
    pub amplicons: bool,
    /// The lengths that a product may have. The default is [`Self::USUAL_PRODUCT_SIZES`].
    pub product_size: Option<RangeInclusive<usize>>,
    /// Selects a record only if it has at least this many matches.
    pub min_matches: Option<u64>,
    /// Selects the records whose whole ID is a pattern, and searches no residues.
    pub ids: bool,
    /// Searches each record's header as text, in place of its residues. This needs a report of
    /// records or of their classes.
    pub header: bool,
    /// Takes the inputs two at a time, as the first and second mates of pairs. A pair has the
    /// matches of both its mates.
    pub paired: bool,
    /// Takes each input's records two at a time, as the mates of pairs.
    pub interleaved: bool,
    /// Searches only mate 1 or mate 2 of each pair.
    pub mate: Option<u8>,

    /// Which files are searched, and how they are read.
    pub files: FileOptions,
}

/// What is done with a file that has a NUL byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BinaryFiles {
    /// It is searched like any other.
    Text,
    /// Its lines are hidden from the NUL on, and a [`LineKind::Hidden`](super::LineKind::Hidden)
    /// says that one was selected.
    Binary,
    /// It counts as having no match if the NUL is in its first 32 KiB, or under [`Query::grep`]
    /// anywhere. So does a compressed file or an archive, unless the [`FileOptions`] say how to
    /// unpack it.
    WithoutMatch,
}

/// The name of an option, and whether it is set.
pub(super) type NamedOption = (&'static str, bool);

impl Query {
    /// The default for [`product_size`](Self::product_size): about as far as a long-range PCR
    /// gets.
    pub const USUAL_PRODUCT_SIZES: RangeInclusive<usize> = 0..=20_000;

    /// The most patterns that [`and`](Self::and) may have.
    pub const MAX_AND_PATTERNS: usize = Terms::MAX_REQUIRED;

    /// A query of FASTA and FASTQ, in which each file is parsed as its content says.
    pub fn of_sequences() -> Self {
        Self { sequences: true, ..Self::default() }
    }

    /// Whether an option asks for sequences. [`kmers`](Builder::kmers) does so too, but only once
    /// its `patterns` are known to be FASTA or FASTQ.
    pub fn searches_sequences(&self, patterns: Option<&Patterns>) -> bool {
        self.sequence_options(patterns).iter().any(|&(_, is_set)| is_set)
    }

    pub(super) fn sequence_options(&self, patterns: Option<&Patterns>) -> [NamedOption; 17] {
        let matching = &self.matching.0;
        let has_sequence_reference = patterns.is_some_and(|patterns| patterns.are_residues);
        [
            ("format", self.format.is_some()),
            ("both_strands", matching.both_strands),
            ("forward", self.forward),
            ("iupac", matching.iupac),
            ("no_iupac", self.no_iupac),
            ("circular", self.circular),
            ("pam", !self.pam.is_empty()),
            ("pam5", !self.pam5.is_empty()),
            ("amplicons", self.amplicons),
            ("min_matches", self.min_matches.is_some()),
            ("paired", self.paired),
            ("interleaved", self.interleaved),
            ("mate", self.mate.is_some()),
            ("ids", self.ids),
            ("header", self.header),
            ("sequences", self.sequences),
            ("reference", matching.kmers.is_some() && has_sequence_reference),
        ]
    }

    /// Whether these patterns are searched for on both strands. They are on request, as primers,
    /// with PAMs, and as the k-mers of nucleotides.
    pub fn has_both_strands(&self, patterns: &Patterns) -> bool {
        let has_kmers = self.matching.0.kmers.is_some()
            && self.searches_sequences(Some(patterns))
            && !self.header;
        let is_implied =
            self.has_pams() || (has_kmers && patterns.molecule() == Molecule::Nucleotides);
        self.matching.0.both_strands || self.amplicons || (is_implied && !self.forward)
    }

    /// Whether files are searched as they are stored, on request or because the search is about
    /// stored bytes.
    pub fn is_raw(&self) -> bool {
        let FileOptions { raw, only_decompress, archives, .. } = self.files;
        let is_about_bytes = (self.hex || self.binary_patterns || self.has_range())
            && !self.searches_sequences(None);
        raw || ((self.grep || is_about_bytes) && !only_decompress && !archives)
    }

    /// The offsets of each file or record that a match must lie in.
    pub fn range(&self) -> Range<u64> {
        let start = self.skip.unwrap_or(0);
        start..start.saturating_add(self.length.unwrap_or(u64::MAX))
    }

    /// Whether ASCII letters match in either case.
    pub(super) fn ignores_case(&self) -> bool {
        let matching = &self.matching.0;
        matching.ignore_unicode_case || matching.ignore_case.unwrap_or(self.searches_residues())
    }

    /// Whether the patterns are sought among residues. `sequences` must be set if any option
    /// implies it.
    pub(super) fn searches_residues(&self) -> bool {
        self.sequences && !self.ids && !self.header
    }

    pub(super) fn has_condition(&self) -> bool {
        !self.and.is_empty() || !self.not.is_empty()
    }

    pub(super) fn has_range(&self) -> bool {
        self.skip.is_some() || self.length.is_some()
    }

    pub(super) fn has_pams(&self) -> bool {
        !self.pam.is_empty() || !self.pam5.is_empty()
    }

    pub(super) fn binary_files(&self) -> BinaryFiles {
        self.binary_files.unwrap_or(if self.grep { BinaryFiles::Binary } else { BinaryFiles::Text })
    }

    pub(super) fn product_sizes(&self) -> Option<RangeInclusive<usize>> {
        self.amplicons.then(|| self.product_size.clone().unwrap_or(Self::USUAL_PRODUCT_SIZES))
    }
}
