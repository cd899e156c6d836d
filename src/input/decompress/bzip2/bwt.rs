//! Inverts the Burrows-Wheeler transform.
//!
//! The transform sorts all rotations of a text, and stores the last byte of each *row*. From a row,
//! the LF mapping leads to the row that ends in the text's previous byte. Following it is a chain
//! of cache misses, so the chain is cut into *segments* at evenly spaced rows, and many segments
//! are followed side by side. Their order in the text is known only afterwards.

use std::ops::Range;

use crate::engine::prefetch;

/// How many segments are followed side by side. A core can wait for about this many cache misses.
const LANES: usize = 32;
/// The distance between the rows at which segments begin, and so their mean length. Each segment
/// costs a mispredicted branch, but the last [`LANES`] of them are followed one at a time.
const SPACING: usize = 256;

/// The transform of one block.
pub(super) struct Transform<'a> {
    /// Each row's last byte in the low 8 bits. The bits above count the earlier rows that end in
    /// the same byte.
    rows: &'a [u32],
    /// For each byte, the first row that starts with it.
    first_rows: [u32; 256],
    /// The row that is the text itself.
    origin: usize,
}

struct Segment {
    /// Where the segment's bytes are stored.
    bytes: Range<usize>,
    /// The row that the LF mapping leads to from the segment's last row.
    next_row: usize,
}

impl<'a> Transform<'a> {
    /// `counts` says how many of the `rows` end in each byte.
    pub(super) fn new(rows: &'a [u32], counts: [u32; 256], origin: usize) -> Self {
        let mut total = 0;
        let first_rows = counts.map(|count| {
            total += count;
            total - count
        });
        Self { rows, first_rows, origin }
    }

    /// Returns the original text. `scratch` is reusable memory.
    pub(super) fn invert(&self, scratch: &mut Vec<u8>) -> Vec<u8> {
        let segments = self.follow_segments(scratch);
        let mut text = vec![0; self.rows.len()];
        let (mut row, mut start) = (self.origin, text.len());
        loop {
            if self.starts_segment(row)
                && let Some(Segment { bytes, next_row }) = &segments[row / SPACING]
            {
                start -= bytes.len();
                text[start..][..bytes.len()].copy_from_slice(&scratch[bytes.clone()]);
                row = *next_row;
            } else {
                start -= 1;
                (text[start], row) = self.step(row);
            }
            if row == self.origin {
                break;
            }
        }
        // If the text is periodic, the chain has returned to the origin after one period.
        if start > 0 {
            let len = text.len();
            text.drain(..start);
            while text.len() < len {
                text.extend_from_within(..text.len().min(len - text.len()));
            }
        }
        text
    }

    /// Returns a row's last byte, and the row that ends in the byte before that one.
    #[inline(always)]
    fn step(&self, row: usize) -> (u8, usize) {
        let entry = self.rows[row];
        let byte = entry as u8;
        (byte, (self.first_rows[usize::from(byte)] + (entry >> 8)) as usize)
    }

    #[inline(always)]
    fn starts_segment(&self, row: usize) -> bool {
        (row ^ self.origin).is_multiple_of(SPACING)
    }

    /// Follows segments for as long as every lane has one, and stores their bytes in `bytes`. The
    /// result is indexed by a segment's first row divided by [`SPACING`]. A segment that was still
    /// being followed is shorter than it could be, and one that was not begun is None.
    fn follow_segments(&self, bytes: &mut Vec<u8>) -> Vec<Option<Segment>> {
        let mut unbegun = (self.origin % SPACING..self.rows.len()).step_by(SPACING);
        let mut segments = Vec::new();
        segments.resize_with(unbegun.len(), || None);
        if unbegun.len() < LANES {
            return segments;
        }
        // No row is visited twice, so no lane gets more than its share of the bytes. Each lane
        // fills its share from the end, because the chain runs backwards through the text.
        let share = self.rows.len() / LANES;
        bytes.resize(LANES * share, 0);
        let mut rows: [usize; LANES] = std::array::from_fn(|_| unbegun.next().unwrap_or(0));
        let mut first_rows = rows;
        let mut ends = [share; LANES];
        let mut start = share;
        loop {
            let mut has_ended = false;
            while !has_ended && start > 0 {
                start -= 1;
                for (lane, row) in rows.iter_mut().enumerate() {
                    (bytes[lane * share + start], *row) = self.step(*row);
                    prefetch(self.rows, *row);
                    has_ended |= self.starts_segment(*row);
                }
            }
            let is_last_round = unbegun.len() < LANES || start == 0;
            for (lane, row) in rows.iter_mut().enumerate() {
                if is_last_round || self.starts_segment(*row) {
                    let bytes = lane * share + start..lane * share + ends[lane];
                    segments[first_rows[lane] / SPACING] = Some(Segment { bytes, next_row: *row });
                    *row = unbegun.next().unwrap_or(0);
                    (first_rows[lane], ends[lane]) = (*row, start);
                }
            }
            if is_last_round {
                return segments;
            }
        }
    }
}
