//! Collects the readable metadata of an archive or a gzip file, such as owner names and extended
//! attributes.

use std::collections::HashSet;
use std::io;

use super::spool::Spool;

/// The most memory for detecting repeated values. Past it, a new value is added each time that it
/// occurs.
const MAX_SEEN_SIZE: usize = 4 << 20;
/// A shorter run of printable characters in binary data is usually an accident. `strings` uses the
/// same length.
const MIN_TEXT_LEN: usize = 4;

/// A text with one line for each distinct value that was added. The default one discards all
/// values.
#[derive(Default)]
pub struct Attributes {
    is_wanted: bool,
    text: Spool,
    seen: HashSet<Box<[u8]>, foldhash::fast::RandomState>,
    seen_size: usize,
}

impl Attributes {
    /// Values are discarded unless the text `is_wanted`.
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    /// Adds `value` as a line, unless it is empty or has been added before.
    pub fn add(&mut self, value: &[u8]) -> io::Result<()> {
        if !self.is_wanted || value.is_empty() || self.seen.contains(value) {
            return Ok(());
        }
        self.ignore(value);
        self.text.push(value)?;
        self.text.push(b"\n")
    }

    /// Adds each run of printable UTF-8 in `binary`, as the `strings` command would find it.
    pub fn add_text_in(&mut self, binary: &[u8]) -> io::Result<()> {
        let runs = binary
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().split(|it: char| it.is_control() && it != '\t'));
        runs.filter(|run| run.chars().count() >= MIN_TEXT_LEN)
            .try_for_each(|run| self.add(run.as_bytes()))
    }

    /// Keeps `value` from being added from now on.
    pub fn ignore(&mut self, value: &[u8]) {
        let size = self.seen_size + size_of::<Box<[u8]>>() + value.len();
        if size <= MAX_SEEN_SIZE {
            self.seen.insert(value.into());
            self.seen_size = size;
        }
    }

    pub fn into_text(self) -> Spool {
        self.text
    }
}
