//! Plans a search whose patterns are the samples of a sheet.

use std::sync::Arc;

use super::check::{BuildError, OptionError, ReportKind};
use super::compile::PatternCompiler;
use super::query::Query;
use super::report::Report;
use super::search::FileSearch;
use crate::pattern::{BarcodePlace, Error, Patterns, Samples, shortened_name};
use crate::pipeline::Criteria;
use crate::pipeline::samples::{Demultiplexer, Tolerance};

impl Query {
    /// Whether these patterns are samples that only whole reads or pairs can match, so that the
    /// report must be [`Records`](super::Records), [`Classes`](super::Classes) or a
    /// [`Split`](super::Split).
    pub fn assigns_samples(&self, patterns: &Patterns) -> bool {
        let samples = patterns.samples().ok().flatten();
        samples.is_some_and(|samples| !self.places_index_in_read(samples))
    }

    /// Whether a sample sheet's index may be sought in the bases of a read.
    fn places_index_in_read(&self, samples: &Samples) -> bool {
        !samples.has_second_barcodes() && self.length.is_some()
    }

    fn seeks_barcodes_in_bases(&self, samples: &Samples) -> bool {
        samples.place == BarcodePlace::Mates || self.places_index_in_read(samples)
    }

    fn check_samples(&self, samples: &Samples, report: ReportKind) -> Result<(), OptionError> {
        let refuse = OptionError::refuse;
        let matching = &self.matching.0;
        let is_of_mates = samples.place == BarcodePlace::Mates;
        let sheet = [("mate_barcodes", is_of_mates), ("sample_sheet", true)];
        if matches!(report, ReportKind::Rows(_) | ReportKind::PatternCounts) {
            let reports = [("records", false), ("count_table", false)];
            let reason = "a sample is assigned to a whole read, and has no position in it";
            if self.places_index_in_read(samples) {
                return Ok(());
            }
            return OptionError::require(&sheet, &reports, reason);
        }
        let pairings = [("paired", self.paired), ("interleaved", self.interleaved)];
        OptionError::require(&sheet[..1], &pairings, "each mate holds one of the two barcodes")?;
        refuse(&[("mate", self.mate.is_some())], &sheet[..1], "both mates hold a barcode")?;
        refuse(
            &[("min_matches", self.min_matches.is_some())],
            &sheet,
            "a read has one sample at most",
        )?;
        refuse(
            &[("and", !self.and.is_empty()), ("not", !self.not.is_empty())],
            &sheet,
            "reads are selected by their sample alone",
        )?;
        refuse(
            &[("archives", self.files.archives)],
            &sheet,
            "reads are not assigned to samples inside archives",
        )?;
        let by_residue = [
            ("edits", matching.edits() > 0),
            ("exact_start", matching.exact_start > 0),
            ("exact_end", matching.exact_end > 0),
            ("both_strands", matching.both_strands),
            ("circular", self.circular),
            ("pam", !self.pam.is_empty()),
            ("pam5", !self.pam5.is_empty()),
        ];
        refuse(
            &by_residue,
            &[("sample_sheet", !self.seeks_barcodes_in_bases(samples))],
            "its indexes are compared base by base with those in each read's header",
        )
    }
}

/// Checks the query against a sheet of samples. Returns None if the patterns are not samples, or
/// are searched for like any others.
pub fn demultiplexer(
    patterns: &Patterns,
    query: &Query,
    report: ReportKind,
) -> Result<Option<Arc<Demultiplexer>>, BuildError> {
    let Some(samples) = patterns.samples()? else { return Ok(None) };
    query.check_samples(samples, report)?;
    let tolerance = match (query.matching.0.mismatches(), query.matching.0.edits()) {
        (count, 0) => Tolerance::Mismatches(count),
        (_, count) => Tolerance::Edits(count),
    };
    let is_of_records = matches!(report, ReportKind::Records | ReportKind::Classes);
    Ok(is_of_records
        .then(|| Demultiplexer::new(patterns, samples, tolerance, query.has_range()).into()))
}

/// The criteria for the barcodes that are sought in the bases of reads, which may be none.
pub fn criteria(
    demultiplexer: &Demultiplexer,
    patterns: &Patterns,
    query: &Query,
) -> Result<Criteria, Error> {
    let compiler = PatternCompiler::new(&demultiplexer.barcodes, query)?;
    let is_in_bases = patterns.samples()?.is_some_and(|it| query.seeks_barcodes_in_bases(it));
    let criteria = if is_in_bases { compiler.criteria(&[])? } else { compiler.empty_criteria()? };
    Ok(Criteria { no_overlap: false, ..criteria })
}

impl<R: Report> FileSearch<R> {
    /// If the patterns are samples, and one read could fit two of them with the mismatches or edits
    /// that are allowed, returns a warning that names them. It is safe for a terminal.
    pub fn sample_collisions(&self) -> Option<String> {
        let collisions = &self.plan.samples.as_ref()?.collisions;
        let names = |pair: &[usize; 2]| {
            pair.map(|pattern| shortened_name(self.plan.patterns.name(pattern))).join(" and ")
        };
        let mut listed = Vec::from_iter(collisions.first.iter().map(names));
        if collisions.count > listed.len() {
            listed.push(format!("{} more pairs", collisions.count - listed.len()));
        }
        (!listed.is_empty()).then(|| {
            format!(
                "one read could fit the barcodes of two samples, and is ambiguous unless it fits \
                 one better: {}",
                listed.join("; ")
            )
        })
    }
}
