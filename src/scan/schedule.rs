//! Shares out blocks and puts their findings back in order.
//!
//! A worker takes from the earliest input that nobody else is taking from, so threads gather on one big file and
//! spread over small or compressed ones. Findings that come before their turn are parked, up to a limit; past it the
//! worker waits, so a slow reader slows the search and fills no memory. Whoever delivers the findings that are due
//! reports them, and any parked ones that follow.
//!
//! That cannot deadlock: the worker with the earliest unreported block never waits for another's findings, and when
//! it is done it takes the earliest block there is.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::findings::Findings;
use super::report::{Next, Reporter};
use super::slots::{Active, Claim, Slots, Supply, Vacancy};
use super::upcoming::Upcoming;
use super::{Job, lock};
use crate::input::{Buffers, Input, Source, Ticket, Watch};

/// The most files of a tree that a worker claims at once.
const HANDFUL: usize = 32;

pub struct Task {
    pub input: Arc<Active>,
    /// Counts the input's blocks.
    pub index: u64,
    pub ticket: Ticket,
    pub is_live: bool,
}

/// A worker's run of consecutive files from a tree. Most are so small that meeting the other workers for each would
/// cost as much as searching it. The run is given up at the first file that has a second block.
#[derive(Default)]
pub struct Hand {
    claims: VecDeque<Claim>,
    /// The last findings of files that had nothing to report but their end.
    undelivered: Vec<(Arc<Active>, u64, Findings)>,
}

enum Work {
    Claim(Claim),
    Task(Task),
}

struct State<I> {
    upcoming: Upcoming<I>,
    slots: Slots,
    /// Each worker that waits for work has left its buffers in one of these two: unused, or with a block to search.
    idle: Vec<Buffers>,
    offered: VecDeque<(Task, Buffers)>,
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
        let (upcoming, slots) = (Upcoming::new(inputs), Slots::default());
        let (idle, offered) = Default::default();
        let state = State { upcoming, slots, idle, offered, is_reporting: false, is_stopped: false, sleepers: 0 };
        Self { job, watch, state: Mutex::new(state), changed: Condvar::new(), reporter: Mutex::new(reporter) }
    }

    pub fn into_reporter(self) -> Reporter<'j> {
        self.reporter.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next block to search, or None when there will be no more.
    pub fn next(&self, hand: &mut Hand, buffers: &mut Buffers) -> Option<Task> {
        loop {
            let claim = hand.claims.pop_front().filter(|claim| !claim.input.is_cancelled());
            let Claim { input, index, supply } =
                match claim.map(Work::Claim).or_else(|| self.find_work(hand, buffers))? {
                    Work::Claim(claim) => claim,
                    Work::Task(task) => return Some(task),
                };
            let opened = match supply {
                Supply::Open(source) => Ok(*source),
                Supply::Unopened if !input.input.can_open_early() => {
                    self.put_back(lock(&self.state), hand, Claim { input, index, supply: Supply::Deferred });
                    continue;
                }
                supply => {
                    if matches!(supply, Supply::Deferred) {
                        // Opening or reading it may wait for ever.
                        lock(&self.reporter).flush();
                    }
                    input.input.open(self.job.reading, &input.watch, buffers)
                }
            };
            match opened {
                Ok(source) if self.job.limit > 0 => return Some(self.take(hand, buffers, input, index, source)),
                unread => {
                    let (never_opened, end) = (unread.is_err(), Some(unread.map(drop)));
                    self.deliver(
                        hand,
                        &input,
                        index,
                        Findings { never_opened, end, ends_block: true, ..Findings::default() },
                    );
                }
            }
        }
    }

    /// A stream is read or decompressed by one worker at a time. While others are idle, that one goes on and leaves the
    /// searching to them, so that the stream never waits for a thread to wake.
    fn take(
        &self,
        hand: &mut Hand,
        buffers: &mut Buffers,
        input: Arc<Active>,
        mut index: u64,
        mut source: Source,
    ) -> Task {
        loop {
            let task = Task { input: input.clone(), index, ticket: source.take(buffers), is_live: source.is_live };
            // After an input's last block, its findings will say that it is exhausted.
            if task.ticket.end.is_some() {
                return task;
            }
            index += 1;
            let mut state = lock(&self.state);
            let can_go_on = source.is_serial() && hand.claims.is_empty() && !input.is_cancelled();
            let Some(spare) = state.idle.pop_if(|_| can_go_on) else {
                self.put_back(state, hand, Claim { input, index, supply: Supply::Open(Box::new(source)) });
                return task;
            };
            state.offered.push_back((task, std::mem::replace(buffers, spare)));
            self.wake(&state);
        }
    }

    fn find_work(&self, hand: &mut Hand, buffers: &mut Buffers) -> Option<Work> {
        hand.claims.clear();
        let mut state = self.deliver_all(lock(&self.state), hand);
        while !state.is_stopped {
            let vacancy = match state.slots.claim() {
                Vacancy::Free(claim) => return Some(Work::Claim(claim)),
                vacancy => vacancy,
            };
            let is_barred = matches!(vacancy, Vacancy::Barred);
            if !is_barred && let Some(mut lister) = state.upcoming.lend_if_low() {
                drop(state);
                let is_wanted = lister.list() || lock(&self.reporter).idle();
                state = lock(&self.state);
                state.upcoming.give_back(lister);
                if !is_wanted {
                    state.stop();
                }
                self.wake(&state);
            } else if !is_barred && let Some(input) = state.upcoming.pop_if(|_| true) {
                let State { upcoming, slots, .. } = &mut *state;
                let is_in_tree = |input: &Input| matches!(input, Input::Found(..));
                // Near the end every worker should still find something to do.
                let more = if is_in_tree(&input) { (HANDFUL - 1).min(upcoming.len() / 4) } else { 0 };
                let inputs =
                    std::iter::once(input).chain(std::iter::from_fn(|| upcoming.pop_if(is_in_tree)).take(more));
                hand.claims.extend(inputs.map(|input| slots.begin(input, &self.watch, self.job.format)));
                return hand.claims.pop_front().map(Work::Claim);
            } else if matches!(vacancy, Vacancy::Exhausted) && state.upcoming.is_done() {
                break;
            } else {
                state.idle.push(std::mem::take(buffers));
                state = self.sleep(state);
                if let Some((task, filled)) = state.offered.pop_front() {
                    *buffers = filled;
                    return Some(Work::Task(task));
                }
                *buffers = state.idle.pop().unwrap_or_default();
            }
        }
        None
    }

    /// Gives up the rest of the hand too, or the worker could come to wait for blocks that nobody takes.
    fn put_back(&self, mut state: Guard<I>, hand: &mut Hand, claim: Claim) {
        std::iter::once(claim).chain(hand.claims.drain(..)).for_each(|claim| state.slots.put_back(claim));
        self.wake(&state);
    }

    /// Takes findings from block `index` of `input`. A block's findings come from one thread, in order.
    pub fn deliver(&self, hand: &mut Hand, input: &Arc<Active>, index: u64, findings: Findings) {
        let can_wait =
            !hand.claims.is_empty() && findings.ends_block && findings.hits.is_empty() && findings.bytes.len() < 1024;
        hand.undelivered.push((input.clone(), index, findings));
        if !can_wait {
            drop(self.deliver_all(lock(&self.state), hand));
        }
    }

    fn deliver_all<'a>(&'a self, mut state: Guard<'a, I>, hand: &mut Hand) -> Guard<'a, I> {
        for (input, index, findings) in hand.undelivered.drain(..) {
            loop {
                let is_reporter_free = !state.is_reporting;
                if !state.slots.is_too_full_for(&input, index, is_reporter_free) {
                    break;
                }
                state = self.sleep(state);
            }
            state.slots.park(&input, index, findings);
            if !state.is_reporting {
                state = self.report_due(state);
            }
            self.wake(&state);
        }
        state
    }

    fn report_due<'a>(&'a self, mut state: Guard<'a, I>) -> Guard<'a, I> {
        state.is_reporting = true;
        while let Some((input, findings)) = state.slots.pop_due() {
            self.wake(&state);
            drop(state);
            let next = lock(&self.reporter).take(&input.input, findings);
            state = lock(&self.state);
            match next {
                Next::Block => {}
                Next::Input => state.slots.retire(1),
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

    fn wake(&self, state: &State<I>) {
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }
}

impl<I> State<I> {
    fn stop(&mut self) {
        self.slots.retire(usize::MAX);
        self.is_stopped = true;
    }
}
