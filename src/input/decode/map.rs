//! The map from offsets in a decoded copy back to the stored bytes.

/// An offset in the copy, with the same place in the stored bytes.
///
/// From one checkpoint to the next, each byte of the copy stands for a fixed number of stored
/// bytes. The exceptions are the line breaks that the checkpoint describes, and one character
/// beyond ASCII just before the next checkpoint.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    pub decoded: usize,
    pub stored: usize,
    /// Up to the next checkpoint, `break_len` stored bytes were dropped after every `line_len`
    /// bytes.
    pub line_len: usize,
    pub break_len: usize,
}

impl Checkpoint {
    pub fn new(decoded: usize, stored: usize) -> Self {
        Self { decoded, stored, line_len: usize::MAX, break_len: 0 }
    }
}
