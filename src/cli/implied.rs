//! What the flags mean together.

use super::args::{Args, BinaryFiles, Directories};
use super::output::Report;
use crate::input::sequence::Format;

/// A flag's name, and whether it was given.
pub type Flag = (&'static str, bool);

pub fn first_given(flags: &[Flag]) -> Option<&'static str> {
    flags.iter().find(|(_, is_given)| *is_given).map(|(name, _)| *name)
}

impl Args {
    pub fn format(&self) -> Option<Format> {
        self.fasta.then_some(Format::Fasta).or(self.fastq.then_some(Format::Fastq))
    }

    /// The flags that ask for lines, and with which the corner cases are grep's.
    pub fn grep_line_flags(&self) -> [Flag; 7] {
        [
            ("--grep", self.grep),
            ("-v (--invert-match)", self.invert_match && self.format().is_none()),
            ("-x (--line-regexp)", self.line_regexp),
            ("-A (--after-context)", self.after_context.is_some()),
            ("-B (--before-context)", self.before_context.is_some()),
            ("-C (--context)", self.context.is_some()),
            ("-z (--null-data)", self.null_data),
        ]
    }

    /// The flags that ask for lines.
    pub fn line_flags(&self) -> Vec<Flag> {
        let own = [
            ("--lines", self.lines),
            ("-n (--line-number)", self.line_number && !self.json),
            ("--column", self.column),
        ];
        [&own[..], &self.grep_line_flags()].concat()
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

    pub fn follows_grep(&self) -> bool {
        first_given(&self.grep_line_flags()).is_some()
            || (self.wants_lines() && (self.only_matching || self.initial_tab))
    }

    pub fn report(&self) -> Report {
        let by_precedence = [
            (self.quiet, Report::Quiet),
            (self.files_with_matches, Report::NameIfMatched),
            (self.files_without_match, Report::NameIfUnmatched),
            (self.count_table, Report::CountTable),
            (self.count_per_pattern, Report::CountPerPattern),
            (self.count, Report::Count),
        ];
        by_precedence.into_iter().find(|(is_given, _)| *is_given).map_or(Report::Rows, |(_, report)| report)
    }

    /// The most that is counted of each file.
    pub fn limit(&self) -> u64 {
        self.max_count.unwrap_or(u64::MAX).min(if self.report().needs_one_match() { 1 } else { u64::MAX })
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

    pub fn has_range(&self) -> bool {
        self.skip.is_some() || self.length.is_some()
    }

    pub fn transcodes(&self) -> bool {
        self.wants_lines() && !self.hex && !self.grep
    }

    pub fn binary_files(&self) -> BinaryFiles {
        let usual = if self.grep && !self.text { BinaryFiles::Binary } else { BinaryFiles::Text };
        if self.skip_binary { BinaryFiles::WithoutMatch } else { self.binary_files.unwrap_or(usual) }
    }
}
