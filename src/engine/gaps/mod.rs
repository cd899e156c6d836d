//! Patterns whose parts lie a bounded distance apart: hex signatures with jumps, sequence motifs and
//! PCR products. The other engines find the parts.

mod amplicons;
mod atoms;
mod classes;
mod finder;
mod reaction;
mod signatures;
mod survey;
mod walk;

pub(crate) use amplicons::Amplicons;
pub(crate) use reaction::{Assay, Products, Reaction};
pub(crate) use signatures::Signatures;
pub(crate) use survey::WindowSurvey;
#[cfg(feature = "files")]
pub(crate) use survey::{Outcome, OuterSites, Survey};
