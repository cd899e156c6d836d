//! Lists the matches of a record that lies in several blocks. A plain text is one such record.

use std::ops::Range;

use crate::Match;
use crate::pipeline::finder::{Criteria, Finder, Next, Window, keep_all};
use crate::pipeline::findings::{Boundaries, ExcerptLen, Findings, Listing, Surroundings, Want};
use crate::pipeline::report::{Flow, Output};
use crate::pipeline::seam::{Fragment, Margins, Seam};
use crate::searcher::Verdict;

/// How much a worker leaves to the seam at a time, if it can search nothing itself.
const MAX_UNSEARCHED: usize = 256 << 10;

/// What a worker found, and on each strand where its last match ends in the piece.
pub type SearchedPiece = Fragment<(Findings, [usize; 2])>;

pub fn size_of_piece(piece: &SearchedPiece) -> usize {
    piece.size(|(findings, _)| findings.size())
}

/// Searches the start of a piece: all of it, unless the findings are many.
pub fn search_piece(listing: &Listing, finder: &mut Finder, window: Window, is_live: bool) -> SearchedPiece {
    let (margins, text) = (listing.margins(finder.criteria, is_live), window.text);
    let mut starts = margins.before..text.len().saturating_sub(margins.after);
    if text.len() <= 2 * margins.total() {
        return Fragment::unsearched(text);
    }
    if finder.criteria.no_overlap {
        let Some(first) = first_free_start(finder, window, starts.clone()) else {
            return Fragment::unsearched(&text[..text.len().min(MAX_UNSEARCHED.max(4 * margins.total()))]);
        };
        starts.start = first;
    }
    let mut free_from = [0; 2];
    let (findings, end) = listing.collect(finder, window, &Surroundings::all_of(text), starts.clone(), &mut free_from);
    Fragment::searched(text, starts.start..end, margins, (findings, free_from))
}

/// Which matches overlap an earlier one depends on all the text before, but not past a gap as long as a pattern in which
/// no match starts. Returns the end of such a gap, if there is one near the first start.
fn first_free_start(finder: &mut Finder, window: Window, starts: Range<usize>) -> Option<usize> {
    let reach = finder.criteria.reach();
    let near = starts.start..starts.end.min(starts.start + 2048.max(4 * reach));
    let mut free = starts.start + reach;
    finder.each(window, near.clone(), Some(&mut [0; 2]), keep_all, |found| {
        if found.start() >= free {
            return Next::Stop;
        }
        free = free.max(found.end() + reach);
        Next::Match
    });
    (free < near.end).then_some(free)
}

/// The end of a circular record, with its origin after it.
struct Circle<'a> {
    record: Surroundings<'a>,
    len: u64,
}

impl Boundaries for Circle<'_> {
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
    /// The record's last bytes, if context wraps round it.
    pub ending: Option<Vec<u8>>,
    /// For each strand, where the last match ended.
    free_from: [u64; 2],
    /// In the starts that have been searched, if they are counted.
    newlines: u64,
}

impl<'m> OpenRecord<'m> {
    pub fn new(listing: &'m Listing, criteria: &'m Criteria, wrap: usize) -> Self {
        let finder = Finder::new(criteria);
        let margins = listing.margins(criteria, false);
        let seam = Seam::default();
        Self { listing, finder, margins, wrap, seam, id: Vec::new(), ending: None, free_from: [0; 2], newlines: 0 }
    }

    pub fn begin(&mut self, start: u64, is_live: bool) {
        self.margins = self.listing.margins(self.finder.criteria, is_live);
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
        self.seam.extend(bytes, self.margins, self.wrap);
        let starts = self.seam.take_starts(self.margins.after);
        self.search(starts, self.seam.text().len(), out)
    }

    /// Reports what need not wait for more of a live text, though the margin has not all arrived.
    pub fn pause(&mut self, out: &mut Output) -> Flow {
        let (criteria, text) = (self.finder.criteria, self.seam.text());
        let undecided = criteria.context_len_at_end(text);
        if out.limit == 1 && self.listing.want == Want::Count {
            // Any match will do, so it need not be known to be the first.
            let window = Window { text, position: Some(self.seam.position()) };
            let is_decided =
                |found: Match| if found.end() + undecided <= text.len() { Verdict::Keep } else { Verdict::Drop };
            return out.add(self.finder.first(window, self.seam.waiting(), is_decided).map_or(0, |_| 1));
        }
        let shown_after =
            self.listing.context.filter(|&context| context != ExcerptLen::Preview).map_or(0, ExcerptLen::len);
        let starts = self.seam.take_starts(criteria.reach() + undecided.max(shown_after));
        self.search(starts, self.seam.text().len(), out)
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
            let window = Window { text, position: Some(position) };
            let finder = &mut self.finder;
            let mut free_from = self.free_from.map(|end| end.saturating_sub(position) as usize);
            let record = Surroundings {
                id: None,
                context: 0..if self.ending.is_some() { text.len() } else { own_len },
                ending: self.ending.as_deref().filter(|_| position == 0).unwrap_or_default(),
            };
            let findings;
            (findings, starts.start) = if own_len < text.len() {
                let circle = Circle { record, len: position + own_len as u64 };
                self.listing.collect(finder, window, &circle, starts.clone(), &mut free_from)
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
        self.listing.report(
            self.finder.criteria,
            findings,
            (position, self.newlines - findings.newlines),
            &self.id,
            out,
        )
    }
}
