//! Runs a method over the text a window at a time, and falls back on the vector count where candidates cost too much.

use std::ops::Range;
use std::sync::Arc;

use super::count::Count;
use super::sites::{BYTE_COST, CANDIDATE_COST, Method, Sites};
use crate::engine::approximate::Stop;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::Budget;
use crate::engine::kernel::runs::Runs;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// A window with more sites is searched again in smaller ones.
const CAPACITY: usize = 32 << 10;
/// Counting goes on for at most this many windows before the filter is tried again.
const MAX_DETOUR: usize = 64;

#[derive(Clone)]
pub(super) struct Search<M> {
    runs: Runs,
    shortest: usize,
    windows: Windows<M>,
}

#[derive(Clone)]
struct Windows<M> {
    targets: Arc<Targets>,
    longest: usize,
    method: M,
    fallback: Count,
    /// The fallback's picoseconds for each start.
    fallback_cost: f64,
    /// The starts left to the fallback, and the multiple of a failed window's length that it will take next time.
    detour: (usize, usize),
    len: usize,
    found: Vec<Hit>,
}

impl<M: Method + 'static> Search<M> {
    /// `fallback` has the needles of `method`.
    pub(super) fn boxed(targets: &Arc<Targets>, method: M, fallback: Count, fallback_cost: f64) -> AnyMatcher {
        let shortest = targets.needles.shortest_of(&fallback.ids);
        let longest = fallback.longest;
        let (targets, found) = (targets.clone(), Vec::new());
        let windows =
            Windows { targets, longest, method, fallback, fallback_cost, detour: (0, 1), len: M::WINDOW, found };
        Box::new(Self { runs: Runs::default(), shortest, windows })
    }
}

impl<M: Method + 'static> Matcher for Search<M> {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        /// Fewer starts than this are searched in about the time it takes to look for a run.
        const FEW: usize = 256;

        let Self { runs, shortest, windows } = self;
        in_steps(text, starts, *shortest, out, |starts, out| {
            if starts.len() < FEW {
                return windows.search(text, starts, out);
            }
            let limits = (windows.longest, windows.max_len());
            runs.step(text, starts, limits, out, |starts, out| {
                in_steps(text, starts, 1, out, |starts, out| windows.search(text, starts, out))
            })
        })
    }
}

impl<M: Method> Windows<M> {
    fn max_len(&self) -> usize {
        M::WINDOW.max(self.method.lookahead().saturating_mul(8))
    }

    /// Searches a leading part of `starts` and returns how far it got.
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        loop {
            if let Some(reached) = self.attempt(text, starts.clone(), out) {
                return reached;
            }
        }
    }

    /// Returns None, having reported nothing, if the next attempt has to take fewer starts or to use the vector count.
    fn attempt(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> Option<usize> {
        let is_detour = self.detour.0 > 0;
        let len = starts.len().min(self.len).min(if is_detour { self.detour.0 } else { usize::MAX });
        let starts = starts.start..starts.start + len;
        let (kernel, lookahead) =
            if is_detour { (Count::KERNEL, self.fallback.lookahead()) } else { (M::KERNEL, self.method.lookahead()) };
        if let Some(kernel) = kernel {
            out.begin(kernel, starts.start, Budget::UNLIMITED);
        }
        out.lookahead = out.lookahead.saturating_add(lookahead);

        // The matches at one start are never split, however many they are.
        let capacity = if len == 1 { usize::MAX } else { CAPACITY };
        // The slack covers a few true matches.
        let slack = 16.0 * CANDIDATE_COST + 4.0 * self.longest as f64 * BYTE_COST;
        let allowance = if is_detour { f64::INFINITY } else { slack + len as f64 * self.fallback_cost };
        self.found.clear();
        let (targets, found) = (&*self.targets, &mut self.found);
        let mut sites = Sites { targets, text, starts: starts.clone(), out, found, capacity, allowance };
        let collected = if is_detour { self.fallback.collect(&mut sites) } else { self.method.collect(&mut sites) };
        match collected.and_then(|()| sites.finish()) {
            Ok(()) => {
                if len == self.len && self.found.len() < CAPACITY / 4 {
                    self.len = self.max_len().min(2 * len);
                }
                self.detour = if is_detour { (self.detour.0 - len, self.detour.1) } else { (0, 1) };
                return Some(starts.end);
            }
            Err(Stop::TooManySites) => self.len = len.div_ceil(4),
            // A filter that keeps failing is tried ever less often, so that the total comes close to the count's own.
            Err(Stop::TooMuchWork) => {
                self.detour = (len.saturating_mul(self.detour.1), (4 * self.detour.1).min(MAX_DETOUR));
            }
        }
        None
    }
}
