//! What a running task can do.

use std::sync::PoisonError;

use super::pool::MAX_THREADS;
use super::queue::Queued;
use super::reorder::Slot;
use super::{BoxedTask, Locked, MAX_WAITING, Scheduler, SchedulerState, TASKS_ON_ONE_THREAD};

/// A task keeps its parts until they take this much, since meeting the other threads costs as much as a small file.
const MAX_STAGED: usize = 32 << 10;
/// A task that has begun waits only past this much, so that few of the pool's threads are held by a slow consumer.
pub(super) const MAX_WAITING_IN_TASK: usize = MAX_WAITING + MAX_WAITING / 2;

pub struct TaskContext<'c, 'a, W, P> {
    scheduler: &'c Scheduler<'a, W, P>,
    /// This thread's. They are boxed, since each is moved out and back whenever it is lent.
    workers: &'c mut Vec<Box<W>>,
    spawn_helper: &'c dyn Fn(),
    slot: Slot,
    staged: Vec<P>,
    staged_size: usize,
}

impl<'c, 'a, W: Send, P: Send> TaskContext<'c, 'a, W, P> {
    /// Runs a task, and those of its children that no other thread takes.
    pub(super) fn run(
        scheduler: &'c Scheduler<'a, W, P>,
        workers: &'c mut Vec<Box<W>>,
        spawn_helper: &'c dyn Fn(),
        slot: Slot,
        task: impl FnOnce(&mut Self),
    ) {
        let mut context = Self { scheduler, workers, spawn_helper, slot, staged: Vec::new(), staged_size: 0 };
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

    /// [`Self::is_stopped`], for use while the context is borrowed.
    pub fn stop_check(&self) -> impl Fn() -> bool + use<'c, 'a, W, P> {
        let scheduler = self.scheduler;
        move || scheduler.is_stopped()
    }

    /// Lends this thread's working state.
    pub fn with_worker<R>(&mut self, work: impl FnOnce(&mut W, &mut Self) -> R) -> R {
        let mut worker = self.workers.pop().unwrap_or_else(|| Box::new((self.scheduler.new_worker)()));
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
            self.scheduler.consume_due(state, self.spawn_helper);
        }
    }

    /// Lets any thread run `task`. Up to `ahead` of this task's children wait for each other thread; this one runs the rest.
    pub fn spawn(&mut self, ahead: usize, task: impl FnOnce(&mut TaskContext<'_, 'a, W, P>) + Send + 'a) {
        self.queue(ahead, false, Box::new(task));
    }

    /// Like [`Self::spawn`], for a task that need not begin until more follow, or this one ends.
    pub fn spawn_in_batch(&mut self, ahead: usize, task: impl FnOnce(&mut TaskContext<'_, 'a, W, P>) + Send + 'a) {
        self.queue(ahead, true, Box::new(task));
    }

    fn queue(&mut self, ahead: usize, is_batching: bool, task: BoxedTask<'a, W, P>) {
        self.flush();
        let mut state = self.scheduler.lock();
        let SchedulerState { order, queue, .. } = &mut *state;
        let slot = order.insert_in(self.slot);
        queue.push(Queued { task, slot, parent: self.slot }, |slot| order.rank(slot));
        state.spawned += 1;
        state.is_batching = is_batching;
        self.scheduler.recruit(&mut state, self.spawn_helper);
        let kept = (ahead * state.threads)
            .clamp(TASKS_ON_ONE_THREAD * usize::from(state.spawned <= TASKS_ON_ONE_THREAD), MAX_THREADS);
        drop(state);
        self.run_children(kept);
    }

    /// Makes sure that nothing spawned or emitted so far waits for this thread, which is about to read an input that may
    /// be quiet. A busy pool may keep its helpers waiting, so they are relied on only if the input `is_ready`.
    pub fn before_waiting(&mut self, is_ready: impl FnOnce() -> bool) {
        self.flush();
        let has_helpers = self.scheduler.lock().helpers > 0;
        if !has_helpers || !is_ready() {
            self.run_children(0);
        }
    }

    /// Returns once all earlier parts have been consumed.
    pub fn wait_for_turn(&mut self) {
        self.run_children(0);
        self.flush();
        drop(self.wait_while(self.scheduler.lock(), |_| true));
    }

    /// Runs this task's earliest children until only `kept` wait.
    fn run_children(&mut self, kept: usize) {
        while self.run_child(kept) {}
    }

    /// Runs this task's earliest child, if more than `kept` wait.
    pub fn run_child(&mut self, kept: usize) -> bool {
        let mut state = self.scheduler.lock();
        let Some(Queued { task, slot, .. }) = state.queue.pop_child(self.slot, kept) else { return false };
        // No more will follow for now, so the rest of the batch is shared.
        if kept == 0 && std::mem::take(&mut state.is_batching) {
            self.scheduler.recruit(&mut state, self.spawn_helper);
        }
        drop(state);
        TaskContext::run(self.scheduler, self.workers, self.spawn_helper, slot, task);
        true
    }

    /// Moves the staged parts into the order, once there is room.
    fn submit(&mut self) -> Locked<'c, 'a, W, P> {
        let is_full = |state: &SchedulerState<W, P>| state.order.size() >= MAX_WAITING_IN_TASK;
        let mut state = self.scheduler.lock();
        if is_full(&state) && !self.staged.is_empty() {
            drop(state);
            self.run_children(0);
            state = self.wait_while(self.scheduler.lock(), is_full);
        }
        state.order.append(self.slot, &mut self.staged, std::mem::take(&mut self.staged_size));
        state
    }

    /// Waits while `condition` holds, but never once all earlier parts have been consumed.
    fn wait_while<'g>(
        &self,
        mut state: Locked<'g, 'a, W, P>,
        condition: impl Fn(&SchedulerState<W, P>) -> bool,
    ) -> Locked<'g, 'a, W, P> {
        while condition(&state) && (state.is_consuming || state.order.rank(self.slot) > 0) && !self.is_stopped() {
            state.blocked += 1;
            state = self.scheduler.parts_consumed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.blocked -= 1;
        }
        state
    }
}
