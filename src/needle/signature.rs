//! A pattern of bytes that may have jumps and alternatives.

use std::ops::RangeInclusive;

use super::{ByteSet, CASE_BIT};

/// A pattern in hex, as YARA's hex strings and IDA's signatures write it.
///
/// | Written | Matches |
/// |---|---|
/// | `4D`, `0x4d`, `\x4d` | That byte |
/// | `??` or `?`, `4?`, `?D` | Any byte, or any with that nibble |
/// | `~00`, `~?0` | Any byte but those |
/// | `[4]`, `[4-6]` | A *jump* over so many bytes |
/// | `( 41 \| 42 43 )` | Any of the *alternatives*, which may be nested |
///
/// Braces may stand round it, `NAME =` before it, and `//` and `/* */` comments anywhere.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature(pub(crate) Vec<SignaturePart>);

/// One part of a signature. A text byte matches a value if `(byte ^ value) & mask == 0`, and
/// matches `Not` if it doesn't. Only a sequence motif has a `Class`, which is a run of bytes from a
/// set.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SignaturePart {
    Bytes {
        values: Vec<u8>,
        mask: Vec<u8>,
    },
    Not {
        value: u8,
        mask: u8,
    },
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    Class {
        members: ByteSet,
        repeats: RangeInclusive<usize>,
    },
    Jump(RangeInclusive<usize>),
    Either(Vec<Vec<SignaturePart>>),
}

/// Returns the lengths of the shortest and the longest match of `parts`.
pub(crate) fn span(parts: &[SignaturePart]) -> (usize, usize) {
    let own = |part: &SignaturePart| match part {
        SignaturePart::Bytes { values, .. } => (values.len(), values.len()),
        SignaturePart::Not { .. } => (1, 1),
        SignaturePart::Class { repeats: lens, .. } | SignaturePart::Jump(lens) => {
            (*lens.start(), *lens.end())
        }
        SignaturePart::Either(branches) => branches
            .iter()
            .map(|branch| span(branch))
            .fold((usize::MAX, 0), |all, it| (all.0.min(it.0), all.1.max(it.1))),
    };
    parts
        .iter()
        .map(own)
        .fold((0, 0), |sum, it| (sum.0.saturating_add(it.0), sum.1.saturating_add(it.1)))
}

impl Signature {
    /// The most bytes that a signature with jumps, alternatives or `~` may span.
    pub const MAX_SPAN: usize = 64 << 10;

    /// Returns a signature without jumps or alternatives. If `mask` is empty, every bit has to
    /// match.
    #[cfg(feature = "files")]
    pub(crate) fn plain(values: &[u8], mask: &[u8]) -> Self {
        let mask = if mask.is_empty() { vec![0xff; values.len()] } else { mask.to_vec() };
        Self(vec![SignaturePart::Bytes { values: values.to_vec(), mask }])
    }

    /// Returns the signature that matches each class in turn, so many times.
    #[cfg(feature = "files")]
    pub(crate) fn of_classes(
        classes: impl Iterator<Item = (ByteSet, RangeInclusive<usize>)>,
    ) -> Self {
        let mut parts = Vec::new();
        for (members, repeats) in classes {
            let (least, most) = (*repeats.start(), *repeats.end());
            match members.as_masked() {
                Some((_, 0)) => parts.push(SignaturePart::Jump(repeats)),
                Some((value, mask)) if least == most => {
                    (0..least).for_each(|_| push_byte(&mut parts, value, mask));
                }
                _ => parts.push(SignaturePart::Class { members, repeats }),
            }
        }
        Self(parts).with_wildcards()
    }

    /// Returns the signature's bytes and their mask, if it has no jump, alternative or `~`.
    pub(crate) fn as_plain(&self) -> Option<(&[u8], &[u8])> {
        match &self.0[..] {
            [] => Some((&[], &[])),
            [SignaturePart::Bytes { values, mask }] => Some((values, mask)),
            _ => None,
        }
    }

    /// Returns this signature with each short jump of a fixed length replaced by wildcards, which
    /// are faster to search for.
    pub(crate) fn with_wildcards(self) -> Self {
        const SHORT: usize = 64;

        let mut parts = Vec::new();
        for part in self.0 {
            match part {
                SignaturePart::Jump(lens) if lens.start() == lens.end() && *lens.end() <= SHORT => {
                    (0..*lens.end()).for_each(|_| push_byte(&mut parts, 0, 0));
                }
                SignaturePart::Bytes { values, mask } if !parts.is_empty() => {
                    values
                        .iter()
                        .zip(mask)
                        .for_each(|(&value, mask)| push_byte(&mut parts, value, mask));
                }
                part => parts.push(part),
            }
        }
        Self(parts)
    }

    /// Makes each ASCII letter that has no wildcard match in either case, by clearing the case bit
    /// in its mask.
    pub(crate) fn ignore_case(&mut self) {
        fn free(parts: &mut [SignaturePart]) {
            let free_case = |value: &mut u8, mask: &mut u8| {
                if *mask == 0xff && value.is_ascii_alphabetic() {
                    *mask = !CASE_BIT;
                }
            };
            for part in parts {
                match part {
                    SignaturePart::Bytes { values, mask } => {
                        values.iter_mut().zip(mask).for_each(|it| free_case(it.0, it.1))
                    }
                    SignaturePart::Not { value, mask } => free_case(value, mask),
                    SignaturePart::Class { .. } | SignaturePart::Jump(_) => {}
                    SignaturePart::Either(branches) => {
                        branches.iter_mut().for_each(|branch| free(branch))
                    }
                }
            }
        }
        free(&mut self.0);
    }
}

pub(super) fn push_byte(parts: &mut Vec<SignaturePart>, value: u8, bits: u8) {
    match parts.last_mut() {
        Some(SignaturePart::Bytes { values, mask }) => {
            values.push(value);
            mask.push(bits);
        }
        _ => parts.push(SignaturePart::Bytes { values: vec![value], mask: vec![bits] }),
    }
}
