//! Lists the regular files below a directory, depth first and sorted by name.
//!
//! Each directory is opened relative to its parent, so the time for an entry doesn't grow with its
//! depth.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::globs::{Admission, Globs};
use super::ignores::{Ignores, Unreadable};
use super::selection::Selection;
use crate::input::operand::{Input, InputKind};
use crate::sys::{self, DirEntry, Directory, FileId, FileKind};

/// How many of the directories above the current one stay open, if descriptors are not scarce.
const MAX_OPEN: usize = 16;

/// The settings for walking directories.
#[derive(Clone, Default)]
pub struct Tree {
    pub globs: Arc<Globs>,
    pub obeys_ignore_files: bool,
    pub follows_links: bool,
    /// Whether FIFOs and devices are read too.
    pub reads_devices: bool,
    /// What the globs have selected so far. Each run needs a new one.
    pub selection: Arc<Selection>,
}

impl Tree {
    /// Returns the files below `operand` if it is a directory, and otherwise just `operand`. The
    /// iterator yields None for each skipped entry, so that no call takes long. With
    /// `seeks_archives`, it also yields the files that no glob includes, since they may be archives
    /// with members that one does.
    pub fn expand(
        &self,
        operand: Input,
        seeks_archives: bool,
    ) -> Box<dyn Iterator<Item = Option<Input>> + '_> {
        let printed = match operand.kind {
            InputKind::Path if operand.name.is_dir() => operand.name.clone(),
            InputKind::CurrentDirectory => PathBuf::new(),
            _ => {
                // A named file is always searched. But if it is an archive, the globs may yet leave
                // out all its members.
                if !seeks_archives {
                    self.selection.note_selected();
                }
                return Box::new(std::iter::once(Some(operand)));
            }
        };
        if !self.globs.is_empty() {
            self.selection.note_directory(&operand);
        }
        Box::new(DirectoryWalk::new(self, operand.name, printed, seeks_archives))
    }
}

struct DirectoryWalk<'t> {
    tree: &'t Tree,
    seeks_archives: bool,
    root: PathBuf,
    /// The directories from the root down to the current one.
    ancestors: Vec<Ancestor>,
    /// The IDs of the `ancestors`, to detect a link that leads back to one.
    ids: HashSet<FileId>,
    /// The current directory's path, as it is printed.
    path: PathBuf,
    /// The current directory's absolute path with a trailing `/`, which ignore rules are applied
    /// to.
    absolute_path: Vec<u8>,
    errors: Vec<Unreadable>,
}

/// A directory that the walk has entered and not yet left.
struct Ancestor {
    /// None while the directory is closed to save a file descriptor.
    handle: Option<Arc<Directory>>,
    id: FileId,
    /// The entries that have not been visited yet, in reverse order.
    entries: Vec<DirEntry>,
    ignores: Ignores,
    absolute_path_len: usize,
}

impl<'t> DirectoryWalk<'t> {
    /// Starts a walk of `root`. The printed names of its files start with `path`.
    fn new(tree: &'t Tree, root: PathBuf, path: PathBuf, seeks_archives: bool) -> Self {
        let mut errors = Vec::new();
        let above = tree.obeys_ignore_files.then(|| Ignores::above(&root, &mut errors));
        let (ignores, absolute_path) = above.flatten().unwrap_or_default();
        let mut walk = Self {
            tree,
            seeks_archives,
            root: path.clone(),
            ancestors: Vec::new(),
            ids: HashSet::new(),
            path,
            absolute_path,
            errors,
        };
        if let Err(error) =
            Directory::open(&root).and_then(|directory| walk.enter(directory, ignores))
        {
            walk.errors.push((root, error));
        }
        walk
    }

    /// Makes `directory` the current one. The caller has already extended `path` and
    /// `absolute_path`. Returns false if it is one of its own ancestors.
    fn enter(&mut self, directory: Directory, mut ignores: Ignores) -> io::Result<bool> {
        let id = directory.id()?;
        if self.ids.contains(&id) {
            return Ok(false);
        }
        let mut entries = directory.list()?;
        entries.sort_unstable_by(|a, b| b.name.cmp(&a.name));
        let absolute_path_len = self.absolute_path.len();
        if self.tree.obeys_ignore_files {
            let holds = |name: &str| entries.iter().any(|entry| entry.name == name);
            ignores.enter(Some(&directory), &self.path, absolute_path_len, holds, &mut self.errors);
        }
        let open = if sys::has_spare_descriptors() { MAX_OPEN } else { 0 };
        for ancestor in self.ancestors.iter_mut().rev().skip(open).take(MAX_OPEN + 1) {
            ancestor.handle = None;
        }
        self.ids.insert(id);
        self.ancestors.push(Ancestor {
            handle: Some(directory.into()),
            id,
            entries,
            ignores,
            absolute_path_len,
        });
        Ok(true)
    }

    /// Returns to the parent directory, and opens it again if it was closed.
    fn leave(&mut self) {
        let Some(left) = self.ancestors.pop() else { return };
        self.ids.remove(&left.id);
        self.path.pop();
        if self.ancestors.len() == 1 {
            // `pop` would also normalize the root's name, which must be printed as it was typed.
            self.path.clone_from(&self.root);
        }
        let Some(ancestor) = self.ancestors.last_mut() else { return };
        self.absolute_path.truncate(ancestor.absolute_path_len);
        if ancestor.handle.is_some() {
            return;
        }
        // If a link was followed, `..` is not the parent in the walk, so its ID is checked.
        let above = left.handle.and_then(|left| left.open_directory("..".as_ref(), true).ok());
        let above = above.filter(|above| above.id().is_ok_and(|id| id == ancestor.id));
        match above.map_or_else(|| Directory::open(&Path::new(".").join(&self.path)), Ok) {
            Ok(directory) => ancestor.handle = Some(directory.into()),
            Err(error) => self.errors.push((self.path.clone(), error)),
        }
    }

    /// Handles an entry of the current directory, whose printed name is `path`. Returns the input
    /// for a file, and enters a directory.
    fn visit(
        &mut self,
        directory: Arc<Directory>,
        mut entry: DirEntry,
        path: &mut PathBuf,
    ) -> io::Result<Option<Input>> {
        let is_link = entry.kind == FileKind::Link;
        let name = std::mem::take(&mut entry.name);
        // A broken link is an error only if it would have been searched.
        let mut broken = Ok(());
        if is_link && self.tree.follows_links {
            match directory.entry(name.clone(), true) {
                Ok(target) => entry = target,
                Err(error) => (entry.kind, broken) = (FileKind::Regular, Err(error)),
            }
        }
        let is_directory = entry.kind == FileKind::Directory;
        let ignores = &self.ancestors[self.ancestors.len() - 1].ignores;
        let name_start = self.absolute_path.len();
        self.absolute_path.extend_from_slice(name.as_encoded_bytes());
        let is_ignored = self.tree.obeys_ignore_files
            && ignores.skips(&self.absolute_path, name_start, is_directory);
        self.absolute_path.truncate(name_start);
        let admission = self.tree.globs.admit(path, Some(&self.root), is_directory);
        let is_only_for_members = admission == Admission::NotIncluded;
        if !is_ignored && admission != Admission::Included {
            let root = if self.root.as_os_str().is_empty() { Path::new(".") } else { &self.root };
            self.tree.selection.note_rejected(&self.tree.globs, root);
        }
        if is_ignored
            || admission == Admission::Excluded
            || (is_only_for_members && !self.seeks_archives)
        {
            return Ok(None);
        }
        broken?;
        Ok(match entry.kind {
            FileKind::Regular => {
                if !is_only_for_members {
                    self.tree.selection.note_selected();
                }
                let directory = sys::has_spare_descriptors().then_some(directory);
                let kind = InputKind::Listed {
                    directory,
                    inode: entry.inode,
                    is_link,
                    is_only_for_members,
                };
                Some(Input::new(std::mem::take(path), kind))
            }
            FileKind::Directory => {
                let (below, ignores) = (directory.open_directory(&name, is_link)?, ignores.clone());
                drop(directory);
                self.absolute_path.extend([name.as_encoded_bytes(), b"/"].concat());
                std::mem::swap(&mut self.path, path);
                let is_entered = self.enter(below, ignores);
                if !matches!(is_entered, Ok(true)) {
                    std::mem::swap(&mut self.path, path);
                    self.absolute_path.truncate(name_start);
                }
                (!is_entered?).then(|| Input::new(path.clone(), InputKind::Loop))
            }
            FileKind::Link => None,
            _ => (self.tree.reads_devices && !is_only_for_members).then(|| Input::from(path)),
        })
    }
}

impl Iterator for DirectoryWalk<'_> {
    type Item = Option<Input>;

    fn next(&mut self) -> Option<Option<Input>> {
        if let Some((path, error)) = self.errors.pop() {
            return Some(Some(Input::new(path, InputKind::Unreadable(error.into()))));
        }
        let ancestor = self.ancestors.last_mut()?;
        let (Some(directory), Some(entry)) = (ancestor.handle.clone(), ancestor.entries.pop())
        else {
            self.leave();
            return Some(None);
        };
        let mut path = PathBuf::with_capacity(self.path.as_os_str().len() + 1 + entry.name.len());
        path.extend([self.path.as_os_str(), &entry.name]);
        let input = self.visit(directory, entry, &mut path);
        Some(
            input.unwrap_or_else(|error| {
                Some(Input::new(path, InputKind::Unreadable(error.into())))
            }),
        )
    }
}
