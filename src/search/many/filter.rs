//! Weak factor recognition for a whole list.
//!
//! Every needle gives the `stride` grams of one window, at the same offset in each. The text is sampled once in
//! `stride` bytes, so each occurrence covers exactly one sample with one of those grams. Three stages follow, and the
//! first two run in batches without a branch, so that their cache misses overlap:
//!
//! 1. A sample that is not in the Bloom filter of grams rules out `stride` starts.
//! 2. Each remaining start has its whole window tested against a Bloom filter of windows.
//! 3. The trie says which needles are there.
#![allow(unsafe_code)]

use std::ops::Range;

use super::Shape;
use super::bloom::Bloom;
use super::trie::Trie;
use crate::search::gram::{self, Gram, MAX_GRAM};
use crate::search::{Needles, Sink};

/// Samples in one batch.
const BATCH: usize = 256;

pub(super) struct Filter {
    gram: Gram,
    stride: usize,
    /// Where the window begins in each needle.
    offset: usize,
    grams: Bloom,
    key: WindowKey,
    windows: Bloom,
    trie: Trie,
}

/// Hashes a window by its first and last 16 bytes.
#[derive(Clone, Copy)]
struct WindowKey {
    gram: Gram,
    first: usize,
    last: usize,
}

impl WindowKey {
    #[inline(always)]
    fn hash(&self, text: &[u8], start: usize) -> u64 {
        let first = self.gram.hash(gram::load(text, start + self.first), 0);
        if self.last == self.first { first } else { self.gram.hash(gram::load(text, start + self.last), first) }
    }
}

impl Filter {
    pub(super) fn new(needles: &Needles, ids: &[u32], shape: Shape) -> Self {
        let (blur, window) = (needles.alphabet.blur(), shape.window());
        let offset = telling_offset(needles, ids, window);
        let gram = Gram::new(shape.gram, blur);
        let key_gram = Gram::new(window.min(MAX_GRAM), blur);
        let key = WindowKey { gram: key_gram, first: offset, last: offset + window - key_gram.len };
        let bytes = || ids.iter().map(|&id| needles.with_slack(id));
        let gram_hashes = bytes()
            .flat_map(|bytes| (offset..offset + shape.stride).map(move |at| gram.hash(gram::load(bytes, at), 0)));
        Self {
            // First, so that its scratch space is free again before the filters take theirs.
            trie: Trie::new(needles, ids),
            gram,
            stride: shape.stride,
            offset,
            grams: Bloom::new(ids.len() * shape.stride, gram_hashes),
            key,
            windows: Bloom::new(ids.len(), bytes().map(|bytes| key.hash(bytes, 0))),
        }
    }

    /// The shortest needle must fit the text at every start.
    pub(super) fn search(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: Range<usize>,
        found: &mut Vec<u32>,
        sink: &mut Sink,
    ) -> usize {
        let mut survivors = [0; BATCH];
        let mut candidates = [0; BATCH];
        let mut at = starts.start;
        while at < starts.end {
            let end = starts.end.min(at + BATCH * self.stride);
            let surviving = self.sample(text, at..end, &mut survivors);
            let mut waiting = 0;
            let mut look_up = |candidates: &[usize], sink: &mut Sink| {
                candidates.iter().find_map(|&start| {
                    self.trie.report(needles, text, start, found, sink);
                    sink.must_stop(start).then_some(start + 1)
                })
            };
            for &first in &survivors[..surviving] {
                for start in first..end.min(first + self.stride) {
                    candidates[waiting % BATCH] = start;
                    waiting += usize::from(self.windows.may_hold(self.key.hash(text, start)));
                    if waiting == BATCH {
                        waiting = 0;
                        if let Some(stop) = look_up(&candidates, sink) {
                            return stop;
                        }
                    }
                }
            }
            if let Some(stop) = look_up(&candidates[..waiting], sink) {
                return stop;
            }
            at = end;
        }
        starts.end
    }

    /// Takes one sample for each `stride` starts, and lists the first start of those that pass. Returns how many.
    #[inline(never)]
    fn sample(&self, text: &[u8], starts: Range<usize>, survivors: &mut [usize; BATCH]) -> usize {
        let to_sample = self.offset + self.stride - 1;
        let ahead = (32 * self.stride).max(2048);
        let unchecked_end = starts.end.min((text.len() + 1).saturating_sub(to_sample + MAX_GRAM));
        let (mut first, mut surviving) = (starts.start, 0);
        let mut test = |first: usize, words| {
            survivors[surviving % BATCH] = first;
            surviving += usize::from(self.grams.may_hold(self.gram.hash(words, 0)));
        };
        while first < unchecked_end {
            gram::prefetch(text, first + to_sample + ahead);
            // SAFETY: `first < unchecked_end` leaves sixteen bytes of text from `first + to_sample` on.
            test(first, unsafe { gram::load_unchecked(text, first + to_sample) });
            first += self.stride;
        }
        while first < starts.end {
            test(first, gram::load(text, first + to_sample));
            first += self.stride;
        }
        surviving
    }
}

/// The offset of the window in which the needles differ most. A prefix that they share, as URLs do, is likely to be
/// all over the text as well.
fn telling_offset(needles: &Needles, ids: &[u32], window: usize) -> usize {
    const MAX_OFFSET: usize = 256;
    let columns = needles.shortest_of(ids).min(window + MAX_OFFSET);
    // How often needles from far apart in the list differ in each column, summed from the left.
    let mut differences = vec![0; columns + 1];
    let (front, back) = ids.split_at(ids.len() / 2);
    for (&a, &b) in front.iter().zip(back.iter().rev()).step_by(front.len() / 64 + 1) {
        let pairs = needles.get(a).bytes.iter().zip(needles.get(b).bytes);
        differences[1..].iter_mut().zip(pairs).for_each(|(count, (a, b))| *count += usize::from(a != b));
    }
    for column in 0..columns {
        differences[column + 1] += differences[column];
    }
    (0..=columns - window).max_by_key(|&offset| differences[offset + window] - differences[offset]).unwrap_or(0)
}
