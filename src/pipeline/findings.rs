//! The matches in some starts, as a value that owns its bytes. Workers and seams both make them.

use std::ops::Range;

use super::finder::{Finder, Next, Query, Window};
use super::newlines::Newlines;
use super::report::{Flow, Output};
use super::seam::Margins;
use super::sink::{Excerpt, Row};
use crate::Match;
use crate::searcher::Verdict;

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

/// How much is kept around a match.
#[derive(Clone, Copy, PartialEq)]
pub enum ExcerptLen {
    /// The little that a terminal shows unasked. It is not worth waiting for.
    Preview,
    Bytes(usize),
}

impl ExcerptLen {
    /// The most bytes on each side.
    pub fn len(self) -> usize {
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
}

/// The record that a match lies in.
pub trait Records {
    /// Whether [`Self::judge`] keeps every match.
    const KEEPS_ALL: bool;

    fn judge(&self, found: Match) -> Verdict;

    fn of(&self, found: Match) -> Record<'_>;
}

#[derive(Clone)]
pub struct Record<'a> {
    /// Set if the text holds several records, with where this one starts in it.
    pub id: Option<(&'a [u8], usize)>,
    /// The part of the text that context may come from.
    pub context: Range<usize>,
    /// For context that wraps: the record's residues, or enough of the last, if `context` starts at its origin.
    pub ending: &'a [u8],
}

/// A text that is all one record, or part of one.
impl Records for Record<'_> {
    const KEEPS_ALL: bool = true;

    #[inline(always)]
    fn judge(&self, _: Match) -> Verdict {
        Verdict::Keep
    }

    #[inline(always)]
    fn of(&self, _: Match) -> Record<'_> {
        self.clone()
    }
}

impl Record<'_> {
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
    pub fn margins(&self, query: &Query, is_live: bool) -> Margins {
        let context = self.context.map_or(0, ExcerptLen::len);
        let shown_after = if is_live && self.context == Some(ExcerptLen::Preview) { 0 } else { context };
        Margins {
            before: context.max(query.context_len()),
            after: query.reach() + shown_after.max(query.context_len()),
        }
    }

    /// Searches as many of `starts` as make a batch, and says where they end. `free_from` is as in [`Finder::each`].
    pub fn collect<R: Records>(
        &self,
        finder: &mut Finder,
        window: Window,
        records: &R,
        starts: Range<usize>,
        free_from: &mut [usize; 2],
    ) -> (Findings, usize) {
        let (query, mut findings) = (finder.query, Findings::default());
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
            let free_from = query.no_overlap.then_some(free_from);
            finder.each(window, starts.clone(), free_from, judge, |_| {
                findings.count += 1;
                if findings.count < self.limit { Next::Match } else { Next::Stop }
            });
            return (findings, starts.end);
        }
        let mut newlines = Newlines::new(self.counts_lines.then_some(b'\n'), query.level, window.text, starts.start);
        // The next batch repeats the margins, so this one must be big beside them.
        let (max_size, mut end) = (MAX_SIZE.max(self.margins(query, false).total().saturating_mul(4)), starts.end);
        let (mut taken, mut last_start, mut free) = (0, usize::MAX, *free_from);
        let needs_details = self.want == Want::Rows && (self.context.is_some() || self.counts_lines || !R::KEEPS_ALL);
        finder.each(window, starts, query.no_overlap.then_some(&mut free), judge, |found| {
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

    fn push_with_details(&self, findings: &mut Findings, text: &[u8], found: Match, record: Record, newlines: usize) {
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
    pub fn report(&self, findings: &Findings, (position, newlines): (u64, u64), id: &[u8], out: &mut Output) -> Flow {
        findings.pattern_counts.iter().for_each(|&(pattern, count)| out.sink.pattern_count(pattern, count));
        out.add(findings.count)?;
        if self.want == Want::Rows && findings.details.is_empty() {
            let wanted = &findings.hits[..out.room().min(findings.hits.len() as u64) as usize];
            out.sink.bare_rows(wanted, position, id);
            return out.add(wanted.len() as u64);
        }
        for (index, &found) in findings.hits.iter().enumerate() {
            let mut row = Row { found, start: position + found.start() as u64, id, line_number: 0, excerpt: None };
            if let Some(details) = findings.details.get(index) {
                let bytes = &findings.bytes[details.excerpt.clone()];
                let matched = details.before..bytes.len().min(details.before + found.range().len());
                row.excerpt = self.context.map(|_| Excerpt { bytes, matched });
                row.line_number = newlines + details.newlines as u64 + 1;
                row.id = if details.id.is_empty() { id } else { &findings.bytes[details.id.clone()] };
            }
            if self.want == Want::Rows {
                out.sink.row(row)
            } else {
                out.sink.pattern_count(found.pattern(), 1)
            }
            out.add(1)?;
        }
        Ok(())
    }
}
