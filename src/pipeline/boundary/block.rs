//! Searches one block on a worker thread, as far as that can be done without its neighbours.

use std::cell::Cell;
use std::io;
use std::ops::{ControlFlow, Range};

use super::margins::{Boundaries, WindowMargins, WindowRecords};
use super::parsing::{Block, Chunk, ChunkParser};
use super::relay::Relay;
use crate::engine::gaps::OuterSites;
use crate::input::decode::{LineEnds, Margins, ParsedText};
use crate::input::sequence::{Layout, Piece, RecordPiece, Residues};
use crate::pipeline::finder::{Finder, LastEnds, Next};
use crate::pipeline::mode::{Findings, Mode, ResiduesNeeded};
use crate::pipeline::text::Text;
use crate::pipeline::window::{Framing, RecordBatch, Window};

/// A worker that can search nothing by itself leaves this many bytes to the joiner, and then tries
/// again.
const MAX_UNSEARCHED: usize = 256 << 10;
/// How far a worker looks for a gap between overlapping matches, unless the patterns are long.
const GAP_SEARCH_LEN: usize = 2048;

/// What a worker passes to the joiner. `F` is the mode's findings.
pub enum Part<F> {
    /// Findings in a whole text or in whole records, which need no joining.
    Whole(F),
    Fragment(Fragment<F>),
}

/// Consecutive bytes of a plain text or of a record's residues, which continue in another block.
pub struct Fragment<F> {
    /// The record's header and stored bytes, in the first fragment that a block has of each record.
    pub(super) piece: Option<RecordPiece>,
    /// The first bytes, which the joiner needs to search the starts before the worker's. If the
    /// worker searched nothing, these are all the bytes.
    pub(super) head: Edge,
    pub(super) middle: Option<Middle<F>>,
    pub(super) end: FragmentEnd,
}

/// What ends with a fragment.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FragmentEnd {
    Nothing,
    /// The header, which is all that is searched of its record.
    Header,
    Record,
}

/// The part of a fragment that its worker has searched. Offsets count from the start of the
/// fragment.
pub(super) struct Middle<F> {
    pub findings: F,
    pub last_ends: LastEnds,
    /// Set if primer pairs are being diagnosed.
    pub primer_sites: Option<Box<OuterSites>>,
    /// The starts that were searched.
    pub starts: Range<usize>,
    /// The last bytes, which the joiner needs to search the starts after the worker's.
    pub tail: Edge,
    pub tail_start: usize,
}

/// A copy of some bytes of a window, with their records if the text is annotated.
pub(super) struct Edge {
    pub bytes: Vec<u8>,
    pub layout: Option<Box<Layout>>,
}

impl Edge {
    fn of(window: Window, range: Range<usize>) -> Self {
        let part =
            |ParsedText { layout, first, .. }| layout.part(first + range.start..first + range.end);
        let layout = window.parsed().map(part).map(Box::new);
        Self { bytes: window.bytes[range].to_vec(), layout }
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.layout.as_deref().map_or(0, Layout::size)
    }
}

impl<F: Findings> Part<F> {
    /// The memory that the part holds, in bytes.
    pub fn size(&self) -> usize {
        let held = match self {
            Self::Whole(findings) => findings.size(),
            Self::Fragment(Fragment { piece, head, middle, .. }) => {
                let in_middle =
                    middle.as_ref().map_or(0, |middle| middle.findings.size() + middle.tail.size());
                piece.as_ref().map_or(0, RecordPiece::size) + head.size() + in_middle
            }
        };
        size_of::<Self>() + held
    }
}

impl<F> Fragment<F> {
    /// Leaves the first `len` bytes of a window to the joiner.
    fn unsearched(window: Window, len: usize) -> Self {
        Self {
            piece: None,
            head: Edge::of(window, 0..len),
            middle: None,
            end: FragmentEnd::Nothing,
        }
    }

    /// How many bytes of the text the fragment stands for.
    pub(super) fn len(&self) -> usize {
        self.middle
            .as_ref()
            .map_or(self.head.bytes.len(), |middle| middle.tail_start + middle.tail.bytes.len())
    }
}

/// Receives a part, and the number of the block's bytes that all parts so far stand for. Breaks if
/// no more are wanted.
type Emit<'e, M> = &'e mut dyn FnMut(Part<<M as Mode>::Findings>, usize) -> ControlFlow<()>;

/// The state that a worker thread keeps from block to block.
pub struct BlockSearcher<'m, M> {
    pub windows: WindowSearcher<'m, M>,
    pub parser: ChunkParser,
}

/// Applies a mode to the windows of a block.
pub struct WindowSearcher<'m, M> {
    mode: &'m M,
    pub boundaries: Boundaries<'m>,
    pub finder: Finder<'m>,
}

impl<'m, M: Mode> BlockSearcher<'m, M> {
    pub fn new(mode: &'m M) -> Self {
        let windows = WindowSearcher {
            mode,
            boundaries: Boundaries::of(mode),
            finder: Finder::new(mode.as_ref()),
        };
        Self { windows, parser: ChunkParser::default() }
    }

    /// Emits the parts of a block. A `relay` is given if the text is parsed. An error
    /// means that the text is malformed after the last part.
    pub fn search(
        &mut self,
        block: Block,
        relay: Option<&Relay>,
        emit: Emit<M>,
    ) -> ControlFlow<(), io::Result<()>> {
        let Self { windows, parser } = self;
        windows.finder.begin_text(block.text);
        parser.has_met_fault = false;
        match relay {
            Some(relay) => {
                parser.each_chunk(windows.boundaries.criteria, relay, block, &mut |chunk| {
                    match block.text.decoding.annotation() {
                        Some(_) => windows.search_annotated(block.text, chunk, emit),
                        None => windows.search_records(block.text, chunk, emit),
                    }
                })
            }
            None => {
                let window = Window::new(block.bytes, block.position);
                windows.search_stored(block.text, window, block.is_last, emit).map_continue(Ok)
            }
        }
    }
}

impl<M: Mode> WindowSearcher<'_, M> {
    /// Searches a window of a text's stored bytes. `is_last` says that the text ends with it.
    fn search_stored(
        &mut self,
        text: &Text,
        window: Window,
        is_last: bool,
        emit: Emit<M>,
    ) -> ControlFlow<()> {
        let is_first = window.position == text.start;
        if is_first && is_last {
            return self.search_whole(window, emit);
        }
        let mut done = 0;
        while done < window.bytes.len() {
            let fragment =
                self.search_fragment(text, window.without_first(done), is_first && done == 0);
            done += fragment.len();
            emit(Part::Fragment(fragment), done)?;
        }
        ControlFlow::Continue(())
    }

    fn search_annotated(&mut self, text: &Text, chunk: Chunk, emit: Emit<M>) -> ControlFlow<()> {
        let Chunk { bytes, position, is_last, layout, residues } = chunk;
        let parsed = ParsedText::gather(self.boundaries.criteria.level, bytes, layout, residues);
        if !layout.pieces.is_empty() {
            text.longest_record.add(parsed.residues.longest());
        }
        let window = Window { bytes, position, framing: Framing::Parsed(parsed) };
        self.search_stored(text, window, is_last, emit)
    }

    fn margins_in<'w>(&self, window: Window<'w>, stored: Margins) -> WindowMargins<'w> {
        let records = window.parsed().map(|ParsedText { block, layout, first, .. }| {
            WindowRecords { block: &block[..first + window.bytes.len()], layout, first }
        });
        self.boundaries.in_window(stored, records)
    }

    fn search_records(&mut self, text: &Text, chunk: Chunk, emit: Emit<M>) -> ControlFlow<()> {
        let Chunk { bytes, position, layout, residues, .. } = chunk;
        let needs = self.boundaries.needs;
        let is_whole = |piece: &Piece| piece.begins && piece.ends;
        let mut first = 0;
        for group in layout.pieces.chunk_by(|one, next| is_whole(one) && is_whole(next)) {
            let pieces = first..first + group.len();
            first = pieces.end;
            if is_whole(&group[0]) {
                let batch = gather_batch(&self.boundaries, residues, bytes, layout, pieces);
                text.longest_record.add(batch.longest);
                self.search_whole(batch.window(), emit)?;
                continue;
            }
            let piece =
                RecordPiece::new(bytes, position, layout, pieces.start, needs.stored_records);
            let is_of_header = needs.residues == ResiduesNeeded::Header;
            let searched = match needs.residues {
                ResiduesNeeded::None => &[],
                ResiduesNeeded::Header => group[0].header_text(bytes),
                ResiduesNeeded::All | ResiduesNeeded::InRange => {
                    residues.gather(self.boundaries.criteria.level, bytes, layout, pieces, 0);
                    residues.text()
                }
            };
            let end = match () {
                () if group[0].ends => FragmentEnd::Record,
                () if is_of_header && group[0].is_past_header() => FragmentEnd::Header,
                () => FragmentEnd::Nothing,
            };
            self.search_piece(text, piece, searched, end, emit)?;
        }
        ControlFlow::Continue(())
    }

    /// Searches a window that has no neighbours: a whole text, or whole records.
    fn search_whole(&mut self, window: Window, emit: Emit<M>) -> ControlFlow<()> {
        self.finder.forget_matches();
        let mut starts = 0..window.bytes.len();
        loop {
            let (findings, end, _) = self.finder.search(self.mode, window, starts.clone());
            // Most files of a tree have no match, and then cost no message to the joiner.
            if (starts.start, end) != (0, starts.end) || !findings.is_empty() {
                emit(Part::Whole(findings), end)?;
            }
            starts.start = end;
            if starts.is_empty() {
                return ControlFlow::Continue(());
            }
        }
    }

    /// Searches the residues that a block has of a record which begins or ends in another block.
    fn search_piece(
        &mut self,
        text: &Text,
        piece: RecordPiece,
        mut residues: &[u8],
        end: FragmentEnd,
        emit: Emit<M>,
    ) -> ControlFlow<()> {
        // Only the joiner knows where in its record a piece lies, and which residues come before a
        // circle's origin.
        let needs_joiner = self.boundaries.criteria.has_range() || self.boundaries.ending_len() > 0;
        let mut piece = Some(piece);
        while piece.is_some() || !residues.is_empty() {
            let fragment = match needs_joiner {
                true => Fragment::unsearched(Window::new(residues, 0), residues.len()),
                false => self.search_fragment(text, Window::new(residues, 0), false),
            };
            residues = &residues[fragment.len()..];
            let end = if residues.is_empty() { end } else { FragmentEnd::Nothing };
            emit(Part::Fragment(Fragment { piece: piece.take(), end, ..fragment }), 0)?;
        }
        ControlFlow::Continue(())
    }

    /// Makes a fragment of the first bytes of a window: of all its bytes, unless the findings would
    /// be too large. `starts_text` says that nothing comes before the window.
    fn search_fragment(
        &mut self,
        text: &Text,
        mut window: Window,
        starts_text: bool,
    ) -> Fragment<M::Findings> {
        let stored = self.boundaries.margins(&text.decoding);
        let near_len = window.bytes.len().min(MAX_UNSEARCHED.max(4 * stored.total()));
        let has_whole_lines = self.boundaries.needs.whole_lines;
        if has_whole_lines {
            window.bytes = &window.bytes[..near_len];
        }
        let margins = self.margins_in(window, stored);
        let inner = margins.first_start()..margins.starts_end(window.bytes.len());
        if inner.len() <= stored.total() {
            return Fragment::unsearched(window, window.bytes.len());
        }
        let starts = match has_whole_lines {
            true => self.whole_lines_in(text, window, inner.clone()),
            false if starts_text => Some(0..inner.end),
            false => self
                .first_independent_start(text, window, inner.clone())
                .map(|first| first..inner.end),
        };
        let Some(starts) = starts else { return Fragment::unsearched(window, near_len) };
        self.finder.forget_matches();
        let (findings, end, primer_sites) = self.finder.search(self.mode, window, starts.clone());
        if has_whole_lines && end < starts.end {
            // The tail would begin in the middle of a line.
            return Fragment::unsearched(window, near_len);
        }
        let tail_start = margins.needed_from(end);
        // Once the search has reached the last start, the next fragment could search nothing.
        let tail_end =
            if end == inner.end { window.bytes.len() } else { margins.needed_until(end) };
        let middle = Middle {
            findings,
            primer_sites,
            last_ends: self.finder.last_ends_from(window.position),
            starts: starts.start..end,
            tail: Edge::of(window, tail_start..tail_end),
            tail_start,
        };
        Fragment {
            middle: Some(middle),
            ..Fragment::unsearched(window, margins.needed_until(starts.start))
        }
    }

    /// Narrows `starts` to whole lines. None if there are none, or if their matches depend on those
    /// of earlier lines.
    fn whole_lines_in(
        &self,
        text: &Text,
        window: Window,
        starts: Range<usize>,
    ) -> Option<Range<usize>> {
        let line_ends = LineEnds::new(&text.decoding, window.bytes, window.position);
        let mut line_starts =
            line_ends.within(starts.start..starts.end - 1).map(|line_end| line_end.end);
        let lines = line_starts.next()?..line_starts.next_back()?;
        (!self.boundaries.criteria.no_overlap).then_some(lines)
    }

    /// Returns the first of `starts` whose matches do not depend on the matches in earlier blocks.
    ///
    /// If matches must not overlap, each one depends on all that came before. That chain is broken
    /// by any gap, as long as the longest match, in which no match starts. None means that there is
    /// no such gap near the first start.
    fn first_independent_start(
        &mut self,
        text: &Text,
        window: Window,
        starts: Range<usize>,
    ) -> Option<usize> {
        let criteria = self.boundaries.criteria;
        if !criteria.no_overlap {
            return Some(starts.start);
        }
        let stored = criteria.stored_margins(&text.decoding);
        let margins = self.margins_in(window, stored);
        let near =
            starts.start..starts.end.min(starts.start + GAP_SEARCH_LEN.max(4 * stored.after));
        let mut gap_end = margins.needed_until(starts.start);
        self.finder.forget_matches();
        self.finder.each(window, near.clone(), |found| {
            if found.start() >= gap_end {
                return Next::Stop;
            }
            gap_end = gap_end.max(margins.needed_until(found.end()));
            Next::Match
        });
        (gap_end < near.end).then_some(gap_end)
    }
}

/// Copies the residues of some whole `records` of a block into `residues`, so that they can be
/// searched in one call.
pub fn gather_batch<'t>(
    boundaries: &Boundaries,
    residues: &'t mut Residues,
    block: &'t [u8],
    layout: &'t Layout,
    records: Range<usize>,
) -> RecordBatch<'t> {
    let Boundaries { criteria, needs } = boundaries;
    let wrap_len = boundaries.wrap_len();
    let mut range = criteria.range_in_batch();
    match needs.residues {
        ResiduesNeeded::None => residues.gather(criteria.level, block, layout, 0..0, wrap_len),
        ResiduesNeeded::Header => {
            residues.gather_headers(block, &layout.pieces[records.clone()]);
            // No match may use the newline before a header.
            range.start = 1;
        }
        ResiduesNeeded::All | ResiduesNeeded::InRange => {
            residues.gather(criteria.level, block, layout, records.clone(), wrap_len);
        }
    }
    if needs.residues == ResiduesNeeded::InRange && criteria.has_range() && wrap_len == 0 {
        // A barcode's range is a small part of each read, and the rest need not be searched at all.
        residues.keep_only(range);
        range = 0..u32::MAX as usize;
    }
    let wraps_context = boundaries.wrapped_context() > 0;
    RecordBatch {
        block,
        records: &layout.pieces[records],
        residues: residues.joined(),
        longest: residues.longest(),
        range,
        wraps_context,
        latest: Cell::new(0),
    }
}
