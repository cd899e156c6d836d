//! The matcher for two to eight needles. It makes one pass of the vector kernel, in which each byte
//! lane has a bit for each needle.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::merged::Merged;
use crate::engine::anchors::anchor::NibbleAnchor;
use crate::engine::anchors::kernel;
use crate::engine::anchors::ranking::{self, Frequencies, Ranked};
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::PlanExpiry;
use crate::engine::kernel::sweep::set_bits;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::engine::options::Engine;
use crate::engine::single::SingleNeedle;
use crate::needle::Needles;

pub(crate) const MAX_NEEDLES: usize = 8;
/// Anchors lie within this many positions of the needle's start, because the last starts of a text,
/// whose anchors lie past its end, are tested one at a time.
const MAX_OFFSET: usize = 64;

#[derive(Clone)]
pub(crate) struct ShortList {
    needles: Arc<Needles>,
    /// The needles' ids in ascending order, so that the matches at one start are reported in order.
    ids: Vec<u32>,
    shortest: usize,
    longest: usize,
    level: Level,
    choices: Arc<[NibbleAnchor]>,
    frequencies: Frequencies,
    /// This is `None` while the text is too repetitive for shared anchors.
    anchors: Option<Ranked<NibbleAnchor>>,
    /// The fallback, which searches for each needle separately and so takes linear time. It is
    /// built when first needed.
    separately: Option<AnyMatcher>,
    expiry: PlanExpiry,
}

impl ShortList {
    pub(crate) fn new(needles: &Arc<Needles>, ids: &[u32], level: Level) -> Self {
        let mut ids = ids.to_vec();
        ids.sort_unstable();
        let members: Vec<_> = ids.iter().map(|&id| needles.get(id)).collect();
        let longest = needles.longest_of(&ids);
        Self {
            needles: needles.clone(),
            shortest: needles.shortest_of(&ids),
            longest,
            level,
            choices: ranking::nibble_choices(&members, 0..longest.min(MAX_OFFSET)).into(),
            frequencies: Frequencies::new(),
            anchors: None,
            separately: None,
            expiry: PlanExpiry::default(),
            ids,
        }
    }
}

impl Matcher for ShortList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, self.shortest, out, |starts, out| {
            if self.expiry.is_due() {
                self.expiry.start_plan(starts.len(), self.longest);
                self.frequencies.sample(text, starts.clone());
                self.anchors =
                    Some(ranking::nibbles(&self.choices, self.ids.len(), &self.frequencies));
            }
            let Some(ranked) = &mut self.anchors else {
                let alone = |&id: &u32| {
                    Box::new(SingleNeedle::new(&self.needles, id, Engine::Auto, self.level))
                        as AnyMatcher
                };
                let make = || Merged::of(self.ids.iter().map(alone).collect(), self.longest);
                let reached = self.separately.get_or_insert_with(make).find(
                    text,
                    self.expiry.limit(&starts),
                    out,
                );
                self.expiry.advance(reached - starts.start);
                return reached;
            };
            let anchors = ranked.active();
            let visit = |start, out: &mut Collector| {
                let passing = kernel::passing(anchors, text, start)
                    & (u8::MAX >> (MAX_NEEDLES - self.ids.len()));
                set_bits(passing.into())
                    .for_each(|bit| out.verify(self.needles.get(self.ids[bit]), text, start));
            };
            out.begin(Kernel::Simd, starts.start, ranked.budget(self.longest));
            let reached =
                kernel::search(self.level, anchors, text, self.expiry.limit(&starts), out, visit);
            self.expiry.advance(reached - starts.start);
            if reached < starts.end && out.is_over_budget(reached - 1) && !ranked.add_anchor() {
                self.anchors = None;
                self.expiry.start_fallback(self.longest);
            }
            reached
        })
    }
}
