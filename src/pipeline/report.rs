//! Follows the texts in order: gives their parts to the joiner, and tells the sink how each began and ended.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::results::Results;
use super::sink::AnySink;
use super::text::Text;
use crate::Stats;
use crate::input::{Fault, Source, Watch};

/// Why no more of a text is taken.
pub enum Stop {
    Enough,
    Fault(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Fault(error)
    }
}

pub type Flow = Result<(), Stop>;

/// The sink, and the count of the current text.
pub struct Output<'s> {
    sink: AnySink<'s>,
    /// The current text, or the last.
    text: Arc<Text>,
    /// Whether the sink wants no more.
    is_closed: bool,
    /// Of matches, lines or records.
    pub count: u64,
    pub limit: u64,
}

impl Output<'_> {
    #[inline]
    pub fn give(&mut self, results: Results) {
        self.is_closed = self.is_closed || self.sink.found(&self.text.source, results).is_break();
    }

    /// Fails if the sink wants no more.
    pub fn check(&self) -> Flow {
        if self.is_closed { Err(Stop::Enough) } else { Ok(()) }
    }

    fn tell(&mut self, call: impl FnOnce(AnySink) -> ControlFlow<()>) {
        self.is_closed = self.is_closed || call(self.sink).is_break();
    }

    /// How many more are wanted.
    pub fn room(&self) -> u64 {
        self.limit - self.count
    }

    #[inline]
    pub fn add(&mut self, count: u64) -> Flow {
        self.count += count.min(self.room());
        if self.room() == 0 { Err(Stop::Enough) } else { self.check() }
    }
}

/// The half of a mode that sees a text's parts in order, and keeps all the state that runs through it.
pub trait Joiner: Send {
    type Part: Send;

    fn begin(&mut self, text: &Arc<Text>);

    fn join(&mut self, part: Self::Part, out: &mut Output) -> Flow;

    /// No more has arrived of a live text for now.
    fn pause(&mut self, _out: &mut Output) -> Flow {
        Ok(())
    }

    /// Passes over `len` zeros in the midst of zeros; see [`Mode::hole_edge`](super::mode::Mode::hole_edge).
    fn skip(&mut self, _len: u64) -> Flow {
        Ok(())
    }

    /// Finishes what is open, because the text has ended or, unless it `is_whole`, failed.
    fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow;

    /// Lets go of the text, which may have ended early.
    fn end(&mut self, _out: &mut Output) {}

    fn stats(&self) -> Stats;
}

pub enum Event<P> {
    /// Boxed, so that the far commoner events stay small.
    Part(Box<P>),
    /// A block of so many bytes has given all its parts.
    BlockEnd(usize),
    Hole(u64),
    End(io::Result<()>),
    /// A failure that leaves no text to speak of: one that could not be opened, or an archive.
    Error(io::Error),
    Warning(&'static str),
    /// Time has passed. While the search is waiting for input, much more may.
    Tick {
        is_waiting: bool,
    },
}

pub type Message<P> = (Arc<Text>, Event<P>);

/// How a run went.
#[derive(Default)]
pub struct Outcome {
    /// Matches, lines or records.
    pub count: u64,
    pub stats: Stats,
}

pub struct Reporter<'s, J> {
    joiner: J,
    out: Output<'s>,
    watch: &'s Watch,
    is_mid_text: bool,
    outcome: Outcome,
}

impl<'s, J: Joiner> Reporter<'s, J> {
    /// `limit` is the most that is counted of each text.
    pub fn new(joiner: J, sink: AnySink<'s>, limit: u64, watch: &'s Watch) -> Self {
        let out = Output { sink, text: Arc::default(), is_closed: false, count: 0, limit };
        Self { joiner, out, watch, is_mid_text: false, outcome: Outcome::default() }
    }

    /// False if the sink wants no more.
    pub fn take(&mut self, (text, event): Message<J::Part>) -> bool {
        let mut is_waiting = false;
        match event {
            Event::Error(error) => self.out.tell(|sink| sink.error(&text.source, &error)),
            Event::Warning(warning) => self.out.tell(|sink| sink.warning(&text.source, warning)),
            Event::Tick { is_waiting: is } => is_waiting = is,
            Event::BlockEnd(len) if text.is_finished() => self.outcome.stats.bytes += len as u64,
            _ if text.is_finished() => {}
            event => {
                is_waiting = text.is_live && !matches!(event, Event::Part(_));
                self.follow(&text, event);
            }
        }
        self.out.tell(|sink| sink.tick(is_waiting));
        if self.out.is_closed {
            self.watch.is_stopped.store(true, Relaxed);
        }
        !self.out.is_closed
    }

    /// Tells the sink that nothing more comes.
    pub fn close(&mut self) {
        if self.watch.token.is_cancelled() {
            self.out.tell(|sink| sink.error(&Source::default(), &Fault::Cancelled.into()));
        }
        self.out.sink.finish();
    }

    fn follow(&mut self, text: &Arc<Text>, event: Event<J::Part>) {
        let (joiner, out) = (&mut self.joiner, &mut self.out);
        if !std::mem::replace(&mut self.is_mid_text, true) {
            out.text = text.clone();
            out.sink.begin(&text.source);
            joiner.begin(text);
        }
        let flow = match event {
            Event::Part(part) => joiner.join(*part, out),
            Event::BlockEnd(len) => {
                self.outcome.stats.bytes += len as u64;
                if text.is_live { joiner.pause(out) } else { Ok(()) }
            }
            Event::Hole(len) => joiner.skip(len),
            // What was read before a fault is searched to its last byte. If that is enough, the fault is never reached.
            Event::End(end) if out.limit > 0 => {
                joiner.finish(end.is_ok(), out).and_then(|()| Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)))
            }
            Event::End(end) => Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)),
            _ => Ok(()),
        };
        let Err(stop) = flow else { return };
        text.is_finished.store(true, Relaxed);
        joiner.end(out);
        self.is_mid_text = false;
        self.outcome.count += out.count;
        let count = std::mem::take(&mut out.count);
        if !out.is_closed {
            out.sink.end(&text.source, count);
        }
        if let Stop::Fault(error) = stop {
            out.tell(|sink| sink.error(&text.source, &error));
        }
    }

    /// `stats` are the workers'.
    pub fn into_outcome(mut self, stats: impl Iterator<Item = Stats>) -> Outcome {
        self.outcome.count += self.out.count;
        stats.chain([self.joiner.stats()]).for_each(|stats| self.outcome.stats.add(&stats));
        self.outcome
    }
}
