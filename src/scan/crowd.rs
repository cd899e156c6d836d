//! Crowds: text so full of matches that lines or `--no-overlap` drop nearly all.
//!
//! The library finds matches in batches and cannot pass over any. An automaton is far slower on ordinary text, but it
//! can go on from anywhere. Costs are in its steps, about 2 ns each.

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind, MatchKind};
use wfrgrep::Match;

use super::select::MAX_NEEDLESS;
use crate::dfa;
use crate::patterns::Patterns;

/// An automaton takes some tens of bytes for each byte of the patterns.
const MAX_LEN: usize = 1 << 20;
const BUILD_COST_PER_BYTE: usize = 16;
const CALL_COST: usize = 16;
/// What the library spends on a match of a lone pattern, and on one of a list.
const MATCH_COSTS: [usize; 2] = [2, 8];
/// Noticing a crowd can cost a worker as much as the automaton spends on a block, so it leaves so many more unseen.
pub const BLOCKS_PER_CROWD: usize = 7;

/// The automaton for a job's patterns, built when it has been missed for as long as that takes.
pub struct Crowds {
    automaton: OnceLock<Option<AhoCorasick>>,
    ignore_case: bool,
    total_len: usize,
    costs: Costs,
}

#[derive(Clone, Copy)]
pub struct Costs {
    /// Of a match that the library finds.
    listed: usize,
    /// Of one that the automaton finds, besides the way to it. It may read a pattern's length further.
    pub found: usize,
    /// The waste that makes a crowd.
    pub crowd: usize,
}

impl Crowds {
    /// None if the patterns have wildcards or are too many.
    pub fn new(patterns: &Patterns, ignore_case: bool) -> Option<Self> {
        let (mut total_len, mut longest) = (0, 0);
        for (bytes, mask) in patterns.iter() {
            (total_len, longest) = (total_len + bytes.len(), longest.max(bytes.len()));
            if !mask.is_empty() || total_len > MAX_LEN {
                return None;
            }
        }
        let listed = MATCH_COSTS[usize::from(patterns.len() > 1)];
        let costs = Costs { listed, found: CALL_COST + longest, crowd: listed * MAX_NEEDLESS.max(longest) };
        Some(Self { automaton: OnceLock::new(), ignore_case, total_len, costs })
    }

    /// `lost` is what the caller has wasted in crowds so far.
    pub(super) fn automaton(&self, patterns: &Patterns, lost: usize) -> Option<&AhoCorasick> {
        if lost / BUILD_COST_PER_BYTE < self.total_len {
            return self.automaton.get()?.as_ref();
        }
        let build = || {
            let patterns = || patterns.iter().map(|(bytes, _)| bytes);
            let has_table = dfa::is_affordable(patterns(), self.ignore_case);
            let kind = if has_table { AhoCorasickKind::DFA } else { AhoCorasickKind::ContiguousNFA };
            let mut builder = AhoCorasick::builder();
            builder.kind(Some(kind)).match_kind(MatchKind::LeftmostLongest).prefilter(false);
            builder.ascii_case_insensitive(self.ignore_case).build(patterns()).ok()
        };
        self.automaton.get_or_init(build).as_ref()
    }
}

/// How much the automaton would have saved of late.
#[derive(Clone, Copy)]
pub struct Waste {
    pub costs: Costs,
    pub total: usize,
    /// What was dropped since the last match that was taken, and before that one.
    dropped: [usize; 2],
}

impl Waste {
    /// Without an automaton there is never a crowd.
    pub fn new(crowds: Option<&Crowds>) -> Self {
        let costs = crowds.map_or(Costs { listed: 0, found: 0, crowd: usize::MAX }, |crowds| crowds.costs);
        Self { costs, total: 0, dropped: [0; 2] }
    }

    #[inline]
    pub fn drop_match(&mut self) {
        self.total += self.costs.listed;
        self.dropped[0] += self.costs.listed;
    }

    /// `gap` is how far past the first start that was wanted the match lies.
    #[inline]
    pub fn take_match(&mut self, gap: usize) {
        self.total = self.total.saturating_sub(gap + self.costs.found);
        self.dropped = [0, self.dropped[0]];
    }

    #[inline]
    pub fn is_crowd(&self) -> bool {
        self.total >= self.costs.crowd
    }

    pub fn per_match(&self) -> usize {
        self.dropped[0].max(self.dropped[1])
    }
}

/// Tells a worker where to leave the rest of a block to the reporter. Under `--no-overlap` only the reporter can pass
/// over matches, since which are dropped depends on all the earlier blocks. The worker can only estimate how many.
pub struct Lookout {
    waste: Waste,
    last_start: usize,
    taken: Range<usize>,
    /// The first start that was not let through.
    pub stop: Option<usize>,
}

impl Lookout {
    pub fn new(crowds: &Crowds, first: usize) -> Self {
        Self { waste: Waste::new(Some(crowds)), last_start: first, taken: first..first, stop: None }
    }

    /// Whether to go on with this match. The matches at one start are never parted.
    #[inline]
    pub fn lets_through(&mut self, found: &Match) -> bool {
        let start = found.start();
        if std::mem::replace(&mut self.last_start, start) != start && self.waste.is_crowd() {
            self.stop = Some(start);
            return false;
        }
        if start >= self.taken.end {
            self.waste.take_match(start - self.taken.end);
            self.taken = start..found.end();
        } else {
            self.waste.drop_match();
            if start == self.taken.start {
                self.taken.end = self.taken.end.max(found.end());
            }
        }
        true
    }
}
