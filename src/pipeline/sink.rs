//! Where results go.

use std::io;
use std::ops::ControlFlow;

use super::results::{Found, Results};
use crate::input::Source;

/// Takes the results of a [`FileSearch`](crate::files::FileSearch), which are of the kind `T`.
///
/// It is called in order, on one thread at a time. A `Break` ends the search. A slow sink slows the search, and fills no
/// memory.
#[expect(unused_variables, reason = "the provided methods name their arguments for the documentation")]
pub trait Sink<T = Found>: Send {
    /// Takes a result.
    fn found(&mut self, source: &Source, found: T) -> ControlFlow<()>;

    /// A source could not be read, or not to its end. The others are still searched. [`Fault::of`](crate::files::Fault::of)
    /// tells the causes apart.
    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()>;

    /// A source was searched, but may not be all that it should be, such as a tar with no end blocks. By default that is
    /// taken for an error.
    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.error(source, &io::Error::new(io::ErrorKind::Unsupported, text))
    }

    /// A source has been opened, and its results follow.
    fn begin(&mut self, source: &Source) {}

    /// The latest source to begin has ended, with so many matches, lines or records. If it failed, the error follows.
    ///
    /// Unless the search is of [`archives`](crate::files::FileSearch::archives), members begin but do not end. Their file
    /// begins after them, and ends with their sum.
    fn end(&mut self, source: &Source, count: u64) {}

    /// Called often, results or not. If the search `is_waiting` for input, the next call may be long in coming, so this
    /// is the time to flush.
    fn tick(&mut self, is_waiting: bool) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The search is over. This is the last call, even after a `Break`.
    fn finish(&mut self) {}
}

pub type AnySink<'s> = &'s mut dyn for<'r> Sink<Results<'r>>;
