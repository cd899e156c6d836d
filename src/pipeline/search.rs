//! The entry points of the pipeline, one for each mode.
//!
//! They are not generic, so the pipeline is compiled once, in this crate, whatever sinks a program
//! has.

use super::criteria::Criteria;
use super::modes::counts::CountMode;
use super::modes::files::FileMode;
use super::modes::lines::LineMode;
use super::modes::records::RecordMode;
use super::modes::rows::RowMode;
use super::pairs;
use super::run::run;
use super::settings::ReadSettings;
use super::sink::{BatchSink, Producer};
use crate::input::tree::Inputs;

/// A mode, as the public search of files uses it.
pub trait Search: Producer + Clone + Send + Sync + AsRef<Criteria> + AsMut<Criteria> {
    /// Whether, if only counts are wanted, a count of matches gives the same numbers. That is
    /// faster.
    fn is_match_count_enough(&self) -> bool;

    /// Searches the inputs, and returns the number of matches, lines or records.
    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64;
}

impl Search for RowMode {
    fn is_match_count_enough(&self) -> bool {
        true
    }

    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64 {
        run(self, settings, inputs, sink)
    }
}

impl Search for CountMode {
    fn is_match_count_enough(&self) -> bool {
        true
    }

    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64 {
        run(self, settings, inputs, sink)
    }
}

impl Search for FileMode {
    fn is_match_count_enough(&self) -> bool {
        self.criteria.wants_any_match()
    }

    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64 {
        run(self, settings, inputs, sink)
    }
}

impl Search for LineMode {
    fn is_match_count_enough(&self) -> bool {
        self.criteria.wants_any_match() && self.selects_line_of_any_match()
    }

    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64 {
        run(self, settings, inputs, sink)
    }
}

impl Search for RecordMode {
    fn is_match_count_enough(&self) -> bool {
        self.criteria.wants_any_match() && self.selects_record_of_any_match()
    }

    fn run(&self, settings: &ReadSettings, inputs: Inputs, sink: BatchSink<Self>) -> u64 {
        if self.pairing.is_some() || self.samples.is_some() {
            pairs::run(self, settings, inputs, sink)
        } else {
            run(self, settings, inputs, sink)
        }
    }
}
