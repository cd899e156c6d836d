//! Big regular files and block devices, whose spans any thread can read or map on its own.
//!
//! Neither route always wins. Mapping does when the page cache holds the file in large folios or the search skips
//! most of it. Reading does with 4 KiB pages, where setting up and tearing down the map costs more than a copy. No
//! system call tells which holds, so both are timed on the work itself.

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

/// A route is chosen for this many blocks at a time, and a mapping spans them all. At the usual block length that is
/// two huge pages.
const BLOCKS_PER_STRIPE: u64 = 16;
/// Making a mapping and undoing it holds up the other threads, so a fast search maps as many stripes at once as it gets
/// through in this time. A slow one may have much to report, and with long spans the threads would wait for their turn.
const MAPPING_NANOS: u64 = 2_000_000;
const MAX_MAPPED_STRIPES: u64 = 4;
/// The slower route is timed again at least once in this many choices.
const RETRIAL_CHOICES: u64 = 64;
/// Mapping brings an uncached file in as huge folios, which speeds up every later search of it. So for such a file
/// reading has to be this many times as fast to win.
const COLD_HANDICAP: u64 = 3;
/// How far mapping is put off at a time: beyond the spans that wait for a thread, but not for all of a big file.
const UNMAPPED_LEN: u64 = 256 << 20;
/// A shorter file is not worth a seek, to see whether it is cached.
const MIN_PROBED_LEN: u64 = 64 << 20;

/// How big files are brought into memory. It changes no result.
///
/// The first mapping installs a handler for SIGBUS, so that a file which shrinks gives an error. Any other SIGBUS goes on to
/// the handler that was there before. Windows always reads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Route {
    /// They are read, and no signal handler is touched.
    #[default]
    Read,
    /// They are mapped.
    Map,
    /// Both ways are timed on each file, and the faster goes on. It can be twice as fast as either.
    Faster,
}

struct SharedFile {
    file: Arc<File>,
    range: Range<u64>,
    /// No mapping begins before this offset.
    read_until: AtomicU64,
    /// Of late, when reading and when mapping; 0 until measured.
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
    left: Range<u64>,
    block_len: u64,
    route: Route,
    is_cold: bool,
    choices_made: u64,
    /// The most bytes before a span that come with it.
    lookbehind_len: u64,
    /// What the last span was cut from, if there is more of it.
    group: Option<Arc<StripeGroup>>,
    /// How much of each end of a hole is searched, if the rest may be passed over.
    hole_edge: Option<u64>,
    /// The next stretch that is passed over, if any.
    hole: Option<Range<u64>>,
}

pub enum SpanOrHole {
    Data(Span),
    /// So many zeros that need no search.
    Hole(u64),
}

impl Spans {
    pub fn new(file: Arc<File>, range: Range<u64>, block_len: usize, route: Route, hole_edge: Option<u64>) -> Self {
        let is_long = route == Route::Faster && range.end - range.start >= MIN_PROBED_LEN;
        // Both ends have been read to tell the format, so they are cached even in a cold file.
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
            group: None,
            hole_edge,
            hole: None,
        };
        spans.hole = spans.next_hole();
        spans
    }

    /// Has each span come with the `len` bytes before it, and be searched only once: a parser cannot begin in its middle.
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
        let is_map_faster = mapped < read * if self.is_cold { COLD_HANDICAP } else { 1 };
        // The first times are the least sure, so while they are near each other, trials begin close together.
        let is_near = read.max(mapped) < 2 * read.min(mapped);
        let interval = if is_near { choice.next_power_of_two().min(RETRIAL_CHOICES) } else { RETRIAL_CHOICES };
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
        let end = if group.is_mapped { group.range.end } else { group.range.end.min(start + self.block_len) };
        self.left.start = end;
        self.group = (end < group.range.end).then(|| group.clone());
        Some(SpanOrHole::Data(Span { group, range: start..end, max_lookbehind_len: self.lookbehind_len }))
    }
}

/// Stripes that take one route, and are timed as a whole. Timing less of one route than of the other would favour it, since
/// fewer of its times would hold an interruption.
struct StripeGroup {
    shared: Arc<SharedFile>,
    range: Range<u64>,
    is_mapped: bool,
    /// What its spans have taken so far.
    nanos: AtomicU64,
}

impl Drop for StripeGroup {
    fn drop(&mut self) {
        let measured =
            ((u128::from(*self.nanos.get_mut()) << 20) / u128::from(self.range.end - self.range.start)) as u64;
        let recent = &self.shared.nanos_per_mib[usize::from(self.is_mapped)];
        // Interruptions only ever add time, so a fast measurement is believed at once, and slow ones only little by little.
        let blended = match recent.load(Relaxed) {
            0 => measured,
            earlier => measured.min(earlier + earlier / 8),
        };
        recent.store(blended, Relaxed);
    }
}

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

    /// How many bytes before it come with it.
    pub fn lookbehind_len(&self) -> usize {
        self.max_lookbehind_len.min(self.range.start - self.group.shared.range.start) as usize
    }

    /// Has the spans that soon follow read, so that each is one block.
    pub fn avoid_mapping(&self) {
        self.group.shared.read_until.fetch_max(self.range.end + UNMAPPED_LEN, Relaxed);
    }

    /// All the later spans.
    pub fn rest(&self) -> Region {
        let shared = &self.group.shared;
        Region::in_file(shared.file.clone(), self.range.end..shared.range.end)
    }

    /// Gives its lead and its bytes to `search`, with how many of them came before and a way to confirm them.
    ///
    /// A mapped file that shrinks reads as zeros, so `search` must confirm before it reports anything. If that fails it
    /// returns how many bytes it has reported on. Without leads, it is called again with what can be read of the rest.
    pub fn visit(&self, search: impl FnMut(&[u8], usize, &dyn Fn() -> bool) -> Option<usize>) -> io::Result<()> {
        let (started, result) = (Instant::now(), self.read(search));
        self.group.nanos.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    fn read(&self, mut search: impl FnMut(&[u8], usize, &dyn Fn() -> bool) -> Option<usize>) -> io::Result<()> {
        let file = &self.group.shared.file;
        // The rest of a shortened file's last page reads as zeros with no signal, so the length is checked too.
        let is_long_enough = || file.metadata().is_ok_and(|now| now.len() >= self.range.end);
        let (start, len) = (self.range.start - self.lookbehind_len() as u64, self.lookbehind_len() + self.len());
        let can_resume = self.max_lookbehind_len == 0;
        let mut done = 0;
        let mut fault = Ok(());
        // A file that cannot be mapped is read instead. So is one that has shrunk already, if there is only one try.
        if self.is_mapped()
            && (can_resume || is_long_enough())
            && let Ok(mapping) = Mapping::new(file, start, len)
        {
            let Some(reported) = search(mapping.bytes(), 0, &|| is_long_enough() && !mapping.is_damaged()) else {
                return Ok(());
            };
            done = reported;
            fault = Err(match is_long_enough() {
                true => io::Error::other("part of the file could not be read: a disk error, or it was rewritten"),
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
