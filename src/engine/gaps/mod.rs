//! Patterns whose parts lie a bounded distance apart: hex signatures with jumps, and PCR products.
//! The other engines find the parts.

mod amplicons;
mod atoms;
mod finder;
mod signatures;
mod walk;

pub(crate) use amplicons::Amplicons;
pub(crate) use signatures::Signatures;
