//! The matcher for one needle.
//!
//! It starts with the kernel that the needle and a sample of the text suggest. Each kernel has a budget, and one that
//! overruns it gives way to the next: `wide`, then `simd` with more and more anchors, then `linear`. The budgets are
//! proportional to the text passed, so the whole search is linear.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::anchors::{self, Frequencies, Ranked};
use super::lease::Lease;
use super::linear::Linear;
use super::needles::Needle;
use super::simd::{self, Anchor, Byte, Each, Nibble};
use super::sink::Budget;
use super::wfr::Factors;
use super::wide::Wide;
use super::{Kernel, Needles, Sink, in_steps};
use crate::{Engine, InstructionSet};

/// One `wide` probe takes as long as testing one anchor on this many vectors.
const PROBE_COST_IN_ANCHORS: usize = 2;
/// With a stride this long `wide` wins on any text, so none is sampled.
const ALWAYS_WIDE_STRIDE: usize = 64;
/// Hits that slow `wide` by more than this make `simd` the better kernel.
const WIDE_WORK_PER_KIB: usize = 512;

/// Built when first needed, and shared by all threads.
#[derive(Default)]
struct Tables {
    wfr: OnceLock<Factors>,
    wide: OnceLock<Wide>,
    linear: OnceLock<Linear>,
    positions: OnceLock<Vec<usize>>,
}

#[derive(Clone)]
enum Plan {
    Wfr,
    Wide,
    Exact(Ranked<Byte<false>>),
    Blurred(Ranked<Byte<true>>),
    Degenerate(Ranked<Nibble>),
    Linear,
}

#[derive(Clone)]
pub(crate) struct One {
    needles: Arc<Needles>,
    id: u32,
    is_degenerate: bool,
    engine: Engine,
    level: Level,
    tables: Arc<Tables>,
    frequencies: Frequencies,
    plan: Plan,
    lease: Lease,
}

impl One {
    pub(super) fn new(needles: &Arc<Needles>, id: u32, engine: Engine, level: Level) -> Self {
        let is_degenerate = needles.get(id).is_degenerate();
        let engine = match engine {
            // Without a shuffle the vector kernel's test for ambiguity codes is slower than Shift-And.
            Engine::Auto if is_degenerate && !InstructionSet::of(level).has_shuffle() => Engine::Linear,
            Engine::Linear => Engine::Linear,
            _ if is_degenerate => Engine::Simd,
            engine => engine,
        };
        Self {
            needles: needles.clone(),
            id,
            is_degenerate,
            engine,
            level,
            tables: Arc::default(),
            frequencies: Frequencies::new(),
            plan: Plan::Linear,
            lease: Lease::default(),
        }
    }

    pub(super) fn find(&mut self, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        let len = self.needles.get(self.id).len();
        in_steps(text, starts, len, sink, |starts, sink| {
            if self.lease.has_run_out() {
                self.make_plan(text, starts.clone(), len);
            }
            let reached = self.search(text, self.lease.cover(&starts), sink);
            self.lease.spend(reached - starts.start);
            if reached < starts.end && sink.is_overworked(reached - 1) {
                self.escalate(text, reached..starts.end, len);
            }
            reached
        })
    }

    fn make_plan(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        self.lease.renew(starts.len(), len);
        let stride = Wide::stride(len);
        self.plan = match self.engine {
            Engine::Wfr | Engine::Wfr2 | Engine::Wfr3 | Engine::Wfr4 => Plan::Wfr,
            Engine::Linear => Plan::Linear,
            Engine::Wide => Plan::Wide,
            Engine::Simd => self.vector_plan(text, starts).0,
            Engine::Auto if stride >= ALWAYS_WIDE_STRIDE => Plan::Wide,
            Engine::Auto => {
                let (vector_plan, anchors) = self.vector_plan(text, starts);
                let vector_bytes = InstructionSet::of(self.level).vector_bytes();
                if len >= 10 && stride * anchors > vector_bytes * PROBE_COST_IN_ANCHORS {
                    Plan::Wide
                } else {
                    vector_plan
                }
            }
        };
    }

    /// The best vector plan for this text, and how many anchors it uses.
    fn vector_plan(&mut self, text: &[u8], starts: Range<usize>) -> (Plan, usize) {
        self.frequencies.sample(text, starts);
        let needle = self.needles.get(self.id);
        let positions = self.tables.positions.get_or_init(|| anchors::positions(needle.bytes));
        if self.is_degenerate {
            let choices = anchors::nibble_choices(&[needle], positions.iter().copied());
            let ranked = anchors::nibbles(&choices, 1, &self.frequencies);
            let count = ranked.active().len();
            return (Plan::Degenerate(ranked), count);
        }
        let ranked = anchors::bytes(needle, positions, &self.frequencies);
        let count = ranked.active().len();
        if needle.alphabet.blur() == 0 {
            (Plan::Exact(ranked.map(|Byte { offset, value, blur }| Byte { offset, value, blur })), count)
        } else {
            (Plan::Blurred(ranked), count)
        }
    }

    fn escalate(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        let has_spare_anchor = match &mut self.plan {
            Plan::Wide if self.engine == Engine::Auto => {
                self.plan = self.vector_plan(text, starts).0;
                self.lease.detour(len);
                return;
            }
            Plan::Exact(ranked) => ranked.tighten(),
            Plan::Blurred(ranked) => ranked.tighten(),
            Plan::Degenerate(ranked) => ranked.tighten(),
            Plan::Wfr | Plan::Wide | Plan::Linear => false,
        };
        if !has_spare_anchor {
            self.plan = Plan::Linear;
            self.lease.detour(len);
        }
    }

    fn search(&self, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        let needle = self.needles.get(self.id);
        match &self.plan {
            Plan::Wfr => {
                let (kernel, search): (_, fn(&Factors, Needle, &[u8], _, &mut Sink) -> _) = match self.engine {
                    Engine::Wfr2 => (Kernel::Wfr2, Factors::search::<2>),
                    Engine::Wfr3 => (Kernel::Wfr3, Factors::search::<3>),
                    Engine::Wfr4 => (Kernel::Wfr4, Factors::search::<4>),
                    _ => (Kernel::Wfr, Factors::search::<1>),
                };
                sink.begin(kernel, starts.start, Budget::UNLIMITED);
                search(self.tables.wfr.get_or_init(|| Factors::preprocess(needle)), needle, text, starts, sink)
            }
            Plan::Wide => {
                let budget = match self.engine {
                    Engine::Auto => Budget::new(WIDE_WORK_PER_KIB, needle.len()),
                    _ => Budget::linear(needle.len()),
                };
                sink.begin(Kernel::Wide, starts.start, budget);
                self.tables.wide.get_or_init(|| Wide::new(needle)).search(needle, text, starts, sink)
            }
            Plan::Exact(ranked) => self.search_vectors(ranked, text, starts, sink),
            Plan::Blurred(ranked) => self.search_vectors(ranked, text, starts, sink),
            Plan::Degenerate(ranked) => self.search_vectors(ranked, text, starts, sink),
            Plan::Linear => {
                sink.begin(Kernel::Linear, starts.start, Budget::UNLIMITED);
                self.tables.linear.get_or_init(|| Linear::new(needle)).search(needle, text, starts, sink)
            }
        }
    }

    fn search_vectors(
        &self,
        ranked: &Ranked<impl Anchor>,
        text: &[u8],
        starts: Range<usize>,
        sink: &mut Sink,
    ) -> usize {
        let (needle, anchors) = (self.needles.get(self.id), ranked.active());
        sink.begin(Kernel::Simd, starts.start, ranked.budget(needle.len()));
        // Byte anchors on every position leave nothing to verify. Nibble anchors see only half of each byte.
        if anchors.len() < needle.len() || self.is_degenerate {
            let visit = |start, sink: &mut Sink| sink.verify(needle, text, start);
            simd::search(self.level, anchors, text, starts, &mut Each { sink, visit })
        } else if sink.counting {
            simd::search(self.level, anchors, text, starts, &mut sink.count)
        } else {
            let visit = |start, sink: &mut Sink| sink.push(start, needle.id);
            simd::search(self.level, anchors, text, starts, &mut Each { sink, visit })
        }
    }
}
