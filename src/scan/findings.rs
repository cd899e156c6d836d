//! What a worker tells the reporter. It owns all its bytes, so the block is free as soon as it has been searched.

use std::ops::Range;

use wfrgrep::{Match, Strand};

use super::line_parts::LinePart;
use crate::input::{End, Place};
use crate::output::Excerpt;

#[derive(Clone, Copy)]
pub struct Hit {
    /// From the start of the piece or the seam that it was found in.
    pub start: usize,
    pub pattern: u32,
    pub strand: Strand,
}

impl Hit {
    pub fn new(found: Match, origin: usize) -> Self {
        Self { start: found.start() - origin, pattern: found.pattern() as u32, strand: found.strand() }
    }
}

/// Ranges index [`Findings::bytes`].
pub enum Event {
    /// A record begins.
    Begin,
    /// More of its header, up to and including the first blank.
    Header(Range<usize>),
    /// More of the record as it stands in the input, from `offset` in the block.
    Raw { bytes: Range<usize>, offset: usize },
    /// The first text of a piece that is not a whole record, or all of a short one, for the reporter to search.
    Edge(Range<usize>),
    /// The next so many of [`Findings::hits`].
    Hits(usize),
    /// So many more hits like the last, `step` apart. Only under `--no-overlap`.
    Run { step: usize, count: usize },
    /// The next so many of [`Findings::lines`].
    Lines(usize),
    /// The starts that the worker searched hold so many newlines.
    Newlines(usize),
    /// So many more matches, or whole matching lines or records.
    Count(u64),
    /// The piece had `len` bytes. The worker has searched them, except for the starts that `tail` leaves open.
    Searched { len: usize, tail: Range<usize> },
    /// The record ends.
    End,
}

/// A block's events, or some of them if there are many.
#[derive(Default)]
pub struct Findings {
    pub events: Vec<Event>,
    pub hits: Vec<Hit>,
    /// One for each hit, if excerpts are wanted.
    pub excerpts: Vec<Excerpt<Range<usize>>>,
    /// For each hit, if they are counted: the newlines between the worker's first start and it.
    pub newlines: Vec<usize>,
    /// Each with its bytes, if the reporter needs them.
    pub lines: Vec<(LinePart, Range<usize>)>,
    pub bytes: Vec<u8>,
    pub place: Option<Place>,
    pub is_live: bool,
    /// The rest is set only in a block's last findings.
    pub ends_block: bool,
    pub block_len: usize,
    pub advice: Option<&'static str>,
    pub end: End,
    pub never_opened: bool,
}

impl Findings {
    pub fn keep(&mut self, bytes: &[u8]) -> Range<usize> {
        self.bytes.extend_from_slice(bytes);
        self.bytes.len() - bytes.len()..self.bytes.len()
    }

    #[inline]
    pub fn push_hit(&mut self, hit: Hit) {
        self.hits.push(hit);
        match self.events.last_mut() {
            Some(Event::Hits(count)) => *count += 1,
            _ => self.events.push(Event::Hits(1)),
        }
    }

    /// Returns how many there were. With `joins_runs` they are all of one pattern, and most may be dropped for
    /// overlapping, so evenly spaced ones are kept as a run.
    #[inline]
    pub fn extend_hits(&mut self, hits: impl Iterator<Item = Hit>, joins_runs: bool) -> usize {
        let earlier = self.hits.len();
        hits.for_each(|hit| self.hits.push(hit));
        let new = &self.hits[earlier..];
        let count = new.len();
        if let ([first, second, ..], true) = (new, joins_runs)
            && let step = second.start - first.start
            && new.windows(2).all(|pair| pair[1].start - pair[0].start == step)
        {
            self.hits.truncate(earlier + 1);
            self.events.extend([Event::Hits(1), Event::Run { step, count: count - 1 }]);
        } else if count > 0 {
            self.events.push(Event::Hits(count));
        }
        count
    }

    /// How many hits and parts of lines there are.
    pub fn items(&self) -> usize {
        let in_runs = self.events.iter().map(|event| if let Event::Run { count, .. } = event { *count } else { 0 });
        self.hits.len() + self.lines.len() + in_runs.sum::<usize>()
    }

    #[inline]
    pub fn push_line(&mut self, part: LinePart, bytes: &[u8]) {
        let bytes = self.keep(bytes);
        self.lines.push((part, bytes));
        match self.events.last_mut() {
            Some(Event::Lines(count)) => *count += 1,
            _ => self.events.push(Event::Lines(1)),
        }
    }

    /// The memory in use, and a charge for keeping a file open, so that a limit on the one bounds the other.
    #[inline]
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&self.events[..])
            + size_of_val(&self.hits[..])
            + size_of_val(&self.excerpts[..])
            + size_of_val(&self.newlines[..])
            + size_of_val(&self.lines[..])
            + self.bytes.len()
            + if self.place.is_some() { 64 << 10 } else { 0 }
    }
}
