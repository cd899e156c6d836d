//! Assigns reads to the samples of a sheet, by one or two barcodes and a lane.
//!
//! The barcodes that fit a read are found first: in its header by an [`IndexTable`], or in its
//! bases by the search's own searcher. One rule then chooses among the samples that have them.

mod collisions;
mod first_reads;
mod header;
mod index_table;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

pub use self::collisions::Tolerance;
pub use self::first_reads::FirstReads;
use self::index_table::IndexTable;
use super::modes::records::Class;
use crate::needle::nucleotide::reverse_complement;
use crate::pattern::{BarcodePlace, Lanes, Patterns, Samples};

/// How many pairs of samples that cannot be told apart are kept for the warning.
const MAX_LISTED_COLLISIONS: usize = 10;

/// A barcode that a read has, with this many mismatches or edits.
#[derive(Clone, Copy)]
pub struct Fit {
    pub barcode: u32,
    pub differences: u32,
}

/// The barcodes that fit a read as its first, and as its second.
pub type Fits = [Vec<Fit>; 2];

/// How the reads have their second index. Instruments differ in the strand that they read it from.
#[derive(Clone, Copy, Default)]
pub enum Orientation {
    #[default]
    AsWritten,
    Reversed,
}

/// One pattern of the sheet.
struct BarcodedSample {
    barcodes: [u32; 2],
    pattern: u32,
    /// The first pattern that has the same name.
    sample: u32,
    /// How many letters of each barcode are not N.
    lens: [u32; 2],
    lanes: Lanes,
}

struct IndexTables {
    first: IndexTable,
    /// There is one for each [`Orientation`].
    second: [IndexTable; 2],
    is_dual: bool,
}

impl IndexTables {
    fn get(&self, orientation: Orientation) -> [&IndexTable; 2] {
        [&self.first, &self.second[orientation as usize]]
    }
}

/// The pairs of patterns whose samples cannot be told apart.
#[derive(Default)]
pub struct Collisions {
    pub count: usize,
    pub first: BTreeSet<[usize; 2]>,
}

pub struct Demultiplexer {
    /// The distinct barcodes. The number past the last stands for a sample's missing second one.
    pub barcodes: Arc<Patterns>,
    /// These are sorted by their barcodes.
    rows: Vec<BarcodedSample>,
    /// Where the rows with each first barcode start, and where the last ones end.
    row_starts: Vec<u32>,
    /// Set if the barcodes are indexes in the header.
    index_tables: Option<IndexTables>,
    /// Whether the search has a range of each read, which an index in the header makes needless.
    has_range: bool,
    /// Whether some samples can be told apart only by their lanes.
    uses_lanes: bool,
    pub collisions: Collisions,
}

impl Demultiplexer {
    pub fn new(
        patterns: &Patterns,
        samples: &Samples,
        tolerance: Tolerance,
        has_range: bool,
    ) -> Self {
        let letters = |pattern: usize| [patterns.bytes(pattern), &samples.second_barcodes[pattern]];
        let (mut barcodes, mut numbers) = (Patterns::default(), HashMap::new());
        for pattern in 0..patterns.len() {
            for barcode in letters(pattern).into_iter().filter(|barcode| !barcode.is_empty()) {
                numbers.entry(barcode).or_insert_with(|| {
                    barcodes.push(barcode, &[], patterns.name(pattern));
                    barcodes.len() as u32 - 1
                });
            }
        }
        let missing = barcodes.len() as u32;
        let mut first_with_name = HashMap::new();
        let len = |barcode: &[u8]| barcode.iter().filter(|&&letter| letter != b'N').count() as u32;
        let row = |pattern: usize| BarcodedSample {
            barcodes: letters(pattern).map(|barcode| *numbers.get(barcode).unwrap_or(&missing)),
            pattern: pattern as u32,
            sample: *first_with_name.entry(patterns.name(pattern)).or_insert(pattern as u32),
            lens: letters(pattern).map(len),
            lanes: samples.lanes[pattern],
        };
        let mut rows = Vec::from_iter((0..patterns.len()).map(row));
        rows.sort_by_key(|row| row.barcodes);
        let start = |first| rows.partition_point(|row| row.barcodes[0] < first) as u32;
        let mut new = Self {
            barcodes: barcodes.into(),
            row_starts: (0..=missing).map(start).collect(),
            rows,
            index_tables: None,
            has_range,
            uses_lanes: false,
            collisions: Collisions::default(),
        };
        if samples.place == BarcodePlace::Header {
            new.index_tables = Some(new.index_tables(tolerance.count(), samples));
        }
        let (mut uses_lanes, mut collisions) = (false, Collisions::default());
        new.each_collision(tolerance, |one, other| {
            if !samples.lanes[one].overlaps(samples.lanes[other]) {
                uses_lanes = true;
                return;
            }
            uses_lanes |= samples.lanes[one] != samples.lanes[other];
            collisions.count += 1;
            collisions.first.insert([one, other]);
            if collisions.first.len() > MAX_LISTED_COLLISIONS {
                collisions.first.pop_last();
            }
        });
        Self { uses_lanes, collisions, ..new }
    }

    fn index_tables(&self, mismatches: usize, samples: &Samples) -> IndexTables {
        let table = |nth: usize, oriented: fn(&[u8]) -> Vec<u8>| {
            let index = |barcode: u32| (barcode, oriented(self.barcodes.bytes(barcode as usize)));
            IndexTable::new(self.used_barcodes(nth).into_iter().map(index), mismatches)
        };
        IndexTables {
            first: table(0, <[u8]>::to_vec),
            second: [table(1, <[u8]>::to_vec), table(1, reverse_complement)],
            is_dual: samples.has_second_barcodes(),
        }
    }

    /// The barcodes that are some sample's `nth`.
    fn used_barcodes(&self, nth: usize) -> BTreeSet<u32> {
        self.rows.iter().map(|row| row.barcodes[nth]).collect()
    }

    #[inline]
    fn rows_with_first(&self, barcode: u32) -> &[BarcodedSample] {
        let [start, end] = [barcode, barcode + 1].map(|it| self.row_starts[it as usize] as usize);
        &self.rows[start..end]
    }

    /// Whether the barcodes are indexes in each read's header.
    pub fn reads_headers(&self) -> bool {
        self.index_tables.is_some()
    }

    /// Whether the sheet has one index for each sample, which a read could also have in its bases.
    pub fn has_single_indexes(&self) -> bool {
        self.index_tables.as_ref().is_some_and(|tables| !tables.is_dual)
    }

    /// Returns None if the header has no index, or the barcodes are not indexes. `fits` is scratch
    /// space.
    #[inline]
    pub fn class_by_header(
        &self,
        header: &[u8],
        orientation: Orientation,
        fits: &mut Fits,
    ) -> Option<Class> {
        let tables = self.index_tables.as_ref()?.get(orientation);
        let indexes = header::indexes(header)?;
        for nth in 0..2 {
            tables[nth].find(indexes[nth], &mut fits[nth]);
        }
        Some(self.choose([&fits[0], &fits[1]], header, true))
    }

    /// Returns the class of a read or a pair whose bases have these barcodes. `second` is None if
    /// the samples have only one.
    #[inline]
    pub fn class_by_bases(&self, first: &[Fit], second: Option<&[Fit]>, header: &[u8]) -> Class {
        let missing = [Fit { barcode: self.barcodes.len() as u32, differences: 0 }];
        self.choose([first, second.unwrap_or(&missing)], header, false)
    }

    /// Chooses the sample with the fewest differences in all, and of those the longest barcodes.
    ///
    /// The bases that follow a short index in a header are the adapter's, and can pass for the rest
    /// of a longer index. So `are_indexes` makes a read ambiguous if it fits indexes of two
    /// lengths.
    #[inline]
    fn choose(&self, fits: [&[Fit]; 2], header: &[u8], are_indexes: bool) -> Class {
        let lane = if self.uses_lanes { header::lane(header) } else { None };
        let mut best = None;
        let mut count = 0;
        self.each_fitting(fits, lane, |differences, row| {
            let rank = (differences, Reverse(row.lens[0] + row.lens[1]));
            if best.is_none_or(|(best, old): (_, &BarcodedSample)| {
                (rank, row.pattern) < (best, old.pattern)
            }) {
                best = Some((rank, row));
            }
            count += 1;
        });
        let Some((best_rank, best)) = best else { return Class::Unmatched };
        let mut has_rival = false;
        if count > 1 {
            self.each_fitting(fits, lane, |differences, row| {
                let is_tie = (differences, Reverse(row.lens[0] + row.lens[1])) == best_rank;
                has_rival |=
                    row.sample != best.sample && (is_tie || (are_indexes && row.lens != best.lens));
            });
        }
        if has_rival { Class::Ambiguous } else { Class::Pattern(best.pattern) }
    }

    /// Visits each row whose barcodes both fit, with their differences in all. If the read's `lane`
    /// is known, the rows of other lanes are left out.
    #[inline]
    fn each_fitting<'s>(
        &'s self,
        [firsts, seconds]: [&[Fit]; 2],
        lane: Option<u32>,
        mut visit: impl FnMut(u32, &'s BarcodedSample),
    ) {
        for first in firsts {
            let rows = self.rows_with_first(first.barcode);
            for second in seconds {
                let start = rows.partition_point(|row| row.barcodes[1] < second.barcode);
                for row in rows[start..].iter().take_while(|row| row.barcodes[1] == second.barcode)
                {
                    if lane.is_none_or(|lane| row.lanes.contains(lane)) {
                        visit(first.differences + second.differences, row);
                    }
                }
            }
        }
    }
}
