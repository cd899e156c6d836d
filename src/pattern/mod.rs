//! Named patterns, and the lists, sheets and sequence files that they are read from. Needs the
//! `files` feature.
//!
//! ```
//! use wfrgrep::files::Input;
//! use wfrgrep::pattern::{Reader, Syntax};
//!
//! let mut reader = Reader::new(Syntax::Residues);
//! reader.read_list(&Input::reader(
//!     "enzymes.csv",
//!     &b"name,site\nEcoRI,5'-GAA TTC-3'\n"[..],
//! ))?;
//! let patterns = reader.finish();
//! assert_eq!((patterns.name(0), patterns.bytes(0)), (&b"EcoRI"[..], &b"GAATTC"[..]));
//! # Ok::<(), wfrgrep::pattern::Error>(())
//! ```

pub(crate) mod condition;
mod duplicates;
mod dyes;
mod error;
mod guides;
mod hex;
mod lines;
pub(crate) mod motif;
mod pairs;
mod patterns;
mod plain_list;
mod primer_names;
mod reader;
mod records;
pub(crate) mod residues;
mod samples;
mod sheet;

pub(crate) use error::shortened_name;
pub use error::{Cause, Error, Warning, WarningKind};
pub use patterns::Patterns;
pub use reader::{Reader, Syntax};
pub(crate) use samples::{BarcodePlace, Lanes, Samples};
pub(crate) use sheet::MAX_INDEX_LEN;
