//! Where results go: the public [`Sink`], and the [`Output`] through which a mode feeds it.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::found::Found;
use super::text::Text;
use crate::input::Source;

/// Receives the results of a [`FileSearch`](crate::files::FileSearch), which have the type `T`.
///
/// Its methods are called in the order of the results, on one thread at a time. Returning `Break`
/// ends the search. A slow sink slows the search down, and does not make it use more memory.
#[expect(
    unused_variables,
    reason = "the provided methods name their arguments for the documentation"
)]
pub trait Sink<T = Found>: Send {
    /// Receives a result.
    fn found(&mut self, source: &Source, found: T) -> ControlFlow<()>;

    /// Called if a source could not be read, or not to its end. The other sources are still
    /// searched. [`Fault::of`](crate::files::Fault::of) tells the causes apart.
    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()>;

    /// Called if a source was searched but may be incomplete, such as a tar with no end blocks. By
    /// default this calls [`error`](Self::error).
    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.error(source, &io::Error::new(io::ErrorKind::Unsupported, text))
    }

    /// Called for a file in a closed format, such as PDF, that was found in a directory or an
    /// archive, and for an encrypted file that was found in a directory. Only its stored bytes are
    /// searched. By default this calls [`error`](Self::error).
    fn unopened(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        self.error(source, error)
    }

    /// Called when a source has been opened, before its results.
    fn begin(&mut self, source: &Source) {}

    /// Called when the latest source has ended, with its number of matches, lines or records. If it
    /// failed, the error follows.
    ///
    /// The members of an archive begin but do not end, unless each counts as a file of its own. The
    /// archive's file then begins after its members, and ends with the sum of their counts.
    fn end(&mut self, source: &Source, count: u64) {}

    /// Called often, whether or not there are results. If the search `is_waiting` for input, the
    /// next call may not come soon, so this is the time to flush any output.
    fn tick(&mut self, is_waiting: bool) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called last, when the search is over, even if the sink returned `Break`.
    fn finish(&mut self) {}
}

/// Names the type in which a mode passes results to its sink.
pub trait Producer: 'static {
    /// One result or many. The call to the sink is dynamic, so results that come by the million
    /// come in batches.
    type Batch<'a>;
}

pub type BatchSink<'s, P> = &'s mut dyn for<'a> Sink<<P as Producer>::Batch<'a>>;

/// The reason why no more of a text is searched.
pub enum Stop {
    /// The limit has been reached, the sink wants no more, or the text has ended.
    Enough,
    Fault(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Fault(error)
    }
}

/// Whether the search of the current text goes on.
pub type Flow = Result<(), Stop>;

/// The sink, together with the count of the current source's results.
pub struct Output<'s, P: Producer> {
    pub(super) sink: BatchSink<'s, P>,
    /// The current text, or between texts the last one.
    pub(super) text: Arc<Text>,
    /// Whether the sink has said that it wants no more.
    pub(super) is_closed: bool,
    /// The number of matches, lines or records so far.
    pub count: u64,
    pub limit: u64,
}

impl<P: Producer> Output<'_, P> {
    /// Passes results to the sink, without counting them.
    #[inline]
    pub fn give(&mut self, batch: P::Batch<'_>) {
        self.is_closed = self.is_closed || self.sink.found(&self.text.source, batch).is_break();
    }

    /// Calls one of the sink's other methods, unless it wants no more.
    pub fn notify_sink(&mut self, call: impl FnOnce(BatchSink<P>) -> ControlFlow<()>) {
        self.is_closed = self.is_closed || call(self.sink).is_break();
    }

    /// Stops the text if the sink wants no more.
    pub fn check(&self) -> Flow {
        if self.is_closed { Err(Stop::Enough) } else { Ok(()) }
    }

    /// How many more results the limit allows.
    pub fn room(&self) -> u64 {
        self.limit - self.count
    }

    /// Counts results, and stops the text if the limit has been reached or the sink wants no more.
    #[inline]
    pub fn add(&mut self, count: u64) -> Flow {
        self.count += count.min(self.room());
        if self.room() == 0 { Err(Stop::Enough) } else { self.check() }
    }
}
