//! The Huffman codes of a bzip2 block.

use super::bits::BitReader;

/// Codes of up to this length are decoded by one lookup. A block's six tables fit the L1 cache.
pub(super) const LOOKUP_BITS: usize = 10;
const MAX_CODE_LEN: usize = 20;
/// A table's entry holds the length of a code in this many low bits, and its symbol above them.
const LEN_BITS: u32 = 6;

/// A canonical Huffman code.
pub(super) struct HuffmanCode {
    /// The entry for each value of the next [`LOOKUP_BITS`] bits. It is zero for a longer code.
    table: [u16; 1 << LOOKUP_BITS],
    /// How many codes have each length.
    counts: [usize; MAX_CODE_LEN + 1],
    /// The symbols in the order of their codes.
    symbols: Vec<u16>,
}

impl HuffmanCode {
    /// Reads the lengths of the codes, each of which is stored as a change from the one before.
    /// Returns None if a length is out of range.
    pub(super) fn read(bits: &mut BitReader, symbol_count: usize) -> Option<Self> {
        let mut len = bits.read(5) as usize;
        let mut lens = Vec::with_capacity(symbol_count);
        while lens.len() < symbol_count {
            if !(1..=MAX_CODE_LEN).contains(&len) {
                return None;
            }
            if !bits.read_flag() {
                lens.push(len);
            } else if bits.read_flag() {
                len -= 1;
            } else {
                len += 1;
            }
        }
        Some(Self::new(&lens))
    }

    fn new(lens: &[usize]) -> Self {
        let mut symbols = Vec::from_iter(0..lens.len() as u16);
        symbols.sort_by_key(|&symbol| lens[usize::from(symbol)]);
        let mut table = [0; 1 << LOOKUP_BITS];
        let mut counts = [0; MAX_CODE_LEN + 1];
        // As in libbzip2, it is no error if there are more codes than their lengths allow. The
        // excess ones are never decoded.
        let mut unfilled = table.iter_mut();
        for &symbol in &symbols {
            let len = lens[usize::from(symbol)];
            counts[len] += 1;
            for entry in unfilled.by_ref().take((1 << LOOKUP_BITS) >> len) {
                *entry = symbol << LEN_BITS | len as u16;
            }
        }
        Self { table, counts, symbols }
    }

    /// Reads one symbol. `window` must start with at least the next [`LOOKUP_BITS`] of `bits`, and
    /// is advanced too. Returns None if the bits are no code.
    #[inline(always)]
    pub(super) fn decode(&self, bits: &mut BitReader, window: &mut u64) -> Option<usize> {
        let entry = usize::from(self.table[(*window >> (64 - LOOKUP_BITS)) as usize]);
        if entry == 0 {
            let (symbol, len) = self.decode_long(bits.peek());
            bits.position += len;
            *window = bits.peek();
            return symbol;
        }
        let len = entry % (1 << LEN_BITS);
        bits.position += len;
        *window <<= len;
        Some(entry >> LEN_BITS)
    }

    /// Returns the symbol whose code starts `window`, if there is one, and the number of bits read.
    #[cold]
    fn decode_long(&self, window: u64) -> (Option<usize>, usize) {
        let (mut first_code, mut first_index) = (0, 0);
        for len in 1..=MAX_CODE_LEN {
            let rank = (window >> (64 - len)) as usize - first_code;
            if rank < self.counts[len] {
                return (Some(self.symbols[first_index + rank].into()), len);
            }
            first_code = 2 * (first_code + self.counts[len]);
            first_index += self.counts[len];
        }
        (None, MAX_CODE_LEN)
    }
}
