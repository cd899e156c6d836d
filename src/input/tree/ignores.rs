//! The rules of `.gitignore`, `.ignore` and git's exclude files that hold in one directory.

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::{self, Repository};
use super::wildcards::{Wildcards, expand_braces};
use crate::input::sequence::BOM;
use crate::sys::{self, Directory};

/// Git's own limit.
const MAX_FILE_LEN: u64 = 100 << 20;

/// A file or directory that could not be read, and why.
pub type Unreadable = (PathBuf, io::Error);

/// Paths are matched in full, from the file system's root, with a `/` after each directory.
#[derive(Clone, Default)]
pub struct Ignores {
    /// The innermost `.ignore`. Any of those beats all of git's files.
    own: Option<Arc<Rules>>,
    /// The innermost `.gitignore`, behind which stand the exclude files.
    git: Option<Arc<Rules>>,
    is_in_repository: bool,
    ignores_case: bool,
}

/// One file's rules.
struct Rules {
    /// The length of the path of the directory that they start from.
    base_len: usize,
    wildcards: Wildcards,
    outer: Option<Arc<Rules>>,
}

impl Ignores {
    /// The rules that reach `directory` from above it. Also returns its path in the form for matching.
    pub fn above(directory: &Path, faults: &mut Vec<Unreadable>) -> Option<(Self, Vec<u8>)> {
        let (canonical, typed) = (directory.canonicalize().ok()?, git::as_typed(directory));
        let mut chain = Vec::from_iter(canonical.ancestors());
        let repository = chain.iter().position(|folder| Repository::at(folder).is_some());
        let (mut ignores, mut path) = (Self::default(), Vec::new());
        if repository.is_none() {
            let base_len = chain.iter().map(|folder| folder.file_name().map_or(0, |name| name.len()) + 1).sum();
            ignores
                .add_exclude_files(None, base_len, faults)
                .unwrap_or_else(|error| faults.push((directory.into(), error)));
        }
        while let Some(folder) = chain.pop() {
            path.extend(folder.file_name().unwrap_or_default().as_encoded_bytes());
            path.push(b'/');
            if !chain.is_empty() && repository.is_none_or(|root| chain.len() <= root) {
                let is_same = |typed: &&Path| typed.canonicalize().is_ok_and(|typed| typed == folder);
                let folder = typed.ancestors().nth(chain.len()).filter(is_same).unwrap_or(folder);
                ignores.enter(None, folder, path.len(), |name| folder.join(name).exists(), faults);
            }
        }
        Some((ignores, path))
    }

    /// Adds the rules of a directory, whose path for matching has `base_len` bytes. `holds` says which names it has.
    pub fn enter(
        &mut self,
        handle: Option<&Directory>,
        directory: &Path,
        base_len: usize,
        holds: impl Fn(&str) -> bool,
        faults: &mut Vec<Unreadable>,
    ) {
        if let Some(repository) = holds(".git").then(|| Repository::at(directory)).flatten() {
            *self = Self { is_in_repository: true, ..Self::default() };
            let added = self.add_exclude_files(Some(&repository), base_len, faults);
            added.unwrap_or_else(|error| faults.push((directory.join(".git"), error)));
        }
        for name in [".ignore", ".gitignore"].into_iter().filter(|name| holds(name)) {
            let (file, is_own) = (directory.join(name), name == ".ignore");
            // Git does not follow a `.gitignore` that is a link.
            if is_own || !self.is_in_repository || !file.is_symlink() {
                self.add(handle, file, base_len, is_own, faults);
            }
        }
    }

    fn add_exclude_files(
        &mut self,
        repository: Option<&Repository>,
        base_len: usize,
        faults: &mut Vec<Unreadable>,
    ) -> io::Result<()> {
        self.ignores_case = repository.map_or(Ok(false), git::ignores_case)?;
        git::exclude_files(repository)?.into_iter().for_each(|file| self.add(None, file, base_len, false, faults));
        Ok(())
    }

    fn add(
        &mut self,
        handle: Option<&Directory>,
        file: PathBuf,
        base_len: usize,
        is_own: bool,
        faults: &mut Vec<Unreadable>,
    ) {
        let mut text = Vec::new();
        match sys::open_listed(handle, &file, true).and_then(|file| file.take(MAX_FILE_LEN).read_to_end(&mut text)) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::NotFound || file.is_dir() => return,
            Err(error) if error.kind() == ErrorKind::NotADirectory => return,
            Err(error) => return faults.push((file, error)),
        }
        let is_gits = self.is_in_repository && !is_own;
        if !is_gits {
            // Git passes over a bad line too.
            let lines = text.strip_prefix(BOM).unwrap_or(&text).split(|&byte| byte == b'\n');
            let lines = lines.filter_map(|line| expand_braces(line).ok());
            text = Vec::from_iter(lines).join(&b'\n');
        }
        let wildcards = Wildcards::new(&text, is_gits && self.ignores_case);
        let innermost = if is_own { &mut self.own } else { &mut self.git };
        *innermost = Some(Arc::new(Rules { base_len, wildcards, outer: innermost.take() }));
    }

    /// Whether the entry at `path`, whose name begins at `name_start`, is skipped. A hidden one is, unless a rule keeps it.
    pub fn skips(&self, path: &[u8], name_start: usize, is_directory: bool) -> bool {
        let chain =
            |innermost| std::iter::successors(Option::as_deref(innermost), |rules: &&Rules| rules.outer.as_deref());
        let verdict = chain(&self.own)
            .chain(chain(&self.git))
            .find_map(|rules| rules.wildcards.ignores(&path[rules.base_len..], is_directory));
        &path[name_start..] == b".git" || verdict.unwrap_or(path[name_start] == b'.')
    }
}
