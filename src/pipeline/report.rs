//! Follows the texts in order: gives their parts to the joiner, and tells the sink how each began and ended.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::sink::{Sink, Text};
use crate::Stats;
use crate::input::Watch;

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
    pub sink: &'s mut dyn Sink,
    /// Of matches, lines or records.
    pub count: u64,
    pub limit: u64,
}

impl Output<'_> {
    /// How many more are wanted.
    pub fn room(&self) -> u64 {
        self.limit - self.count
    }

    #[inline]
    pub fn add(&mut self, count: u64) -> Flow {
        self.count += count.min(self.room());
        if self.room() == 0 { Err(Stop::Enough) } else { Ok(()) }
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
    fn skip(&mut self, _len: u64) {}

    /// Finishes what is open, because the text has ended or, unless it `is_whole`, failed.
    fn finish(&mut self, is_whole: bool, out: &mut Output) -> Flow;

    /// Lets go of the text, which may have ended early.
    fn end(&mut self, _out: &mut Output) {}

    fn stats(&self) -> Option<Stats>;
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
    Advice(&'static str),
    /// Time has passed. If it is urgent, much more may.
    Tick {
        is_urgent: bool,
    },
}

pub type Message<P> = (Arc<Text>, Event<P>);

/// How a run went.
#[derive(Default)]
pub struct Outcome {
    /// Matches, lines or records.
    pub count: u64,
    pub bytes: u64,
    pub stats: Vec<Stats>,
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
    pub fn new(joiner: J, sink: &'s mut dyn Sink, limit: u64, watch: &'s Watch) -> Self {
        Self { joiner, out: Output { sink, count: 0, limit }, watch, is_mid_text: false, outcome: Outcome::default() }
    }

    /// False if the sink wants no more.
    pub fn take(&mut self, (text, event): Message<J::Part>) -> bool {
        let mut is_urgent = false;
        match event {
            Event::Error(error) => self.out.sink.error(&text.name, &error),
            Event::Warning(warning) => self.out.sink.warning(&text.name, warning),
            Event::Advice(advice) => self.out.sink.advice(&text.name, advice),
            Event::Tick { is_urgent: is } => is_urgent = is,
            Event::BlockEnd(len) if text.is_finished() => self.outcome.bytes += len as u64,
            _ if text.is_finished() => {}
            event => {
                is_urgent = text.is_live && !matches!(event, Event::Part(_));
                self.follow(&text, event);
            }
        }
        let goes_on = self.out.sink.tick(is_urgent);
        if !goes_on {
            self.watch.is_stopped.store(true, Relaxed);
        }
        goes_on
    }

    fn follow(&mut self, text: &Arc<Text>, event: Event<J::Part>) {
        let (joiner, out) = (&mut self.joiner, &mut self.out);
        if !std::mem::replace(&mut self.is_mid_text, true) {
            out.sink.begin(text);
            joiner.begin(text);
        }
        let flow = match event {
            Event::Part(part) => joiner.join(*part, out),
            Event::BlockEnd(len) => {
                self.outcome.bytes += len as u64;
                if text.is_live { joiner.pause(out) } else { Ok(()) }
            }
            Event::Hole(len) => {
                joiner.skip(len);
                Ok(())
            }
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
        out.sink.end(std::mem::take(&mut out.count));
        if let Stop::Fault(error) = stop {
            out.sink.error(&text.name, &error);
        }
    }

    /// `stats` are the workers'.
    pub fn finish(mut self, stats: Vec<Stats>) -> Outcome {
        self.outcome.count += self.out.count;
        self.outcome.stats = stats.into_iter().chain(self.joiner.stats()).collect();
        self.outcome
    }
}
