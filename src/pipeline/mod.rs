//! From inputs to a sink: blocks are searched on any thread, and their results joined in order.
//!
//! [`unpack`] opens the inputs, and [`feed`] cuts each text into blocks. A [`Mode`](mode::Mode) searches a block into parts, which
//! the [`schedule`] puts back in order. The mode's [`Joiner`](mode::Joiner) then finishes what crosses from one block
//! into the next, and tells the [`Sink`].

mod feed;
mod finder;
mod findings;
#[cfg(feature = "cli")]
mod job;
pub mod mode;
mod newlines;
#[cfg(feature = "cli")]
mod pairs;
mod report;
mod run;
mod schedule;
mod seam;
mod sink;
mod turns;
mod unpack;

pub use feed::Reading;
pub use finder::{Forms, Query, Words};
pub use findings::{ExcerptLen, Listing, Want};
#[cfg(feature = "cli")]
pub use job::Job;
#[cfg(feature = "cli")]
pub use pairs::Pairing;
pub use report::Outcome;
pub use run::run;
pub use sink::{Excerpt, Line, LineRuns, Role, Row, Sink, Text};
