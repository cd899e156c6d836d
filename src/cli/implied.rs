//! What the flags mean together.

use std::ops::Range;

use super::args::{Args, BinaryFiles, Directories};
use super::output::Printout;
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

    /// The flags that ask for lines.
    pub fn line_flags(&self) -> [Flag; 10] {
        [
            ("--lines", self.lines),
            ("-n (--line-number)", self.line_number && !self.json),
            ("--column", self.column),
            ("--grep", self.grep),
            ("-v (--invert-match)", self.invert_match && self.format().is_none()),
            ("-x (--line-regexp)", self.line_regexp),
            ("-A (--after-context)", self.after_context.is_some()),
            ("-B (--before-context)", self.before_context.is_some()),
            ("-C (--context)", self.context.is_some()),
            ("-z (--null-data)", self.null_data),
        ]
    }

    /// The flags that ask for records in a way that a search for one match cannot answer.
    pub fn record_flags(&self) -> [Flag; 6] {
        [
            ("-v (--invert-match)", self.invert_match && self.format().is_some()),
            ("--min-matches", self.min_matches.is_some()),
            ("--paired", self.paired),
            ("--interleaved", self.interleaved),
            ("--ids", self.ids),
            ("--count-table", self.count_table),
        ]
    }

    pub fn wants_lines(&self) -> bool {
        first_given(&self.line_flags()).is_some()
    }

    pub fn printout(&self) -> Printout {
        let by_precedence = [
            (self.quiet, Printout::Quiet),
            (self.files_with_matches, Printout::NameIfMatched),
            (self.files_without_match, Printout::NameIfUnmatched),
            (self.count_table, Printout::CountTable),
            (self.count_per_pattern, Printout::CountPerPattern),
            (self.count, Printout::Count),
        ];
        by_precedence.into_iter().find(|(is_given, _)| *is_given).map_or(Printout::Rows, |(_, printout)| printout)
    }

    /// The most that is counted of each file.
    pub fn limit(&self) -> u64 {
        self.max_count.unwrap_or(u64::MAX).min(if self.printout().needs_one_match() { 1 } else { u64::MAX })
    }

    pub fn ignores_case(&self) -> bool {
        self.ignore_case || (self.format().is_some() && !self.case_sensitive)
    }

    pub fn has_codes(&self) -> bool {
        self.iupac || self.pam.is_some()
    }

    pub fn decompresses(&self) -> bool {
        self.decompress || self.archives || self.format().is_some()
    }

    pub fn recurses(&self) -> bool {
        self.recursive || self.dereference_recursive || self.directories == Some(Directories::Recurse)
    }

    pub fn range(&self) -> Option<Range<u64>> {
        let start = self.skip.unwrap_or(0);
        self.skip.or(self.length).map(|_| start..start.saturating_add(self.length.unwrap_or(u64::MAX)))
    }

    pub fn transcodes(&self) -> bool {
        self.wants_lines() && !self.hex && !self.grep
    }

    pub fn binary_files(&self) -> BinaryFiles {
        let usual = if self.grep && !self.text { BinaryFiles::Binary } else { BinaryFiles::Text };
        if self.skip_binary { BinaryFiles::WithoutMatch } else { self.binary_files.unwrap_or(usual) }
    }
}
