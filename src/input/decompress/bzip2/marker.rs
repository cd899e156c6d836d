//! Finds the markers that start bzip2 blocks. A marker may start at any bit of a byte.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::bits::BitReader;

pub(super) const MARKER_BITS: usize = 48;
pub(super) const BLOCK_MARKER: u64 = 0x3141_5926_5359;
/// Follows the last block of a stream.
pub(super) const END_MARKER: u64 = 0x1772_4538_5090;

/// The finders take turns on this many bytes, so that none goes far past another's marker.
const STEP_LEN: usize = 16 << 10;

/// For each bit at which a marker may start in its first byte, a finder for its next five bytes.
static FINDERS: LazyLock<[Finder; 8]> = LazyLock::new(|| {
    std::array::from_fn(|bit| {
        Finder::new(&(BLOCK_MARKER << (16 - bit)).to_be_bytes()[1..6]).into_owned()
    })
});

/// Returns the position in bits of the first block marker that starts at or after bit `from`.
pub(super) fn find_block_marker(bytes: &[u8], from: usize) -> Option<usize> {
    let is_marker = |&position: &usize| {
        let mut bits = BitReader::new(bytes, position);
        position >= from && bits.read(MARKER_BITS) == BLOCK_MARKER
    };
    (from / 8..bytes.len()).step_by(STEP_LEN).find_map(|first| {
        let step = &bytes[first + 1..bytes.len().min(first + STEP_LEN + 5)];
        let markers = FINDERS.iter().enumerate().filter_map(|(bit, finder)| {
            finder.find_iter(step).map(|at| 8 * (first + at) + bit).find(is_marker)
        });
        markers.min()
    })
}
