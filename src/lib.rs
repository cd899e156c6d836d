//! Finds every occurrence of exact bytes, overlapping ones too, for one pattern or millions.
//!
//! ```
//! use wfrgrep::Searcher;
//!
//! let searcher = Searcher::new("aba")?;
//! let starts: Vec<_> = searcher.find_iter(b"ababa").map(|found| found.start()).collect();
//! assert_eq!(starts, [0, 2]);
//!
//! let searcher = Searcher::builder().ignore_case(true).build_many(["hers", "she", "he"])?;
//! let found: Vec<_> = searcher.find_iter(b"USHERS").map(|found| (found.start(), found.pattern())).collect();
//! assert_eq!(found, [(1, 1), (2, 0), (2, 2)]);
//! # Ok::<(), wfrgrep::Error>(())
//! ```
//!
//! To search a long input piece by piece, or many short ones, keep one [`Scanner`] for each thread.
//!
//! The default `cli` feature only builds the command. Set `default-features = false` to leave out its dependencies.

mod engine;
mod pattern;
mod searcher;

pub use engine::{Engine, InstructionSet};
pub use searcher::{
    Builder, Error, FindIn, FindInReader, FindIter, FindNonOverlapping, Match, Scanner, Searcher, Stats, Strand,
};
