//! Consumes the events of all texts in order. It passes their parts to the joiner, and tells the
//! sink where each source begins and ends.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::boundary::{Joiner, Part};
use super::mode::{Mode, Reducer};
use super::settings::{NeededRecordLen, ReadSettings};
use super::sink::{BatchSink, Output, Stop};
use super::text::{Container, Role, Text};
use crate::Stats;
use crate::input::sequence::Format;
use crate::input::{Fault, Source};

/// Something that happened to a text. `F` is the mode's findings.
pub enum Event<F> {
    /// A worker's output for the joiner. It is boxed so that the other events, which are far more
    /// common, stay small.
    Part(Box<Part<F>>),
    /// All the parts of a block of this many bytes have been emitted.
    BlockEnd(usize),
    /// This many zeros of a sparse file were skipped.
    Hole(u64),
    /// A live input has had no new data for a moment.
    Quiet,
    /// The text has ended, cleanly or with an error.
    End(io::Result<()>),
    /// The text is a hard link to this earlier member.
    Link(Box<Source>),
    /// The text's container has no more texts.
    InputEnd,
    /// An error that belongs to no searched text, because a file could not be opened or an archive
    /// is faulty.
    Error(io::Error),
    /// The text's source is closed or encrypted, and the search only came across it.
    Unopened(io::Error),
    Warning(&'static str),
    /// Time has passed. If `is_waiting` is set, the search is waiting for input, so the next event
    /// may be a long way off.
    Tick {
        is_waiting: bool,
    },
}

/// An event, and the text that it happened to.
pub type TextEvent<F> = (Arc<Text>, Event<F>);

/// The totals of a search.
#[derive(Default)]
struct RunTotals {
    /// The number of matches, lines or records that were found.
    count: u64,
    stats: Stats,
}

/// Receives all events in order, and tells the sink how each source begins and ends.
pub struct Dispatcher<'s, M: Mode, R> {
    joiner: Joiner<'s, M, R>,
    out: Output<'s, M>,
    settings: &'s ReadSettings,
    is_mid_text: bool,
    /// The count of each member of the current input that matched, keyed by a hash of its name. A
    /// hard link gets its target's count from here.
    matched: HashMap<[u64; 2], u64>,
    hashers: [RandomState; 2],
    /// Whether some text has had a record of the length that the settings need.
    has_long_record: bool,
    /// Until then, the length of the longest record so far, and the source that holds it.
    longest_record: Option<(u64, Source)>,
    totals: RunTotals,
}

impl<'s, M: Mode, R: Reducer<M>> Dispatcher<'s, M, R> {
    pub fn new(
        mode: &'s M,
        reducer: R,
        sink: BatchSink<'s, M>,
        settings: &'s ReadSettings,
    ) -> Self {
        let limit = mode.as_ref().limit;
        Self {
            joiner: Joiner::new(mode, reducer),
            out: Output { sink, text: Arc::default(), is_closed: false, count: 0, limit },
            settings,
            is_mid_text: false,
            matched: HashMap::new(),
            hashers: Default::default(),
            has_long_record: false,
            longest_record: None,
            totals: RunTotals::default(),
        }
    }

    /// Handles the next event. Returns false if the sink wants no more results.
    pub fn take(&mut self, (text, event): TextEvent<M::Findings>) -> bool {
        let mut is_waiting = false;
        match event {
            Event::Tick { is_waiting: is } => is_waiting = is,
            Event::BlockEnd(len) if text.is_finished() => self.totals.stats.bytes += len as u64,
            _ if text.is_finished() => {}
            Event::Error(error) => {
                text.fail();
                self.report_error(&text, &error);
            }
            Event::Unopened(error) => {
                self.out.notify_sink(|sink| sink.unopened(&text.source, &error))
            }
            Event::Warning(warning) => {
                self.out.notify_sink(|sink| sink.warning(&text.source, warning))
            }
            Event::Link(target) => {
                self.out.sink.begin(&text.source);
                self.out.count = self
                    .matched
                    .get(&self.key(&target, target.members().len()))
                    .map_or(0, |&count| count.min(self.out.limit));
                self.end_source(&text.source);
            }
            Event::InputEnd => {
                if let Some(container) = &text.container {
                    self.end_input(container, true);
                }
            }
            event => {
                is_waiting = text.is_live && !matches!(event, Event::Part(_));
                self.pass_to_joiner(&text, event);
            }
        }
        self.out.notify_sink(|sink| sink.tick(is_waiting));
        if self.out.is_closed {
            self.settings.watch.is_stopped.store(true, Relaxed);
        }
        !self.out.is_closed
    }

    fn report_error(&mut self, text: &Text, error: &io::Error) {
        // Many members may exceed the same limit, so it is reported only once, at the end of the
        // input.
        let is_overrun =
            matches!(Fault::of(error), Some(Fault::UnpacksTooFar { .. } | Fault::TooManyMembers));
        if !is_overrun
            || text.container.as_ref().is_none_or(|container| container.budget.overrun().is_none())
        {
            self.out.notify_sink(|sink| sink.error(&text.source, error));
        }
    }

    /// Hashes the first `depth` of a source's nested member names into a key for `matched`.
    fn key(&self, source: &Source, depth: usize) -> [u64; 2] {
        self.hashers
            .each_ref()
            .map(|hasher| hasher.hash_one(Vec::from_iter(source.members().take(depth))))
    }

    /// Reports the end of a source to the sink, with its count, and resets the count.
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

    /// Ends an input that may hold several texts. Exceeding a limit on unpacking is an error only
    /// if all of the input `was_wanted`.
    fn end_input(&mut self, container: &Container, was_wanted: bool) {
        container.is_finished.store(true, Relaxed);
        self.matched.clear();
        if !self.settings.by_member {
            let is_begun = self
                .out
                .text
                .container
                .as_deref()
                .is_some_and(|last| std::ptr::eq(last, container));
            if !is_begun || self.out.text.source.members().len() > 0 {
                self.out.sink.begin(&container.source);
            }
            let is_whole =
                !container.has_failed.load(Relaxed) && container.budget.overrun().is_none();
            self.joiner.end_source(&container.source, is_whole, &mut self.out);
            self.end_source(&container.source);
        }
        if let Some(fault) = container.budget.overrun().filter(|_| was_wanted) {
            self.out.notify_sink(|sink| sink.error(&container.source, &fault.clone().into()));
        }
    }

    /// Reports any error that concerns the whole search, and tells the sink that the search is
    /// over.
    pub fn close(&mut self) {
        if self.settings.watch.token.is_cancelled() {
            self.out.notify_sink(|sink| sink.error(&Source::default(), &Fault::Cancelled.into()));
        } else if let Some((longest, source)) = self.longest_record.take()
            && !self.has_long_record
            // If the search stopped at its limit on results, it may not have seen the longer reads.
            && (self.out.limit == u64::MAX || self.totals.count == 0)
        {
            self.out
                .notify_sink(|sink| sink.error(&source, &Fault::ReadsTooShort { longest }.into()));
        }
        self.out.sink.finish();
    }

    /// Passes an event to the joiner. The first event of a text begins it.
    fn pass_to_joiner(&mut self, text: &Arc<Text>, event: Event<M::Findings>) {
        let (joiner, out) = (&mut self.joiner, &mut self.out);
        if !std::mem::replace(&mut self.is_mid_text, true) {
            out.text = text.clone();
            out.sink.begin(&text.source);
            joiner.begin_text(text);
            if let Some(warning) = text.warning {
                out.notify_sink(|sink| sink.warning(&text.source, warning));
            }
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
            // All the bytes before a fault are searched. If their results reach the limit, the
            // fault is not reported.
            Event::End(end) if out.limit > 0 => joiner
                .end_record(end.is_ok(), out)
                .and_then(|()| Err(end.map_or_else(Stop::Fault, |()| Stop::Enough))),
            Event::End(end) => Err(end.map_or_else(Stop::Fault, |()| Stop::Enough)),
            _ => Ok(()),
        };
        let Err(stop) = flow else { return };
        text.has_ended.store(true, Relaxed);
        joiner.end_text(out);
        if let Some(len) = text.longest_record.get() {
            let NeededRecordLen { fasta, fastq } = self.settings.needed_record_len;
            let is_fasta = text.decoding.parsed_format() == Some(Format::Fasta);
            if len >= if is_fasta { fasta } else { fastq } {
                self.has_long_record = true;
            } else if self.longest_record.as_ref().is_none_or(|(longest, _)| len > *longest) {
                self.longest_record = Some((len, text.source.clone()));
            }
        }
        self.is_mid_text = false;
        let has_reached_limit = out.room() == 0;
        let fault = if let Stop::Fault(error) = stop { Some(error) } else { None };
        let has_own_count = self.settings.by_member || text.container.is_none();
        if fault.is_some() {
            text.fail();
        }
        if has_own_count {
            joiner.end_source(&text.source, fault.is_none(), out);
        }
        if has_own_count && (text.role != Role::Names || out.count > 0) {
            self.end_source(&text.source);
        }
        let is_cut = has_reached_limit || !is_whole || fault.is_some();
        if let Some(container) = &text.container
            && ((has_reached_limit && !has_own_count) || (is_cut && text.role == Role::Content))
        {
            self.end_input(container, !has_reached_limit);
        }
        if let Some(error) = fault {
            self.report_error(text, &error);
        }
    }

    /// The number of matches, lines or records so far.
    pub fn count(&self) -> u64 {
        self.totals.count + self.out.count
    }

    /// The statistics so far, without those of the workers.
    pub fn stats(&self) -> Stats {
        let mut stats = self.joiner.stats();
        stats.add(&self.totals.stats);
        stats
    }
}
