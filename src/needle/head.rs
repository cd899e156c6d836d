//! The start of a needle as words, to compare with a candidate without a branch.

use super::Needle;

const HEAD_LEN: usize = 16;

/// A needle's first [`HEAD_LEN`] bytes, with the bits of them that a match must have.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    value: u128,
    required: u128,
    /// Whether the head is the whole needle, so that a text which has it matches.
    pub(crate) is_whole: bool,
}

impl Head {
    pub(crate) fn of(needle: Needle) -> Self {
        let (mut value, mut required) = ([0; HEAD_LEN], [0; HEAD_LEN]);
        // An ambiguity code accepts a set of bytes that no mask describes, so nothing is required.
        let len = if needle.has_codes() { 0 } else { needle.len().min(HEAD_LEN) };
        for at in 0..len {
            (value[at], required[at]) = (needle.bytes[at], !needle.free_bits_at(at));
        }
        let [value, required] = [value, required].map(u128::from_ne_bytes);
        Self { value, required, is_whole: len == needle.len() }
    }

    /// Returns whether the text has this head at `start`, or `None` if the text ends too soon to
    /// load one.
    #[inline(always)]
    pub(crate) fn is_at(&self, text: &[u8], start: usize) -> Option<bool> {
        let bytes = text.get(start..start + HEAD_LEN)?.try_into().ok()?;
        Some((u128::from_ne_bytes(bytes) ^ self.value) & self.required == 0)
    }

    /// Returns whether the whole needle matches at `start`, if its head can tell.
    #[inline(always)]
    pub(crate) fn verdict(&self, text: &[u8], start: usize) -> Option<bool> {
        self.is_at(text, start).filter(|&has_head| self.is_whole | !has_head)
    }
}
