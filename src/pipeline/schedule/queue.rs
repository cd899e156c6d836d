//! The queue of tasks that no thread has started yet.

use std::collections::VecDeque;

use super::reorder::Slot;

pub struct Queued<T> {
    pub task: T,
    pub slot: Slot,
    /// The slot of the task that spawned it.
    pub parent: Slot,
}

/// Keeps tasks in the order of their results, because the earliest task is the one that holds up
/// the output.
pub struct TaskQueue<T>(VecDeque<Queued<T>>);

impl<T> TaskQueue<T> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Inserts a task in order. `rank` returns a slot's position in the reorder buffer.
    pub fn push(&mut self, queued: Queued<T>, rank: impl Fn(Slot) -> usize) {
        let own = rank(queued.slot);
        self.0.insert(self.0.partition_point(|other| rank(other.slot) < own), queued);
    }

    pub fn pop(&mut self) -> Option<Queued<T>> {
        self.0.pop_front()
    }

    /// Removes the earliest child of `parent`, if more than `kept` of its children are queued.
    pub fn pop_child(&mut self, parent: Slot, kept: usize) -> Option<Queued<T>> {
        let mut children = self.0.iter().enumerate().filter(|(_, queued)| queued.parent == parent);
        let (first, _) = children.next()?;
        if children.count() >= kept { self.0.remove(first) } else { None }
    }
}

#[test]
fn tasks_leave_in_the_order_of_their_results_and_a_parent_takes_only_its_own() {
    let (mut order, root) = super::reorder::ReorderBuffer::<()>::new();
    let (running, mut queue) = (order.insert_in(root), TaskQueue::new());
    for (task, parent) in [('c', root), ('a', running), ('d', root), ('b', running)] {
        let slot = order.insert_in(parent);
        queue.push(Queued { task, slot, parent }, |slot| order.rank(slot));
    }
    assert!(queue.pop_child(root, 2).is_none());
    assert_eq!(queue.pop_child(root, 1).map(|queued| queued.task), Some('c'));
    assert_eq!(
        String::from_iter(std::iter::from_fn(|| queue.pop()).map(|queued| queued.task)),
        "abd"
    );
}
