//! Runs a whole search: spawns tasks for the inputs, and returns the totals.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::boundary::BlockSearcher;
use super::dispatch::{Dispatcher, Event, RunTotals};
use super::feed::{Context, Feed, Worker};
use super::mode::Mode;
use super::schedule;
use super::settings::ReadSettings;
use super::sink::BatchSink;
use super::text::Text;
use super::unpack::{affordable_threads, empty_selection};
use crate::input::{Buffer, Input, InputKind, WholeReader};

/// How many files one task searches. Most files in a tree are so small that a task for each would
/// cost as much as searching them.
const FILES_PER_TASK: usize = 32;
/// How many directories one task's files may be in. The limit is needed because a queued file keeps
/// its directory open.
const DIRECTORIES_PER_TASK: usize = 4;
/// How many tasks of files may be queued for each helper thread. They keep the helpers busy while
/// the spawning thread searches a big file.
const TASKS_AHEAD: usize = 8;
/// After this much time spent listing, a task is spawned even if it has few files. Otherwise
/// results would be delayed when few files are selected.
const MAX_LISTING_TIME: Duration = Duration::from_millis(2);

/// All the inputs, in order. A None is skipped, and only gives the caller a chance to check the
/// time.
pub type Inputs<'i> = &'i mut dyn Iterator<Item = Option<Input>>;

pub fn run<M: Mode>(
    mode: &M,
    settings: &ReadSettings,
    inputs: Inputs,
    sink: BatchSink<M>,
) -> RunTotals {
    run_tasks(mode, settings, sink, |feed, context| spawn_tasks(feed, context, inputs))
}

/// Runs `root` and the tasks that it spawns, and passes their events to a [`Dispatcher`] in order.
pub fn run_tasks<M: Mode>(
    mode: &M,
    settings: &ReadSettings,
    sink: BatchSink<M>,
    root: impl for<'a> FnOnce(&'a Feed<'a, M>, &mut Context<'_, 'a, M>),
) -> RunTotals {
    let feed = Feed::new(mode, settings);
    let mut dispatcher = Dispatcher::new(mode, mode.reducer(), sink, settings);
    let new_worker =
        || Worker { searcher: BlockSearcher::new(mode), whole_reader: WholeReader::default() };
    let mut consume = |message| match message {
        Some(message) => dispatcher.take(message),
        None => {
            if let Some((source, error)) = empty_selection(settings) {
                dispatcher.take((Text::of(source).into(), Event::Error(error)));
            }
            dispatcher.close();
            false
        }
    };
    let is_cancelled = &settings.watch.token.is_cancelled;
    let threads = affordable_threads(&settings.threads);
    let workers = schedule::run(&threads, is_cancelled, &new_worker, &mut consume, |context| {
        root(&feed, context)
    });
    let stats =
        Vec::from_iter(workers.into_iter().map(|worker| worker.searcher.windows.finder.stats()));
    Buffer::free_unused();
    dispatcher.into_totals(stats.into_iter())
}

fn spawn_tasks<'a, M: Mode>(
    feed: &'a Feed<'a, M>,
    context: &mut Context<'_, 'a, M>,
    inputs: Inputs,
) {
    let mut group = FileGroup { inputs: Vec::new(), directories: 0, begun: Instant::now() };
    for (step, input) in inputs.enumerate() {
        match input {
            _ if context.is_stopped() => return,
            Some(
                input @ Input {
                    kind: InputKind::Path | InputKind::Stdin | InputKind::Reader(_),
                    ..
                },
            ) => {
                group.spawn(feed, context);
                if !input.must_wait() {
                    context.spawn(TASKS_AHEAD, move |context| feed.input(context, &input));
                    continue;
                }
                Feed::<M>::emit_event(context, Text::default(), Event::Tick { is_waiting: true });
                context.wait_for_turn();
                if !context.is_stopped() {
                    feed.input(context, &input);
                }
            }
            Some(input) => group.push(input),
            None => {}
        }
        // The clock is read only now and then, because its cost is noticeable next to that of
        // listing a file.
        let is_late = step % 16 == 15 && group.begun.elapsed() > MAX_LISTING_TIME;
        if is_late
            || group.inputs.len() >= FILES_PER_TASK
            || group.directories >= DIRECTORIES_PER_TASK
        {
            group.spawn(feed, context);
        }
        if is_late {
            Feed::<M>::emit_event(context, Text::default(), Event::Tick { is_waiting: false });
            context.before_waiting(|| true);
        }
    }
    group.spawn(feed, context);
}

/// Consecutive files of a tree, which one task will search.
struct FileGroup {
    inputs: Vec<Input>,
    directories: usize,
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

    fn spawn<'a, M: Mode>(&mut self, feed: &'a Feed<'a, M>, context: &mut Context<'_, 'a, M>) {
        if !self.inputs.is_empty() {
            let inputs = Vec::from_iter(self.inputs.drain(..));
            context.spawn(TASKS_AHEAD, move |context| {
                for input in &inputs {
                    if !context.is_stopped() {
                        feed.input(context, input);
                    }
                }
            });
        }
        self.directories = 0;
        self.begun = Instant::now();
    }
}
