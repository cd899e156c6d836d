//! The text around the boundary between two blocks.
//!
//! Blocks do not overlap. An overlap would be simpler for plain files, but in FASTA no number of raw bytes is sure to hold
//! enough residues, and a BGZF block's neighbour is not inflated yet. So a worker searches the starts that lie well inside
//! its piece of a record, and hands on the bytes at the edges. A seam joins those, and also closes a circular record.

use std::ops::Range;

/// How much text a search must see around a start before it can report a match there.
#[derive(Clone, Copy)]
pub struct Margins {
    pub before: usize,
    pub after: usize,
}

impl Margins {
    pub fn total(self) -> usize {
        self.before + self.after
    }
}

/// A piece of a record that begins or ends in another block. `T` is what the worker found in it.
pub struct Fragment<T> {
    /// The bytes that decide the starts before the worker's. If it searched none, the whole piece.
    pub head: Vec<u8>,
    pub middle: Option<Middle<T>>,
}

pub struct Middle<T> {
    pub found: T,
    /// The bytes that decide the starts after the worker's, as far as the piece has them.
    pub tail: Vec<u8>,
    /// Of the whole piece.
    pub len: usize,
}

impl<T> Fragment<T> {
    /// A piece that is left to the seam.
    pub fn unsearched(piece: &[u8]) -> Self {
        Self { head: piece.to_vec(), middle: None }
    }

    /// The start of `piece`, as far as the `searched` starts and their margins reach.
    pub fn searched(piece: &[u8], searched: Range<usize>, margins: Margins, found: T) -> Self {
        let len = searched.end + margins.after;
        let middle = Middle { found, tail: piece[searched.end - margins.before..len].to_vec(), len };
        Self { head: piece[..searched.start + margins.after].to_vec(), middle: Some(middle) }
    }

    /// How many bytes of the piece it stands for.
    pub fn len(&self) -> usize {
        self.middle.as_ref().map_or(self.head.len(), |middle| middle.len)
    }

    pub fn size(&self, of_found: impl FnOnce(&T) -> usize) -> usize {
        self.head.len() + self.middle.as_ref().map_or(0, |middle| middle.tail.len() + of_found(&middle.found))
    }
}

#[derive(Default)]
pub struct Seam {
    /// The record's latest bytes.
    text: Vec<u8>,
    /// The position in the record of `text[0]`.
    position: u64,
    /// The first start in `text` that nobody has searched.
    unsearched: usize,
    /// The record's first bytes, if it is circular.
    origin: Vec<u8>,
}

impl Seam {
    /// `start` is the position of the first byte that will come.
    pub fn begin_record(&mut self, start: u64) {
        self.text.clear();
        self.origin.clear();
        (self.position, self.unsearched) = (start, 0);
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The position of the next byte that will come.
    pub fn end(&self) -> u64 {
        self.position + self.text.len() as u64
    }

    /// Adds bytes. The record's first `wrap` are kept until its end.
    pub fn extend(&mut self, bytes: &[u8], margins: Margins, wrap: usize) {
        let spent = self.unsearched.saturating_sub(margins.before);
        self.text.drain(..spent);
        self.position += spent as u64;
        self.unsearched -= spent;
        self.text.extend_from_slice(bytes);
        self.origin.extend(bytes.iter().take(wrap - self.origin.len()));
    }

    /// Moves to the end of the piece at `piece_start`, whose middle a worker has searched.
    pub fn jump<T>(&mut self, piece_start: u64, middle: &Middle<T>, margins: Margins) {
        self.text.clone_from(&middle.tail);
        self.position = piece_start + (middle.len - middle.tail.len()) as u64;
        self.unsearched = margins.before;
    }

    /// Passes over `len` zeros, in the midst of zeros.
    pub fn skip(&mut self, len: u64) {
        self.position += len;
    }

    /// The starts that have not been searched.
    pub fn waiting(&self) -> Range<usize> {
        self.unsearched..self.text.len()
    }

    /// The waiting starts that have `after` bytes after them. The caller must search them.
    pub fn take_starts(&mut self, after: usize) -> Range<usize> {
        let from = self.unsearched;
        self.unsearched = self.text.len().saturating_sub(after).max(from);
        from..self.unsearched
    }

    /// Adds the record's first bytes after its last.
    pub fn close_circle(&mut self) {
        self.text.append(&mut self.origin);
    }
}
