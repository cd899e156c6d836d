//! From inputs to a sink: blocks are searched on any thread, and their results joined in order.
//!
//! [`unpack`] opens the inputs, and [`feed`] cuts each text into blocks. A [`Mode`](mode::Mode) searches a block into
//! parts, which the [`schedule`] puts back in order. The mode's [`Joiner`](report::Joiner) then finishes what crosses from
//! one block into the next, and tells the [`Sink`].

mod criteria;
mod feed;
mod finder;
mod findings;
mod forms;
pub mod mode;
mod newlines;
pub mod pairs;
mod report;
pub mod results;
mod run;
mod schedule;
mod seam;
mod sink;
mod text;
mod unpack;
mod view;

pub use criteria::{Criteria, OtherTexts, Words};
pub use feed::Reading;
pub use finder::find_in;
pub use findings::{ExcerptLen, Listing, Rows, Want};
pub use forms::Forms;
pub use report::Outcome;
pub use run::{Inputs, run};
pub use schedule::Threads;
pub use sink::{AnySink, Sink};
