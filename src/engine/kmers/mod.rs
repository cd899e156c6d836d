//! Every piece of one length of the needles.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::collector::{Collector, Hit};
use super::matcher::{AnyMatcher, Matcher, in_steps};
use crate::pattern::{Needles, nucleotide};

/// `needles` are the patterns alone. With `both_strands`, hits name pattern `p` as `2p`, or reversed as `2p + 1`.
pub(crate) fn plan(needles: &Arc<Needles>, k: usize, both_strands: bool, _: Level) -> AnyMatcher {
    Box::new(Naive(needles.clone(), k, both_strands))
}

#[derive(Clone)]
struct Naive(Arc<Needles>, usize, bool);

impl Matcher for Naive {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let Self(needles, k, both_strands) = self;
        in_steps(text, starts, *k, out, |Range { start, .. }, out| {
            let window = &text[start..start + *k];
            let is_allowed = !*both_strands || window.iter().all(|base| b"ACGTUacgtu".contains(base));
            for needle in (0..needles.count()).map(|id| needles.get(id)).filter(|_| is_allowed) {
                let strands = [needle.bytes.to_vec(), nucleotide::reverse_complement(needle.bytes)];
                for (strand, bytes) in (0..=u32::from(*both_strands)).zip(strands) {
                    if bytes.windows(*k).any(|piece| needle.alphabet.accepts_all(piece, window)) {
                        out.push(Hit::exact(start, (needle.id << u32::from(*both_strands)) + strand, *k));
                    }
                }
            }
            start + 1
        })
    }
}
