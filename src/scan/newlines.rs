//! Counts newlines from one place in a text to the next.

pub struct Newlines<'t> {
    /// Empty if the count is not wanted.
    text: &'t [u8],
    counted_to: usize,
    count: usize,
}

impl<'t> Newlines<'t> {
    pub fn new(text: &'t [u8], from: usize, is_wanted: bool) -> Self {
        Self { text: if is_wanted { text } else { &[] }, counted_to: from, count: 0 }
    }

    /// How many lie between the start and `at`, which must not go back.
    #[inline]
    pub fn before(&mut self, at: usize) -> usize {
        if let Some(stretch) = self.text.get(self.counted_to..at) {
            self.count += memchr::memchr_iter(b'\n', stretch).count();
            self.counted_to = at;
        }
        self.count
    }
}
