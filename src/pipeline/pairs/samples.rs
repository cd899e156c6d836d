//! Gives each read or pair the class of its sample.

use std::collections::VecDeque;
use std::io;

use super::mates::{MateReader, PairContext};
use super::{PairedFiles, Pairs, next_pairs, search_segments};
use crate::escape::safe_name;
use crate::input::Fault;
use crate::pipeline::dispatch::Event;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::modes::records::{Class, RecordMode};
use crate::pipeline::samples::{Demultiplexer, FirstReads, Fit, Fits};
use crate::pipeline::window::RecordBatch;

/// Reads as many pairs as it takes to know how their headers relate to the sample sheet. Returns
/// what each call of [`next_pairs`] gave.
pub fn read_first(
    mode: &RecordMode,
    context: &mut PairContext,
    files: &PairedFiles,
    readers: &mut [MateReader],
) -> io::Result<VecDeque<io::Result<Option<Pairs>>>> {
    let mut held = VecDeque::new();
    let Some(samples) = &mode.samples else { return Ok(held) };
    let (mut first_reads, mut pairs_before) = (FirstReads::new(samples), 0);
    while first_reads.wants_more() {
        held.push_back(next_pairs(mode, readers, files, pairs_before, context));
        let Some(Ok(Some(pairs))) = held.back() else { break };
        for pair in 0..pairs.len() {
            if first_reads.wants_more() {
                let (block, piece) = pairs.record(pair, mode.mate.unwrap_or(0));
                first_reads.add(&block[piece.header.range()], piece.stored.range().len());
            }
        }
        pairs_before += pairs.len() as u64;
    }
    let (orientation, warnings) = first_reads.verdict()?;
    files.orientation.get_or_init(|| orientation);
    for warning in warnings {
        context.emit((files.text.clone(), Event::Warning(warning)), 0);
    }
    Ok(held)
}

/// The barcodes in the bases of each record of a segment.
#[derive(Default)]
struct SegmentFits {
    fits: Vec<Fit>,
    /// Where each record's fits start, and where the last record's end.
    starts: Vec<usize>,
}

impl SegmentFits {
    fn find(finder: &mut Finder, batch: &RecordBatch) -> Self {
        let Self { mut fits, mut starts } = Self::default();
        let window = batch.window();
        finder.each(window, 0..window.bytes.len(), |found| {
            let record = batch.record_of(found);
            starts.resize(record + 1, fits.len());
            let new = Fit { barcode: found.pattern() as u32, differences: found.edits() as u32 };
            match fits[starts[record]..].iter_mut().find(|old| old.barcode == new.barcode) {
                Some(old) => old.differences = old.differences.min(new.differences),
                None => fits.push(new),
            }
            Next::Match
        });
        starts.resize(batch.records.len() + 1, fits.len());
        Self { fits, starts }
    }

    fn of(&self, record: usize) -> &[Fit] {
        &self.fits[self.starts[record]..self.starts[record + 1]]
    }
}

/// Returns the class of each pair. If a read lacks the index that it needs, the classes end before
/// it, and come with the error.
pub fn classify<'a>(
    mode: &'a RecordMode,
    samples: &Demultiplexer,
    context: &mut PairContext<'_, 'a>,
    files: &PairedFiles,
    pairs: &Pairs,
) -> (Vec<Class>, Option<io::Error>) {
    let orientation = files.orientation.get().copied().unwrap_or_default();
    let mate = mode.mate.unwrap_or(0);
    let mut classes = Vec::with_capacity(pairs.len());
    let (mut scratch, mut in_bases, mut of_both) = (Fits::default(), None, Vec::new());
    for pair in 0..pairs.len() {
        let (block, piece) = pairs.record(pair, mate);
        let header = &block[piece.header.range()];
        if let Some(class) = samples.class_by_header(header, orientation, &mut scratch) {
            classes.push(class);
            continue;
        }
        if !mode.seeks_barcodes_in_bases() {
            let fault = Fault::NoIndex {
                read: safe_name(pairs.ids(pair)[mate]),
                is_single: samples.has_single_indexes(),
            };
            return (classes, Some(fault.into()));
        }
        let in_bases = in_bases
            .get_or_insert_with(|| search_segments(mode, context, files, pairs, SegmentFits::find));
        let fits = |mate: usize| {
            let (segment, nth) = pairs.mates(pair)[mate];
            in_bases[segment].of(nth)
        };
        classes.push(match (samples.reads_headers(), mode.mate, mode.pairing) {
            (false, ..) => samples.class_by_bases(fits(0), Some(fits(1)), header),
            (true, None, Some(_)) => {
                of_both.clear();
                of_both.extend(fits(0).iter().chain(fits(1)));
                samples.class_by_bases(&of_both, None, header)
            }
            (true, ..) => samples.class_by_bases(fits(mate), None, header),
        });
    }
    (classes, None)
}

impl RecordMode {
    /// Whether the searcher has the barcodes. It is empty if they can only be in headers.
    fn seeks_barcodes_in_bases(&self) -> bool {
        self.criteria.longest > 0
    }
}
