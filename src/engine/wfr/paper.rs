//! Weak Factor Recognition as Cantone, Faro and Pavone published it (2017). The names are the
//! paper's: the pattern `x` of `m` bytes, the text `y`, the table `F`, the hash `v` and the start
//! `i` of the window.
//!
//! The code departs from the paper in four ways. The hash shifts by 2, as in the paper's pseudocode
//! (its prose says 1). F has a byte for each hash, as in the authors' code. Every match is
//! reported, not only the first. And nothing is read or written past the end of the text.

use std::ops::Range;

use crate::engine::kernel::collector::Collector;
use crate::needle::Needle;

/// The paper's α, the number of bits in a hash.
const ALPHA: usize = 16;
const SHIFT: usize = 2;

/// The paper's table F, which marks the hash of every factor (substring) of the pattern.
pub(crate) struct Factors(Box<[bool; 1 << ALPHA]>);

/// Returns the hash of `bytes` followed by a string whose hash is `v`.
#[inline(always)]
fn prepend(v: usize, bytes: &[u8], free_bits: u8) -> usize {
    bytes.iter().rfold(v, |v, &byte| (v << SHIFT) + usize::from(byte | free_bits)) % (1 << ALPHA)
}

impl Factors {
    /// The paper's `Preprocessing`. Only the first α / 2 bytes of a factor affect its hash, so
    /// leaving out the longer factors marks the same hashes in O(m) instead of O(m²).
    pub(crate) fn preprocess(x: Needle) -> Self {
        let mut f: Box<[bool; _]> =
            vec![false; 1 << ALPHA].try_into().expect("the lengths are equal");
        for end in 1..=x.len() {
            let mut v = 0;
            for &byte in x.bytes[..end].iter().rev().take(ALPHA / SHIFT) {
                v = prepend(v, &[byte], x.alphabet.free_bits());
                f[v] = true;
            }
        }
        Self(f)
    }

    /// The paper's `Wfr` if `K` is 1, and otherwise its chained loop, which consults F once in
    /// every `K` bytes.
    pub(crate) fn search<const K: usize>(
        &self,
        x: Needle,
        y: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        match x.alphabet.free_bits() {
            _ if x.len() < K => self.search::<1>(x, y, starts, out),
            // Passing 0 as a constant removes the instruction that sets the free bits.
            0 => self.windows::<K>(x, y, starts, 0, out),
            free_bits => self.windows::<K>(x, y, starts, free_bits, out),
        }
    }

    #[inline(always)]
    fn windows<const K: usize>(
        &self,
        x: Needle,
        y: &[u8],
        starts: Range<usize>,
        free_bits: u8,
        out: &mut Collector,
    ) -> usize {
        let (f, m) = (&*self.0, x.len());
        let mut i = starts.start;
        while i < starts.end {
            // The window is read backwards from its end, for as long as the suffix that has been
            // read may be a factor.
            let window = &y[i..][..m];
            let (mut unread, last) =
                window.split_last_chunk::<K>().expect("the pattern has K bytes");
            let mut v = prepend(0, last, free_bits);
            while f[v] {
                let Some((rest, last)) = unread.split_last_chunk::<K>() else {
                    if f[prepend(v, std::mem::take(&mut unread), free_bits)] && check(x, y, i, out)
                    {
                        return i + 1;
                    }
                    break;
                };
                (unread, v) = (rest, prepend(v, last, free_bits));
            }
            // No occurrence contains a rejected suffix, so the next window starts just after that
            // suffix's first byte.
            i += unread.len() + 1;
        }
        starts.end
    }
}

/// The paper's `Check`, which verifies and reports a match at `i`. Returns whether the collector is
/// then full.
#[cold]
fn check(x: Needle, y: &[u8], i: usize, out: &mut Collector) -> bool {
    out.verify(x, y, i);
    out.is_full()
}
