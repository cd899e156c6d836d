//! A sequence as people write it, and as it is searched for.

use std::borrow::Cow;

use crate::input::sequence::is_blank;

/// Straight, and as word processors and typesetters change it.
const PRIMES: [&str; 5] = ["'", "’", "′", "´", "`"];
const DASHES: [&str; 4] = ["-", "–", "‑", "−"];
/// No-break, narrow, thin and zero-width spaces, and the no-break space of Windows' code pages.
const SPACES: [&[u8]; 5] = [b"\xc2\xa0", b"\xe2\x80\xaf", b"\xe2\x80\x89", b"\xe2\x80\x8b", b"\xa0"];

/// The loop has no exit, which makes it many times as fast on a chromosome.
fn is_all_letters(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |is_plain, byte| is_plain & byte.is_ascii_alphabetic())
}

/// Without whitespace, `5'-` and `-3'`, and the marks of where an enzyme cuts, as in `G^AATTC` and `GGTCTC(1/5)`.
pub fn clean(given: &[u8]) -> Cow<'_, [u8]> {
    if is_all_letters(given) {
        return given.into();
    }
    let (mut kept, mut rest) = (Vec::new(), given);
    while let [first, others @ ..] = rest {
        let space = SPACES.iter().find_map(|space| rest.strip_prefix(*space));
        kept.extend((space.is_none() && !is_blank(*first) && *first != b'^').then_some(first));
        rest = space.unwrap_or(others);
    }
    let mut residues = &kept[..];
    if let Some(rest) =
        residues.strip_prefix(b"5").and_then(|rest| PRIMES.iter().find_map(|it| rest.strip_prefix(it.as_bytes())))
    {
        residues = DASHES.iter().find_map(|dash| rest.strip_prefix(dash.as_bytes())).unwrap_or(rest);
    }
    if let Some(rest) = PRIMES.iter().find_map(|prime| residues.strip_suffix(prime.as_bytes())?.strip_suffix(b"3")) {
        residues = DASHES.iter().find_map(|dash| rest.strip_suffix(dash.as_bytes())).unwrap_or(rest);
    }
    let residues = residues
        .iter()
        .position(|&byte| byte == b')')
        .filter(|&end| is_cut(&residues[..=end]))
        .map_or(residues, |end| &residues[end + 1..]);
    let end = residues.iter().rposition(|&byte| byte == b'(').filter(|&start| is_cut(&residues[start..]));
    residues[..end.unwrap_or(residues.len())].to_vec().into()
}

/// Whether `mark` gives the distances to an enzyme's cuts in the two strands, as `(1/5)` does.
fn is_cut(mark: &[u8]) -> bool {
    let distances =
        str::from_utf8(mark).ok().and_then(|mark| mark.strip_prefix('(')?.strip_suffix(')')?.split_once('/'));
    distances.is_some_and(|(first, second)| first.parse::<i8>().is_ok() && second.parse::<i8>().is_ok())
}

/// A barcode without the number that Cell Ranger puts after it, as in `ACGTACGT-1`, if it has one.
pub fn without_gem_well(residues: &[u8]) -> Option<&[u8]> {
    let digits = residues.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let barcode = residues[..residues.len() - digits].strip_suffix(b"-")?;
    (digits > 0 && !barcode.is_empty() && barcode.iter().all(|&letter| is_code(letter))).then_some(barcode)
}

/// The first character of clean residues that no sequence has, if there is one.
pub fn first_stray(residues: &[u8]) -> Option<&[u8]> {
    if is_all_letters(residues) {
        return None;
    }
    let at = residues.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"*-.".contains(byte))?;
    let len = crate::needle::Utf::Utf8.first_char(&residues[at..]).map_or(1, |(_, len)| len);
    Some(&residues[at..at + len])
}

pub fn is_base(letter: u8) -> bool {
    b"ACGTU".contains(&letter.to_ascii_uppercase())
}

/// Inosine is no IUPAC code, but primers have it.
pub fn is_code(letter: u8) -> bool {
    crate::needle::nucleotide::bases_of(letter) != 0 || letter.eq_ignore_ascii_case(&b'I')
}

/// Whether a line looks like a name and a sequence with only whitespace between them, which would be searched as one.
pub fn has_name_in_it(line: &[u8]) -> bool {
    let words = || line.split(|&byte| is_blank(byte)).filter(|word| !word.is_empty());
    let is_sequence = |word: &[u8]| word.len() >= 6 && word.iter().all(|&letter| is_code(letter));
    let (Some(first), Some(second)) = (words().next(), words().nth(1)) else { return false };
    // A sequence that is written in groups has its short one last.
    let is_short_first = first.len() < 6 && is_sequence(second) && !first.starts_with(b"5");
    is_short_first || (words().any(is_sequence) && !clean(line).iter().all(|&letter| is_code(letter)))
}
