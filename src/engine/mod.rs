//! The engines. They take slices and report positions.
//!
//! A *kernel* is one search loop. A [`Matcher`](matcher::Matcher) owns some needles, picks kernels for them, and
//! replaces a kernel that goes over its budget.

mod anchors;
mod collector;
mod cost;
mod counts;
mod dense;
mod few;
mod gram;
pub(crate) mod kmers;
mod linear;
mod many;
mod matcher;
mod merged;
pub(crate) mod mismatch;
mod one;
mod options;
mod plan;
mod runs;
mod seeded;
mod seeds;
#[cfg(feature = "cli")]
mod set;
mod sweep;
mod translated;
mod wfr;

pub(crate) use collector::{Collector, Hit, Kernel};
pub(crate) use cost::Backoff;
pub(crate) use matcher::AnyMatcher;
pub use options::{Engine, InstructionSet};
pub(crate) use plan::plan;
#[cfg(feature = "cli")]
pub(crate) use set::StringSet;
#[cfg(feature = "files")]
pub(crate) use sweep::set_bits;
pub(crate) use translated::Translated;
