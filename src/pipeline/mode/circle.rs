//! A circular record that lies in several blocks.

use std::io;
use std::ops::Range;

use crate::engine::{Bounds, Stretch};
use crate::input::Spool;
use crate::pipeline::finder::Stretches;

/// The last residues of a circular record.
#[derive(Default)]
pub struct Ending {
    pub residues: Vec<u8>,
    pub record_len: u64,
}

/// A record whose first matches depend on its last residues, and which therefore waits for its end.
#[derive(Default)]
pub struct HeldCircle {
    pub residues: Spool,
    pub ending: Ending,
}

impl HeldCircle {
    /// The ending keeps at least `ending_len` residues, if there are so many.
    pub fn push(&mut self, residues: &[u8], ending_len: usize) -> io::Result<()> {
        let last = &mut self.ending.residues;
        last.extend(&residues[residues.len().saturating_sub(ending_len)..]);
        if last.len() > 2 * ending_len {
            last.drain(..last.len() - ending_len);
        }
        self.ending.record_len += residues.len() as u64;
        self.residues.push(residues)
    }
}

/// A window of a circular record whose length is known.
pub struct Circle<'a> {
    len: u64,
    /// The window's, in the record.
    position: u64,
    ending: &'a [u8],
}

impl<'a> Circle<'a> {
    /// None until the record's length is known: from its `ending`, or as the `len` at which the circle has been closed.
    pub fn new(position: u64, ending: Option<&'a Ending>, len: Option<u64>) -> Option<Self> {
        let len = len.or(ending.map(|ending| ending.record_len))?;
        Some(Self { len, position, ending: ending.map_or(&[], |ending| &ending.residues) })
    }
}

impl Stretches for Circle<'_> {
    fn list(&self, range: Range<usize>, lead_len: usize, bounds: &mut Bounds) {
        let index = |offset: u64| usize::try_from(offset).unwrap_or(usize::MAX);
        let own_end = if lead_len > 0 { usize::MAX } else { index(self.len - self.position) };
        let ending = if self.position == 0 { self.ending } else { &[] };
        bounds.leads.extend(&ending[ending.len().saturating_sub(lead_len)..]);
        let (starts, lead) = (range.start..range.end.min(own_end), 0..bounds.leads.len());
        bounds.stretches.push(Stretch { starts, end: range.end, max_len: index(self.len), lead });
    }
}
