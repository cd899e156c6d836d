//! The matcher for one needle.
//!
//! It starts with the kernel that the needle and a sample of the text suggest. Each kernel has a budget, and one that
//! overruns it gives way to the next: `wide`, then `register`, then `simd` with pair anchors, then with more and more
//! byte anchors, then `linear`. The budgets are proportional to the text passed, so the whole search is linear.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::anchors::anchor::{Anchor, Byte, MIN_PAIR_WINDOW, Nibble, PAIRS_IN_ANCHORS, Pair};
use super::anchors::kernel;
use super::anchors::ranking::{self, Frequencies, Ranked};
use super::kernel::collector::{Collector, Kernel};
use super::kernel::cost::{Budget, Cost, Expiry};
use super::kernel::runs::{Runs, SLOW_GAP};
use super::linear::single::Linear;
use super::matcher::{Matcher, in_steps};
use super::options::{Engine, InstructionSet};
use super::wfr::paper::Factors;
use super::wfr::register::{BURST_SLACK, Form, Register};
use super::wfr::wide::Wide;
use crate::needle::{Core, Needles};

// Costs are for one byte of text.

/// The cost of one byte anchor if a vector held one byte. It is divided by the vector's real width.
const ANCHOR_COST: Cost = 288;
/// The cost of bringing the text into the cache, which no kernel escapes until it skips whole lines.
const MEMORY_COST: Cost = 19;
/// The cost if every start were a false candidate. It is multiplied by the share of starts that are.
const CANDIDATES_COST: f32 = 25_000.0;
/// Where more than this share of starts passes every anchor, the text is like the needle, and `wide` would fare worse.
const MAX_PASSING: f32 = 0.001;
/// From this stride on `wide` skips whole lines and wins on any ordinary text, so none is sampled.
const ALWAYS_WIDE_STRIDE: usize = 128;
/// The vector kernel's assumed cost where the stride reaches [`ALWAYS_WIDE_STRIDE`] and no text is sampled.
const USUAL_VECTOR_COST: Cost = 31;
/// Candidates that slow pair anchors by more than this make byte anchors better.
const PAIRS_ALLOWANCE: Cost = 24;

/// Wider anchors are no faster: each of their unaligned loads straddles two cache lines.
const MAX_VECTOR_BYTES: usize = 32;
/// A WFR kernel runs wherever it costs at most this many hundredths of what the anchors do.
const WFR_PREFERENCE: Cost = 105;
/// What false candidates may cost `register` beyond its saving. The anchors mostly have more than were estimated.
const REGISTER_ALLOWANCE: Cost = 4;

/// Verifying `FEW_STARTS` starts is quicker than setting a kernel up, for a needle of up to `MAX_UNFILTERED_LEN` bytes.
const FEW_STARTS: usize = 4;
const MAX_UNFILTERED_LEN: usize = 64;

/// The needle's tables. Each is built when first needed, and shared by all threads.
#[derive(Default)]
struct Tables {
    wfr: OnceLock<Factors>,
    wide: OnceLock<Wide>,
    /// The table for the grams that the first plan chose. Later plans mostly choose the same grams.
    register: OnceLock<Option<Register>>,
    linear: OnceLock<Linear>,
    positions: OnceLock<Vec<usize>>,
}

#[derive(Clone)]
enum Plan {
    Wfr,
    Wide(Budget),
    Register(Register, Budget),
    /// Pair anchors on this range of the needle.
    Pairs(Range<usize>),
    Exact(Ranked<Byte<false>>),
    Masked(Ranked<Byte<true>>),
    Degenerate(Ranked<Nibble>),
    Linear,
}

#[derive(Clone)]
pub(crate) struct SingleNeedle {
    needles: Arc<Needles>,
    id: u32,
    has_codes: bool,
    core: Core,
    /// How many of the needle's positions are not whole-byte wildcards.
    constraints: usize,
    engine: Engine,
    level: Level,
    tables: Arc<Tables>,
    frequencies: Frequencies,
    plan: Plan,
    expiry: Expiry,
    runs: Runs,
}

impl SingleNeedle {
    pub(super) fn new(needles: &Arc<Needles>, id: u32, engine: Engine, level: Level) -> Self {
        let needle = needles.get(id);
        let has_codes = needle.is_degenerate() && !needle.is_masked();
        let core = needle.core();
        let engine = match engine {
            // Without a shuffle the vector kernel's test for ambiguity codes is slower than Shift-And.
            Engine::Auto if has_codes && !InstructionSet::of(level).has_shuffle() => Engine::Linear,
            Engine::Linear => Engine::Linear,
            _ if has_codes || core.range.is_empty() => Engine::Simd,
            Engine::Wfr | Engine::Wfr2 | Engine::Wfr3 | Engine::Wfr4 if needle.is_masked() => Engine::Simd,
            engine => engine,
        };
        Self {
            needles: needles.clone(),
            id,
            has_codes,
            core,
            constraints: if needle.is_masked() { needle.constraints().count() } else { needle.len() },
            engine,
            level,
            tables: Arc::default(),
            frequencies: Frequencies::new(),
            plan: Plan::Linear,
            expiry: Expiry::default(),
            runs: Runs::default(),
        }
    }

    fn make_plan(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        self.expiry.start_plan(starts.len(), len);
        let stride = Wide::stride(self.core.range.len());
        self.plan = match self.engine {
            Engine::Wfr | Engine::Wfr2 | Engine::Wfr3 | Engine::Wfr4 => Plan::Wfr,
            Engine::Linear => Plan::Linear,
            Engine::Wide => Plan::Wide(Budget::linear(len)),
            Engine::Auto if stride >= ALWAYS_WIDE_STRIDE => Plan::Wide(Budget::new(USUAL_VECTOR_COST, len)),
            Engine::Simd => self.vector_plan(text, starts, true).0,
            Engine::Register => {
                let (vector_plan, _) = self.vector_plan(text, starts, true);
                let register = self.best_grams().and_then(|(form, offset, _)| self.register(form, offset));
                register.map_or(vector_plan, |register| Plan::Register(register, Budget::linear(len)))
            }
            Engine::Auto => self.cheapest_plan(text, starts, len, true),
        };
    }

    /// Chooses among `wide`, `register` and the anchors. False candidates may cost a WFR kernel as much as it saves.
    fn cheapest_plan(&mut self, text: &[u8], starts: Range<usize>, len: usize, allows_wide: bool) -> Plan {
        let (vector_plan, vector_cost) = self.vector_plan(text, starts, true);
        let limit = vector_cost.max(MEMORY_COST) * WFR_PREFERENCE / 100;
        let grams = self.best_grams().filter(|&(_, _, cost)| cost <= limit);
        let wide_cost = Wide::cost(self.core.range.len());
        let saving = vector_cost.saturating_sub(wide_cost.max(MEMORY_COST));
        if allows_wide && saving > 0 && grams.is_none_or(|(_, _, cost)| wide_cost < cost) {
            return Plan::Wide(Budget::new(saving, len));
        }
        let register = |(form, offset, _): (Form, usize, Cost)| {
            let budget = Budget::new(limit - form.cost(InstructionSet::of(self.level)), len);
            // A short gram that is common in one place is common throughout, as syllables are.
            let budget = if form.gram < 8 {
                budget
            } else {
                Budget { slack: budget.slack + BURST_SLACK, per_byte: budget.per_byte + REGISTER_ALLOWANCE }
            };
            Some(Plan::Register(self.register(form, offset)?, budget))
        };
        grams.and_then(register).unwrap_or(vector_plan)
    }

    /// The grams that suit `register` best on the sampled text, as their form and offset, and its cost with them.
    fn best_grams(&self) -> Option<(Form, usize, Cost)> {
        let needle = self.needles.get(self.id);
        let choice = |form: Form| {
            let (offset, chance) =
                ranking::rarest_grams(&[needle], &self.core, (form.stride, form.gram), &self.frequencies);
            let candidates = chance * CANDIDATES_COST / form.stride as f32;
            (form, offset, form.cost(InstructionSet::of(self.level)) + candidates as Cost)
        };
        Form::fitting(if self.has_codes { 0 } else { self.core.range.len() }).map(choice).min_by_key(|choice| choice.2)
    }

    fn register(&self, form: Form, offset: usize) -> Option<Register> {
        let new = || Register::new([self.needles.get(self.id)], form, offset, self.core.free_bits, self.level);
        self.tables.register.get_or_init(new).clone().filter(|first| first.is_for(form, offset)).or_else(new)
    }

    /// The best vector plan for this text, and its cost.
    fn vector_plan(&mut self, text: &[u8], starts: Range<usize>, allows_pairs: bool) -> (Plan, Cost) {
        self.frequencies.sample(text, starts);
        let needle = self.needles.get(self.id);
        let positions = self.tables.positions.get_or_init(|| ranking::positions(needle));
        let vector_bytes = InstructionSet::of(self.level).vector_bytes().min(MAX_VECTOR_BYTES);
        let cost_of = |anchors: usize, passing: f32| {
            anchors as Cost * ANCHOR_COST / vector_bytes as Cost + (passing.min(MAX_PASSING) * CANDIDATES_COST) as Cost
        };
        if self.has_codes {
            let choices = ranking::nibble_choices(&[needle], positions.iter().copied());
            let ranked = ranking::nibbles(&choices, 1, &self.frequencies);
            let cost = cost_of(ranked.active().len(), ranked.passing);
            return (Plan::Degenerate(ranked), cost);
        }
        let ranked = ranking::bytes(needle, positions, &self.frequencies);
        let cost = cost_of(ranked.active().len(), ranked.passing);
        let fits_pairs = vector_bytes > 1 && self.core.range.len() >= MIN_PAIR_WINDOW;
        if allows_pairs && fits_pairs && ranked.active().len() > PAIRS_IN_ANCHORS {
            let window = ranking::pair_window(needle, self.core.range.clone(), &self.frequencies);
            (Plan::Pairs(window), cost_of(PAIRS_IN_ANCHORS, 0.0))
        } else if ranked.all().iter().all(|anchor| anchor.free_bits == 0) {
            (Plan::Exact(ranked.map(|Byte { offset, value, free_bits }| Byte { offset, value, free_bits })), cost)
        } else {
            (Plan::Masked(ranked), cost)
        }
    }

    fn escalate(&mut self, text: &[u8], starts: Range<usize>, len: usize) {
        let has_spare_anchor = match &mut self.plan {
            Plan::Exact(ranked) => ranked.tighten(),
            Plan::Masked(ranked) => ranked.tighten(),
            Plan::Degenerate(ranked) => ranked.tighten(),
            Plan::Wfr | Plan::Register(..) | Plan::Wide(_) | Plan::Pairs(_) | Plan::Linear => false,
        };
        if !has_spare_anchor {
            self.plan = match self.plan {
                Plan::Wide(_) if self.engine == Engine::Auto => self.cheapest_plan(text, starts, len, false),
                Plan::Register(..) if self.engine == Engine::Auto => self.vector_plan(text, starts, true).0,
                Plan::Pairs(_) => self.vector_plan(text, starts, false).0,
                _ => Plan::Linear,
            };
            // Only a much slower plan is cut short. Otherwise the kernel that failed waits until the next plan is due.
            if matches!(self.plan, Plan::Linear) || Wide::stride(self.core.range.len()) >= ALWAYS_WIDE_STRIDE {
                self.expiry.start_fallback(len);
            }
        }
    }

    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let needle = self.needles.get(self.id);
        let len = needle.len();
        match &self.plan {
            Plan::Wfr => {
                let factors = self.tables.wfr.get_or_init(|| Factors::preprocess(needle));
                let (kernel, search) = match self.engine {
                    Engine::Wfr2 => (Kernel::Wfr2, Factors::search::<2> as fn(_, _, _, _, _) -> _),
                    Engine::Wfr3 => (Kernel::Wfr3, Factors::search::<3> as _),
                    Engine::Wfr4 => (Kernel::Wfr4, Factors::search::<4> as _),
                    _ => (Kernel::Wfr, Factors::search::<1> as _),
                };
                out.begin(kernel, starts.start, Budget::UNLIMITED);
                search(factors, needle, text, starts, out)
            }
            &Plan::Wide(budget) => {
                out.begin(Kernel::Wide, starts.start, budget);
                self.tables.wide.get_or_init(|| Wide::new(needle, &self.core)).search(needle, text, starts, out)
            }
            Plan::Register(register, budget) => {
                out.begin(Kernel::Register, starts.start, *budget);
                register.search(self.level, [needle], text, starts, out)
            }
            Plan::Pairs(window) if self.core.free_bits == 0 => self.pairs::<false>(window, text, starts, out),
            Plan::Pairs(window) => self.pairs::<true>(window, text, starts, out),
            Plan::Exact(ranked) => self.vectors(ranked.active(), ranked.budget(len), text, starts, out),
            Plan::Masked(ranked) => self.vectors(ranked.active(), ranked.budget(len), text, starts, out),
            Plan::Degenerate(ranked) => self.vectors(ranked.active(), ranked.budget(len), text, starts, out),
            Plan::Linear => {
                out.begin(Kernel::Linear, starts.start, Budget::UNLIMITED);
                let linear = self.tables.linear.get_or_init(|| Linear::new(needle));
                self.runs
                    .step(text, starts, (len, SLOW_GAP), out, |starts, out| linear.search(needle, text, starts, out))
            }
        }
    }

    fn pairs<const MASKED: bool>(
        &self,
        window: &Range<usize>,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let needle = self.needles.get(self.id);
        let anchors = Pair::<MASKED>::for_window(needle, window.clone(), self.core.free_bits);
        self.vectors(&anchors[..window.len() / 2], Budget::new(PAIRS_ALLOWANCE, needle.len()), text, starts, out)
    }

    fn vectors<A: Anchor>(
        &self,
        anchors: &[A],
        budget: Budget,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let needle = self.needles.get(self.id);
        out.begin(Kernel::Simd, starts.start, budget);
        // Exact anchors on every position but the wildcards leave nothing to verify.
        if !A::IS_EXACT || anchors.len() < self.constraints {
            let visit = |start, out: &mut Collector| out.verify(needle, text, start);
            kernel::search(self.level, anchors, text, starts, out, visit)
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
                if matches!(self.plan, Plan::Register(..)) {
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
