//! Learns from the first reads of a file how their headers relate to the sample sheet.

use std::io;

use super::{Demultiplexer, Fits, Orientation, header};
use crate::input::Fault;
use crate::pipeline::modes::records::Class;

/// How many reads decide the orientation. A run begins at the edge of the flow cell, where many
/// indexes are unreadable, so a few hundred would not do.
const MAX_READS: usize = 10_000;
/// The reads are held until they have decided, so fewer are used if they have this many bytes.
const MAX_BYTES: usize = 16 << 20;

const REVERSED: &str = "the reads have the reverse complement of the sheet's index2, so that is \
                        what they are compared with";
const UNDECIDED: &str = "index2 fits the first reads equally well as written and as its reverse \
                         complement, but not for the same samples; it is taken as written";
const NO_LANE: &str = "the reads' headers name no lane, so a read is ambiguous if only its lane \
                       could tell its sample";
const RANGE_UNUSED: &str = "the reads have an index in their headers, so the sample sheet is \
                            compared with that, and not with a range of their bases";

pub struct FirstReads<'d> {
    samples: &'d Demultiplexer,
    reads: usize,
    bytes: usize,
    /// How many reads fit a sample with the second index as written, and reversed.
    fitting: [usize; 2],
    /// Whether some read fits different samples in the two orientations.
    has_conflict: bool,
    /// The lengths of the first indexes that a header had.
    first_lens: Option<[usize; 2]>,
    has_whole_indexes: bool,
    lacks_lane: bool,
    fits: Fits,
}

impl<'d> FirstReads<'d> {
    pub fn new(samples: &'d Demultiplexer) -> Self {
        Self {
            samples,
            reads: 0,
            bytes: 0,
            fitting: [0; 2],
            has_conflict: false,
            first_lens: None,
            has_whole_indexes: false,
            lacks_lane: false,
            fits: Fits::default(),
        }
    }

    /// Whether a further read could change the verdict.
    pub fn wants_more(&self) -> bool {
        let Some(tables) = &self.samples.index_tables else { return false };
        let is_settled = self.reads > 0
            && (self.first_lens.is_none() || (self.has_whole_indexes && !tables.is_dual));
        !is_settled && self.reads < MAX_READS && self.bytes < MAX_BYTES
    }

    /// Adds a read, which is stored in `len` bytes.
    pub fn add(&mut self, header: &[u8], len: usize) {
        self.reads += 1;
        self.bytes += len;
        let (Some(tables), Some(indexes)) = (&self.samples.index_tables, header::indexes(header))
        else {
            return;
        };
        let lens = indexes.map(<[u8]>::len);
        self.first_lens.get_or_insert(lens);
        self.lacks_lane |= self.samples.uses_lanes && header::lane(header).is_none();
        let mut classes = [Class::Unmatched; 2];
        for orientation in [Orientation::AsWritten, Orientation::Reversed] {
            let [first, second] = tables.get(orientation);
            self.has_whole_indexes |= lens[0] >= first.min_len && lens[1] >= second.min_len;
            let class = self.samples.class_by_header(header, orientation, &mut self.fits);
            classes[orientation as usize] = class.unwrap_or(Class::Unmatched);
            self.fitting[orientation as usize] += usize::from(class != Some(Class::Unmatched));
        }
        self.has_conflict |= !classes.contains(&Class::Unmatched) && classes[0] != classes[1];
    }

    /// Returns the orientation of the second index, and the warnings. Fails if no read's indexes
    /// were long enough to fit any sample.
    pub fn verdict(self) -> io::Result<(Orientation, Vec<&'static str>)> {
        let (Some(tables), Some(lens)) = (&self.samples.index_tables, self.first_lens) else {
            return Ok((Orientation::AsWritten, Vec::new()));
        };
        if !self.has_whole_indexes {
            let needed = tables.get(Orientation::AsWritten).map(|table| table.min_len);
            let nth = usize::from(lens[0] >= needed[0]);
            let cause = match (["index", "index2"][nth], lens[nth]) {
                (column, 0) => format!(
                    "the sample sheet has an {column}, and the reads' headers have only one index"
                ),
                (column, len) => format!(
                    "the sample sheet's {column} has {} bases, and the reads' headers have \
                     only {len}",
                    needed[nth]
                ),
            };
            return Err(Fault::ShortIndex(cause).into());
        }
        let [as_written, reversed] = self.fitting;
        let warnings = [
            (reversed > as_written, REVERSED),
            (reversed == as_written && self.has_conflict, UNDECIDED),
            (self.lacks_lane, NO_LANE),
            (self.samples.has_range, RANGE_UNUSED),
        ];
        Ok((
            if reversed > as_written { Orientation::Reversed } else { Orientation::AsWritten },
            warnings.into_iter().filter_map(|(applies, text)| applies.then_some(text)).collect(),
        ))
    }
}
