//! Chooses the mode that answers the flags, and sets it up.

use anyhow::{Result, anyhow};

use super::args::{Args, BinaryFiles};
use super::output::{HEXDUMP_ROW_LEN, Report, Style};
use super::patterns::{Patterns, clean_residues};
use crate::engine::StringSet;
use crate::pipeline::mode::lines::{Binary, Lines, Printing, Selector, WholeLines};
use crate::pipeline::mode::records::{Goal, Records};
use crate::pipeline::mode::{Matches, SequenceMatches, Sequences};
use crate::pipeline::{ExcerptLen, Job, Listing, Pairing, Query, Want, Words};
use crate::{InstructionSet, Searcher};

/// From this many patterns on, looking each line up is faster than searching for them.
const MIN_SET_LEN: usize = 9;

/// What a job is made from.
pub struct Request<'a> {
    pub args: &'a Args,
    pub patterns: &'a Patterns,
    pub style: &'a Style,
    pub max_instruction_set: Option<InstructionSet>,
}

impl Request<'_> {
    pub fn job(&self) -> Result<Job> {
        let (args, report) = (self.args, self.style.report);
        // To list a file, any match will do, whatever line or record it is in.
        let counts_units = matches!(report, Report::Rows | Report::Count);
        let Some(format) = args.format() else {
            let needs_lines =
                args.invert_match || args.line_regexp || self.patterns.has_empty || self.binary() != Binary::Nothing;
            return Ok(
                match args.wants_lines() && report != Report::CountPerPattern && (counts_units || needs_lines) {
                    true => Job::of(self.lines()?),
                    false => Job::of(Matches {
                        query: self.query(true, !report.needs_one_match())?,
                        listing: self.listing(),
                    }),
                },
            );
        };
        let sequences = Sequences { format, is_circular: args.circular };
        if !(args.records && counts_units) && args.record_flags().iter().all(|(_, is_given)| !is_given) {
            // A dump's rows are numbered from the record's start, so they have no place before it.
            let wrapped_context =
                args.context_bytes.filter(|_| args.circular && report == Report::Rows && !args.hexdump);
            let (query, listing, wrapped_context) =
                (self.query(true, !report.needs_one_match())?, self.listing(), wrapped_context.unwrap_or(0));
            return Ok(Job::of(SequenceMatches { query, listing, sequences, wrapped_context }));
        }
        let records = self.records(sequences)?;
        Ok(match (args.paired, args.interleaved) {
            (true, _) => Job::of_pairs(records, Pairing::TwoFiles),
            (_, true) => Job::of_pairs(records, Pairing::Interleaved),
            _ => Job::of(records),
        })
    }

    /// Unless it `searches`, the patterns are looked up in a set, and the searcher has none.
    fn query(&self, searches: bool, overlaps_matter: bool) -> Result<Query> {
        let (args, patterns) = (self.args, self.patterns);
        let is_exact =
            args.mismatches.unwrap_or(0) == 0 && args.kmers.is_none() && !args.has_codes() && !args.both_strands;
        let start = args.skip.unwrap_or(0);
        Ok(Query {
            range: start..start.saturating_add(args.length.unwrap_or(u64::MAX)),
            no_overlap: args.no_overlap && overlaps_matter && (!is_exact || patterns.may_overlap()),
            words: (args.word_regexp && !args.line_regexp).then_some(if args.has_unicode_letters {
                Words::Unicode
            } else {
                Words::Ascii
            }),
            forms: patterns.forms.clone(),
            ..Query::new(self.searcher(if searches { patterns.len() } else { 0 })?)
        })
    }

    fn folds_unicode(&self) -> bool {
        let args = self.args;
        args.ignore_case
            && !args.hex
            && args.format().is_none()
            && !(self.patterns.is_ascii() && self.patterns.forms.is_plain())
            && args.has_unicode_letters
    }

    /// A searcher for the first `count` patterns.
    fn searcher(&self, count: usize) -> Result<Searcher> {
        let (args, patterns, mut builder) = (self.args, self.patterns, Searcher::builder());
        builder.ignore_case(args.ignores_case()).ignore_unicode_case(self.folds_unicode()).engine(args.engine);
        builder.iupac(args.has_codes()).both_strands(args.both_strands).mismatches(args.mismatches.unwrap_or(0));
        let pam_len = args.pam.as_ref().map_or(0, |pam| clean_residues(pam.as_encoded_bytes()).len());
        builder
            .exact_start(args.exact_start.unwrap_or(0))
            .exact_end(args.exact_end.unwrap_or(0).saturating_add(pam_len));
        if let Some(len) = args.kmers {
            builder.kmers(len.get());
        }
        if let Some(cap) = self.max_instruction_set {
            builder.max_instruction_set(cap);
        }
        let encoded = patterns
            .iter()
            .take(count)
            .enumerate()
            .map(|(index, (bytes, mask))| (bytes, mask, patterns.forms.of(index)));
        builder.build_encoded(encoded).map_err(|error| match error.pattern() {
            Some(index) => anyhow!("{}: {error}", patterns.describe(index)),
            None => error.into(),
        })
    }

    fn listing(&self) -> Listing {
        let (args, style) = (self.args, self.style);
        let want = match style.report {
            Report::Rows => Want::Rows,
            Report::CountPerPattern => Want::CountOfEach,
            _ => Want::Count,
        };
        let context = match args.context_bytes {
            _ if want != Want::Rows => None,
            Some(len) => Some(ExcerptLen::Bytes(len)),
            None if args.hexdump => Some(ExcerptLen::Bytes(HEXDUMP_ROW_LEN - 1)),
            None if style.shows_bases() => Some(ExcerptLen::Bytes(0)),
            None => style.shows_excerpt.then_some(ExcerptLen::Preview),
        };
        Listing { want, limit: args.limit(), context, counts_lines: args.line_number && want == Want::Rows }
    }

    fn binary(&self) -> Binary {
        match self.args.binary_files() {
            _ if !self.args.wants_lines() => Binary::Nothing,
            BinaryFiles::Binary => Binary::HidesLines,
            BinaryFiles::WithoutMatch if self.args.grep => Binary::EndsText,
            _ => Binary::Nothing,
        }
    }

    fn lines(&self) -> Result<Lines> {
        let (args, patterns, style) = (self.args, self.patterns, self.style);
        let is_exact = args.mismatches.unwrap_or(0) == 0;
        let can_span_lines = !is_exact || patterns.can_hold(style.terminator);
        let is_literal = !can_span_lines && !patterns.has_masks() && patterns.forms.is_plain() && !self.folds_unicode();
        let has_set = args.line_regexp
            && is_literal
            && !args.has_range()
            && (patterns.len() >= MIN_SET_LEN || patterns.has_empty);
        let whole_lines = args.line_regexp.then(|| WholeLines {
            drops_return: !args.grep && !args.null_data,
            set: has_set.then(|| (self.set(args.ignore_case), args.ignore_case)),
        });
        let longest_line =
            if args.line_regexp { patterns.iter().map(|(bytes, _)| bytes.len()).max().unwrap_or(0) } else { 0 };
        let has_context = [args.context, args.before_context, args.after_context].iter().any(Option::is_some);
        let printing = (style.report == Report::Rows).then(|| Printing {
            before: args.before_context.or(args.context).unwrap_or(0),
            after: args.after_context.or(args.context).unwrap_or(0),
            has_separators: has_context && !args.no_group_separator,
            has_numbers: style.shows_line_number,
            has_columns: args.column,
            has_marks: style.is_coloured,
            only_matches: args.only_matching,
            cuts_long_lines: !args.follows_grep(),
            hides_invalid: args.binary_files() != BinaryFiles::Text && args.grep && args.has_unicode_letters,
        });
        Ok(Lines {
            // Overlaps within a line change nothing about it.
            query: self.query(!has_set, can_span_lines)?,
            selector: Selector {
                terminator: style.terminator,
                can_span_lines,
                has_empty_pattern: patterns.has_empty,
                whole_lines,
                longest_line,
            },
            is_inverted: args.invert_match,
            limit: args.limit(),
            printing,
            binary: self.binary(),
        })
    }

    fn set(&self, to_lower_case: bool) -> StringSet {
        let count = self.patterns.len() + usize::from(self.patterns.has_empty);
        // Past the last pattern stands an empty one.
        StringSet::new((0..count).map(|index| self.patterns.bytes(index)), to_lower_case)
    }

    fn records(&self, sequences: Sequences) -> Result<Records> {
        let (args, report) = (self.args, self.style.report);
        let min_matches = args.min_matches.map_or(1, u64::from);
        Ok(Records {
            query: self.query(!args.ids, min_matches > 1)?,
            sequences,
            ids: args.ids.then(|| self.set(false)),
            goal: match report {
                Report::CountTable => Goal::Classify { patterns: self.patterns.len() },
                _ => Goal::Select { min_matches, is_inverted: args.invert_match },
            },
            limit: args.limit(),
            prints: report == Report::Rows,
            parts_mates: args.output.len() == 2,
        })
    }
}
