//! Formats decimal numbers eight digits at a time.
//!
//! The `itoa` crate formats into its own buffer, and copying the digits from there takes a quarter
//! of the time of a row.

/// The smallest number whose digits do not fit in the eight bytes of a `u64`.
const NINE_DIGITS: u64 = 100_000_000;
const ASCII_ZEROS: u64 = u64::from_ne_bytes([b'0'; 8]);

#[inline(always)]
pub fn number(out: &mut Vec<u8>, value: u64) {
    if value >= NINE_DIGITS {
        return long_number(out, value);
    }
    let digits = digits(value);
    let leading_zeros = (digits.trailing_zeros() as usize / 8).min(7);
    out.extend_from_slice(&((digits | ASCII_ZEROS) >> (8 * leading_zeros)).to_le_bytes());
    out.truncate(out.len() - leading_zeros);
}

#[inline(never)]
fn long_number(out: &mut Vec<u8>, value: u64) {
    number(out, value / NINE_DIGITS);
    out.extend_from_slice(&(digits(value % NINE_DIGITS) | ASCII_ZEROS).to_le_bytes());
}

/// Returns the eight digits of `value`, one in each byte, with the most significant digit in the
/// lowest byte.
///
/// The `u64` is used as a vector: it holds two groups of four digits, then four of two, and then
/// eight of one. Each division is a multiplication by a reciprocal, which is exact for every value
/// that a group can have.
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
    let edges =
        (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]).chain([u64::MAX]);
    let in_each_lane = (0..10_000).flat_map(|lane| [lane, lane * 10_001]);
    for value in edges.chain(in_each_lane).chain((0..10_000).map(|_| rng.u64(..) >> rng.u32(..64)))
    {
        let mut out = b"x".to_vec();
        number(&mut out, value);
        assert_eq!(out, format!("x{value}").as_bytes());
    }
}
