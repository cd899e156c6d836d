//! Patterns that stand for samples. Each is a sample's first barcode, with its second and its lanes
//! beside it.

use std::collections::HashMap;

use super::error::Error;
use super::patterns::Patterns;

/// Where a read has the barcodes of its sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BarcodePlace {
    /// They are the indexes of an Illumina sample sheet, which stand in the read's header.
    Header,
    /// The first barcode is in mate 1, and the second in mate 2.
    Mates,
}

/// A set of a flow cell's lanes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lanes(u64);

impl Lanes {
    pub const ALL: Self = Self(u64::MAX);

    /// Reads a lane, a range such as `1-4`, or a list of those. An empty cell or `*` is all lanes.
    pub(super) fn parse(cell: &[u8]) -> Option<Self> {
        if matches!(cell, b"" | b"*") {
            return Some(Self::ALL);
        }
        let number = |text: &str| {
            // A spreadsheet or a data frame may have made the number a decimal.
            let digits = text.trim().trim_end_matches(".0");
            digits.parse().ok().filter(|lane| (1..u64::BITS).contains(lane))
        };
        let mut lanes = 0;
        for part in str::from_utf8(cell).ok()?.split([',', ';', '+']) {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            lanes = (number(first)?..=number(last)?).fold(lanes, |lanes, lane| lanes | 1 << lane);
        }
        (lanes != 0).then_some(Self(lanes))
    }

    #[inline]
    pub fn contains(self, lane: u32) -> bool {
        self == Self::ALL || self.0.checked_shr(lane).is_some_and(|bits| bits & 1 == 1)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// One row of a sheet of samples.
pub(super) struct SampleRow<'a> {
    pub name: &'a [u8],
    /// The second barcode is empty if the sample has none.
    pub barcodes: [Vec<u8>; 2],
    pub lanes: Lanes,
}

/// What is known of each pattern, if the patterns are samples.
#[derive(Clone)]
pub(crate) struct Samples {
    pub place: BarcodePlace,
    pub second_barcodes: Vec<Vec<u8>>,
    pub lanes: Vec<Lanes>,
    /// The index of the pattern with each name and pair of barcodes.
    indexes: HashMap<(Vec<u8>, [Vec<u8>; 2]), usize>,
}

impl Samples {
    pub fn has_second_barcodes(&self) -> bool {
        self.second_barcodes.iter().any(|barcode| !barcode.is_empty())
    }
}

impl Patterns {
    /// Adds a sample as a pattern. A sample that is listed again for another lane stays one
    /// pattern.
    pub(super) fn push_sample(&mut self, place: BarcodePlace, row: SampleRow) -> Result<(), Error> {
        let SampleRow { name, barcodes, lanes } = row;
        let samples = self.samples.get_or_insert_with(|| Samples {
            place,
            second_barcodes: Vec::new(),
            lanes: Vec::new(),
            indexes: HashMap::new(),
        });
        if samples.place != place {
            return Err(mixed_patterns());
        }
        let new = samples.lanes.len();
        let index = *samples.indexes.entry((name.to_vec(), barcodes.clone())).or_insert(new);
        if index < new {
            samples.lanes[index].0 |= lanes.0;
            return Ok(());
        }
        let label = if name.is_empty() { barcodes.join(&b'+') } else { name.to_vec() };
        let [first, second] = barcodes;
        samples.lanes.push(lanes);
        samples.second_barcodes.push(second);
        self.push(&first, &[], &label);
        Ok(())
    }

    /// Returns the samples, if the patterns came from a sheet of them. Fails if only some did.
    pub(crate) fn samples(&self) -> Result<Option<&Samples>, Error> {
        match &self.samples {
            Some(samples) if samples.lanes.len() != self.len() => Err(mixed_patterns()),
            samples => Ok(samples.as_ref()),
        }
    }
}

fn mixed_patterns() -> Error {
    Error::malformed(
        "a sample sheet, or a sheet with a barcode for each mate, cannot be combined with patterns \
         of another kind",
    )
}
