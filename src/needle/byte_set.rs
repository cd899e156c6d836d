//! A set of bytes, such as a class of residues.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    /// Returns the bytes for which `is_member` holds.
    #[cfg(feature = "files")]
    pub(crate) fn matching(is_member: impl Fn(u8) -> bool) -> Self {
        let mut set = Self::default();
        for byte in (0..=u8::MAX).filter(|&byte| is_member(byte)) {
            set.0[usize::from(byte / 64)] |= 1 << (byte % 64);
        }
        set
    }

    #[inline(always)]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&byte| self.contains(byte))
    }

    /// Returns a value and a mask that match exactly these bytes, if there are any.
    #[cfg(feature = "files")]
    pub(crate) fn as_masked(&self) -> Option<(u8, u8)> {
        let first = self.members().next()?;
        let free_bits = self.members().fold(0, |bits, member| bits | (member ^ first));
        (self.members().count() == 1 << free_bits.count_ones()).then_some((first, !free_bits))
    }
}
