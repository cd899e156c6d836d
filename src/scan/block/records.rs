//! Searches a block that holds sequence records, or pieces of them.

use std::ops::Range;

use wfrgrep::{Match, Scanner};

use super::{BlockSearch, Flow};
use crate::input::sequence::{Layout, Piece, Residues, is_blank};
use crate::scan::finder::Finder;
use crate::scan::findings::Event;
use crate::scan::select::{self, MAX_NEEDLESS};

impl BlockSearch<'_> {
    /// A block of FASTA or FASTQ.
    pub fn records(&mut self, finder: &mut Finder, block: &[u8], layout: &Layout, residues: &Residues) -> Flow {
        if !layout.carried.is_empty() {
            self.raw(layout.carried, 0);
        }
        let (pieces, mut index) = (&layout.pieces, 0);
        while let Some(piece) = pieces.get(index) {
            let whole = pieces[index..].iter().take_while(|piece| piece.begins && piece.ends).count();
            if whole > 0 {
                self.whole_records(finder, block, pieces, index..index + whole, residues)?;
            } else {
                self.introduce(block, piece);
                self.part(finder, &residues.text()[residues.of(index)])?;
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

    /// Searches many records in one call, and drops the matches that run from one into the next.
    fn whole_records(
        &mut self,
        finder: &mut Finder,
        block: &[u8],
        pieces: &[Piece],
        records: Range<usize>,
        residues: &Residues,
    ) -> Flow {
        let text = &residues.text()[..residues.wrapped_end(records.end - 1)];
        let (mut last_matched, mut count) = (None, 0);
        let mut take = |search: &mut Self, found: Match, record: usize| {
            if search.job.only_counts() {
                count += 1;
                return Ok(());
            }
            if last_matched.replace(record) != Some(record) {
                search.introduce(block, &pieces[record]);
            }
            search.hit(found, residues.of(record), text)?;
            // Only a printed record has anything left to do at its end.
            search.findings.events.extend(search.job.by_record().then_some(Event::End));
            Ok(())
        };
        if self.job.by_record() {
            each_first_match(&mut finder.scanner, text, records, residues, |found, record| take(self, found, record))?;
        } else {
            let (mut owner, mut record) = (records.start, records.start);
            let matches = finder.scanner.find_in(text, residues.of(owner).start..text.len()).filter(|found| {
                owner = residues.piece_at(found.start(), owner);
                residues.holds(owner, found.start()..found.end())
            });
            select::each(matches, self.job.no_overlap, |found| {
                record = residues.piece_at(found.start(), record);
                take(self, found, record)
            })?;
        }
        self.findings.events.push(Event::Count(count));
        Ok(())
    }
}

/// Visits the first match of each of `records`, with its record.
fn each_first_match(
    scanner: &mut Scanner,
    text: &[u8],
    mut records: Range<usize>,
    residues: &Residues,
    mut visit: impl FnMut(Match, usize) -> Flow,
) -> Flow {
    'restart: while !records.is_empty() {
        let mut needless = 0;
        for found in scanner.find_in(text, residues.of(records.start).start..text.len()) {
            if found.start() < residues.of(records.start).start {
                needless += 1;
                if needless == MAX_NEEDLESS {
                    continue 'restart;
                }
                continue;
            }
            records.start = residues.piece_at(found.start(), records.start);
            if residues.holds(records.start, found.start()..found.end()) {
                visit(found, records.start)?;
                (records.start, needless) = (records.start + 1, 0);
                if records.is_empty() {
                    break;
                }
            }
        }
        break;
    }
    Ok(())
}
