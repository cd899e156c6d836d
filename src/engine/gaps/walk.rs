//! Matches a signature's parts from a whole set of text positions at once, so that it never has to
//! backtrack.
//!
//! A set is stored as runs of consecutive positions. A jump only widens those runs, however long it
//! is.

use std::ops::{Range, RangeInclusive};

use crate::engine::kernel::sweep::set_bits;
use crate::needle::ByteSet;
use crate::needle::signature::SignaturePart;

/// This many positions are tested without a branch between them. In a longer run, `memchr` skips to
/// the next position that may match.
const BATCH: usize = 16;

/// The consecutive text positions `from..to`. In a backward walk, `end` is the nearest end of a
/// match that can be reached from them.
#[derive(Clone, Copy)]
pub(super) struct PositionRun {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) end: usize,
}

/// A set of text positions, as runs that are sorted and do not overlap.
pub(super) type PositionSet = Vec<PositionRun>;

#[inline(always)]
fn push(places: &mut PositionSet, run: PositionRun) {
    match places.last_mut() {
        Some(last) if last.to == run.from && last.end == run.end => last.to = run.to,
        _ if run.from < run.to => places.push(run),
        _ => {}
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    /// Walks forward, and treats everything past the end of the text as a match.
    ForwardPastEnd,
    Back,
}

#[derive(Clone, Default)]
pub(super) struct Walker {
    spare: Vec<PositionSet>,
}

impl Walker {
    /// Replaces `places` with the positions that can be reached from them by matching all of
    /// `parts`.
    pub(super) fn follow(
        &mut self,
        parts: &[SignaturePart],
        text: &[u8],
        direction: Direction,
        places: &mut PositionSet,
    ) {
        let mut next = self.spare.pop().unwrap_or_default();
        for index in 0..parts.len() {
            if places.is_empty() {
                break;
            }
            next.clear();
            match &parts[if direction == Direction::Back { parts.len() - 1 - index } else { index }]
            {
                SignaturePart::Bytes { values, mask } => {
                    over_bytes((values, mask), text, direction, places, &mut next)
                }
                &SignaturePart::Not { value, mask } => {
                    let passes =
                        |at: &usize| text.get(*at).is_none_or(|byte| (byte ^ value) & mask != 0);
                    for run in places.iter() {
                        firsts(run, 1, text, direction)
                            .filter(passes)
                            .for_each(|at| push(&mut next, moved(run, at, 1, direction)));
                    }
                }
                SignaturePart::Class { members, repeats } => {
                    over_class((members, repeats), text, direction, places, &mut next)
                }
                SignaturePart::Jump(lens) => over_jump(lens, text, direction, places, &mut next),
                SignaturePart::Either(branches) => {
                    let [mut own, mut earlier] =
                        [(); 2].map(|()| self.spare.pop().unwrap_or_default());
                    for branch in branches {
                        own.clone_from(places);
                        self.follow(branch, text, direction, &mut own);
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

/// Returns where a part of `len` bytes begins if it is matched from each position of `run`.
#[inline(always)]
fn firsts(run: &PositionRun, len: usize, text: &[u8], direction: Direction) -> Range<usize> {
    match direction {
        Direction::Forward => run.from..run.to.min((text.len() + 1).saturating_sub(len)),
        Direction::ForwardPastEnd => run.from..run.to,
        Direction::Back => run.from.saturating_sub(len)..run.to.saturating_sub(len),
    }
}

/// Returns the position that the walk reaches after it has matched the `len` bytes at `first`.
#[inline(always)]
fn moved(run: &PositionRun, first: usize, len: usize, direction: Direction) -> PositionRun {
    let from = if direction == Direction::Back { first } else { first + len };
    PositionRun { from, to: from + 1, end: run.end }
}

#[inline]
fn over_bytes(
    (values, mask): (&[u8], &[u8]),
    text: &[u8],
    direction: Direction,
    places: &PositionSet,
    next: &mut PositionSet,
) {
    let len = values.len();
    let word = |bytes: &[u8]| {
        bytes.iter().take(8).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    };
    let head = [values, mask].map(|bytes| {
        bytes.first_chunk().map_or_else(|| word(bytes), |&bytes| u64::from_le_bytes(bytes))
    });
    // Most positions fail in the first word. Where the text ends within that word, this passes, and
    // `agree` decides.
    let may_pass = |at: usize| {
        let theirs = text.get(at..).and_then(<[u8]>::first_chunk);
        theirs.is_none_or(|&theirs| (u64::from_le_bytes(theirs) ^ head[0]) & head[1] == 0)
    };
    for run in places {
        let Range { start: mut first, end } = firsts(run, len, text, direction);
        let is_rare = |&at: &usize| mask[at] == 0xff && !matches!(values[at], 0 | 0xff);
        let key = (first + BATCH < end && direction != Direction::ForwardPastEnd)
            .then(|| (0..len).find(is_rare))
            .flatten();
        while first < end {
            if let Some(key) = key {
                let Some(distance) = memchr::memchr(values[key], &text[first + key..end + key])
                else {
                    break;
                };
                first += distance;
            }
            let passing = (first..end.min(first + BATCH))
                .rev()
                .fold(0, |bits, at| 2 * bits + u64::from(may_pass(at)));
            for at in set_bits(passing).map(|bit| first + bit) {
                if (len <= 8 && at + 8 <= text.len())
                    || agree(values, mask, text.get(at..).unwrap_or_default())
                {
                    push(next, moved(run, at, len, direction));
                }
            }
            first += BATCH;
        }
    }
}

/// Whether `text` matches `values` under `mask`, as far as the text goes. It compares chunks that
/// the compiler can vectorise.
#[inline(never)]
fn agree(values: &[u8], mask: &[u8], text: &[u8]) -> bool {
    values.chunks(64).zip(mask.chunks(64)).zip(text.chunks(64)).all(|((values, mask), text)| {
        values
            .iter()
            .zip(mask)
            .zip(text)
            .fold(0, |bits, ((value, mask), byte)| bits | (byte ^ value) & mask)
            == 0
    })
}

/// Moves each position over a run of a class's bytes. The positions ascend, so no byte of the text
/// is tested twice, however long the run may be.
#[inline]
fn over_class(
    (members, repeats): (&ByteSet, &RangeInclusive<usize>),
    text: &[u8],
    direction: Direction,
    places: &PositionSet,
    next: &mut PositionSet,
) {
    let (least, most) = (*repeats.start(), *repeats.end());
    let is_past_end_member = direction == Direction::ForwardPastEnd;
    let is_member = |at: usize| text.get(at).map_or(is_past_end_member, |&it| members.contains(it));
    // The bytes in this range are known to be members.
    let mut known = 0..0;
    for run in places {
        for at in run.from..run.to {
            let (from, to) = if direction == Direction::Back {
                let farthest = at.saturating_sub(most);
                let other = (known.end.max(farthest)..at).rfind(|&before| !is_member(before));
                known = other.map_or(known.start.max(farthest), |other| other + 1)..at;
                (known.start, (at + 1).saturating_sub(least))
            } else {
                let mut untested = known.end.max(at)..at + most;
                known = at..untested.find(|&later| !is_member(later)).unwrap_or(at + most);
                (at + least, known.end + 1)
            };
            push_overlapping(next, PositionRun { from, to, end: run.end });
        }
    }
}

/// Widens each run by a jump.
#[inline]
fn over_jump(
    lens: &RangeInclusive<usize>,
    text: &[u8],
    direction: Direction,
    places: &PositionSet,
    next: &mut PositionSet,
) {
    for &PositionRun { from, to, end } in places {
        let (from, to) = match direction {
            Direction::Forward => (from + lens.start(), (to + lens.end()).min(text.len() + 1)),
            Direction::ForwardPastEnd => (from + lens.start(), to + lens.end()),
            Direction::Back => (from.saturating_sub(*lens.end()), to.saturating_sub(*lens.start())),
        };
        push_overlapping(next, PositionRun { from, to, end });
    }
}

/// Adds a run that may overlap the earlier ones, and keeps the nearest end where it does. The runs'
/// bounds must both ascend, so the tail of `places` serves as the queue of a sliding-window
/// minimum.
#[inline(always)]
fn push_overlapping(places: &mut PositionSet, PositionRun { from, to, end }: PositionRun) {
    if from >= to {
        return;
    }
    while places.pop_if(|last| last.end >= end && last.from >= from).is_some() {}
    if let Some(last) = places.last_mut().filter(|last| last.end >= end) {
        last.to = last.to.min(from);
    }
    let from = places.last().map_or(from, |last| last.to.max(from));
    push(places, PositionRun { from, to, end });
}

/// Writes the union of two sets to `united`. For a position that is in both, the nearer end is
/// kept.
fn unite(mut sets: [&[PositionRun]; 2], united: &mut PositionSet) {
    united.clear();
    let mut at = 0;
    while let Some(from) =
        sets.iter().filter_map(|set| set.first()).map(|run| run.from.max(at)).min()
    {
        let mut own = PositionRun { from, to: usize::MAX, end: usize::MAX };
        for run in sets.iter().filter_map(|set| set.first()) {
            own = match run.from <= from {
                true => PositionRun { from, to: own.to.min(run.to), end: own.end.min(run.end) },
                false => PositionRun { to: own.to.min(run.from), ..own },
            };
        }
        push(united, own);
        at = own.to;
        sets = sets.map(|set| &set[usize::from(set.first().is_some_and(|run| run.to <= at))..]);
    }
}
