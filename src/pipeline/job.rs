//! A mode that is ready to run, whichever it is.

use std::ops::Range;

use super::feed::Reading;
use super::mode::Mode;
use super::mode::records::Records;
use super::pairs::{self, Pairing};
use super::report::Outcome;
use super::run::{self, Inputs};
use super::sink::Sink;
use crate::Searcher;

type Runner = dyn Fn(&Reading, Inputs, &mut dyn Sink) -> Outcome + Sync;

pub struct Job {
    pub searcher: Searcher,
    /// These two are the mode's.
    pub limit: u64,
    pub range_to_read: Range<u64>,
    pub run: Box<Runner>,
}

impl Job {
    pub fn of<M: Mode + 'static>(mode: M) -> Self {
        Self::new(mode, run::run)
    }

    pub fn of_pairs(mode: Records, pairing: Pairing) -> Self {
        Self::new(mode, move |mode, reading, inputs, sink| pairs::run(mode, pairing, reading, inputs, sink))
    }

    fn new<M: Mode + 'static>(
        mode: M,
        run: impl Fn(&M, &Reading, Inputs, &mut dyn Sink) -> Outcome + Sync + 'static,
    ) -> Self {
        Self {
            searcher: mode.query().searcher.clone(),
            limit: mode.limit(),
            range_to_read: mode.range_to_read(),
            run: Box::new(move |reading, inputs, sink| run(&mode, reading, inputs, sink)),
        }
    }
}
