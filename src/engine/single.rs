//! The matcher for one needle.
//!
//! It starts with the kernel that suits the needle and a sample of the text. Each kernel has a
//! budget, and one that exceeds it gives way to the next: `wide`, then `register`, then `simd` with
//! pair anchors, then `simd` with more and more byte anchors, then `linear`. The budgets are
//! proportional to the text that has been passed, so the whole search takes linear time.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::anchors::anchor::{Anchor, ByteAnchor, MIN_PAIR_WINDOW, PAIRS_IN_ANCHORS, PairAnchor};
use super::anchors::kernel;
use super::anchors::ranking::{self, Frequencies, Ranked};
use super::kernel::collector::{Collector, Kernel};
use super::kernel::cost::{Cost, LINEAR_BYTE, PlanExpiry, WorkBudget};
use super::kernel::runs::{PeriodicRuns, SLOW_GAP};
use super::linear::single::Linear;
use super::matcher::{Matcher, in_steps};
use super::options::{Engine, InstructionSet};
use super::small::{self, FixedAnchors};
use super::wfr::paper::Factors;
use super::wfr::register::{BURST_SLACK, ProbeLayout, Register};
use super::wfr::wide::Wide;
use crate::needle::{Core, Head, Needles};

// The costs below are in picoseconds for each byte of text.

/// The cost of one byte anchor, multiplied by the number of bytes in a vector.
const ANCHOR_COST: Cost = 288;
/// The cost of bringing the text into the cache, which every kernel pays unless it skips whole
/// cache lines.
const MEMORY_COST: Cost = 19;
/// The cost if every start were a false candidate. An estimate multiplies it by the share of starts
/// that really are.
const CANDIDATES_COST: f32 = 25_000.0;
/// The share of starts that pass the anchors is capped at this in estimates. Beyond it the text
/// resembles the needle, and `wide` would do even worse.
const MAX_PASSING: f32 = 0.001;
/// From this stride on, `wide` skips whole cache lines and wins on any ordinary text, so the text
/// is not sampled.
const ALWAYS_WIDE_STRIDE: usize = 128;
/// The cost that is assumed for the vector kernel where the stride reaches [`ALWAYS_WIDE_STRIDE`]
/// and no text is sampled.
const USUAL_VECTOR_COST: Cost = 31;
/// The budget for the false candidates of pair anchors. If they cost more, byte anchors are faster.
const PAIRS_ALLOWANCE: Cost = 24;

/// A true match is charged to the anchors' budget at this fraction of its cost. So anchors are
/// added only once matches are so dense that covering the whole needle, or `linear`, is faster.
const TRUE_MATCH_DISCOUNT: Cost = 16;

/// Anchors are no faster with wider vectors, because each of their unaligned loads straddles two
/// cache lines.
const MAX_VECTOR_BYTES: usize = 32;
/// A WFR kernel is chosen wherever it costs at most this percentage of what the anchors cost.
const WFR_PREFERENCE: Cost = 105;
/// `register` may spend this much on false candidates beyond what it saves, because the anchors
/// usually have more false candidates than estimated too.
const REGISTER_ALLOWANCE: Cost = 4;

/// For a needle of up to `MAX_UNFILTERED_LEN` bytes, verifying `FEW_STARTS` starts is faster than
/// setting up a kernel.
const FEW_STARTS: usize = 4;
const MAX_UNFILTERED_LEN: usize = 64;

/// The needle's tables. Each is built when first needed, and shared by all threads.
#[derive(Default)]
struct NeedleTables {
    wfr: OnceLock<Factors>,
    wide: OnceLock<Wide>,
    /// The table for the grams that the first plan chose. Later plans usually choose the same
    /// grams.
    register: OnceLock<Option<Register>>,
    linear: OnceLock<Linear>,
    positions: OnceLock<Vec<usize>>,
}

/// The kernel that is in use, with its settings.
#[derive(Clone)]
enum KernelPlan {
    Wfr,
    Wide(WorkBudget),
    Register(Register, WorkBudget),
    /// The vector kernel with pair anchors on this range of the needle.
    Pairs(Range<usize>),
    Exact(Ranked<ByteAnchor<false>>),
    Masked(Ranked<ByteAnchor<true>>),
    Linear,
}

#[derive(Clone)]
pub(crate) struct SingleNeedle {
    needles: Arc<Needles>,
    id: u32,
    core: Core,
    head: Head,
    /// The anchors for small texts, unless an engine is forced or `wide` is faster even there.
    fixed_anchors: Option<FixedAnchors>,
    /// The number of the needle's positions that are not whole-byte wildcards.
    constraints: usize,
    engine: Engine,
    level: Level,
    tables: Arc<NeedleTables>,
    frequencies: Frequencies,
    plan: KernelPlan,
    expiry: PlanExpiry,
    runs: PeriodicRuns,
}

impl SingleNeedle {
    /// A needle with ambiguity codes gets only `linear` here. Its vector kernel is Teddy.
    pub(super) fn new(needles: &Arc<Needles>, id: u32, engine: Engine, level: Level) -> Self {
        let needle = needles.get(id);
        let core = needle.core();
        let engine = match engine {
            _ if needle.has_codes() => Engine::Linear,
            Engine::Linear => Engine::Linear,
            _ if core.range.is_empty() => Engine::Simd,
            Engine::Wfr | Engine::Wfr2 | Engine::Wfr3 | Engine::Wfr4 if needle.is_masked() => {
                Engine::Simd
            }
            engine => engine,
        };
        let is_always_wide = Wide::stride(core.range.len()) >= ALWAYS_WIDE_STRIDE;
        Self {
            needles: needles.clone(),
            id,
            core,
            head: Head::of(needle),
            fixed_anchors: (engine == Engine::Auto && !is_always_wide)
                .then(|| FixedAnchors::new(needle, level)),
            constraints: if needle.is_masked() {
                needle.constraints().count()
            } else {
                needle.len()
            },
            engine,
            level,
            tables: Arc::default(),
            frequencies: Frequencies::new(),
            plan: KernelPlan::Linear,
            expiry: PlanExpiry::default(),
            runs: PeriodicRuns::default(),
        }
    }

    fn make_plan(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        self.expiry.start_plan(starts.len(), len);
        let stride = Wide::stride(self.core.range.len());
        self.plan = match self.engine {
            Engine::Wfr | Engine::Wfr2 | Engine::Wfr3 | Engine::Wfr4 => KernelPlan::Wfr,
            Engine::Linear => KernelPlan::Linear,
            Engine::Wide => KernelPlan::Wide(WorkBudget::linear(len)),
            Engine::Auto if stride >= ALWAYS_WIDE_STRIDE => {
                KernelPlan::Wide(WorkBudget::new(USUAL_VECTOR_COST, len))
            }
            Engine::Simd => self.vector_plan(text, starts, true).0,
            Engine::Register => {
                let (vector_plan, _) = self.vector_plan(text, starts, true);
                let register =
                    self.best_grams().and_then(|(layout, offset, _)| self.register(layout, offset));
                register.map_or(vector_plan, |register| {
                    KernelPlan::Register(register, WorkBudget::linear(len))
                })
            }
            Engine::Auto => self.cheapest_plan(text, starts, len, true),
        };
    }

    /// Chooses among `wide`, `register` and the anchors. A WFR kernel's budget for false candidates
    /// is what it saves over the anchors.
    fn cheapest_plan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        len: usize,
        allows_wide: bool,
    ) -> KernelPlan {
        let (vector_plan, vector_cost) = self.vector_plan(text, starts, true);
        let limit = vector_cost.max(MEMORY_COST) * WFR_PREFERENCE / 100;
        let grams = self.best_grams().filter(|&(_, _, cost)| cost <= limit);
        let wide_cost = Wide::cost(self.core.range.len());
        let saving = vector_cost.saturating_sub(wide_cost.max(MEMORY_COST));
        if allows_wide && saving > 0 && grams.is_none_or(|(_, _, cost)| wide_cost < cost) {
            return KernelPlan::Wide(WorkBudget::new(saving, len));
        }
        let register = |(layout, offset, _): (ProbeLayout, usize, Cost)| {
            let budget = WorkBudget::new(limit - layout.cost(InstructionSet::of(self.level)), len);
            // Short grams get no extra slack, because one that is common in one place is common
            // throughout, as syllables are.
            let budget = if layout.gram < 8 {
                budget
            } else {
                WorkBudget {
                    slack: budget.slack + BURST_SLACK,
                    per_byte: budget.per_byte + REGISTER_ALLOWANCE,
                }
            };
            Some(KernelPlan::Register(self.register(layout, offset)?, budget))
        };
        grams.and_then(register).unwrap_or(vector_plan)
    }

    /// Returns the layout and the offset of the grams that suit `register` best on the sampled
    /// text, and its cost with them.
    fn best_grams(&self) -> Option<(ProbeLayout, usize, Cost)> {
        let needle = self.needles.get(self.id);
        let choice = |layout: ProbeLayout| {
            let (offset, chance) = ranking::rarest_grams(
                &[needle],
                &self.core,
                (layout.stride, layout.gram),
                &self.frequencies,
            );
            let candidates = chance * CANDIDATES_COST / layout.stride as f32;
            (layout, offset, layout.cost(InstructionSet::of(self.level)) + candidates as Cost)
        };
        ProbeLayout::fitting(self.core.range.len()).map(choice).min_by_key(|choice| choice.2)
    }

    fn register(&self, layout: ProbeLayout, offset: usize) -> Option<Register> {
        let new = || {
            Register::new(
                [self.needles.get(self.id)],
                layout,
                offset,
                self.core.free_bits,
                self.level,
            )
        };
        self.tables
            .register
            .get_or_init(new)
            .clone()
            .filter(|first| first.is_for(layout, offset))
            .or_else(new)
    }

    /// Samples the text, and returns the best plan for the vector kernel with its cost.
    fn vector_plan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        allows_pairs: bool,
    ) -> (KernelPlan, Cost) {
        self.frequencies.add_sample(&text[starts]);
        let needle = self.needles.get(self.id);
        let positions = self.tables.positions.get_or_init(|| ranking::positions(needle));
        let vector_bytes = InstructionSet::of(self.level).vector_bytes().min(MAX_VECTOR_BYTES);
        let cost_of = |anchors: usize, passing: f32| {
            anchors as Cost * ANCHOR_COST / vector_bytes as Cost
                + (passing.min(MAX_PASSING) * CANDIDATES_COST) as Cost
        };
        let ranked = ranking::bytes(needle, positions, &self.frequencies);
        let cost = cost_of(ranked.active().len(), ranked.passing);
        let fits_pairs = vector_bytes > 1 && self.core.range.len() >= MIN_PAIR_WINDOW;
        if allows_pairs && fits_pairs && ranked.active().len() > PAIRS_IN_ANCHORS {
            let window = ranking::pair_window(needle, self.core.range.clone(), &self.frequencies);
            (KernelPlan::Pairs(window), cost_of(PAIRS_IN_ANCHORS, 0.0))
        } else if ranked.all().iter().all(|anchor| anchor.free_bits == 0) {
            (
                KernelPlan::Exact(ranked.map(|ByteAnchor { offset, value, free_bits }| {
                    ByteAnchor { offset, value, free_bits }
                })),
                cost,
            )
        } else {
            (KernelPlan::Masked(ranked), cost)
        }
    }

    /// Replaces a kernel that has gone over its budget with the next in the order that the module
    /// describes.
    fn escalate(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        let needle = self.needles.get(self.id);
        let latest = &text[starts.start - 1..][..len];
        let has_spare_anchor = match &mut self.plan {
            KernelPlan::Exact(ranked) => ranked.add_anchor(needle, latest),
            KernelPlan::Masked(ranked) => ranked.add_anchor(needle, latest),
            KernelPlan::Wfr
            | KernelPlan::Register(..)
            | KernelPlan::Wide(_)
            | KernelPlan::Pairs(_)
            | KernelPlan::Linear => false,
        };
        if !has_spare_anchor {
            self.plan = match self.plan {
                KernelPlan::Wide(_) if self.engine == Engine::Auto => {
                    self.cheapest_plan(text, starts, len, false)
                }
                KernelPlan::Register(..) if self.engine == Engine::Auto => {
                    self.vector_plan(text, starts, true).0
                }
                KernelPlan::Pairs(_) => self.vector_plan(text, starts, false).0,
                _ => KernelPlan::Linear,
            };
            // Only a much slower plan expires early. Otherwise the kernel that failed is not tried
            // again until the next plan is due.
            if matches!(self.plan, KernelPlan::Linear)
                || Wide::stride(self.core.range.len()) >= ALWAYS_WIDE_STRIDE
            {
                self.expiry.start_fallback(len);
            }
        }
    }

    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let needle = self.needles.get(self.id);
        let len = needle.len();
        match &self.plan {
            KernelPlan::Wfr => {
                let factors = self.tables.wfr.get_or_init(|| Factors::preprocess(needle));
                let (kernel, search) = match self.engine {
                    Engine::Wfr2 => (Kernel::Wfr2, Factors::search::<2> as fn(_, _, _, _, _) -> _),
                    Engine::Wfr3 => (Kernel::Wfr3, Factors::search::<3> as _),
                    Engine::Wfr4 => (Kernel::Wfr4, Factors::search::<4> as _),
                    _ => (Kernel::Wfr, Factors::search::<1> as _),
                };
                out.begin(kernel, starts.start, WorkBudget::UNLIMITED);
                search(factors, needle, text, starts, out)
            }
            &KernelPlan::Wide(budget) => {
                out.begin(Kernel::Wide, starts.start, budget);
                self.tables
                    .wide
                    .get_or_init(|| Wide::new(needle, &self.core))
                    .search(needle, text, starts, out)
            }
            KernelPlan::Register(register, budget) => {
                out.begin(Kernel::Register, starts.start, *budget);
                register.search(self.level, [needle], text, starts, out)
            }
            KernelPlan::Pairs(window) if self.core.free_bits == 0 => {
                self.pairs::<false>(window, text, starts, out)
            }
            KernelPlan::Pairs(window) => self.pairs::<true>(window, text, starts, out),
            KernelPlan::Exact(ranked) => {
                self.vectors(ranked.active(), ranked.budget(len), text, starts, out)
            }
            KernelPlan::Masked(ranked) => {
                self.vectors(ranked.active(), ranked.budget(len), text, starts, out)
            }
            KernelPlan::Linear => {
                out.begin(Kernel::Linear, starts.start, WorkBudget::UNLIMITED);
                let linear = self.tables.linear.get_or_init(|| Linear::new(needle));
                self.runs.step(text, starts, (len, SLOW_GAP), out, |starts, out| {
                    linear.search(needle, text, starts, out)
                })
            }
        }
    }

    fn search_small(
        &self,
        anchors: &FixedAnchors,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let needle = self.needles.get(self.id);
        // The text ends with the last match that is wanted.
        let text = &text[..text.len().min(starts.end + needle.len() - 1)];
        out.begin(Kernel::Simd, starts.start, WorkBudget::UNLIMITED);
        let mut word = anchors.next_matches(|| needle, text, starts.start);
        while !word.is_empty() {
            for start in word.starts() {
                out.push_needle(start, needle);
                if out.is_full() {
                    return start + 1;
                }
            }
            word = anchors.next_matches(|| needle, text, word.end());
        }
        starts.end
    }

    fn pairs<const MASKED: bool>(
        &self,
        window: &Range<usize>,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let needle = self.needles.get(self.id);
        let anchors = PairAnchor::<MASKED>::for_window(needle, window.clone(), self.core.free_bits);
        self.vectors(
            &anchors[..window.len() / 2],
            WorkBudget::new(PAIRS_ALLOWANCE, needle.len()),
            text,
            starts,
            out,
        )
    }

    fn vectors<A: Anchor>(
        &self,
        anchors: &[A],
        budget: WorkBudget,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let needle = self.needles.get(self.id);
        out.begin(Kernel::Simd, starts.start, budget);
        // If exact anchors cover every position except the wildcards, candidates need no
        // verification.
        if !A::IS_EXACT || anchors.len() < self.constraints {
            // Further anchors can't rule a true match out. So it counts for little, unless this is
            // the last kernel before `linear`, which takes periodic matches in bulk.
            let discount = if budget.per_byte < LINEAR_BYTE { TRUE_MATCH_DISCOUNT } else { 1 };
            kernel::search(self.level, anchors, (needle, self.head), text, starts, discount, out)
        } else if !out.is_listing() {
            out.add(self.id, kernel::count(self.level, anchors, text, starts.clone()));
            starts.end
        } else {
            kernel::list(self.level, anchors, needle, text, starts, out)
        }
    }
}

impl Matcher for SingleNeedle {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        if let Some(anchors) = &self.fixed_anchors
            && text.len() <= small::max_text_len(anchors.needle_len())
        {
            return self.search_small(anchors, text, starts, out);
        }
        let len = self.needles.len_of(self.id);
        in_steps(text, starts, len, out, |starts, out| {
            if starts.len() <= FEW_STARTS
                && len <= MAX_UNFILTERED_LEN
                && self.engine == Engine::Auto
                && !self.expiry.is_due()
            {
                out.verify(self.needles.get(self.id), text, starts.start);
                return starts.start + 1;
            }
            if self.expiry.is_due() {
                self.make_plan(text, starts.clone(), len);
                if matches!(self.plan, KernelPlan::Register(..)) {
                    out.sweep.shorten();
                }
            }
            let reached = self.search(text, self.expiry.limit(&starts), out);
            self.expiry.advance(reached - starts.start);
            if reached < starts.end && out.is_over_budget(reached - 1) {
                self.escalate(text, reached..starts.end, len);
            }
            reached
        })
    }
}
