//! The inputs that have not been begun. Listing a tree takes time, so one worker does it, a batch at a time, while the
//! others search.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::input::Input;

const BATCH_LEN: usize = 256;
const STEP: usize = 16;
/// A batch ends early after this long, so that sparse finds are not kept waiting.
const BATCH_TIME: Duration = Duration::from_millis(2);

pub struct Upcoming<I> {
    listed: VecDeque<Input>,
    /// None while it is lent, and once it has ended.
    lister: Option<Lister<I>>,
    has_ended: bool,
    /// Whether nothing has been taken since the last batch came.
    is_fresh: bool,
}

pub struct Lister<I> {
    inputs: I,
    batch: Vec<Input>,
    has_ended: bool,
}

impl<I: Iterator<Item = Option<Input>>> Lister<I> {
    /// False if it found no input.
    pub fn list(&mut self) -> bool {
        let started = Instant::now();
        while !self.has_ended && self.batch.len() < BATCH_LEN && started.elapsed() < BATCH_TIME {
            // Several at a time, since even reading the clock shows beside listing a file.
            let mut listed = 0;
            self.batch.extend(self.inputs.by_ref().take(STEP).inspect(|_| listed += 1).flatten());
            self.has_ended = listed < STEP;
        }
        !self.batch.is_empty()
    }
}

impl<I> Upcoming<I> {
    pub fn new(inputs: I) -> Self {
        let lister = Lister { inputs, batch: Vec::new(), has_ended: false };
        Self { listed: VecDeque::new(), lister: Some(lister), has_ended: false, is_fresh: false }
    }

    pub fn lend_if_low(&mut self) -> Option<Lister<I>> {
        self.lister.take_if(|_| self.listed.len() < BATCH_LEN && !self.is_fresh)
    }

    pub fn give_back(&mut self, mut lister: Lister<I>) {
        self.listed.extend(lister.batch.drain(..));
        (self.has_ended, self.is_fresh) = (lister.has_ended, !self.listed.is_empty());
        self.lister = (!lister.has_ended).then_some(lister);
    }

    pub fn len(&self) -> usize {
        self.listed.len()
    }

    pub fn pop_if(&mut self, is_wanted: impl FnOnce(&Input) -> bool) -> Option<Input> {
        self.is_fresh = false;
        self.listed.front().filter(|input| is_wanted(input))?;
        self.listed.pop_front()
    }

    pub fn is_done(&self) -> bool {
        self.has_ended && self.listed.is_empty()
    }
}
