//! Converts UTF-16 and UTF-32 to UTF-8 with vector instructions.

use std::ops::Deref;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64, u16x32, u32x16};

use crate::engine::dispatch;
use crate::input::encoding::Encoding;
use crate::needle::Utf;

/// How many code units are converted at a time.
const STEP: usize = 32;
/// A step writes at most this many bytes, of which the last may be unused.
const MAX_WRITTEN: usize = 4 * STEP;
/// UTF-8 never has this byte, so it can mark the places that a short character leaves unused.
const UNUSED: u16 = 0xff;

/// A growing text in UTF-8. Its memory stays initialized when it is cleared, so that whole vectors
/// can be stored past its end.
pub struct Utf8Buffer {
    level: Level,
    memory: Vec<u8>,
    len: usize,
}

impl Deref for Utf8Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.memory[..self.len]
    }
}

impl Utf8Buffer {
    pub fn new(level: Level) -> Self {
        Self { level, memory: Vec::new(), len: 0 }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Returns at least `len` bytes of the memory after the text.
    fn room(&mut self, len: usize) -> &mut [u8] {
        if self.memory.len() < self.len + len {
            self.memory.resize(self.len + len, 0);
        }
        &mut self.memory[self.len..]
    }

    /// Adds bytes as they are.
    pub fn push(&mut self, bytes: &[u8]) {
        self.room(bytes.len())[..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// Adds what [`Encoding::decode`] would return. `encoding` must be UTF-16 or UTF-32.
    pub fn push_decoded(&mut self, encoding: Encoding, stored: &[u8]) {
        // Two stored bytes become at most three.
        let (level, max_len) = (self.level, stored.len() / 2 * 3 + MAX_WRITTEN);
        let (read, written) = decode_most(level, encoding, stored, self.room(max_len));
        self.len += written;
        self.push(encoding.decode(&stored[read..]).as_bytes());
    }
}

/// Decodes whole characters until nearly all of `stored` is read, or `out` is nearly full. Returns
/// how many bytes it has read and written. `encoding` must be UTF-16 or UTF-32.
pub fn decode_most(
    level: Level,
    encoding: Encoding,
    stored: &[u8],
    out: &mut [u8],
) -> (usize, usize) {
    let utf = encoding.utf().expect("the encoding is UTF-16 or UTF-32");
    dispatch!(level, simd => match utf.unit_len() {
        2 => convert::<_, 2>(simd, utf, stored, out),
        _ => convert::<_, 4>(simd, utf, stored, out),
    })
}

#[inline(always)]
fn convert<S: Simd, const UNIT_LEN: usize>(
    simd: S,
    utf: Utf,
    stored: &[u8],
    out: &mut [u8],
) -> (usize, usize) {
    let is_swapped = matches!(utf, Utf::Utf16Be | Utf::Utf32Be) != cfg!(target_endian = "big");
    let (mut read, mut written) = (0, 0);
    while let Some(bytes) = stored.get(read..read + STEP * UNIT_LEN)
        && written + MAX_WRITTEN <= out.len()
    {
        let (units, out) =
            (load_units::<S, UNIT_LEN>(simd, bytes, is_swapped), &mut out[written..]);
        if units.simd_lt(0x80).all_true() {
            let (low, high) = units.split();
            low.relaxed_narrow(high).store_slice(&mut out[..STEP]);
            let rest = &stored[read + bytes.len()..];
            let len = STEP + copy_ascii::<S, UNIT_LEN>(simd, rest, is_swapped, &mut out[STEP..]);
            (read, written) = (read + len * UNIT_LEN, written + len);
            continue;
        }
        // The vector code stops before a character that may need four bytes, which is done alone.
        let is_beyond_bmp = (units & 0xf800).simd_eq(0xd800) | units.simd_eq(u16::MAX);
        let count = (is_beyond_bmp.to_bitmask().trailing_zeros() as usize).min(STEP);
        if count == STEP {
            (read, written) = (read + bytes.len(), written + encode(simd, units, out));
        } else if count > 0 {
            encode(simd, units, out);
            let count_from = |least: u16| {
                (units.simd_ge(least).to_bitmask() & ((1 << count) - 1)).count_ones() as usize
            };
            read += count * UNIT_LEN;
            written += count + count_from(0x80) + count_from(0x800);
        } else {
            let (character, len) =
                utf.first_char(bytes).unwrap_or((char::REPLACEMENT_CHARACTER, UNIT_LEN));
            read += len;
            written += character.encode_utf8(out).len();
        }
    }
    (read, written)
}

/// Converts ASCII, two steps at a time, until it meets anything else. Returns how many characters
/// it has converted.
#[inline(always)]
fn copy_ascii<S: Simd, const UNIT_LEN: usize>(
    simd: S,
    stored: &[u8],
    is_swapped: bool,
    out: &mut [u8],
) -> usize {
    let mut len = 0;
    for (bytes, out) in
        stored.chunks_exact(2 * STEP * UNIT_LEN).zip(out.as_chunks_mut::<{ 2 * STEP }>().0)
    {
        let (first, second) = bytes.split_at(STEP * UNIT_LEN);
        let first = load_units::<S, UNIT_LEN>(simd, first, is_swapped);
        let second = load_units::<S, UNIT_LEN>(simd, second, is_swapped);
        if !((first | second) & !0x7f).simd_eq(0).all_true() {
            break;
        }
        first.relaxed_narrow(second).store_slice(out);
        len += 2 * STEP;
    }
    len
}

/// Loads [`STEP`] code units. One of UTF-32 that does not fit in 16 bits becomes `u16::MAX`.
#[inline(always)]
fn load_units<S: Simd, const UNIT_LEN: usize>(
    simd: S,
    bytes: &[u8],
    is_swapped: bool,
) -> u16x32<S> {
    if UNIT_LEN == 2 {
        let units: u16x32<S> = u8x64::from_slice(simd, bytes).bitcast();
        return if is_swapped { units.swap_bytes() } else { units };
    }
    let low: u32x16<S> = u8x64::from_slice(simd, &bytes[..64]).bitcast();
    let high: u32x16<S> = u8x64::from_slice(simd, &bytes[64..]).bitcast();
    match is_swapped {
        true => low.swap_bytes().saturating_narrow(high.swap_bytes()),
        false => low.saturating_narrow(high),
    }
}

/// Writes each unit as a character of one to three bytes, and returns how many bytes that takes.
#[inline(always)]
fn encode<S: Simd>(simd: S, units: u16x32<S>, out: &mut [u8]) -> usize {
    let (has_one_byte, has_two_at_most) = (units.simd_lt(0x80), units.simd_lt(0x800));
    let unused = u16x32::splat(simd, UNUSED);
    let last = has_one_byte.select(units, (units & 0x3f) | 0x80);
    let middle = has_two_at_most.select((units >> 6) | 0xc0, ((units >> 6) & 0x3f) | 0x80);
    let endings = has_one_byte.select(unused, middle) | last << 8;
    if has_two_at_most.all_true() {
        return store_used(endings, out);
    }
    let first = has_two_at_most.select(unused, (units >> 12) | 0xe0);
    let (low, high) = (first << 8 | unused).interleave(endings);
    let len = store_used(low, out);
    len + store_used(high, &mut out[len..])
}

/// Stores the low and the high byte of each lane, except those that are [`UNUSED`]. Returns how
/// many it has stored.
#[inline(always)]
fn store_used<S: Simd>(pairs: u16x32<S>, out: &mut [u8]) -> usize {
    let pairs = if cfg!(target_endian = "big") { pairs.swap_bytes() } else { pairs };
    let bytes: u8x64<S> = pairs.bitcast();
    let is_used = bytes.simd_ne(UNUSED as u8);
    bytes.compress(is_used).store_slice(&mut out[..64]);
    is_used.to_bitmask().count_ones() as usize
}

#[test]
fn every_instruction_set_decodes_as_the_encoding_does() {
    let alphabets: [&[u32]; 5] = [
        &[0, 0x61, 0x7f],
        &[0x20, 0x80, 0xff, 0x44f, 0x7ff],
        &[0x20, 0x7ff, 0x800, 0x4e2d, 0xd7ff, 0xe000, 0xfffe],
        &[0xd800, 0xdbff, 0xdc00, 0xdfff, 0xffff],
        &[0x1_0000, 0x1_0061, 0x10_ffff, 0x11_0000, 0x8000_0061],
    ];
    let encodings =
        [Encoding::UTF_16LE, Encoding::UTF_16BE, Encoding::UTF_32LE, Encoding::UTF_32BE];
    for seed in 0..2000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let encoding = rng.choice(encodings).unwrap();
        let is_big_endian = [Encoding::UTF_16BE, Encoding::UTF_32BE].contains(&encoding);
        let mut stored = Vec::new();
        for _ in 0..rng.usize(..8) {
            let alphabet = rng.choice(alphabets).unwrap();
            for _ in 0..rng.choice([1, 2, 20, 70, 200]).unwrap() {
                let unit = &mut rng.choice(alphabet).unwrap().to_le_bytes()[..encoding.unit_len()];
                if is_big_endian {
                    unit.reverse();
                }
                stored.extend_from_slice(unit);
            }
        }
        stored.truncate(stored.len().saturating_sub(rng.usize(..4)));
        for &set in crate::InstructionSet::ALL {
            let mut buffer = Utf8Buffer::new(crate::InstructionSet::level(Some(set)));
            buffer.push_decoded(encoding, &stored);
            assert_eq!(*buffer, *encoding.decode(&stored).as_bytes(), "seed {seed}: {set:?}");
        }
    }
}
