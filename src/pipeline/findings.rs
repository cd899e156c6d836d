//! The matches in some starts, as a value that owns its bytes. Workers and seams both make them.

use std::borrow::Cow;
use std::ops::Range;

use super::criteria::Criteria;
use super::finder::{Finder, Next, Window};
use super::newlines::{LineEnds, Newlines};
use super::report::{Flow, Output};
use super::results::{Found, PatternCount, Results, Row};
use super::seam::Margins;
use super::view::View;
use crate::needle::nucleotide::reverse_complement;
use crate::searcher::Verdict;
use crate::{Match, Scanner, Strand};

/// Findings are handed on when they take this much memory, however much is left to search.
const MAX_SIZE: usize = 96 << 10;
/// A preview has this many bytes on each side, which hold a line of over 100 characters in any encoding.
const PREVIEW_CONTEXT: usize = 512;
/// In a preview a longer match is cut here, and shown without what follows it.
const MAX_PREVIEWED: usize = 512;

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
    /// Whether [`Row::line`] is wanted. A line may then be 64 MiB long, and holds all of a match with mismatches or edits.
    pub has_lines: bool,
    /// Whether [`Row::column`] is wanted, on the same terms.
    pub has_columns: bool,
    /// Whether [`Row::bases`] is wanted.
    pub has_bases: bool,
    /// Whether [`Row::cigar`] is wanted.
    pub has_cigars: bool,
}

/// How much is kept around a match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExcerptLen {
    /// Up to 512 bytes of the match, and as many on each side, for a person to glance at. A live input is not waited for.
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
    /// If set, each window holds the whole lines of its starts.
    pub has_columns: bool,
    pub has_lines: bool,
    pub has_bases: bool,
    pub has_cigars: bool,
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
    /// The record's length, if there is an ending.
    pub len: u64,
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
        Self { id: None, context: 0..text.len(), ending: &[], len: 0 }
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
    /// The record's length if the excerpt begins before its origin, and otherwise 0.
    lap: u64,
    /// How far the match reaches past the record's context, which it does only across the origin of a circle.
    overhang: usize,
    /// The record's length if it is known, and otherwise 0.
    record_len: u64,
    newlines: usize,
    line: Range<usize>,
    column: usize,
    bases: Range<usize>,
    cigar: Range<usize>,
}

/// The line of the latest match.
#[derive(Default)]
struct LastLine {
    /// In the window. None before the first match.
    range: Option<Range<usize>>,
    /// In [`Findings::bytes`].
    kept: Range<usize>,
    /// The match's start in the window, and in the line once that is decoded.
    start: usize,
    column: usize,
}

impl LastLine {
    fn move_to(&mut self, start: usize, view: Option<&View>, window: Window, kept_in: Option<&mut Findings>) {
        let decoded = |range: Range<usize>| match view {
            Some(View::Utf16(encoding)) => Cow::Owned(encoding.decode(&window.text[range]).into_owned().into_bytes()),
            _ => Cow::Borrowed(&window.text[range]),
        };
        if self.range.as_ref().is_none_or(|line| start > line.end) {
            let mut line = LineEnds::new(view, window).line(start);
            if matches!(view, Some(View::Utf16(_))) && window.position == Some(0) {
                // A byte order mark is no part of the first line.
                line.start = line.start.max(2);
            }
            let kept = kept_in.map_or(0..0, |findings| findings.keep([&decoded(line.clone()), &[]]));
            *self = Self { start: line.start, column: 0, range: Some(line), kept };
        }
        self.column += decoded(self.start..start).len();
        self.start = start;
    }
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
    pub fn margins(&self, criteria: &Criteria, view: Option<&View>, is_live: bool) -> Margins {
        let context = self.context.map_or(0, ExcerptLen::len);
        let shown_after = if is_live && self.context == Some(ExcerptLen::Preview) { 0 } else { context };
        let own = view.map_or(Margins { before: 0, after: criteria.reach() }, |view| view.margins(criteria));
        Margins {
            before: own.before.max(context).max(criteria.context_len()),
            after: own.after + shown_after.max(criteria.context_len()),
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
        let count = |scanner: &mut Scanner, text: &[u8], starts| match self.want {
            Want::Count => findings.count += scanner.count_in(text, starts),
            _ => findings
                .pattern_counts
                .extend(scanner.count_each_in(text, starts).inspect(|(_, count)| findings.count += count)),
        };
        if self.want != Want::Rows && can_count && R::KEEPS_ALL && finder.count_with(window, starts.clone(), count) {
            return (findings, starts.end);
        }
        let judge = |found| records.judge(found);
        if self.want == Want::Count {
            let free_from = criteria.no_overlap.then_some(free_from);
            finder.each_in_view(window, starts.clone(), free_from, judge, |_| {
                findings.count += 1;
                if findings.count < self.limit { Next::Match } else { Next::Stop }
            });
            return (findings, starts.end);
        }
        let view = finder.view.clone();
        let mut newlines = Newlines::new(self.counts_lines.then_some(b'\n'), criteria.level, window.text, starts.start);
        let (mut counted_until, mut wide_newlines) = (starts.start, 0);
        let mut newlines_before = |at: usize| match view {
            Some(View::Utf16(_)) if self.counts_lines => {
                wide_newlines +=
                    LineEnds::new(view.as_ref(), window).within(std::mem::replace(&mut counted_until, at)..at).count();
                wide_newlines
            }
            _ => newlines.before(at),
        };
        let mut last_line = LastLine::default();
        // The next batch repeats the margins, so this one must be big beside them.
        let max_size = MAX_SIZE.max(self.margins(criteria, None, false).total().saturating_mul(4));
        let mut end = starts.end;
        let mut taken = 0;
        let mut last_start = usize::MAX;
        let mut free = *free_from;
        let aligns = self.has_bases || self.has_cigars;
        // The finder is busy, so matches are aligned afterwards. That takes about as much room as they have bytes.
        let (mut unaligned, mut unaligned_len) = (Vec::new(), 0);
        let needs_details = self.want == Want::Rows
            && (aligns || self.context.is_some() || self.counts_lines || self.has_columns || !R::KEEPS_ALL);
        finder.each_in_view(
            window,
            starts,
            criteria.no_overlap.then_some(&mut free),
            judge,
            #[inline(always)]
            |found| {
                if std::mem::replace(&mut last_start, found.start()) != found.start()
                    && findings.size() + unaligned_len >= max_size
                {
                    end = found.start();
                    return Next::Stop;
                } else if needs_details {
                    if aligns {
                        unaligned.push(found);
                        unaligned_len += found.range().len();
                    }
                    if self.has_columns {
                        last_line.move_to(
                            found.start(),
                            view.as_ref(),
                            window,
                            self.has_lines.then_some(&mut findings),
                        );
                    }
                    self.push_with_details(
                        &mut findings,
                        window.text,
                        found,
                        records.of(found),
                        newlines_before(found.start()),
                        &last_line,
                    );
                } else {
                    findings.hits.push(found);
                }
                (free_from[found.strand() as usize], taken) = (found.end(), taken + 1);
                if taken < self.limit { Next::Match } else { Next::Stop }
            },
        );
        findings.newlines = newlines_before(end) as u64;
        unaligned.into_iter().enumerate().for_each(|nth| self.add_alignment(&mut findings, finder, window, nth));
        (findings, end)
    }

    fn add_alignment(
        &self,
        findings: &mut Findings,
        finder: &mut Finder,
        window: Window,
        (index, found): (usize, Match),
    ) {
        let Some((alignment, matched)) = finder.align(window, found) else { return };
        if self.has_bases {
            let bases = alignment.bases(matched);
            let bases = if found.strand() == Strand::Reverse { reverse_complement(&bases) } else { bases };
            findings.details[index].bases = findings.keep([&bases, &[]]);
        }
        if self.has_cigars {
            findings.details[index].cigar = findings.keep([alignment.cigar().as_bytes(), &[]]);
        }
    }

    fn push_with_details(
        &self,
        findings: &mut Findings,
        text: &[u8],
        found: Match,
        record: Surroundings,
        newlines: usize,
        line: &LastLine,
    ) {
        let (id, origin) = record.id.unwrap_or_default();
        let last_id =
            findings.details.last().map(|last| last.id.clone()).filter(|last| findings.bytes[last.clone()] == *id);
        let id = last_id.unwrap_or_else(|| findings.keep([id, &[]]));
        let (mut excerpt, mut before, mut lap) = (0..0, 0, 0);
        if let Some(context) = self.context {
            let start = found.start().saturating_sub(context.len()).max(record.context.start);
            let lacking = (context.len() - (found.start() - start)).min(record.ending.len());
            let end = match context {
                ExcerptLen::Preview if found.range().len() > MAX_PREVIEWED => found.start() + MAX_PREVIEWED,
                _ => (found.end() + context.len()).min(record.context.end).max(found.end()),
            };
            excerpt = findings.keep([&record.ending[record.ending.len() - lacking..], &text[start..end]]);
            before = lacking + found.start() - start;
            lap = if lacking > 0 { record.len } else { 0 };
        }
        findings.hits.push(found.at(found.start() - origin));
        findings.details.push(Details {
            id,
            excerpt,
            before,
            lap,
            overhang: found.end().saturating_sub(record.context.end),
            record_len: record.len,
            newlines,
            line: line.kept.clone(),
            column: line.column,
            bases: 0..0,
            cigar: 0..0,
        });
    }

    /// The hits' starts count from `position`, with `newlines` before them. `id` is their record's, unless they have theirs.
    pub fn report(
        &self,
        finder: &Finder,
        findings: &Findings,
        (position, newlines): (u64, u64),
        id: &[u8],
        out: &mut Output,
    ) -> Flow {
        let forms = finder.forms();
        let count_of = |pattern, count| Results::PatternCount(PatternCount { pattern: forms.given(pattern), count });
        findings.pattern_counts.iter().for_each(|&(pattern, count)| out.give(count_of(pattern, count)));
        out.add(findings.count)?;
        if self.want == Want::Rows && findings.details.is_empty() && forms.is_plain() {
            let encoding = finder.encoding(0);
            let matches = &findings.hits[..out.room().min(findings.hits.len() as u64) as usize];
            let mut taken = 0;
            out.give(Results::Matches { matches, taken: &mut taken, position, id, encoding });
            return out.add(taken as u64);
        }
        let is_unwrapped = matches!(&finder.view, Some(view @ View::Unwrapped(_)) if view.is_on());
        for (index, &found) in findings.hits.iter().enumerate() {
            let given = Found::new(found.of_pattern(forms.given(found.pattern())), position);
            let mut row = Row::bare(given, id, finder.encoding(found.pattern()));
            if let Some(details) = findings.details.get(index) {
                let excerpt = &findings.bytes[details.excerpt.clone()];
                row.excerpt = excerpt.into();
                row.matched = details.before..excerpt.len().min(details.before + found.range().len());
                row.excerpt_start = given.range().start + details.lap - details.before as u64;
                row.line_number = newlines + details.newlines as u64 + 1;
                row.line = findings.bytes[details.line.clone()].into();
                row.column = details.column as u64;
                row.past_origin = match details.record_len {
                    0 => details.overhang as u64,
                    len => given.range().end.saturating_sub(len),
                };
                row.skips_line_breaks = is_unwrapped && !finder.criteria.is_multiline(given.pattern());
                if !details.id.is_empty() {
                    row.id = findings.bytes[details.id.clone()].into();
                }
                row.bases = findings.bytes[details.bases.clone()].into();
                row.cigar = findings.bytes[details.cigar.clone()].into();
            }
            out.give(if self.want == Want::Rows { Results::Row(row) } else { count_of(found.pattern(), 1) });
            out.add(1)?;
        }
        Ok(())
    }
}
