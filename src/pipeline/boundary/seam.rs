//! The seam holds the latest bytes of a text or record, until enough have arrived to search each start in them.

use std::ops::Range;

use crate::pipeline::window::Window;

#[derive(Default)]
pub struct Seam {
    bytes: Vec<u8>,
    /// The offset of `bytes[0]` in the text or record.
    position: u64,
    /// The index of the first start that has not been searched.
    unsearched: usize,
}

impl Seam {
    /// Empties the seam. The next byte that is added has the offset `position`.
    pub fn reset(&mut self, position: u64) {
        self.replace(&[], position, 0);
    }

    /// Makes the seam hold `bytes`, which lie at `position`. The starts before the index `unsearched` have been searched.
    pub fn replace(&mut self, bytes: &[u8], position: u64, unsearched: usize) {
        bytes.clone_into(&mut self.bytes);
        self.position = position;
        self.unsearched = unsearched;
    }

    pub fn window(&self) -> Window<'_> {
        Window::new(&self.bytes, self.position)
    }

    /// The offset that the next byte will have.
    pub fn end(&self) -> u64 {
        self.position + self.bytes.len() as u64
    }

    /// Adds bytes at the end, and drops all but `kept_before` of those before the first waiting start.
    pub fn extend(&mut self, bytes: &[u8], kept_before: usize) {
        let dropped = self.unsearched.saturating_sub(kept_before);
        self.bytes.drain(..dropped);
        self.position += dropped as u64;
        self.unsearched -= dropped;
        self.bytes.extend_from_slice(bytes);
    }

    /// Moves on by `len` zeros. The seam must hold nothing but zeros, so that it looks the same afterwards.
    pub fn skip_zeros(&mut self, len: u64) {
        self.position += len;
    }

    /// The starts that have not been searched.
    pub fn waiting(&self) -> Range<usize> {
        self.unsearched..self.bytes.len()
    }

    /// Returns the waiting starts that are followed by at least `after` bytes. The caller must search them.
    pub fn take_starts(&mut self, after: usize) -> Range<usize> {
        let first = self.unsearched;
        self.unsearched = self.bytes.len().saturating_sub(after).max(first);
        first..self.unsearched
    }
}
