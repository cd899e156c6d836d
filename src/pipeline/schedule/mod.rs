//! Runs tasks on a rayon pool, and hands their results on in order. It knows nothing of files or searches.
//!
//! A task gives results, called parts, and spawns more tasks. Parts are consumed in the order that they would have if
//! every task ran to its end at the moment it was spawned. So a directory, an archive and a file are all read by
//! ordinary loops that spawn a task for each piece.
//!
//! Rayon runs its jobs in no particular order, and an early task holds up all the output. So a job, called a helper, is not
//! tied to a task: it takes the earliest that waits, for as long as the parts that wait for their turn leave room. Then it
//! gives its thread back to the pool. Whichever thread gives the parts that are due consumes them, and any that follow.
//!
//! That cannot deadlock, even if no helper ever runs. Before a task waits or ends, it runs those of its children that no
//! other thread has taken. So the earliest task always has a thread, and its parts are always due.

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

/// No task is begun while the parts that wait for their turn take this much memory.
const MAX_WAITING: usize = 8 << 20;
/// Starting a thread takes longer than searching a small file or two, so none helps with the first few tasks.
const TASKS_ON_ONE_THREAD: usize = 2;
/// Waking a thread can take longer than searching a block, as in a virtual machine. So where one task makes quick tasks at a
/// slow pace, none is woken until this many wait.
pub const BATCH: usize = 4;

thread_local! {
    /// Whether this thread is inside a task. A consumer that waits for rayon may be handed a helper, whose later tasks
    /// could wait for the very one that they interrupt.
    static IS_IN_TASK: Cell<bool> = const { Cell::new(false) };
}

type BoxedTask<'a, W, P> = Box<dyn FnOnce(&mut TaskContext<'_, 'a, W, P>) + Send + 'a>;

/// Takes each part, and returns false to stop the run. Its last call, which has None, does not wait for a busy pool.
type Consume<'a, P> = &'a mut (dyn FnMut(Option<P>) -> bool + Send);

struct SchedulerState<'a, W, P> {
    order: ReorderBuffer<P>,
    queue: TaskQueue<BoxedTask<'a, W, P>>,
    is_consuming: bool,
    has_ended: bool,
    has_panicked: bool,
    spawned: usize,
    /// The helpers that have been given to rayon and have not ended, and those of them that have not begun.
    helpers: usize,
    coming: usize,
    /// How many threads of the pool can help.
    threads: usize,
    /// Whether the calling thread waits for a task.
    is_caller_idle: bool,
    /// Whether the latest task may wait for a [`BATCH`].
    is_batching: bool,
    /// How many threads wait for earlier parts to be consumed.
    blocked: usize,
    /// The working state that no thread is using.
    workers: Vec<Box<W>>,
}

struct Scheduler<'a, W, P> {
    state: Mutex<SchedulerState<'a, W, P>>,
    task_queued: Condvar,
    parts_consumed: Condvar,
    is_stopped: AtomicBool,
    is_cancelled: &'a AtomicBool,
    pool: HelperPool,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: Mutex<Consume<'a, P>>,
}

/// Runs `root` on this thread, and all that it spawns. Returns the working state that `new_worker` made for the threads.
pub fn run<'a, W: Send, P: Send>(
    threads: &Threads,
    is_cancelled: &'a AtomicBool,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: Consume<'a, P>,
    root: impl FnOnce(&mut TaskContext<'_, 'a, W, P>),
) -> Vec<Box<W>> {
    let (order, slot) = ReorderBuffer::new();
    let state = SchedulerState {
        order,
        queue: TaskQueue::new(),
        is_consuming: false,
        has_ended: false,
        has_panicked: false,
        spawned: 0,
        helpers: 0,
        coming: 0,
        threads: 0,
        is_caller_idle: false,
        is_batching: false,
        blocked: 0,
        workers: Vec::new(),
    };
    let scheduler = Scheduler {
        state: Mutex::new(state),
        task_queued: Condvar::new(),
        parts_consumed: Condvar::new(),
        is_stopped: AtomicBool::new(false),
        is_cancelled,
        pool: HelperPool::new(threads),
        new_worker,
        consume: Mutex::new(consume),
    };
    scheduler.pool.scope(|scope| {
        let _guard = Working::new(&scheduler);
        let spawn_helper = || scope.into_iter().for_each(|scope| scope.spawn(|scope| scheduler.help(scope)));
        let mut workers = Vec::new();
        TaskContext::run(&scheduler, &mut workers, &spawn_helper, slot, root);
        let mut state = scheduler.run_queued(scheduler.lock(), &mut workers, &spawn_helper);
        while !state.has_ended && !state.has_panicked {
            state.is_caller_idle = true;
            state = scheduler.task_queued.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.is_caller_idle = false;
            state = scheduler.run_queued(state, &mut workers, &spawn_helper);
        }
        state.workers.append(&mut workers);
        if !state.has_panicked {
            drop(state);
            drop(scheduler.consume.lock().map(|mut consume| consume(None)));
        }
    });
    scheduler.state.into_inner().unwrap_or_else(PoisonError::into_inner).workers
}

type Locked<'g, 'a, W, P> = MutexGuard<'g, SchedulerState<'a, W, P>>;

impl<'a, W: Send, P: Send> Scheduler<'a, W, P> {
    fn lock(&self) -> Locked<'_, 'a, W, P> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed) || self.is_cancelled.load(Relaxed)
    }

    /// A helper's whole life.
    fn help<'s>(&'s self, scope: &Scope<'s>) {
        let guard = Working::new(self);
        let mut state = self.lock();
        state.coming -= 1;
        if !guard.was_in_task {
            let mut workers = Vec::from_iter(state.workers.pop());
            state = self.run_queued(state, &mut workers, &|| scope.spawn(|scope| self.help(scope)));
            state.workers.append(&mut workers);
        }
        state.helpers -= 1;
    }

    /// Runs the earliest task that waits, and so on, while there is room for their parts.
    fn run_queued<'g>(
        &'g self,
        mut state: Locked<'g, 'a, W, P>,
        workers: &mut Vec<Box<W>>,
        spawn_helper: &dyn Fn(),
    ) -> Locked<'g, 'a, W, P> {
        while state.order.size() < MAX_WAITING
            && let Some(Queued { task, slot, .. }) = state.queue.pop()
        {
            drop(state);
            TaskContext::run(self, workers, spawn_helper, slot, task);
            state = self.lock();
        }
        state
    }

    /// Calls on another thread if a task waits for one, and there is room for its parts.
    fn recruit(&self, state: &mut SchedulerState<W, P>, spawn_helper: &dyn Fn()) {
        let waits_for_batch = state.is_batching && state.threads > 0 && state.helpers == 0 && state.queue.len() < BATCH;
        if state.queue.len() <= state.coming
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
            state.coming += 1;
            spawn_helper();
        }
    }

    fn consume_due<'g>(&'g self, mut state: Locked<'g, 'a, W, P>, spawn_helper: &dyn Fn()) {
        if std::mem::replace(&mut state.is_consuming, true) {
            return;
        }
        while let Some((parts, size)) = state.order.pop() {
            drop(state);
            let mut consume = self.consume.lock().unwrap_or_else(PoisonError::into_inner);
            if !parts.into_iter().all(|part| !self.is_stopped() && consume(Some(part))) {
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
        if state.order.is_empty() {
            state.has_ended = true;
            self.task_queued.notify_one();
        }
    }

    fn wake_blocked(&self, state: &SchedulerState<W, P>) {
        if state.blocked > 0 {
            self.parts_consumed.notify_all();
        }
    }
}

/// Marks a thread that takes part in a run. If it panics, as a caller's sink may, the others end too, so that the panic
/// reaches the caller.
struct Working<'s, 'a, W: Send, P: Send> {
    scheduler: &'s Scheduler<'a, W, P>,
    was_in_task: bool,
}

impl<'s, 'a, W: Send, P: Send> Working<'s, 'a, W, P> {
    fn new(scheduler: &'s Scheduler<'a, W, P>) -> Self {
        Self { scheduler, was_in_task: IS_IN_TASK.replace(true) }
    }
}

impl<W: Send, P: Send> Drop for Working<'_, '_, W, P> {
    fn drop(&mut self) {
        IS_IN_TASK.set(self.was_in_task);
        if std::thread::panicking() {
            self.scheduler.is_stopped.store(true, Relaxed);
            self.scheduler.lock().has_panicked = true;
            self.scheduler.task_queued.notify_one();
            self.scheduler.parts_consumed.notify_all();
        }
    }
}
