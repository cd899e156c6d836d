//! Rewrites a signature's classes as bytes and alternatives, from which atoms can be chosen.
//!
//! The result matches wherever the signature does, with the same offsets, and in other places too.
//! In `N-{P}-[ST]` the atom `N` alone would be found at every 25th residue. With the small class
//! spelled out, the atoms are `N?S` and `N?T`, which are seven times as rare.

use std::borrow::Cow;

use super::atoms::MAX_LEN;
use crate::needle::signature::{Signature, SignaturePart};
use crate::needle::{ByteSet, CASE_BIT};

/// Classes are spelled out until a stretch has this many bytes that are no wildcard.
const ENOUGH_FIXED: usize = 5;
/// A stretch has at most this many spellings, since each may become an atom.
const MAX_SPELLINGS: usize = 16;

/// Consecutive positions of a signature, each at a fixed distance from the others.
#[derive(Default)]
struct FixedStretch {
    values: Vec<u8>,
    /// It is 0 at each class.
    mask: Vec<u8>,
    /// The position of each class, with the values and masks that together match its bytes.
    classes: Vec<(usize, Vec<(u8, u8)>)>,
}

pub(super) fn without_classes(signature: &Signature) -> Cow<'_, Signature> {
    if !signature.0.iter().any(|part| matches!(part, SignaturePart::Class { .. })) {
        return Cow::Borrowed(signature);
    }
    let (mut parts, mut stretch) = (Vec::new(), FixedStretch::default());
    for part in &signature.0 {
        let separator = match part {
            SignaturePart::Bytes { values, mask } => {
                stretch.values.extend(values);
                stretch.mask.extend(mask);
                None
            }
            SignaturePart::Class { members, repeats } => {
                let fixed = MAX_LEN.min(*repeats.start());
                stretch.push_class(members, fixed);
                let rest = repeats.start() - fixed..=repeats.end() - fixed;
                (fixed < *repeats.end()).then_some(SignaturePart::Jump(rest))
            }
            other => Some(other.clone()),
        };
        if let Some(separator) = separator {
            parts.extend([std::mem::take(&mut stretch).spelled_out(), separator]);
        }
    }
    parts.push(stretch.spelled_out());
    Cow::Owned(Signature(parts))
}

impl FixedStretch {
    fn push_class(&mut self, members: &ByteSet, count: usize) {
        let has_both_cases = |byte: u8| members.contains(byte ^ CASE_BIT);
        let spellings = members.members().filter_map(|byte| match has_both_cases(byte) {
            true => (byte & CASE_BIT == 0).then_some((byte, !CASE_BIT)),
            false => Some((byte, 0xff)),
        });
        let spellings = Vec::from_iter(spellings.take(MAX_SPELLINGS + 1));
        for _ in 0..count {
            self.classes.push((self.values.len(), spellings.clone()));
            self.values.push(0);
            self.mask.push(0);
        }
    }

    /// Returns the stretch with its smallest classes spelled out, and the others as wildcards.
    fn spelled_out(mut self) -> SignaturePart {
        let fixed = self.mask.iter().filter(|&&bits| bits != 0).count();
        self.classes.sort_by_key(|(_, spellings)| spellings.len());
        let mut all = vec![(self.values, self.mask)];
        for (at, spellings) in self.classes.iter().take(ENOUGH_FIXED.saturating_sub(fixed)) {
            if spellings.is_empty() || all.len() * spellings.len() > MAX_SPELLINGS {
                break;
            }
            let with = |(values, mask): &(Vec<u8>, Vec<u8>), &(value, bits): &(u8, u8)| {
                let (mut values, mut mask) = (values.clone(), mask.clone());
                (values[*at], mask[*at]) = (value, bits);
                (values, mask)
            };
            all = all.iter().flat_map(|own| spellings.iter().map(|it| with(own, it))).collect();
        }
        let branch = |(values, mask)| vec![SignaturePart::Bytes { values, mask }];
        let mut branches = Vec::from_iter(all.into_iter().map(branch));
        if branches.len() == 1 { branches[0].remove(0) } else { SignaturePart::Either(branches) }
    }
}
