//! An Aho-Corasick automaton over the reversed needles, in bounded memory.
//!
//! An automaton finds matches by their end, but matches are reported by their start. With the
//! needles reversed and the text read from right to left, the state at each position identifies
//! exactly the needles that start there.
//!
//! A state takes 13 bytes, however many needles match in it, because it points only to the longest,
//! which points to the next. The shallowest states also have a full row of transitions, as far as
//! [`MAX_TRANSITIONS`] allows.

use std::ops::Range;

use crate::needle::Needles;

/// The most states that an automaton may have. Each takes 13 bytes.
const MAX_STATES: usize = 16 << 20;
/// The most transitions that the full rows may have together. Each takes 4 bytes.
const MAX_TRANSITIONS: usize = 4 << 20;
pub(super) const ROOT: u32 = 0;
/// The output index of a state in which no needle matches.
pub(super) const NO_OUTPUT: u32 = 0;

/// One string that the automaton can match, with all the needles that equal it.
pub(super) struct StateOutput {
    /// The range of [`Automaton::ids`] that holds the ids of these needles.
    ids: Range<u32>,
    pub(super) len: u32,
    /// The longest output that is a proper prefix of this one, and so matches wherever this one
    /// does.
    pub(super) next: u32,
    /// The number of needles in this output and in all those that follow it through `next`.
    pub(super) total: u32,
}

/// States are numbered breadth first, so a state's children are consecutive and its failure link
/// points to a lower number.
pub(crate) struct Automaton {
    /// Maps each byte to its class. Bytes that no needle distinguishes share a class.
    classes: [u8; 256],
    /// Whether some needle begins with each byte.
    beginnings: [bool; 256],
    /// Each row of `rows` has `2^row_bits` transitions, indexed by class.
    row_bits: u32,
    rows: Vec<u32>,
    /// The children of state `s` are `children[s]..children[s + 1]`, in order of their label.
    children: Vec<u32>,
    /// The class on the edge into each state.
    labels: Vec<u8>,
    failures: Vec<u32>,
    /// For each state, the longest output that matches in it.
    longest_outputs: Vec<u32>,
    outputs: Vec<StateOutput>,
    ids: Vec<u32>,
    pub(super) longest: usize,
}

impl Automaton {
    /// Returns `None` if the list needs more than [`MAX_STATES`] states.
    pub(crate) fn new(needles: &Needles, ids: &[u32]) -> Option<Self> {
        Self::within(needles, ids, MAX_STATES, MAX_TRANSITIONS)
    }

    fn within(
        needles: &Needles,
        ids: &[u32],
        max_states: usize,
        max_transitions: usize,
    ) -> Option<Self> {
        let (classes, class_count) = classes(needles, ids);
        let mut begins = [false; 256];
        ids.iter().for_each(|&id| {
            begins[usize::from(classes[usize::from(needles.get(id).bytes[0])])] = true
        });
        let mut automaton = Self {
            classes,
            beginnings: classes.map(|class| begins[usize::from(class)]),
            row_bits: class_count.next_power_of_two().ilog2(),
            rows: Vec::new(),
            children: vec![1],
            labels: vec![0],
            failures: vec![ROOT],
            longest_outputs: Vec::new(),
            outputs: vec![StateOutput { ids: 0..0, len: 0, next: NO_OUTPUT, total: 0 }],
            ids: Vec::new(),
            longest: needles.longest_of(ids),
        };
        // Each member is a needle's id with its byte class at the current depth, or with `None`
        // once the needle has ended.
        let mut members: Vec<(Option<u8>, u32)> = ids.iter().map(|&id| (None, id)).collect();
        // For each state at one depth, these hold the range of `members` that pass through it.
        let (mut level, mut next_level) = (Vec::new(), Vec::new());
        level.push(0..members.len());
        for depth in 0..=automaton.longest {
            for range in level.drain(..) {
                let group = &mut members[range.clone()];
                for (class, id) in group.iter_mut() {
                    *class = needles
                        .get(*id)
                        .bytes
                        .iter()
                        .nth_back(depth)
                        .map(|&byte| classes[usize::from(byte)]);
                }
                group.sort_unstable();
                let ended = group.partition_point(|(class, _)| class.is_none());
                let state = automaton.add_output(group[..ended].iter().map(|&(_, id)| id), depth);
                let mut at = range.start + ended;
                for child in group[ended..].chunk_by(|a, b| a.0 == b.0) {
                    if automaton.labels.len() == max_states {
                        return None;
                    }
                    automaton.add_child(state, child[0].0?);
                    next_level.push(at..at + child.len());
                    at += child.len();
                }
                automaton.children.push(automaton.labels.len() as u32);
                if state == ROOT || (state as usize + 1) << automaton.row_bits <= max_transitions {
                    automaton.add_row(state);
                }
            }
            std::mem::swap(&mut level, &mut next_level);
        }
        Some(automaton)
    }

    /// Sets the output of the first state that has none yet, and returns that state. `ids` are the
    /// needles, of `len` bytes, that end in it.
    fn add_output(&mut self, ids: impl ExactSizeIterator<Item = u32>, len: usize) -> u32 {
        let state = self.longest_outputs.len();
        let mut output =
            self.longest_outputs.get(self.failures[state] as usize).copied().unwrap_or(NO_OUTPUT);
        if ids.len() > 0 {
            let (first, count) = (self.ids.len() as u32, ids.len() as u32);
            let total = count + self.output(output).total;
            self.ids.extend(ids);
            self.outputs.push(StateOutput {
                ids: first..first + count,
                len: len as u32,
                next: output,
                total,
            });
            output = self.outputs.len() as u32 - 1;
        }
        self.longest_outputs.push(output);
        state as u32
    }

    fn add_child(&mut self, parent: u32, label: u8) {
        let failure =
            if parent == ROOT { ROOT } else { self.follow(self.failures[parent as usize], label) };
        self.labels.push(label);
        self.failures.push(failure);
    }

    /// Adds a state's row of transitions, which is that of its failure link with its own children
    /// filled in.
    fn add_row(&mut self, state: u32) {
        let (row, width) = (self.rows.len(), 1 << self.row_bits);
        if state == ROOT {
            self.rows.resize(width, ROOT);
        } else {
            let inherited = (self.failures[state as usize] as usize) << self.row_bits;
            self.rows.extend_from_within(inherited..inherited + width);
        }
        for child in self.children[state as usize]..self.children[state as usize + 1] {
            self.rows[row + usize::from(self.labels[child as usize])] = child;
        }
    }

    #[inline(always)]
    pub(super) fn can_begin(&self, byte: u8) -> bool {
        self.beginnings[usize::from(byte)]
    }

    #[inline(always)]
    pub(super) fn step(&self, state: u32, byte: u8) -> u32 {
        self.follow(state, self.classes[usize::from(byte)])
    }

    /// Returns a faster form of [`Self::step`] if every state has a row. It makes no call, which
    /// would spill the loop's registers.
    #[inline(always)]
    pub(super) fn step_by_rows(&self) -> Option<impl Fn(u32, u8) -> u32> {
        let rows = &self.rows[..];
        let classes = &self.classes;
        let width = 1 << self.row_bits;
        let step = move |state: u32, byte: u8| {
            rows[state as usize * width + usize::from(classes[usize::from(byte)])]
        };
        (rows.len() == self.labels.len() * width).then_some(step)
    }

    #[inline(always)]
    fn follow(&self, state: u32, class: u8) -> u32 {
        self.follow_row(state, class).unwrap_or_else(|| self.follow_links(state, class))
    }

    /// Returns the transition from the state's row, or `None` if the state has no row.
    #[inline(always)]
    fn follow_row(&self, state: u32, class: u8) -> Option<u32> {
        self.rows.get(((state as usize) << self.row_bits) + usize::from(class)).copied()
    }

    #[cold]
    fn follow_links(&self, mut state: u32, class: u8) -> u32 {
        loop {
            let first = self.children[state as usize];
            let end = self.children[state as usize + 1];
            if let Ok(nth) = self.labels[first as usize..end as usize].binary_search(&class) {
                return first + nth as u32;
            }
            state = self.failures[state as usize];
            if let Some(next) = self.follow_row(state, class) {
                return next;
            }
        }
    }

    #[inline(always)]
    pub(super) fn longest_output(&self, state: u32) -> u32 {
        self.longest_outputs[state as usize]
    }

    #[inline(always)]
    pub(super) fn output(&self, output: u32) -> &StateOutput {
        &self.outputs[output as usize]
    }

    /// Returns the ids of the output's needles, in ascending order.
    #[inline(always)]
    pub(super) fn ids_of(&self, output: &StateOutput) -> &[u32] {
        &self.ids[output.ids.start as usize..output.ids.end as usize]
    }
}

/// Gives a class to each byte that occurs in a needle, and one to all other bytes. Returns the map
/// and the number of classes.
fn classes(needles: &Needles, ids: &[u32]) -> ([u8; 256], usize) {
    let mut is_used = [false; 256];
    ids.iter()
        .flat_map(|&id| needles.get(id).bytes)
        .for_each(|&byte| is_used[usize::from(byte)] = true);
    let used: Vec<_> = (0..=255).filter(|&byte| is_used[usize::from(byte)]).collect();
    let class = |byte| {
        used.binary_search(&needles.alphabet.canonical(byte as u8)).unwrap_or(used.len()) as u8
    };
    (std::array::from_fn(class), (used.len() + 1).min(256))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::needle::Alphabet;

    fn needles_of(patterns: &[Vec<u8>]) -> (Needles, Vec<u32>) {
        let mut needles = Needles::new(Alphabet::default());
        patterns.iter().for_each(|pattern| needles.push(pattern));
        (needles, (0..patterns.len() as u32).collect())
    }

    #[test]
    fn states_without_a_row_lead_where_those_with_one_do() {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut random = |len: usize| Vec::from_iter((0..=len).map(|_| rng.u8(..3)));
        let (needles, ids) = needles_of(&Vec::from_iter((0..200).map(|n| random(n % 12))));
        let [full, sparse] = [usize::MAX, 0]
            .map(|room| Automaton::within(&needles, &ids, usize::MAX, room).unwrap());
        assert_eq!(sparse.rows.len(), 4);
        for state in 0..full.labels.len() as u32 {
            (0..5).for_each(|byte| assert_eq!(full.step(state, byte), sparse.step(state, byte)));
        }
    }

    #[test]
    fn needle_is_stored_once_however_many_states_it_matches_at() {
        let (needles, ids) =
            needles_of(&Vec::from_iter((1..=300).chain([50_000]).map(|len| vec![b'a'; len])));
        let automaton = Automaton::new(&needles, &ids).unwrap();
        assert_eq!((automaton.labels.len(), automaton.ids.len()), (50_001, 301));
        assert!(Automaton::within(&needles, &ids, 50_000, 0).is_none());
    }
}
