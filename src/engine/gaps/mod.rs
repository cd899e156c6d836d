//! Patterns in parts, with a bounded distance between them. The other engines find the parts.

mod amplicons;
mod finder;
mod signatures;
mod stretch;
mod walk;

pub(crate) use amplicons::Amplicons;
pub(crate) use signatures::Signatures;
