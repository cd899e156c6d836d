//! The text around the boundary between two blocks of one record.

use std::ops::Range;

use super::Margins;

#[derive(Default)]
pub struct Seam {
    /// The record's latest bytes.
    text: Vec<u8>,
    /// The position in the record of `text[0]`.
    text_start: u64,
    /// The position of the first start that nobody has searched.
    unsearched: u64,
    /// The position of the piece that the current block holds.
    pub piece_start: u64,
    /// The record's first bytes, if it is circular.
    origin: Vec<u8>,
}

/// Text for the reporter to search.
pub struct Window<'a> {
    pub text: &'a [u8],
    pub starts: Range<usize>,
    /// The position in the record of `text[0]`.
    pub position: u64,
    /// How much of `text` is the record's own. The rest repeats its origin.
    pub own: usize,
}

impl Seam {
    /// `start` is the position of the first byte that will come.
    pub fn begin_record(&mut self, start: u64) {
        self.text.clear();
        self.origin.clear();
        (self.text_start, self.unsearched, self.piece_start) = (start, start, start);
    }

    fn end(&self) -> u64 {
        self.text_start + self.text.len() as u64
    }

    /// Adds the beginning of a piece. Returns the starts that now have their margins.
    pub fn extend(&mut self, edge: &[u8], margins: Margins, wrap: usize) -> Window<'_> {
        let spent = (self.unsearched - self.text_start).saturating_sub(margins.before as u64);
        self.text.drain(..spent as usize);
        self.text_start += spent;
        self.piece_start = self.end();
        self.text.extend_from_slice(edge);
        self.origin.extend(edge.iter().take(wrap - self.origin.len()));
        let starts = self.settle(self.end().saturating_sub(margins.after as u64));
        self.window(starts)
    }

    /// Leaves the remaining starts to the worker, whose hits have begun to arrive. Should its block then be lost,
    /// they must not be reported a second time.
    pub fn hand_over(&mut self) {
        self.unsearched = self.end();
    }

    /// Moves to the end of the piece, which has `len` bytes and ends with `tail`.
    pub fn skip(&mut self, len: usize, tail: &[u8], margins: Margins) {
        tail.clone_into(&mut self.text);
        self.text_start = self.piece_start + (len - tail.len()) as u64;
        self.unsearched = self.text_start + margins.before as u64;
    }

    /// The starts that still wait for their margins. They will be returned again.
    pub fn peek(&self) -> Window<'_> {
        let starts = (self.unsearched - self.text_start) as usize..self.text.len();
        self.window(starts)
    }

    /// Returns the next `len` of the starts that still wait, for good.
    pub fn hurry(&mut self, len: usize) -> Window<'_> {
        let starts = self.settle(self.unsearched + len as u64);
        self.window(starts)
    }

    /// Whether every start before `position` has been searched.
    pub fn has_passed(&self, position: u64) -> bool {
        self.unsearched >= position
    }

    /// Returns the remaining starts. A record that was cut short has no last residue to join to its first.
    pub fn end_record(&mut self, is_whole: bool) -> Window<'_> {
        let (starts, own) = (self.settle(self.end()), self.text.len());
        if is_whole {
            self.text.append(&mut self.origin);
        }
        Window { own, ..self.window(starts) }
    }

    fn window(&self, starts: Range<usize>) -> Window<'_> {
        Window { text: &self.text, starts, position: self.text_start, own: self.text.len() }
    }

    fn settle(&mut self, until: u64) -> Range<usize> {
        let from = self.unsearched;
        self.unsearched = until.max(from);
        (from - self.text_start) as usize..(self.unsearched - self.text_start) as usize
    }
}
