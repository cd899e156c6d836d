//! Decodes one bzip2 block, up to the run-length encoding that was applied first.

use std::hint::select_unpredictable;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16, u32x8};

use super::bits::BitReader;
use super::bwt::Transform;
use super::huffman::{HuffmanCode, LOOKUP_BITS};
use super::marker::{BLOCK_MARKER, END_MARKER, MARKER_BITS};
use crate::engine::dispatch;

/// Each level of compression, from 1 to 9, allows a block this many more bytes.
pub(super) const LEN_PER_LEVEL: usize = 100_000;
const MAX_LEN: usize = 9 * LEN_PER_LEVEL;
/// Each group of this many symbols selects its own Huffman code.
const GROUP_LEN: usize = 50;
/// How many short codes fit in the bits that [`BitReader::peek`] returns.
const CODES_PER_PEEK: usize = 57 / LOOKUP_BITS;
const _: () = assert!(GROUP_LEN.is_multiple_of(CODES_PER_PEEK));
/// How many rows one vector holds.
const ROWS_PER_STORE: usize = 8;
/// How many bytes at the front of the move-to-front list are kept in a vector.
const FRONT_LEN: usize = 16;
/// For each index, the shuffle that moves the byte there to the front.
const MOVES_TO_FRONT: [[u8; FRONT_LEN]; FRONT_LEN] = {
    let mut shuffles = [[0; FRONT_LEN]; FRONT_LEN];
    let mut entry = 0;
    while entry < FRONT_LEN * FRONT_LEN {
        let (index, lane) = (entry / FRONT_LEN, entry % FRONT_LEN);
        shuffles[index][lane] = match lane {
            0 => index,
            _ if lane <= index => lane - 1,
            _ => lane,
        } as u8;
        entry += 1;
    }
    shuffles
};

pub(super) struct Block {
    /// The block's text, in which four equal bytes are followed by a count of further ones.
    pub(super) runs: Vec<u8>,
    /// The checksum that the block states for its text.
    pub(super) checksum: u32,
    /// The compressed length, with the marker.
    pub(super) bit_len: usize,
    /// Encoders from before 1999, and their ports, flip some bits of a repetitive block. `runs`
    /// then still has those flips.
    pub(super) is_randomized: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockError {
    CutShort,
    Invalid,
}

/// The memory for decoding, which is reused from block to block.
pub(super) struct BlockDecoder {
    level: Level,
    /// The rows of a [`Transform`].
    rows: Vec<u32>,
    scratch: Vec<u8>,
}

/// The tables at the start of a block.
struct Tables {
    /// The bytes that occur in the block, in ascending order.
    alphabet: Vec<u8>,
    codes: Vec<HuffmanCode>,
    /// For each group of symbols, the index of its code.
    selectors: Vec<u8>,
}

impl BlockDecoder {
    pub(super) fn new(level: Level) -> Self {
        Self { level, rows: vec![0; MAX_LEN + ROWS_PER_STORE], scratch: Vec::new() }
    }

    /// Decodes the block whose marker is next in `bits`. No bit after the block's end affects the
    /// result.
    pub(super) fn decode(&mut self, mut bits: BitReader) -> Result<Block, BlockError> {
        let block = self.decode_valid(&mut bits);
        if bits.is_past_end() {
            Err(BlockError::CutShort)
        } else {
            block.ok_or(BlockError::Invalid)
        }
    }

    fn decode_valid(&mut self, bits: &mut BitReader) -> Option<Block> {
        let start = bits.position;
        if bits.read(MARKER_BITS) != BLOCK_MARKER {
            return None;
        }
        let checksum = bits.read(32) as u32;
        let is_randomized = bits.read_flag();
        let origin = bits.read(24) as usize;
        let tables = Tables::read(bits)?;
        let counts = dispatch!(self.level, simd => {
            // A local copy can stay in registers.
            let mut own_bits = *bits;
            let counts = tables.read_rows(simd, &mut own_bits, &mut self.rows);
            *bits = own_bits;
            counts
        })?;
        let len = counts.iter().sum::<u32>() as usize;
        if origin >= len || bits.is_past_end() {
            return None;
        }
        let runs = Transform::new(&self.rows[..len], counts, origin).invert(&mut self.scratch);
        Some(Block { runs, checksum, bit_len: bits.position - start, is_randomized })
    }
}

impl Block {
    /// Returns a whole stream that holds only this block, which is next in `bits`.
    pub(super) fn to_stream(&self, mut bits: BitReader) -> Vec<u8> {
        let mut stream = b"BZh9".to_vec();
        stream.extend((0..self.bit_len / 8).map(|_| bits.read(8) as u8));
        let odd_len = self.bit_len % 8;
        let odd_bits = u128::from(bits.read(8)) >> (8 - odd_len);
        let end = (odd_bits << MARKER_BITS | u128::from(END_MARKER)) << 32;
        let end_len = odd_len + MARKER_BITS + 32;
        let end = (end | u128::from(self.checksum)) << (128 - end_len);
        stream.extend(&end.to_be_bytes()[..end_len.div_ceil(8)]);
        stream
    }
}

impl Tables {
    fn read(bits: &mut BitReader) -> Option<Self> {
        let mut alphabet = Vec::new();
        let high_nibbles = Vec::from_iter((0..16).filter(|_| bits.read_flag()));
        for high in high_nibbles {
            alphabet.extend((0..16).filter(|_| bits.read_flag()).map(|low| high << 4 | low));
        }
        if alphabet.is_empty() {
            return None;
        }
        let code_count = Some(bits.read(3) as usize).filter(|count| (2..=6).contains(count))?;
        // A selector is stored in unary, as an index into a move-to-front list of the codes.
        let mut recent = [0, 1, 2, 3, 4, 5];
        let mut selectors = Vec::new();
        for _ in 0..bits.read(15) {
            let index = (bits.peek().leading_ones() as usize).min(code_count);
            bits.position += index + 1;
            if index == code_count {
                return None;
            }
            for at in (0..index).rev() {
                recent.swap(at, at + 1);
            }
            selectors.push(recent[0]);
        }
        let codes = (0..code_count).map(|_| HuffmanCode::read(bits, alphabet.len() + 2));
        Some(Self { codes: codes.collect::<Option<_>>()?, alphabet, selectors })
    }

    /// Decodes the block's symbols to the rows of a [`Transform`]. Returns how many rows end in
    /// each byte, or None if the data is invalid.
    ///
    /// Symbols 0 and 1 are the digits of a count of repeats of the byte at the front of the
    /// move-to-front list. A greater symbol moves a byte to the front, and stands for one copy of
    /// it. Which kind comes next is unpredictable, so the same instructions handle both.
    #[inline(always)]
    fn read_rows<S: Simd>(
        &self,
        simd: S,
        bits: &mut BitReader,
        rows: &mut [u32],
    ) -> Option<[u32; 256]> {
        let end_symbol = self.alphabet.len() + 1;
        let mut list = [0; 256];
        list[..self.alphabet.len()].copy_from_slice(&self.alphabet);
        let mut front = u8x16::from_slice(simd, &list[..FRONT_LEN]);
        // For each byte, the value of the next row that ends in it.
        let mut next_rows: [u32; 256] = std::array::from_fn(|byte| byte as u32);
        let steps: [u32; ROWS_PER_STORE] = std::array::from_fn(|lane| (lane as u32) << 8);
        let steps = u32x8::from_slice(simd, &steps);
        let rows = &mut rows[..MAX_LEN + ROWS_PER_STORE];
        let (mut len, mut digits) = (0, 0);
        for &selector in &self.selectors {
            let code = &self.codes[usize::from(selector)];
            for _ in 0..GROUP_LEN / CODES_PER_PEEK {
                let mut window = bits.peek();
                for _ in 0..CODES_PER_PEEK {
                    let symbol = code.decode(bits, &mut window)?;
                    if symbol == end_symbol {
                        return Some(next_rows.map(|row| row >> 8));
                    }
                    let mut index = symbol.saturating_sub(1);
                    if index >= FRONT_LEN {
                        let byte = list[index];
                        list.copy_within(FRONT_LEN..index, FRONT_LEN + 1);
                        list[FRONT_LEN] = front[FRONT_LEN - 1];
                        front[FRONT_LEN - 1] = byte;
                        index = FRONT_LEN - 1;
                    }
                    let shuffle = u8x16::from_slice(simd, &MOVES_TO_FRONT[index]);
                    front = front.swizzle_dyn_within_blocks(shuffle);
                    let is_digit = symbol < 2;
                    let count = select_unpredictable(is_digit, (symbol + 1) << digits, 1);
                    digits = select_unpredictable(is_digit, digits + 1, 0);
                    if len + count > MAX_LEN {
                        return None;
                    }
                    let next_row = &mut next_rows[usize::from(front[0])];
                    let mut stored = 0;
                    while stored < count {
                        let values = steps + (*next_row + ((stored as u32) << 8));
                        values.store_slice(&mut rows[len + stored..][..ROWS_PER_STORE]);
                        stored += ROWS_PER_STORE;
                    }
                    *next_row += (count as u32) << 8;
                    len += count;
                }
            }
            if bits.is_past_end() {
                break;
            }
        }
        None
    }
}
