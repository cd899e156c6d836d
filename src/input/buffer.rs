//! Memory for one block.

/// The kernel copies file pages with `rep movsb`, which some processors run several times slower when the destination
/// is a few bytes off the source's alignment, as `malloc` would leave it.
const ALIGNMENT: usize = 4096;

#[derive(Default)]
pub struct Buffer(Vec<u8>);

impl Buffer {
    /// The first `len` bytes, whatever they hold. Growing loses them.
    pub fn first(&mut self, len: usize) -> &mut [u8] {
        if self.0.len() < len + ALIGNMENT {
            // Fresh zeros cost nothing until they are touched, which `resize` would do.
            self.0 = vec![0; len + ALIGNMENT];
        }
        let start = self.start();
        &mut self.0[start..start + len]
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.get(self.start()..).unwrap_or_default()
    }

    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % ALIGNMENT
    }
}
