//! The interface through which a running task emits results and spawns other tasks.

use std::sync::PoisonError;

use super::pool::MAX_THREADS;
use super::queue::Queued;
use super::reorder::Slot;
use super::{BoxedTask, Locked, MAX_WAITING, Scheduler, SchedulerState, TASKS_ON_ONE_THREAD};

/// A task buffers its results until they take this many bytes, because synchronizing with the other
/// threads costs as much as searching a small file.
const MAX_STAGED: usize = 32 << 10;
/// A running task blocks only when the waiting results take this many bytes. The limit is above
/// [`MAX_WAITING`] so that a slow consumer blocks few of the pool's threads.
pub(super) const MAX_WAITING_IN_TASK: usize = MAX_WAITING + MAX_WAITING / 2;

pub struct TaskContext<'c, 'a, W, T> {
    scheduler: &'c Scheduler<'a, W, T>,
    /// This thread's idle workers. They are boxed because each is moved out and back whenever it is
    /// lent.
    workers: &'c mut Vec<Box<W>>,
    spawn_helper: &'c dyn Fn(),
    slot: Slot,
    staged: Vec<T>,
    staged_size: usize,
}

impl<'c, 'a, W: Send, T: Send> TaskContext<'c, 'a, W, T> {
    /// Runs a task, and those of its children that no other thread takes.
    pub(super) fn run(
        scheduler: &'c Scheduler<'a, W, T>,
        workers: &'c mut Vec<Box<W>>,
        spawn_helper: &'c dyn Fn(),
        slot: Slot,
        task: impl FnOnce(&mut Self),
    ) {
        let mut context =
            Self { scheduler, workers, spawn_helper, slot, staged: Vec::new(), staged_size: 0 };
        if !context.is_stopped() {
            task(&mut context);
        }
        context.run_children(0);
        let mut state = context.submit();
        state.order.close(slot);
        scheduler.consume_due(state, spawn_helper);
    }

    /// Whether the consumer wants no more, or the run is cancelled.
    pub fn is_stopped(&self) -> bool {
        self.scheduler.is_stopped()
    }

    /// Returns a closure that does what [`Self::is_stopped`] does, for use while the context is
    /// borrowed.
    pub fn stop_check(&self) -> impl Fn() -> bool + use<'c, 'a, W, T> {
        let scheduler = self.scheduler;
        move || scheduler.is_stopped()
    }

    /// How many more tasks should be queued, so that no helper is soon idle. The queue should hold
    /// more tasks than there are helper threads, and enough to start the first of them.
    pub fn missing_tasks(&self) -> usize {
        if !self.scheduler.pool.has_helpers() {
            return 0;
        }
        let state = self.scheduler.lock();
        (state.threads.max(TASKS_ON_ONE_THREAD) + 1).saturating_sub(state.queue.len())
    }

    /// Calls `work` with one of this thread's workers, and creates a worker if none is idle.
    pub fn with_worker<R>(&mut self, work: impl FnOnce(&mut W, &mut Self) -> R) -> R {
        let mut worker =
            self.workers.pop().unwrap_or_else(|| Box::new((self.scheduler.new_worker)()));
        let result = work(&mut worker, self);
        self.workers.push(worker);
        result
    }

    /// Emits a result that holds `size` bytes of heap memory.
    pub fn emit(&mut self, result: T, size: usize) {
        self.staged.push(result);
        self.staged_size += size + size_of::<T>();
        if self.staged_size >= MAX_STAGED {
            self.flush();
        }
    }

    /// Passes on the results that have been emitted, without waiting for more.
    pub fn flush(&mut self) {
        if !self.staged.is_empty() {
            let state = self.submit();
            self.scheduler.consume_due(state, self.spawn_helper);
        }
    }

    /// Queues `task` for any thread to run. At most `ahead` children of the current task stay
    /// queued for each helper thread. The calling thread runs the excess before it returns.
    pub fn spawn(
        &mut self,
        ahead: usize,
        task: impl FnOnce(&mut TaskContext<'_, 'a, W, T>) + Send + 'a,
    ) {
        self.queue(ahead, false, Box::new(task));
    }

    /// Like [`Self::spawn`], but no helper need be woken until a batch of tasks is queued, or the
    /// current task ends.
    pub fn spawn_in_batch(
        &mut self,
        ahead: usize,
        task: impl FnOnce(&mut TaskContext<'_, 'a, W, T>) + Send + 'a,
    ) {
        self.queue(ahead, true, Box::new(task));
    }

    /// Runs `task` as a part of the current one, and passes its results on. It must not wait for a
    /// queued task, which no other thread may be there to run.
    pub fn run_inline(&mut self, task: impl FnOnce(&mut Self)) {
        task(self);
        self.flush();
    }

    fn queue(&mut self, ahead: usize, is_batching: bool, task: BoxedTask<'a, W, T>) {
        self.flush();
        let mut state = self.scheduler.lock();
        let SchedulerState { order, queue, .. } = &mut *state;
        let slot = order.insert_in(self.slot);
        queue.push(Queued { task, slot, parent: self.slot }, |slot| order.rank(slot));
        state.spawned += 1;
        state.is_batching = is_batching;
        self.scheduler.recruit(&mut state, self.spawn_helper);
        let kept = (ahead * state.threads).clamp(
            TASKS_ON_ONE_THREAD * usize::from(state.spawned <= TASKS_ON_ONE_THREAD),
            MAX_THREADS,
        );
        drop(state);
        self.run_children(kept);
    }

    /// Must be called before a read that may block, so that the tasks and results so far don't wait
    /// for that read. A busy pool may be slow to start helpers, so queued tasks are left to them
    /// only if the input `is_ready`.
    pub fn before_waiting(&mut self, is_ready: impl FnOnce() -> bool) {
        self.flush();
        let has_helpers = self.scheduler.lock().helpers > 0;
        if !has_helpers || !is_ready() {
            self.run_children(0);
        }
    }

    /// Returns once all earlier results have been consumed.
    pub fn wait_for_turn(&mut self) {
        self.run_children(0);
        self.flush();
        drop(self.wait_while(self.scheduler.lock(), |_| true));
    }

    /// Runs this task's earliest queued children until only `kept` of them are left.
    pub fn run_children(&mut self, kept: usize) {
        while self.run_child(kept) {}
    }

    /// Runs this task's earliest queued child if more than `kept` are queued. Returns whether it
    /// ran one.
    pub fn run_child(&mut self, kept: usize) -> bool {
        let mut state = self.scheduler.lock();
        let Some(Queued { task, slot, .. }) = state.queue.pop_child(self.slot, kept) else {
            return false;
        };
        // No more tasks will be queued for now, so a helper is woken for the incomplete batch.
        if kept == 0 && std::mem::take(&mut state.is_batching) {
            self.scheduler.recruit(&mut state, self.spawn_helper);
        }
        drop(state);
        TaskContext::run(self.scheduler, self.workers, self.spawn_helper, slot, task);
        true
    }

    /// Moves the buffered results into the reorder buffer, after waiting until that has room.
    fn submit(&mut self) -> Locked<'c, 'a, W, T> {
        let is_full = |state: &SchedulerState<W, T>| state.order.size() >= MAX_WAITING_IN_TASK;
        let mut state = self.scheduler.lock();
        if is_full(&state) && !self.staged.is_empty() {
            drop(state);
            self.run_children(0);
            state = self.wait_while(self.scheduler.lock(), is_full);
        }
        state.order.append(self.slot, &mut self.staged, std::mem::take(&mut self.staged_size));
        state
    }

    /// Waits while `condition` holds. The wait also ends once all earlier results have been
    /// consumed.
    fn wait_while<'g>(
        &self,
        mut state: Locked<'g, 'a, W, T>,
        condition: impl Fn(&SchedulerState<W, T>) -> bool,
    ) -> Locked<'g, 'a, W, T> {
        while condition(&state)
            && (state.is_consuming || state.order.rank(self.slot) > 0)
            && !self.is_stopped()
        {
            state.blocked += 1;
            state =
                self.scheduler.results_consumed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.blocked -= 1;
        }
        state
    }
}
