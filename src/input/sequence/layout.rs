//! Where the parts of records lie in a block.

use std::ops::Range;

use super::plain_read::PlainRead;
use super::syntax::ends_line;

/// A range with 32-bit ends. It is kept small because a block can hold very many records.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct CompactRange(u32, u32);

impl CompactRange {
    pub(super) fn of(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }

    /// Returns the part that lies in `bounds`. If there is none, it is empty but still within them.
    pub fn clipped(self, bounds: &Range<usize>) -> Range<usize> {
        let clip = |offset: u32| (offset as usize).clamp(bounds.start, bounds.end);
        clip(self.0)..clip(self.1)
    }
}

/// The part of one record that lies in one block.
#[derive(Clone, Copy)]
pub struct Piece {
    /// Whether the record begins in this block.
    pub begins: bool,
    /// Whether the record ends in this block.
    pub ends: bool,
    /// Whether the piece ends a FASTQ read that has no bases, and whose empty quality line is
    /// missing from the file.
    pub lacks_last_line: bool,
    /// All of the piece's bytes in the block.
    pub stored: CompactRange,
    /// The piece's part of the header line, without the `>` or `@`.
    pub header: CompactRange,
    /// The indexes of the piece's runs in [`Layout::runs`].
    pub(super) runs: CompactRange,
    /// In FASTQ, the offset from which the piece has only its `+` line and its qualities.
    qualities: u32,
}

/// The value of [`Piece::qualities`] if the piece has none.
const NO_QUALITIES: u32 = u32::MAX;

impl Piece {
    /// Returns the piece's part of the header line, without the line's end.
    pub fn header_text<'b>(&self, block: &'b [u8]) -> &'b [u8] {
        let header = &block[self.header.range()];
        &header[..header.iter().rposition(|&byte| !ends_line(byte)).map_or(0, |last| last + 1)]
    }

    /// Whether the record's header line ends in this piece, or has ended before it.
    pub fn is_past_header(&self) -> bool {
        self.header.1 < self.stored.1
    }

    /// Returns the range that holds this piece's `+` line and qualities.
    pub(super) fn qualities(&self) -> Range<usize> {
        self.qualities.min(self.stored.1) as usize..self.stored.1 as usize
    }

    /// Returns the part of `bounds` that holds this piece's `+` line and qualities.
    pub fn qualities_in(&self, bounds: &Range<usize>) -> Range<usize> {
        CompactRange::of(self.qualities()).clipped(bounds)
    }
}

/// The pieces of records in one block. Only the first piece may lack its record's beginning, and
/// only the last its end.
#[derive(Default)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// Residues that the parser withheld at the end of the previous block, and that belong before
    /// the first piece.
    pub carried: &'static [u8],
    /// The length of the longest read that has a piece in this block. For FASTA it is 0.
    pub longest_read: u64,
    /// The ranges of the block that hold only residues and whitespace.
    pub(super) runs: Vec<CompactRange>,
    /// Holds the pieces that the prescan drafted, while the parser lays out the bytes before them.
    draft: Vec<Piece>,
}

impl Layout {
    pub fn clear(&mut self) {
        self.pieces.clear();
        self.runs.clear();
        self.carried = &[];
        self.longest_read = 0;
    }

    /// Sets the prescan's pieces aside until the parser confirms them. Returns the length of the
    /// longest read among them.
    pub(super) fn shelve_draft(&mut self) -> u64 {
        std::mem::swap(&mut self.pieces, &mut self.draft);
        self.pieces.clear();
        std::mem::take(&mut self.longest_read)
    }

    /// Appends the pieces that were set aside, and returns their number.
    pub(super) fn accept_draft(&mut self, longest_read: u64) -> usize {
        self.pieces.extend_from_slice(&self.draft);
        self.longest_read = self.longest_read.max(longest_read);
        self.draft.len()
    }

    /// Adds a piece that starts at `at`, and reaches to the end of the block until it is closed.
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
            qualities: NO_QUALITIES,
        });
    }

    /// Adds whole reads, each as one piece.
    #[inline(always)]
    pub(super) fn add_plain(&mut self, reads: &[PlainRead]) {
        let runs = self.runs.len() as u32..(self.runs.len() + reads.len()) as u32;
        let piece_of = |(&PlainRead { stored, residues }, run): (&PlainRead, u32)| Piece {
            begins: true,
            ends: true,
            lacks_last_line: false,
            stored,
            header: CompactRange(stored.0 + 1, residues.0),
            runs: CompactRange(run, run + 1),
            qualities: residues.1,
        };
        self.pieces.extend(reads.iter().zip(runs).map(piece_of));
        self.runs.extend(reads.iter().map(|read| read.residues));
        let longest = reads.iter().fold(0, |most, it| most.max(it.residues.1 - it.residues.0));
        self.longest_read = self.longest_read.max(longest.into());
    }

    pub(super) fn set_header(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.header = CompactRange::of(range);
        }
    }

    /// Records that the open piece's `+` line has begun by the offset `at`.
    pub(super) fn begin_qualities(&mut self, at: usize) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.qualities = piece.qualities.min(at as u32);
        }
    }

    /// Returns the layout of a copy of the bytes in `range`.
    pub fn part(&self, range: Range<usize>) -> Self {
        let mut part = Self::default();
        part.append(self, range, 0);
        part
    }

    /// The heap memory that the layout's pieces and runs take, in bytes.
    pub fn size(&self) -> usize {
        size_of_val(&self.pieces[..]) + size_of_val(&self.runs[..])
    }

    /// Appends what `other` says about a `range` of its block, for a copy of those bytes at the
    /// offset `at`. A record that this layout ends in, and `other` continues, becomes one piece.
    pub fn append(&mut self, other: &Self, range: Range<usize>, at: usize) {
        let moved = |part: Range<usize>| part.start - range.start + at..part.end - range.start + at;
        // A record may end with an empty piece, right at the start of a block.
        let first = if range.start == 0 { 0 } else { other.piece_from(range.start) };
        let pieces = other.pieces[first..].iter();
        for piece in pieces.take_while(|piece| piece.stored.range().start < range.end) {
            let stored = moved(piece.stored.clipped(&range));
            let begins = piece.begins && piece.stored.range().start >= range.start;
            if begins || self.pieces.last().is_none_or(|last| last.ends) {
                self.open(stored.start, begins, stored.start);
            }
            for run in other.runs_in(piece, range.clone()) {
                self.add_run(moved(run));
            }
            let qualities = moved(piece.qualities_in(&range));
            if !qualities.is_empty() {
                self.begin_qualities(qualities.start);
            }
            let Some(own) = self.pieces.last_mut() else { continue };
            let header = moved(piece.header.clipped(&range));
            if own.header.range().is_empty() {
                own.header = CompactRange::of(header);
            } else if !header.is_empty() {
                own.header.1 = header.end as u32;
            }
            if !stored.is_empty() {
                own.stored.1 = stored.end as u32;
            }
            own.ends = piece.ends && piece.stored.range().end <= range.end;
        }
    }

    pub(super) fn add_run(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.runs.1 += 1;
            self.runs.push(CompactRange::of(range));
        }
    }

    /// Ends the open piece at `at`. `is_whole` is false if the record is malformed from there on.
    pub(super) fn close(&mut self, at: usize, is_whole: bool) {
        if let Some(piece) = self.pieces.last_mut().filter(|piece| !piece.ends) {
            piece.stored.1 = at as u32;
            piece.ends = is_whole;
        }
    }
}
