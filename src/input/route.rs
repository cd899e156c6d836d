//! Chooses whether the next stripe of a file is read or mapped.
//!
//! Neither is always faster. Mapping wins when the page cache holds the file in large folios, or
//! when the search skips most of it. Reading wins with 4 KiB pages, where setting up and tearing
//! down the mapping costs more than a copy. No system call says which case applies, so both routes
//! are timed during the search.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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
    /// Reading and mapping are both timed during the search, and the faster one is used. It can be
    /// twice as fast as the other.
    Faster,
}

/// How fast the two routes have been, for one long file or for all the shorter files of a run.
#[derive(Default)]
pub struct RouteTimings {
    /// The recent time per MiB when reading (index 0) and when mapping (index 1). Each is 0 until
    /// it has been measured.
    nanos_per_mib: [AtomicU64; 2],
    choices_made: AtomicU64,
}

impl RouteTimings {
    fn nanos_per_mib(&self) -> [u64; 2] {
        self.nanos_per_mib.each_ref().map(|recent| recent.load(Relaxed))
    }

    /// Chooses the faster route, or now and then the other, to time it again. A file `is_cold` if
    /// it seems not to be in the page cache.
    pub(super) fn maps_next_stripe(&self, is_cold: bool) -> bool {
        let choice = self.choices_made.fetch_add(1, Relaxed);
        let [read, mapped] = self.nanos_per_mib();
        let is_map_faster = mapped < read * if is_cold { UNCACHED_MAP_BIAS } else { 1 };
        // The first timings are the least reliable, so while the two routes are close, the slower
        // one is retried more often at first.
        let is_near = read.max(mapped) < 2 * read.min(mapped);
        let interval =
            if is_near { choice.next_power_of_two().min(RETRIAL_CHOICES) } else { RETRIAL_CHOICES };
        let is_trial = choice > 4 && choice.is_multiple_of(interval);
        if choice < 4 { choice % 2 == 1 } else { is_map_faster != is_trial }
    }

    pub(super) fn stripes_to_map(&self, stripe_len: u64) -> u64 {
        let [read, mapped] = self.nanos_per_mib();
        // A trial of the slower route is kept short.
        if mapped == 0 || (1..mapped).contains(&read) {
            return 1;
        }
        ((MAPPING_NANOS << 20) / mapped / stripe_len).clamp(1, MAX_MAPPED_STRIPES)
    }

    /// Records that the search of `len` bytes took `nanos`.
    pub(super) fn note(&self, is_mapped: bool, len: u64, nanos: u64) {
        let measured = ((u128::from(nanos) << 20) / u128::from(len)) as u64;
        let recent = &self.nanos_per_mib[usize::from(is_mapped)];
        // Interruptions only add time, so a faster timing is accepted at once, and a slower one
        // only gradually.
        let blended = match recent.load(Relaxed) {
            0 => measured,
            earlier => measured.min(earlier + earlier / 8),
        };
        recent.store(blended, Relaxed);
    }
}
