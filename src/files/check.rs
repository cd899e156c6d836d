//! The one place that says which options of a search do not go together.

use std::fmt;

use super::query::{NamedOption, Query};
use crate::pattern::{self, Patterns};
use crate::pipeline::modes::lines::Lines;
use crate::pipeline::modes::rows::{ExcerptLen, Rows};

/// Why a search of files could not be built.
#[derive(Debug)]
#[non_exhaustive]
pub enum BuildError {
    /// The options contradict each other, or one has a value that it cannot have.
    Options(OptionError),
    /// The patterns could not be read, or cannot be searched for with these options.
    Patterns(pattern::Error),
}

/// An option that cannot be used as it was given.
///
/// Options have the names of the fields of [`Query`] and [`Rows`], and of the methods of
/// [`Builder`](crate::Builder). The reports are called `offsets`, `count_per_pattern`, `lines`,
/// `files_with_matches`, `records` and `count_table`, and `reference` stands for k-mers of patterns
/// that are FASTA or FASTQ. `sample_sheet` and `mate_barcodes` stand for the two kinds of sheet
/// whose patterns are samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OptionError {
    /// The name of the option.
    pub option: &'static str,
    /// What is wrong with it.
    pub problem: Problem,
    /// An explanation, which names no option.
    pub reason: &'static str,
}

/// What is wrong with an option.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Problem {
    /// It cannot be used with this other option.
    ConflictsWith(&'static str),
    /// It needs one of these other options.
    Needs(Vec<&'static str>),
    /// Its value is out of range.
    InvalidValue,
}

impl OptionError {
    /// Returns the error's message, with each option's name written by `spell`. A command would
    /// spell it as its flag.
    pub fn describe(&self, spell: impl Fn(&'static str) -> String) -> String {
        let problem = match &self.problem {
            Problem::ConflictsWith(other) => format!("cannot be used with {}", spell(other)),
            Problem::Needs(others) => {
                format!(
                    "needs {}",
                    Vec::from_iter(others.iter().map(|&other| spell(other))).join(" or ")
                )
            }
            Problem::InvalidValue => "is out of range".to_owned(),
        };
        format!("{} {problem}: {}", spell(self.option), self.reason)
    }

    /// Fails if one of `these` options is set together with one of `those`. Each comes as its name
    /// and whether it is set. This lets a program check options of its own, and report them in the
    /// same way.
    pub fn refuse(
        these: &[(&'static str, bool)],
        those: &[(&'static str, bool)],
        reason: &'static str,
    ) -> Result<(), Self> {
        match (first_set(these), first_set(those)) {
            (Some(option), Some(other)) => {
                Err(Self { option, problem: Problem::ConflictsWith(other), reason })
            }
            _ => Ok(()),
        }
    }

    /// Fails if one of `these` options is set, and none of `those`.
    pub fn require(
        these: &[(&'static str, bool)],
        those: &[(&'static str, bool)],
        reason: &'static str,
    ) -> Result<(), Self> {
        match (first_set(these), first_set(those)) {
            (Some(option), None) => Err(Self {
                option,
                problem: Problem::Needs(those.iter().map(|&(name, _)| name).collect()),
                reason,
            }),
            _ => Ok(()),
        }
    }

    fn check_value(option: &'static str, is_valid: bool, reason: &'static str) -> Result<(), Self> {
        if is_valid { Ok(()) } else { Err(Self { option, problem: Problem::InvalidValue, reason }) }
    }
}

fn first_set(options: &[NamedOption]) -> Option<&'static str> {
    options.iter().find(|(_, is_set)| *is_set).map(|(name, _)| *name)
}

impl fmt::Display for OptionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(str::to_owned))
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Options(error) => error.fmt(f),
            Self::Patterns(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for OptionError {}

impl std::error::Error for BuildError {}

impl From<OptionError> for BuildError {
    fn from(error: OptionError) -> Self {
        Self::Options(error)
    }
}

impl From<pattern::Error> for BuildError {
    fn from(error: pattern::Error) -> Self {
        Self::Patterns(error)
    }
}

/// The kind of report that a search produces, which limits the options that it can have.
#[derive(Clone, Copy)]
pub enum ReportKind {
    Rows(Rows),
    PatternCounts,
    Lines(Lines),
    Files,
    Records,
    Classes,
}

impl Query {
    /// Checks the options against each other. The patterns and the report are taken into account
    /// once they are known.
    pub(super) fn check(
        &self,
        patterns: Option<&Patterns>,
        report: Option<ReportKind>,
    ) -> Result<(), OptionError> {
        let refuse = OptionError::refuse;
        let require = OptionError::require;
        let matching = &self.matching.0;
        let mismatches = ("mismatches", matching.mismatches() > 0);
        let edits = ("edits", matching.edits() > 0);
        let kmers = ("kmers", matching.kmers.is_some());
        let hex = ("hex", self.hex);
        let encoding = ("encoding", !self.encoding.is_empty());
        let line_regexp = ("line_regexp", self.line_regexp);
        let invert_match = ("invert_match", self.invert_match);
        let range = [("skip", self.skip.is_some()), ("length", self.length.is_some())];
        let both_strands = ("both_strands", matching.both_strands);
        let forward = ("forward", self.forward);
        let iupac = ("iupac", matching.iupac);
        let pams @ [pam, pam5] = [("pam", !self.pam.is_empty()), ("pam5", !self.pam5.is_empty())];
        let amplicons = ("amplicons", self.amplicons);
        let min_matches = ("min_matches", self.min_matches.is_some());
        let ids = ("ids", self.ids);
        let header = ("header", self.header);
        let conditions @ [and, not] =
            [("and", !self.and.is_empty()), ("not", !self.not.is_empty())];
        let no_iupac = ("no_iupac", self.no_iupac);
        let circular = ("circular", self.circular);
        let pairings @ [paired, interleaved] =
            [("paired", self.paired), ("interleaved", self.interleaved)];
        let mate = ("mate", self.mate.is_some());
        let sequences = self.sequence_options(patterns);
        let is_of_sequences = first_set(&sequences).is_some();

        refuse(&[hex], &[encoding], "a hex pattern is bytes, and only text has an encoding")?;
        refuse(&[("grep", self.grep)], &[encoding], "grep does not convert between encodings")?;
        refuse(
            &[mismatches],
            &[edits],
            "a mismatch is one kind of edit; allow edits, and limit their gaps",
        )?;
        refuse(
            &[mismatches, edits],
            &[kmers],
            "differences are counted in whole patterns, and a k-mer is part of one",
        )?;
        refuse(
            &[mismatches, edits, kmers],
            &[encoding],
            "only whole patterns that match exactly can be converted to another encoding",
        )?;
        refuse(
            &[kmers],
            &[line_regexp],
            "a k-mer is part of a pattern, so it cannot be matched as a whole line",
        )?;
        refuse(&[kmers], &pams, "a k-mer is part of a pattern, so it has no PAM")?;
        // A count of 0 is allowed here, so that a script can try 0, 1, 2 and so on with the same
        // other options.
        let any_mismatches = ("mismatches", matching.mismatches.is_some());
        let any_edits = ("edits", matching.edits.is_some());
        let exact_ends =
            [("exact_start", matching.exact_start > 0), ("exact_end", matching.exact_end > 0)];
        require(&exact_ends, &[any_mismatches, any_edits], "without them every position is exact")?;
        require(
            &[("max_gaps", matching.max_gaps.is_some())],
            &[any_edits],
            "it limits how many of the edits are gaps",
        )?;

        let by_line = [
            ("word_regexp", self.word_regexp && !self.header),
            line_regexp,
            ("null_data", self.null_data),
            ("grep", self.grep),
        ];
        refuse(
            &[header],
            &by_line,
            "a header is searched for a part of its text, and not as a line",
        )?;
        refuse(&[header], &[hex, encoding], "a header is searched as text, and not as bytes")?;
        refuse(&sequences, &by_line, NO_LINES)?;
        refuse(
            &sequences,
            &[hex, encoding],
            "sequences are searched by residue, and not as bytes",
        )?;
        refuse(&[forward], &[both_strands], "a search covers either one strand or both")?;
        refuse(
            &[no_iupac],
            &[iupac, pam, pam5],
            "a PAM or a degenerate pattern is written in IUPAC codes",
        )?;
        refuse(&[pam], &[pam5], "a nuclease has its PAM on one side of the guide only")?;
        refuse(
            &[amplicons],
            &[kmers, pam, pam5, forward],
            "a product runs between two whole primers, on either strand",
        )?;
        require(
            &[("product_size", self.product_size.is_some())],
            &[amplicons],
            "only pairs of primers have products",
        )?;
        let by_residue = [both_strands, forward, iupac, circular, pam, pam5, amplicons];
        let by_residue = [&by_residue[..], &range].concat();
        refuse(&[header], &by_residue, "a search of headers does not read the sequences")?;
        refuse(&[ids], &[header, and, not], "a search by ID only looks each ID up in the list")?;
        refuse(&conditions, &[amplicons], "a pair of primers is not one pattern of a condition")?;
        refuse(
            &conditions,
            &[("no_overlap", self.no_overlap)],
            "a match of one pattern could then hide that of another",
        )?;
        OptionError::check_value(
            "and",
            self.and.len() <= Self::MAX_AND_PATTERNS,
            "a condition may require at most 62 further patterns",
        )?;
        let by_residue = [&by_residue[..], &[mate, mismatches, edits, kmers, min_matches]].concat();
        refuse(&[ids], &by_residue, "a search by ID does not read the sequences")?;
        let ignore_case = ("ignore_case", matching.ignores_case());
        refuse(&[ids], &[ignore_case], "IDs are always compared case-sensitively")?;
        require(&[mate], &pairings, "only a pair has mates")?;
        OptionError::check_value(
            "mate",
            matches!(self.mate, None | Some(1 | 2)),
            "the mates of a pair are 1 and 2",
        )?;
        refuse(&[paired], &[interleaved], "mates are either in two files or in one")?;
        refuse(
            &pairings,
            &[("archives", self.files.archives)],
            "paired reads cannot be read from archive members",
        )?;

        if !is_of_sequences || self.ids || self.header {
            let columns = [
                ("name_column", self.name_column.is_some()),
                ("pattern_column", self.pattern_column.is_some()),
            ];
            require(&columns[..1], &columns[1..], "a plain list has no columns")?;
        }
        let unpacking = [
            ("decompress", self.files.only_decompress),
            ("archives", self.files.archives),
            ("max_unpacked", self.files.max_unpacked.is_some()),
        ];
        refuse(&[("raw", self.files.raw)], &unpacking, "a raw search unpacks nothing")?;

        let of_parts = [invert_match, line_regexp, min_matches, ids, header, paired, interleaved];
        let selections = [&of_parts[..], &conditions].concat();
        match report {
            Some(ReportKind::Rows(rows)) => {
                refuse(
                    &[("offsets", true)],
                    &selections,
                    "offsets are reported for matches, and not for selected lines or records",
                )?;
                let lines = [
                    ("lines", rows.has_lines),
                    ("column", rows.has_columns),
                    ("line_number", rows.has_line_numbers),
                ];
                refuse(&sequences, &lines, NO_LINES)?;
                let is_valid = rows.excerpt.is_none_or(|excerpt| excerpt.len() <= ExcerptLen::MAX);
                OptionError::check_value(
                    "excerpt",
                    is_valid,
                    "an excerpt has at most 16 MiB on each side",
                )
            }
            Some(ReportKind::PatternCounts) => refuse(
                &[("count_per_pattern", true)],
                &selections,
                "the counts are of matches, and not of selected lines or records",
            ),
            Some(ReportKind::Files) => refuse(
                &[("files_with_matches", true)],
                &of_parts,
                "a whole file is judged, and not its lines or records",
            ),
            Some(ReportKind::Lines(_)) => {
                refuse(&sequences, &[("lines", true)], NO_LINES)?;
                refuse(
                    &[invert_match, not],
                    &range,
                    "a line that is only partly in the range could be selected although it has a \
                     match",
                )
            }
            Some(ReportKind::Classes) => refuse(
                &[("count_table", true)],
                &[invert_match, min_matches, ids, and, not],
                "the table counts every record under its best pattern, so records cannot also be \
                 filtered",
            ),
            Some(ReportKind::Records) | None => Ok(()),
        }
    }
}

const NO_LINES: &str = "sequences are searched by residue, and have no lines or words";
