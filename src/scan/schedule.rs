//! Shares out blocks and puts their findings back in order.
//!
//! A worker takes from the earliest input that nobody else is taking from, so threads gather on one big file and
//! spread over small or compressed ones. Findings that come before their turn are parked, up to a limit; past it the
//! worker waits, so a slow reader slows the search and fills no memory. Whoever delivers the findings that are due
//! reports them, and any parked ones that follow.
//!
//! That cannot deadlock: the worker with the earliest unreported block never waits for another's findings, and when
//! it is done it takes the earliest block there is.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::findings::Findings;
use super::relay::Relay;
use super::report::{Next, Reporter};
use super::upcoming::Upcoming;
use super::{Job, lock};
use crate::input::sequence::Parser;
use crate::input::{Buffers, Input, Source, Ticket, Watch};

const MAX_PARKED: usize = 8 << 20;

/// An input that has been begun and not yet reported to its end.
pub struct Active {
    number: u64,
    input: Input,
    watch: Watch,
    pub parser: Option<Relay<Parser>>,
}

impl Active {
    pub fn is_cancelled(&self) -> bool {
        self.watch.is_cancelled.load(Relaxed)
    }
}

pub struct Task {
    pub input: Arc<Active>,
    /// Counts the input's blocks.
    pub index: u64,
    pub ticket: Ticket,
    pub is_live: bool,
}

enum Supply {
    Unopened,
    /// To be opened only when all earlier inputs are done.
    Deferred,
    Open(Source),
    /// A worker is opening it or taking from it.
    Busy,
    Exhausted,
}

struct Slot {
    input: Arc<Active>,
    supply: Supply,
    taken: u64,
    reported: u64,
    parked: BTreeMap<u64, VecDeque<Findings>>,
}

struct State<I> {
    upcoming: Upcoming<I>,
    slots: VecDeque<Slot>,
    /// The number of the input in the first slot.
    first: u64,
    /// The inputs before this one have no more blocks.
    first_supplied: u64,
    parked_size: usize,
    is_reporting: bool,
    is_stopped: bool,
    sleepers: usize,
}

pub struct Schedule<'j, I> {
    job: &'j Job,
    watch: Watch,
    state: Mutex<State<I>>,
    changed: Condvar,
    reporter: Mutex<Reporter<'j>>,
}

type Guard<'a, I> = MutexGuard<'a, State<I>>;

impl<'j, I: Iterator<Item = Option<Input>>> Schedule<'j, I> {
    pub fn new(job: &'j Job, inputs: I, watch: Watch, reporter: Reporter<'j>) -> Self {
        let state = State {
            upcoming: Upcoming::new(inputs),
            slots: VecDeque::new(),
            first: 0,
            first_supplied: 0,
            parked_size: 0,
            is_reporting: false,
            is_stopped: false,
            sleepers: 0,
        };
        Self { job, watch, state: Mutex::new(state), changed: Condvar::new(), reporter: Mutex::new(reporter) }
    }

    pub fn into_reporter(self) -> Reporter<'j> {
        self.reporter.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next block to search, or None when there will be no more.
    pub fn next(&self, buffers: &mut Buffers) -> Option<Task> {
        loop {
            let (input, index, supply) = self.claim()?;
            let opened = match supply {
                Supply::Open(source) => Ok(source),
                Supply::Unopened if !input.input.can_open_early() => {
                    self.put_back(&input, Supply::Deferred, index);
                    continue;
                }
                supply => {
                    if matches!(supply, Supply::Deferred) {
                        // Opening or reading it may wait for ever.
                        lock(&self.reporter).flush();
                    }
                    input.input.open(self.job.reading, input.watch.clone())
                }
            };
            match opened {
                Ok(mut source) if self.job.limit > 0 => {
                    let (ticket, is_live) = (source.take(buffers), source.is_live);
                    let supply = if ticket.end.is_some() { Supply::Exhausted } else { Supply::Open(source) };
                    self.put_back(&input, supply, index + 1);
                    return Some(Task { input, index, ticket, is_live });
                }
                unread => {
                    let (never_opened, end) = (unread.is_err(), Some(unread.map(drop)));
                    self.deliver(
                        &input,
                        index,
                        Findings { never_opened, end, ends_block: true, ..Findings::default() },
                    );
                }
            }
        }
    }

    fn claim(&self) -> Option<(Arc<Active>, u64, Supply)> {
        let mut state = lock(&self.state);
        while !state.is_stopped {
            let (free, is_barred) = state.first_free();
            if let Some(slot) = free.map(|at| &mut state.slots[at]) {
                return Some((slot.input.clone(), slot.taken, std::mem::replace(&mut slot.supply, Supply::Busy)));
            }
            if !is_barred && let Some(mut lister) = state.upcoming.lend_if_low() {
                drop(state);
                let is_wanted = lister.list() || lock(&self.reporter).idle();
                state = lock(&self.state);
                state.upcoming.give_back(lister);
                if !is_wanted {
                    state.stop();
                }
                if state.sleepers > 0 {
                    self.changed.notify_all();
                }
            } else if !is_barred && let Some(input) = state.upcoming.pop() {
                let active = Active {
                    number: state.first + state.slots.len() as u64,
                    input,
                    watch: Watch { is_cancelled: Arc::default(), ..self.watch.clone() },
                    parser: self.job.format.map(|format| Relay::new(Parser::new(format))),
                };
                let (input, supply) = (Arc::new(active), Supply::Unopened);
                state.slots.push_back(Slot { input, supply, taken: 0, reported: 0, parked: BTreeMap::new() });
            } else if state.first_supplied == state.first + state.slots.len() as u64 && state.upcoming.is_done() {
                break;
            } else {
                state = self.sleep(state);
            }
        }
        None
    }

    fn put_back(&self, input: &Active, supply: Supply, taken: u64) {
        let mut state = lock(&self.state);
        if let Some(slot) = state.slot(input).filter(|slot| matches!(slot.supply, Supply::Busy)) {
            (slot.supply, slot.taken) = (supply, taken);
        }
        self.wake(state);
    }

    /// Takes findings from block `index` of `input`. A block's findings come from one thread, in order.
    pub fn deliver(&self, input: &Active, index: u64, findings: Findings) {
        let mut state = lock(&self.state);
        loop {
            let has_room = state.parked_size < MAX_PARKED;
            let could_report = !state.is_reporting && input.number == state.first;
            let Some(slot) = state.slot(input) else { return };
            if has_room || (could_report && index == slot.reported) {
                if findings.end.is_some() {
                    // Blocks after this one would be thrown away. Earlier ones have all been taken.
                    slot.supply = Supply::Exhausted;
                }
                let size = findings.size();
                slot.parked.entry(index).or_default().push_back(findings);
                state.parked_size += size;
                break;
            }
            state = self.sleep(state);
        }
        if !state.is_reporting {
            state = self.report_due(state);
        }
        self.wake(state);
    }

    fn report_due<'a>(&'a self, mut state: Guard<'a, I>) -> Guard<'a, I> {
        state.is_reporting = true;
        while let Some((input, findings)) = state.pop_due() {
            self.wake(state);
            let next = lock(&self.reporter).take(&input.input, findings);
            state = lock(&self.state);
            match next {
                Next::Block => {}
                Next::Input => state.retire(1),
                Next::Nothing => state.stop(),
            }
        }
        state.is_reporting = false;
        state
    }

    fn sleep<'a>(&self, mut state: Guard<'a, I>) -> Guard<'a, I> {
        state.sleepers += 1;
        let mut state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        state.sleepers -= 1;
        state
    }

    fn wake(&self, state: Guard<I>) {
        let has_sleepers = state.sleepers > 0;
        drop(state);
        if has_sleepers {
            self.changed.notify_all();
        }
    }
}

impl<I> State<I> {
    /// None once the input has been reported to its end, or the run stopped.
    fn slot(&mut self, input: &Active) -> Option<&mut Slot> {
        self.slots.get_mut(input.number.checked_sub(self.first)? as usize)
    }

    /// The first slot that a worker can take from, and whether a deferred input bars the way to later ones.
    fn first_free(&mut self) -> (Option<usize>, bool) {
        let done = self.first_supplied.saturating_sub(self.first) as usize;
        let done = done + self.slots.range(done..).take_while(|slot| matches!(slot.supply, Supply::Exhausted)).count();
        self.first_supplied = self.first + done as u64;
        for (at, slot) in self.slots.iter().enumerate().skip(done) {
            match slot.supply {
                Supply::Deferred if at > 0 => return (None, true),
                Supply::Unopened | Supply::Deferred | Supply::Open(_) => return (Some(at), false),
                Supply::Busy | Supply::Exhausted => {}
            }
        }
        (None, false)
    }

    fn pop_due(&mut self) -> Option<(Arc<Active>, Findings)> {
        let slot = self.slots.front_mut()?;
        let findings = slot.parked.get_mut(&slot.reported)?.pop_front()?;
        if findings.ends_block {
            slot.parked.remove(&slot.reported);
            slot.reported += 1;
        }
        self.parked_size -= findings.size();
        Some((slot.input.clone(), findings))
    }

    fn stop(&mut self) {
        self.retire(usize::MAX);
        self.is_stopped = true;
    }

    /// Forgets up to `count` of the first inputs, and tells whoever still works on them.
    fn retire(&mut self, count: usize) {
        for slot in self.slots.drain(..count.min(self.slots.len())) {
            slot.input.watch.is_cancelled.store(true, Relaxed);
            self.parked_size -= slot.parked.values().flatten().map(Findings::size).sum::<usize>();
            self.first += 1;
        }
    }
}
