//! What the blocks of one text share, and what the texts of one input do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::input::decode::Decoding;
use crate::input::{Budget, FileOffset, Source};

/// One thing that is searched: a file, a stream, a member of an archive, or two files of mates.
#[derive(Default)]
pub struct Text {
    pub source: Source,
    /// None for a plain file, which is one text.
    pub container: Option<Arc<Container>>,
    pub role: Role,
    /// The offset of the first byte that is searched.
    pub start: u64,
    pub decoding: Decoding,
    /// The most residues of a read so far. See [`Layout::longest_read`](crate::input::sequence::Layout::longest_read).
    pub longest_read: AtomicU64,
    /// Whether more may arrive later, as on a pipe.
    pub is_live: bool,
    /// Whether it is stored as UTF-16 and read as UTF-8.
    pub is_transcoded: bool,
    /// Where offset 0 is, if the text can be read again and the mode may want to.
    pub origin: Option<FileOffset>,
    /// Set once its end has been reported, which may be early.
    pub has_ended: AtomicBool,
}

/// What a text is to its input.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// If it ends early, so does the input.
    #[default]
    Content,
    /// One of several.
    Member,
    /// The names in an archive, which go unmentioned unless they match.
    Names,
}

/// An input that may hold several texts.
pub struct Container {
    pub source: Source,
    pub budget: Arc<Budget>,
    /// Set once its end has been reported, which may be early.
    pub is_finished: Arc<AtomicBool>,
}

impl Container {
    pub fn new(source: &Source, budget: Arc<Budget>) -> Arc<Self> {
        Arc::new(Self { source: source.clone(), budget, is_finished: Arc::default() })
    }
}

impl Text {
    pub fn of(source: Source) -> Self {
        Self { source, ..Self::default() }
    }

    /// Whether no more of it is wanted.
    pub fn is_finished(&self) -> bool {
        self.has_ended.load(Relaxed) || self.container.as_ref().is_some_and(|it| it.is_finished.load(Relaxed))
    }
}
