//! Pairs each forward primer with its reverse primers and probes. A wrong pair would invent
//! products, so doubt is an error.
//!
//! Three rules apply in turn. The oligos in one row of a sheet are a pair. Oligos whose names
//! differ only in their role are a pair, in any order. The rest are taken two at a time.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::dyes::without_labels;
use super::error::Error;
use super::patterns::Patterns;
use super::primer_names::{PrimerName, is_of_scheme};
use super::residues::clean;
use super::sheet::PrimerRole::{self, Forward, Probe, Reverse};
use crate::engine::gaps::Assay;

/// What a sheet says about an oligo, besides its name.
#[derive(Clone)]
pub(super) struct OligoSource {
    pub file: Option<Arc<Path>>,
    pub line: u64,
    /// The role that its column, or a column of directions, gives it.
    pub role: Option<PrimerRole>,
    /// Whether its row holds a whole pair: a forward primer, a reverse primer and any probes.
    pub is_in_paired_row: bool,
    /// The chromosome in a BED file. Each one numbers its amplicons anew.
    pub chromosome: Vec<u8>,
}

#[derive(Clone)]
struct Oligo {
    bases: Vec<u8>,
    label: Vec<u8>,
}

/// The oligos that go with the forward primer which is a pattern.
#[derive(Clone)]
pub(super) struct Partners {
    reverses: Vec<Oligo>,
    probes: Vec<Oligo>,
    /// The index of the first pattern that this one is an alternate of, or else its own.
    first_alternate: usize,
}

/// The indexes of the oligos of one pair, with their alternates.
#[derive(Clone, Default)]
struct Amplicon {
    forwards: Vec<usize>,
    reverses: Vec<usize>,
    probes: Vec<usize>,
}

impl Amplicon {
    fn add(&mut self, role: PrimerRole, oligo: usize) {
        match role {
            Forward => self.forwards.push(oligo),
            Reverse => self.reverses.push(oligo),
            Probe => self.probes.push(oligo),
        }
    }

    fn is_complete(&self) -> bool {
        !self.forwards.is_empty() && !self.reverses.is_empty()
    }

    fn oligos(&self) -> impl Iterator<Item = usize> {
        self.forwards.iter().chain(&self.reverses).chain(&self.probes).copied()
    }
}

impl Patterns {
    /// Makes the patterns into pairs of primers, for [`Query::amplicons`](crate::files::Query).
    ///
    /// Oligos whose names differ only in their role, such as `a_LEFT`, `a_RIGHT`, `a_RIGHT_alt1`
    /// and `a_PROBE`, belong together in any order. Others are taken two at a time, as a forward
    /// and a reverse primer. Each forward primer becomes one pattern, and keeps its name. A primer
    /// may be in several pairs, so read the patterns with
    /// [`takes_pairs`](super::Reader::takes_pairs), which keeps duplicates.
    pub fn into_pairs(mut self) -> Result<Self, Error> {
        let amplicons = Pairing::new(&self).amplicons()?;
        let mut forwards = Vec::from_iter(
            amplicons
                .iter()
                .enumerate()
                .flat_map(|(index, it)| it.forwards.iter().map(move |&forward| (forward, index))),
        );
        forwards.sort_unstable();

        let mut pairs = Self::default();
        pairs.has_empty = self.has_empty;
        pairs.are_residues = self.are_residues;
        pairs.warnings = std::mem::take(&mut self.warnings);
        let (mut seen, mut first_patterns) = (HashSet::new(), HashMap::new());
        for (forward, amplicon) in forwards {
            let Amplicon { reverses, probes, .. } = &amplicons[amplicon];
            let [reverses, probes] = [reverses, probes].map(|oligos| self.distinct(oligos));
            let bases = |oligos: &[Oligo]| Vec::from_iter(oligos.iter().map(|it| it.bases.clone()));
            let key = (self.bytes(forward), self.label(forward), bases(&reverses), bases(&probes));
            if self.keeps_duplicates || seen.insert(key) {
                let first_alternate = *first_patterns.entry(amplicon).or_insert(pairs.len());
                pairs.partners.push(Partners { reverses, probes, first_alternate });
                pairs.push(self.bytes(forward), &[], self.label(forward));
            }
        }
        Ok(pairs)
    }

    fn distinct(&self, oligos: &[usize]) -> Vec<Oligo> {
        let mut seen = HashSet::new();
        let copy =
            |&it: &usize| Oligo { bases: self.bytes(it).into(), label: self.label(it).into() };
        oligos.iter().filter(|&&oligo| seen.insert(self.bytes(oligo))).map(copy).collect()
    }

    /// Whether each pattern is a pair of primers.
    pub(crate) fn are_pairs(&self) -> bool {
        self.partners.len() == self.len()
    }

    /// The index of the first pair whose forward primer is an alternate of this pair's. That may be
    /// the pair itself.
    pub(crate) fn first_alternate(&self, pair: usize) -> usize {
        self.partners[pair].first_alternate
    }

    /// Returns the primers and probes as separate patterns, and which of them each pair has.
    pub(crate) fn oligos(&self) -> (Self, Vec<Assay>) {
        let (mut oligos, mut assays) = (Self::default(), Vec::new());
        for (index, Partners { reverses, probes, .. }) in self.partners.iter().enumerate() {
            let forward = oligos.len() as u32;
            oligos.push(self.bytes(index), &[], self.label(index));
            let [reverses, probes] = [reverses, probes].map(|partners| {
                let first = oligos.len() as u32;
                partners.iter().for_each(|oligo| oligos.push(&oligo.bases, &[], &oligo.label));
                first..oligos.len() as u32
            });
            assays.push(Assay { forward, reverses, probes });
        }
        (oligos, assays)
    }
}

/// Sorts a list of oligos into amplicons.
struct Pairing<'a> {
    oligos: &'a Patterns,
    /// None for an oligo whose name gives it no role, or whose row pairs it.
    names: Vec<Option<PrimerName>>,
}

impl<'a> Pairing<'a> {
    fn new(oligos: &'a Patterns) -> Self {
        let name = |index: usize| {
            let label = oligos.label(index);
            match oligos.oligo_sources.get(&index) {
                Some(source) if source.is_in_paired_row => None,
                Some(&OligoSource { role: Some(role), .. }) => {
                    let stem = String::from_utf8_lossy(label).into_owned();
                    Some(PrimerName { role, stem, number: String::new() })
                }
                // The label of a typed pattern is only its sequence as it was written.
                _ if *clean(&without_labels(label)) == *oligos.bytes(index) => None,
                _ => PrimerName::parse(label),
            }
        };
        Self { oligos, names: (0..oligos.len()).map(name).collect() }
    }

    fn amplicons(&self) -> Result<Vec<Amplicon>, Error> {
        let mut amplicons = self.by_row();
        amplicons.extend(self.by_name());
        let mut is_taken = vec![false; self.oligos.len()];
        amplicons.iter().flat_map(Amplicon::oligos).for_each(|oligo| is_taken[oligo] = true);
        amplicons.extend(self.by_order(&is_taken)?);
        Ok(amplicons)
    }

    fn by_row(&self) -> Vec<Amplicon> {
        let mut amplicons = Vec::<Amplicon>::new();
        for (&oligo, source) in &self.oligos.oligo_sources {
            let Some(role) = source.role.filter(|_| source.is_in_paired_row) else { continue };
            if role == Forward {
                amplicons.push(Amplicon::default());
            }
            amplicons.last_mut().expect("a row begins with its forward primer").add(role, oligo);
        }
        amplicons
    }

    fn by_name(&self) -> Vec<Amplicon> {
        let mut stems = BTreeMap::<_, BTreeMap<&str, Amplicon>>::new();
        for (oligo, name) in self.names.iter().enumerate() {
            let Some(PrimerName { role, stem, number }) = name else { continue };
            let chromosome = self.oligos.oligo_sources.get(&oligo).map(|it| &it.chromosome[..]);
            let numbered = stems.entry((chromosome.unwrap_or_default(), stem)).or_default();
            numbered.entry(number).or_default().add(*role, oligo);
        }
        let mut amplicons = Vec::from_iter(stems.into_values().flat_map(of_one_stem));
        // `gapdh_F`, `gapdh_R`, `gapdh_F`, `gapdh_R` are two pairs that only their order tells
        // apart.
        amplicons.retain(|it| !(self.reuses_name(&it.forwards) && self.reuses_name(&it.reverses)));
        amplicons
    }

    /// Whether two of these oligos have one name and different bases.
    fn reuses_name(&self, oligos: &[usize]) -> bool {
        let mut bases = HashMap::new();
        oligos.iter().any(|&oligo| {
            let own = self.oligos.bytes(oligo);
            *bases.entry(self.oligos.label(oligo)).or_insert(own) != own
        })
    }

    /// Pairs each oligo that is not taken yet with its neighbour.
    fn by_order(&self, is_taken: &[bool]) -> Result<Vec<Amplicon>, Error> {
        let key = |oligo: usize| (self.oligos.label(oligo), self.oligos.bytes(oligo));
        let mut copies = HashMap::<_, usize>::new();
        (0..is_taken.len()).for_each(|oligo| *copies.entry(key(oligo)).or_default() += 1);
        let mut amplicons = Vec::new();
        let mut free = (0..is_taken.len()).filter(|&oligo| !is_taken[oligo]).peekable();
        while let Some(oligo) = free.next() {
            // A primer that several pairs share is listed once for each, though its name fits one.
            let is_shared =
                |&other: &usize| is_taken.get(other) == Some(&true) && copies[&key(other)] > 1;
            let partner =
                Some(oligo ^ 1).filter(is_shared).or_else(|| free.next_if_eq(&(oligo + 1)));
            let Some(partner) = partner else { return Err(self.unpaired(oligo)) };
            amplicons.push(self.of_neighbours(oligo.min(partner), oligo.max(partner))?);
        }
        Ok(amplicons)
    }

    /// Fails if the names of two primers show that they are not a pair, as `a_F` and `b_F` do.
    fn of_neighbours(&self, first: usize, second: usize) -> Result<Amplicon, Error> {
        let roles = [first, second].map(|oligo| self.role(oligo));
        let is_of_scheme = |oligo: usize| is_of_scheme(self.oligos.label(oligo));
        if roles[1] == Some(Probe) {
            return Err(self.unpaired(second));
        }
        let has_one_name = self.oligos.label(first) == self.oligos.label(second);
        if roles[0] == Some(Probe)
            || (roles[0].is_some() && roles[0] == roles[1] && !has_one_name)
            || (is_of_scheme(first) && is_of_scheme(second) && !self.have_one_stem(first, second))
        {
            return Err(self.unpaired(first));
        }
        let is_reversed = roles == [Some(Reverse), Some(Forward)];
        let [forward, reverse] = if is_reversed { [second, first] } else { [first, second] };
        Ok(Amplicon { forwards: vec![forward], reverses: vec![reverse], probes: Vec::new() })
    }

    fn have_one_stem(&self, first: usize, second: usize) -> bool {
        let stem = |oligo: usize| self.names[oligo].as_ref().map(|name| &name.stem);
        stem(first) == stem(second)
    }

    /// The role of an oligo that no name has paired. There `P` or `P1` is as likely a primer.
    fn role(&self, oligo: usize) -> Option<PrimerRole> {
        let name = self.names[oligo].as_ref()?;
        let label = self.oligos.label(oligo);
        let is_sure_probe = || {
            let source = self.oligos.oligo_sources.get(&oligo);
            source.is_some_and(|it| it.role.is_some())
                || (label.len() > 1 && PrimerRole::of(label) == Some(Probe))
        };
        (name.role != Probe || is_sure_probe()).then_some(name.role)
    }

    fn unpaired(&self, oligo: usize) -> Error {
        let lack = match self.role(oligo) {
            Some(Probe) => "it is a probe, and no pair of primers has its name",
            Some(Reverse) => "it has no forward primer",
            Some(Forward) | None => "it has no reverse primer",
        };
        let cause = format!(
            "{lack}; oligos are paired by names such as a_F, a_R and a_P, by the columns of a \
             sheet, or else two at a time"
        );
        let source = self.oligos.oligo_sources.get(&oligo);
        Error {
            file: source.and_then(|source| Some(source.file.as_deref()?.to_owned())),
            line: source.map(|source| source.line),
            ..Error::malformed(cause).of_pattern(self.oligos.name(oligo))
        }
    }
}

/// Makes amplicons of the oligos that share a stem, which come grouped by the number after their
/// role. `F1`, `R1`, `F2` and `R2` are two pairs, but in `F1`, `F2` and `R1` both forward primers
/// go with the one reverse primer. An oligo whose partner is unclear is left out.
fn of_one_stem(numbered: BTreeMap<&str, Amplicon>) -> Vec<Amplicon> {
    let count = |has: fn(&Amplicon) -> bool| numbered.values().filter(|&it| has(it)).count();
    if count(|it| !it.forwards.is_empty()).min(count(|it| !it.reverses.is_empty())) == 1 {
        let mut all = Amplicon::default();
        for Amplicon { forwards, reverses, probes } in numbered.into_values() {
            all.forwards.extend(forwards);
            all.reverses.extend(reverses);
            all.probes.extend(probes);
        }
        return vec![all];
    }
    let (mut complete, others): (Vec<_>, Vec<_>) =
        numbered.into_values().partition(Amplicon::is_complete);
    // A probe whose number no pair has serves each pair that has none of its own.
    let shared = BTreeSet::from_iter(others.into_iter().flat_map(|it| it.probes));
    for amplicon in complete.iter_mut().filter(|it| it.probes.is_empty()) {
        amplicon.probes.extend(&shared);
    }
    complete
}

/// Whether a line seems to hold two primers with only blanks between them.
pub fn has_two_primers(line: &[u8]) -> bool {
    /// One primer may be written in groups, but those are shorter than this.
    const MIN_PRIMER_LEN: usize = 12;

    line.split(u8::is_ascii_whitespace).filter(|word| word.len() >= MIN_PRIMER_LEN).count() > 1
}
