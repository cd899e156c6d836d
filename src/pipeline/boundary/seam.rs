//! The seam holds the latest bytes of a text or record, until enough have arrived to search each
//! start in them.

use std::ops::{ControlFlow, Range};

use super::margins::Boundaries;
use crate::input::decode::Decoding;
use crate::input::sequence::Layout;
use crate::pipeline::window::{Circle, Framing, Window};

#[derive(Default)]
pub struct Seam {
    bytes: Vec<u8>,
    /// The records among the bytes. It is empty unless the text is annotated.
    layout: Layout,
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

    /// Makes the seam hold `bytes`, which lie at `position`. The starts before the index
    /// `unsearched` have been searched.
    pub fn replace(&mut self, bytes: &[u8], position: u64, unsearched: usize) {
        bytes.clone_into(&mut self.bytes);
        self.layout.clear();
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

    /// Adds bytes at the end, and drops all but `kept_before` of those before the first waiting
    /// start.
    pub fn extend(&mut self, bytes: &[u8], kept_before: usize) {
        let dropped = self.unsearched.saturating_sub(kept_before);
        if dropped > 0 && !self.layout.pieces.is_empty() {
            self.layout = self.layout.part(dropped..self.bytes.len());
        }
        self.bytes.drain(..dropped);
        self.position += dropped as u64;
        self.unsearched -= dropped;
        self.bytes.extend_from_slice(bytes);
    }

    /// Says which records the last `len` bytes hold, if the text is annotated.
    pub fn annotate(&mut self, layout: Option<&Layout>, len: usize) {
        if let Some(layout) = layout {
            self.layout.append(layout, 0..len, self.bytes.len() - len);
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Repeats a circular record's first residues after its last, which must end the seam. Returns
    /// the record's length.
    pub fn close_circle(&mut self, first_residues: &[u8]) -> u64 {
        let len = self.end();
        self.bytes.extend_from_slice(first_residues);
        len
    }

    /// Moves on by `len` zeros. The seam must hold nothing but zeros, so that it looks the same
    /// afterwards.
    pub fn skip_zeros(&mut self, len: u64) {
        self.position += len;
    }

    /// The starts that have not been searched.
    pub fn waiting(&self) -> Range<usize> {
        self.unsearched..self.bytes.len()
    }

    /// Returns the waiting starts that are followed by at least `after` bytes. The caller must
    /// search them.
    pub fn take_starts(&mut self, after: usize) -> Range<usize> {
        let first = self.unsearched;
        self.unsearched = self.bytes.len().saturating_sub(after).max(first);
        first..self.unsearched
    }
}

impl Boundaries<'_> {
    /// Shows `search` the windows that hold `starts` of a text or record which is wholly in memory,
    /// each with its own share of those starts. The record is its own window, except that the
    /// starts just before a circle's origin need a seam.
    pub fn each_window_of_record<B>(
        &self,
        record: &[u8],
        starts: Range<usize>,
        mut search: impl FnMut(Window, Range<usize>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if !self.criteria.is_circular {
            return search(Window::new(record, 0), starts);
        }
        let wraps_context = self.wrapped_context() > 0;
        let framing = Framing::Circular(&Circle {
            len: record.len() as u64,
            last_residues: record,
            wraps_context,
        });
        let margins = self.margins(&Decoding::Bytes);
        let first_in_seam =
            record.len().saturating_sub(margins.after).clamp(starts.start, starts.end);
        if starts.start < first_in_seam {
            search(Window { framing, ..Window::new(record, 0) }, starts.start..first_in_seam)?;
        }
        if first_in_seam < starts.end {
            let (mut seam, position) =
                (Seam::default(), first_in_seam.saturating_sub(margins.before));
            seam.replace(&record[position..], position as u64, 0);
            seam.close_circle(&record[..self.wrap_len().min(record.len())]);
            search(
                Window { framing, ..seam.window() },
                first_in_seam - position..starts.end - position,
            )?;
        }
        ControlFlow::Continue(())
    }
}
