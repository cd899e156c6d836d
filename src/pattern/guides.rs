//! Takes the PAM off CRISPR guides that were written with it, as design tools often export them.

use super::error::{Warning, WarningKind};
use super::patterns::Patterns;
use super::residues;
use crate::needle::nucleotide::bases_of;

/// The length of a Cas9 guide.
const GUIDE_LEN: usize = 20;
/// Some tools write this after a guide, in place of any PAM.
const PLACEHOLDER: &[u8] = b"NNN";

/// Cuts each guide to [`GUIDE_LEN`] if every one is followed by one of `pams`, which would
/// otherwise be searched for twice. The guides keep their names.
pub(super) fn without_pams(guides: Patterns, pams: &[String]) -> Patterns {
    let pams = Vec::from_iter(pams.iter().map(|pam| residues::clean(pam.as_bytes())));
    let has_pam = |(guide, _): (&[u8], _)| {
        let Some((bases, rest)) = guide.split_at_checked(GUIDE_LEN) else { return false };
        // A guide of nothing but N asks for every site, whatever its length.
        bases.iter().all(|&letter| residues::is_code(letter))
            && !guide.iter().all(|letter| letter.eq_ignore_ascii_case(&b'N'))
            && (rest.eq_ignore_ascii_case(PLACEHOLDER) || pams.iter().any(|pam| fits(rest, pam)))
    };
    if pams.is_empty() || guides.is_empty() || guides.has_motifs() || !guides.iter().all(has_pam) {
        return guides;
    }
    let mut cut = Patterns::default();
    for index in 0..guides.len() {
        cut.push(&guides.bytes(index)[..GUIDE_LEN], &[], guides.name(index));
    }
    let text = format!(
        "every guide is {GUIDE_LEN} bases followed by a PAM; the PAM was taken off, so that it is \
         not searched for twice"
    );
    cut.has_empty = guides.has_empty;
    cut.warnings = guides.warnings;
    cut.warnings.push(Warning { kind: WarningKind::Other, text });
    cut
}

/// Whether `pam` accepts every sequence that the codes of `letters` stand for.
fn fits(letters: &[u8], pam: &[u8]) -> bool {
    let is_accepted = |(&letter, &code): (&u8, &u8)| {
        bases_of(letter) != 0 && bases_of(letter) & !bases_of(code) == 0
    };
    !pam.is_empty() && letters.len() == pam.len() && letters.iter().zip(pam).all(is_accepted)
}
