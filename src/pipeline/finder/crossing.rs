//! Counts the matches in the residues of many records without visiting each of them.
//!
//! All the residues are counted at once. The matches that cross from one record into the next are
//! then subtracted. They are found in a copy of the few residues around each record's end.

use std::ops::Range;

use super::Finder;
use crate::Scanner;
use crate::input::sequence::JoinedRecords;
use crate::pipeline::window::{Framing, Window};

/// The most bytes that a match may have after its first. Longer matches are seldom so dense that
/// visiting them takes much time.
const MAX_REACH: usize = 8;

impl Finder<'_> {
    /// Counts the matches that start in `starts` of a window of records. Returns None if each match
    /// must be looked at.
    pub(super) fn count_in_records(&mut self, window: Window, starts: Range<usize>) -> Option<u64> {
        let criteria = self.criteria;
        let only_records_drop = !self.tracks_overlaps()
            && !self.rules.can_drop(Window { framing: Framing::Linear, ..window })
            && !criteria.needs_bounds
            && criteria.searcher_context == 0
            && !criteria.is_circular
            && !criteria.has_range();
        if !only_records_drop || criteria.reach() > MAX_REACH {
            return None;
        }
        let starts = self.allowed_starts(window, starts);
        let (in_text, residues, starts) = match window.framing {
            _ if starts.is_empty() => return Some(0),
            Framing::Batch(batch) => (0, batch.residues, starts),
            Framing::Parsed(parsed) => {
                let in_text = self.count_in_text(window, parsed, starts.clone())?;
                self.begin_residues(window, parsed);
                (in_text, parsed.residues.joined(), parsed.residue_range(starts))
            }
            Framing::Linear | Framing::Circular(_) => return None,
        };
        let all = self.scanner.count_in(residues.text(), starts.clone());
        let crossing = match (all, criteria.reach()) {
            (0, _) | (_, 0) => 0,
            (_, reach) => count_crossing(&mut self.scanner, residues, starts, reach),
        };
        Some(in_text + all - crossing)
    }
}

/// Counts the matches that start in `starts`, and end past the end of their record. A match has at
/// most `reach` bytes after its first.
fn count_crossing(
    scanner: &mut Scanner,
    residues: JoinedRecords,
    starts: Range<usize>,
    reach: usize,
) -> u64 {
    let (text, slot_len) = (residues.text(), 2 * reach);
    let first = residues.piece_at(starts.start, 0);
    let records = first..residues.piece_at(starts.end - 1, first) + 1;
    // Each record has a slot, which starts with its last `reach` residues, or all that it has.
    let slot_start = |own: &Range<usize>| own.start.max(own.end.saturating_sub(reach));
    let mut slots = vec![0; records.len() * slot_len + 2 * MAX_REACH];
    for (slot, record) in records.clone().enumerate() {
        let from = &text[slot_start(&residues.of(record))..];
        let to = &mut slots[slot * slot_len..];
        match from.first_chunk::<{ 2 * MAX_REACH }>() {
            Some(bytes) => to[..bytes.len()].copy_from_slice(bytes),
            None => to[..from.len()].copy_from_slice(from),
        }
    }
    let crossing = scanner.find_in(&slots, 0..records.len() * slot_len).filter(|found| {
        let own = residues.of(first + found.start() / slot_len);
        let start = slot_start(&own) + found.start() % slot_len;
        let end = start + found.range().len();
        start < own.end && own.end < end && end <= text.len() && starts.contains(&start)
    });
    crossing.count() as u64
}
