//! Finds signatures that have jumps, classes or alternatives. Each start gets at most one match,
//! the shortest.
//!
//! The exact engines find each signature's rarest atom, which gives a range of possible starts. A
//! forward walk from those starts finds the possible ends, and a backward walk from the ends gives
//! each start its nearest end. Starts that are close together share their walks, so the time is
//! linear in the text however long the jumps are.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::finder::{AtomFinder, AtomOrigin};
use super::walk::{Direction, PositionRun, PositionSet, Walker};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::window::{WindowLimits, WindowSearch, in_windows};
use crate::engine::kernel::bounds::Bounds;
use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::runs::PeriodicRuns;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::needle::signature::{Signature, span};

/// The most starts in a window, unless the signatures are so long that they need more.
const WINDOW: usize = 256 << 10;
/// A window with more matches than this is searched again in smaller ones. Long signatures get a
/// higher limit.
const CAPACITY: usize = 64 << 10;
/// The most bytes after a match that the test for a word boundary or a line ending reads.
const EDGE: usize = 4;
/// A shorter stretch of periodic text is searched like any other.
const MIN_RUN_LEN: usize = 4 << 10;

pub(crate) struct Signatures {
    /// Each signature, with the difference between the lengths of its longest and its shortest
    /// match.
    all: Vec<(Signature, usize)>,
    longest: usize,
}

impl Signatures {
    pub(crate) fn new(signatures: Vec<Signature>) -> Arc<Self> {
        let spans = Vec::from_iter(signatures.iter().map(|signature| span(&signature.0)));
        Arc::new(Self {
            all: signatures
                .into_iter()
                .zip(spans.iter().map(|(least, most)| most - least))
                .collect(),
            longest: spans.iter().map(|&(_, most)| most).max().unwrap_or(0),
        })
    }

    pub(crate) fn count(&self) -> u32 {
        self.all.len() as u32
    }

    pub(crate) fn get(&self, id: u32) -> &Signature {
        &self.all[id as usize].0
    }

    /// Builds a matcher. If `ignore_case` is set, each signature must match letters in either case
    /// already, as after [`Signature::ignore_case`]. `is_anchored` says that its bounds will have
    /// anchors.
    pub(crate) fn plan(
        self: &Arc<Self>,
        ignore_case: bool,
        is_anchored: bool,
        engine: (Engine, Level),
    ) -> AnyMatcher {
        let finder = AtomFinder::new(self.all.iter().map(|(own, _)| own), ignore_case, engine);
        let limits = WindowLimits {
            shortest: 1,
            longest: self.longest + EDGE,
            max_starts: WINDOW.max(8 * self.longest),
            capacity: CAPACITY.max(8 * self.longest),
            min_starts_for_runs: if is_anchored { MIN_RUN_LEN } else { 0 },
            boundary_context: is_anchored.then_some(0),
        };
        let search = SignatureSearch {
            finder,
            waiting: Vec::new(),
            touched: Vec::new(),
            verifier: SignatureVerifier {
                signatures: self.clone(),
                walker: Walker::default(),
                places: Default::default(),
                found: Vec::new(),
            },
        };
        in_windows(search, limits, PeriodicRuns::new(MIN_RUN_LEN, 0))
    }

    pub(crate) fn longest(&self) -> usize {
        self.longest
    }

    /// Whether a signature could match at the start of `text` if more text followed, or has a match
    /// there that is followed by fewer than `after` bytes.
    #[cfg(feature = "files")]
    pub(crate) fn may_need_more(&self, text: &[u8], after: usize, bounds: &Bounds) -> bool {
        let (mut walker, mut places) = (Walker::default(), PositionSet::new());
        self.all.iter().any(|(signature, _)| {
            places.clear();
            places.push(PositionRun { from: 0, to: 1, end: 0 });
            walker.follow(&signature.0, text, Direction::ForwardPastEnd, &mut places);
            let is_open = |end: usize| end + after > text.len();
            let mut ends = places.iter().flat_map(|run| run.from..run.to);
            ends.find(|&end| is_open(end) || bounds.may_end(text, end)).is_some_and(is_open)
        })
    }
}

#[derive(Clone)]
struct SignatureSearch {
    finder: AtomFinder,
    /// For each signature, the range of candidate starts that is not verified yet, because later
    /// candidates may extend it.
    waiting: Vec<Range<usize>>,
    /// The signatures whose range in `waiting` is not empty.
    touched: Vec<u32>,
    verifier: SignatureVerifier,
}

impl WindowSearch for SignatureSearch {
    fn search_window(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        capacity: usize,
        out: &mut Collector,
    ) -> Result<usize, Abort> {
        self.waiting.resize(self.verifier.signatures.all.len(), 0..0);
        self.verifier.found.clear();
        out.lookahead = out.lookahead.saturating_add(self.verifier.signatures.longest);
        let is_complete = self.collect(text, starts, capacity, out);
        self.touched.drain(..).for_each(|index| self.waiting[index as usize] = 0..0);
        out.kernels |= self.finder.kernels();
        self.finder.review();
        if !is_complete {
            return Err(Abort::TooManySites);
        }
        let found = &mut self.verifier.found;
        let stored = found.len();
        // Two atoms of one signature can lead to the same match.
        found.sort();
        found.dedup();
        found.drain(..).for_each(|hit| out.push(hit));
        Ok(stored)
    }
}

impl SignatureSearch {
    /// Stores the matches that begin in `starts` in the verifier. Returns false if there are more
    /// than `capacity`.
    fn collect(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        capacity: usize,
        out: &mut Collector,
    ) -> bool {
        let Self { finder, waiting, touched, verifier, .. } = self;
        let (mut at, end) = (starts.start, text.len().min(starts.end + finder.reach));
        while at < end {
            at = finder.each(
                text,
                at..end,
                |&AtomOrigin { signature: index, offsets: (least, most), .. }, at| {
                    let own = at.saturating_sub(most).max(starts.start)
                        ..(at + 1).saturating_sub(least).min(starts.end);
                    let (earlier, spread) =
                        (&mut waiting[index as usize], verifier.signatures.all[index as usize].1);
                    if own.is_empty() {
                        return;
                    }
                    if Range::is_empty(earlier) {
                        touched.push(index);
                        *earlier = own;
                    } else if own.start <= earlier.end + spread {
                        *earlier = earlier.start.min(own.start)..earlier.end.max(own.end);
                    } else {
                        out.verifications += 1;
                        verifier.verify(index, text, std::mem::replace(earlier, own), &out.bounds);
                    }
                },
            );
            if verifier.found.len() > capacity {
                return false;
            }
        }
        out.verifications += touched.len() as u64;
        touched.iter().all(|&index| {
            verifier.verify(index, text, waiting[index as usize].clone(), &out.bounds);
            verifier.found.len() <= capacity
        })
    }
}

#[derive(Clone)]
struct SignatureVerifier {
    signatures: Arc<Signatures>,
    walker: Walker,
    places: [PositionSet; 2],
    found: Vec<Hit>,
}

impl SignatureVerifier {
    /// Finds the shortest match of signature `index` at each of `starts` that has one.
    fn verify(&mut self, index: u32, text: &[u8], starts: Range<usize>, bounds: &Bounds) {
        let Self { signatures, walker, places: [forward, back], found } = self;
        let parts = &signatures.all[index as usize].0.0;
        forward.clear();
        forward.push(PositionRun { from: starts.start, to: starts.end, end: 0 });
        walker.follow(parts, text, Direction::Forward, forward);
        let mut ends = forward
            .iter()
            .flat_map(|run| run.from..run.to)
            .filter(|&end| bounds.may_end(text, end));
        if starts.len() == 1 {
            return found.extend(
                ends.next().map(|end| Hit::exact(starts.start, index, end - starts.start)),
            );
        }
        back.clear();
        back.extend(ends.map(|end| PositionRun { from: end, to: end + 1, end }));
        walker.follow(parts, text, Direction::Back, back);
        for run in back.iter() {
            let own = run.from.max(starts.start)..run.to.min(starts.end);
            found.extend(own.map(|start| Hit::exact(start, index, run.end - start)));
        }
    }
}
