//! Reads a slice as a sequence of bits, the most significant first.

/// A position in a slice. Bits past the slice's end read as zeros, so that a decoder has to test
/// for the end only now and then.
#[derive(Clone, Copy)]
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    /// The number of bits before the next one.
    pub(super) position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    /// Returns a word that starts with at least the next 57 bits.
    #[inline(always)]
    pub(super) fn peek(&self) -> u64 {
        let first = self.position / 8;
        let word = match self.bytes.get(first..first + 8).and_then(<[u8]>::first_chunk) {
            Some(&word) => word,
            None => padded(self.bytes.get(first..).unwrap_or_default()),
        };
        u64::from_be_bytes(word) << (self.position % 8)
    }

    /// Reads a number of 1 to 57 bits.
    pub(super) fn read(&mut self, len: usize) -> u64 {
        let number = self.peek() >> (64 - len);
        self.position += len;
        number
    }

    pub(super) fn read_flag(&mut self) -> bool {
        self.read(1) == 1
    }

    pub(super) fn is_past_end(&self) -> bool {
        self.position > 8 * self.bytes.len()
    }
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}
