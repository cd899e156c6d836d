//! The residues that the prescan copies before the layout of their block is known.

use super::layout::CompactRange;
use super::squeeze::RegularLines;
use super::steps::STEP;
use crate::input::buffer::Buffer;

/// The ranges of one block that the prescan took for residue runs, copied end to end without their
/// whitespace. A run is used only if the parser has found exactly the same one, so a wrong guess
/// costs time but changes no result.
#[derive(Default)]
pub(super) struct PrescanCopy {
    pub buffer: Buffer,
    pub runs: Vec<CompactRange>,
    /// The offset in `buffer` of the first run's residues, and then the end of each run's.
    pub bounds: Vec<u32>,
    /// The regular lines in the runs, each with the offset in `buffer` of its residues.
    pub lines: Vec<(usize, RegularLines)>,
    /// The index of the first run that may still be used. The residues of the earlier ones may have
    /// been overwritten.
    pub next: usize,
}

impl PrescanCopy {
    /// Prepares for the runs from the offset `start` of a block. Their residues must be copied to
    /// the same offset of the buffer, which leaves room for those that come before them.
    pub fn begin(&mut self, block_len: usize, start: usize) {
        self.discard();
        self.bounds.push(start as u32);
        self.buffer.resize(block_len + 2 * STEP);
    }

    pub fn discard(&mut self) {
        self.runs.clear();
        self.bounds.clear();
        self.lines.clear();
        self.next = 0;
    }

    /// Moves on to the run that is `stored` there, and returns the offset of its residues in the
    /// buffer. Returns None if it was not copied.
    pub fn seek(&mut self, stored: CompactRange) -> Option<usize> {
        let is_earlier = |run: &&CompactRange| run.range().start < stored.range().start;
        self.next += self.runs[self.next..].iter().take_while(is_earlier).count();
        (*self.runs.get(self.next)? == stored).then(|| self.bounds[self.next] as usize)
    }

    /// Returns how many of `runs` are the same as the next ones that were copied.
    pub fn count_copied(&self, runs: &[CompactRange]) -> usize {
        runs.iter().zip(&self.runs[self.next..]).take_while(|(one, other)| one == other).count()
    }
}
