//! Opens each input, and unpacks its compression and archives until only plain texts are left.
//!
//! [`inputs`] chooses how a file is read. [`streams`] decompresses a stream, [`random_access`]
//! finds the zips and 7z archives in a file, and [`members`] goes through an archive. The last
//! three call each other for as long as formats nest.

mod inputs;
mod late_detector;
mod members;
mod pending;
mod random_access;
mod seekable;
mod streams;
mod whole_run;

pub use whole_run::{affordable_threads, empty_selection};
