//! Follows a signature's parts through the text from a whole set of places at once, so that nothing is ever tried twice.
//!
//! A set is kept as runs of neighbouring places. A jump only widens those, however long it is.

use std::ops::{Range, RangeInclusive};

use crate::engine::kernel::sweep::set_bits;
use crate::needle::signature::Part;

/// So many places are tested without a branch between them. In a longer run `memchr` finds the next that may pass.
const BATCH: usize = 16;

/// Neighbouring places. On the way back from the ends of matches, `end` is the nearest of those that they lead to.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) end: usize,
}

/// Runs that do not overlap, in order.
pub(super) type Places = Vec<Run>;

#[inline(always)]
fn push(places: &mut Places, run: Run) {
    match places.last_mut() {
        Some(last) if last.to == run.from && last.end == run.end => last.to = run.to,
        _ if run.from < run.to => places.push(run),
        _ => {}
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Forward,
    /// Forward, and past the end of the text as if any bytes followed.
    Beyond,
    Back,
}

#[derive(Clone, Default)]
pub(super) struct Walker {
    spare: Vec<Places>,
}

impl Walker {
    /// Moves `places` over `parts`.
    pub(super) fn follow(&mut self, parts: &[Part], text: &[u8], way: Way, places: &mut Places) {
        let mut next = self.spare.pop().unwrap_or_default();
        for index in 0..parts.len() {
            if places.is_empty() {
                break;
            }
            next.clear();
            match &parts[if way == Way::Back { parts.len() - 1 - index } else { index }] {
                Part::Bytes { values, mask } => over_bytes((values, mask), text, way, places, &mut next),
                &Part::Not { value, mask } => {
                    let passes = |at: &usize| text.get(*at).is_none_or(|byte| (byte ^ value) & mask != 0);
                    for run in places.iter() {
                        firsts(run, 1, text, way).filter(passes).for_each(|at| push(&mut next, moved(run, at, 1, way)));
                    }
                }
                Part::Jump(lens) => over_jump(lens, text, way, places, &mut next),
                Part::Either(branches) => {
                    let [mut own, mut earlier] = [(); 2].map(|()| self.spare.pop().unwrap_or_default());
                    for branch in branches {
                        own.clone_from(places);
                        self.follow(branch, text, way, &mut own);
                        if !own.is_empty() {
                            std::mem::swap(&mut earlier, &mut next);
                            unite([&earlier, &own], &mut next);
                        }
                    }
                    self.spare.extend([own, earlier]);
                }
            }
            std::mem::swap(places, &mut next);
        }
        self.spare.push(next);
    }
}

/// Where `len` bytes can begin that lie next to a place of the run.
#[inline(always)]
fn firsts(run: &Run, len: usize, text: &[u8], way: Way) -> Range<usize> {
    match way {
        Way::Forward => run.from..run.to.min((text.len() + 1).saturating_sub(len)),
        Way::Beyond => run.from..run.to,
        Way::Back => run.from.saturating_sub(len)..run.to.saturating_sub(len),
    }
}

/// The place on the other side of the `len` bytes at `first`.
#[inline(always)]
fn moved(run: &Run, first: usize, len: usize, way: Way) -> Run {
    let from = if way == Way::Back { first } else { first + len };
    Run { from, to: from + 1, end: run.end }
}

#[inline]
fn over_bytes((values, mask): (&[u8], &[u8]), text: &[u8], way: Way, places: &Places, next: &mut Places) {
    let len = values.len();
    let word = |bytes: &[u8]| bytes.iter().take(8).rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let head =
        [values, mask].map(|bytes| bytes.first_chunk().map_or_else(|| word(bytes), |&bytes| u64::from_le_bytes(bytes)));
    // Most places fail in the first word. Near the end of the text only `agree` tells.
    let may_pass = |at: usize| {
        let theirs = text.get(at..).and_then(<[u8]>::first_chunk);
        theirs.is_none_or(|&theirs| (u64::from_le_bytes(theirs) ^ head[0]) & head[1] == 0)
    };
    for run in places {
        let Range { start: mut first, end } = firsts(run, len, text, way);
        let is_rare = |&at: &usize| mask[at] == 0xff && !matches!(values[at], 0 | 0xff);
        let key = (first + BATCH < end && way != Way::Beyond).then(|| (0..len).find(is_rare)).flatten();
        while first < end {
            if let Some(key) = key {
                let Some(distance) = memchr::memchr(values[key], &text[first + key..end + key]) else { break };
                first += distance;
            }
            let passing = (first..end.min(first + BATCH)).rev().fold(0, |bits, at| 2 * bits + u64::from(may_pass(at)));
            for at in set_bits(passing).map(|bit| first + bit) {
                if (len <= 8 && at + 8 <= text.len()) || agree(values, mask, text.get(at..).unwrap_or_default()) {
                    push(next, moved(run, at, len, way));
                }
            }
            first += BATCH;
        }
    }
}

/// Compares as many bytes as the text has, in pieces that the compiler can vectorise.
#[inline(never)]
fn agree(values: &[u8], mask: &[u8], text: &[u8]) -> bool {
    values.chunks(64).zip(mask.chunks(64)).zip(text.chunks(64)).all(|((values, mask), text)| {
        values.iter().zip(mask).zip(text).fold(0, |bits, ((value, mask), byte)| bits | (byte ^ value) & mask) == 0
    })
}

/// Where widened runs overlap, the nearest end counts. Both sides of the runs ascend, so the tail of `next` is the queue of a
/// sliding minimum.
#[inline]
fn over_jump(lens: &RangeInclusive<usize>, text: &[u8], way: Way, places: &Places, next: &mut Places) {
    for &Run { from, to, end } in places {
        let (from, to) = match way {
            Way::Forward => (from + lens.start(), (to + lens.end()).min(text.len() + 1)),
            Way::Beyond => (from + lens.start(), to + lens.end()),
            Way::Back => (from.saturating_sub(*lens.end()), to.saturating_sub(*lens.start())),
        };
        if from >= to {
            continue;
        }
        while next.pop_if(|last| last.end >= end && last.from >= from).is_some() {}
        if let Some(last) = next.last_mut().filter(|last| last.end >= end) {
            last.to = last.to.min(from);
        }
        let from = next.last().map_or(from, |last| last.to.max(from));
        push(next, Run { from, to, end });
    }
}

/// Where both sets have a place, the nearer end counts.
fn unite(mut sets: [&[Run]; 2], united: &mut Places) {
    united.clear();
    let mut at = 0;
    while let Some(from) = sets.iter().filter_map(|set| set.first()).map(|run| run.from.max(at)).min() {
        let mut own = Run { from, to: usize::MAX, end: usize::MAX };
        for run in sets.iter().filter_map(|set| set.first()) {
            own = match run.from <= from {
                true => Run { from, to: own.to.min(run.to), end: own.end.min(run.end) },
                false => Run { to: own.to.min(run.from), ..own },
            };
        }
        push(united, own);
        at = own.to;
        sets = sets.map(|set| &set[usize::from(set.first().is_some_and(|run| run.to <= at))..]);
    }
}
