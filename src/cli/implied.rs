//! What the flags mean together.

use std::ops::Range;

use super::args::{Args, BinaryFiles, Directories};
use super::output::Printout;
use super::outputs::has_name_field;
use wfrgrep::files::Format;

/// A flag's name, and whether it was given.
pub type Flag = (&'static str, bool);

pub fn first_given(flags: &[Flag]) -> Option<&'static str> {
    flags.iter().find(|(_, is_given)| *is_given).map(|(name, _)| *name)
}

impl Args {
    pub fn format(&self) -> Option<Format> {
        self.fasta.then_some(Format::Fasta).or(self.fastq.then_some(Format::Fastq))
    }

    /// The flags that ask for the residues of FASTA or FASTQ.
    pub fn sequence_flags(&self) -> [Flag; 21] {
        [
            ("--fasta", self.fasta),
            ("--fastq", self.fastq),
            ("--both-strands", self.both_strands),
            ("--forward", self.forward),
            ("--iupac", self.iupac),
            ("--no-iupac", self.no_iupac),
            ("--circular", self.circular),
            ("--pam", !self.pam.is_empty()),
            ("--pam5", !self.pam5.is_empty()),
            ("--amplicons", self.amplicons),
            ("--bed", self.bed),
            ("--extract", self.extract),
            ("--records", self.records),
            ("--min-matches", self.min_matches.is_some()),
            ("--paired", self.paired),
            ("--interleaved", self.interleaved),
            ("--mate", self.mate.is_some()),
            ("--ids", self.ids),
            ("--count-table", self.count_table),
            self.split_flag(),
            ("--kmers with a reference in FASTA or FASTQ", self.has_sequence_reference),
        ]
    }

    pub fn wants_sequences(&self) -> bool {
        first_given(&self.sequence_flags()).is_some()
    }

    pub fn split_flag(&self) -> Flag {
        ("--output with {name}", self.splits())
    }

    /// Whether each record goes to the file of its pattern.
    pub fn splits(&self) -> bool {
        self.output.iter().any(|path| has_name_field(path))
    }

    /// The flags that ask for lines.
    pub fn line_flags(&self) -> [Flag; 10] {
        [
            ("--lines", self.lines && !self.json),
            ("-n (--line-number)", self.line_number && !self.json),
            ("--column", self.column && !self.json),
            ("--grep", self.grep),
            ("-v (--invert-match)", self.invert_match && !self.wants_sequences()),
            ("-x (--line-regexp)", self.line_regexp),
            ("-A (--after-context)", self.after_context.is_some()),
            ("-B (--before-context)", self.before_context.is_some()),
            ("-C (--context)", self.context.is_some()),
            ("-z (--null-data)", self.null_data),
        ]
    }

    /// The flags that ask for records in a way that a search for one match cannot answer.
    pub fn record_flags(&self) -> [Flag; 7] {
        [
            ("-v (--invert-match)", self.invert_match && self.wants_sequences()),
            ("--min-matches", self.min_matches.is_some()),
            ("--paired", self.paired),
            ("--interleaved", self.interleaved),
            ("--ids", self.ids),
            ("--count-table", self.count_table),
            self.split_flag(),
        ]
    }

    pub fn wants_lines(&self) -> bool {
        first_given(&self.line_flags()).is_some()
    }

    /// Whether `-o` chooses the format of rows. With lines it is an option of those, and in JSON it adds a field.
    pub fn prints_only_matches(&self) -> bool {
        self.only_matching && !self.wants_lines() && !self.json && self.printout() == Printout::Rows
    }

    /// Whether a match that overlaps an earlier one is skipped. `-o` does so as grep does, but keeps every site in
    /// sequences.
    pub fn skips_overlaps(&self) -> bool {
        self.no_overlap || (self.prints_only_matches() && !self.wants_sequences())
    }

    pub fn printout(&self) -> Printout {
        let by_precedence = [
            (self.quiet, Printout::Quiet),
            (self.files_with_matches, Printout::NameIfMatched),
            (self.files_without_match, Printout::NameIfUnmatched),
            (self.count_table || self.splits(), Printout::CountTable),
            (self.count_per_pattern, Printout::CountPerPattern),
            (self.count, Printout::Count),
        ];
        by_precedence.into_iter().find(|(is_given, _)| *is_given).map_or(Printout::Rows, |(_, printout)| printout)
    }

    /// The most that is counted of each file.
    pub fn limit(&self) -> u64 {
        self.max_count.unwrap_or(u64::MAX).min(if self.printout().needs_one_match() { 1 } else { u64::MAX })
    }

    pub fn is_approximate(&self) -> bool {
        self.mismatches.is_some() || self.edits.is_some()
    }

    pub fn ignores_case(&self) -> bool {
        self.ignore_case || (self.wants_sequences() && !self.case_sensitive)
    }

    /// Whether a flag says how packed files are read.
    pub fn chooses_unpacking(&self) -> bool {
        self.raw || self.decompress || self.archives
    }

    /// Whether files are searched as they are stored, by request or because the search is about stored bytes.
    pub fn is_raw(&self) -> bool {
        let is_about_bytes = !self.wants_sequences() && (self.has_binary_patterns() || self.range().is_some());
        self.raw || (!self.chooses_unpacking() && (self.grep || is_about_bytes))
    }

    fn has_binary_patterns(&self) -> bool {
        self.hex || !self.pattern_from.is_empty()
    }

    pub fn recurses(&self) -> bool {
        self.recursive || self.dereference_recursive || self.directories == Some(Directories::Recurse)
    }

    pub fn range(&self) -> Option<Range<u64>> {
        let start = self.skip.unwrap_or(0);
        self.skip.or(self.length).map(|_| start..start.saturating_add(self.length.unwrap_or(u64::MAX)))
    }

    /// Whether UTF-16 and FASTA are only bytes, even where files are unpacked.
    pub fn is_binary(&self) -> bool {
        self.hex || self.grep || (self.has_binary_patterns() && !self.wants_lines())
    }

    pub fn binary_files(&self) -> BinaryFiles {
        let usual = if self.grep && !self.text { BinaryFiles::Binary } else { BinaryFiles::Text };
        if self.skip_binary { BinaryFiles::WithoutMatch } else { self.binary_files.unwrap_or(usual) }
    }
}
