//! The matcher that runs Teddy for up to 64 needles, and fits its anchors to the text.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::engine::fallback::Fallback;
use crate::engine::kernel::collector::{Collector, Hit, Kernel};
use crate::engine::kernel::cost::{Backoff, Cost, WorkBudget};
use crate::engine::kernel::sweep::{
    STREAMS, WORD_STARTS, list_bits, set_bits, with_bit_instructions,
};
use crate::engine::matcher::{Matcher, in_steps};
use crate::engine::teddy::{CANDIDATE_COST, Filter, Sample, Teddy, anchor_cost};
use crate::needle::Needles;

/// The anchors are fitted to the text once the search has taken this many times as long as that
/// does. So anchors that pass many false candidates are soon replaced.
const FITTING_INTERVAL: Backoff = Backoff::new(4, 64, 4);
/// The fewest bytes that are searched between two tests of whether that time has come.
const MIN_STEP: usize = 16 << 10;
/// Candidates are verified once there are this many.
const BATCH: usize = 32;

#[derive(Clone)]
pub(crate) struct ShortList {
    teddy: Arc<Teddy>,
    level: Level,
    /// The filter for a sample of the text, once one has been taken.
    fitted: Option<Filter>,
    interval: Backoff,
    /// The bytes searched since the anchors were last chosen, and what their anchors and false
    /// candidates cost.
    searched: usize,
    spent: Cost,
    /// Searches text that is too repetitive for Teddy.
    fallback: Fallback,
}

impl ShortList {
    pub(crate) fn new(
        needles: &Arc<Needles>,
        ids: &[u32],
        level: Level,
        fallback: Fallback,
    ) -> Self {
        Self {
            teddy: Arc::new(Teddy::new(needles, ids.to_vec(), level)),
            level,
            fitted: None,
            interval: FITTING_INTERVAL,
            searched: 0,
            spent: 0,
            fallback,
        }
    }

    fn filter(&self) -> &Filter {
        self.fitted.as_ref().unwrap_or(&self.teddy.first_filter)
    }

    /// Fits the anchors to `text` if it is time to.
    fn review(&mut self, text: &[u8]) {
        if self.spent >= self.interval.get() as Cost * self.teddy.fitting_cost()
            && let Some(sample) = Sample::of(text, self.level)
        {
            self.fitted = Some(self.teddy.fitted_filter(&sample));
            self.interval.grow();
            (self.searched, self.spent) = (0, 0);
        }
    }

    /// Returns the first start that was not searched, and the number of false candidates.
    #[inline(always)]
    fn search(&self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> (usize, usize) {
        let (filter, mut sweep) = (self.filter(), std::mem::take(&mut out.sweep));
        let mut batch = Batch::new(&self.teddy, text);
        let (mut at, mut stop) = (starts.start, None);
        while at < starts.end && stop.is_none() {
            let available = filter.rounds_between(text, at, starts.end);
            let unaligned = filter.starts_before_alignment(text, at);
            if available == 0 || unaligned > 0 {
                let end = if available == 0 { starts.end } else { at + unaligned };
                let (first, bits) = filter.next_word(text, at, end);
                batch.origin = first;
                stop = batch.add(0, bits, out);
                at = end.min(first + WORD_STARTS);
            } else {
                let stream_len = WORD_STARTS * sweep.begin(available);
                filter.sweep(&text[at..], stream_len, &mut sweep);
                batch.origin = at;
                stop = sweep.visit_words(
                    #[inline(always)]
                    |stream, distance, bits| batch.add(stream * stream_len + distance, bits, out),
                );
                at += STREAMS * stream_len;
            }
            stop = stop.or_else(|| batch.verify(out));
        }
        out.sweep = sweep;
        (stop.unwrap_or(starts.end), batch.false_candidates)
    }
}

/// Candidates that wait to be verified. A loop over many of them mispredicts fewer branches than
/// one over each word's few.
struct Batch<'a> {
    teddy: &'a Teddy,
    text: &'a [u8],
    /// The first `len` are the candidates' distances from `origin`.
    distances: [u32; BATCH + WORD_STARTS],
    len: usize,
    origin: usize,
    false_candidates: usize,
}

impl<'a> Batch<'a> {
    #[inline(always)]
    fn new(teddy: &'a Teddy, text: &'a [u8]) -> Self {
        Self { teddy, text, distances: [0; _], len: 0, origin: 0, false_candidates: 0 }
    }

    /// Adds a word of candidates, and verifies the batch if it is full or could fill the collector.
    /// Returns the start at which the search must stop, if it must.
    #[inline(always)]
    fn add(&mut self, distance: usize, bits: u64, out: &mut Collector) -> Option<usize> {
        self.len += list_bits::<2>(bits, distance as u32, &mut self.distances[self.len..]);
        let is_due = self.len >= BATCH || out.hits.len() + self.len >= out.max_hits;
        if is_due { self.verify(out) } else { None }
    }

    fn verify(&mut self, out: &mut Collector) -> Option<usize> {
        let (teddy, text, origin) = (self.teddy, self.text, self.origin);
        let distances = &mut self.distances[..std::mem::take(&mut self.len)];
        let last = origin + *distances.last()? as usize;
        out.spent += distances.len() as Cost * CANDIDATE_COST as Cost;
        let (mut sets, mut kept) = ([0; BATCH + WORD_STARTS], 0);
        for index in 0..distances.len() {
            let distance = distances[index];
            let possible = teddy.possible_at(text, origin + distance as usize);
            (distances[kept], sets[kept]) = (distance, possible);
            kept += usize::from(possible != 0);
        }
        self.false_candidates += distances.len() - kept;
        for (&distance, &possible) in distances[..kept].iter().zip(&sets) {
            let start = origin + distance as usize;
            let matching = teddy.matching(possible, text, start, |it| out.check(it, text, start));
            self.false_candidates += usize::from(matching == 0);
            if out.counting {
                out.count += u64::from(matching.count_ones());
            } else {
                for (id, len) in set_bits(matching).map(|member| teddy.id_and_len(member)) {
                    out.push(Hit::exact(start, id, len));
                }
                if out.is_full() {
                    return Some(start + 1);
                }
            }
        }
        out.is_over_budget(last).then_some(last + 1)
    }
}

impl Matcher for ShortList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, self.teddy.shortest, out, |starts, out| {
            if let Some(reached) = self.fallback.search_in_turn(text, &starts, out) {
                return reached;
            }
            self.review(text);
            let len = starts.len().min(self.searched.max(MIN_STEP));
            out.begin(Kernel::Simd, starts.start, WorkBudget::linear(self.teddy.longest));
            let (reached, false_candidates) = with_bit_instructions(
                self.level,
                #[inline(always)]
                || self.search(text, starts.start..starts.start + len, out),
            );
            let anchors = self.filter().anchor_count() * (reached - starts.start);
            self.searched += reached - starts.start;
            self.spent += (anchors as f32 * anchor_cost(self.level)
                + false_candidates as f32 * CANDIDATE_COST) as Cost;
            self.fallback.note_owner(reached - starts.start, out.is_over_budget(reached - 1));
            reached
        })
    }
}

#[test]
fn anchors_that_are_fitted_to_any_text_miss_no_match() {
    use crate::engine::InstructionSet;
    use crate::needle::Alphabet;

    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let letters = Vec::from_iter((0..rng.usize(8..60)).map(|_| rng.u8(..)));
        let text = Vec::from_iter((0..5000).map(|_| letters[rng.usize(..letters.len())]));
        let (shortest, longest) = (rng.usize(3..6), rng.usize(6..90));
        let piece = |_| &text[rng.usize(..4900)..][..rng.usize(shortest..=longest)];
        let patterns = Vec::from_iter((0..1 << (seed % 7)).map(piece));
        let mut needles = Needles::new(Alphabet::default());
        patterns.iter().for_each(|pattern| needles.push(pattern));
        let (ids, needles) = (Vec::from_iter(0..needles.count()), Arc::new(needles));
        let pairs = (0..text.len()).flat_map(|start| ids.iter().map(move |&id| (start, id)));
        let is_match = |&(at, id): &(usize, u32)| text[at..].starts_with(patterns[id as usize]);
        let expected = Vec::from_iter(pairs.filter(is_match));
        let levels = InstructionSet::ALL.iter().map(|&set| InstructionSet::level(Some(set)));
        for level in levels.filter(|&level| InstructionSet::of(level).has_shuffle()) {
            for sampled in [&text[..], &[0; 5000]] {
                let fallback = Fallback::new(longest, || unreachable!("the text is random"));
                let mut list = ShortList::new(&needles, &ids, level, fallback);
                list.fitted = Some(list.teddy.fitted_filter(&Sample::of(sampled, level).unwrap()));
                let mut out = Collector::new(longest);
                out.max_hits = usize::MAX;
                list.search(&text, 0..text.len() + 1 - shortest, &mut out);
                let found = Vec::from_iter(out.hits.iter().map(|hit| (hit.start, hit.needle)));
                assert_eq!(found, expected, "seed {seed}, {level:?}");
            }
        }
    }
}
