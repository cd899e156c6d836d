//! Follows the texts in order: gives their parts to the joiner, and tells the sink how each began and ended.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::feed::Reading;
use super::results::Results;
use super::sink::AnySink;
use super::text::{Container, Role, Text};
use crate::Stats;
use crate::input::{Fault, Source};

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

/// The sink, and the count of the current text, or of its input if members are not counted apart.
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

    /// All that has been read of a live text has been joined. If it `is_quiet`, no more has arrived for a moment.
    fn pause(&mut self, _is_quiet: bool, _out: &mut Output) -> Flow {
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
    /// No more of a live text has arrived for a moment.
    Quiet,
    End(io::Result<()>),
    /// The text is a hard link to this earlier member.
    Link(Box<Source>),
    /// The text's container has no more texts.
    InputEnd,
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
    reading: &'s Reading,
    is_mid_text: bool,
    /// The counts of the current input's members that matched, by a hash of their names, for the sake of links to them.
    matched: HashMap<[u64; 2], u64>,
    hashers: [RandomState; 2],
    /// The most residues of a read, and the text that has it.
    longest_read: (u64, Source),
    outcome: Outcome,
}

impl<'s, J: Joiner> Reporter<'s, J> {
    /// `limit` is the most that is counted of each text.
    pub fn new(joiner: J, sink: AnySink<'s>, limit: u64, reading: &'s Reading) -> Self {
        let out = Output { sink, text: Arc::default(), is_closed: false, count: 0, limit };
        let (matched, hashers, longest_read) = Default::default();
        Self { joiner, out, reading, is_mid_text: false, matched, hashers, longest_read, outcome: Outcome::default() }
    }

    /// False if the sink wants no more.
    pub fn take(&mut self, (text, event): Message<J::Part>) -> bool {
        let mut is_waiting = false;
        match event {
            Event::Tick { is_waiting: is } => is_waiting = is,
            Event::BlockEnd(len) if text.is_finished() => self.outcome.stats.bytes += len as u64,
            _ if text.is_finished() => {}
            Event::Error(error) => self.fail(&text, &error),
            Event::Warning(warning) => self.out.tell(|sink| sink.warning(&text.source, warning)),
            Event::Link(target) => {
                self.out.sink.begin(&text.source);
                self.out.count = self
                    .matched
                    .get(&self.key(&target, target.members().len()))
                    .map_or(0, |&count| count.min(self.out.limit));
                self.end_source(&text.source);
            }
            Event::InputEnd => text.container.iter().for_each(|container| self.end_input(container, true)),
            event => {
                is_waiting = text.is_live && !matches!(event, Event::Part(_));
                self.follow(&text, event);
            }
        }
        self.out.tell(|sink| sink.tick(is_waiting));
        if self.out.is_closed {
            self.reading.watch.is_stopped.store(true, Relaxed);
        }
        !self.out.is_closed
    }

    fn fail(&mut self, text: &Text, error: &io::Error) {
        // Many members may meet these, and the input's end tells of them once.
        let is_overrun = matches!(Fault::of(error), Some(Fault::UnpacksTooFar { .. } | Fault::TooManyMembers));
        if !is_overrun || text.container.as_ref().is_none_or(|container| container.budget.overrun().is_none()) {
            self.out.tell(|sink| sink.error(&text.source, error));
        }
    }

    /// Stands for the first `depth` of a source's members.
    fn key(&self, source: &Source, depth: usize) -> [u64; 2] {
        self.hashers.each_ref().map(|hasher| hasher.hash_one(Vec::from_iter(source.members().take(depth))))
    }

    /// Gives the sink the count, and starts a new one.
    fn end_source(&mut self, source: &Source) {
        let count = std::mem::take(&mut self.out.count);
        self.outcome.count += count;
        if self.reading.counts_links && count > 0 {
            for depth in 1..=source.members().len() {
                *self.matched.entry(self.key(source, depth)).or_default() += count;
            }
        }
        if !self.out.is_closed {
            self.out.sink.end(source, count);
        }
    }

    /// Unless all of it `was_wanted`, it does not matter how much it would have unpacked to.
    fn end_input(&mut self, container: &Container, was_wanted: bool) {
        container.is_finished.store(true, Relaxed);
        self.matched.clear();
        if !self.reading.by_member {
            let is_begun = self.out.text.container.as_deref().is_some_and(|last| std::ptr::eq(last, container));
            if !is_begun || self.out.text.source.members().len() > 0 {
                self.out.sink.begin(&container.source);
            }
            self.end_source(&container.source);
        }
        if let Some(fault) = container.budget.overrun().filter(|_| was_wanted) {
            self.out.tell(|sink| sink.error(&container.source, &fault.clone().into()));
        }
    }

    /// Tells the sink that nothing more comes.
    pub fn close(&mut self) {
        if self.reading.watch.token.is_cancelled() {
            self.out.tell(|sink| sink.error(&Source::default(), &Fault::Cancelled.into()));
        } else if let (longest @ 1.., ref source) = self.longest_read
            && longest < self.reading.needed_read_len
            // A limit that was reached may have left longer reads unseen.
            && (self.out.limit == u64::MAX || self.outcome.count == 0)
        {
            self.out.tell(|sink| sink.error(source, &Fault::ReadsTooShort { longest }.into()));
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
        let is_whole = matches!(event, Event::End(Ok(())));
        let flow = match event {
            Event::Part(part) => joiner.join(*part, out),
            Event::BlockEnd(len) => {
                self.outcome.stats.bytes += len as u64;
                if text.is_live { joiner.pause(false, out) } else { Ok(()) }
            }
            Event::Quiet => joiner.pause(true, out),
            Event::Hole(len) => joiner.skip(len),
            // What was read before a fault is searched to its last byte. If that is enough, the fault is never reached.
            Event::End(end) if out.limit > 0 => {
                joiner.finish(end.is_ok(), out).and_then(|()| Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)))
            }
            Event::End(end) => Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)),
            _ => Ok(()),
        };
        let Err(stop) = flow else { return };
        text.has_ended.store(true, Relaxed);
        joiner.end(out);
        if text.longest_read.load(Relaxed) > self.longest_read.0 {
            self.longest_read = (text.longest_read.load(Relaxed), text.source.clone());
        }
        self.is_mid_text = false;
        let (is_full, fault) = (out.room() == 0, if let Stop::Fault(error) = stop { Some(error) } else { None });
        let is_counted_apart = self.reading.by_member || text.container.is_none();
        if is_counted_apart && (text.role != Role::Names || out.count > 0) {
            self.end_source(&text.source);
        }
        let is_cut = is_full || !is_whole || fault.is_some();
        if let Some(container) = &text.container
            && ((is_full && !is_counted_apart) || (is_cut && text.role == Role::Content))
        {
            self.end_input(container, !is_full);
        }
        fault.into_iter().for_each(|error| self.fail(text, &error));
    }

    /// `stats` are the workers'.
    pub fn into_outcome(mut self, stats: impl Iterator<Item = Stats>) -> Outcome {
        self.outcome.count += self.out.count;
        stats.chain([self.joiner.stats()]).for_each(|stats| self.outcome.stats.add(&stats));
        self.outcome
    }
}
