//! Writes numbers eight digits at a time.
//!
//! `itoa` writes to a buffer of its own, and copying a few bytes out of that takes a quarter of the time for a row.

const LIMIT: u64 = 100_000_000;
const ZEROS: u64 = u64::from_ne_bytes([b'0'; 8]);

#[inline(always)]
pub fn number(out: &mut Vec<u8>, value: u64) {
    if value >= LIMIT {
        return long_number(out, value);
    }
    let digits = digits(value);
    let leading_zeros = (digits.trailing_zeros() as usize / 8).min(7);
    out.extend_from_slice(&((digits | ZEROS) >> (8 * leading_zeros)).to_le_bytes());
    out.truncate(out.len() - leading_zeros);
}

#[inline(never)]
fn long_number(out: &mut Vec<u8>, value: u64) {
    number(out, value / LIMIT);
    out.extend_from_slice(&(digits(value % LIMIT) | ZEROS).to_le_bytes());
}

/// A digit in each byte, the most significant in the lowest. Each step splits all the lanes in two, and divides by
/// multiplying with a reciprocal that is exact for what a lane can hold.
#[inline(always)]
fn digits(value: u64) -> u64 {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0xf_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

#[test]
fn numbers_are_written_as_the_standard_library_writes_them() {
    let mut rng = fastrand::Rng::with_seed(0);
    let edges = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]).chain([u64::MAX]);
    let in_each_lane = (0..10_000).flat_map(|lane| [lane, lane * 10_001]);
    for value in edges.chain(in_each_lane).chain((0..10_000).map(|_| rng.u64(..) >> rng.u32(..64))) {
        let mut out = b"x".to_vec();
        number(&mut out, value);
        assert_eq!(out, format!("x{value}").as_bytes());
    }
}
