//! Runs a whole search: spawns tasks for the inputs, and adds up the totals.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::boundary::BlockSearcher;
use super::dispatch::{Dispatcher, Event};
use super::feed::{Context, Feed, Worker};
use super::mode::Mode;
use super::schedule::{self, Message};
use super::settings::ReadSettings;
use super::sink::BatchSink;
use super::text::Text;
use super::unpack::{affordable_threads, empty_selection};
use crate::input::tree::Inputs;
use crate::input::{Buffer, Input, InputKind, WholeReader};

/// How many files one task searches. Most files in a tree are so small that a task for each would
/// cost as much as searching them.
const FILES_PER_TASK: usize = 32;
/// How many directories one task's files may be in. The limit is needed because a queued file keeps
/// its directory open.
const DIRECTORIES_PER_TASK: usize = 4;
/// Files that the caller names share a task until they have this many bytes. It is less than a
/// block, so that a slow search of a few files still uses several threads.
const NAMED_LEN_PER_TASK: u64 = 128 << 10;
/// How many tasks of files may be queued for each helper thread. They keep the helpers busy while
/// the spawning thread searches a big file.
const TASKS_AHEAD: usize = 8;
/// After this much time spent listing, a task is spawned even if it has few files. Otherwise
/// results would be delayed when few files are selected.
const MAX_LISTING_TIME: Duration = Duration::from_millis(2);
/// How many entries of directories are visited between two checks of the clock and of the queue,
/// whose cost is noticeable next to that of an entry.
const ENTRIES_PER_CHECK: usize = 16;
/// No other thread helps with listing before this many entries, because a small tree is listed
/// before a thread could start.
const MIN_ENTRIES_TO_SHARE: usize = 96;

/// Searches the inputs, and returns the number of matches, lines or records.
pub fn run<M: Mode>(mode: &M, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<M>) -> u64 {
    run_tasks(mode, settings, sink, |feed, context| spawn_tasks(feed, context, inputs))
}

/// Runs `root` and the tasks that it spawns, and passes their events to a [`Dispatcher`] in order.
/// Returns the number of matches, lines or records.
pub fn run_tasks<M: Mode>(
    mode: &M,
    settings: &ReadSettings,
    sink: BatchSink<M>,
    root: impl for<'a> FnOnce(&'a Feed<'a, M>, &mut Context<'_, 'a, M>),
) -> u64 {
    let feed = Feed::new(mode, settings);
    let mut dispatcher = Dispatcher::new(mode, mode.reducer(), sink, settings);
    let new_worker =
        || Worker { searcher: BlockSearcher::new(mode), whole_reader: WholeReader::default() };
    let mut consume = |message: Message<Worker<M>, _>| match message {
        Message::Result(event) => dispatcher.take(event),
        Message::End(workers) => {
            // The sink may let another thread read the totals as soon as it is closed.
            let mut totals = settings.stats.lock().unwrap_or_else(PoisonError::into_inner);
            totals.add(&dispatcher.stats());
            for worker in workers {
                totals.add(&worker.searcher.windows.finder.stats());
            }
            drop(totals);
            if let Some((source, error)) = empty_selection(settings) {
                dispatcher.take((Text::of(source).into(), Event::Error(error)));
            }
            dispatcher.close();
            false
        }
    };
    let is_cancelled = &settings.watch.token.is_cancelled;
    let threads = affordable_threads(&settings.threads);
    schedule::run(&threads, is_cancelled, &new_worker, &mut consume, |context| {
        root(&feed, context)
    });
    Buffer::free_unused();
    dispatcher.count()
}

fn spawn_tasks<'a, M: Mode>(
    feed: &'a Feed<'a, M>,
    context: &mut Context<'_, 'a, M>,
    mut inputs: Inputs,
) {
    let mut group =
        FileGroup { inputs: Vec::new(), directories: 0, named_len: 0, begun: Instant::now() };
    for step in 1.. {
        match inputs.next() {
            _ if context.is_stopped() => return,
            None => break,
            Some(Some(input)) => add_input(feed, context, &mut group, input),
            Some(None) => {}
        }
        let is_check_due = step % ENTRIES_PER_CHECK == 0;
        let is_late = is_check_due && group.begun.elapsed() > MAX_LISTING_TIME;
        if is_late || group.is_full() {
            group.spawn(feed, context);
        }
        if is_late {
            Feed::<M>::emit_event(context, Text::default(), Event::Tick { is_waiting: false });
            context.before_waiting(|| true);
        }
        if is_check_due && step >= MIN_ENTRIES_TO_SHARE {
            spawn_lookaheads::<M>(context, &mut inputs);
        }
    }
    group.spawn(feed, context);
}

/// Has later parts of the current tree listed by threads that would otherwise be idle.
fn spawn_lookaheads<M: Mode>(context: &mut Context<'_, '_, M>, inputs: &mut Inputs) {
    for _ in 0..context.missing_tasks() {
        let Some(lookahead) = inputs.lookahead() else { return };
        context.spawn(TASKS_AHEAD, move |context| {
            // The results of later tasks wait for this one, so it pauses soon.
            let (begun, mut entries) = (Instant::now(), 0);
            lookahead.advance(|| {
                entries += 1;
                entries % ENTRIES_PER_CHECK == 0
                    && (context.is_stopped() || begun.elapsed() > MAX_LISTING_TIME)
            });
        });
    }
}

/// Adds `input` to `group` if it is likely to be quick. Any other input is searched on its own.
fn add_input<'a, M: Mode>(
    feed: &'a Feed<'a, M>,
    context: &mut Context<'_, 'a, M>,
    group: &mut FileGroup,
    input: Input,
) {
    if !matches!(
        input.kind,
        InputKind::Path | InputKind::Stdin | InputKind::Reader(_) | InputKind::Seekable(_)
    ) {
        return group.push(input);
    }
    if let Some(len) = input.stored_file_len().filter(|&len| len < NAMED_LEN_PER_TASK) {
        group.named_len += len;
        return group.push(input);
    }
    group.spawn(feed, context);
    if !input.must_wait() {
        return context.spawn(TASKS_AHEAD, move |context| feed.input(context, &input, false));
    }
    Feed::<M>::emit_event(context, Text::default(), Event::Tick { is_waiting: true });
    context.wait_for_turn();
    if !context.is_stopped() {
        feed.input(context, &input, false);
    }
}

/// Consecutive files, which one task will search.
struct FileGroup {
    inputs: Vec<Input>,
    directories: usize,
    /// The total length of those files that the caller named. A listing doesn't give lengths.
    named_len: u64,
    begun: Instant,
}

impl FileGroup {
    fn push(&mut self, input: Input) {
        let directory = |input: &Input| match &input.kind {
            InputKind::Listed { directory, .. } => directory.as_ref().map(Arc::as_ptr),
            _ => None,
        };
        self.directories +=
            usize::from(self.inputs.last().and_then(directory) != directory(&input));
        self.inputs.push(input);
    }

    fn is_full(&self) -> bool {
        self.inputs.len() >= FILES_PER_TASK
            || self.directories >= DIRECTORIES_PER_TASK
            || self.named_len >= NAMED_LEN_PER_TASK
    }

    fn spawn<'a, M: Mode>(&mut self, feed: &'a Feed<'a, M>, context: &mut Context<'_, 'a, M>) {
        if !self.inputs.is_empty() {
            let inputs = Vec::from_iter(self.inputs.drain(..));
            context.spawn(TASKS_AHEAD, move |context| {
                for input in &inputs {
                    if !context.is_stopped() {
                        feed.input(context, input, true);
                    }
                }
            });
        }
        self.directories = 0;
        self.named_len = 0;
        self.begun = Instant::now();
    }
}
