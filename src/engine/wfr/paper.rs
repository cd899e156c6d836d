//! Weak Factor Recognition as Cantone, Faro and Pavone published it (2017), with the paper's names: the pattern `x`
//! of `m` bytes, the text `y`, the bit vector `F`, the hash `v` and the start `i` of the window.
//!
//! It departs from the paper in three ways. The hash shifts by 2, as in the paper's pseudocode (its prose says 1).
//! Every match is reported, not only the first. And nothing is read or written past the text.

use std::ops::Range;

use crate::engine::kernel::collector::Collector;
use crate::needle::Needle;

/// α: the hash has 16 bits.
const ALPHA: usize = 16;
const SHIFT: usize = 2;

/// The bit vector F, which marks the hash of every factor of the pattern.
pub(crate) struct Factors(Box<[u32; (1 << ALPHA) / 32]>);

/// The hash of a string, from the hash of all but its first byte.
#[inline(always)]
fn prepend(v: u16, byte: u8) -> u16 {
    (v << SHIFT).wrapping_add(u16::from(byte))
}

impl Factors {
    fn set_bit(&mut self, v: u16) {
        self.0[usize::from(v / 32)] |= 1 << (v % 32);
    }

    #[inline(always)]
    fn test_bit(&self, v: u16) -> bool {
        self.0[usize::from(v / 32)] & (1 << (v % 32)) != 0
    }

    /// The paper's `Preprocessing`. Only a factor's first α / 2 bytes reach its hash, so leaving out the longer
    /// factors sets the same bits in O(m) instead of O(m²).
    pub(crate) fn preprocess(needle: Needle) -> Self {
        let (x, free_bits) = (needle.bytes, needle.alphabet.free_bits());
        let mut f = Self(Box::new([0; _]));
        for i in (0..x.len()).rev() {
            let mut v = 0;
            for &byte in x[..=i].iter().rev().take(ALPHA / SHIFT) {
                v = prepend(v, byte | free_bits);
                f.set_bit(v);
            }
        }
        f
    }

    /// The paper's `Wfr` for `K` = 1, and its chained loops, which consult F once in `K` bytes.
    pub(crate) fn search<const K: usize>(
        &self,
        x: Needle,
        y: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let (m, free_bits) = (x.len(), x.alphabet.free_bits());
        let read = |v, bytes: &[u8]| bytes.iter().rfold(v, |v, &byte| prepend(v, byte | free_bits));
        let mut i = starts.start;
        while i < starts.end {
            // The window is read from its end.
            let (mut unread, mut v) = (&y[i..i + m], 0);
            loop {
                (unread, v) = match unread.split_last_chunk::<K>() {
                    Some((rest, last)) => (rest, read(v, last)),
                    None => (&[][..], read(v, unread)),
                };
                if unread.is_empty() || !self.test_bit(v) {
                    break;
                }
            }
            if unread.is_empty() && self.test_bit(v) {
                out.verify(x, y, i);
                if out.is_full() {
                    return i + 1;
                }
            }
            // No occurrence holds a rejected suffix, so the next window starts just after its first byte.
            i += unread.len() + 1;
        }
        starts.end
    }
}
