//! Runs tasks on all cores, and hands their results on in order. It knows nothing of files or searches.
//!
//! A task gives results, called parts, and spawns more tasks. Parts are consumed in the order that they would have if
//! every task ran to its end at the moment it was spawned. So a directory, an archive and a file are all read by
//! ordinary loops that spawn a task for each piece.
//!
//! Parts that come before their turn wait, up to a limit; past it their task waits too, so a slow consumer slows the work
//! and fills no memory. Whichever thread gives the parts that are due consumes them, and any that follow.
//!
//! That cannot deadlock. Before a task waits or ends, it runs those of its children that no other thread has taken. So
//! the earliest task always has a thread, and its parts are always due.

mod queue;
mod reorder;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Scope};

use queue::{Queued, TaskQueue};
use reorder::{ReorderBuffer, Slot};

/// More threads than this would only take memory.
const MAX_THREADS: usize = 64;
/// The most memory for parts that wait for their turn.
const MAX_WAITING: usize = 8 << 20;
/// A task keeps its parts until they take this much, since meeting the other threads costs as much as a small file.
const MAX_STAGED: usize = 32 << 10;
/// Starting a thread takes longer than searching a small file or two, so none is started for the first few tasks.
const TASKS_ON_ONE_THREAD: usize = 2;

type Task<'a, W, P> = Box<dyn FnOnce(&mut Context<'_, 'a, W, P>) + Send + 'a>;

struct State<'a, W, P> {
    order: ReorderBuffer<P>,
    queue: TaskQueue<Task<'a, W, P>>,
    is_consuming: bool,
    has_ended: bool,
    spawned: usize,
    /// The threads besides the first: all of them, and those that have no task.
    helpers: usize,
    idle: usize,
    /// Set once a thread could not be started.
    is_at_system_limit: bool,
    /// How many threads wait for earlier parts to be consumed.
    blocked: usize,
    /// The working state of the threads that have ended.
    workers: Vec<Box<W>>,
}

struct Shared<'a, W, P> {
    state: Mutex<State<'a, W, P>>,
    task_queued: Condvar,
    parts_consumed: Condvar,
    is_stopped: AtomicBool,
    threads: OnceLock<usize>,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: Mutex<&'a mut (dyn FnMut(P) -> bool + Send)>,
}

/// Runs `root` and all that it spawns, on up to `threads` threads, or one for each core. `consume` returns false to stop
/// the run. Returns the working state that `new_worker` made for the threads.
pub fn run<'a, W: Send, P: Send>(
    threads: Option<usize>,
    new_worker: &'a (dyn Fn() -> W + Sync),
    consume: &'a mut (dyn FnMut(P) -> bool + Send),
    root: impl FnOnce(&mut Context<'_, 'a, W, P>),
) -> Vec<Box<W>> {
    let (order, slot) = ReorderBuffer::new();
    let state = State {
        order,
        queue: TaskQueue::new(),
        is_consuming: false,
        has_ended: false,
        spawned: 0,
        helpers: 0,
        idle: 0,
        is_at_system_limit: false,
        blocked: 0,
        workers: Vec::new(),
    };
    let shared = Shared {
        state: Mutex::new(state),
        task_queued: Condvar::new(),
        parts_consumed: Condvar::new(),
        is_stopped: AtomicBool::new(false),
        threads: threads.map_or_else(OnceLock::new, |threads| threads.clamp(1, MAX_THREADS).into()),
        new_worker,
        consume: Mutex::new(consume),
    };
    thread::scope(|scope| shared.work(scope, |thread| shared.run_task(thread, slot, root)));
    shared.state.into_inner().unwrap_or_else(PoisonError::into_inner).workers
}

/// What one thread keeps from task to task.
struct Thread<'t, W> {
    /// Boxed, since each is moved out and back whenever it is lent.
    workers: Vec<Box<W>>,
    /// False if the system refuses.
    start_helper: &'t dyn Fn() -> bool,
}

impl<'a, W: Send, P: Send> Shared<'a, W, P> {
    fn lock(&self) -> MutexGuard<'_, State<'a, W, P>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn thread_count(&self) -> usize {
        *self.threads.get_or_init(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS))
    }

    /// A thread's whole life: `first`, and then the earliest task that waits, until all are done.
    fn work<'s>(&'s self, scope: &'s Scope<'s, '_>, first: impl FnOnce(&mut Thread<W>)) {
        let _guard = StopOnPanic(self);
        let start_helper = || thread::Builder::new().spawn_scoped(scope, || self.help(scope)).is_ok();
        let mut thread = Thread { workers: Vec::new(), start_helper: &start_helper };
        first(&mut thread);
        let mut state = self.lock();
        while !state.has_ended {
            if let Some(Queued { task, slot, .. }) = state.queue.pop() {
                drop(state);
                self.run_task(&mut thread, slot, task);
                state = self.lock();
            } else {
                state.idle += 1;
                state = self.task_queued.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.idle -= 1;
            }
        }
        state.workers.append(&mut thread.workers);
    }

    fn help<'s>(&'s self, scope: &'s Scope<'s, '_>) {
        self.work(scope, no_first_task);
    }

    fn run_task(&self, thread: &mut Thread<W>, slot: Slot, task: impl FnOnce(&mut Context<'_, 'a, W, P>)) {
        let (workers, start_helper) = (&mut thread.workers, thread.start_helper);
        let mut context = Context { shared: self, workers, start_helper, slot, staged: Vec::new(), staged_size: 0 };
        if !context.is_stopped() {
            task(&mut context);
        }
        context.run_children(0);
        let mut state = context.submit();
        state.order.close(slot);
        drop(self.consume_due(state));
    }

    fn consume_due<'g>(&'g self, mut state: MutexGuard<'g, State<'a, W, P>>) -> MutexGuard<'g, State<'a, W, P>> {
        if std::mem::replace(&mut state.is_consuming, true) {
            return state;
        }
        while let Some((parts, size)) = state.order.pop() {
            drop(state);
            let mut consume = self.consume.lock().unwrap_or_else(PoisonError::into_inner);
            if self.is_stopped.load(Relaxed) || !parts.into_iter().all(&mut **consume) {
                self.is_stopped.store(true, Relaxed);
            }
            drop(consume);
            state = self.lock();
            state.order.release(size);
            self.wake_blocked(&state);
        }
        state.is_consuming = false;
        self.wake_blocked(&state);
        if state.order.is_empty() {
            state.has_ended = true;
            self.task_queued.notify_all();
        }
        state
    }

    fn wake_blocked(&self, state: &State<W, P>) {
        if state.blocked > 0 {
            self.parts_consumed.notify_all();
        }
    }
}

fn no_first_task<W>(_: &mut Thread<W>) {}

/// Lets the other threads end when one panics, as a caller's sink may, so that the panic reaches the caller.
struct StopOnPanic<'s, 'a, W: Send, P: Send>(&'s Shared<'a, W, P>);

impl<W: Send, P: Send> Drop for StopOnPanic<'_, '_, W, P> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.is_stopped.store(true, Relaxed);
            self.0.lock().has_ended = true;
            self.0.task_queued.notify_all();
            self.0.parts_consumed.notify_all();
        }
    }
}

/// What a running task can do.
pub struct Context<'c, 'a, W, P> {
    shared: &'c Shared<'a, W, P>,
    workers: &'c mut Vec<Box<W>>,
    start_helper: &'c dyn Fn() -> bool,
    slot: Slot,
    staged: Vec<P>,
    staged_size: usize,
}

impl<'c, 'a, W: Send, P: Send> Context<'c, 'a, W, P> {
    /// Whether the consumer wants no more.
    pub fn is_stopped(&self) -> bool {
        self.shared.is_stopped.load(Relaxed)
    }

    /// Lends this thread's working state.
    pub fn with_worker<R>(&mut self, work: impl FnOnce(&mut W, &mut Self) -> R) -> R {
        let mut worker = self.workers.pop().unwrap_or_else(|| Box::new((self.shared.new_worker)()));
        let result = work(&mut worker, self);
        self.workers.push(worker);
        result
    }

    /// Gives a part that holds `size` bytes of memory besides its own.
    pub fn emit(&mut self, part: P, size: usize) {
        self.staged.push(part);
        self.staged_size += size + size_of::<P>();
        if self.staged_size >= MAX_STAGED {
            self.flush();
        }
    }

    /// Passes on the parts that have been emitted, without waiting for more.
    pub fn flush(&mut self) {
        if !self.staged.is_empty() {
            let state = self.submit();
            drop(self.shared.consume_due(state));
        }
    }

    /// Lets any thread run `task`. Up to `ahead` of this task's children wait for each other thread; this one runs the rest.
    pub fn spawn(&mut self, ahead: usize, task: impl FnOnce(&mut Context<'_, 'a, W, P>) + Send + 'a) {
        self.flush();
        let mut state = self.shared.lock();
        let State { order, queue, .. } = &mut *state;
        let slot = order.insert_in(self.slot);
        queue.push(Queued { task: Box::new(task), slot, parent: self.slot }, |slot| order.rank(slot));
        state.spawned += 1;
        if state.spawned <= TASKS_ON_ONE_THREAD {
            return;
        }
        let needs_helper = state.queue.len() > state.idle && !state.is_at_system_limit;
        if needs_helper && state.helpers + 1 < self.shared.thread_count() {
            state.is_at_system_limit = !(self.start_helper)();
            state.helpers += usize::from(!state.is_at_system_limit);
        }
        let (kept, has_idle) = ((ahead * state.helpers).min(MAX_THREADS), state.idle > 0);
        drop(state);
        if has_idle {
            self.shared.task_queued.notify_one();
        }
        self.run_children(kept);
    }

    /// Makes sure that nothing spawned or emitted so far waits for this thread, which is about to wait for input.
    pub fn before_waiting(&mut self) {
        if self.shared.lock().helpers == 0 {
            self.run_children(0);
        }
        self.flush();
    }

    /// Returns once all earlier parts have been consumed.
    pub fn wait_for_turn(&mut self) {
        self.run_children(0);
        self.flush();
        drop(self.wait_while(self.shared.lock(), |_| true));
    }

    /// Runs this task's earliest children until only `kept` wait.
    fn run_children(&mut self, kept: usize) {
        loop {
            let Some(Queued { task, slot, .. }) = self.shared.lock().queue.pop_child(self.slot, kept) else { return };
            let mut thread = Thread { workers: std::mem::take(self.workers), start_helper: self.start_helper };
            self.shared.run_task(&mut thread, slot, task);
            *self.workers = thread.workers;
        }
    }

    /// Moves the staged parts into the order, once there is room.
    fn submit(&mut self) -> MutexGuard<'c, State<'a, W, P>> {
        let is_full = |state: &State<W, P>| state.order.size() >= MAX_WAITING;
        let mut state = self.shared.lock();
        if is_full(&state) && !self.staged.is_empty() {
            drop(state);
            self.run_children(0);
            state = self.wait_while(self.shared.lock(), is_full);
        }
        state.order.append(self.slot, &mut self.staged, std::mem::take(&mut self.staged_size));
        state
    }

    /// Waits while `condition` holds, but never once all earlier parts have been consumed.
    fn wait_while<'g>(
        &self,
        mut state: MutexGuard<'g, State<'a, W, P>>,
        condition: impl Fn(&State<W, P>) -> bool,
    ) -> MutexGuard<'g, State<'a, W, P>> {
        while condition(&state) && (state.is_consuming || state.order.rank(self.slot) > 0) && !self.is_stopped() {
            state.blocked += 1;
            state = self.shared.parts_consumed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.blocked -= 1;
        }
        state
    }
}
