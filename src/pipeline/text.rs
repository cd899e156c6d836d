//! What the blocks of one text share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::input::sequence::Format;
use crate::input::{FileOffset, Source};

/// One thing that is searched: a file, a stream, a member of an archive, or two files of mates.
#[derive(Default)]
pub struct Text {
    pub source: Source,
    /// The offset of the first byte that is searched.
    pub start: u64,
    /// The parser that its first bytes ask for.
    pub format: Option<Format>,
    /// Whether more may arrive later, as on a pipe.
    pub is_live: bool,
    /// Whether it is stored as UTF-16 and read as UTF-8.
    pub is_transcoded: bool,
    /// Whether it has been said to hold more than is searched.
    pub has_warning: bool,
    /// Whether the globs leave it out, so that it is wanted only if it is an archive.
    pub is_filtered: bool,
    /// Where offset 0 is, if the text can be read again and the mode may want to.
    pub origin: Option<FileOffset>,
    /// Set once its end has been reported, which may be early.
    pub is_finished: Arc<AtomicBool>,
}

impl Text {
    pub fn of(source: Source) -> Self {
        Self { source, ..Self::default() }
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Relaxed)
    }
}
