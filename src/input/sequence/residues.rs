//! Copies the residues of a block into one contiguous text, without whitespace.

use std::ops::Range;

use fearless_simd::Level;

use super::joined::JoinedRecords;
use super::layout::{Layout, Piece};
use super::prescan_copy::PrescanCopy;
use super::squeeze::{RegularLines, Squeezer};
use super::steps::STEP;
use crate::engine::dispatch;
use crate::input::buffer::Buffer;

/// The residues of consecutive pieces, end to end. The methods number these pieces from 0.
#[derive(Default)]
pub struct Residues {
    /// Holds the text, unless the prescan's copy does.
    buffer: Buffer,
    pub(super) prescan_copy: PrescanCopy,
    /// The offset at which the text begins in the prescan's copy, if it is there.
    start_in_copy: Option<usize>,
    /// For each piece, the end of its residues, and the end of the first residues that are repeated
    /// after them if it is circular.
    ends: Vec<(u32, u32)>,
    /// Some regular lines of the pieces, each with the offset of its residues in the text.
    lines: Vec<(usize, RegularLines)>,
    /// The most residues in any piece.
    longest: usize,
}

impl Residues {
    /// Copies the residues of `pieces`. After each whole record, up to `wrap` of its first residues
    /// are repeated, so that matches across the origin of a circular record are found.
    pub fn gather(
        &mut self,
        level: Level,
        block: &[u8],
        layout: &Layout,
        pieces: Range<usize>,
        wrap: usize,
    ) {
        let carried = if pieces.start == 0 { layout.carried } else { &[] };
        let mut pieces = &layout.pieces[pieces];
        self.buffer.resize(block.len() * if wrap > 0 { 2 } else { 1 } + carried.len() + 2 * STEP);
        self.buffer[..carried.len()].copy_from_slice(carried);
        self.ends.clear();
        self.lines.clear();
        (self.start_in_copy, self.longest) = (None, 0);
        let mut len = carried.len();
        if wrap == 0 && carried.is_empty() {
            // The first piece may have begun in an earlier block, which the prescan knew nothing
            // of.
            let copied = pieces.iter().take(2).enumerate().find_map(|(index, piece)| {
                Some((index, self.prescan_copy.seek(*layout.runs[piece.runs.range()].first()?)?))
            });
            if let Some((index, start)) = copied {
                self.squeeze(level, block, layout, &pieces[..index], 0, 0);
                self.take_copied(layout, &pieces[index..], start);
                (pieces, len) = (&pieces[self.count()..], self.len());
            }
        }
        self.squeeze(level, block, layout, pieces, len, wrap);
    }

    /// Copies the headers of `pieces` in place of their residues. Each comes after a newline, which
    /// counts as its first byte, so that no word runs from one header into the next.
    pub fn gather_headers(&mut self, block: &[u8], pieces: &[Piece]) {
        self.buffer.resize(block.len() + pieces.len());
        self.ends.clear();
        self.lines.clear();
        (self.start_in_copy, self.longest) = (None, 0);
        let mut len = 0;
        for header in pieces.iter().map(|piece| piece.header_text(block)) {
            self.buffer[len] = b'\n';
            self.buffer[len + 1..][..header.len()].copy_from_slice(header);
            len += 1 + header.len();
            self.ends.push((len as u32, len as u32));
        }
    }

    /// Moves the text so far in front of the prescan's next run, whose residues are at `start`.
    /// Then adds as many of `pieces` as the prescan has copied.
    fn take_copied(&mut self, layout: &Layout, pieces: &[Piece], start: usize) {
        let Some(base) = start.checked_sub(self.len()) else { return };
        let copy = &mut self.prescan_copy;
        copy.buffer[base..start].copy_from_slice(&self.buffer[..start - base]);
        self.start_in_copy = Some(base);
        let first_run = pieces[0].runs.range().start;
        let runs_end = first_run + copy.count_copied(&layout.runs[first_run..]);
        let pieces = &pieces[..pieces.partition_point(|piece| piece.runs.range().end <= runs_end)];
        let (bounds, mut end, mut longest) = (&copy.bounds[copy.next..], start, self.longest);
        self.ends.extend(pieces.iter().map(|piece| {
            let piece_end = bounds[piece.runs.range().end - first_run] as usize;
            longest = longest.max(piece_end - std::mem::replace(&mut end, piece_end));
            ((end - base) as u32, (end - base) as u32)
        }));
        self.longest = longest;
        copy.next += pieces.last().map_or(0, |last| last.runs.range().end - first_run);
        let taken = copy.lines.iter().filter(|(at, lines)| start <= *at && at + lines.len <= end);
        self.lines.extend(taken.map(|&(at, lines)| (at - base, lines)));
    }

    /// Appends the residues of `pieces` to the first `len` of the text.
    fn squeeze(
        &mut self,
        level: Level,
        block: &[u8],
        layout: &Layout,
        pieces: &[Piece],
        len: usize,
        wrap: usize,
    ) {
        if pieces.is_empty() {
            return;
        }
        let text = match self.start_in_copy {
            Some(start) => {
                // The prescan's later runs are overwritten.
                self.prescan_copy.discard();
                &mut self.prescan_copy.buffer[start..]
            }
            None => &mut self.buffer[..],
        };
        dispatch!(level, simd => {
            let mut squeezer = Squeezer { block, text, len, line_feeds: 0, lines: &mut self.lines };
            for piece in pieces {
                let start = squeezer.len;
                for run in &layout.runs[piece.runs.range()] {
                    squeezer.append::<_, false>(simd, run.range());
                }
                let end = squeezer.len;
                self.longest = self.longest.max(end - start);
                if wrap > 0 && piece.begins && piece.ends {
                    squeezer.len += wrap.min(end - start);
                    squeezer.text.copy_within(start..start + (squeezer.len - end), end);
                }
                self.ends.push((end as u32, squeezer.len as u32));
            }
        });
    }

    /// Returns the most residues that any piece has.
    pub fn longest(&self) -> u64 {
        self.longest as u64
    }

    /// Keeps only the residues of each piece that lie in `kept`. The pieces must have been gathered
    /// with no `wrap`.
    pub fn keep_only(&mut self, kept: Range<usize>) {
        self.lines.clear();
        let text = match self.start_in_copy {
            Some(start) => &mut self.prescan_copy.buffer[start..],
            None => &mut self.buffer[..],
        };
        let (mut start, mut len) = (0usize, 0);
        for ends in &mut self.ends {
            let end = ends.0 as usize;
            let from =
                start.saturating_add(kept.start).min(end)..start.saturating_add(kept.end).min(end);
            text.copy_within(from.clone(), len);
            (start, len) = (end, len + from.len());
            *ends = (len as u32, len as u32);
        }
    }

    fn len(&self) -> usize {
        self.ends.last().map_or(0, |&(_, end)| end as usize)
    }

    pub fn text(&self) -> &[u8] {
        match self.start_in_copy {
            Some(start) => &self.prescan_copy.buffer[start..][..self.len()],
            None => &self.buffer[..self.len()],
        }
    }

    /// Returns the regular lines that hold the offset `at` of the text, if any are known to, and
    /// the offset of their first residue.
    #[inline]
    pub fn lines_at(&self, at: usize) -> Option<(usize, RegularLines)> {
        let index = self.lines.partition_point(|(first, lines)| first + lines.len <= at);
        self.lines.get(index).copied().filter(|&(first, _)| first <= at)
    }

    /// Returns the text, with the place of each piece in it.
    #[inline]
    pub fn joined(&self) -> JoinedRecords<'_> {
        JoinedRecords { text: self.text(), ..self.ends_only() }
    }

    #[inline]
    fn ends_only(&self) -> JoinedRecords<'_> {
        JoinedRecords { text: &[], ends: &self.ends, gap: 0 }
    }

    /// See [`JoinedRecords::of`].
    #[inline]
    pub fn of(&self, piece: usize) -> Range<usize> {
        self.ends_only().of(piece)
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// See [`JoinedRecords::piece_at`].
    #[inline]
    pub fn piece_at(&self, at: usize, near: usize) -> usize {
        self.ends_only().piece_at(at, near)
    }
}
