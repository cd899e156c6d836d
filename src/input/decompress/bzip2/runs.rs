//! Undoes the run-length encoding of a block's text, and computes its checksum.
//!
//! A block can expand to 45 MB, so it is expanded only as far as it is read.

use fearless_simd::Level;

use crate::engine::dispatch;

/// This many equal bytes are followed by a byte that counts further ones.
const RUN_START_LEN: usize = 4;

/// The unread part of a block's text.
#[derive(Default)]
pub(super) struct RunExpander {
    runs: Vec<u8>,
    position: usize,
    /// `runs[position..literal_end]` stands for itself, and is followed by a count or the end.
    literal_end: usize,
    /// How many copies of `repeated` come before the bytes at `position`.
    repeats: usize,
    repeated: u8,
}

impl RunExpander {
    pub(super) fn new(runs: Vec<u8>) -> Self {
        Self { literal_end: literal_len(&runs), runs, ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.repeats == 0 && self.position == self.runs.len()
    }

    /// Fills `out` as far as the text goes, and returns the number of bytes written.
    pub(super) fn read(&mut self, out: &mut [u8]) -> usize {
        let mut len = 0;
        while len < out.len() && !self.is_empty() {
            let repeats = self.repeats.min(out.len() - len);
            out[len..][..repeats].fill(self.repeated);
            self.repeats -= repeats;
            len += repeats;
            let copied = (self.literal_end - self.position).min(out.len() - len);
            out[len..][..copied].copy_from_slice(&self.runs[self.position..][..copied]);
            self.position += copied;
            len += copied;
            if self.position == self.literal_end
                && let Some(&count) = self.runs.get(self.position)
            {
                (self.repeated, self.repeats) = (self.runs[self.position - 1], count.into());
                self.position += 1;
                self.literal_end = self.position + literal_len(&self.runs[self.position..]);
            }
        }
        len
    }
}

/// Returns the number of bytes before the first count in `runs`, or all of them if it has none.
#[inline]
fn literal_len(runs: &[u8]) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);

    let mut start = 0;
    while let Some(bytes) = runs[start..].first_chunk::<{ 8 + RUN_START_LEN - 1 }>() {
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|index| bytes[at + index]));
        let differences = (1..RUN_START_LEN).fold(0, |bits, at| bits | (word(0) ^ word(at)));
        // The lowest bit that is set here belongs to the first zero byte.
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        if zeros != 0 {
            return start + zeros.trailing_zeros() as usize / 8 + RUN_START_LEN;
        }
        start += 8;
    }
    let is_run = |bytes: &[u8]| bytes.iter().all(|&byte| byte == bytes[0]);
    let run = runs[start..].windows(RUN_START_LEN).position(is_run);
    run.map_or(runs.len(), |at| start + at + RUN_START_LEN)
}

/// The checksum of bzip2. It is gzip's CRC-32 with the bits of each byte and of the result
/// reversed, so gzip's fast code can compute it.
#[derive(Default)]
pub(super) struct Checksum(crc32fast::Hasher);

impl Checksum {
    pub(super) fn update(&mut self, level: Level, bytes: &[u8]) {
        let mut reversed = [0; 4096];
        for chunk in bytes.chunks(reversed.len()) {
            dispatch!(level, _ => {
                for (reversed, byte) in reversed.iter_mut().zip(chunk) {
                    *reversed = byte.reverse_bits();
                }
            });
            self.0.update(&reversed[..chunk.len()]);
        }
    }

    pub(super) fn finish(self) -> u32 {
        self.0.finalize().reverse_bits()
    }
}
