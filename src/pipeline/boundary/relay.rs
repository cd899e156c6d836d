//! Carries the state of a sequence parser from each block of a text to the next.
//!
//! A block of a stream waits for the block before it. A span of a file mostly need not: it guesses
//! the state from the bytes before it, and the span that owns those bytes checks the guess. Such a
//! span waits only if it finds a fault, because the message needs a line number.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::input::sequence::{Format, Parser};

/// How long a thread spins before it sleeps. Most waits are shorter than going to sleep and being
/// woken.
const SPIN: Duration = Duration::from_micros(100);
/// How often a sleeping thread checks whether its block is still wanted.
const WAIT_STEP: Duration = Duration::from_millis(5);

pub struct Relay {
    format: Format,
    state: Mutex<RelayState>,
    /// The index of the first block that has not handed its parser on.
    next_block: AtomicU64,
    advanced: Condvar,
}

struct RelayState {
    /// The parser as it stands at the start of the relay's next block.
    parser: Parser,
    /// The parsers at the ends of later blocks that finished early. Each has counted only the lines
    /// of its own block.
    finished_early: BTreeMap<u64, Parser>,
    sleepers: usize,
    /// The index of the first block that will hand nothing on.
    broken_at: u64,
    /// The parser at the end of that block, if the reason is that the next span guessed wrong.
    correction: Option<Parser>,
    /// Whether some span could make no guess since [`Relay::next_guess`] last reported that.
    had_impossible_guess: bool,
}

/// How the span after a given one fares with guessing its parser.
pub enum NextGuess {
    Right,
    /// It can make no guess, as in wrapped FASTQ, and so waits until all earlier spans have been
    /// parsed.
    Impossible,
    /// It guessed wrong. It and all later spans must be searched again, with this relay.
    Wrong(Relay),
}

impl Relay {
    pub fn new(format: Format) -> Self {
        Self::starting_with(format, Parser::new(format))
    }

    fn starting_with(format: Format, parser: Parser) -> Self {
        let state = RelayState {
            parser,
            finished_early: BTreeMap::new(),
            sleepers: 0,
            broken_at: u64::MAX,
            correction: None,
            had_impossible_guess: false,
        };
        Self {
            format,
            state: Mutex::new(state),
            next_block: AtomicU64::new(0),
            advanced: Condvar::new(),
        }
    }

    pub(super) fn format(&self) -> Format {
        self.format
    }

    fn lock(&self) -> MutexGuard<'_, RelayState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the parser as it stands at the start of a block. Returns None if it will never
    /// come, because an earlier block failed or the text `is_unwanted`.
    pub(super) fn wait_for(&self, block: u64, is_unwanted: &dyn Fn() -> bool) -> Option<Parser> {
        let must_wait = || self.next_block.load(Ordering::Acquire) != block;
        let arrived = Instant::now();
        while must_wait() && arrived.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let mut state = self.lock();
        while must_wait() {
            if state.broken_at < block || is_unwanted() {
                return None;
            }
            state.sleepers += 1;
            state = self
                .advanced
                .wait_timeout(state, WAIT_STEP)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
            state.sleepers -= 1;
        }
        Some(state.parser.clone())
    }

    /// Receives the parser at the end of a block. It must have counted only that block's lines.
    pub(super) fn hand_on(&self, block: u64, parser: Parser) {
        let mut state = self.lock();
        if block > state.broken_at {
            return;
        }
        state.finished_early.insert(block, parser);
        while let Some(parser) =
            state.finished_early.remove(&self.next_block.load(Ordering::Relaxed))
        {
            state.parser = parser.after(&state.parser);
            self.next_block.fetch_add(1, Ordering::Release);
        }
        self.wake(&state);
    }

    /// Records that a block will hand nothing on. If the next span guessed wrong, `correction` is
    /// its true parser.
    pub(super) fn break_at(&self, block: u64, correction: Option<Parser>) {
        let mut state = self.lock();
        if block < state.broken_at {
            state.broken_at = block;
            state.correction = correction;
        }
        self.wake(&state);
    }

    pub(super) fn note_impossible_guess(&self) {
        self.lock().had_impossible_guess = true;
    }

    /// Says how the span after `block` fares. It is asked once `block` has been searched.
    pub fn next_guess(&self, block: u64) -> NextGuess {
        let mut state = self.lock();
        match state.correction.clone().filter(|_| state.broken_at == block) {
            Some(parser) => NextGuess::Wrong(Self::starting_with(self.format, parser)),
            None if std::mem::take(&mut state.had_impossible_guess) => NextGuess::Impossible,
            None => NextGuess::Right,
        }
    }

    fn wake(&self, state: &RelayState) {
        // A notification is a system call even if nobody is asleep.
        if state.sleepers > 0 {
            self.advanced.notify_all();
        }
    }
}
