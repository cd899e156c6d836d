//! Explains why primer pairs have no product.

use std::fmt;
use std::ops::Range;

use super::report::Report;
use super::search::FileSearch;
use crate::engine::gaps::{Diagnosis, Outcome};
use crate::pattern::{Patterns, shortened_name};

/// A pair of primers that has no product, with any of its alternates. It displays as the pair's
/// name and the reason, in a form that is safe for a terminal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MissingProduct {
    /// The index of the pair's pattern, or of the first one if its forward primer has alternates.
    pub pattern: usize,
    /// Why it has no product.
    pub reason: NoProduct,
    name: String,
}

/// The reason why a pair of primers has no product.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoProduct {
    /// These oligos have no site. Each is described by its role, its name and its bases.
    NoSite(Vec<String>),
    /// There are products of an allowed length, and none holds the probe.
    ProbeOutside,
    /// The nearest product has this length, which is too short.
    TooShort(u64),
    /// The sites of the two primers overlap.
    PrimersOverlap,
    /// The nearest product has this length, which is too long.
    TooLong(u64),
    /// No two sites of the primers face each other in one record.
    NotFacing,
}

impl fmt::Display for MissingProduct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name)?;
        match &self.reason {
            NoProduct::NoSite(oligos) => match &oligos[..] {
                [others @ .., last] if !others.is_empty() => {
                    write!(f, "{} and {last} have no site", others.join(", "))
                }
                only => write!(f, "{} has no site", only.concat()),
            },
            NoProduct::ProbeOutside => f.write_str("the probe has no site inside a product"),
            NoProduct::TooShort(len) => {
                write!(f, "the nearest product would have {len} bases, which is too short")
            }
            NoProduct::PrimersOverlap => f.write_str("the sites of its primers overlap"),
            NoProduct::TooLong(len) => {
                write!(f, "the nearest product would have {len} bases, which is too long")
            }
            NoProduct::NotFacing => {
                f.write_str("no sites of its two primers face each other in one record")
            }
        }
    }
}

impl<R: Report> FileSearch<R> {
    /// In a search for [amplicons](super::Query::amplicons), the pairs that have had no product in
    /// any run of this search or its clones. [`with_files`](Self::with_files) starts afresh. A run
    /// that stopped early may not have reached a pair's product.
    ///
    /// ```
    /// use wfrgrep::files::{FileSearch, Input, NoProduct, Offsets, Query};
    ///
    /// let query = Query { amplicons: true, product_size: Some(0..=15), ..Query::default() };
    /// let mut reader = query.pattern_reader()?;
    /// reader.read_list(&Input::reader("primers", &b"a_R,CCGGTTA\na_F,GATTACA\n"[..]))?;
    /// let search = FileSearch::build(reader.finish().into_pairs()?, &query, Offsets)?;
    /// let genome = Input::reader("genome", &b">g\nGATTACACCTAACCGG\n"[..]);
    /// assert_eq!(search.iter([genome]).count(), 0);
    /// assert_eq!(search.missing_products()[0].reason, NoProduct::TooLong(16));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn missing_products(&self) -> Vec<MissingProduct> {
        let (Some(diagnosis), Some(sizes)) =
            (&self.mode.as_ref().diagnosis, self.query().product_sizes())
        else {
            return Vec::new();
        };
        let patterns = &self.plan.patterns;
        let (oligos, assays) = patterns.oligos();
        let outcomes = diagnosis.outcomes();
        let mut by_amplicon = Vec::from_iter(0..patterns.len());
        by_amplicon.sort_by_key(|&pair| patterns.first_alternate(pair));
        let explain = |alternates: &[usize]| {
            let outcome = alternates.iter().map(|&pair| outcomes[pair]).min()?;
            let assay = &assays[alternates[0]];
            let forwards = alternates.iter().map(|&pair| assays[pair].forward).collect();
            let listed = |oligos: &Range<u32>| Vec::from_iter(oligos.clone());
            let roles = [
                ("forward primer", forwards),
                ("reverse primer", listed(&assay.reverses)),
                ("probe", listed(&assay.probes)),
            ];
            let name = patterns.name(alternates[0]);
            let siteless = Vec::from_iter(roles.iter().filter_map(|(role, indexes)| {
                describe_if_siteless(diagnosis, &oligos, role, indexes, name)
            }));
            let reason = match outcome {
                Outcome::Product => return None,
                _ if !siteless.is_empty() => NoProduct::NoSite(siteless),
                Outcome::LacksProbe => NoProduct::ProbeOutside,
                Outcome::TooShortBy(len) => NoProduct::TooShort(*sizes.start() as u64 - len),
                Outcome::PrimersOverlap => NoProduct::PrimersOverlap,
                Outcome::TooLongBy(len) => NoProduct::TooLong(*sizes.end() as u64 + len),
                Outcome::Nothing => NoProduct::NotFacing,
            };
            Some(MissingProduct { pattern: alternates[0], reason, name: shortened_name(name) })
        };
        by_amplicon
            .chunk_by(|&one, &next| patterns.first_alternate(one) == patterns.first_alternate(next))
            .filter_map(explain)
            .collect()
    }
}

/// Describes the oligos with these `indexes`, which are alternates, if none of them has a site.
fn describe_if_siteless(
    diagnosis: &Diagnosis,
    oligos: &Patterns,
    role: &str,
    indexes: &[u32],
    pair_name: &[u8],
) -> Option<String> {
    let first = *indexes.first()? as usize;
    if indexes.iter().any(|&oligo| diagnosis.has_site(oligo)) {
        return None;
    }
    let (name, bases) = (oligos.name(first), oligos.bytes(first));
    let mut text = format!("the {role} {}", shortened_name(bases));
    if name != bases && name != pair_name {
        text += &format!(" ({})", shortened_name(name));
    }
    if indexes.len() > 1 {
        text += " with its alternates";
    }
    Some(text)
}
