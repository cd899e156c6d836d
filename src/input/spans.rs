//! Big regular files and block devices, whose spans any thread can read or map on its own.
//!
//! Neither route always wins. Mapping does when the page cache holds the file in large folios or the search skips
//! most of it. Reading does with 4 KiB pages, where setting up and tearing down the map costs more than a copy. No
//! system call tells which holds, so both are timed on the work itself.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::map::Mapping;
use super::{Block, Buffer, Content, Ticket, Watch, cached, shrank};

/// A route is chosen for this many blocks at a time, and a mapping spans them all. At the usual block length that is
/// two huge pages.
const BLOCKS_PER_STRIPE: u64 = 16;
/// Making a mapping and undoing it holds up the other threads, so a fast search maps as many stripes at once as it gets
/// through in this time. A slow one may have much to report, and with long spans the threads would wait for their turn.
const MAPPING_NANOS: u64 = 1_000_000;
const MAX_MAPPED_STRIPES: u64 = 4;
/// The slower route is timed again once in this many choices.
const RETRIAL_CHOICES: u64 = 64;
/// Mapping brings an uncached file in as huge folios, which speeds up every later search of it. So for such a file
/// reading has to be this many times as fast to win.
const COLD_HANDICAP: u64 = 3;
/// A shorter file is not worth a seek to its end, to see whether it is cached.
const MIN_PROBED_LEN: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Faster,
    Read,
    Map,
}

struct Shared {
    file: File,
    /// Recent nanoseconds a MiB when reading and when mapping; 0 until measured.
    paces: [AtomicU64; 2],
}

impl Shared {
    fn paces(&self) -> [u64; 2] {
        self.paces.each_ref().map(|pace| pace.load(Relaxed))
    }
}

pub struct Spans {
    shared: Arc<Shared>,
    left: Range<u64>,
    route: Route,
    is_cold: bool,
    choices_made: u64,
    /// The end of the stripe that is being read.
    read_until: u64,
    watch: Watch,
}

impl Spans {
    pub fn new(mut file: File, range: Range<u64>, route: Route, watch: Watch) -> io::Result<Self> {
        // Whoever shares standard input with us finds it used up, as if it had been read in turn.
        file.seek(SeekFrom::Start(range.end))?;
        let is_long = route == Route::Faster && range.end - range.start >= MIN_PROBED_LEN;
        let is_cold = is_long && cached::is_cold(&file, range.end - 1);
        let shared = Arc::new(Shared { file, paces: Default::default() });
        Ok(Self { shared, left: range, route, is_cold, choices_made: 0, read_until: 0, watch })
    }

    pub fn take(&mut self, block_len: usize) -> Ticket {
        let (start, block_len) = (self.left.start, block_len as u64);
        let stripe_len = BLOCKS_PER_STRIPE * block_len;
        let stripe_end = (start + 1).next_multiple_of(stripe_len);
        let is_mapped = start >= self.read_until && self.maps_next_stripe();
        self.read_until = stripe_end;
        let end = if is_mapped {
            stripe_end + (self.stripes_to_map(stripe_len) - 1) * stripe_len
        } else {
            stripe_end.min(start + block_len)
        };
        let end = end.min(self.left.end);
        self.left.start = end;
        self.watch.count_read(end - start);
        let span = Span { shared: self.shared.clone(), range: start..end, is_mapped };
        Ticket::new(Content::Span(span), self.left.is_empty().then_some(Ok(())))
    }

    fn maps_next_stripe(&mut self) -> bool {
        let choice = self.choices_made;
        self.choices_made += 1;
        if self.route != Route::Faster {
            return self.route == Route::Map;
        }
        let [read, mapped] = self.shared.paces();
        let is_map_faster = mapped < read * if self.is_cold { COLD_HANDICAP } else { 1 };
        if choice < 4 { choice % 2 == 1 } else { is_map_faster != choice.is_multiple_of(RETRIAL_CHOICES) }
    }

    fn stripes_to_map(&self, stripe_len: u64) -> u64 {
        let [read, mapped] = self.shared.paces();
        // A trial of the slower route is kept short.
        if mapped == 0 || (1..mapped).contains(&read) {
            return 1;
        }
        ((MAPPING_NANOS << 20) / mapped / stripe_len).clamp(1, MAX_MAPPED_STRIPES)
    }
}

pub struct Span {
    shared: Arc<Shared>,
    range: Range<u64>,
    is_mapped: bool,
}

impl Span {
    pub fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    pub fn load(self, buffer: &mut Buffer) -> (Block<'_>, io::Result<()>) {
        let timed = Timed { started: Instant::now(), span: self };
        let Self { shared, range, is_mapped } = &timed.span;
        let len = timed.span.len();
        // A file that cannot be mapped is read instead.
        if *is_mapped && let Ok(mapping) = Mapping::new(&shared.file, range.start, len) {
            return (Block { bytes: &[], mapping: Some(mapping), span: Some(timed) }, Ok(()));
        }
        let buffer = buffer.first(len);
        let (len, result) = read_at(&shared.file, buffer, range.start);
        (Block { bytes: &buffer[..len], mapping: None, span: Some(timed) }, result)
    }
}

/// Fills `buffer`. Also says how far it got if it fails.
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> (usize, io::Result<()>) {
    let mut len = 0;
    while len < buffer.len() {
        match file.read_at(&mut buffer[len..], offset + len as u64) {
            Ok(0) => return (len, Err(shrank())),
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return (len, Err(error)),
        }
    }
    (len, Ok(()))
}

/// A span in use. Dropping it records how long its route took.
pub struct Timed {
    span: Span,
    started: Instant,
}

impl Timed {
    pub fn place(&self) -> Place {
        Place { shared: self.span.shared.clone(), offset: self.span.range.start }
    }

    pub fn to_read(&self) -> Span {
        Span { shared: self.span.shared.clone(), range: self.span.range.clone(), is_mapped: false }
    }

    pub fn confirm(&self, mapping: &Mapping) -> io::Result<()> {
        // The rest of a shortened file's last page reads as zeros with no signal, so the length is checked too.
        if self.span.shared.file.metadata()?.len() < self.span.range.end {
            Err(shrank())
        } else if mapping.is_damaged() {
            Err(io::Error::other("part of the file could not be read: a disk error, or it was rewritten"))
        } else {
            Ok(())
        }
    }
}

impl Drop for Timed {
    fn drop(&mut self) {
        let Span { shared, range, is_mapped } = &self.span;
        let measured = ((self.started.elapsed().as_nanos() << 20) / u128::from(range.end - range.start)) as u64;
        let pace = &shared.paces[usize::from(*is_mapped)];
        // Interruptions only ever add time, so a slow measurement is believed less than a fast one.
        let blended = match pace.load(Relaxed) {
            0 => measured,
            earlier if measured < earlier => (earlier + measured) / 2,
            earlier => (3 * earlier + measured.min(2 * earlier)) / 4,
        };
        pace.store(blended, Relaxed);
    }
}

/// A position in a file that can be read again.
#[derive(Clone)]
pub struct Place {
    shared: Arc<Shared>,
    offset: u64,
}

impl Place {
    pub fn advance(&mut self, len: u64) {
        self.offset += len;
    }

    /// Fills `buffer` and moves past it.
    pub fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        let (len, result) = read_at(&self.shared.file, buffer, self.offset);
        self.advance(len as u64);
        result
    }
}
