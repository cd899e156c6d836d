//! Gives whole FASTA or FASTQ records. They are selected by their matches, their headers or
//! their IDs, or classified by their best pattern.

mod ids;
mod record;
mod reducer;
mod score;
mod search;

use std::ops::Range;

pub use self::ids::Ids;
pub use self::record::{Class, Delivery, Record};
use self::reducer::RecordReducer;
pub use self::score::{Goal, Score};
pub use self::search::{Pairing, RecordFindings, RecordMode, RecordSelection};
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Mode, Needs, Reducer, ResiduesNeeded};
use crate::pipeline::window::{Framing, Window};

impl Mode for RecordMode {
    type Findings = RecordFindings;

    fn needs(&self) -> Needs {
        Needs {
            residues: if self.ids.is_some() {
                ResiduesNeeded::None
            } else if self.searches_headers {
                ResiduesNeeded::Header
            } else {
                ResiduesNeeded::InRange
            },
            stored_records: self.delivery().is_some(),
            rereads: self.delivery().is_some(),
            ..Needs::default()
        }
    }

    fn search(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> (RecordFindings, usize) {
        let findings = match window.framing {
            Framing::Batch(batch) => RecordFindings::Whole(self.select(finder, batch)),
            _ => RecordFindings::Partial(self.score_part(finder, window, starts.clone())),
        };
        (findings, starts.end)
    }

    fn reducer(&self) -> impl Reducer<Self> {
        RecordReducer::new(self)
    }
}
