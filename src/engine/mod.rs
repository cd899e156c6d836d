//! The search engines. They take slices and report positions.
//!
//! A *kernel* is one search loop. A [`Matcher`](matcher::Matcher) owns some needles, chooses
//! kernels for them, and replaces a kernel that goes over its budget. A *start* is a position of
//! the text at which a match may begin.

mod anchors;
mod any_case;
mod approximate;
mod edges;
pub(crate) mod edits;
mod fallback;
pub(crate) mod gaps;
mod kernel;
pub(crate) mod kmers;
mod linear;
mod list;
mod matcher;
pub(crate) mod mismatch;
mod options;
mod plan;
mod respelled;
mod single;
mod small;
mod teddy;
mod wfr;

pub(crate) use any_case::AnyCase;
pub(crate) use approximate::Tolerance;
pub(crate) use edges::RecordEdges;
pub(crate) use kernel::bounds::RecordAnchors;
#[cfg(feature = "files")]
pub(crate) use kernel::bounds::{Bounds, LineEnd, RecordBounds};
pub(crate) use kernel::collector::{Collector, Hit, Kernel};
pub(crate) use kernel::cost::Backoff;
#[cfg(feature = "files")]
pub(crate) use kernel::{gram::prefetch, sweep::set_bits};
pub(crate) use list::merged::Merged;
#[cfg(feature = "files")]
pub(crate) use list::string_set::StringSet;
pub(crate) use matcher::{AnyMatcher, Renumbered};
pub(crate) use options::dispatch;
pub use options::{Engine, InstructionSet};
pub(crate) use plan::plan;
pub(crate) use respelled::Respelled;
pub(crate) use small::{
    FewNeedles, ListProgress, OneNeedle, StartWord, first_without_tables, list_without_tables,
};
pub(crate) use wfr::list::ManyNeedles;
