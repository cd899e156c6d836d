//! Where the parts of records lie in a block.

use std::ops::Range;

use super::plain_read::PlainRead;

/// Offsets in a block, kept small because a block can hold a great many records.
#[derive(Clone, Copy, Default)]
pub struct CompactRange(u32, u32);

impl CompactRange {
    fn of(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

/// The part of one record that lies in one block.
#[derive(Clone, Copy)]
pub struct Piece {
    pub begins: bool,
    pub ends: bool,
    /// Whether it ends a FASTQ read with no bases whose empty line of qualities is not in the text.
    pub lacks_last_line: bool,
    /// All its bytes.
    pub stored: CompactRange,
    /// Its part of the header line, without the `>` or `@`.
    pub header: CompactRange,
    /// Which of the layout's runs are its own.
    pub(super) runs: CompactRange,
}

/// A block's pieces. Only the first may lack its record's beginning, and only the last its end.
#[derive(Default)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// Residues from the end of the last block that belong before the first piece.
    pub carried: &'static [u8],
    /// The most residues of a read that has a piece here. FASTA's records count as endless.
    pub longest_read: u64,
    /// Stretches of residues and whitespace.
    pub(super) runs: Vec<CompactRange>,
    /// The pieces that a survey has drafted, while the parser lays out what comes before them.
    draft: Vec<Piece>,
}

impl Layout {
    pub(super) fn clear(&mut self) {
        self.pieces.clear();
        self.runs.clear();
        self.carried = &[];
        self.longest_read = 0;
    }

    /// Sets the pieces so far aside, until they prove to be right. Returns the most residues of one.
    pub(super) fn shelve_draft(&mut self) -> u64 {
        std::mem::swap(&mut self.pieces, &mut self.draft);
        self.pieces.clear();
        std::mem::take(&mut self.longest_read)
    }

    /// Adds the pieces that were set aside, and returns how many they are.
    pub(super) fn accept_draft(&mut self, longest_read: u64) -> usize {
        self.pieces.extend_from_slice(&self.draft);
        self.longest_read = self.longest_read.max(longest_read);
        self.draft.len()
    }

    pub(super) fn open(&mut self, at: usize, begins: bool, block_len: usize) {
        let stored = CompactRange::of(at..block_len);
        let runs = CompactRange::of(self.runs.len()..self.runs.len());
        self.pieces.push(Piece {
            begins,
            ends: false,
            lacks_last_line: false,
            stored,
            header: CompactRange::default(),
            runs,
        });
    }

    /// Returns the read's end.
    #[inline(always)]
    pub(super) fn add_plain(&mut self, PlainRead { stored, residues }: PlainRead) -> usize {
        let header = CompactRange::of(stored.start + 1..residues.start);
        let runs = CompactRange::of(self.runs.len()..self.runs.len() + 1);
        let piece =
            Piece { begins: true, ends: true, lacks_last_line: false, stored: CompactRange::of(stored), header, runs };
        self.pieces.push(piece);
        self.longest_read = self.longest_read.max(residues.len() as u64);
        self.runs.push(CompactRange::of(residues));
        piece.stored.range().end
    }

    pub(super) fn set_header(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.header = CompactRange::of(range);
        }
    }

    pub(super) fn add_run(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.runs.1 += 1;
            self.runs.push(CompactRange::of(range));
        }
    }

    /// Ends the open piece at `at`; with `is_whole` unset its record is malformed from there on.
    pub(super) fn close(&mut self, at: usize, is_whole: bool) {
        if let Some(piece) = self.pieces.last_mut().filter(|piece| !piece.ends) {
            (piece.stored.1, piece.ends) = (at as u32, is_whole);
        }
    }
}
