//! Runs tasks on a rayon pool, and hands their results on in order. It knows nothing of files or
//! searches.
//!
//! A task emits results and spawns more tasks, which are its children. Results are consumed in the
//! order that they would have if every task ran to its end at the moment it was spawned. So a
//! directory, an archive and a file are all read by ordinary loops that spawn a task for each
//! piece. A *worker* is the reusable state, such as buffers, that a thread lends to its tasks.
//!
//! Rayon runs its jobs in no particular order, but an early task that is delayed holds up all the
//! output. So a rayon job, called a *helper*, is not tied to one task. It keeps taking the earliest
//! queued task until none is left or too many results are waiting, and then returns its thread to
//! the pool. The thread that emits the next results in order consumes them, along with any that are
//! ready after them.
//!
//! This cannot deadlock, even if no helper ever runs. Before a task waits or ends, it runs those of
//! its children that no other thread has taken. So the earliest task always has a thread, and its
//! results can always be consumed.

mod context;
mod pool;
mod queue;
mod reorder;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub use context::TaskContext;
use pool::HelperPool;
pub use pool::Threads;
use queue::{Queued, TaskQueue};
use rayon::Scope;
use reorder::ReorderBuffer;

/// No task is started while the results that wait to be consumed take this many bytes.
const MAX_WAITING: usize = 8 << 20;
/// No helper is started for this many first tasks, because starting a thread takes longer than
/// searching a small file or two.
const TASKS_ON_ONE_THREAD: usize = 2;
/// How many tasks from [`TaskContext::spawn_in_batch`] must be queued before a helper is woken. It
/// is for a task that slowly produces quick tasks, since waking a thread can take longer than
/// searching a block, as in a virtual machine.
pub const BATCH: usize = 4;

thread_local! {
    /// Whether this thread is running a task. If the consumer blocks in rayon, rayon may run a
    /// helper on the same thread. That helper must take no task, because a later task could wait
    /// for the one that it has interrupted.
    static IS_IN_TASK: Cell<bool> = const { Cell::new(false) };
}

type BoxedTask<'a, W, T> = Box<dyn FnOnce(&mut TaskContext<'_, 'a, W, T>) + Send + 'a>;

/// The consumer, which receives each message and returns false to stop the run.
type Consume<'a, W, T> = &'a mut (dyn FnMut(Message<W, T>) -> bool + Send);

/// What a run passes to its consumer.
pub enum Message<W, T> {
    Result(T),
    /// All tasks have ended, and these are the workers that they used. This message does not wait
    /// for helpers that a busy pool has not started.
    End(Vec<Box<W>>),
}

struct SchedulerState<'a, W, T> {
    order: ReorderBuffer<T>,
    queue: TaskQueue<BoxedTask<'a, W, T>>,
    is_consuming: bool,
    has_ended: bool,
    has_panicked: bool,
    spawned: usize,
    /// How many helpers have been spawned in rayon and have not ended.
    helpers: usize,
    /// How many of `helpers` have not started yet.
    unstarted_helpers: usize,
    /// How many threads of the pool can help.
    threads: usize,
    /// Whether the thread that called [`run`] is waiting for a task to be queued.
    is_caller_idle: bool,
    /// Whether the latest task may wait for a [`BATCH`].
    is_batching: bool,
    /// How many threads wait for earlier results to be consumed.
    blocked: usize,
    /// The workers that no thread is using.
    workers: Vec<Box<W>>,
}

struct Scheduler<'a, W, T> {
    state: Mutex<SchedulerState<'a, W, T>>,
    task_queued: Condvar,
    results_consumed: Condvar,
    is_stopped: AtomicBool,
    is_cancelled: &'a AtomicBool,
    pool: HelperPool,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: Mutex<Consume<'a, W, T>>,
}

/// Runs `root` on this thread, and waits for all the tasks that it spawns.
pub fn run<'a, W: Send, T: Send>(
    threads: &Threads,
    is_cancelled: &'a AtomicBool,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: Consume<'a, W, T>,
    root: impl FnOnce(&mut TaskContext<'_, 'a, W, T>),
) {
    let (order, slot) = ReorderBuffer::new();
    let state = SchedulerState {
        order,
        queue: TaskQueue::new(),
        is_consuming: false,
        has_ended: false,
        has_panicked: false,
        spawned: 0,
        helpers: 0,
        unstarted_helpers: 0,
        threads: 0,
        is_caller_idle: false,
        is_batching: false,
        blocked: 0,
        workers: Vec::new(),
    };
    let scheduler = Scheduler {
        state: Mutex::new(state),
        task_queued: Condvar::new(),
        results_consumed: Condvar::new(),
        is_stopped: AtomicBool::new(false),
        is_cancelled,
        pool: HelperPool::new(threads),
        new_worker,
        consume: Mutex::new(consume),
    };
    scheduler.pool.scope(|scope| {
        let _guard = RunGuard::new(&scheduler);
        let spawn_helper = || {
            if let Some(scope) = scope {
                scope.spawn(|scope| scheduler.help(scope));
            }
        };
        let mut workers = Vec::new();
        TaskContext::run(&scheduler, &mut workers, &spawn_helper, slot, root);
        let mut state = scheduler.run_queued(scheduler.lock(), &mut workers, &spawn_helper);
        // A helper that has started holds a worker until it ends.
        while (!state.has_ended || state.helpers > state.unstarted_helpers) && !state.has_panicked {
            state.is_caller_idle = true;
            state = scheduler.task_queued.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.is_caller_idle = false;
            state = scheduler.run_queued(state, &mut workers, &spawn_helper);
        }
        workers.append(&mut state.workers);
        if !state.has_panicked {
            drop(state);
            if let Ok(mut consume) = scheduler.consume.lock() {
                consume(Message::End(workers));
            }
        }
    });
}

type Locked<'g, 'a, W, T> = MutexGuard<'g, SchedulerState<'a, W, T>>;

impl<'a, W: Send, T: Send> Scheduler<'a, W, T> {
    fn lock(&self) -> Locked<'_, 'a, W, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed) || self.is_cancelled.load(Relaxed)
    }

    /// The body of a helper, which runs queued tasks for as long as it can.
    fn help<'s>(&'s self, scope: &Scope<'s>) {
        let guard = RunGuard::new(self);
        let mut state = self.lock();
        state.unstarted_helpers -= 1;
        // A consumer may be waiting for a job of a shared pool, and rayon may have interrupted that
        // job to run this helper. A task that then waited for the consumer would never end.
        let may_block_consumer = state.is_consuming && self.pool.is_shared;
        if !guard.was_in_task && !may_block_consumer {
            let mut workers = Vec::from_iter(state.workers.pop());
            state = self.run_queued(state, &mut workers, &|| scope.spawn(|scope| self.help(scope)));
            state.workers.append(&mut workers);
        }
        state.helpers -= 1;
        if state.has_ended {
            self.task_queued.notify_one();
        }
    }

    /// Runs queued tasks, earliest first, while there is room for their results.
    fn run_queued<'g>(
        &'g self,
        mut state: Locked<'g, 'a, W, T>,
        workers: &mut Vec<Box<W>>,
        spawn_helper: &dyn Fn(),
    ) -> Locked<'g, 'a, W, T> {
        while state.order.size() < MAX_WAITING
            && let Some(Queued { task, slot, .. }) = state.queue.pop()
        {
            drop(state);
            TaskContext::run(self, workers, spawn_helper, slot, task);
            state = self.lock();
        }
        state
    }

    /// Wakes or spawns another thread if a queued task needs one, and there is room for its
    /// results.
    fn recruit(&self, state: &mut SchedulerState<W, T>, spawn_helper: &dyn Fn()) {
        let waits_for_batch = state.is_batching
            && state.threads > 0
            && state.helpers == 0
            && state.queue.len() < BATCH;
        if state.queue.len() <= state.unstarted_helpers
            || waits_for_batch
            || state.spawned <= TASKS_ON_ONE_THREAD
            || state.order.size() >= MAX_WAITING
        {
            return;
        }
        if std::mem::take(&mut state.is_caller_idle) {
            return self.task_queued.notify_one();
        }
        if state.helpers == state.threads {
            state.threads = self.pool.ready(state.helpers + 1);
        }
        if state.helpers < state.threads {
            state.helpers += 1;
            state.unstarted_helpers += 1;
            spawn_helper();
        }
    }

    /// Passes the results that are next in order to the consumer, unless another thread is already
    /// doing so.
    fn consume_due<'g>(&'g self, mut state: Locked<'g, 'a, W, T>, spawn_helper: &dyn Fn()) {
        if std::mem::replace(&mut state.is_consuming, true) {
            return;
        }
        while let Some((results, size)) = state.order.pop() {
            drop(state);
            let mut consume = self.consume.lock().unwrap_or_else(PoisonError::into_inner);
            if !results
                .into_iter()
                .all(|result| !self.is_stopped() && consume(Message::Result(result)))
            {
                self.is_stopped.store(true, Relaxed);
            }
            drop(consume);
            state = self.lock();
            state.order.release(size);
            self.wake_blocked(&state);
            self.recruit(&mut state, spawn_helper);
        }
        state.is_consuming = false;
        self.wake_blocked(&state);
        state.has_ended = state.order.is_empty();
    }

    fn wake_blocked(&self, state: &SchedulerState<W, T>) {
        if state.blocked > 0 {
            self.results_consumed.notify_all();
        }
    }
}

/// A guard that marks a thread as taking part in a run. If the thread panics, as a caller's sink
/// may, the guard stops the other threads, so that the panic reaches the caller.
struct RunGuard<'s, 'a, W: Send, T: Send> {
    scheduler: &'s Scheduler<'a, W, T>,
    was_in_task: bool,
}

impl<'s, 'a, W: Send, T: Send> RunGuard<'s, 'a, W, T> {
    fn new(scheduler: &'s Scheduler<'a, W, T>) -> Self {
        Self { scheduler, was_in_task: IS_IN_TASK.replace(true) }
    }
}

impl<W: Send, T: Send> Drop for RunGuard<'_, '_, W, T> {
    fn drop(&mut self) {
        IS_IN_TASK.set(self.was_in_task);
        if std::thread::panicking() {
            self.scheduler.is_stopped.store(true, Relaxed);
            self.scheduler.lock().has_panicked = true;
            self.scheduler.task_queued.notify_one();
            self.scheduler.results_consumed.notify_all();
        }
    }
}
