//! The matches in some starts, as a value that owns its bytes. Workers and seams both make them.

use std::ops::Range;

use super::finder::{Criteria, Finder, Next, Window};
use super::newlines::Newlines;
use super::report::{Flow, Output};
use super::results::{Found, PatternCount, Results, Row};
use super::seam::Margins;
use crate::needle::nucleotide::reverse_complement;
use crate::searcher::Verdict;
use crate::{Match, Searcher, Strand};

/// Findings are handed on when they take this much memory, however much is left to search.
const MAX_SIZE: usize = 96 << 10;
const PREVIEW_CONTEXT: usize = 16;
/// In a preview a longer match is cut here, and shown without what follows it.
const MAX_PREVIEWED: usize = 48;

/// What is wanted of matches.
#[derive(Clone, Copy, PartialEq)]
pub enum Want {
    Rows,
    Count,
    CountOfEach,
}

/// Asks for a [`Row`] for each match.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rows {
    /// How much of the text around each match is wanted.
    pub excerpt: Option<ExcerptLen>,
    /// Whether an excerpt goes on round the origin of a circular record. Each record is then held until its end.
    pub wraps_excerpt: bool,
    /// Whether [`Row::line_number`] is wanted.
    pub has_line_numbers: bool,
    /// Whether [`Row::bases`] is wanted.
    pub has_bases: bool,
}

/// How much is kept around a match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExcerptLen {
    /// A little, for a person to glance at. A live input is not waited for.
    Preview,
    /// So many bytes on each side, up to [`ExcerptLen::MAX`].
    Bytes(usize),
}

impl ExcerptLen {
    /// An excerpt is held in memory, several times over.
    pub const MAX: usize = 16 << 20;

    /// The most bytes on each side.
    pub(crate) fn len(self) -> usize {
        if let Self::Bytes(len) = self { len } else { PREVIEW_CONTEXT }
    }
}

/// How matches are listed.
#[derive(Clone, Copy)]
pub struct Listing {
    pub want: Want,
    /// The most matches that are wanted of a text.
    pub limit: u64,
    pub context: Option<ExcerptLen>,
    pub counts_lines: bool,
    /// The bases are read from the context, which must not be a preview.
    pub has_bases: bool,
}

/// Where the records of a text begin and end.
pub trait Boundaries {
    /// Whether [`Self::judge`] keeps every match.
    const KEEPS_ALL: bool;

    fn judge(&self, found: Match) -> Verdict;

    fn of(&self, found: Match) -> Surroundings<'_>;
}

/// The record that a match lies in.
#[derive(Clone)]
pub struct Surroundings<'a> {
    /// Set if the text holds several records, with where this one starts in it.
    pub id: Option<(&'a [u8], usize)>,
    /// The part of the text that context may come from.
    pub context: Range<usize>,
    /// For context that wraps: the record's residues, or enough of the last, if `context` starts at its origin.
    pub ending: &'a [u8],
}

/// A text that is all one record, or part of one.
impl Boundaries for Surroundings<'_> {
    const KEEPS_ALL: bool = true;

    #[inline(always)]
    fn judge(&self, _: Match) -> Verdict {
        Verdict::Keep
    }

    #[inline(always)]
    fn of(&self, _: Match) -> Surroundings<'_> {
        self.clone()
    }
}

impl Surroundings<'_> {
    pub fn all_of(text: &[u8]) -> Self {
        Self { id: None, context: 0..text.len(), ending: &[] }
    }
}

#[derive(Default)]
pub struct Findings {
    /// Starts count from that of the text that was searched, or of their record in it.
    hits: Vec<Match>,
    /// One for each hit, if it needs more than its place.
    details: Vec<Details>,
    bytes: Vec<u8>,
    /// Of matches that are not among the hits, and if asked, of which patterns.
    count: u64,
    pattern_counts: Vec<(usize, u64)>,
    /// In the starts that were searched, if they are counted.
    pub newlines: u64,
}

/// Ranges index [`Findings::bytes`].
struct Details {
    id: Range<usize>,
    excerpt: Range<usize>,
    before: usize,
    newlines: usize,
}

impl Findings {
    #[inline]
    pub fn size(&self) -> usize {
        size_of_val(&self.hits[..])
            + size_of_val(&self.details[..])
            + size_of_val(&self.pattern_counts[..])
            + self.bytes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.hits.is_empty() && self.count == 0
    }

    fn keep(&mut self, pieces: [&[u8]; 2]) -> Range<usize> {
        let start = self.bytes.len();
        pieces.iter().for_each(|piece| self.bytes.extend_from_slice(piece));
        start..self.bytes.len()
    }
}

impl Listing {
    pub fn margins(&self, criteria: &Criteria, is_live: bool) -> Margins {
        let context = self.context.map_or(0, ExcerptLen::len);
        let shown_after = if is_live && self.context == Some(ExcerptLen::Preview) { 0 } else { context };
        Margins {
            before: context.max(criteria.context_len()),
            after: criteria.reach() + shown_after.max(criteria.context_len()),
        }
    }

    /// Searches as many of `starts` as make a batch, and says where they end. `free_from` is as in [`Finder::each`].
    pub fn collect<R: Boundaries>(
        &self,
        finder: &mut Finder,
        window: Window,
        records: &R,
        starts: Range<usize>,
        free_from: &mut [usize; 2],
    ) -> (Findings, usize) {
        let (criteria, mut findings) = (finder.criteria, Findings::default());
        // One match is found sooner than all are counted, and a limit cuts the patterns' counts in their order.
        let can_count = if self.want == Want::Count { self.limit > 1 } else { self.limit == u64::MAX };
        if self.want != Want::Rows
            && can_count
            && R::KEEPS_ALL
            && let Some((scanner, text, wanted)) = finder.unfiltered(window, starts.clone())
        {
            if self.want == Want::Count {
                findings.count = scanner.count_in(text, wanted);
            } else {
                findings.pattern_counts.extend(scanner.count_each_in(text, wanted));
                findings.count = findings.pattern_counts.iter().map(|(_, count)| count).sum();
            }
            return (findings, starts.end);
        }
        let judge = |found| records.judge(found);
        if self.want == Want::Count {
            let free_from = criteria.no_overlap.then_some(free_from);
            finder.each(window, starts.clone(), free_from, judge, |_| {
                findings.count += 1;
                if findings.count < self.limit { Next::Match } else { Next::Stop }
            });
            return (findings, starts.end);
        }
        let mut newlines = Newlines::new(self.counts_lines.then_some(b'\n'), criteria.level, window.text, starts.start);
        // The next batch repeats the margins, so this one must be big beside them.
        let max_size = MAX_SIZE.max(self.margins(criteria, false).total().saturating_mul(4));
        let mut end = starts.end;
        let mut taken = 0;
        let mut last_start = usize::MAX;
        let mut free = *free_from;
        let needs_details = self.want == Want::Rows && (self.context.is_some() || self.counts_lines || !R::KEEPS_ALL);
        finder.each(window, starts, criteria.no_overlap.then_some(&mut free), judge, |found| {
            if std::mem::replace(&mut last_start, found.start()) != found.start() && findings.size() >= max_size {
                end = found.start();
                return Next::Stop;
            } else if needs_details {
                self.push_with_details(
                    &mut findings,
                    window.text,
                    found,
                    records.of(found),
                    newlines.before(found.start()),
                );
            } else {
                findings.hits.push(found);
            }
            (free_from[found.strand() as usize], taken) = (found.end(), taken + 1);
            if taken < self.limit { Next::Match } else { Next::Stop }
        });
        findings.newlines = newlines.before(end) as u64;
        (findings, end)
    }

    fn push_with_details(
        &self,
        findings: &mut Findings,
        text: &[u8],
        found: Match,
        record: Surroundings,
        newlines: usize,
    ) {
        let (id, origin) = record.id.unwrap_or_default();
        let last_id =
            findings.details.last().map(|last| last.id.clone()).filter(|last| findings.bytes[last.clone()] == *id);
        let id = last_id.unwrap_or_else(|| findings.keep([id, &[]]));
        let (mut excerpt, mut before) = (0..0, 0);
        if let Some(context) = self.context {
            let start = found.start().saturating_sub(context.len()).max(record.context.start);
            let lacking = (context.len() - (found.start() - start)).min(record.ending.len());
            let end = match context {
                ExcerptLen::Preview if found.range().len() > MAX_PREVIEWED => found.start() + MAX_PREVIEWED,
                _ => (found.end() + context.len()).min(record.context.end).max(found.end()),
            };
            excerpt = findings.keep([&record.ending[record.ending.len() - lacking..], &text[start..end]]);
            before = lacking + found.start() - start;
        }
        findings.hits.push(found.at(found.start() - origin));
        findings.details.push(Details { id, excerpt, before, newlines });
    }

    /// The hits' starts count from `position`, with `newlines` before them. `id` is their record's, unless they have theirs.
    pub fn report(
        &self,
        criteria: &Criteria,
        findings: &Findings,
        (position, newlines): (u64, u64),
        id: &[u8],
        out: &mut Output,
    ) -> Flow {
        let forms = &criteria.forms;
        let count_of = |pattern, count| Results::PatternCount(PatternCount { pattern: forms.given(pattern), count });
        findings.pattern_counts.iter().for_each(|&(pattern, count)| out.give(count_of(pattern, count)));
        out.add(findings.count)?;
        if let (Want::Rows, [], &[encoding]) = (self.want, &findings.details[..], &forms.encodings[..]) {
            let matches = &findings.hits[..out.room().min(findings.hits.len() as u64) as usize];
            let mut taken = 0;
            out.give(Results::Matches { matches, taken: &mut taken, position, id, encoding });
            return out.add(taken as u64);
        }
        for (index, &found) in findings.hits.iter().enumerate() {
            let given = Found::new(found.of_pattern(forms.given(found.pattern())), position);
            let mut row = Row::bare(given, id, forms.of(found.pattern()));
            if let Some(details) = findings.details.get(index) {
                let excerpt = &findings.bytes[details.excerpt.clone()];
                row.excerpt = excerpt.into();
                row.matched = details.before..excerpt.len().min(details.before + found.range().len());
                row.line_number = newlines + details.newlines as u64 + 1;
                if !details.id.is_empty() {
                    row.id = findings.bytes[details.id.clone()].into();
                }
                if self.has_bases {
                    row.bases = bases(&criteria.searcher, found, &excerpt[row.matched.clone()]).into();
                }
            }
            out.give(if self.want == Want::Rows { Results::Row(row) } else { count_of(found.pattern(), 1) });
            out.add(1)?;
        }
        Ok(())
    }
}

/// What matched, read on the pattern's strand, in upper case with the mismatches in lower.
fn bases(searcher: &Searcher, found: Match, matched: &[u8]) -> Vec<u8> {
    let in_case =
        |(base, differs): (&u8, bool)| if differs { base.to_ascii_lowercase() } else { base.to_ascii_uppercase() };
    let bases = Vec::from_iter(matched.iter().zip(searcher.differences(found, matched)).map(in_case));
    if found.strand() == Strand::Reverse { reverse_complement(&bases) } else { bases }
}
