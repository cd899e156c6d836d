//! The inputs that have been begun and not yet reported to their end, with the findings that wait for their turn.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::findings::Findings;
use super::relay::Relay;
use crate::input::sequence::{Format, Parser};
use crate::input::{Input, Source, Watch};

const MAX_PARKED: usize = 8 << 20;

pub struct Active {
    number: u64,
    pub input: Input,
    pub watch: Watch,
    pub parser: Option<Box<Relay<Parser>>>,
}

impl Active {
    pub fn is_cancelled(&self) -> bool {
        self.watch.is_cancelled.load(Relaxed)
    }
}

pub enum Supply {
    Unopened,
    /// To be opened only when all earlier inputs are done.
    Deferred,
    Open(Box<Source>),
    /// A worker has claimed it.
    Busy,
    Exhausted,
}

/// The right to take block `index` from an input.
pub struct Claim {
    pub input: Arc<Active>,
    pub index: u64,
    pub supply: Supply,
}

struct Slot {
    input: Arc<Active>,
    supply: Supply,
    taken: u64,
    reported: u64,
    /// In order of their blocks.
    parked: VecDeque<(u64, Findings)>,
}

#[derive(Default)]
pub struct Slots {
    slots: VecDeque<Slot>,
    /// The number of the input in the first slot.
    first: u64,
    /// The inputs before this one have no more blocks.
    first_supplied: u64,
    parked_size: usize,
}

pub enum Vacancy {
    Free(Claim),
    /// A deferred input bars the way to later ones.
    Barred,
    /// Some inputs may have more blocks later.
    Busy,
    Exhausted,
}

impl Slots {
    pub fn begin(&mut self, input: Input, watch: &Watch, format: Option<Format>) -> Claim {
        let input = Arc::new(Active {
            number: self.first + self.slots.len() as u64,
            input,
            watch: Watch { is_cancelled: Arc::default(), ..watch.clone() },
            parser: format.map(|format| Box::new(Relay::new(Parser::new(format)))),
        });
        let slot = Slot { input: input.clone(), supply: Supply::Busy, taken: 0, reported: 0, parked: VecDeque::new() };
        self.slots.push_back(slot);
        Claim { input, index: 0, supply: Supply::Unopened }
    }

    /// None once the input has been reported to its end, or the run stopped.
    fn slot(&mut self, input: &Active) -> Option<&mut Slot> {
        self.slots.get_mut(input.number.checked_sub(self.first)? as usize)
    }

    /// Claims the first slot that a worker can take from.
    pub fn claim(&mut self) -> Vacancy {
        let done = self.first_supplied.saturating_sub(self.first) as usize;
        let done = done + self.slots.range(done..).take_while(|slot| matches!(slot.supply, Supply::Exhausted)).count();
        self.first_supplied = self.first + done as u64;
        for (at, slot) in self.slots.iter_mut().enumerate().skip(done) {
            match slot.supply {
                Supply::Deferred if at > 0 => return Vacancy::Barred,
                Supply::Unopened | Supply::Deferred | Supply::Open(_) => {
                    let supply = std::mem::replace(&mut slot.supply, Supply::Busy);
                    return Vacancy::Free(Claim { input: slot.input.clone(), index: slot.taken, supply });
                }
                Supply::Busy | Supply::Exhausted => {}
            }
        }
        if done == self.slots.len() { Vacancy::Exhausted } else { Vacancy::Busy }
    }

    pub fn put_back(&mut self, Claim { input, index, supply }: Claim) {
        if let Some(slot) = self.slot(&input).filter(|slot| matches!(slot.supply, Supply::Busy)) {
            (slot.supply, slot.taken) = (supply, index);
        }
    }

    /// Whether findings of this block must wait outside. With a free reporter, those that are due never do.
    pub fn is_too_full_for(&mut self, input: &Active, index: u64, is_reporter_free: bool) -> bool {
        let is_first = is_reporter_free && input.number == self.first;
        self.parked_size >= MAX_PARKED && self.slot(input).is_some_and(|slot| !is_first || index != slot.reported)
    }

    pub fn park(&mut self, input: &Active, index: u64, findings: Findings) {
        let size = findings.size();
        let Some(slot) = self.slot(input) else { return };
        if findings.end.is_some() {
            // Blocks after this one would be thrown away. Earlier ones have all been taken.
            slot.supply = Supply::Exhausted;
        }
        if slot.parked.capacity() == 0 {
            // Most of a tree's files have no more than this.
            slot.parked.reserve_exact(1);
        }
        slot.parked.insert(slot.parked.partition_point(|(other, _)| *other <= index), (index, findings));
        self.parked_size += size;
    }

    pub fn pop_due(&mut self) -> Option<(Arc<Active>, Findings)> {
        let slot = self
            .slots
            .front_mut()
            .filter(|slot| slot.parked.front().is_some_and(|(index, _)| *index == slot.reported))?;
        let (_, findings) = slot.parked.pop_front()?;
        slot.reported += u64::from(findings.ends_block);
        self.parked_size -= findings.size();
        Some((slot.input.clone(), findings))
    }

    /// Forgets up to `count` of the first inputs, and tells whoever still works on them.
    pub fn retire(&mut self, count: usize) {
        for slot in self.slots.drain(..count.min(self.slots.len())) {
            slot.input.watch.is_cancelled.store(true, Relaxed);
            self.parked_size -= slot.parked.iter().map(|(_, findings)| findings.size()).sum::<usize>();
            self.first += 1;
        }
    }
}
