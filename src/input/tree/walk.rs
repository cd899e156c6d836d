//! Lists the regular files below a directory, depth first and sorted by name.
//!
//! Each directory is opened relative to its parent, so the time for an entry doesn't grow with its
//! depth.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::globs::{Admission, Globs};
use super::ignores::{Ignores, Unreadable};
use super::lookahead::{Lookahead, Progress};
use super::selection::Selection;
use crate::input::operand::{Input, InputKind};
use crate::sys::{self, DirEntry, Directory, FileId, FileKind};

/// How many of the directories above the current one stay open, if descriptors are not scarce.
const MAX_OPEN: usize = 16;
/// Only this many outermost directories are split for a [`Lookahead`]. It opens its directory by
/// path, which takes longer the deeper that is.
const MAX_SPLIT_DEPTH: usize = 16;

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
    pub fn expand(&self, operand: Input, seeks_archives: bool) -> Walk {
        let mut walk = Walk { seeks_archives, ..Walk::new(self) };
        let printed = match operand.kind {
            InputKind::Path if operand.name.is_dir() => operand.name.clone(),
            InputKind::CurrentDirectory => PathBuf::new(),
            _ => {
                // A named file is always searched. But if it is an archive, the globs may yet leave
                // out all its members.
                if !seeks_archives {
                    self.selection.note_selected();
                }
                walk.ready = vec![operand].into_iter();
                return walk;
            }
        };
        if !self.globs.is_empty() {
            self.selection.note_directory(&operand);
        }
        walk.enter_root(operand.name, printed);
        walk
    }
}

/// The iterator of [`Tree::expand`].
pub struct Walk {
    tree: Tree,
    seeks_archives: bool,
    /// The printed path of the directory that is searched.
    root: PathBuf,
    /// The directories down to the current one. They start at the root, except in a lookahead.
    ancestors: Vec<Ancestor>,
    /// The IDs of the directories from the root down to the current one, to detect a link that
    /// leads back to one.
    ids: HashSet<FileId>,
    /// The current directory's path, as it is printed.
    path: PathBuf,
    /// The current directory's absolute path with a trailing `/`, which ignore rules are applied
    /// to.
    absolute_path: Vec<u8>,
    /// The inputs that come next, before `errors` and the remaining entries.
    ready: std::vec::IntoIter<Input>,
    errors: Vec<Unreadable>,
}

/// A directory that the walk has entered and not yet left.
struct Ancestor {
    /// None while the directory is closed to save a file descriptor.
    handle: Option<Arc<Directory>>,
    id: FileId,
    /// The entries that have not been visited yet, in reverse order.
    entries: Vec<DirEntry>,
    /// How many of `entries` are directories.
    subdirectories: usize,
    /// The parts of the directory that come after `entries`, in reverse order.
    lookaheads: Vec<Arc<Lookahead>>,
    ignores: Ignores,
    absolute_path_len: usize,
}

impl Ancestor {
    /// Returns the directory's handle, after opening its printed `path` if it was closed. If that
    /// fails, the remaining entries are dropped.
    fn open(&mut self, path: &Path) -> io::Result<Arc<Directory>> {
        if let Some(handle) = &self.handle {
            return Ok(handle.clone());
        }
        let opened = Directory::open(&Path::new(".").join(path)).inspect_err(|_| {
            self.entries.clear();
            self.subdirectories = 0;
        });
        Ok(self.handle.insert(opened?.into()).clone())
    }

    /// Removes the last `count` subdirectories, with the files among and after them. Returns the
    /// same directory with only those entries.
    fn split_off(&mut self, count: usize) -> Option<Self> {
        let places = self.entries.iter().enumerate().filter(|(_, entry)| is_directory(entry));
        let last = places.map(|(place, _)| place).nth(count.checked_sub(1)?)?;
        self.subdirectories -= count;
        Some(Self {
            handle: None,
            entries: self.entries.drain(..=last).collect(),
            subdirectories: count,
            lookaheads: Vec::new(),
            ignores: self.ignores.clone(),
            ..*self
        })
    }
}

fn is_directory(entry: &DirEntry) -> bool {
    entry.kind == FileKind::Directory
}

impl Walk {
    /// Returns a walk that yields nothing.
    fn new(tree: &Tree) -> Self {
        Self {
            tree: tree.clone(),
            seeks_archives: false,
            root: PathBuf::new(),
            ancestors: Vec::new(),
            ids: HashSet::new(),
            path: PathBuf::new(),
            absolute_path: Vec::new(),
            ready: Default::default(),
            errors: Vec::new(),
        }
    }

    /// Starts the walk at `root`. The printed names of its files start with `printed`.
    fn enter_root(&mut self, root: PathBuf, printed: PathBuf) {
        let above = self.tree.obeys_ignore_files.then(|| Ignores::above(&root, &mut self.errors));
        let (ignores, absolute_path) = above.flatten().unwrap_or_default();
        self.absolute_path = absolute_path;
        self.root = printed.clone();
        self.path = printed;
        if let Err(error) =
            Directory::open(&root).and_then(|directory| self.enter(directory, ignores))
        {
            self.errors.push((root, error));
        }
    }

    /// Returns a later part of the walk for another thread to list: one that was paused, or else
    /// the later half of the outermost directory that has subdirectories left.
    pub(super) fn lookahead(&mut self) -> Option<Arc<Lookahead>> {
        let outermost = self.ancestors.iter().take(MAX_SPLIT_DEPTH);
        let is_paused = |it: &&Arc<Lookahead>| Arc::strong_count(it) == 1 && !it.has_ended();
        if let Some(paused) = outermost.flat_map(|ancestor| &ancestor.lookaheads).find(is_paused) {
            return Some(paused.clone());
        }
        (0..self.ancestors.len().min(MAX_SPLIT_DEPTH)).find_map(|level| self.split_at(level))
    }

    /// Gives the later half of the subdirectories of the ancestor at `level` to a new lookahead.
    fn split_at(&mut self, level: usize) -> Option<Arc<Lookahead>> {
        let levels_below = self.ancestors.len() - 1 - level;
        let ancestor = &mut self.ancestors[level];
        // The subdirectory that the walk is in counts towards the half that it keeps.
        let half = (ancestor.subdirectories + usize::from(levels_below > 0)) / 2;
        let later = ancestor.split_off(half)?;
        let path = self.path.ancestors().nth(levels_below).filter(|_| level > 0);
        let lookahead = Arc::new(Lookahead::new(Self {
            seeks_archives: self.seeks_archives,
            root: self.root.clone(),
            ids: self.ancestors[..=level].iter().map(|ancestor| ancestor.id).collect(),
            path: path.unwrap_or(&self.root).into(),
            absolute_path: self.absolute_path[..later.absolute_path_len].into(),
            ancestors: vec![later],
            ..Self::new(&self.tree)
        }));
        self.ancestors[level].lookaheads.push(lookahead.clone());
        Some(lookahead)
    }

    /// Continues from where a lookahead of the current directory has stopped.
    fn resume(&mut self, Progress { found, rest }: Progress) {
        self.ready = found.into_iter();
        self.errors = rest.errors;
        let mut ancestors = rest.ancestors.into_iter();
        if let (Some(current), Some(later)) = (self.ancestors.last_mut(), ancestors.next()) {
            current.entries = later.entries;
            current.subdirectories = later.subdirectories;
            self.ancestors.extend(ancestors);
            self.ids = rest.ids;
            self.path = rest.path;
            self.absolute_path = rest.absolute_path;
        }
    }

    /// Closes all directories. The walk opens them again when it needs them.
    pub(super) fn close_directories(&mut self) {
        for ancestor in &mut self.ancestors {
            ancestor.handle = None;
        }
    }

    /// Makes `directory` the current one. The caller has already extended `path` and
    /// `absolute_path`. Returns false if it is one of its own ancestors.
    fn enter(&mut self, directory: Directory, mut ignores: Ignores) -> io::Result<bool> {
        let id = directory.id()?;
        if self.ids.contains(&id) {
            return Ok(false);
        }
        let mut entries = directory.list()?;
        let absolute_path_len = self.absolute_path.len();
        if self.tree.obeys_ignore_files {
            let holds = |name: &str| entries.iter().any(|entry| entry.name == name);
            ignores.enter(Some(&directory), &self.path, absolute_path_len, holds, &mut self.errors);
        }
        if !self.tree.globs.is_empty() {
            self.drop_skipped_files(&mut entries, &ignores);
        }
        entries.sort_unstable_by(|a, b| b.name.cmp(&a.name));
        let open = if sys::has_spare_descriptors() { MAX_OPEN } else { 0 };
        for ancestor in self.ancestors.iter_mut().rev().skip(open).take(MAX_OPEN + 1) {
            ancestor.handle = None;
        }
        self.ids.insert(id);
        self.ancestors.push(Ancestor {
            handle: Some(directory.into()),
            id,
            subdirectories: entries.iter().filter(|entry| is_directory(entry)).count(),
            entries,
            lookaheads: Vec::new(),
            ignores,
            absolute_path_len,
        });
        Ok(true)
    }

    /// Removes the regular files that are not searched from the current directory's `entries`.
    /// Globs often leave few, so this saves most of the sorting.
    fn drop_skipped_files(&mut self, entries: &mut Vec<DirEntry>, ignores: &Ignores) {
        let mut path = self.path.clone();
        entries.retain(|entry| {
            entry.kind != FileKind::Regular || {
                path.clone_from(&self.path);
                path.push(&entry.name);
                self.admit(ignores, &entry.name, &path, false) != Admission::Excluded
            }
        });
    }

    /// Applies the ignore rules and the globs to the current directory's entry called `name`, whose
    /// printed path is `path`. It is `NotIncluded` only if it must be searched for members.
    fn admit(
        &mut self,
        ignores: &Ignores,
        name: &OsStr,
        path: &Path,
        is_directory: bool,
    ) -> Admission {
        if self.tree.obeys_ignore_files {
            let name_start = self.absolute_path.len();
            self.absolute_path.extend_from_slice(name.as_encoded_bytes());
            let is_ignored = ignores.skips(&self.absolute_path, name_start, is_directory);
            self.absolute_path.truncate(name_start);
            if is_ignored {
                return Admission::Excluded;
            }
        }
        let admission = self.tree.globs.admit(path, Some(&self.root), is_directory);
        if admission != Admission::Included {
            let root = if self.root.as_os_str().is_empty() { Path::new(".") } else { &self.root };
            self.tree.selection.note_rejected(&self.tree.globs, root);
        }
        match admission {
            Admission::NotIncluded if !self.seeks_archives => Admission::Excluded,
            admission => admission,
        }
    }

    /// Returns to the parent directory, and tries to open it again if it was closed.
    fn leave(&mut self) {
        let Some(left) = self.ancestors.pop() else { return };
        self.ids.remove(&left.id);
        self.path.pop();
        if self.ids.len() == 1 {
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
        ancestor.handle = above.map(Arc::new);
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
        let ignores = self.ancestors[self.ancestors.len() - 1].ignores.clone();
        let is_only_for_members = match self.admit(&ignores, &name, path, is_directory(&entry)) {
            Admission::Excluded => return Ok(None),
            admission => admission == Admission::NotIncluded,
        };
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
                let below = directory.open_directory(&name, is_link)?;
                drop(directory);
                let name_start = self.absolute_path.len();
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

impl Iterator for Walk {
    type Item = Option<Input>;

    fn next(&mut self) -> Option<Option<Input>> {
        if let Some(input) = self.ready.next() {
            return Some(Some(input));
        }
        if let Some((path, error)) = self.errors.pop() {
            return Some(Some(unreadable(path, error)));
        }
        let ancestor = self.ancestors.last_mut()?;
        let Some(entry) = ancestor.entries.pop() else {
            match ancestor.lookaheads.pop() {
                Some(lookahead) => self.resume(lookahead.take_back()),
                None => self.leave(),
            }
            return Some(None);
        };
        ancestor.subdirectories -= usize::from(is_directory(&entry));
        let directory = match ancestor.open(&self.path) {
            Ok(directory) => directory,
            Err(error) => return Some(Some(unreadable(self.path.clone(), error))),
        };
        let mut path = PathBuf::with_capacity(self.path.as_os_str().len() + 1 + entry.name.len());
        path.extend([self.path.as_os_str(), &entry.name]);
        let input = self.visit(directory, entry, &mut path);
        Some(input.unwrap_or_else(|error| Some(unreadable(path, error))))
    }
}

fn unreadable(path: PathBuf, error: io::Error) -> Input {
    Input::new(path, InputKind::Unreadable(error.into()))
}
