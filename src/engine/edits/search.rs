//! Runs the filters over the text a window at a time, and verifies their candidates. The scan takes a filter's place wherever
//! that costs too much.

use std::ops::Range;
use std::sync::Arc;

use super::candidates::{Candidate, Candidates};
use super::neighbours::Neighbours;
use super::pieces::Pieces;
use super::scan::Scan;
use super::sites::{Scene, Verifier};
use super::targets::EditTargets;
use super::units::{Reading, UnitBuffers};
use crate::engine::approximate::Stop;
use crate::engine::kernel::collector::{Collector, Hit, Kernel};
use crate::engine::kernel::cost::{Backoff, Budget};
use crate::engine::kernel::runs::Runs;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// How many starts are taken at a time, unless the needles are long.
const WINDOW: usize = 128 << 10;
/// A window with more candidates or matches is searched again in smaller ones.
const CAPACITY: usize = 32 << 10;
/// Fewer starts than this are not worth a look for a run, nor a table of their own.
const FEW: usize = 4 << 10;

#[derive(Clone)]
pub(super) enum Filter {
    Pieces(Box<Pieces>),
    Neighbours(Neighbours),
}

/// The needles of one filter.
#[derive(Clone)]
pub(super) struct Part {
    /// None if they are always scanned for.
    filter: Option<Filter>,
    scan: Scan,
    /// In picoseconds: the scan's cost for each start, and that of verifying a candidate.
    scan_cost: f64,
    verifying: f64,
    /// The starts left to the scan, and the multiple of a failed window's length that it will take next time.
    detour: usize,
    detour_factor: Backoff,
    candidates: Vec<Candidate>,
}

impl Part {
    pub(super) fn new(filter: Option<Filter>, scan: Scan, scan_cost: f64, verifying: f64) -> Self {
        let detour_factor = Backoff::new(1, 64, 4);
        Self { filter, scan, scan_cost, verifying, detour: 0, detour_factor, candidates: Vec::new() }
    }

    /// Adds its candidates to `all`.
    fn collect(&mut self, all: &mut Candidates, out: &mut Collector) -> Result<(), Stop> {
        self.candidates.clear();
        // The slack covers a few true matches.
        let allowance = 16.0 * self.verifying + all.letters.len() as f64 * self.scan_cost;
        let mut own = Candidates { list: &mut self.candidates, allowance, ..*all };
        if let Some(filter) = self.filter.as_mut().filter(|_| self.detour == 0) {
            let collected = match filter {
                Filter::Pieces(pieces) => pieces.collect(&mut own),
                Filter::Neighbours(neighbours) => {
                    out.begin(Kernel::Neighbours, 0, Budget::UNLIMITED);
                    neighbours.collect(&mut own)
                }
            };
            out.kernels |= own.kernels;
            match collected.and_then(|()| own.merge()).and_then(|()| own.spend(own.list.len() as f64 * self.verifying))
            {
                Ok(()) => {
                    self.detour_factor.reset();
                    all.list.append(own.list);
                    return Ok(());
                }
                // A filter that keeps failing is tried ever less often, so that the total comes close to the scan's own.
                Err(Stop::TooMuchWork) => {
                    self.detour = all.start_count.saturating_mul(self.detour_factor.get());
                    self.detour_factor.grow();
                }
                stop => return stop,
            }
        }
        self.detour = self.detour.saturating_sub(all.start_count);
        out.begin(Kernel::Myers, 0, Budget::UNLIMITED);
        self.scan.collect(all)
    }
}

/// Finds the needles that read the text in one way.
#[derive(Clone)]
pub(super) struct Search {
    runs: Runs,
    windows: Windows,
}

#[derive(Clone)]
struct Windows {
    targets: Arc<EditTargets>,
    reading: Reading,
    parts: Vec<Part>,
    len: Backoff,
    buffers: UnitBuffers,
    candidates: Vec<Candidate>,
    verifier: Verifier,
    found: Vec<Hit>,
}

impl Search {
    pub(super) fn boxed(targets: &Arc<EditTargets>, reading: Reading, parts: Vec<Part>) -> AnyMatcher {
        // A place in a window is kept in 32 bits.
        let max_len = targets.max_match_len().saturating_mul(8).clamp(WINDOW, 1 << 30);
        let windows = Windows {
            targets: targets.clone(),
            reading,
            parts,
            len: Backoff::new(1, max_len, 2).at_max(),
            buffers: UnitBuffers::default(),
            candidates: Vec::new(),
            verifier: Verifier::default(),
            found: Vec::new(),
        };
        Box::new(Self { runs: Runs::new(FEW, targets.context_len()), windows })
    }
}

impl Matcher for Search {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let Self { runs, windows } = self;
        let (context, longest) = (windows.targets.context_len(), windows.targets.max_match_len());
        in_steps(text, starts, 1, out, |starts, out| {
            let Some(stretch) = out.bounds.stretches_from(starts.start).first().cloned() else { return starts.end };
            // Matches repeat with the text only where no boundary is near.
            let inner =
                starts.start.max(stretch.starts.start.saturating_add(context))..starts.end.min(stretch.starts.end);
            if inner.len() < FEW {
                return windows.search(text, starts, out);
            } else if starts.start < inner.start {
                return windows.search(text, starts.start..inner.start, out);
            }
            runs.step(&text[..stretch.end.min(text.len())], inner, (longest + context, WINDOW), out, |starts, out| {
                in_steps(text, starts, 1, out, |starts, out| windows.search(text, starts, out))
            })
        })
    }
}

impl Windows {
    /// Searches a leading part of `starts` and returns how far it got.
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        loop {
            let len = starts.len().min(self.len.get());
            if self.attempt(text, starts.start..starts.start + len, out).is_ok() {
                if len == self.len.get() && self.found.len().max(self.candidates.len()) < CAPACITY / 4 {
                    self.len.grow();
                }
                return starts.start + len;
            }
            self.len.set(len.div_ceil(4));
        }
    }

    /// Reports the matches in order, or none if they are too many.
    fn attempt(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> Result<(), Stop> {
        let Self { targets, reading, parts, buffers, candidates, verifier, found, .. } = self;
        let (context, longest) = (targets.context_len(), targets.max_match_len());
        let window = starts.start.saturating_sub(context)..text.len().min(starts.end + longest + context);
        let units = buffers.read(text, window, *reading, targets.level);
        let owned = units.starting_before(starts.start)..units.starting_before(starts.end);
        out.lookahead = out.lookahead.saturating_add(longest);
        candidates.clear();
        found.clear();
        if owned.is_empty() {
            return Ok(());
        }
        // The matches at one start are never split, however many they are.
        let capacity = if starts.len() == 1 { usize::MAX } else { CAPACITY };
        let (letters, start_count) = (&units.letters[owned.start..], owned.len());
        let mut all = Candidates {
            targets,
            letters,
            start_count,
            list: candidates,
            capacity,
            allowance: f64::INFINITY,
            kernels: 0,
        };
        parts.iter_mut().try_for_each(|part| part.collect(&mut all, out))?;
        all.merge()?;

        let scene = Scene { targets, text, units: &units, bounds: &out.bounds };
        let step = FEW.max(4 * targets.rivalry);
        for Candidate { family, starts } in candidates.iter() {
            for first in starts.clone().step_by(step) {
                verifier.verify(
                    &scene,
                    *family,
                    owned.start + first..owned.start + starts.end.min(first + step),
                    found,
                );
                out.verifications += 1;
                if found.len() > capacity {
                    return Err(Stop::TooManySites);
                }
            }
        }
        found.sort_unstable();
        found.iter().for_each(|&hit| out.push(hit));
        Ok(())
    }
}
