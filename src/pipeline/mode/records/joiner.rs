//! Follows records in order, and judges those that cross blocks.

use std::ops::Range;
use std::sync::Arc;

use super::score::{Goal, Score};
use super::settings::{Chosen, Delivery, Part, RecordMode, lacks_line_end};
use crate::Stats;
use crate::input::{FileOffset, Spool};
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::mode::circle::{Circle, Ending, HeldCircle};
use crate::pipeline::report::{Flow, Joiner, Output};
use crate::pipeline::results::{Class, Record, Results};
use crate::pipeline::seam::Seam;
use crate::pipeline::text::Text;

/// A selected record that crosses blocks is gathered, and given whole, up to this length.
const MAX_GATHERED: usize = 1 << 20;

pub struct RecordJoiner<'m> {
    mode: &'m RecordMode,
    finder: Finder<'m>,
    origin: Option<FileOffset>,
    seam: Seam,
    open: Option<Open>,
}

/// The record that the search has reached.
#[derive(Default)]
struct Open {
    id: Vec<u8>,
    is_id_complete: bool,
    score: Score,
    /// For each strand, where the last match ended.
    free_from: [u64; 2],
    /// Its bytes, until it is known whether they are printed.
    held: Spool,
    circle: Option<HeldCircle>,
    /// Set once such a circle has ended.
    ending: Option<Ending>,
    is_given: Option<bool>,
    gathered: Gathered,
    lacks_line_end: bool,
    lacks_last_line: bool,
}

/// What has not been given yet of a selected record.
#[derive(Default)]
struct Gathered {
    bytes: Vec<u8>,
    is_long: bool,
    class: Option<Class>,
}

impl Gathered {
    fn push(&mut self, bytes: &[u8], ends: bool, out: &mut Output) {
        self.is_long |= self.bytes.len() + bytes.len() > MAX_GATHERED;
        if self.is_long && self.bytes.is_empty() {
            return out.give(Results::Record(Record { bytes: bytes.into(), mate: 0, ends }, self.class));
        }
        self.bytes.extend_from_slice(bytes);
        if self.is_long || ends {
            out.give(Results::Record(
                Record { bytes: std::mem::take(&mut self.bytes).into(), mate: 0, ends },
                self.class,
            ));
        }
    }
}

impl<'m> RecordJoiner<'m> {
    pub fn new(mode: &'m RecordMode) -> Self {
        Self { mode, finder: Finder::new(&mode.criteria), origin: None, seam: Seam::default(), open: None }
    }

    fn join_whole(&self, chosen: &Chosen, out: &mut Output) -> Flow {
        if matches!(self.mode.goal, Goal::Classify { .. }) && self.mode.delivery.is_none() {
            return chosen.classes.iter().try_for_each(|&class| classify(class, out));
        }
        let mut starts = [0; 2];
        let mut give_until = |ends: [usize; 2], class, out: &mut Output| {
            for mate in (0..2).filter(|&mate| starts[mate] < ends[mate]) {
                let bytes = chosen.bytes[mate][starts[mate]..ends[mate]].into();
                out.give(Results::Record(Record { bytes, mate, ends: true }, class));
            }
            starts = ends;
        };
        if self.mode.delivery == Some(Delivery::Singly) {
            return chosen.ends.iter().enumerate().try_for_each(|(nth, &ends)| {
                let class = chosen.classes.get(nth).copied();
                give_until(ends, class, out);
                out.add((class != Some(Class::Unmatched)).into())
            });
        }
        let last_wanted = usize::try_from(out.room() - 1).ok().and_then(|last| chosen.ends.get(last));
        give_until(last_wanted.copied().unwrap_or(chosen.bytes.each_ref().map(Vec::len)), None, out);
        out.add(chosen.count)
    }

    /// Takes residues that nobody has searched.
    fn extend(&mut self, residues: &[u8]) {
        let margins = self.mode.margins();
        self.seam.extend(residues, margins, self.mode.wrap());
        let starts = self.seam.take_starts(margins.after);
        self.search(starts, None);
    }

    /// `closed_len` is the length of a circular record whose origin follows its end in the seam. No match may lap it.
    fn search(&mut self, starts: Range<usize>, closed_len: Option<u64>) {
        let (Some(open), position) = (&mut self.open, self.seam.position()) else { return };
        let mut free_from = open.free_from.map(|end| end.saturating_sub(position) as usize);
        let circle = Circle::new(position, open.ending.as_ref(), closed_len);
        let window =
            Window { records: circle.as_ref().map(|it| it as _), ..Window::new(self.seam.text(), Some(position)) };
        let (apart, max_len) = (self.mode.criteria.no_overlap, closed_len.unwrap_or(u64::MAX));
        open.score.add_all(self.mode.goal, &mut self.finder, window, starts, apart.then_some(&mut free_from), max_len);
        open.free_from = free_from.map(|end| position + end as u64);
    }

    /// Counts and begins to print the open record as soon as its fate is known, which it is once it `has_ended`.
    fn decide(&mut self, has_ended: bool, out: &mut Output) -> Flow {
        let (mode, Some(open)) = (self.mode, self.open.as_mut().filter(|open| open.is_given.is_none())) else {
            return Ok(());
        };
        let is_id_known = mode.ids.as_ref().filter(|_| open.is_id_complete || has_ended);
        open.score.join(Score::of(is_id_known.is_some_and(|ids| ids.find_record(&open.id))));
        if !(has_ended || is_id_known.is_some() || open.score.is_settled(mode.goal)) {
            return Ok(());
        }
        let held = std::mem::take(&mut open.held);
        let counts = open.score.is_selected(mode.goal);
        let class = matches!(mode.goal, Goal::Classify { .. }).then(|| open.score.class());
        let is_given = *open.is_given.insert(mode.delivery.is_some() && (counts || class.is_some()));
        if !is_given {
            class.into_iter().for_each(|class| out.give(Results::Class(class)));
            return out.add(counts.into());
        }
        // The limit is checked at the record's end, so that the last one is printed whole.
        out.count += u64::from(counts);
        open.gathered.class = class;
        held.each_piece(|bytes| {
            open.gathered.push(bytes, false, out);
            Ok(())
        })
    }
}

fn classify(class: Class, out: &mut Output) -> Flow {
    out.give(Results::Class(class));
    out.add((class != Class::Unmatched).into())
}

impl Joiner for RecordJoiner<'_> {
    type Part = Part;

    fn begin(&mut self, text: &Arc<Text>) {
        self.finder.begin(text);
        self.origin = text.origin.clone();
    }

    fn join(&mut self, part: Part, out: &mut Output) -> Flow {
        let (frame, raw, offset, fragment) = match part {
            Part::Whole(chosen) => return self.join_whole(&chosen, out),
            Part::Open { frame, raw, offset, fragment } => (frame, raw, offset, fragment),
        };
        let open = self.open.get_or_insert_with(|| {
            self.seam.begin_record(0);
            Open { held: Spool::new(self.origin.as_ref().map(|origin| origin.after(offset))), ..Open::default() }
        });
        frame.extend_id(&mut open.id, &mut open.is_id_complete)?;
        open.lacks_line_end = if raw.is_empty() { open.lacks_line_end } else { lacks_line_end(&raw) };
        open.lacks_last_line = frame.lacks_last_line;
        match open.is_given {
            None => open.held.push(&raw)?,
            Some(true) if !raw.is_empty() => open.gathered.push(&raw, false, out),
            Some(_) => {}
        }
        if let len @ 1.. = self.mode.ending_len() {
            open.circle.get_or_insert_default().push(&fragment.head, len)?;
        } else if open.is_given.is_none() {
            let (margins, piece_start) = (self.mode.margins(), self.seam.end());
            fragment.middle.iter().for_each(|middle| open.score.join(middle.found));
            self.extend(&fragment.head);
            fragment.middle.iter().for_each(|middle| self.seam.jump(piece_start, middle, margins));
            self.decide(false, out)?;
        }
        if frame.ends { self.finish(true, out) } else { Ok(()) }
    }

    fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow {
        if let Some(open) = self.open.as_mut().filter(|open| open.is_given.is_none()) {
            if let Some(HeldCircle { residues, ending }) = open.circle.take() {
                open.ending = is_whole.then_some(ending);
                residues.each_piece(|residues| {
                    self.extend(residues);
                    out.check()
                })?;
            }
            let (starts, len) = (self.seam.take_starts(0), self.seam.end());
            // A record that was cut short has no last residue to join to its first, and may have had a match to come.
            if is_whole {
                self.seam.close_circle();
            }
            self.search(starts, (len < self.seam.end()).then_some(len));
            self.decide(is_whole, out)?;
        }
        self.end_record(out);
        // A record that is printed up to a fault is not the whole answer, even if it is the last one wanted.
        if is_whole { out.add(0) } else { Ok(()) }
    }

    fn end(&mut self, out: &mut Output) {
        self.end_record(out);
        self.origin = None;
    }

    fn stats(&self) -> Stats {
        self.finder.stats()
    }
}

impl RecordJoiner<'_> {
    fn end_record(&mut self, out: &mut Output) {
        if let Some(mut open) = self.open.take().filter(|open| open.is_given == Some(true)) {
            let lacking = usize::from(open.lacks_line_end) + usize::from(open.lacks_last_line);
            open.gathered.push(&b"\n\n"[..lacking], true, out);
        }
    }
}
