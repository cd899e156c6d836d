//! Records whether the globs have left anything to search in a run. A mistyped glob would otherwise
//! look like "no match".

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::globs::Globs;
use crate::input::operand::Input;

#[derive(Default)]
pub struct Selection {
    has_selected: AtomicBool,
    /// The first input in which the globs left out a file, a directory or a member.
    first_rejecting: OnceLock<PathBuf>,
    /// The directories among the inputs, up to the first selected file.
    directories: Mutex<Vec<Input>>,
}

impl Selection {
    /// Records that a file or a member is searched.
    pub fn note_selected(&self) {
        // This runs for every file, and testing first keeps the threads from contending for the
        // cache line.
        if !self.has_selected.load(Relaxed) {
            self.has_selected.store(true, Relaxed);
        }
    }

    /// Records that `globs` left out something in the input at `path`.
    pub fn note_rejected(&self, globs: &Globs, path: &Path) {
        if !globs.may_select_nothing() {
            self.first_rejecting.get_or_init(|| path.into());
        }
    }

    pub(super) fn note_directory(&self, directory: &Input) {
        if !self.has_selected.load(Relaxed) {
            self.directories.lock().unwrap_or_else(PoisonError::into_inner).push(directory.clone());
        }
    }

    /// If the globs left something out and nothing was selected, returns the first input in which
    /// they did.
    pub fn emptied_input(&self) -> Option<&Path> {
        self.first_rejecting
            .get()
            .map(PathBuf::as_path)
            .filter(|_| !self.has_selected.load(Relaxed))
    }

    /// Returns the directories that were walked. The list is complete only if nothing was selected.
    pub fn directories(&self) -> Vec<Input> {
        self.directories.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
