//! The results of a search for records.

use std::borrow::Cow;

/// How many records one [`Record`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Delivery {
    /// One record.
    #[default]
    Singly,
    /// Many records, which is faster to copy. The two mates of each pair follow each other.
    InBulk,
    /// Many first mates, or many second mates.
    InBulkByMate,
}

/// The pattern that a record or a pair matches best: with the fewest mismatches or edits, and among
/// those the longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// The index of the one best pattern. If that has [twins](crate::files::FileSearch::twins), it
    /// is the first of them.
    Pattern(u32),
    /// Several patterns match equally well.
    Ambiguous,
    /// No pattern matches.
    Unmatched,
}

/// A record as it is stored, with a final newline added if it lacked one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// The header, the residues and any qualities.
    pub bytes: Cow<'a, [u8]>,
    /// 1 for the second mate of a pair, and otherwise 0.
    pub mate: usize,
    /// False if more of the record follows in the next `Record`. That happens only to a record of
    /// over 1 MiB.
    pub ends: bool,
}

impl Record<'_> {
    /// Copies whatever the record borrows.
    pub fn into_owned(self) -> Record<'static> {
        Record { bytes: self.bytes.into_owned().into(), ..self }
    }
}
