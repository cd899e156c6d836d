//! Every match in the residues of FASTA or FASTQ records.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::blocks::{self, Sequences, WholeRecords};
use super::circle::HeldCircle;
use super::open_record::{self, OpenRecord, SearchedPiece};
use super::parsing::Worker;
use super::relay::Relay;
use super::{Block, Emit, Guess, Joiner, Mode};
use crate::input::sequence::{self, Frame, id_of};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::findings::{Boundaries, Findings, Listing, Surroundings};
use crate::pipeline::report::{Flow, Output};
use crate::pipeline::seam::Fragment;
use crate::pipeline::text::Text;
use crate::searcher::Verdict;
use crate::{Match, Stats};

pub struct SequenceMode {
    /// Its range is of each record.
    pub criteria: Criteria,
    pub listing: Listing,
    pub sequences: Sequences,
    /// How far context reaches round a circular record.
    pub wrapped_context: usize,
}

pub enum Part {
    Whole(Findings),
    Open(Frame, SearchedPiece),
}

impl SequenceMode {
    fn wrap(&self) -> usize {
        if self.sequences.is_circular { self.criteria.wrap_len() + self.wrapped_context } else { 0 }
    }

    /// How many of a record's last residues the rows at its origin depend on.
    fn ending_len(&self) -> usize {
        if self.sequences.is_circular { self.wrapped_context.max(self.criteria.lead_len()) } else { 0 }
    }

    fn search_chunk(&self, worker: &mut Worker, block: Block, emit: Emit<Part>) -> ControlFlow<()> {
        let Worker { finder, layout, residues, .. } = worker;
        for (pieces, open) in blocks::groups(layout) {
            residues.gather(self.criteria.level, block.bytes, layout, pieces.clone(), self.wrap());
            if let Some(piece) = open {
                self.search_open(finder, block, piece, residues.text(), emit)?;
                continue;
            }
            let records = WholeRecords::new(residues, &self.criteria.range);
            let has_wrapped_context = self.wrapped_context > 0;
            let records =
                NamedRecords { records, block: block.bytes, pieces: &layout.pieces[pieces], has_wrapped_context };
            self.search_whole(finder, &records, emit)?;
        }
        ControlFlow::Continue(())
    }

    fn search_open(
        &self,
        finder: &mut Finder,
        block: Block,
        piece: &sequence::Piece,
        mut text: &[u8],
        emit: Emit<Part>,
    ) -> ControlFlow<()> {
        let mut frame = Frame::of(block.bytes, piece);
        loop {
            // Only the joiner knows where in its record a piece lies, and what precedes the origin.
            let found = match self.criteria.has_range() || self.ending_len() > 0 {
                true => Fragment::unsearched(text),
                false => open_record::search_piece(&self.listing, finder, Window::new(text, None), block.text.is_live),
            };
            text = &text[found.len()..];
            frame.ends = piece.ends && text.is_empty();
            let size = frame.size() + open_record::size_of_piece(&found);
            emit(Part::Open(std::mem::take(&mut frame), found), size, 0)?;
            if text.is_empty() {
                return ControlFlow::Continue(());
            }
        }
    }

    fn search_whole(&self, finder: &mut Finder, records: &NamedRecords, emit: Emit<Part>) -> ControlFlow<()> {
        let (text, mut at, mut free_from) = (records.records.residues.text(), 0, [0; 2]);
        while at < text.len() {
            let window = Window { text, position: None, records: Some(&records.records) };
            let (findings, end) = self.listing.collect(finder, window, records, at..text.len(), &mut free_from);
            let size = findings.size();
            emit(Part::Whole(findings), size, 0)?;
            at = end;
        }
        ControlFlow::Continue(())
    }
}

struct NamedRecords<'a> {
    records: WholeRecords<'a>,
    block: &'a [u8],
    pieces: &'a [sequence::Piece],
    has_wrapped_context: bool,
}

impl Boundaries for NamedRecords<'_> {
    const KEEPS_ALL: bool = false;

    #[inline]
    fn judge(&self, found: Match) -> Verdict {
        self.records.judge(found)
    }

    fn of(&self, found: Match) -> Surroundings<'_> {
        let (record, residues) = (self.records.record_of(found), self.records.residues);
        let own = residues.of(record);
        let id = Some((id_of(&self.block[self.pieces[record].header.range()]), own.start));
        let len = own.len() as u64;
        match self.has_wrapped_context {
            true => {
                let context = own.start..residues.wrapped_end(record);
                Surroundings { id, context, ending: &residues.text()[own], len }
            }
            false => Surroundings { id, context: own, ending: &[], len },
        }
    }
}

impl Mode for SequenceMode {
    type Part = Part;
    type Worker<'m> = Worker<'m>;
    type Parser = Relay;

    const HAS_PARSER: bool = true;

    fn worker(&self) -> Worker<'_> {
        Worker::new(&self.criteria)
    }

    fn parser(&self, text: &Text) -> Relay {
        self.sequences.parser(text)
    }

    fn next_guess(relay: &Relay, block: u64) -> Guess<Relay> {
        relay.guess_after(block)
    }

    fn joiner(&self) -> impl Joiner<Part = Part> {
        let open = OpenRecord::new(&self.listing, &self.criteria, self.wrap(), self.wrapped_context > 0);
        SequenceJoiner { mode: self, open, is_id_complete: false, is_live: false, held: None }
    }

    fn search(
        &self,
        worker: &mut Worker,
        relay: &Relay,
        block: Block,
        emit: Emit<Part>,
    ) -> ControlFlow<(), io::Result<()>> {
        worker.each_chunk(self.sequences, relay, block, |worker, chunk| self.search_chunk(worker, chunk, emit))
    }

    fn stats(worker: &Worker) -> Stats {
        worker.finder.stats()
    }

    fn limit(&self) -> u64 {
        self.listing.limit
    }

    fn seam_len(&self) -> usize {
        self.listing.margins(&self.criteria, None, false).total()
    }
}

struct SequenceJoiner<'m> {
    mode: &'m SequenceMode,
    open: OpenRecord<'m>,
    is_id_complete: bool,
    is_live: bool,
    held: Option<HeldCircle>,
}

impl Joiner for SequenceJoiner<'_> {
    type Part = Part;

    fn begin(&mut self, text: &Arc<Text>) {
        (self.is_live, self.held) = (text.is_live, None);
        self.open.finder.begin(text);
        self.open.begin(0, text.is_live);
    }

    fn join(&mut self, part: Part, out: &mut Output) -> Flow {
        let (frame, piece) = match part {
            Part::Whole(findings) => return self.mode.listing.report(&self.open.finder, &findings, (0, 0), &[], out),
            Part::Open(frame, piece) => (frame, piece),
        };
        frame.extend_id(&mut self.open.id, &mut self.is_id_complete)?;
        if let len @ 1.. = self.mode.ending_len() {
            self.held.get_or_insert_default().push(&piece.head, len)?;
        } else {
            self.open.join(&piece, out)?;
        }
        if frame.ends { self.finish(true, out) } else { Ok(()) }
    }

    fn pause(&mut self, is_quiet: bool, out: &mut Output) -> Flow {
        self.open.pause(is_quiet, out)
    }

    fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow {
        if let Some(HeldCircle { residues, ending }) = self.held.take() {
            self.open.ending = is_whole.then_some(ending);
            residues.each_piece(|residues| self.open.extend(residues, out))?;
        }
        self.open.finish(is_whole, out)?;
        self.open.begin(0, self.is_live);
        Ok(())
    }

    fn stats(&self) -> Stats {
        self.open.finder.stats()
    }
}
