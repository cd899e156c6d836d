//! Turns a sequence as people write it into the residues to search for.

use std::borrow::Cow;

use crate::input::sequence::is_blank;

/// The prime of `5'`, as typed and as word processors change it.
const PRIMES: [&str; 5] = ["'", "’", "′", "´", "`"];
const DASHES: [&str; 4] = ["-", "–", "‑", "−"];
/// No-break, narrow, thin and zero-width spaces, and the no-break space of Windows' code pages.
const SPACES: [&[u8]; 5] =
    [b"\xc2\xa0", b"\xe2\x80\xaf", b"\xe2\x80\x89", b"\xe2\x80\x8b", b"\xa0"];
/// The signs with which REBASE and enzyme catalogues mark a cut. Unlike `^`, they have other uses
/// too.
const CUT_MARKS: [char; 7] = ['_', '/', '\'', '↓', '↑', '▼', '▲'];
/// The end groups of a synthetic peptide, as in `Ac-DEVD-NH2`.
const N_TERMINI: [&str; 4] = ["Ac-", "H2N-", "NH2-", "H-"];
const C_TERMINI: [&str; 4] = ["-NH2", "-CONH2", "-COOH", "-OH"];

/// The loop has no early exit, so it is vectorised, which makes it many times as fast on a
/// chromosome.
pub(super) fn is_all_letters(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |is_plain, byte| is_plain & byte.is_ascii_alphabetic())
}

/// Drops all that is notation and not sequence: whitespace, `5'-` and `-3'`, an enzyme's cuts and a
/// peptide's modifications.
pub fn clean(given: &[u8]) -> Cow<'_, [u8]> {
    if is_all_letters(given) {
        return given.into();
    }
    let (mut kept, mut rest) = (Vec::new(), given);
    while let [first, others @ ..] = rest {
        let space = space_len(rest);
        kept.extend((space.is_none() && *first != b'^').then_some(first));
        rest = space.map_or(others, |len| &rest[len..]);
    }
    let residues = without_cut_distances(without_strand_ends(&kept));
    without_cut_marks(residues)
        .or_else(|| without_modifications(residues))
        .unwrap_or_else(|| residues.to_vec())
        .into()
}

/// Returns the length of the whitespace character that `text` starts with, if it does.
pub(super) fn space_len(text: &[u8]) -> Option<usize> {
    let wide = || SPACES.iter().find(|space| text.starts_with(space)).map(|space| space.len());
    if is_blank(*text.first()?) { Some(1) } else { wide() }
}

/// Whether `given` is an enzyme's site with a cut mark other than a leading `^`, which could as
/// well be an anchor.
pub(super) fn has_cut_marks(given: &[u8]) -> bool {
    let site = String::from_utf8_lossy(without_strand_ends(given.trim_ascii()));
    let rest = site.strip_prefix('^').unwrap_or(&site);
    (rest.contains('^') || rest.contains(CUT_MARKS)) && clean(given).iter().all(|&it| is_code(it))
}

fn strip_any_prefix<'a>(text: &'a [u8], prefixes: &[&str]) -> Option<&'a [u8]> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix.as_bytes()))
}

fn strip_any_suffix<'a>(text: &'a [u8], suffixes: &[&str]) -> Option<&'a [u8]> {
    suffixes.iter().find_map(|suffix| text.strip_suffix(suffix.as_bytes()))
}

/// Drops `5'-` and `-3'`.
pub(super) fn without_strand_ends(mut text: &[u8]) -> &[u8] {
    if let Some(rest) = text.strip_prefix(b"5").and_then(|rest| strip_any_prefix(rest, &PRIMES)) {
        text = strip_any_prefix(rest, &DASHES).unwrap_or(rest);
    }
    if let Some(rest) = strip_any_suffix(text, &PRIMES).and_then(|rest| rest.strip_suffix(b"3")) {
        text = strip_any_suffix(rest, &DASHES).unwrap_or(rest);
    }
    text
}

/// Drops the distances to an enzyme's cuts from either end of its site, as in `GGTCTC(1/5)`.
fn without_cut_distances(text: &[u8]) -> &[u8] {
    let are_distances = |group: &[u8]| {
        let inside =
            str::from_utf8(group).ok().and_then(|group| group.strip_prefix('(')?.strip_suffix(')'));
        let distances = inside.and_then(|inside| inside.split_once('/'));
        distances
            .is_some_and(|(top, bottom)| top.parse::<i8>().is_ok() && bottom.parse::<i8>().is_ok())
    };
    let first_end =
        text.iter().position(|&byte| byte == b')').filter(|&end| are_distances(&text[..=end]));
    let text = first_end.map_or(text, |end| &text[end + 1..]);
    let last_start =
        text.iter().rposition(|&byte| byte == b'(').filter(|&start| are_distances(&text[start..]));
    &text[..last_start.unwrap_or(text.len())]
}

/// Returns the bases of a restriction site with cut marks, such as `C_TGCAG` or `G/GATCC`, and
/// `None` for other text.
fn without_cut_marks(text: &[u8]) -> Option<Vec<u8>> {
    /// No site is shorter, and `N/A` is not one.
    const MIN_SITE_LEN: usize = 4;
    /// Two stretches of this length are more likely two barcodes, as in `TAAGGCGA_CTCTCTAT`.
    const BARCODE_LEN: usize = 8;

    let text = str::from_utf8(text).ok().filter(|text| text.matches('/').count() <= 1)?;
    let stretches = || text.split(CUT_MARKS);
    let is_site = stretches().all(|stretch| stretch.bytes().all(is_code))
        && stretches().map(str::len).sum::<usize>() >= MIN_SITE_LEN
        && stretches().filter(|stretch| stretch.len() >= BARCODE_LEN).count() <= 1;
    is_site.then(|| String::from_iter(stretches()).into_bytes())
}

/// Returns the residues of a modified peptide, such as `_M(ox)NNQR_`, `M[+15.99]NNQR` or
/// `Ac-DEVD-NH2`, and `None` for other text.
fn without_modifications(text: &[u8]) -> Option<Vec<u8>> {
    // MaxQuant and Spectronaut put underscores around a peptide.
    let unwrapped = text.strip_prefix(b"_").and_then(|rest| rest.strip_suffix(b"_"));
    let text = unwrapped.unwrap_or(text);
    let text = strip_any_suffix(text, &C_TERMINI).unwrap_or(text);
    let mut rest = strip_any_prefix(text, &N_TERMINI).unwrap_or(text);
    let mut residues = Vec::new();
    while let [first, others @ ..] = rest {
        rest = match first {
            b'A'..=b'Z' => {
                residues.push(*first);
                others
            }
            _ => {
                let after = &rest[modification_len(rest)?..];
                // ProForma puts a dash after a modification of the N-terminus.
                after.strip_prefix(b"-").filter(|_| residues.is_empty()).unwrap_or(after)
            }
        };
    }
    // In an oligo a group such as `(dT)` can stand for a base, so dropping it would change the
    // sequence.
    let is_oligo = unwrapped.is_none()
        && residues.iter().all(|&letter| is_code(letter))
        && 2 * residues.iter().filter(|&&letter| is_base(letter)).count() > residues.len();
    (residues.len() >= 3 && !is_oligo).then_some(residues)
}

/// Returns the length of the bracketed modification that `text` starts with: a name or a mass. The
/// groups of a motif, such as `[ST]` and `(2,4)`, are not modifications.
fn modification_len(text: &[u8]) -> Option<usize> {
    let is_square = match text[0] {
        b'[' => true,
        b'(' => false,
        _ => return None,
    };
    let mut depth = 0;
    let end = text.iter().position(|byte| {
        depth += i32::from(b"([".contains(byte)) - i32::from(b")]".contains(byte));
        depth == 0
    })?;
    let inside = &text[1..end];
    let has = |test: fn(&u8) -> bool| inside.iter().any(test);
    let is_name =
        has(u8::is_ascii_lowercase) && !(is_square && inside.iter().all(u8::is_ascii_lowercase));
    let is_mass = has(u8::is_ascii_digit) && (is_square || has(|byte| b"+-.:".contains(byte)));
    (is_name || is_mass).then_some(end + 1)
}

/// Whether the comma at `at` stands in a motif's repeat, such as `(2,4)` or `{2,4}`.
pub fn is_in_repeat(text: &[u8], at: usize) -> bool {
    let is_sign = |byte: &&u8| !byte.is_ascii_digit() && **byte != b' ';
    let (before, after) = (text[..at].iter().rfind(is_sign), text[at + 1..].iter().find(is_sign));
    matches!((before, after), (Some(b'('), Some(b')')) | (Some(b'{'), Some(b'}')))
}

/// Whether a peptide is written between its neighbours, as in `K.LVNEVTEFAK.T`.
pub fn has_flanks(text: &[u8]) -> bool {
    matches!(text, [_, b'.', peptide @ .., b'.', _] if peptide.len() > 3 && is_all_letters(peptide))
}

/// Returns a barcode without the GEM well number that Cell Ranger appends, as in `ACGTACGT-1`, or
/// `None` if it has none.
pub fn without_gem_well(residues: &[u8]) -> Option<&[u8]> {
    let digits = residues.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let barcode = residues[..residues.len() - digits].strip_suffix(b"-")?;
    (digits > 0 && !barcode.is_empty() && barcode.iter().all(|&letter| is_code(letter)))
        .then_some(barcode)
}

/// Returns the first character of a cleaned sequence that cannot be a residue or a gap.
pub fn first_stray(residues: &[u8]) -> Option<&[u8]> {
    if is_all_letters(residues) {
        return None;
    }
    let at =
        residues.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"*-.".contains(byte))?;
    let len = crate::needle::Utf::Utf8.first_char(&residues[at..]).map_or(1, |(_, len)| len);
    Some(&residues[at..at + len])
}

pub fn is_base(letter: u8) -> bool {
    b"ACGTU".contains(&letter.to_ascii_uppercase())
}

/// Whether a letter is an IUPAC nucleotide code, or I for inosine, which primers have too.
pub fn is_code(letter: u8) -> bool {
    crate::needle::nucleotide::bases_of(letter) != 0 || letter.eq_ignore_ascii_case(&b'I')
}

/// Returns N for inosine, which pairs with any base, and any other letter unchanged.
pub fn inosine_as_n(letter: u8) -> u8 {
    if letter.eq_ignore_ascii_case(&b'I') { letter + (b'N' - b'I') } else { letter }
}

/// Whether a line looks like a name and a sequence with only whitespace between them, which would
/// be searched as one.
pub fn has_name_in_it(line: &[u8]) -> bool {
    let words = || line.split(|&byte| is_blank(byte)).filter(|word| !word.is_empty());
    let is_sequence = |word: &[u8]| word.len() >= 6 && word.iter().all(|&letter| is_code(letter));
    let is_site =
        |word: &[u8]| word.len() >= 4 && clean(word).iter().all(|&letter| is_code(letter));
    let is_motif = |word: &[u8]| word.iter().any(|byte| b"[{(.^<".contains(byte));
    let (Some(first), Some(second)) = (words().next(), words().nth(1)) else { return false };
    // A sequence that is written in groups has its short group last, so a short first word is a
    // name.
    let is_short_first = first.len() < 6 && is_sequence(second) && !first.starts_with(b"5");
    let is_name = first.iter().any(|&byte| byte.is_ascii_lowercase() && byte != b'x');
    let is_name_and_site = is_name && words().skip(1).any(|it| is_site(it) || is_motif(it));
    is_short_first
        || ((is_name_and_site || words().any(is_sequence))
            && !clean(line).iter().all(|&letter| is_code(letter)))
}
