//! The state that is shared by the blocks of one text, and by the texts of one input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::input::decode::Decoding;
use crate::input::sequence::Layout;
use crate::input::{Budget, FileOffset, Source};

/// The number of residues in the longest record that any thread has seen so far. It is stored plus
/// one, so that zero can mean that there has been no record.
#[derive(Default)]
pub struct LongestRecord(AtomicU64);

impl LongestRecord {
    pub fn add(&self, len: u64) {
        self.0.fetch_max(len + 1, Relaxed);
    }

    /// Adds the reads of a FASTQ block. The lengths of FASTA records are not known until their
    /// residues are gathered.
    pub fn add_reads(&self, layout: &Layout) {
        if !layout.pieces.is_empty() {
            self.add(layout.longest_read);
        }
    }

    pub fn get(&self) -> Option<u64> {
        self.0.load(Relaxed).checked_sub(1)
    }
}

/// One unit of search: a file, a stream, a member of an archive, or two files of paired reads.
#[derive(Default)]
pub struct Text {
    pub source: Source,
    /// The input that holds this text. It is None for a plain file, which is a single text.
    pub container: Option<Arc<Container>>,
    pub role: Role,
    /// The offset of the first byte that is searched.
    pub start: u64,
    pub decoding: Decoding,
    pub longest_record: LongestRecord,
    /// Whether more data may arrive later, as on a pipe.
    pub is_live: bool,
    /// What the sink is told before the text's results.
    pub warning: Option<&'static str>,
    /// Whether the text is stored as UTF-16 or UTF-32, and read as UTF-8.
    pub is_transcoded: bool,
    /// The file and the position in it of the text's offset 0. It is set if the text can be read
    /// again and the mode may need that.
    pub origin: Option<FileOffset>,
    /// Set once the text's end has been reported, which may be before all of it has been read.
    pub has_ended: AtomicBool,
}

/// The relation of a text to the input that holds it.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// The text is the input's content, so if it ends early, the input does too.
    #[default]
    Content,
    /// The text is one of several in its input, such as a member of an archive.
    Member,
    /// The text is the list of names in an archive. It gets a count of its own only if it has a
    /// match.
    Names,
}

/// An input that may hold several texts.
pub struct Container {
    pub source: Source,
    pub budget: Arc<Budget>,
    /// Set once the input's end has been reported, which may be before all of it has been read.
    pub is_finished: Arc<AtomicBool>,
    /// Set once a part of the input could not be read.
    pub has_failed: AtomicBool,
}

impl Container {
    pub fn new(source: &Source, budget: Arc<Budget>) -> Arc<Self> {
        let (is_finished, has_failed) = Default::default();
        Arc::new(Self { source: source.clone(), budget, is_finished, has_failed })
    }
}

impl Text {
    pub fn of(source: Source) -> Self {
        Self { source, ..Self::default() }
    }

    /// Notes that the text could not be read, or not to its end.
    pub fn fail(&self) {
        if let Some(container) = &self.container {
            container.has_failed.store(true, Relaxed);
        }
    }

    /// Whether the text or its input has ended, so that the rest need not be searched.
    pub fn is_finished(&self) -> bool {
        self.has_ended.load(Relaxed)
            || self.container.as_ref().is_some_and(|it| it.is_finished.load(Relaxed))
    }
}
