//! Decides from their IDs whether two records are mates.

const SUFFIXES: [[&[u8]; 2]; 2] = [[b"/1", b"/2"], [b".1", b".2"]];

/// The convention by which mates are named, as inferred from the first pair.
pub struct Naming {
    /// The first pair's IDs.
    pub first: [Vec<u8>; 2],
    /// The two digits in which the first pair's IDs differ, if they differ in nothing else.
    digits: Option<[u8; 2]>,
    /// Whether the first pair's IDs are equal, or differ only in the usual suffixes. Otherwise
    /// every pair must differ in the same two digits, since nothing else distinguishes mates from
    /// neighbouring records in files that are out of step.
    is_usual: bool,
}

impl Naming {
    pub fn of(ids: [&[u8]; 2]) -> Self {
        let digits = mate_digits(ids).map(|(_, digits)| digits);
        Self { first: ids.map(<[u8]>::to_vec), digits, is_usual: usual_stem(ids).is_some() }
    }

    /// Returns the ID that two mates share once their suffixes are dropped, or None if the records
    /// are not mates.
    #[inline]
    pub fn stem<'i>(&self, ids: [&'i [u8]; 2]) -> Option<&'i [u8]> {
        usual_stem(ids).filter(|_| self.is_usual).or_else(|| {
            let (at, _) = mate_digits(ids).filter(|&(_, digits)| Some(digits) == self.digits)?;
            Some(if at + 1 == ids[0].len() { &ids[0][..at - 1] } else { ids[0] })
        })
    }

    /// For IDs that have no [`Self::stem`], returns true if they follow the usual convention. The
    /// error then lies in the first pair.
    pub fn blames_first(&self, ids: [&[u8]; 2]) -> bool {
        !self.is_usual && usual_stem(ids).is_some()
    }
}

#[inline]
fn usual_stem([first, second]: [&[u8]; 2]) -> Option<&[u8]> {
    if first == second {
        return Some(first);
    }
    SUFFIXES.iter().flat_map(|&[one, two]| [[one, two], [two, one]]).find_map(|[ours, theirs]| {
        let stem = first.strip_suffix(ours).unwrap_or(first);
        (stem == second.strip_suffix(theirs).unwrap_or(second)).then_some(stem)
    })
}

/// If two IDs differ only in a single digit after `/`, `.` or `_`, returns its offset and the two
/// digits.
fn mate_digits([first, second]: [&[u8]; 2]) -> Option<(usize, [u8; 2])> {
    let at = first.iter().zip(second).position(|(ours, theirs)| ours != theirs)?;
    let (digits, rest) = ([first[at], second[at]], &first[at + 1..]);
    let is_lone = matches!(first[..at], [.., b'/' | b'.' | b'_'])
        && !rest.first().is_some_and(u8::is_ascii_digit);
    (is_lone && digits.iter().all(u8::is_ascii_digit) && *rest == second[at + 1..])
        .then_some((at, digits))
}
