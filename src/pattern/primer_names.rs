//! Reads an oligo's role in a PCR from its name, as in `nCoV_1_LEFT_alt2`, `N1-P` or `gapdh_F2`.

use std::ops::Range;

use super::sheet::PrimerRole;

/// The parts of a name that says what its oligo is for.
#[derive(Clone, PartialEq)]
pub struct PrimerName {
    pub role: PrimerRole,
    /// The other words of the name in lower case, which the oligos of one assay share.
    pub stem: String,
    /// The number after the role, which may tell apart the pairs of one stem. It is empty if there
    /// is none, or if it only numbers alternates.
    pub number: String,
}

impl PrimerName {
    /// The last word that names a role decides.
    pub fn parse(name: &[u8]) -> Option<Self> {
        let name = String::from_utf8_lossy(name).to_lowercase();
        // `bedtools getfasta` appends the coordinates and the strand.
        let name = name.split("::").next()?.trim_end_matches("(+)").trim_end_matches("(-)");
        let name = name.replace("anti-sense", "antisense").replace("anti sense", "antisense");
        let spans = word_spans(&name);
        let words = Vec::from_iter(spans.iter().map(|span| &name[span.clone()]));
        let last_role = |end: usize| {
            (0..end).rev().find_map(|index| Some((index, PrimerRole::of_word(words[index])?)))
        };
        let (at, role) = match last_role(words.len())? {
            // A `P` that does not end the name may be a pool, as in `a_F_P1`, or part of the stem.
            (at, _) if words[at] == "p" && at + 1 < words.len() => {
                last_role(at)
                    .or(words[at + 1..].iter().all(is_suffix).then_some((at, PrimerRole::Probe)))?
            }
            found => found,
        };
        let (before, mut after) = (&words[..at], &words[at + 1..]);
        if let Some(alt) = after.iter().position(|word| word.starts_with("alt")) {
            after = &after[..alt];
        }
        let mut number = "";
        if let [first, rest @ ..] = after
            && is_number(first)
            && (!before.is_empty() || spans[at].end == spans[at + 1].start)
        {
            (number, after) = (first, rest);
        }
        // In ARTIC's `scheme_7_LEFT_2`, the 7 is the amplicon and the 2 an alternate.
        let is_artic = matches!(words[at], "left" | "right" | "probe")
            && before.last().is_some_and(|word| is_number(word));
        let stem = before.iter().chain(after).copied().filter(|&word| word != "primer");
        Some(Self {
            role,
            stem: Vec::from_iter(stem).join(" "),
            number: if is_artic { String::new() } else { number.to_owned() },
        })
    }
}

/// Whether a name has ARTIC's form, in which the two primers of a pair always share their stem.
pub fn is_of_scheme(name: &[u8]) -> bool {
    let words = Vec::from_iter(name.split(|&byte| byte == b'_'));
    words.windows(2).any(|pair| {
        matches!(pair[1], b"LEFT" | b"RIGHT") && pair[0].last().is_some_and(u8::is_ascii_digit)
    })
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_suffix(word: &&str) -> bool {
    is_number(word) || word.starts_with("alt")
}

/// Returns where the runs of letters and the runs of digits are.
fn word_spans(name: &str) -> Vec<Range<usize>> {
    let mut spans = Vec::<Range<usize>>::new();
    let mut was_digit = false;
    for (at, character) in name.char_indices().filter(|(_, it)| it.is_alphanumeric()) {
        let end = at + character.len_utf8();
        match spans.last_mut() {
            Some(last) if last.end == at && was_digit == character.is_ascii_digit() => {
                last.end = end
            }
            _ => spans.push(at..end),
        }
        was_digit = character.is_ascii_digit();
    }
    spans
}
