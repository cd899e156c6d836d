//! FASTA or FASTQ as its stored bytes and its residues, with the map between the two.

use std::ops::Range;

use fearless_simd::Level;

use crate::input::sequence::{Layout, Piece, RegularLines, Residues, TextCopy, is_blank};

/// A run of residues is set apart from the text around it if it is at least this long. Searching a
/// shorter one twice takes less time than starting the search anew.
const MIN_LONG_RUN_LEN: usize = 2048;

/// Some stored bytes whose records have been found.
#[derive(Clone, Copy)]
pub struct ParsedText<'t> {
    /// The bytes that `layout` describes.
    pub block: &'t [u8],
    pub layout: &'t Layout,
    /// The residues of all the layout's pieces, end to end.
    pub residues: &'t Residues,
    pub level: Level,
    /// The offset in `block` from which all indexes in these methods count.
    pub first: usize,
}

/// What a range of stored bytes holds, apart from whitespace.
#[derive(Clone, Copy)]
pub struct Ingredients {
    /// Headers, comments, and whatever belongs to no record.
    pub text: bool,
    pub residues: bool,
    /// The qualities and the `+` line of a FASTQ record.
    pub qualities: bool,
}

/// Consecutive starts, which are searched in the same way.
pub struct Stretch {
    pub starts: Range<usize>,
    /// Whether every match that starts here lies among the residues of one record.
    pub has_only_residues: bool,
}

impl<'t> ParsedText<'t> {
    /// Gathers the residues of all the records in `block`.
    pub fn gather(
        level: Level,
        block: &'t [u8],
        layout: &'t Layout,
        into: &'t mut Residues,
    ) -> Self {
        into.gather(level, block, layout, 0..layout.pieces.len(), 0);
        Self { block, layout, residues: into, level, first: 0 }
    }

    fn in_block(&self, range: Range<usize>) -> Range<usize> {
        self.first + range.start..self.first + range.end
    }

    fn count_in(&self, piece: &Piece, range: Range<usize>) -> usize {
        self.layout.count_residues(self.level, self.block, piece, range)
    }

    /// Returns how many of the gathered residues come before the stored byte `at`.
    pub fn residues_before(&self, at: usize) -> usize {
        let at = self.first + at;
        let index = self.layout.piece_from(at);
        let Some(piece) = self.layout.pieces.get(index) else { return self.residues.text().len() };
        let (stored, own) = (piece.stored.range(), self.residues.of(index));
        if at < stored.start.midpoint(stored.end) {
            own.start + self.count_in(piece, 0..at)
        } else {
            own.end - self.count_in(piece, at..stored.end)
        }
    }

    /// Returns where the residues among these stored bytes are in the gathered text.
    pub fn residue_range(&self, stored: Range<usize>) -> Range<usize> {
        self.residues_before(stored.start)..self.residues_before(stored.end)
    }

    /// Counts the residues that the piece with this `index` has among these stored bytes.
    pub fn count_residues(&self, index: usize, stored: Range<usize>) -> usize {
        self.count_in(&self.layout.pieces[index], self.in_block(stored))
    }

    /// Returns the residues among these stored bytes.
    pub fn residues_in(self, stored: Range<usize>) -> impl Iterator<Item = u8> + 't {
        let (Self { block, layout, .. }, range) = (self, self.in_block(stored));
        let pieces = layout.pieces_in(range.clone());
        pieces.flat_map(move |it| layout.residues_in(block, it, range.clone())).map(|at| block[at])
    }

    /// Returns the index of the piece among whose residues these stored bytes start and end.
    pub fn piece_of_residues(&self, stored: Range<usize>) -> Option<usize> {
        let range = self.in_block(stored);
        let index = self.layout.piece_from(range.start);
        let piece = self.layout.pieces.get(index)?;
        let is_residue = |at: usize| {
            !is_blank(self.block[at])
                && self.layout.runs_in(piece, at..at + 1).any(|run| !run.is_empty())
        };
        (is_residue(range.start) && is_residue(range.end - 1)).then_some(index)
    }

    pub fn ingredients(&self, stored: Range<usize>) -> Ingredients {
        let range = self.in_block(stored);
        let letters =
            |range: Range<usize>| self.block[range].iter().filter(|&&byte| !is_blank(byte)).count();
        let (mut residues, mut qualities) = (0, 0);
        for piece in self.layout.pieces_in(range.clone()) {
            residues += self.layout.runs_in(piece, range.clone()).map(letters).sum::<usize>();
            qualities += letters(piece.qualities_in(&range));
        }
        let text = letters(range) > residues + qualities;
        Ingredients { text, residues: residues > 0, qualities: qualities > 0 }
    }

    /// Returns the end of the residues and qualities among which the stored byte `at` lies, or `at`
    /// if it lies in text. `piece` is the index of a piece that is not after the one that holds it,
    /// and is moved on to that.
    #[inline]
    pub fn next_text(&self, at: usize, piece: &mut usize) -> usize {
        let rest = self.first + at..self.block.len();
        let is_passed = |piece: &&Piece| piece.stored.range().end <= rest.start;
        *piece += self.layout.pieces[*piece..].iter().take_while(is_passed).count();
        let Some(piece) = self.layout.pieces.get(*piece) else { return at };
        let parts =
            self.layout.runs_in(piece, rest.clone()).take(1).chain([piece.qualities_in(&rest)]);
        parts.fold(rest.start, |end, part| if part.start == end { part.end } else { end })
            - self.first
    }

    /// Cuts `starts` into stretches, so that long runs of residues are set apart from all else. A
    /// match in the stored bytes has at most `reach` bytes after its first.
    pub fn stretches(&self, starts: Range<usize>, reach: usize) -> Vec<Stretch> {
        let range = self.in_block(starts.clone());
        let is_long = |range: &Range<usize>| range.len() >= MIN_LONG_RUN_LEN;
        let has_long_records = self.residues.longest() >= MIN_LONG_RUN_LEN as u64;
        let long_runs = self
            .layout
            .pieces_in(range.clone())
            .take_while(|_| has_long_records)
            .filter(|piece| is_long(&piece.stored.range()))
            .flat_map(|piece| self.layout.runs_in(piece, range.start..range.end + reach))
            .map(|run| run.start..run.end.saturating_sub(reach))
            .filter(is_long);
        let (mut stretches, mut done) = (Vec::new(), starts.start);
        let mut add = |end: usize, has_only_residues: bool| {
            let starts = std::mem::replace(&mut done, end)..end;
            stretches.extend((!starts.is_empty()).then_some(Stretch { starts, has_only_residues }));
        };
        for run in long_runs {
            add(run.start - self.first, false);
            add(run.end - self.first, true);
        }
        add(starts.end, false);
        stretches
    }

    /// Copies the text among these stored bytes. See [`TextCopy::fill`].
    pub fn copy_text<'c>(
        &self,
        stored: Range<usize>,
        to: &'c mut TextCopy,
    ) -> Option<&'c TextCopy> {
        to.fill(self.block, self.layout, self.in_block(stored))
    }

    /// Returns a cursor for the residues from the stored byte `at` on.
    pub fn cursor(self, at: usize) -> ResidueCursor<'t> {
        let stored = self.first + at;
        let piece = self.layout.piece_from(stored);
        ResidueCursor {
            text: self,
            piece,
            lines: RegularLines::single(stored..stored),
            residue: self.residues_before(at),
        }
    }
}

/// Maps matches in the gathered residues back to the stored bytes. It only moves forward.
pub struct ResidueCursor<'t> {
    text: ParsedText<'t>,
    piece: usize,
    /// The residues at the cursor whose offsets can be computed. There may be none.
    lines: RegularLines,
    /// The number of gathered residues before those.
    residue: usize,
}

impl ResidueCursor<'_> {
    /// The number of gathered residues before the cursor.
    pub fn residue(&self) -> usize {
        self.residue
    }

    /// Returns the stored bytes that hold these residues, or None if they are of several records.
    #[inline(always)]
    pub fn stored_range(&mut self, range: Range<usize>) -> Option<Range<usize>> {
        let last = match range.end - self.residue <= self.lines.len {
            true => self.lines.offset_of(range.end - 1 - self.residue),
            false => self.advance(range.clone())?,
        };
        let start = self.lines.offset_of(range.start - self.residue);
        Some(start - self.text.first..last + 1 - self.text.first)
    }

    /// Moves to the lines that hold the first residue of `range`, and returns the offset in the
    /// block of its last. Returns None if the two are of different records.
    fn advance(&mut self, range: Range<usize>) -> Option<usize> {
        let ParsedText { block, layout, residues, level, .. } = self.text;
        let index = residues.piece_at(range.start, self.piece);
        let (piece, own) = (&layout.pieces[index], residues.of(index));
        if range.end > own.end {
            return None;
        }
        if index != self.piece {
            // The residues of most reads are in one line.
            let line = layout.only_line(block, piece, own.len()).unwrap_or(0..0);
            (self.piece, self.lines, self.residue) = (index, RegularLines::single(line), own.start);
        }
        let after = |lines: RegularLines, skipped| {
            layout.nth_residue(level, block, piece, lines.end(), skipped)
        };
        if let Some(skipped) = (range.start - self.residue).checked_sub(self.lines.len) {
            (self.residue, self.lines) = match residues.lines_at(range.start) {
                Some(known) => known,
                None => (range.start, RegularLines::single(after(self.lines, skipped)?)),
            };
        }
        let last = range.end - 1 - self.residue;
        match last.checked_sub(self.lines.len) {
            Some(skipped) => Some(after(self.lines, skipped)?.start),
            None => Some(self.lines.offset_of(last)),
        }
    }
}
