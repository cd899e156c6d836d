//! The settings that say how inputs are opened and read.

use super::schedule::Threads;
use crate::input::tree::Tree;
use crate::input::{Opener, Route, Watch};
use crate::sys::FileId;

/// How inputs are read.
#[derive(Clone, Default)]
pub struct ReadSettings {
    pub opener: Opener,
    /// Whether the opener holds for block devices too, which otherwise are bytes.
    pub unpacks_devices: bool,
    /// Whether counts, limits and globs speak of each member of an archive, and not of its file.
    pub by_member: bool,
    /// Whether a hard link in an archive gets the count of its target.
    pub counts_links: bool,
    /// Whether the names in an archive are one more text.
    pub searches_names: bool,
    /// If there are reads, and none has so many residues, the run ends in an error.
    pub needed_read_len: u64,
    pub tree: Tree,
    /// The files that receive the output, which must not be read.
    pub outputs: Vec<FileId>,
    pub watch: Watch,
    pub threads: Threads,
    pub block_len: Option<usize>,
    pub route: Route,
}
