//! One test of Teddy's filter: the lookup of a text byte in a table of buckets.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use crate::engine::InstructionSet;
use crate::engine::kernel::sweep::set_bits;

/// A group has a bucket for each bit of a byte lane.
pub(super) const BUCKETS: usize = 8;
/// Anchors lie within this many bytes of a start.
pub(super) const MAX_REACH: usize = 64;

/// Returns how many bits of a byte one shuffle can look up. AVX-512 permutes a whole vector, and
/// the other instruction sets only 16 bytes.
pub(super) fn index_bits(level: Level) -> u32 {
    if InstructionSet::of(level) == InstructionSet::Avx512 { 6 } else { 4 }
}

/// Returns the set of all the indexes that have `index_bits` bits.
pub(super) fn every_index(index_bits: u32) -> u64 {
    u64::MAX >> (64 - (1 << index_bits))
}

/// The table indexes that a needle or a bucket accepts at one offset, with a bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct IndexSets {
    pub(super) low: u64,
    pub(super) high: u64,
}

/// What each bucket of a group accepts at one offset.
pub(super) type GroupSets = [IndexSets; BUCKETS];

/// Looks up the low or the high [`index_bits`] of the text byte at `offset` from each start.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct ShuffleAnchor {
    /// For each index, a bit for each bucket that accepts it. A table of 16 entries is repeated.
    buckets: [u8; 64],
    pub(super) offset: usize,
    is_high: bool,
    /// Whether this is the last anchor of its group.
    pub(super) ends_group: bool,
}

impl ShuffleAnchor {
    pub(super) fn new(offset: usize, is_high: bool, sets: &GroupSets, index_bits: u32) -> Self {
        let (mut buckets, mut accepting_all) = ([0; 64], 0);
        for (bucket, sets) in sets.iter().enumerate() {
            match if is_high { sets.high } else { sets.low } {
                all if all == every_index(index_bits) => accepting_all |= 1 << bucket,
                indexes => set_bits(indexes).for_each(|index| buckets[index] |= 1 << bucket),
            }
        }
        if index_bits == 4 {
            buckets.copy_within(..16, 16);
            buckets.copy_within(..32, 32);
        }
        Self { buckets: buckets.map(|it| it | accepting_all), offset, is_high, ends_group: false }
    }

    /// Removes from each lane of `alive` the buckets that reject its start. `load` returns the text
    /// at an offset from the starts of the nth vector.
    #[inline(always)]
    pub(super) fn narrow<S: Simd>(
        &self,
        simd: S,
        alive: &mut [S::u8s],
        load: impl Fn(usize, usize) -> S::u8s,
    ) {
        let table = S::u8s::from_slice(simd, &self.buckets[..S::u8s::LEN]);
        if self.is_high {
            for (nth, alive) in alive.iter_mut().enumerate() {
                *alive &= look_up::<S>(table, high_bits::<S>(load(nth, self.offset)));
            }
        } else {
            for (nth, alive) in alive.iter_mut().enumerate() {
                *alive &= look_up::<S>(table, load(nth, self.offset));
            }
        }
    }
}

/// Moves the high [`index_bits`] of each byte to its low end. The bits above them are undefined.
#[inline(always)]
fn high_bits<S: Simd>(bytes: S::u8s) -> S::u8s {
    let shift: u32 = if S::u8s::LEN == 64 { 2 } else { 4 };
    if cfg!(target_endian = "little") && S::u8s::LEN > 16 {
        // x86 has no shift of bytes, and the bits that cross between bytes do no harm.
        (bytes.bitcast::<S::u16s>() >> shift).bitcast()
    } else {
        bytes >> shift
    }
}

/// Looks the low [`index_bits`] of each byte up in `table`.
#[inline(always)]
fn look_up<S: Simd>(table: S::u8s, bytes: S::u8s) -> S::u8s {
    if S::u8s::LEN == 64 {
        table.swizzle_dyn(bytes & 63)
    } else {
        table.swizzle_dyn_within_blocks(bytes & 15)
    }
}
