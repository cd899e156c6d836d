//! Lists a signature's *atoms*, the substrings without a jump that the exact engines can search
//! for, and estimates which are rarest.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use crate::needle::signature::{Signature, SignaturePart, span};

/// Atoms are limited to this length, because a longer one would be no rarer.
pub(super) const MAX_LEN: usize = 48;
const MAX_CHOICES: usize = 8;
/// The sizes of the lists whose atoms are cut to one length. The vector kernel is faster for a
/// shorter list, and in a longer one short atoms would occur too often.
const UNIFORM_LIST_LENS: RangeInclusive<usize> = 32..=4096;
/// An atom of this many fixed bytes is nearly always rare.
const RARE_LEN: usize = 8;
/// The uniform length if many signatures have no atom of [`RARE_LEN`]. Each then has several atoms
/// to choose from, and the rarest of those is rarer than its one longest atom.
const SHORT_LEN: usize = 4;
/// One signature in this many is left out when the uniform length is chosen.
const EXCEPTION_RARITY: usize = 32;
/// An atom that is not uniform may need a further pass over the text. Its share of that pass takes
/// as long as this many hits for each byte.
const PASS_COST: f64 = 1e-3;
/// How many bytes around an atom are compared at each hit.
const CONTEXT_LEN: usize = size_of::<u128>();

/// A substring of a signature that has no jump and no alternative.
#[derive(Clone)]
pub(super) struct Atom<'a> {
    pub(super) values: &'a [u8],
    pub(super) mask: &'a [u8],
    /// The smallest and the largest possible distance from the start of a match to this atom.
    pub(super) offsets: (usize, usize),
    pub(super) context: AtomContext,
}

/// The signature's bytes around an atom. Most hits of a short atom fail on these, which is far
/// quicker than matching the signature.
#[derive(Clone, Copy, Default)]
pub(super) struct AtomContext {
    /// How many of the bytes come before the atom.
    before: usize,
    values: u128,
    mask: u128,
}

impl AtomContext {
    fn new(values: &[u8], mask: &[u8], atom: Range<usize>) -> Self {
        let centered = atom.start.saturating_sub(CONTEXT_LEN.saturating_sub(atom.len()) / 2);
        let first = centered.min(values.len().saturating_sub(CONTEXT_LEN));
        let word = |bytes: &[u8]| {
            u128::from_le_bytes(std::array::from_fn(|at| bytes.get(first + at).map_or(0, |&it| it)))
        };
        Self { before: atom.start - first, values: word(values), mask: word(mask) }
    }

    /// Whether the atom's hit at `at` may be part of a match.
    #[inline]
    pub(super) fn allows(&self, text: &[u8], at: usize) -> bool {
        let Some(first) = at.checked_sub(self.before) else { return false };
        let bytes = text[first..].first_chunk();
        bytes.is_none_or(|&bytes| (u128::from_le_bytes(bytes) ^ self.values) & self.mask == 0)
    }
}

/// Atoms of which every match contains at least one. A set has several atoms where the signature
/// has alternatives.
#[derive(Default)]
pub(super) struct AtomSet<'a> {
    /// The estimated probability that one of the atoms occurs at a given position of the text.
    pub(super) chance: f64,
    /// What the search for these atoms costs even if they never occur, as a number of hits for each
    /// byte.
    pub(super) overhead: f64,
    pub(super) atoms: Vec<Atom<'a>>,
}

impl AtomSet<'_> {
    fn cost(&self) -> f64 {
        self.chance + self.overhead
    }
}

/// What is known of the whole list when one signature's atoms are chosen.
struct AtomChooser<'a> {
    /// How often each part occurs in the list. Bytes that many signatures share, such as a function
    /// prologue, are probably common in the text too.
    sharers: HashMap<&'a [u8], f64>,
    /// A list of *uniform* atoms, which have this length and no wildcard, is searched in one pass.
    /// The filter of such a list also tests all of each atom, so the hits show which are costly.
    uniform_len: Option<usize>,
}

/// Returns the best few atom sets of each signature, the cheapest first.
pub(super) fn choices<'a>(
    signatures: &'a [Cow<Signature>],
) -> impl Iterator<Item = Vec<AtomSet<'a>>> {
    let mut sharers = HashMap::<&[u8], f64>::new();
    for part in signatures.iter().flat_map(|signature| &signature.0) {
        if let SignaturePart::Bytes { values, .. } = part {
            *sharers.entry(values).or_default() += 1.0;
        }
    }
    let chooser = AtomChooser { sharers, uniform_len: uniform_len(signatures) };
    signatures.iter().map(move |signature| {
        let mut own = chooser.choices_in(&signature.0, (0, 0));
        if own.is_empty() {
            let context = AtomContext::default();
            let anywhere = Atom { values: &[0], mask: &[0], offsets: (0, 0), context };
            own.push(AtomSet { chance: 1.0, overhead: 0.0, atoms: vec![anywhere] });
        }
        own.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        // Atoms with an overhead have a quota of their own. They are the longer ones, and so may be
        // the only ones that prove rare.
        let mut counts = [0; 2];
        own.retain(|set| {
            let count = &mut counts[usize::from(set.overhead > 0.0)];
            *count += 1;
            *count <= MAX_CHOICES
        });
        own
    })
}

/// Returns a length of which most signatures have an atom without wildcards.
fn uniform_len(signatures: &[Cow<Signature>]) -> Option<usize> {
    if !UNIFORM_LIST_LENS.contains(&signatures.len()) {
        return None;
    }
    let mut lens = Vec::from_iter(signatures.iter().map(|signature| longest_fixed(&signature.0)));
    lens.sort_unstable();
    let len = lens[lens.len() / EXCEPTION_RARITY];
    Some(if len < RARE_LEN { SHORT_LEN } else { len.min(MAX_LEN) })
}

/// Returns the length of the longest run of fixed bytes that every match of `parts` has.
fn longest_fixed(parts: &[SignaturePart]) -> usize {
    let own = |part: &SignaturePart| match part {
        SignaturePart::Bytes { mask, .. } => {
            mask.split(|&bits| !is_fixed(bits)).map(<[u8]>::len).max()
        }
        SignaturePart::Either(branches) => {
            branches.iter().map(|branch| longest_fixed(branch)).min()
        }
        SignaturePart::Not { .. } | SignaturePart::Class { .. } | SignaturePart::Jump(_) => None,
    };
    parts.iter().filter_map(own).max().unwrap_or(0)
}

/// Whether a byte with this mask has no wildcard. It may still match either case of a letter.
fn is_fixed(mask: u8) -> bool {
    mask.count_ones() >= 7
}

impl AtomChooser<'_> {
    /// Returns the atom sets of `parts`, which begin at these `offsets` in a match. The result is
    /// empty if a match need not contain any fixed byte.
    fn choices_in<'a>(
        &self,
        parts: &'a [SignaturePart],
        mut offsets: (usize, usize),
    ) -> Vec<AtomSet<'a>> {
        let mut choices = Vec::new();
        for part in parts {
            match part {
                SignaturePart::Bytes { values, mask } => {
                    choices.extend(self.choices_in_bytes(values, mask, offsets));
                }
                SignaturePart::Either(branches) => {
                    choices.extend(self.cheapest_of_each(branches, offsets));
                }
                SignaturePart::Not { .. }
                | SignaturePart::Class { .. }
                | SignaturePart::Jump(_) => {}
            }
            let (least, most) = span(std::slice::from_ref(part));
            offsets = (offsets.0 + least, offsets.1 + most);
        }
        choices
    }

    /// Returns the union of the cheapest atom set of each branch, if they all have one.
    fn cheapest_of_each<'a>(
        &self,
        branches: &'a [Vec<SignaturePart>],
        offsets: (usize, usize),
    ) -> Option<AtomSet<'a>> {
        let mut all = AtomSet::default();
        for branch in branches {
            let choices = self.choices_in(branch, offsets).into_iter();
            let own = choices.min_by(|a, b| a.cost().total_cmp(&b.cost()))?;
            all.chance += own.chance;
            all.overhead += own.overhead;
            all.atoms.extend(own.atoms);
        }
        Some(all)
    }

    /// Returns a set for each of some uniform atoms of one part, and for its rarest atom of all.
    fn choices_in_bytes<'a>(
        &self,
        values: &'a [u8],
        mask: &'a [u8],
        offsets: (usize, usize),
    ) -> Vec<AtomSet<'a>> {
        let sharing = self.sharers.get(values).map_or(1.0, |count| count * count);
        let set_of = |range: Range<usize>, overhead: f64| {
            let atom = Atom {
                values: &values[range.clone()],
                mask: &mask[range.clone()],
                offsets: (offsets.0 + range.start, offsets.1 + range.start),
                context: AtomContext::new(values, mask, range),
            };
            AtomSet {
                chance: sharing * chance_of(atom.values, atom.mask),
                overhead,
                atoms: vec![atom],
            }
        };
        let mut uniform = Vec::new();
        if let Some(len) = self.uniform_len {
            let ranges = (len..=values.len()).map(|end| end - len..end);
            uniform
                .extend(ranges.filter(|range| mask[range.clone()].iter().all(|&it| is_fixed(it))));
        }
        // A long part has many atoms that are nearly the same, so only some are listed.
        let spaced = uniform.iter().step_by(uniform.len().div_ceil(2 * MAX_CHOICES).max(1));
        let rarest = rarest_range(values, mask).filter(|range| !uniform.contains(range));
        let overhead = if self.uniform_len.is_some() { PASS_COST } else { 0.0 };
        let rarest = rarest.map(|range| set_of(range, overhead));
        spaced.map(|range| set_of(range.clone(), 0.0)).chain(rarest).collect()
    }
}

/// Returns the rarest range of up to [`MAX_LEN`] bytes, or `None` if all are wildcards.
fn rarest_range(values: &[u8], mask: &[u8]) -> Option<Range<usize>> {
    let window = |first: usize| {
        let within = first..values.len().min(first + MAX_LEN);
        let own = within.clone().find(|&at| mask[at] != 0)?
            ..within.clone().rfind(|&at| mask[at] != 0)? + 1;
        Some((chance_of(&values[own.clone()], &mask[own.clone()]), own))
    };
    let windows = (0..values.len()).step_by(MAX_LEN / 2).filter_map(window);
    windows.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, range)| range)
}

/// Estimates the probability that an atom occurs at a given position. The list filters use only
/// consecutive fixed bytes, so bytes outside the best such run count for less.
fn chance_of(values: &[u8], mask: &[u8]) -> f64 {
    let (mut all, mut together, mut best) = (1.0, 1.0, 1.0f64);
    for at in 0..values.len() {
        let chance = chance(values[at], mask[at], at.checked_sub(1).map(|before| values[before]));
        all *= chance;
        together = if is_fixed(mask[at]) { together * chance } else { 1.0 };
        best = best.min(together);
    }
    (all * best).sqrt()
}

/// Estimates the probability that a byte of a program or a disk image matches `value` under `mask`.
/// `before` is the signature's previous byte.
fn chance(value: u8, mask: u8, before: Option<u8>) -> f64 {
    match value {
        _ if !is_fixed(mask) => 0.6f64.powi(mask.count_ones() as i32),
        _ if before == Some(value) => 0.7,
        0 => 0.25,
        // These are padding bytes, and the most common x86 prefixes and opcodes.
        0xff | 0xcc | 0x90 | 0x20 | 0x01 | 0x0f | 0x24 | 0x48 | 0x4c | 0x83 | 0x85 | 0x89
        | 0x8b | 0x8d | 0xe8 => 0.08,
        _ => 0.015,
    }
}
