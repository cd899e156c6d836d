//! Hands a sequence parser on from each block of a text to the next.
//!
//! A block of a stream waits for the one before it. A span of a file mostly need not: it guesses its parser from the bytes
//! before it, and the span that owns those bytes checks the guess. Such a span waits only if it finds a fault, for the
//! number of its line.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::interface::Guess;
use crate::input::sequence::Parser;

/// The wait is mostly shorter than going to sleep and being woken.
const SPIN: Duration = Duration::from_micros(100);
/// How often a longer wait checks whether it is still wanted.
const WAIT_STEP: Duration = Duration::from_millis(5);

pub struct Relay {
    state: Mutex<State>,
    /// The first block that has not handed its parser on.
    next: AtomicU64,
    advanced: Condvar,
}

struct State {
    /// As it stands before the `next` block.
    parser: Parser,
    /// The parsers after later blocks, each with the lines of its own block alone.
    early: BTreeMap<u64, Parser>,
    sleepers: usize,
    /// The first block that will hand nothing on.
    broken_at: u64,
    /// The parser after that block, if the next one has guessed another.
    correction: Option<Parser>,
    /// Since it was last asked.
    lacks_guess: bool,
}

impl Relay {
    pub fn new(parser: Parser) -> Self {
        let state = State {
            parser,
            early: BTreeMap::new(),
            sleepers: 0,
            broken_at: u64::MAX,
            correction: None,
            lacks_guess: false,
        };
        Self { state: Mutex::new(state), next: AtomicU64::new(0), advanced: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the parser as it stands before a block. Gives up once that `is_unwanted`, since it may then never come.
    pub fn before(&self, block: u64, is_unwanted: &dyn Fn() -> bool) -> Option<Parser> {
        let is_early = || self.next.load(Ordering::Acquire) != block;
        let arrived = Instant::now();
        while is_early() && arrived.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let mut state = self.lock();
        while is_early() {
            if state.broken_at < block || is_unwanted() {
                return None;
            }
            state.sleepers += 1;
            state = self.advanced.wait_timeout(state, WAIT_STEP).unwrap_or_else(PoisonError::into_inner).0;
            state.sleepers -= 1;
        }
        Some(state.parser.clone())
    }

    /// Takes the parser after a block, which has counted only that block's lines.
    pub fn hand_on(&self, block: u64, parser: Parser) {
        let mut state = self.lock();
        if block > state.broken_at {
            return;
        }
        state.early.insert(block, parser);
        while let Some(parser) = state.early.remove(&self.next.load(Ordering::Relaxed)) {
            state.parser = parser.after(&state.parser);
            self.next.fetch_add(1, Ordering::Release);
        }
        self.wake(&state);
    }

    /// Says that a block will hand nothing on, and if the next has guessed wrong, what it should have begun with.
    pub fn break_at(&self, block: u64, correction: Option<Parser>) {
        let mut state = self.lock();
        if block < state.broken_at {
            (state.broken_at, state.correction) = (block, correction);
        }
        self.wake(&state);
    }

    /// Says that a span can make no guess.
    pub fn note_lacking_guess(&self) {
        self.lock().lacks_guess = true;
    }

    pub fn guess_after(&self, block: u64) -> Guess<Self> {
        let mut state = self.lock();
        match state.correction.clone().filter(|_| state.broken_at == block) {
            Some(parser) => Guess::Wrong(Self::new(parser)),
            None if std::mem::take(&mut state.lacks_guess) => Guess::Lacking,
            None => Guess::Right,
        }
    }

    fn wake(&self, state: &State) {
        // Waking nobody would still take a system call.
        if state.sleepers > 0 {
            self.advanced.notify_all();
        }
    }
}
