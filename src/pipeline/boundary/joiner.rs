//! Receives the parts of a text in order, searches the starts that the workers left out, and feeds
//! the mode's reducer.

use std::io;
use std::ops::Range;

use super::block::{Edge, Fragment, FragmentEnd, Part};
use super::margins::{Boundaries, MAX_WHITESPACE_LEN, WindowMargins, WindowRecords};
use super::seam::Seam;
use crate::engine::gaps::OuterSites;
use crate::input::decode::{Decoding, LineEnds, Margins, ParsedText};
use crate::input::sequence::{Layout, RecordId, Residues};
use crate::input::{Fault, Source, Spool};
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::mode::{Location, Mode, Reducer};
use crate::pipeline::sink::{Flow, Output};
use crate::pipeline::text::Text;
use crate::pipeline::window::{Circle, Framing, Window};
use crate::searcher::Verdict;
use crate::{Match, Stats};

/// The longest line that the seam will hold, for a mode that needs whole lines.
const MAX_WHOLE_LINE_LEN: usize = 64 << 20;

pub struct Joiner<'m, M, R> {
    mode: &'m M,
    reducer: R,
    boundaries: Boundaries<'m>,
    finder: Finder<'m>,
    decoding: Decoding,
    margins: Margins,
    seam: Seam,
    /// The residues of the seam, if the text is annotated.
    residues: Residues,
    id: RecordId,
    /// The number of residues that the current record has had so far.
    record_len: u64,
    circle: OpenCircle,
    /// The current record's sites so far, if primer pairs are being diagnosed.
    primer_sites: OuterSites,
}

/// What is kept of the current record if it is circular.
#[derive(Default)]
struct OpenCircle {
    /// The first residues, which will be repeated after the last.
    first_residues: Vec<u8>,
    /// All residues so far, if the record cannot be searched before its last ones are known.
    held: Option<Spool>,
    /// The latest of the held residues.
    last_residues: Vec<u8>,
    held_len: u64,
    /// The record's length, once its end has been reached.
    len: Option<u64>,
}

impl OpenCircle {
    /// Holds residues back, and keeps at least the last `ending_len` at hand.
    fn hold(&mut self, residues: &[u8], ending_len: usize) -> io::Result<()> {
        self.last_residues.extend(&residues[residues.len().saturating_sub(ending_len)..]);
        if self.last_residues.len() > 2 * ending_len {
            self.last_residues.drain(..self.last_residues.len() - ending_len);
        }
        self.held_len += residues.len() as u64;
        self.held.get_or_insert_default().push(residues)
    }
}

impl<'m, M: Mode, R: Reducer<M>> Joiner<'m, M, R> {
    pub fn new(mode: &'m M, reducer: R) -> Self {
        Self {
            mode,
            reducer,
            boundaries: Boundaries::of(mode),
            finder: Finder::new(mode.as_ref()),
            decoding: Decoding::Bytes,
            margins: Margins::default(),
            seam: Seam::default(),
            residues: Residues::default(),
            id: RecordId::default(),
            record_len: 0,
            circle: OpenCircle::default(),
            primer_sites: OuterSites::default(),
        }
    }

    pub fn begin_text(&mut self, text: &Text) {
        self.finder.begin_text(text);
        self.reducer.begin_text(text);
        self.decoding.clone_from(&text.decoding);
        self.margins = self.boundaries.margins(&text.decoding);
        self.begin_record(if text.decoding.record_format().is_some() { 0 } else { text.start });
    }

    /// A plain text counts as one record, whose first byte has the offset `position`.
    fn begin_record(&mut self, position: u64) {
        self.finder.forget_matches();
        self.seam.reset(position);
        self.id.clear();
        self.record_len = 0;
        if let Some(diagnosis) = &self.boundaries.criteria.diagnosis {
            let circle_len = self.circle.len.filter(|_| self.boundaries.criteria.is_whole_circle());
            self.primer_sites.end_record(diagnosis, circle_len);
        }
        self.circle = OpenCircle::default();
    }

    pub fn join(&mut self, part: Part<M::Findings>, out: &mut Output<M>) -> Flow {
        let position = self.seam.end();
        let fragment = match part {
            Part::Whole(findings) => return self.reduce(&findings, position, out),
            Part::Fragment(fragment) => fragment,
        };
        if self.decoding.record_format().is_some() {
            self.record_len += fragment.len() as u64;
            out.text.longest_record.add(self.record_len);
        }
        let Fragment { piece, head, middle, end } = fragment;
        if let Some(piece) = piece {
            self.id.extend(&piece)?;
            self.reducer.add_piece(piece, &self.id, out)?;
        }
        if self.reducer.needs_matches() || self.finder.is_diagnosing() {
            match self.boundaries.ending_len() {
                0 => {
                    self.extend(&head.bytes, head.layout.as_deref())?;
                    let searched = middle.as_ref().map(|it| head.bytes.len() - it.starts.start);
                    self.search_all_but(searched.unwrap_or_else(|| self.unsettled_len()), out)?;
                }
                ending_len => self.circle.hold(&head.bytes, ending_len)?,
            }
            if let Some(middle) = middle {
                self.finder.add_last_ends(middle.last_ends, position);
                add_primer_sites(
                    &mut self.primer_sites,
                    &self.finder,
                    middle.primer_sites,
                    position,
                );
                self.reduce(&middle.findings, position, out)?;
                let Edge { bytes, layout } = &middle.tail;
                let unsearched = middle.starts.end - middle.tail_start;
                self.seam.replace(bytes, position + middle.tail_start as u64, unsearched);
                self.seam.annotate(layout.as_deref(), bytes.len());
            }
        }
        match end {
            FragmentEnd::Nothing => Ok(()),
            FragmentEnd::Header => {
                self.search_all_but(0, out)?;
                self.reducer.end_matches(&self.id, out)
            }
            FragmentEnd::Record => self.end_record(true, out),
        }
    }

    fn reduce(&mut self, findings: &M::Findings, position: u64, out: &mut Output<M>) -> Flow {
        self.reducer.reduce(&self.finder, findings, Location { position, id: &self.id }, out)
    }

    fn seam_margins(&self) -> WindowMargins<'_> {
        let (block, layout) = (self.seam.window().bytes, self.seam.layout());
        let records = self.decoding.annotation().map(|_| WindowRecords { block, layout, first: 0 });
        self.boundaries.in_window(self.margins, records)
    }

    /// How many starts at the seam's end still lack their margin.
    fn unsettled_len(&self) -> usize {
        let len = self.seam.waiting().end;
        let most = 2 * self.margins.after + MAX_WHITESPACE_LEN;
        (len - self.seam_margins().starts_end(len)).min(most)
    }

    /// Adds bytes that no worker has searched. `layout` has their records, if the text is
    /// annotated.
    fn extend(&mut self, bytes: &[u8], layout: Option<&Layout>) -> Flow {
        let waiting = self.seam.waiting();
        let needed = waiting.start - self.seam_margins().needed_from(waiting.start);
        let mut kept_before = needed.min(2 * self.margins.before + MAX_WHITESPACE_LEN);
        if self.boundaries.needs.whole_lines {
            let line_start = self.line_start(waiting.start);
            kept_before = kept_before.max(waiting.start - line_start);
            if waiting.end - line_start > MAX_WHOLE_LINE_LEN + self.margins.after {
                let limit = MAX_WHOLE_LINE_LEN >> 20;
                let cause = format!(
                    "a line is longer than {limit} MiB, which is the most that a match's row can \
                     hold"
                );
                return Err(io::Error::from(Fault::TooBig(cause)).into());
            }
        }
        let lacking = self.boundaries.wrap_len() - self.circle.first_residues.len();
        self.circle.first_residues.extend(bytes.iter().take(lacking));
        self.seam.extend(bytes, kept_before);
        self.seam.annotate(layout, bytes.len());
        Ok(())
    }

    /// The index in the seam at which the line that holds `index` starts.
    fn line_start(&self, index: usize) -> usize {
        let window = self.seam.window();
        LineEnds::new(&self.decoding, window.bytes, window.position).line_start(index)
    }

    /// Searches the waiting starts, except those in the last `after` bytes, and those in an
    /// unfinished line if the mode needs whole lines.
    fn search_all_but(&mut self, mut after: usize, out: &mut Output<M>) -> Flow {
        if self.boundaries.needs.whole_lines {
            let len = self.seam.waiting().end;
            after = after.max(len - self.line_start(len));
        }
        let starts = self.seam.take_starts(after);
        self.search(starts, out)
    }

    fn search(&mut self, mut starts: Range<usize>, out: &mut Output<M>) -> Flow {
        if starts.is_empty() {
            return Ok(());
        }
        let wraps_context = self.boundaries.wrapped_context() > 0;
        let circle = self.circle.len.map(|len| Circle {
            len,
            last_residues: &self.circle.last_residues,
            wraps_context,
        });
        let window = window_of(&self.seam, &self.finder, &mut self.residues);
        let window =
            Window { framing: circle.as_ref().map_or(window.framing, Framing::Circular), ..window };
        while !starts.is_empty() && (self.reducer.needs_matches() || self.finder.is_diagnosing()) {
            let (findings, end, sites) = self.finder.search(self.mode, window, starts.clone());
            add_primer_sites(&mut self.primer_sites, &self.finder, sites, window.position);
            starts.start = end;
            self.reducer.reduce(
                &self.finder,
                &findings,
                Location { position: window.position, id: &self.id },
                out,
            )?;
        }
        Ok(())
    }

    /// Reports the results that need not wait for more of a live input, even though their margin
    /// has not all arrived. `is_quiet` says that no bytes have arrived for a moment.
    pub fn pause(&mut self, is_quiet: bool, out: &mut Output<M>) -> Flow {
        let waiting = self.seam.waiting();
        let window = window_of(&self.seam, &self.finder, &mut self.residues);
        let for_mode = self.reducer.decided_end(&mut self.finder, window, waiting.clone());
        match for_mode.or_else(|| self.end_of_decided_matches(is_quiet)) {
            Some(end) => self.search_all_but(waiting.end - end, out),
            None => Ok(()),
        }
    }

    /// Returns the end of the waiting starts whose matches are certain, if there is a match among
    /// them.
    fn end_of_decided_matches(&mut self, is_quiet: bool) -> Option<usize> {
        let any_match_suffices = self.boundaries.needs.any_match_suffices;
        // To see whether a longer pattern could still come first, each pattern must be looked at.
        // That is too slow to do for every block of a busy input.
        if !is_quiet && !any_match_suffices {
            return None;
        }
        let window = window_of(&self.seam, &self.finder, &mut self.residues);
        let waiting = self.seam.waiting();
        let after = self.finder.edge_len_at_end(window.bytes).max(self.boundaries.required_after());
        let is_complete = |found: Match| {
            if found.end() + after <= waiting.end { Verdict::Keep } else { Verdict::Drop }
        };
        let mut last_start = None;
        self.finder.with_overlaps(|finder| {
            finder.each_judged(window, waiting.clone(), is_complete, |found| {
                last_start = Some(found.start());
                Next::Match
            });
        });
        let end = last_start? + 1;
        if any_match_suffices {
            return Some(end);
        }
        Some(self.finder.first_unfinished(window, waiting.start..end, after).unwrap_or(end))
    }

    /// Skips `len` zeros in the middle of a hole, whose edges are searched like any other bytes.
    pub fn skip_zeros(&mut self, len: u64) -> Flow {
        self.seam.skip_zeros(len);
        self.reducer.skip_zeros(len)
    }

    /// Searches the last starts of the current record or plain text. `is_complete` is false if a
    /// fault cut it short. A circular record is then searched as a linear one, since its last
    /// residues are unknown.
    pub fn end_record(&mut self, is_complete: bool, out: &mut Output<M>) -> Flow {
        if let Some(held) = self.circle.held.take() {
            self.circle.len = is_complete.then_some(self.circle.held_len);
            held.each_piece(|residues| {
                self.extend(residues, None)?;
                self.search_all_but(self.margins.after, out)
            })?;
        }
        let starts = self.seam.take_starts(0);
        if is_complete && !self.circle.first_residues.is_empty() {
            self.circle.len = Some(self.seam.close_circle(&self.circle.first_residues));
        }
        self.search(starts, out)?;
        self.reducer.end_record(&self.id, is_complete, out)?;
        self.begin_record(0);
        Ok(())
    }

    /// Lets go of the text, which may have been given up early.
    pub fn end_text(&mut self, out: &mut Output<M>) {
        self.reducer.end_text(out);
    }

    /// See [`Reducer::end_source`].
    pub fn end_source(&mut self, source: &Source, is_whole: bool, out: &mut Output<M>) {
        self.reducer.end_source(source, is_whole, out);
    }

    pub fn stats(&self) -> Stats {
        self.finder.stats()
    }
}

/// Adds the sites of a window at this `position` to the `earlier` ones of its record.
fn add_primer_sites(
    earlier: &mut OuterSites,
    finder: &Finder,
    sites: Option<Box<OuterSites>>,
    position: u64,
) {
    if let (Some(diagnosis), Some(sites)) = (&finder.criteria.diagnosis, sites) {
        earlier.append(diagnosis, *sites, position);
    }
}

/// Returns the seam as a window. If the finder's text is annotated, its residues go to `residues`.
fn window_of<'s>(seam: &'s Seam, finder: &Finder, residues: &'s mut Residues) -> Window<'s> {
    let window = seam.window();
    if finder.decoding().annotation().is_none() {
        return window;
    }
    let parsed = ParsedText::gather(finder.criteria.level, window.bytes, seam.layout(), residues);
    Window { framing: Framing::Parsed(parsed), ..window }
}
