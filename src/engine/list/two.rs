//! The matcher for two needles that `register` suits, such as a primer and its reverse complement.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::merged::Merged;
use crate::engine::anchors::ranking::{self, Frequencies};
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::{Budget, Expiry};
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::engine::options::{Engine, InstructionSet};
use crate::engine::single::SingleNeedle;
use crate::engine::wfr::register::{BURST_SLACK, Form, Register};
use crate::engine::wfr::wide::Wide;
use crate::needle::{Core, Needles};

const FORM: Form = Form { stride: 8, gram: 8 };
/// Longer needles are soon better skipped by, each on its own.
const MAX_LEN: usize = 128;

#[derive(Clone)]
pub(crate) struct TwoNeedles {
    needles: Arc<Needles>,
    /// In ascending order.
    ids: [u32; 2],
    register: Register<2>,
    level: Level,
    /// The fallback: each needle on its own, which is linear. Made when first needed.
    separately: Option<AnyMatcher>,
    /// Counts down the fallback, while it runs.
    expiry: Expiry,
    is_shared: bool,
}

impl TwoNeedles {
    /// None if a pass for each is likely to be faster.
    pub(crate) fn new(needles: &Arc<Needles>, mut ids: [u32; 2], level: Level) -> Option<Self> {
        ids.sort_unstable();
        let (both, set) = (ids.map(|id| needles.get(id)), InstructionSet::of(level));
        let (shortest, longest) = (needles.shortest_of(&ids), needles.longest_of(&ids));
        let fits =
            Form::fitting(shortest).any(|form| form == FORM) && both.iter().all(|needle| !needle.is_degenerate());
        // One pass for both takes about one and a half of those for one.
        if !(fits && longest <= MAX_LEN && set.has_shuffle() && 3 * FORM.cost(set) < 4 * Wide::cost(shortest)) {
            return None;
        }
        let core = Core { range: 0..shortest, ..both[0].core() };
        let (offset, _) = ranking::rarest_grams(&both, &core, (FORM.stride, FORM.gram), &Frequencies::new());
        let register = Register::new(both, FORM, offset, core.free_bits, level)?;
        let expiry = Expiry::default();
        Some(Self { needles: needles.clone(), ids, register, level, separately: None, expiry, is_shared: true })
    }
}

impl Matcher for TwoNeedles {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let longest = self.needles.longest_of(&self.ids);
        in_steps(text, starts, self.needles.shortest_of(&self.ids), out, |starts, out| {
            self.is_shared |= self.expiry.is_due();
            let reached = if self.is_shared {
                // False candidates may cost as much as sharing saves.
                let budget = Budget::new(FORM.cost(InstructionSet::of(self.level)) / 2, longest);
                out.begin(Kernel::Register, starts.start, Budget { slack: budget.slack + BURST_SLACK, ..budget });
                self.register.search(self.level, self.ids.map(|id| self.needles.get(id)), text, starts.clone(), out)
            } else {
                let alone = |id| Box::new(SingleNeedle::new(&self.needles, id, Engine::Auto, self.level)) as AnyMatcher;
                let make = || Merged::of(self.ids.map(alone).into(), longest);
                self.separately.get_or_insert_with(make).find(text, self.expiry.limit(&starts), out)
            };
            self.expiry.advance(reached - starts.start);
            if self.is_shared && reached < starts.end && out.is_over_budget(reached - 1) {
                self.is_shared = false;
                self.expiry.start_fallback(longest);
            }
            reached
        })
    }
}
