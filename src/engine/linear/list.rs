//! Searches for a list of needles with the Aho-Corasick automaton, which is built only once it
//! would save time.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::automaton::{Automaton, NO_OUTPUT, ROOT};
use crate::engine::kernel::collector::{Collector, Hit, Kernel, SparseCounts};
use crate::engine::kernel::cost::{Cost, LINEAR_BYTE, WorkBudget};
use crate::needle::Needles;

/// The cost of building the automaton, for each needle byte.
const BUILD_BYTE: Cost = 64_000;
/// Each step of the automaton depends on the one before, so this many parts of a window are read
/// side by side.
const STREAMS: usize = 4;
const MIN_WINDOW: usize = 4096;
/// If only the first match is wanted and no needle is longer than this, the automaton is run anew
/// at each start.
const MAX_READ_FORWARDS: usize = 4;

struct SharedAutomaton {
    needles: Arc<Needles>,
    ids: Vec<u32>,
    /// This holds `None` if the list is too big for an automaton.
    automaton: OnceLock<Option<Automaton>>,
    build_cost: Cost,
    /// The time that all threads together would have saved if they had used the automaton.
    lost: AtomicU64,
}

#[derive(Clone)]
pub(crate) struct LinearList {
    shared: Arc<SharedAutomaton>,
    /// The state at each start of a window.
    states: Vec<u32>,
    /// The last output that was listed, with its hits in order. This is a cache: in repetitive text
    /// the next output is usually the same.
    listed: (u32, Vec<Hit>),
    /// The bytes that followed the last window, and the state that they lead to. This is a cache:
    /// in repetitive text the same bytes usually follow again.
    following: (Vec<u8>, u32),
    /// How often each output matched in a window.
    output_counts: SparseCounts,
    /// The outputs whose counts have not yet been added to their needles.
    pending: Vec<u32>,
}

impl LinearList {
    pub(crate) fn new(needles: &Arc<Needles>, ids: Vec<u32>) -> Self {
        let build_cost = ids.iter().map(|&id| needles.len_of(id) as Cost * BUILD_BYTE).sum();
        let shared = SharedAutomaton {
            needles: needles.clone(),
            ids,
            automaton: OnceLock::new(),
            build_cost,
            lost: 0.into(),
        };
        Self {
            shared: Arc::new(shared),
            states: Vec::new(),
            listed: (NO_OUTPUT, Vec::new()),
            following: (Vec::new(), ROOT),
            output_counts: SparseCounts::default(),
            pending: Vec::new(),
        }
    }

    /// Builds the automaton unless the list is too big for one. Returns whether there is one.
    pub(crate) fn build(&self) -> bool {
        let SharedAutomaton { needles, ids, automaton, .. } = &*self.shared;
        automaton.get_or_init(|| Automaton::new(needles, ids)).is_some()
    }

    /// Adds `loss` to the time that other engines have lost, and builds the automaton once the
    /// total equals its build time. Returns whether there is an automaton. So a short repetitive
    /// stretch never makes a long list build one, and a long stretch costs at most twice the
    /// optimum.
    pub(crate) fn build_after_loss(&self, loss: Cost) -> bool {
        let shared = &*self.shared;
        let is_due = || shared.lost.fetch_add(loss, Ordering::Relaxed) + loss >= shared.build_cost;
        (shared.automaton.get().is_some() || is_due()) && self.build()
    }

    /// Returns the most starts that one call of [`Self::search`] takes. Each stream first reads a
    /// needle's length of the text after its starts, so a window is many times as long as a needle.
    pub(crate) fn window(longest_needle: usize) -> usize {
        longest_needle.saturating_mul(16).min(1 << 20).max(longest_needle).max(MIN_WINDOW)
    }

    /// Whether a window of `starts` starts is long enough to be read as several streams.
    pub(crate) fn has_streams(starts: usize, longest_needle: usize) -> bool {
        starts >= longest_needle.saturating_mul(STREAMS).saturating_add(64)
    }

    /// Searches one window at the front of `starts`, and returns the first start that was not
    /// searched. The automaton must have been built.
    pub(crate) fn search(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let Some(Some(automaton)) = self.shared.automaton.get() else {
            unreachable!("the automaton is built first")
        };
        let end = starts.start + starts.len().min(Self::window(automaton.longest));
        out.begin(Kernel::Linear, starts.start, WorkBudget::UNLIMITED);
        out.lookahead += automaton.longest - 1;
        out.spent += (end - starts.start + automaton.longest) as Cost * LINEAR_BYTE;
        if out.wants_first_only() && automaton.longest <= MAX_READ_FORWARDS {
            // Reading a window backwards reaches its first start last. For short needles it is
            // faster to run the automaton anew at each start.
            let output_at = |start: usize| {
                let reach = &text[start..text.len().min(start + automaton.longest)];
                automaton.longest_output(
                    reach.iter().rfold(ROOT, |state, &byte| automaton.step(state, byte)),
                )
            };
            let begun = (starts.start..)
                .zip(&text[starts.start..end])
                .filter(|&(_, &byte)| automaton.can_begin(byte));
            let mut outputs = begun.map(|(start, _)| (start, output_at(start)));
            let Some((start, output)) = outputs.find(|&(_, output)| output != NO_OUTPUT) else {
                return end;
            };
            list(automaton, output, start, &mut self.listed, out);
            return start + 1;
        }
        if self.states.len() < end - starts.start {
            self.states.resize(end - starts.start, ROOT);
        }
        let states = &mut self.states[..end - starts.start];
        let (window, following) = (&text[starts.start..], &mut self.following);
        match automaton.step_by_rows() {
            Some(step) => read(step, automaton.longest, window, following, states),
            None => read(
                |state, byte| automaton.step(state, byte),
                automaton.longest,
                window,
                following,
                states,
            ),
        }
        let outputs = states.iter().map(|&state| automaton.longest_output(state));

        if out.counting {
            out.count +=
                outputs.map(|output| u64::from(automaton.output(output).total)).sum::<u64>();
        } else if out.is_counting_each() {
            count_each(automaton, outputs, &mut self.output_counts, &mut self.pending, out);
        } else {
            for (start, output) in
                (starts.start..).zip(outputs).filter(|&(_, output)| output != NO_OUTPUT)
            {
                list(automaton, output, start, &mut self.listed, out);
                if out.is_full() {
                    return start + 1;
                }
            }
        }
        end
    }
}

/// Fills `states` with the automaton's state at each of the first `states.len()` bytes of `text`.
#[inline]
fn read(
    step: impl Fn(u32, u8) -> u32,
    longest: usize,
    text: &[u8],
    following: &mut (Vec<u8>, u32),
    states: &mut [u32],
) {
    /// With shorter needles, reading the bytes after a window again is faster than comparing them
    /// with `following`.
    const MIN_KEPT: usize = 32;

    let reach = |at: usize| &text[at..text.len().min(at + longest - 1)];
    let state_at = |at: usize| reach(at).iter().rfold(ROOT, |state, &byte| step(state, byte));
    let part =
        if LinearList::has_streams(states.len(), longest) { states.len() / STREAMS } else { 0 };
    let mut state = if longest < MIN_KEPT {
        state_at(states.len())
    } else {
        if following.0 != reach(states.len()) {
            reach(states.len()).clone_into(&mut following.0);
            following.1 = state_at(states.len());
        }
        following.1
    };
    for at in (STREAMS * part..states.len()).rev() {
        state = step(state, text[at]);
        states[at] = state;
    }
    if part > 0 {
        let mut current: [u32; STREAMS] =
            [state_at(part), state_at(2 * part), state_at(3 * part), state];
        let texts: [_; STREAMS] = std::array::from_fn(|stream| &text[stream * part..][..part]);
        let mut rest = states;
        let mut states: [_; STREAMS] =
            std::array::from_fn(|_| rest.split_off_mut(..part).expect("the parts fit"));
        for distance in (0..part).rev() {
            for ((state, text), states) in current.iter_mut().zip(texts).zip(&mut states) {
                *state = step(*state, text[distance]);
                states[distance] = *state;
            }
        }
    }
}

#[inline(always)]
fn list(
    automaton: &Automaton,
    longest: u32,
    start: usize,
    listed: &mut (u32, Vec<Hit>),
    out: &mut Collector,
) {
    let mut output = automaton.output(longest);
    if output.total == 1 {
        return out.push(Hit::exact(start, automaton.ids_of(output)[0], output.len as usize));
    }
    let (last, hits) = listed;
    if std::mem::replace(last, longest) != longest {
        hits.clear();
        while output.total > 0 {
            hits.extend(
                automaton.ids_of(output).iter().map(|&id| Hit::exact(0, id, output.len as usize)),
            );
            output = automaton.output(output.next);
        }
        hits.sort_unstable_by_key(|hit| hit.needle);
    }
    out.hits.extend(hits.iter().map(|&hit| Hit { start, ..hit }));
}

/// Counts the matches of each needle in a window. Only the longest output at each start is counted
/// at first, and each count is then passed down the chain of shorter outputs once.
fn count_each(
    automaton: &Automaton,
    outputs: impl Iterator<Item = u32>,
    counts: &mut SparseCounts,
    pending: &mut Vec<u32>,
    out: &mut Collector,
) {
    for output in outputs.filter(|&output| output != NO_OUTPUT) {
        // Each counter starts at one, which marks the output as pending even if it is never the
        // longest. The one is subtracted below.
        let mut unmarked = output;
        while unmarked != NO_OUTPUT && counts.get(unmarked) == 0 {
            counts.add(unmarked, 1);
            pending.push(unmarked);
            unmarked = automaton.output(unmarked).next;
        }
        counts.add(output, 1);
    }
    // An output's `next` has a lower index, so going from the highest index down passes each count
    // on only once.
    pending.sort_unstable();
    for index in pending.drain(..).rev() {
        let (output, count) = (automaton.output(index), counts.get(index) - 1);
        automaton.ids_of(output).iter().for_each(|&id| out.add(id, count));
        counts.add(output.next, count);
    }
    while counts.pop().is_some() {}
}
