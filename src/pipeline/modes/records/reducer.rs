//! Passes records to the sink in order, and decides on those that cross blocks.

use super::record::{Class, Delivery, Record};
use super::score::{Goal, Score};
use super::search::{RecordFindings, RecordMode, RecordSelection, lacks_line_end};
use crate::input::sequence::{RecordId, RecordPiece};
use crate::input::{FileOffset, Spool};
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Location, Reducer};
use crate::pipeline::sink::{Flow, Output};
use crate::pipeline::text::Text;

/// A record that crosses blocks is given to the sink in one piece up to this length.
const MAX_WHOLE_RECORD_LEN: usize = 1 << 20;

pub struct RecordReducer<'m> {
    mode: &'m RecordMode,
    /// Where the text can be read again, if it can.
    origin: Option<FileOffset>,
    /// The record that crosses blocks, if the search is inside one.
    open: Option<OpenRecord>,
    /// How many newlines must be added if the open record ends here.
    lacking_newlines: usize,
}

enum OpenRecord {
    /// Its bytes are held until it is known whether the sink gets them.
    Undecided {
        score: Score,
        held: Spool,
    },
    Delivered(RecordWriter),
    Dropped,
}

/// Gives a record to the sink: whole if it is short, and otherwise in pieces.
struct RecordWriter {
    class: Class,
    /// The bytes that have not been given yet.
    bytes: Vec<u8>,
    is_long: bool,
}

impl RecordWriter {
    fn write(&mut self, bytes: &[u8], ends: bool, out: &mut Output<RecordMode>) {
        self.is_long |= self.bytes.len() + bytes.len() > MAX_WHOLE_RECORD_LEN;
        if self.is_long && self.bytes.is_empty() {
            return out.give((self.class, Record { bytes: bytes.into(), mate: 0, ends }));
        }
        self.bytes.extend_from_slice(bytes);
        if self.is_long || ends {
            out.give((
                self.class,
                Record { bytes: std::mem::take(&mut self.bytes).into(), mate: 0, ends },
            ));
        }
    }
}

impl<'m> RecordReducer<'m> {
    pub fn new(mode: &'m RecordMode) -> Self {
        Self { mode, origin: None, open: None, lacking_newlines: 0 }
    }

    fn give_selection(&self, selection: &RecordSelection, out: &mut Output<RecordMode>) -> Flow {
        let mut starts = [0; 2];
        let mut give_until = |ends: [usize; 2], class: Class, out: &mut Output<RecordMode>| {
            for mate in (0..2).filter(|&mate| starts[mate] < ends[mate]) {
                let bytes = selection.bytes[mate][starts[mate]..ends[mate]].into();
                out.give((class, Record { bytes, mate, ends: true }));
            }
            starts = ends;
        };
        match (self.mode.goal, self.mode.delivery()) {
            (Goal::Classify { .. }, _) => {
                selection.classes.iter().enumerate().try_for_each(|(index, &class)| {
                    match selection.ends.get(index) {
                        Some(&ends) => give_until(ends, class, out),
                        None => out.give((class, Record::default())),
                    }
                    out.add((class != Class::Unmatched).into())
                })
            }
            (Goal::Select { .. }, Some(Delivery::Singly)) => {
                selection.ends.iter().try_for_each(|&ends| {
                    give_until(ends, Class::Unmatched, out);
                    out.add(1)
                })
            }
            (Goal::Select { .. }, _) => {
                let last_wanted =
                    usize::try_from(out.room() - 1).ok().and_then(|last| selection.ends.get(last));
                let ends = last_wanted.copied().unwrap_or(selection.bytes.each_ref().map(Vec::len));
                give_until(ends, Class::Unmatched, out);
                out.add(selection.count)
            }
        }
    }

    /// Counts the open record and begins to deliver it, as soon as its outcome is known. It is
    /// known once the record `has_ended`, and often before.
    fn decide(&mut self, id: &RecordId, has_ended: bool, out: &mut Output<RecordMode>) -> Flow {
        let mode = self.mode;
        let Some(OpenRecord::Undecided { score, held }) = &mut self.open else { return Ok(()) };
        let score = match &mode.ids {
            Some(ids) if id.is_complete || has_ended => Score::of_id(ids.find_record(&id.bytes)),
            None if score.is_settled(mode.goal) || has_ended => *score,
            _ => return Ok(()),
        };
        let held = std::mem::take(held);
        let (is_counted, is_classified) =
            (score.is_selected(mode.goal), matches!(mode.goal, Goal::Classify { .. }));
        if mode.delivery().is_none() || !(is_counted || is_classified) {
            self.open = Some(OpenRecord::Dropped);
            if is_classified {
                out.give((score.class(), Record::default()));
            }
            return out.add(is_counted.into());
        }
        // The limit is checked at the record's end, so that the last record is delivered whole.
        out.count += u64::from(is_counted);
        let mut writer = RecordWriter { class: score.class(), bytes: Vec::new(), is_long: false };
        let written = held.each_piece(|bytes| {
            writer.write(bytes, false, out);
            Ok(())
        });
        self.open = Some(OpenRecord::Delivered(writer));
        written
    }

    fn close(&mut self, out: &mut Output<RecordMode>) {
        if let Some(OpenRecord::Delivered(mut writer)) = self.open.take() {
            writer.write(&b"\n\n"[..self.lacking_newlines], true, out);
        }
    }
}

impl Reducer<RecordMode> for RecordReducer<'_> {
    fn begin_text(&mut self, text: &Text) {
        self.origin.clone_from(&text.origin);
    }

    fn add_piece(
        &mut self,
        piece: RecordPiece,
        id: &RecordId,
        out: &mut Output<RecordMode>,
    ) -> Flow {
        if !piece.stored.is_empty() {
            self.lacking_newlines = lacks_line_end(&piece.stored).into();
        }
        // Only the last piece of a record can lack its last line.
        self.lacking_newlines +=
            usize::from(piece.lacks_last_line && self.mode.delivery().is_some());
        let begin = || {
            let held = Spool::new(self.origin.as_ref().map(|origin| origin.after(piece.offset)));
            OpenRecord::Undecided { score: Score::default(), held }
        };
        match self.open.get_or_insert_with(begin) {
            OpenRecord::Undecided { held, .. } => held.push(&piece.stored)?,
            OpenRecord::Delivered(writer) if !piece.stored.is_empty() => {
                writer.write(&piece.stored, false, out)
            }
            _ => {}
        }
        self.decide(id, false, out)
    }

    fn reduce(
        &mut self,
        _: &Finder,
        findings: &RecordFindings,
        location: Location,
        out: &mut Output<RecordMode>,
    ) -> Flow {
        match findings {
            RecordFindings::Whole(selection) => self.give_selection(selection, out),
            RecordFindings::Partial(more) => {
                if let Some(OpenRecord::Undecided { score, .. }) = &mut self.open {
                    score.add(*more);
                }
                self.decide(location.id, false, out)
            }
        }
    }

    fn needs_matches(&self) -> bool {
        matches!(self.open, Some(OpenRecord::Undecided { .. }))
    }

    fn end_matches(&mut self, id: &RecordId, out: &mut Output<RecordMode>) -> Flow {
        self.decide(id, true, out)
    }

    fn end_record(
        &mut self,
        id: &RecordId,
        is_complete: bool,
        out: &mut Output<RecordMode>,
    ) -> Flow {
        // A record that was cut short may have had a match still to come.
        self.decide(id, is_complete, out)?;
        self.close(out);
        // Its fault must be reported even if it is the last record that is wanted, so the limit is
        // not checked then.
        if is_complete { out.add(0) } else { Ok(()) }
    }

    fn end_text(&mut self, out: &mut Output<RecordMode>) {
        self.close(out);
        self.origin = None;
    }
}
