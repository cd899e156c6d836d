//! Lets another thread list a later part of a tree, before the walk gets there.
//!
//! If globs select few files, listing directories is nearly all of the work. Only the listing is
//! done ahead. The files are still searched in order, because results from far ahead would fill the
//! reorder buffer and stall the other threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::walk::Walk;
use crate::input::operand::{Input, InputKind};

/// A lookahead ends once it has found this many files, which bounds its memory. Where files are so
/// common, searching them keeps the threads busy anyway.
const MAX_FOUND: usize = 512;

/// A part of a walk that any thread may advance, until the main walk reaches it and takes it back.
pub struct Lookahead {
    /// None once the main walk has taken it back.
    progress: Mutex<Option<Progress>>,
    /// Set when the part is finished or full, or the main walk is waiting for it.
    has_ended: AtomicBool,
}

/// How far a [`Lookahead`] has come.
pub(super) struct Progress {
    /// The inputs so far, in order.
    pub found: Vec<Input>,
    /// The walk that yields the inputs after `found`.
    pub rest: Walk,
}

impl Lookahead {
    pub(super) fn new(walk: Walk) -> Self {
        let progress = Progress { found: Vec::new(), rest: walk };
        Self { progress: Mutex::new(Some(progress)), has_ended: AtomicBool::new(false) }
    }

    /// Lists entries until `should_pause` returns true or the lookahead ends. No directory stays
    /// open afterwards, because it may be long before the main walk gets here.
    pub fn advance(&self, mut should_pause: impl FnMut() -> bool) {
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(Progress { found, rest }) = &mut *progress else { return };
        while !self.has_ended() && !should_pause() {
            let step = rest.next();
            if step.is_none() || found.len() >= MAX_FOUND {
                self.has_ended.store(true, Relaxed);
            }
            if let Some(mut input) = step.flatten() {
                if let InputKind::Listed { directory, .. } = &mut input.kind {
                    *directory = None;
                }
                found.push(input);
            }
        }
        rest.close_directories();
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    /// Ends the lookahead. If a thread is advancing it, this waits for that thread's current entry.
    pub(super) fn take_back(&self) -> Progress {
        self.has_ended.store(true, Relaxed);
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.take().expect("a lookahead is taken back only once")
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::OsString;
    use std::path::Path;
    use std::sync::Arc;

    use fastrand::Rng;

    use super::*;
    use crate::input::tree::{Glob, Globs, Tree};

    /// Fills `directory` with random files, ignore files, subdirectories and links to its parent.
    fn grow(rng: &mut Rng, directory: &Path, depth: usize) {
        for index in 0..rng.usize(2..8) {
            let path = directory.join(format!("{}{index}", rng.choice(['a', 'b']).unwrap()));
            match rng.u8(..10) {
                0 => std::fs::write(directory.join(".ignore"), "/a1\nb2/a*\n*3\n").unwrap(),
                #[cfg(unix)]
                1 if depth < 4 => std::os::unix::fs::symlink("..", path).unwrap(),
                2..7 if depth > 0 => {
                    std::fs::create_dir(&path).unwrap();
                    grow(rng, &path, depth - 1);
                }
                _ => std::fs::write(path, "").unwrap(),
            }
        }
    }

    /// Returns the name as a string, because paths that differ in slashes and dots are equal.
    fn described(input: Input) -> (OsString, bool) {
        let is_file = matches!(input.kind, InputKind::Listed { .. });
        assert!(!is_file || input.file().is_ok());
        (input.name.into_os_string(), is_file)
    }

    #[test]
    fn walk_yields_the_same_inputs_wherever_its_lookaheads_pause() {
        let mut advanced = 0;
        for seed in 0..30 {
            let rng = &mut Rng::with_seed(seed);
            let folder = tempfile::tempdir().unwrap();
            grow(rng, folder.path(), 4);
            let globs = [Glob::Either("!a0/b*".into()), Glob::Include("a*".into())];
            let tree = Tree {
                globs: Globs::new(&globs[..rng.usize(..3)]).unwrap().into(),
                obeys_ignore_files: rng.bool(),
                follows_links: rng.bool(),
                ..Tree::default()
            };
            let root = folder.path().join(rng.choice(["", ".", ".//"]).unwrap());
            let expected: Vec<_> =
                tree.expand((&root).into(), false).flatten().map(described).collect();

            let mut walk = tree.expand(root.into(), false);
            let (mut inputs, mut lent) = (Vec::new(), Vec::<Arc<Lookahead>>::new());
            while let Some(step) = walk.next() {
                inputs.extend(step.map(described));
                if rng.u8(..4) == 0 {
                    lent.extend(walk.lookahead());
                }
                if !lent.is_empty() && rng.bool() {
                    lent.swap_remove(rng.usize(..lent.len())).advance(|| {
                        advanced += 1;
                        rng.u8(..20) == 0
                    });
                }
            }
            assert_eq!(inputs, expected, "seed {seed}");
        }
        assert!(advanced > 1000, "{advanced}");
    }
}
