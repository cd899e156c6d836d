//! Random signatures, and a naive matcher for them. The command's tests use these too.

use std::collections::BTreeSet;

use fastrand::Rng;

pub enum Part {
    Byte { value: u8, mask: u8, is_negated: bool },
    Jump(usize, usize),
    Either(Vec<Vec<Part>>),
}

/// Returns random parts that match at least one byte. Their bytes are mostly copied from one place
/// in `text`.
pub fn random_parts(rng: &mut Rng, text: &[u8], depth: usize) -> Vec<Part> {
    let (mut at, len) = (rng.usize(..text.len()), rng.usize(1..4 + 3 * depth));
    let is_sure = rng.usize(..len);
    let mut part = |index: usize| match rng.u8(..10) {
        0 | 1 if index != is_sure => {
            let (least, more) =
                (rng.choice([0, 0, 1, 3, 70]).unwrap(), rng.choice([0, 1, 2, 5, 40]).unwrap());
            at += least + rng.usize(..=more);
            Part::Jump(least, least + more)
        }
        2 if depth > 0 => {
            Part::Either((0..rng.usize(1..4)).map(|_| random_parts(rng, text, depth - 1)).collect())
        }
        _ => {
            at += 1;
            let mask = rng.choice([0xff, 0xff, 0xff, 0xff, 0xff, 0xf0, 0x0f, 0]).unwrap();
            Part::Byte {
                value: text[at % text.len()],
                mask,
                is_negated: mask != 0 && rng.u8(..12) == 0,
            }
        }
    };
    (0..len).map(&mut part).collect()
}

pub fn written(rng: &mut Rng, parts: &[Part]) -> String {
    let mut word = |part: &Part| match *part {
        Part::Byte { mask: 0, .. } if rng.bool() => "?".into(),
        Part::Byte { value, mask, is_negated } => {
            let digit = |shift: u8| {
                if mask >> shift & 15 == 0 {
                    "?".into()
                } else {
                    format!("{:X}", value >> shift & 15)
                }
            };
            format!("{}{}{}", if is_negated { "~" } else { "" }, digit(4), digit(0))
        }
        Part::Jump(least, most) if least == most => format!("[{least}]"),
        Part::Jump(least, most) => format!("[{least}-{most}]"),
        Part::Either(ref branches) => {
            let branches = Vec::from_iter(branches.iter().map(|branch| written(rng, branch)));
            format!("({})", branches.join(rng.choice(["|", " | ", "/* ) */|"]).unwrap()))
        }
    };
    Vec::from_iter(parts.iter().map(&mut word)).join(" ")
}

/// Returns the positions at which a match of `parts` can end, if it begins at any of `places`.
pub fn ends(
    parts: &[Part],
    text: &[u8],
    places: BTreeSet<usize>,
    ignores_case: bool,
) -> BTreeSet<usize> {
    parts.iter().fold(places, |places, part| match *part {
        _ if places.is_empty() => places,
        Part::Byte { value, mask, is_negated } => {
            let is_same = |byte: &u8| {
                (byte ^ value) & mask == 0
                    || (ignores_case && mask == 0xff && byte.eq_ignore_ascii_case(&value))
            };
            places
                .into_iter()
                .filter(|&at| text.get(at).is_some_and(|byte| is_same(byte) != is_negated))
                .map(|at| at + 1)
                .collect()
        }
        Part::Jump(least, most) => {
            places.into_iter().flat_map(|at| at + least..=text.len().min(at + most)).collect()
        }
        Part::Either(ref branches) => branches
            .iter()
            .flat_map(|branch| ends(branch, text, places.clone(), ignores_case))
            .collect(),
    })
}
