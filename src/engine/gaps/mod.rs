//! Patterns whose parts lie a bounded distance apart: hex signatures with jumps, sequence motifs
//! and PCR products. The other engines find the parts.

mod amplicons;
mod atoms;
mod classes;
mod diagnosis;
mod finder;
mod reaction;
mod signatures;
mod walk;

pub(crate) use amplicons::Amplicons;
pub(crate) use diagnosis::WindowDiagnosis;
#[cfg(feature = "files")]
pub(crate) use diagnosis::{Diagnosis, Outcome, OuterSites};
pub(crate) use reaction::{Assay, Products, Reaction};
pub(crate) use signatures::Signatures;
