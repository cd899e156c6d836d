//! Needles, and the rules for which bytes they match.
//!
//! A *needle* is one byte string to search for: a pattern, or its reverse complement.

mod alphabet;
mod byte_set;
mod encoding;
mod head;
pub(crate) mod hex;
mod needles;
pub(crate) mod nucleotide;
mod positions;
pub(crate) mod signature;
pub(crate) mod spelling;

pub(crate) use alphabet::{Alphabet, CASE_BIT};
pub(crate) use byte_set::ByteSet;
pub(crate) use encoding::Utf;
pub(crate) use head::Head;
pub(crate) use needles::Needles;
pub(crate) use positions::{Core, Needle, subsets};
