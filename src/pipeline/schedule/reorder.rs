//! Puts results that arrive in any order back in the order of the work.

use std::collections::VecDeque;

/// Identifies the place in the order of results that belongs to one task.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot(u64);

/// A sequence of slots. An open slot can still receive results, so the slots after it must wait.
pub struct ReorderBuffer<T> {
    slots: VecDeque<Entry<T>>,
    slots_made: u64,
    /// The size in bytes of all the results that have not been consumed.
    size: usize,
}

struct Entry<T> {
    slot: Slot,
    is_open: bool,
    results: Vec<T>,
    size: usize,
}

impl<T> ReorderBuffer<T> {
    /// Starts with one open slot.
    pub fn new() -> (Self, Slot) {
        let first = Entry { slot: Slot(0), is_open: true, results: Vec::new(), size: 0 };
        (Self { slots: VecDeque::from([first]), slots_made: 1, size: 0 }, Slot(0))
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether every slot has been closed and emptied.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Returns the number of slots before this one, which must be open.
    pub fn rank(&self, slot: Slot) -> usize {
        self.slots
            .iter()
            .position(|entry| entry.slot == slot)
            .expect("an open slot is in the buffer")
    }

    /// Opens a slot for a child task. Its results come after those that `slot` already has, and
    /// before those that `slot` receives later.
    pub fn insert_in(&mut self, slot: Slot) -> Slot {
        let (rank, new) = (self.rank(slot), Slot(self.slots_made));
        self.slots_made += 1;
        self.slots[rank].slot = new;
        self.slots.insert(rank + 1, Entry { slot, is_open: true, results: Vec::new(), size: 0 });
        new
    }

    pub fn append(&mut self, slot: Slot, results: &mut Vec<T>, size: usize) {
        let rank = self.rank(slot);
        self.slots[rank].results.append(results);
        self.slots[rank].size += size;
        self.size += size;
    }

    /// Closes a slot and merges it with its closed neighbours, so that the number of slots stays
    /// proportional to the unfinished tasks.
    pub fn close(&mut self, slot: Slot) {
        let rank = self.rank(slot);
        self.slots[rank].is_open = false;
        for later in [rank + 1, rank].into_iter().filter(|&later| later > 0) {
            if self.slots.get(later).is_some_and(|entry| !entry.is_open)
                && !self.slots[later - 1].is_open
                && let Some(entry) = self.slots.remove(later)
            {
                self.slots[later - 1].results.extend(entry.results);
                self.slots[later - 1].size += entry.size;
            }
        }
    }

    /// Takes the next results in order, if there are any, with their size. That size still counts
    /// towards [`Self::size`] until it is [released](Self::release).
    pub fn pop(&mut self) -> Option<(Vec<T>, usize)> {
        while self.slots.front().is_some_and(|first| !first.is_open && first.results.is_empty()) {
            self.slots.pop_front();
        }
        let first = self.slots.front_mut().filter(|first| !first.results.is_empty())?;
        Some((std::mem::take(&mut first.results), std::mem::take(&mut first.size)))
    }

    pub fn release(&mut self, size: usize) {
        self.size -= size;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due(buffer: &mut ReorderBuffer<u8>) -> Vec<u8> {
        std::iter::from_fn(|| buffer.pop()).flat_map(|(results, _)| results).collect()
    }

    #[test]
    fn open_slot_gives_its_own_results_and_holds_up_later_ones() {
        let (mut buffer, root) = ReorderBuffer::new();
        buffer.append(root, &mut vec![1], 1);
        let (first, second) = (buffer.insert_in(root), buffer.insert_in(root));
        buffer.append(root, &mut vec![4], 1);
        buffer.append(second, &mut vec![3], 1);
        buffer.close(second);
        assert_eq!(due(&mut buffer), [1]);
        buffer.append(first, &mut vec![2], 1);
        assert_eq!(due(&mut buffer), [2]);
        buffer.close(first);
        assert_eq!(due(&mut buffer), [3, 4]);
    }

    #[test]
    fn closed_slots_behind_a_slow_one_take_one_place() {
        let (mut buffer, root) = ReorderBuffer::new();
        let slow = buffer.insert_in(root);
        for result in 0..100 {
            let slot = buffer.insert_in(root);
            buffer.append(slot, &mut vec![result], 2);
            buffer.close(slot);
        }
        assert_eq!((buffer.rank(root), buffer.size()), (2, 200));
        buffer.close(slow);
        assert_eq!(due(&mut buffer), Vec::from_iter(0..100));
    }
}
