//! The matcher that runs the `register` kernel for two needles in one pass, such as a primer and
//! its reverse complement.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::engine::anchors::ranking::{self, Frequencies};
use crate::engine::fallback::Fallback;
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::WorkBudget;
use crate::engine::matcher::{Matcher, in_steps};
use crate::engine::options::InstructionSet;
use crate::engine::wfr::register::{BURST_SLACK, ProbeLayout, Register};
use crate::engine::wfr::wide::Wide;
use crate::needle::{Core, Needles};

const LAYOUT: ProbeLayout = ProbeLayout { stride: 8, gram: 8 };
/// For longer needles, a separate pass for each soon becomes faster, because it skips more text.
const MAX_LEN: usize = 128;

#[derive(Clone)]
pub(crate) struct TwoNeedles {
    needles: Arc<Needles>,
    /// The needles' ids in ascending order, so that the matches at one start are reported in order.
    ids: [u32; 2],
    register: Register<2>,
    level: Level,
    /// The fallback, which searches for each needle separately and so takes linear time.
    separately: Fallback,
}

impl TwoNeedles {
    /// Returns `None` if a separate pass for each needle is likely to be faster.
    pub(crate) fn new(
        needles: &Arc<Needles>,
        mut ids: [u32; 2],
        level: Level,
        separately: Fallback,
    ) -> Option<Self> {
        ids.sort_unstable();
        let (both, set) = (ids.map(|id| needles.get(id)), InstructionSet::of(level));
        let (shortest, longest) = (needles.shortest_of(&ids), needles.longest_of(&ids));
        let fits = ProbeLayout::fitting(shortest).any(|layout| layout == LAYOUT)
            && both.iter().all(|needle| !needle.is_degenerate());
        // One pass for both needles takes about 1.5 times as long as a pass for one.
        if !(fits
            && longest <= MAX_LEN
            && set.has_shuffle()
            && 3 * LAYOUT.cost(set) < 4 * Wide::cost(shortest))
        {
            return None;
        }
        let core = Core { range: 0..shortest, ..both[0].core() };
        let (offset, _) =
            ranking::rarest_grams(&both, &core, (LAYOUT.stride, LAYOUT.gram), &Frequencies::new());
        let register = Register::new(both, LAYOUT, offset, core.free_bits, level)?;
        Some(Self { needles: needles.clone(), ids, register, level, separately })
    }
}

impl Matcher for TwoNeedles {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let longest = self.needles.longest_of(&self.ids);
        in_steps(text, starts, self.needles.shortest_of(&self.ids), out, |starts, out| {
            if let Some(reached) = self.separately.search_in_turn(text, &starts, out) {
                return reached;
            }
            // False candidates are allowed to cost as much as sharing the pass saves.
            let budget = WorkBudget::new(LAYOUT.cost(InstructionSet::of(self.level)) / 2, longest);
            let budget = WorkBudget { slack: budget.slack + BURST_SLACK, ..budget };
            out.begin(Kernel::Register, starts.start, budget);
            let both = self.ids.map(|id| self.needles.get(id));
            let reached = self.register.search(self.level, both, text, starts.clone(), out);
            let has_failed = reached < starts.end && out.is_over_budget(reached - 1);
            self.separately.note_owner(reached - starts.start, has_failed);
            reached
        })
    }
}
