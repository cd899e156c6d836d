//! Finds every occurrence of a pattern, overlapping ones too, for one pattern or millions.
//!
//! ```
//! use wfrgrep::Searcher;
//!
//! let searcher = Searcher::new("aba")?;
//! let starts: Vec<_> = searcher.find_iter(b"ababa").map(|found| found.start()).collect();
//! assert_eq!(starts, [0, 2]);
//!
//! let searcher =
//!     Searcher::builder().ignore_case(true).build_many(["hers", "she", "he"])?;
//! let found: Vec<_> = searcher
//!     .find_iter(b"USHERS")
//!     .map(|found| (found.start(), found.pattern()))
//!     .collect();
//! assert_eq!(found, [(1, 1), (2, 0), (2, 2)]);
//! # Ok::<(), wfrgrep::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Test, find or count in a slice | [`Searcher::is_match`], [`find`](Searcher::find), [`count`](Searcher::count) |
//! | List matches | [`Searcher::find_iter`], [`find_non_overlapping`](Searcher::find_non_overlapping) |
//! | Search any [`Read`](std::io::Read) | [`Searcher::find_in_reader`] |
//! | Share one long text between threads | A [`Scanner`] for each |
//! | Allow case, wildcards, mismatches, edits or both strands of DNA | [`Builder`] |
//! | Find signatures with jumps, or the products of primer pairs | [`Builder::build_signatures`], [`build_amplicons`](Builder::build_amplicons) |
//! | Find matches, lines or records in files, trees and archives, on all cores | The `files` module |
//! | Read patterns from lists, sheets and FASTA | The `pattern` module |
//!
//! The `files` and `pattern` modules need the `files` feature. The default `cli` feature adds only
//! the command. Set `default-features = false` to leave out its dependencies.

// Each of these modules depends only on the ones above it.
#[cfg(feature = "files")]
mod sys;

#[cfg(feature = "files")]
pub mod escape;

mod needle;

mod engine;

mod searcher;

#[cfg(feature = "files")]
mod input;

#[cfg(feature = "files")]
pub mod pattern;

#[cfg(feature = "files")]
mod pipeline;

#[cfg(feature = "files")]
pub mod files;

// The Rust examples of the manual run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/guide.md")]
struct Manual;

pub use engine::{Engine, InstructionSet};
pub use needle::hex::HexError;
pub use needle::signature::Signature;
pub use searcher::{
    Builder, Error, FindIn, FindInReader, FindIter, FindNonOverlapping, Match, Scanner, Searcher,
    Stats, Strand,
};
