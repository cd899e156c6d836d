//! Protospacer adjacent motifs (PAMs): the bases that must stand beside a CRISPR guide.

use super::query::Query;
use crate::needle::nucleotide::{bases_of, code_of, is_ambiguous};
use crate::pattern::{Cause, Error, residues};

/// The most disjoint motifs. There is a limit because each is a search of its own.
const MAX_MOTIFS: usize = 256;

pub struct Pams {
    /// As they were given, in nucleotide codes such as `NGG`.
    pub motifs: Vec<String>,
    /// Whether they stand before the guide, as Cas12's do, and not after it.
    pub is_leading: bool,
}

/// The bases that each position accepts, starting at the guide and going outwards. The low four
/// bits of a position are the bases in upper case, and the high four are those in lower case.
type Motif = Vec<u8>;

impl Pams {
    pub fn of(query: &Query) -> Self {
        Self { motifs: [&query.pam[..], &query.pam5].concat(), is_leading: !query.pam5.is_empty() }
    }

    /// Returns motifs that together accept the same sites as the PAMs, but no site twice. With no
    /// PAMs there is one motif, which is empty.
    pub fn disjoint(&self, ignores_case: bool) -> Result<Vec<Vec<u8>>, Error> {
        let mut given = self
            .motifs
            .iter()
            .map(|motif| self.parse(motif.as_bytes(), ignores_case))
            .collect::<Result<Vec<_>, _>>()?;
        given.sort_by_key(Vec::len);
        let mut motifs = Vec::<Motif>::from_iter(given.is_empty().then(Vec::new));
        for (index, motif) in given.iter().enumerate() {
            let mut rest = vec![motif.clone()];
            for earlier in &given[..index] {
                rest = rest.into_iter().flat_map(|motif| without(motif, earlier)).collect();
                check_count(&rest)?;
            }
            for motif in rest {
                insert(&mut motifs, motif);
            }
            check_count(&motifs)?;
        }
        let letter = |&set: &u8| {
            if set < 16 { code_of(set) } else { code_of(set >> 4).to_ascii_lowercase() }
        };
        Ok(motifs.iter().map(|motif| self.outwards(motif.iter().map(letter).collect())).collect())
    }

    /// Converts between the order in which a motif is written and the order from the guide
    /// outwards.
    fn outwards(&self, mut motif: Vec<u8>) -> Vec<u8> {
        if self.is_leading {
            motif.reverse();
        }
        motif
    }

    fn parse(&self, typed: &[u8], ignores_case: bool) -> Result<Motif, Error> {
        let codes = residues::clean(typed);
        if codes.iter().any(|&code| bases_of(code) == 0) {
            return Err(Error::malformed("a PAM holds only nucleotide codes, such as NGG"));
        }
        if !self.is_leading
            && codes.len() >= 2
            && codes[..2].iter().all(|&code| bases_of(code) == bases_of(b'T'))
        {
            return Err(Cause::LeadingPam.into());
        }
        let set = |&code: &u8| {
            bases_of(code) << if code.is_ascii_lowercase() && !ignores_case { 4 } else { 0 }
        };
        Ok(self.outwards(codes.iter().map(set).collect()))
    }

    /// Whether a guide seems to have been written with its PAM, which would then be searched for
    /// twice.
    pub fn is_in(&self, guide: &[u8], motif: &[u8]) -> bool {
        let is_any = |code: &u8| code.eq_ignore_ascii_case(&b'N');
        let len = motif.len().min(guide.len());
        let end = if self.is_leading { &guide[..len] } else { &guide[guide.len() - len..] };
        let is_motif =
            end.eq_ignore_ascii_case(motif) && end.iter().any(|&code| is_ambiguous(code));
        // A guide of nothing but N asks for every site.
        (is_motif || end.iter().any(is_any)) && !guide.iter().all(is_any)
    }
}

fn check_count(motifs: &[Motif]) -> Result<(), Error> {
    let too_many =
        || Error::malformed("there are too many different PAMs; write them with codes, as in NRG");
    (motifs.len() <= MAX_MOTIFS).then_some(()).ok_or_else(too_many)
}

/// Returns disjoint motifs for the sites that `motif` accepts and `other` does not. `other` must
/// not be the longer.
fn without(mut motif: Motif, other: &Motif) -> Vec<Motif> {
    if motif.iter().zip(other).any(|(ours, theirs)| ours & theirs == 0) {
        return vec![motif];
    }
    let mut parts = Vec::new();
    for (at, &theirs) in other.iter().enumerate() {
        if motif[at] & !theirs != 0 {
            parts.push([&motif[..at], &[motif[at] & !theirs], &motif[at + 1..]].concat());
        }
        motif[at] &= theirs;
    }
    parts
}

/// Adds a motif, and merges it with any motif that differs from it in only one position. So NGG and
/// NAG become NRG.
fn insert(motifs: &mut Vec<Motif>, mut motif: Motif) {
    let can_join = |ours: &Motif, theirs: &Motif| {
        let mut differing = ours.iter().zip(theirs).filter(|(ours, theirs)| ours != theirs);
        let is_one_case =
            differing.next().is_some_and(|(&ours, &theirs)| (ours < 16) == (theirs < 16));
        ours.len() == theirs.len() && is_one_case && differing.next().is_none()
    };
    while let Some(index) = motifs.iter().position(|other| can_join(&motif, other)) {
        motif.iter_mut().zip(motifs.remove(index)).for_each(|(ours, theirs)| *ours |= theirs);
    }
    motifs.push(motif);
}
