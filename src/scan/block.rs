//! Searches one block and writes down its findings.

use std::ops::Range;

use wfrgrep::{Match, Scanner};

use super::findings::{Event, Findings, Hit};
use super::{Job, Margins, select};
use crate::input::sequence::{Layout, Piece, Residues, is_blank};
use crate::output::Excerpt;

/// Findings are handed on when they reach this size, however much of the block is left.
const BATCH_SIZE: usize = 192 << 10;

/// Why the search of a block ended early.
pub enum Halt {
    /// It has found all that is wanted from its input.
    Enough,
    /// Its findings are no longer wanted, or cannot be trusted.
    Abandoned,
}

pub type Flow = Result<(), Halt>;

pub struct BlockSearch<'a> {
    job: &'a Job,
    margins: Margins,
    findings: &'a mut Findings,
    hand_on: &'a mut dyn FnMut(&mut Findings) -> Flow,
    /// How many more hits can matter.
    wanted: u64,
}

impl<'a> BlockSearch<'a> {
    pub fn new(job: &'a Job, findings: &'a mut Findings, hand_on: &'a mut dyn FnMut(&mut Findings) -> Flow) -> Self {
        // A hit may yet be dropped for overlapping, and a record that is printed must be read to its end.
        let every_hit_counts = !job.by_record && (!job.no_overlap || job.limit == 1);
        let wanted = if every_hit_counts { job.limit.max(1) } else { u64::MAX };
        Self { job, margins: job.margins(findings.is_live), findings, hand_on, wanted }
    }

    /// A block of an input that is one record.
    pub fn plain(&mut self, scanner: &mut Scanner, block: &[u8], begins: bool, ends: bool) -> Flow {
        if begins && ends { self.search(scanner, block, 0..block.len()) } else { self.part(scanner, block) }
    }

    /// A block of FASTA or FASTQ.
    pub fn records(&mut self, scanner: &mut Scanner, block: &[u8], layout: &Layout, residues: &Residues) -> Flow {
        if !layout.carried.is_empty() {
            self.raw(layout.carried, 0);
        }
        let (pieces, mut index) = (&layout.pieces, 0);
        while let Some(piece) = pieces.get(index) {
            let whole = pieces[index..].iter().take_while(|piece| piece.begins && piece.ends).count();
            if whole > 0 {
                self.whole_records(scanner, block, pieces, index..index + whole, residues)?;
            } else {
                self.introduce(block, piece);
                self.part(scanner, &residues.text()[residues.of(index)])?;
                self.findings.events.extend(piece.ends.then_some(Event::End));
            }
            index += whole.max(1);
        }
        Ok(())
    }

    fn introduce(&mut self, block: &[u8], piece: &Piece) {
        self.findings.events.extend(piece.begins.then_some(Event::Begin));
        let header = &block[piece.header.range()];
        let id_end = header.iter().position(|&byte| is_blank(byte)).map_or(header.len(), |blank| blank + 1);
        let header = self.findings.keep(&header[..id_end]);
        self.findings.events.push(Event::Header(header));
        self.raw(&block[piece.raw.range()], piece.raw.range().start);
    }

    fn raw(&mut self, bytes: &[u8], offset: usize) {
        if self.job.prints_records() {
            let bytes = self.findings.keep(bytes);
            self.findings.events.push(Event::Raw { bytes, offset });
        }
    }

    /// Text that runs on into another block. The starts near its ends are left to the reporter.
    fn part(&mut self, scanner: &mut Scanner, text: &[u8]) -> Flow {
        let edge_len = self.margins.total();
        let is_short = text.len() <= 2 * edge_len;
        let edge = self.findings.keep(if is_short { text } else { &text[..edge_len] });
        self.findings.events.push(Event::Edge(edge));
        if !is_short {
            self.search(scanner, text, self.margins.before..text.len() - self.margins.after)?;
            let tail = self.findings.keep(&text[text.len() - edge_len..]);
            self.findings.events.push(Event::Searched { len: text.len(), tail });
        }
        Ok(())
    }

    /// Text that belongs to one record.
    fn search(&mut self, scanner: &mut Scanner, text: &[u8], starts: Range<usize>) -> Flow {
        if self.job.by_record {
            return scanner.find_in(text, starts).next().map_or(Ok(()), |found| self.hit(found, 0..text.len(), text));
        }
        if self.job.only_counts() {
            self.findings.events.push(Event::Count(scanner.count_in(text, starts)));
            return Ok(());
        }
        select::each(scanner.find_in(text, starts), self.job.no_overlap, |found| self.hit(found, 0..text.len(), text))
    }

    /// Searches many records in one call, and drops the matches that run from one into the next.
    fn whole_records(
        &mut self,
        scanner: &mut Scanner,
        block: &[u8],
        pieces: &[Piece],
        records: Range<usize>,
        residues: &Residues,
    ) -> Flow {
        let text = &residues.text()[..residues.wrapped_end(records.end - 1)];
        let seek = |record: &mut usize, found: &Match| {
            while residues.wrapped_end(*record) <= found.start() {
                *record += 1;
            }
            residues.of(*record)
        };
        let mut record = records.start;
        let matches = scanner.find_in(text, residues.of(record).start..text.len()).filter(|found| {
            let own = seek(&mut record, found);
            found.start() < own.end
                && found.end() <= residues.wrapped_end(record)
                && found.end() - found.start() <= own.len()
        });

        let (mut record, mut last_matched, mut count) = (records.start, None, 0);
        select::each(matches, self.job.no_overlap, |found| {
            let own = seek(&mut record, &found);
            let is_new_record = last_matched.replace(record) != Some(record);
            if self.job.by_record && !is_new_record {
                return Ok(());
            }
            if self.job.only_counts() {
                count += 1;
                return Ok(());
            }
            if is_new_record {
                self.introduce(block, &pieces[record]);
            }
            self.hit(found, own, text)?;
            // Only a printed record has anything left to do at its end.
            self.findings.events.extend(self.job.by_record.then_some(Event::End));
            Ok(())
        })?;
        self.findings.events.push(Event::Count(count));
        Ok(())
    }

    /// `record` is where the match's record, or piece, lies in `text`.
    #[inline]
    fn hit(&mut self, found: Match, record: Range<usize>, text: &[u8]) -> Flow {
        self.findings.push_hit(Hit::new(found, record.start));
        if self.job.wants_excerpts {
            self.findings.excerpts.push(Excerpt::new(text, record, found));
        }
        self.wanted -= 1;
        if self.wanted == 0 {
            Err(Halt::Enough)
        } else if self.findings.size() >= BATCH_SIZE {
            (self.hand_on)(self.findings)
        } else {
            Ok(())
        }
    }
}
