//! The settings that say how inputs are opened and read.

use std::sync::{Arc, Mutex};

use super::schedule::Threads;
use crate::Stats;
use crate::input::tree::Tree;
use crate::input::{Opener, Route, Watch};
use crate::sys::FileId;

/// How inputs are read.
#[derive(Clone, Default)]
pub struct ReadSettings {
    pub opener: Opener,
    /// Whether `opener` applies to block devices too. Otherwise they are searched as stored bytes.
    pub unpacks_devices: bool,
    /// Whether each member of an archive is treated as a file of its own for counts, limits and
    /// globs.
    pub by_member: bool,
    /// Whether a hard link in an archive gets the count of its target.
    pub counts_links: bool,
    /// Whether the names of an archive's members are searched, as one more text.
    pub searches_names: bool,
    pub needed_record_len: NeededRecordLen,
    pub tree: Tree,
    /// The files that receive the output, which must not be read.
    pub outputs: Vec<FileId>,
    pub watch: Watch,
    pub threads: Threads,
    pub block_len: Option<usize>,
    pub route: Route,
    /// The run adds its statistics to these, before it tells the sink that it has finished.
    pub stats: Arc<Mutex<Stats>>,
}

/// If the inputs have records, and each is shorter than this says for its format, the search ends
/// with an error.
#[derive(Clone, Copy, Default)]
pub struct NeededRecordLen {
    pub fasta: u64,
    pub fastq: u64,
}
