//! The linear fallback for many needles: Aho-Corasick, run backwards.
//!
//! An automaton finds matches by their end, and we report by start. With the needles reversed and the text read right
//! to left, the state at each position lists exactly the needles that start there.

use std::ops::Range;

use aho_corasick::Anchored;
use aho_corasick::automaton::{Automaton as Machine, StateID};
use aho_corasick::dfa::DFA;
use aho_corasick::nfa::{contiguous, noncontiguous};

use crate::dfa;
use crate::engine::collector::{Collector, Hit};
use crate::pattern::{Alphabet, Needles};

enum Transitions {
    Full(DFA),
    Compact(contiguous::NFA),
}

pub(crate) struct Automaton {
    transitions: Transitions,
    start: StateID,
    ids: Vec<u32>,
    alphabet: Alphabet,
    longest: usize,
}

impl Automaton {
    /// None if the list has more states than the automaton can number.
    pub(crate) fn new(needles: &Needles, ids: &[u32]) -> Option<Self> {
        let reversed = ids.iter().map(|&id| needles.get(id).bytes.iter().rev().copied().collect::<Vec<_>>());
        let trie = noncontiguous::NFA::builder().prefilter(false).build(reversed).ok()?;
        let (start, transitions) = if dfa::is_affordable(ids.iter().map(|&id| needles.get(id).bytes), false) {
            let table = DFA::builder().build_from_noncontiguous(&trie).ok()?;
            (table.start_state(Anchored::No).ok()?, Transitions::Full(table))
        } else {
            let compact = contiguous::NFA::builder().build_from_noncontiguous(&trie).ok()?;
            (compact.start_state(Anchored::No).ok()?, Transitions::Compact(compact))
        };
        Some(Self {
            transitions,
            start,
            ids: ids.to_vec(),
            alphabet: needles.alphabet,
            longest: needles.longest_of(ids),
        })
    }

    /// Searches one window of `starts`, and returns how far it got.
    pub(crate) fn search(
        &self,
        text: &[u8],
        starts: Range<usize>,
        states: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        match &self.transitions {
            Transitions::Full(machine) => self.run(machine, text, starts, states, out),
            Transitions::Compact(machine) => self.run(machine, text, starts, states, out),
        }
    }

    fn run(
        &self,
        machine: &impl Machine,
        text: &[u8],
        starts: Range<usize>,
        states: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        // Reading in the text after the window costs a needle's length, so the window is a few times that.
        let end = starts.start + starts.len().min(self.longest.saturating_mul(4).max(4096));
        out.lookahead += self.longest;
        let mut state = self.start;
        let mut step = |&byte: &u8| {
            state = machine.next_state(Anchored::No, state, self.alphabet.canonical(byte));
            state.as_u32()
        };
        for byte in text[end..text.len().min(end + self.longest - 1)].iter().rev() {
            step(byte);
        }
        states.clear();
        states.extend(text[starts.start..end].iter().rev().map(step));

        for (start, &state) in (starts.start..).zip(states.iter().rev()) {
            let state = StateID::must(state as usize);
            if !machine.is_match(state) {
                continue;
            }
            let found = machine.match_len(state);
            if out.counting {
                out.count += found as u64;
                continue;
            }
            let earlier = out.hits.len();
            for pattern in (0..found).map(|i| machine.match_pattern(state, i)) {
                out.push(Hit::exact(start, self.ids[pattern.as_usize()], machine.pattern_len(pattern)));
            }
            out.hits[earlier..].sort_unstable();
            if out.is_full() {
                return start + 1;
            }
        }
        end
    }
}
