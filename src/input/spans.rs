//! Cuts a big regular file or a block device into spans, which any thread can read or map
//! independently.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::buffer::Buffer;
use super::fault::Fault;
use super::file::read_exact_at;
use super::region::Region;
use super::route::{Route, RouteTimings};
use crate::sys::{self, Mapping};

/// The length of a *stripe*, which is the unit for which a route is chosen. One mapping covers a
/// whole stripe. At the usual block length a stripe is two huge pages.
const BLOCKS_PER_STRIPE: u64 = 16;
/// How many bytes [`Span::avoid_mapping`] applies to. This reaches beyond the spans that are
/// already queued, but does not cover all of a big file.
const UNMAPPED_LEN: u64 = 256 << 20;
/// The least length of a file whose routes are timed for it alone, and which is tested for being
/// cached. For a shorter one the trials and the disk seek would not pay.
const MIN_LONG_LEN: u64 = 64 << 20;

/// The state that all the spans of one file share.
struct SharedFile {
    file: Arc<File>,
    range: Range<u64>,
    /// No mapping begins before this offset.
    read_until: AtomicU64,
    timings: Arc<RouteTimings>,
}

/// Cuts a range of a file into spans.
pub struct Spans {
    shared: Arc<SharedFile>,
    /// The part of the range that has not been cut into spans yet.
    left: Range<u64>,
    block_len: u64,
    route: Route,
    /// Whether the file seems not to be in the page cache.
    is_cold: bool,
    /// How many of the bytes before each span are read with it, at most, unless it is mapped.
    lookbehind_len: u64,
    /// The length of the previous span.
    previous_len: u64,
    /// The group that the previous span was cut from, if some of it is left.
    group: Option<Arc<StripeGroup>>,
    /// How many bytes at each end of a hole are searched. None if holes must not be skipped.
    hole_edge: Option<u64>,
    /// The next range of zeros to skip, if there is one.
    hole: Option<Range<u64>>,
}

pub enum SpanOrHole {
    Data(Span),
    /// A run of this many zeros, which need not be searched.
    Hole(u64),
}

impl Spans {
    /// `of_run` has the timings that the files of a run share.
    pub fn new(
        file: Arc<File>,
        range: Range<u64>,
        block_len: usize,
        (route, of_run): (Route, &Arc<RouteTimings>),
        hole_edge: Option<u64>,
    ) -> Self {
        let (len, block_len) = (range.end - range.start, block_len as u64);
        let is_long = route == Route::Faster && len >= MIN_LONG_LEN;
        // New timings choose reading first. That suits a file under one stripe, which as a mapping
        // would be one thread's task.
        let is_short = len < BLOCKS_PER_STRIPE * block_len;
        let timings = if is_long || is_short { Arc::default() } else { of_run.clone() };
        // Format detection has read both ends of the file, so they are cached even if the rest is
        // not.
        let probed = range.end - len / 4;
        let needs_disk = |error: io::Error| error.kind() == io::ErrorKind::WouldBlock;
        let is_cold = is_long && sys::read_cached(&file, &mut [0], probed).is_err_and(needs_disk);
        let shared = Arc::new(SharedFile {
            file,
            range: range.clone(),
            read_until: AtomicU64::new(0),
            timings,
        });
        let mut spans = Self {
            shared,
            left: range,
            block_len,
            route,
            is_cold,
            lookbehind_len: 0,
            previous_len: 0,
            group: None,
            hole_edge,
            hole: None,
        };
        spans.hole = spans.next_hole();
        spans
    }

    /// Makes each span come with the `len` bytes before it, for a parser. The search of such a span
    /// is never resumed, because a parser cannot begin in the middle of it.
    ///
    /// Mapping more bytes costs nothing, so a mapped span comes with the last block length of the
    /// previous span, if that is more.
    pub fn with_lookbehind(self, len: usize) -> Self {
        Self { lookbehind_len: len as u64, ..self }
    }

    fn next_hole(&self) -> Option<Range<u64>> {
        let (edge, mut from) = (self.hole_edge?, self.left.start);
        loop {
            let hole = sys::next_hole(&self.shared.file, from).filter(|hole| !hole.is_empty())?;
            let middle = hole.start + edge..hole.end.min(self.left.end).saturating_sub(edge);
            if !middle.is_empty() || hole.end >= self.left.end {
                return Some(middle).filter(|middle| !middle.is_empty());
            }
            from = hole.end;
        }
    }

    fn next_group(&mut self) -> StripeGroup {
        let start = self.left.start;
        let stripe_len = BLOCKS_PER_STRIPE * self.block_len;
        let SharedFile { timings, read_until, .. } = &*self.shared;
        let is_mapped = match self.route {
            Route::Faster => timings.maps_next_stripe(self.is_cold),
            route => route == Route::Map,
        } && start >= read_until.load(Relaxed);
        let stripes = if is_mapped { timings.stripes_to_map(stripe_len) } else { 1 };
        let end = (start / stripe_len + stripes) * stripe_len;
        let range = start..end.min(self.hole.as_ref().map_or(self.left.end, |hole| hole.start));
        let (nanos, searched_len) = Default::default();
        StripeGroup { shared: self.shared.clone(), range, is_mapped, nanos, searched_len }
    }

    /// How many bytes have not been cut into spans yet.
    pub fn left_len(&self) -> u64 {
        self.left.end.saturating_sub(self.left.start)
    }

    /// Returns the next span or hole. A span that is read has at most `max_len` bytes.
    pub fn next_within(&mut self, max_len: usize) -> Option<SpanOrHole> {
        let start = self.left.clone().next()?;
        if let Some(hole) = self.hole.take_if(|hole| hole.start == start) {
            self.left.start = hole.end;
            self.hole = self.next_hole();
            return Some(SpanOrHole::Hole(hole.end - start));
        }
        let group = self.group.take().unwrap_or_else(|| Arc::new(self.next_group()));
        let end = if group.is_mapped {
            group.range.end
        } else {
            group.range.end.min(start + max_len as u64)
        };
        self.left.start = end;
        self.group = (end < group.range.end).then(|| group.clone());
        let previous_len = std::mem::replace(&mut self.previous_len, end - start);
        let max_lookbehind_len = match group.is_mapped && self.lookbehind_len > 0 {
            true => self.lookbehind_len.max(previous_len.min(self.block_len)),
            false => self.lookbehind_len,
        };
        Some(SpanOrHole::Data(Span { group, range: start..end, max_lookbehind_len }))
    }
}

/// Consecutive stripes that take the same route, and are timed as a whole. Timing one route in
/// smaller units than the other would favour it, since fewer of its timings would include an
/// interruption.
struct StripeGroup {
    shared: Arc<SharedFile>,
    range: Range<u64>,
    is_mapped: bool,
    /// The time that the group's spans have taken so far, and how many bytes they have searched.
    nanos: AtomicU64,
    searched_len: AtomicU64,
}

impl Drop for StripeGroup {
    fn drop(&mut self) {
        // A search that stopped early would make its route seem faster than it is.
        let len = self.range.end - self.range.start;
        if *self.searched_len.get_mut() == len {
            self.shared.timings.note(self.is_mapped, len, *self.nanos.get_mut());
        }
    }
}

/// A range of a file that one task reads or maps, and searches.
pub struct Span {
    group: Arc<StripeGroup>,
    range: Range<u64>,
    max_lookbehind_len: u64,
}

impl Span {
    pub fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    pub fn is_mapped(&self) -> bool {
        self.group.is_mapped
    }

    /// How many of the bytes before the span are read with it.
    pub fn lookbehind_len(&self) -> usize {
        self.max_lookbehind_len.min(self.range.start - self.group.shared.range.start) as usize
    }

    /// Makes the next spans be read instead of mapped, so that each of them is one block long.
    pub fn avoid_mapping(&self) {
        self.group.shared.read_until.fetch_max(self.range.end + UNMAPPED_LEN, Relaxed);
    }

    /// Returns the part of the file's range that follows this span.
    pub fn rest(&self) -> Region {
        let shared = &self.group.shared;
        Region::in_file(shared.file.clone(), self.range.end..shared.range.end)
    }

    /// Reads or maps the span, and calls `search(bytes, skipped, confirm)`. `bytes` is the
    /// lookbehind and the span, without their first `skipped` bytes.
    ///
    /// A mapped file that shrinks reads as zeros, so `search` must call `confirm` before it reports
    /// anything. If `confirm` fails, `search` must return how many bytes it has reported on. Unless
    /// spans have a lookbehind, it is then called again with as much of the rest as can be read.
    pub fn visit(
        &self,
        search: impl FnMut(&[u8], usize, &dyn Fn() -> bool) -> Option<usize>,
    ) -> io::Result<()> {
        let (started, result) = (Instant::now(), self.read(search));
        self.group.nanos.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    /// Records that all of the span was searched, so that its time says how fast its route is.
    pub fn note_searched(&self) {
        self.group.searched_len.fetch_add(self.len() as u64, Relaxed);
    }

    fn read(
        &self,
        mut search: impl FnMut(&[u8], usize, &dyn Fn() -> bool) -> Option<usize>,
    ) -> io::Result<()> {
        let file = &self.group.shared.file;
        // The rest of a shortened file's last page reads as zeros with no signal, so the length is
        // checked too.
        let is_long_enough = || file.metadata().is_ok_and(|now| now.len() >= self.range.end);
        let (start, len) =
            (self.range.start - self.lookbehind_len() as u64, self.lookbehind_len() + self.len());
        let can_resume = self.max_lookbehind_len == 0;
        let mut done = 0;
        let mut fault = Ok(());
        // A file that cannot be mapped is read instead. So is one that has already shrunk, if the
        // search cannot be resumed.
        if self.is_mapped()
            && (can_resume || is_long_enough())
            && let Ok(mapping) = Mapping::new(file, start, len)
        {
            let Some(reported) =
                search(mapping.bytes(), 0, &|| is_long_enough() && !mapping.is_damaged())
            else {
                return Ok(());
            };
            done = reported;
            fault = Err(match is_long_enough() {
                true => io::Error::other(
                    "part of the file could not be read, because of a disk error or because the \
                     file was rewritten",
                ),
                false => Fault::Shrank.into(),
            });
            if !can_resume {
                return fault;
            }
        }
        let mut buffer = Buffer::new(len - done);
        let (len, result) = read_exact_at(file, &mut buffer, start + done as u64);
        search(&buffer[..len], done, &|| true);
        result.and(fault)
    }
}
