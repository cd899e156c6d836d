//! The regular files below a directory, depth first and sorted by name.
//!
//! Each directory is opened by way of the one above it, so the time for an entry does not grow with its depth.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::globs::{Admission, Globs};
use super::ignores::{Ignores, Unreadable};
use crate::input::{Input, Kind};
use crate::sys::{self, Directory, Entry, FileId, FileKind};

/// How many of the directories above the current one stay open, if descriptors are not scarce.
const MAX_OPEN: usize = 16;

#[derive(Clone, Default)]
pub struct Tree {
    pub globs: Arc<Globs>,
    pub obeys_ignore_files: bool,
    pub follows_links: bool,
    /// Whether FIFOs and devices are read too.
    pub reads_devices: bool,
}

impl Tree {
    /// What an operand stands for. A None is an entry that was passed over, so that no call takes long. With
    /// `seeks_archives`, files that no glob includes are given all the same, since they may be archives.
    pub fn expand(&self, operand: Input, seeks_archives: bool) -> Box<dyn Iterator<Item = Option<Input>> + '_> {
        let printed = match operand.kind {
            Kind::Path if operand.name.is_dir() => operand.name.clone(),
            Kind::CurrentDirectory => PathBuf::new(),
            _ => return Box::new(std::iter::once(Some(operand))),
        };
        Box::new(Walk::new(self, operand.name, printed, seeks_archives))
    }
}

struct Walk<'t> {
    tree: &'t Tree,
    seeks_archives: bool,
    root: PathBuf,
    /// The directories from the root down to the current one.
    levels: Vec<Level>,
    ids: HashSet<FileId>,
    /// The current directory, as it is printed and as ignore rules see it.
    path: PathBuf,
    full_path: Vec<u8>,
    faults: Vec<Unreadable>,
}

struct Level {
    handle: Option<Arc<Directory>>,
    id: FileId,
    /// The next is last.
    entries: Vec<Entry>,
    ignores: Ignores,
    full_path_len: usize,
}

impl<'t> Walk<'t> {
    /// The names of the files below `root` start with `path`.
    fn new(tree: &'t Tree, root: PathBuf, path: PathBuf, seeks_archives: bool) -> Self {
        let mut faults = Vec::new();
        let above = tree.obeys_ignore_files.then(|| Ignores::above(&root, &mut faults));
        let (ignores, full_path) = above.flatten().unwrap_or_default();
        let mut walk = Self {
            tree,
            seeks_archives,
            root: path.clone(),
            levels: Vec::new(),
            ids: HashSet::new(),
            path,
            full_path,
            faults,
        };
        if let Err(error) = Directory::open(&root).and_then(|directory| walk.enter(directory, ignores)) {
            walk.faults.push((root, error));
        }
        walk
    }

    /// `path` and `full_path` lead to the directory already. False if it is one that the walk is in.
    fn enter(&mut self, directory: Directory, mut ignores: Ignores) -> io::Result<bool> {
        let id = directory.id()?;
        if self.ids.contains(&id) {
            return Ok(false);
        }
        let mut entries = directory.list()?;
        entries.sort_unstable_by(|a, b| b.name.cmp(&a.name));
        let full_path_len = self.full_path.len();
        if self.tree.obeys_ignore_files {
            let holds = |name: &str| entries.iter().any(|entry| entry.name == name);
            ignores.enter(Some(&directory), &self.path, full_path_len, holds, &mut self.faults);
        }
        let open = if sys::has_spare_descriptors() { MAX_OPEN } else { 0 };
        if let Some(level) = self.levels.iter_mut().rev().nth(open) {
            level.handle = None;
        }
        self.ids.insert(id);
        self.levels.push(Level { handle: Some(directory.into()), id, entries, ignores, full_path_len });
        Ok(true)
    }

    fn leave(&mut self) {
        let Some(left) = self.levels.pop() else { return };
        self.ids.remove(&left.id);
        self.path.pop();
        if self.levels.len() == 1 {
            // Popping would also have tidied the root's name, which is printed as it was typed.
            self.path.clone_from(&self.root);
        }
        let Some(level) = self.levels.last_mut() else { return };
        self.full_path.truncate(level.full_path_len);
        if level.handle.is_some() {
            return;
        }
        // After a link, `..` leads elsewhere.
        let above = left.handle.and_then(|left| left.open_directory("..".as_ref(), true).ok());
        let above = above.filter(|above| above.id().is_ok_and(|id| id == level.id));
        match above.map_or_else(|| Directory::open(&Path::new(".").join(&self.path)), Ok) {
            Ok(directory) => level.handle = Some(directory.into()),
            Err(error) => self.faults.push((self.path.clone(), error)),
        }
    }

    /// What an entry of the current directory, which is at `path`, stands for.
    fn visit(&mut self, directory: Arc<Directory>, mut entry: Entry, path: &mut PathBuf) -> io::Result<Option<Input>> {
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
        let ignores = &self.levels[self.levels.len() - 1].ignores;
        let name_start = self.full_path.len();
        self.full_path.extend_from_slice(name.as_encoded_bytes());
        let is_ignored = self.tree.obeys_ignore_files && ignores.skips(&self.full_path, name_start, is_directory);
        self.full_path.truncate(name_start);
        let admission = self.tree.globs.admit(path, Some(&self.root), is_directory);
        let is_filtered = admission == Admission::NotIncluded;
        if is_ignored || admission == Admission::Excluded || (is_filtered && !self.seeks_archives) {
            return Ok(None);
        }
        broken?;
        Ok(match entry.kind {
            FileKind::Regular => {
                let directory = sys::has_spare_descriptors().then_some(directory);
                let kind = Kind::Listed { directory, number: entry.number, is_link, is_filtered };
                Some(Input { name: std::mem::take(path), kind })
            }
            FileKind::Directory => {
                let (below, ignores) = (directory.open_directory(&name, is_link)?, ignores.clone());
                drop(directory);
                self.full_path.extend([name.as_encoded_bytes(), b"/"].concat());
                std::mem::swap(&mut self.path, path);
                let is_entered = self.enter(below, ignores);
                if !matches!(is_entered, Ok(true)) {
                    std::mem::swap(&mut self.path, path);
                    self.full_path.truncate(name_start);
                }
                (!is_entered?).then(|| Input { name: path.clone(), kind: Kind::Loop })
            }
            FileKind::Link => None,
            _ => (self.tree.reads_devices && !is_filtered).then(|| Input::from(path)),
        })
    }
}

impl Iterator for Walk<'_> {
    type Item = Option<Input>;

    fn next(&mut self) -> Option<Option<Input>> {
        if let Some((path, error)) = self.faults.pop() {
            return Some(Some(Input { name: path, kind: Kind::Unreadable(error.into()) }));
        }
        let level = self.levels.last_mut()?;
        let (Some(directory), Some(entry)) = (level.handle.clone(), level.entries.pop()) else {
            self.leave();
            return Some(None);
        };
        let mut path = PathBuf::with_capacity(self.path.as_os_str().len() + 1 + entry.name.len());
        path.extend([self.path.as_os_str(), &entry.name]);
        let input = self.visit(directory, entry, &mut path);
        Some(input.unwrap_or_else(|error| Some(Input { name: path, kind: Kind::Unreadable(error.into()) })))
    }
}
