//! Exact search of a small text, with no plan, no allocation and no state but the caller's.
//!
//! A [`Matcher`](super::matcher::Matcher) adapts to its text and collects hits in batches, which
//! costs more than searching a line does. Here the text is filtered one word of starts at a time,
//! as the caller asks for matches. There is no fallback for repetitive text: the limit on the
//! text's length bounds the time instead.

mod kernel;
mod list;
mod one;
mod rarity;

pub(super) use self::kernel::FixedAnchors;
pub(crate) use self::list::{FewNeedles, ListProgress, first_without_tables, list_without_tables};
pub(crate) use self::one::OneNeedle;
pub(super) use self::one::max_text_len;
use super::kernel::sweep::{WORD_STARTS, set_bits};

/// Up to a word's worth of consecutive starts, with a bit for each that is left to report.
#[derive(Clone, Copy, Default)]
pub(crate) struct StartWord {
    /// The start after the word's last. The search goes on from there.
    end: usize,
    bits: u64,
}

impl StartWord {
    #[inline(always)]
    fn new(first: usize, bits: u64) -> Self {
        Self { end: first + WORD_STARTS, bits }
    }

    #[inline(always)]
    fn empty_before(end: usize) -> Self {
        Self { end, bits: 0 }
    }

    #[inline(always)]
    pub(crate) fn end(self) -> usize {
        self.end
    }

    #[inline(always)]
    pub(crate) fn is_empty(self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    pub(crate) fn starts(self) -> impl Iterator<Item = usize> {
        set_bits(self.bits).map(move |bit| self.end + bit - WORD_STARTS)
    }

    /// Removes and returns the first start.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<usize> {
        let first = self.starts().next()?;
        self.bits &= self.bits - 1;
        Some(first)
    }

    #[inline(always)]
    fn retain(&mut self, keeps: impl Fn(usize) -> bool) {
        for bit in set_bits(self.bits) {
            self.bits ^= u64::from(!keeps(self.end + bit - WORD_STARTS)) << bit;
        }
    }

    /// Removes the starts before `start`, and has the search go on no earlier than there.
    #[inline(always)]
    pub(crate) fn skip_to(&mut self, start: usize) {
        let kept = self.end.saturating_sub(start).min(WORD_STARTS);
        self.bits &= u64::MAX.unbounded_shl((WORD_STARTS - kept) as u32);
        self.end = self.end.max(start);
    }
}
