//! Searches files, trees, archives and streams on all cores, and gives the results in order. Needs
//! the `files` feature.
//!
//! A [`FileSearch`] is made of [`Patterns`](crate::pattern::Patterns), a [`Query`] that says what
//! counts as a match, and a [`Report`] that says what is wanted of the matches.
//!
//! ```
//! use wfrgrep::files::{FileSearch, Input, Lines, Query};
//! use wfrgrep::pattern::{Patterns, Syntax};
//!
//! let patterns = Patterns::new(Syntax::Bytes, ["error"])?;
//! let search = FileSearch::build(
//!     patterns,
//!     &Query::default(),
//!     Lines { has_numbers: true, ..Lines::default() },
//! )?;
//! let (source, line) =
//!     search.iter([Input::reader("log", &b"ok\nan error\n"[..])]).next().unwrap()?;
//! assert_eq!(
//!     format!("{source}:{}:{}", line.number, line.text.escape_ascii()),
//!     "log:2:an error"
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! All options are plain structs. Fill them with `..Default::default()`, since later versions add
//! fields.
//!
//! A [`Sink`] is faster than the iterator, since it borrows its results. It also hears where each
//! source begins and ends.
//!
//! ```
//! use std::ops::ControlFlow;
//! use wfrgrep::files::{FileSearch, Found, Sink, Source};
//!
//! struct Print;
//!
//! impl Sink for Print {
//!     fn found(&mut self, source: &Source, found: Found) -> ControlFlow<()> {
//!         println!("{source}:{}", found.range().start);
//!         ControlFlow::Continue(())
//!     }
//!
//!     fn error(&mut self, source: &Source, error: &std::io::Error) -> ControlFlow<()> {
//!         eprintln!("{source}: {error}");
//!         ControlFlow::Continue(())
//!     }
//! }
//!
//! let searcher = wfrgrep::Searcher::new("FileSearch")?;
//! let matches = FileSearch::new(&searcher).run(["src"], &mut Print);
//! assert!(matches > 0);
//! # Ok::<(), wfrgrep::Error>(())
//! ```

mod check;
mod column;
mod compile;
mod conditions;
mod file_options;
mod iter;
mod motifs;
mod nucleotides;
mod pams;
mod plan;
mod products;
mod query;
mod report;
mod samples;
mod search;
mod sequences;
mod slice;
mod twins;

pub use check::{BuildError, OptionError, Problem};
pub use file_options::FileOptions;
pub use iter::{Batch, Error, Event, Events, Iter};
pub use products::{MissingProduct, NoProduct};
pub use query::{BinaryFiles, Query};
pub use report::{Classes, MatchingFiles, Offsets, PatternCounts, Records, Report, Split};
pub use search::FileSearch;
pub use twins::Twin;

pub use crate::input::archive::Archive;
pub use crate::input::sequence::Format;
pub use crate::input::tree::{Admission, BadGlob, Glob, Globs};
pub use crate::input::{
    Alignments, CancelToken, ColumnChunk, Compression, Content, DictionaryKeys, Encoding, Fault,
    Input, Preprocessor, Route, Source,
};
pub use crate::pipeline::modes::counts::PatternCount;
pub use crate::pipeline::modes::lines::{Line, LineKind, Lines};
pub use crate::pipeline::modes::records::{Class, Delivery, Record};
pub use crate::pipeline::modes::rows::{Excerpt, ExcerptLen, Row, Rows};
pub use crate::pipeline::{
    ColumnError, ColumnMatch, ColumnSearch, Found, Sink, SliceCursor, SliceSearch,
};
pub use crate::sys::{FileId, FileInfo, FileKind};
