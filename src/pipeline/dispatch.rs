//! Follows the texts in order: gives their parts to the joiner, and tells the sink how each began and ended.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::boundary::{Joiner, Part};
use super::mode::{Mode, Reducer};
use super::settings::ReadSettings;
use super::sink::{BatchSink, Output, Stop};
use super::text::{Container, Role, Text};
use crate::Stats;
use crate::input::{Fault, Source};

/// Something that happened to a text. `F` is the mode's findings.
pub enum Event<F> {
    /// Boxed, so that the far commoner events stay small.
    Part(Box<Part<F>>),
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

pub type TextEvent<F> = (Arc<Text>, Event<F>);

/// How a run went.
#[derive(Default)]
pub struct RunTotals {
    /// Matches, lines or records.
    pub count: u64,
    pub stats: Stats,
}

/// Receives all events in order, and tells the sink how each source begins and ends.
pub struct Dispatcher<'s, M: Mode, R> {
    joiner: Joiner<'s, M, R>,
    out: Output<'s, M>,
    settings: &'s ReadSettings,
    is_mid_text: bool,
    /// The counts of the current input's members that matched, by a hash of their names, for the sake of links to them.
    matched: HashMap<[u64; 2], u64>,
    hashers: [RandomState; 2],
    /// The most residues of a read, and the text that has it.
    longest_read: (u64, Source),
    totals: RunTotals,
}

impl<'s, M: Mode, R: Reducer<M>> Dispatcher<'s, M, R> {
    pub fn new(mode: &'s M, reducer: R, sink: BatchSink<'s, M>, settings: &'s ReadSettings) -> Self {
        let (joiner, limit) = (Joiner::new(mode, reducer), mode.as_ref().limit);
        let out = Output { sink, text: Arc::default(), is_closed: false, count: 0, limit };
        let (matched, hashers, longest_read) = Default::default();
        Self { joiner, out, settings, is_mid_text: false, matched, hashers, longest_read, totals: RunTotals::default() }
    }

    /// False if the sink wants no more.
    pub fn take(&mut self, (text, event): TextEvent<M::Findings>) -> bool {
        let mut is_waiting = false;
        match event {
            Event::Tick { is_waiting: is } => is_waiting = is,
            Event::BlockEnd(len) if text.is_finished() => self.totals.stats.bytes += len as u64,
            _ if text.is_finished() => {}
            Event::Error(error) => self.fail(&text, &error),
            Event::Warning(warning) => self.out.notify_sink(|sink| sink.warning(&text.source, warning)),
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
        self.out.notify_sink(|sink| sink.tick(is_waiting));
        if self.out.is_closed {
            self.settings.watch.is_stopped.store(true, Relaxed);
        }
        !self.out.is_closed
    }

    fn fail(&mut self, text: &Text, error: &io::Error) {
        // Many members may meet these, and the input's end tells of them once.
        let is_overrun = matches!(Fault::of(error), Some(Fault::UnpacksTooFar { .. } | Fault::TooManyMembers));
        if !is_overrun || text.container.as_ref().is_none_or(|container| container.budget.overrun().is_none()) {
            self.out.notify_sink(|sink| sink.error(&text.source, error));
        }
    }

    /// Stands for the first `depth` of a source's members.
    fn key(&self, source: &Source, depth: usize) -> [u64; 2] {
        self.hashers.each_ref().map(|hasher| hasher.hash_one(Vec::from_iter(source.members().take(depth))))
    }

    /// Gives the sink the count, and starts a new one.
    fn end_source(&mut self, source: &Source) {
        let count = std::mem::take(&mut self.out.count);
        self.totals.count += count;
        if self.settings.counts_links && count > 0 {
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
        if !self.settings.by_member {
            let is_begun = self.out.text.container.as_deref().is_some_and(|last| std::ptr::eq(last, container));
            if !is_begun || self.out.text.source.members().len() > 0 {
                self.out.sink.begin(&container.source);
            }
            self.end_source(&container.source);
        }
        if let Some(fault) = container.budget.overrun().filter(|_| was_wanted) {
            self.out.notify_sink(|sink| sink.error(&container.source, &fault.clone().into()));
        }
    }

    /// Tells the sink that nothing more comes.
    pub fn close(&mut self) {
        if self.settings.watch.token.is_cancelled() {
            self.out.notify_sink(|sink| sink.error(&Source::default(), &Fault::Cancelled.into()));
        } else if let (longest @ 1.., ref source) = self.longest_read
            && longest < self.settings.needed_read_len
            // A limit that was reached may have left longer reads unseen.
            && (self.out.limit == u64::MAX || self.totals.count == 0)
        {
            self.out.notify_sink(|sink| sink.error(source, &Fault::ReadsTooShort { longest }.into()));
        }
        self.out.sink.finish();
    }

    fn follow(&mut self, text: &Arc<Text>, event: Event<M::Findings>) {
        let (joiner, out) = (&mut self.joiner, &mut self.out);
        if !std::mem::replace(&mut self.is_mid_text, true) {
            out.text = text.clone();
            out.sink.begin(&text.source);
            joiner.begin_text(text);
        }
        let is_whole = matches!(event, Event::End(Ok(())));
        let flow = match event {
            Event::Part(part) => joiner.join(*part, out),
            Event::BlockEnd(len) => {
                self.totals.stats.bytes += len as u64;
                if text.is_live { joiner.pause(false, out) } else { Ok(()) }
            }
            Event::Quiet => joiner.pause(true, out),
            Event::Hole(len) => joiner.skip_zeros(len),
            // What was read before a fault is searched to its last byte. If that is enough, the fault is never reached.
            Event::End(end) if out.limit > 0 => {
                joiner.end_record(end.is_ok(), out).and_then(|()| Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)))
            }
            Event::End(end) => Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)),
            _ => Ok(()),
        };
        let Err(stop) = flow else { return };
        text.has_ended.store(true, Relaxed);
        joiner.end_text(out);
        if text.longest_read.load(Relaxed) > self.longest_read.0 {
            self.longest_read = (text.longest_read.load(Relaxed), text.source.clone());
        }
        self.is_mid_text = false;
        let (is_full, fault) = (out.room() == 0, if let Stop::Fault(error) = stop { Some(error) } else { None });
        let is_counted_apart = self.settings.by_member || text.container.is_none();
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
    pub fn into_totals(mut self, stats: impl Iterator<Item = Stats>) -> RunTotals {
        self.totals.count += self.out.count;
        stats.chain([self.joiner.stats()]).for_each(|stats| self.totals.stats.add(&stats));
        self.totals
    }
}
