//! Lists the matches of a record that lies in several blocks. A plain text is one such record.

use std::ops::Range;

use super::circle::{Circle, Ending};
use crate::Match;
use crate::input::Fault;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next, Window, keep_all};
use crate::pipeline::findings::{Boundaries, ExcerptLen, Findings, Listing, Surroundings, Want};
use crate::pipeline::newlines::LineEnds;
use crate::pipeline::report::{Flow, Output};
use crate::pipeline::seam::{Fragment, Margins, Seam};
use crate::searcher::Verdict;

/// How much a worker leaves to the seam at a time, if it can search nothing itself.
const MAX_UNSEARCHED: usize = 256 << 10;
/// The longest line that a row can give, or count columns in.
const MAX_LINE_LEN: usize = 64 << 20;

/// What a worker found, and on each strand where its last match ends in the piece.
pub type SearchedPiece = Fragment<(Findings, [usize; 2])>;

pub fn size_of_piece(piece: &SearchedPiece) -> usize {
    piece.size(|(findings, _)| findings.size())
}

/// Searches the start of a piece: all of it, unless the findings are many.
pub fn search_piece(listing: &Listing, finder: &mut Finder, window: Window, is_live: bool) -> SearchedPiece {
    let margins = listing.margins(finder.criteria, finder.view.as_ref(), is_live);
    let near = &window.text[..window.text.len().min(MAX_UNSEARCHED.max(4 * margins.total()))];
    let text = if listing.has_columns { near } else { window.text };
    let window = Window { text, ..window };
    let mut starts = margins.before..text.len().saturating_sub(margins.after);
    if text.len() <= 2 * margins.total() {
        return Fragment::unsearched(text);
    }
    if finder.criteria.no_overlap {
        match first_free_start(finder, window, starts.clone()) {
            Some(first) if !listing.has_columns => starts.start = first,
            _ => return Fragment::unsearched(near),
        }
    }
    if listing.has_columns {
        let mut line_starts =
            LineEnds::new(finder.view.as_ref(), window).within(starts.start..starts.end - 1).map(|end| end.end);
        let (Some(first), Some(last)) = (line_starts.next(), line_starts.next_back()) else {
            return Fragment::unsearched(text);
        };
        starts = first..last;
    }
    let mut free_from = [0; 2];
    let (findings, end) = listing.collect(finder, window, &Surroundings::all_of(text), starts.clone(), &mut free_from);
    if listing.has_columns && end < starts.end {
        // Only the seam can go on from the middle of a line.
        return Fragment::unsearched(text);
    }
    Fragment::searched(text, starts.start..end, margins, (findings, free_from))
}

/// Which matches overlap an earlier one depends on all the text before, but not past a gap as long as a pattern in which
/// no match starts. Returns the end of such a gap, if there is one near the first start.
fn first_free_start(finder: &mut Finder, window: Window, starts: Range<usize>) -> Option<usize> {
    let reach = finder.view.as_ref().map_or(finder.criteria.reach(), |view| view.margins(finder.criteria).after);
    let near = starts.start..starts.end.min(starts.start + 2048.max(4 * reach));
    let mut free = starts.start + reach;
    finder.each_in_view(window, near.clone(), Some(&mut [0; 2]), keep_all, |found| {
        if found.start() >= free {
            return Next::Stop;
        }
        free = free.max(found.end() + reach);
        Next::Match
    });
    (free < near.end).then_some(free)
}

/// The end of a circular record, with its origin after it.
struct Closed<'a> {
    record: Surroundings<'a>,
    len: u64,
}

impl Boundaries for Closed<'_> {
    const KEEPS_ALL: bool = false;

    /// A match may cross the origin, but not lap it.
    fn judge(&self, found: Match) -> Verdict {
        if found.range().len() as u64 <= self.len { Verdict::Keep } else { Verdict::Drop }
    }

    fn of(&self, _: Match) -> Surroundings<'_> {
        self.record.clone()
    }
}

pub struct OpenRecord<'m> {
    listing: &'m Listing,
    pub finder: Finder<'m>,
    margins: Margins,
    /// How many of the record's first bytes follow its last.
    wrap: usize,
    pub seam: Seam,
    pub id: Vec<u8>,
    /// Whether context goes on round the origin.
    wraps_context: bool,
    /// Set if the record was held until its end.
    pub ending: Option<Ending>,
    /// For each strand, where the last match ended.
    free_from: [u64; 2],
    /// In the starts that have been searched, if they are counted.
    newlines: u64,
}

impl<'m> OpenRecord<'m> {
    pub fn new(listing: &'m Listing, criteria: &'m Criteria, wrap: usize, wraps_context: bool) -> Self {
        let finder = Finder::new(criteria);
        let margins = listing.margins(criteria, None, false);
        let seam = Seam::default();
        Self {
            listing,
            finder,
            margins,
            wrap,
            wraps_context,
            seam,
            id: Vec::new(),
            ending: None,
            free_from: [0; 2],
            newlines: 0,
        }
    }

    pub fn begin(&mut self, start: u64, is_live: bool) {
        self.margins = self.listing.margins(self.finder.criteria, self.finder.view.as_ref(), is_live);
        self.seam.begin_record(start);
        self.id.clear();
        (self.ending, self.free_from, self.newlines) = (None, [0; 2], 0);
    }

    pub fn join(&mut self, piece: &SearchedPiece, out: &mut Output) -> Flow {
        let piece_start = self.seam.end();
        self.extend(&piece.head, out)?;
        let Some(middle) = &piece.middle else { return Ok(()) };
        let (findings, free_from) = &middle.found;
        self.report(findings, piece_start, *free_from, out)?;
        self.seam.jump(piece_start, middle, self.margins);
        Ok(())
    }

    /// Takes bytes that nobody has searched.
    pub fn extend(&mut self, bytes: &[u8], out: &mut Output) -> Flow {
        let mut kept = self.margins;
        if self.listing.has_columns {
            let first = self.seam.waiting().start;
            let line_start = self.line_ends().line_start(first);
            kept.before = kept.before.max(first - line_start);
            if self.seam.text().len() - line_start > MAX_LINE_LEN + self.margins.after {
                let cause =
                    format!("a line is longer than {} MiB, which a match's row cannot hold", MAX_LINE_LEN >> 20);
                return Err(std::io::Error::from(Fault::TooBig(cause)).into());
            }
        }
        self.seam.extend(bytes, kept, self.wrap);
        self.search_all_but(self.margins.after, out)
    }

    fn line_ends(&self) -> LineEnds<'_> {
        LineEnds::new(self.finder.view.as_ref(), Window::new(self.seam.text(), Some(self.seam.position())))
    }

    /// Searches the waiting starts that have `after` bytes after them, and if lines are wanted, the end of theirs.
    fn search_all_but(&mut self, mut after: usize, out: &mut Output) -> Flow {
        let len = self.seam.text().len();
        if self.listing.has_columns {
            after = after.max(len - self.line_ends().line_start(len));
        }
        let starts = self.seam.take_starts(after);
        self.search(starts, len, out)
    }

    /// Reports what need not wait for more of a live text, though the margin has not all arrived. Telling which longer
    /// patterns could still come first takes a look at each, and so is left until the text `is_quiet`.
    pub fn pause(&mut self, is_quiet: bool, out: &mut Output) -> Flow {
        let (text, waiting) = (self.seam.text(), self.seam.waiting());
        let window = Window::new(text, Some(self.seam.position()));
        let shown_after =
            self.listing.context.filter(|&context| context != ExcerptLen::Preview).map_or(0, ExcerptLen::len);
        let after = self.finder.edge_len_at_end(text).max(shown_after);
        // If any match will do, it need not be known to be the first.
        let wants_any = out.limit == 1 && self.listing.want == Want::Count;
        let mut last = None;
        if is_quiet || wants_any {
            let is_decided =
                |found: Match| if found.end() + after <= text.len() { Verdict::Keep } else { Verdict::Drop };
            self.finder.each_in_view(window, waiting.clone(), None, is_decided, |found| {
                last = Some(found.start());
                Next::Match
            });
        }
        match last {
            Some(_) if wants_any => out.add(1),
            Some(last) => {
                let end = self.finder.first_unfinished(window, waiting.start..last + 1, after).unwrap_or(last + 1);
                self.search_all_but(text.len() - end, out)
            }
            None => Ok(()),
        }
    }

    /// Searches the last starts. A record that was cut short has no last residue to join to its first.
    pub fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow {
        let (starts, own_len) = (self.seam.take_starts(0), self.seam.text().len());
        if is_whole {
            self.seam.close_circle();
        }
        self.search(starts, own_len, out)
    }

    /// The seam's text past `own_len` repeats the record's origin.
    fn search(&mut self, mut starts: Range<usize>, own_len: usize, out: &mut Output) -> Flow {
        while !starts.is_empty() {
            let (text, position) = (self.seam.text(), self.seam.position());
            let closed_len = (own_len < text.len()).then_some(position + own_len as u64);
            let circle = Circle::new(position, self.ending.as_ref(), closed_len);
            let window = Window { records: circle.as_ref().map(|it| it as _), ..Window::new(text, Some(position)) };
            let (finder, ending) = (&mut self.finder, self.ending.as_ref().filter(|_| self.wraps_context));
            let mut free_from = self.free_from.map(|end| end.saturating_sub(position) as usize);
            let record = Surroundings {
                id: None,
                context: 0..if ending.is_some() { text.len() } else { own_len },
                ending: ending.filter(|_| position == 0).map_or(&[], |ending| &ending.residues),
                len: ending.map_or(0, |ending| ending.record_len),
            };
            let findings;
            (findings, starts.start) = if let Some(len) = closed_len {
                self.listing.collect(finder, window, &Closed { record, len }, starts.clone(), &mut free_from)
            } else {
                self.listing.collect(finder, window, &record, starts.clone(), &mut free_from)
            };
            self.report(&findings, position, free_from, out)?;
        }
        Ok(())
    }

    /// The findings' offsets, and `free_from`, count from `position`.
    pub fn report(&mut self, findings: &Findings, position: u64, free_from: [usize; 2], out: &mut Output) -> Flow {
        for (kept, end) in self.free_from.iter_mut().zip(free_from) {
            *kept = (*kept).max(position + end as u64);
        }
        self.newlines += findings.newlines;
        self.listing.report(&self.finder, findings, (position, self.newlines - findings.newlines), &self.id, out)
    }
}
