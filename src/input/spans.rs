//! Cuts a big regular file or a block device into spans, which any thread can read or map
//! independently.
//!
//! Neither reading nor mapping is always faster. Mapping wins when the page cache holds the file in
//! large folios, or when the search skips most of it. Reading wins with 4 KiB pages, where setting
//! up and tearing down the mapping costs more than a copy. No system call says which case applies,
//! so both routes are timed during the search.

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
use crate::sys::{self, Mapping};

/// The length of a *stripe*, which is the unit for which a route is chosen. One mapping covers a
/// whole stripe. At the usual block length a stripe is two huge pages.
const BLOCKS_PER_STRIPE: u64 = 16;
/// How long the search of one mapping should take. Mapping and unmapping stall the other threads,
/// so a fast search maps several stripes at once. A slow search may have many results, and with
/// long spans the threads would wait for their turn to report them.
const MAPPING_NANOS: u64 = 2_000_000;
const MAX_MAPPED_STRIPES: u64 = 4;
/// The slower route is timed again at least once in this many choices.
const RETRIAL_CHOICES: u64 = 64;
/// Mapping brings an uncached file in as huge folios, which speeds up every later search of it. So
/// for such a file reading has to be this many times as fast to win.
const UNCACHED_MAP_BIAS: u64 = 3;
/// How many bytes [`Span::avoid_mapping`] applies to. This reaches beyond the spans that are
/// already queued, but does not cover all of a big file.
const UNMAPPED_LEN: u64 = 256 << 20;
/// The least length of a file that is tested for being cached. For a shorter one the test is not
/// worth a disk seek.
const MIN_PROBED_LEN: u64 = 64 << 20;

/// Whether big files are read or mapped into memory. The results are the same either way.
///
/// The first mapping installs a handler for SIGBUS, so that a file which shrinks gives an error.
/// Any other SIGBUS goes on to the handler that was there before. Windows always reads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Route {
    /// Files are read, and no signal handler is installed.
    #[default]
    Read,
    /// Files are mapped.
    Map,
    /// Reading and mapping are both timed on each file, and the faster one is used. It can be twice
    /// as fast as the other.
    Faster,
}

/// The state that all the spans of one file share.
struct SharedFile {
    file: Arc<File>,
    range: Range<u64>,
    /// No mapping begins before this offset.
    read_until: AtomicU64,
    /// The recent time per MiB when reading (index 0) and when mapping (index 1). Each is 0 until
    /// it has been measured.
    nanos_per_mib: [AtomicU64; 2],
}

impl SharedFile {
    fn nanos_per_mib(&self) -> [u64; 2] {
        self.nanos_per_mib.each_ref().map(|recent| recent.load(Relaxed))
    }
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
    choices_made: u64,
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
    pub fn new(
        file: Arc<File>,
        range: Range<u64>,
        block_len: usize,
        route: Route,
        hole_edge: Option<u64>,
    ) -> Self {
        let is_long = route == Route::Faster && range.end - range.start >= MIN_PROBED_LEN;
        // Format detection has read both ends of the file, so they are cached even if the rest is
        // not.
        let probed = range.end - (range.end - range.start) / 4;
        let needs_disk = |error: io::Error| error.kind() == io::ErrorKind::WouldBlock;
        let is_cold = is_long && sys::read_cached(&file, &mut [0], probed).is_err_and(needs_disk);
        let shared = Arc::new(SharedFile {
            file,
            range: range.clone(),
            read_until: AtomicU64::new(0),
            nanos_per_mib: Default::default(),
        });
        let block_len = block_len as u64;
        let mut spans = Self {
            shared,
            left: range,
            block_len,
            route,
            is_cold,
            choices_made: 0,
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

    fn maps_next_stripe(&mut self) -> bool {
        let choice = self.choices_made;
        self.choices_made += 1;
        if self.route != Route::Faster {
            return self.route == Route::Map;
        }
        let [read, mapped] = self.shared.nanos_per_mib();
        let is_map_faster = mapped < read * if self.is_cold { UNCACHED_MAP_BIAS } else { 1 };
        // The first timings are the least reliable, so while the two routes are close, the slower
        // one is retried more often at first.
        let is_near = read.max(mapped) < 2 * read.min(mapped);
        let interval =
            if is_near { choice.next_power_of_two().min(RETRIAL_CHOICES) } else { RETRIAL_CHOICES };
        let is_trial = choice > 4 && choice.is_multiple_of(interval);
        if choice < 4 { choice % 2 == 1 } else { is_map_faster != is_trial }
    }

    fn stripes_to_map(&self, stripe_len: u64) -> u64 {
        let [read, mapped] = self.shared.nanos_per_mib();
        // A trial of the slower route is kept short.
        if mapped == 0 || (1..mapped).contains(&read) {
            return 1;
        }
        ((MAPPING_NANOS << 20) / mapped / stripe_len).clamp(1, MAX_MAPPED_STRIPES)
    }

    fn next_group(&mut self) -> StripeGroup {
        let start = self.left.start;
        let stripe_len = BLOCKS_PER_STRIPE * self.block_len;
        let is_mapped = self.maps_next_stripe() && start >= self.shared.read_until.load(Relaxed);
        let stripes = if is_mapped { self.stripes_to_map(stripe_len) } else { 1 };
        let end = (start / stripe_len + stripes) * stripe_len;
        let range = start..end.min(self.hole.as_ref().map_or(self.left.end, |hole| hole.start));
        StripeGroup { shared: self.shared.clone(), range, is_mapped, nanos: AtomicU64::new(0) }
    }
}

impl Iterator for Spans {
    type Item = SpanOrHole;

    fn next(&mut self) -> Option<SpanOrHole> {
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
            group.range.end.min(start + self.block_len)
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
    /// The time that the group's spans have taken so far.
    nanos: AtomicU64,
}

impl Drop for StripeGroup {
    fn drop(&mut self) {
        let measured = ((u128::from(*self.nanos.get_mut()) << 20)
            / u128::from(self.range.end - self.range.start)) as u64;
        let recent = &self.shared.nanos_per_mib[usize::from(self.is_mapped)];
        // Interruptions only add time, so a faster timing is accepted at once, and a slower one
        // only gradually.
        let blended = match recent.load(Relaxed) {
            0 => measured,
            earlier => measured.min(earlier + earlier / 8),
        };
        recent.store(blended, Relaxed);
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
