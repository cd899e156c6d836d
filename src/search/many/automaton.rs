//! The linear fallback for many needles: Aho-Corasick, run backwards.
//!
//! An automaton finds matches by their end, and we report by start. With the needles reversed and the text read right
//! to left, the state at each position lists exactly the needles that start there.

use std::ops::Range;

use aho_corasick::Anchored;
use aho_corasick::automaton::{Automaton as _, StateID};
use aho_corasick::nfa::contiguous::NFA;

use crate::search::{Alphabet, Needles, Sink};

pub(super) struct Automaton {
    nfa: NFA,
    start: StateID,
    ids: Vec<u32>,
    alphabet: Alphabet,
    longest: usize,
}

impl Automaton {
    /// None if the list has more states than the automaton can number.
    pub(super) fn new(needles: &Needles, ids: &[u32]) -> Option<Self> {
        let reversed = ids.iter().map(|&id| needles.get(id).bytes.iter().rev().copied().collect::<Vec<_>>());
        let nfa = NFA::builder().prefilter(false).build(reversed).ok()?;
        let start = nfa.start_state(Anchored::No).ok()?;
        Some(Self { nfa, start, ids: ids.to_vec(), alphabet: needles.alphabet, longest: needles.longest_of(ids) })
    }

    /// Searches one window of `starts`, and returns how far it got.
    pub(super) fn search(&self, text: &[u8], starts: Range<usize>, states: &mut Vec<u32>, sink: &mut Sink) -> usize {
        // Reading in the text after the window costs a needle's length, so the window is a few times that.
        let end = starts.start + starts.len().min(self.longest.saturating_mul(4).max(4096));
        let mut state = self.start;
        let mut step = |&byte: &u8| {
            state = self.nfa.next_state(Anchored::No, state, self.alphabet.canonical(byte));
            state.as_u32()
        };
        for byte in text[end..text.len().min(end + self.longest - 1)].iter().rev() {
            step(byte);
        }
        states.clear();
        states.extend(text[starts.start..end].iter().rev().map(step));

        for (start, &state) in (starts.start..).zip(states.iter().rev()) {
            let state = StateID::must(state as usize);
            if !self.nfa.is_match(state) {
                continue;
            }
            let found = self.nfa.match_len(state);
            if sink.counting {
                sink.count += found as u64;
                continue;
            }
            let earlier = sink.hits.len();
            (0..found).for_each(|i| sink.push(start, self.ids[self.nfa.match_pattern(state, i).as_usize()]));
            sink.hits[earlier..].sort_unstable();
            if sink.is_full() {
                return start + 1;
            }
        }
        end
    }
}
