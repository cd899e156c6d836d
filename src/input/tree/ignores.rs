//! The rules from `.gitignore`, `.ignore` and git's exclude files that apply in one directory.

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::{self, Repository};
use super::wildcards::{Wildcards, expand_braces};
use crate::input::sequence::BOM;
use crate::sys::{self, Directory};

/// Git reads no more of an ignore file than this either.
const MAX_FILE_LEN: u64 = 100 << 20;

/// A file or directory that could not be read, and why.
pub type Unreadable = (PathBuf, io::Error);

/// The ignore rules for one directory. They are applied to absolute paths, with `/` as the
/// separator on every system.
#[derive(Clone, Default)]
pub struct Ignores {
    /// The innermost `.ignore` file. A rule in any `.ignore` takes precedence over all of git's
    /// files.
    dot_ignore: Option<Arc<IgnoreFile>>,
    /// The innermost `.gitignore` file. The chain of outer files ends with git's exclude files.
    git: Option<Arc<IgnoreFile>>,
    is_in_repository: bool,
    ignores_case: bool,
}

/// The rules of one ignore file, linked to the file with the next lower precedence.
struct IgnoreFile {
    /// The length of the absolute path of the directory that the rules are relative to.
    base_len: usize,
    wildcards: Wildcards,
    outer: Option<Arc<IgnoreFile>>,
}

impl Ignores {
    /// Returns the rules that `directory` inherits from its ancestors, and its absolute path with a
    /// trailing `/`.
    pub fn above(directory: &Path, errors: &mut Vec<Unreadable>) -> Option<(Self, Vec<u8>)> {
        let (canonical, typed) = (directory.canonicalize().ok()?, git::as_typed(directory));
        let mut chain = Vec::from_iter(canonical.ancestors());
        let repository = chain.iter().position(|folder| Repository::at(folder).is_some());
        let (mut ignores, mut path) = (Self::default(), Vec::new());
        if repository.is_none() {
            let base_len = chain
                .iter()
                .map(|folder| folder.file_name().map_or(0, |name| name.len()) + 1)
                .sum();
            ignores
                .add_exclude_files(None, base_len, errors)
                .unwrap_or_else(|error| errors.push((directory.into(), error)));
        }
        while let Some(folder) = chain.pop() {
            path.extend(folder.file_name().unwrap_or_default().as_encoded_bytes());
            path.push(b'/');
            if !chain.is_empty() && repository.is_none_or(|root| chain.len() <= root) {
                let is_same =
                    |typed: &&Path| typed.canonicalize().is_ok_and(|typed| typed == folder);
                let folder = typed.ancestors().nth(chain.len()).filter(is_same).unwrap_or(folder);
                ignores.enter(None, folder, path.len(), |name| folder.join(name).exists(), errors);
            }
        }
        Some((ignores, path))
    }

    /// Adds the ignore files in `directory`, whose absolute path has `base_len` bytes. `has_entry`
    /// tells whether it contains a name.
    pub fn enter(
        &mut self,
        handle: Option<&Directory>,
        directory: &Path,
        base_len: usize,
        has_entry: impl Fn(&str) -> bool,
        errors: &mut Vec<Unreadable>,
    ) {
        if let Some(repository) = has_entry(".git").then(|| Repository::at(directory)).flatten() {
            *self = Self { is_in_repository: true, ..Self::default() };
            let added = self.add_exclude_files(Some(&repository), base_len, errors);
            added.unwrap_or_else(|error| errors.push((directory.join(".git"), error)));
        }
        for name in [".ignore", ".gitignore"].into_iter().filter(|name| has_entry(name)) {
            let (file, is_dot_ignore) = (directory.join(name), name == ".ignore");
            // Git does not follow a `.gitignore` that is a link.
            if is_dot_ignore || !self.is_in_repository || !file.is_symlink() {
                self.add(handle, file, base_len, is_dot_ignore, errors);
            }
        }
    }

    fn add_exclude_files(
        &mut self,
        repository: Option<&Repository>,
        base_len: usize,
        errors: &mut Vec<Unreadable>,
    ) -> io::Result<()> {
        self.ignores_case = repository.map_or(Ok(false), git::ignores_case)?;
        git::exclude_files(repository)?
            .into_iter()
            .for_each(|file| self.add(None, file, base_len, false, errors));
        Ok(())
    }

    /// Reads one ignore `file`, if it exists, and makes its rules the innermost. `handle` is its
    /// directory, if that is open.
    fn add(
        &mut self,
        handle: Option<&Directory>,
        file: PathBuf,
        base_len: usize,
        is_dot_ignore: bool,
        errors: &mut Vec<Unreadable>,
    ) {
        let mut text = Vec::new();
        match sys::open_listed(handle, &file, true)
            .and_then(|file| file.take(MAX_FILE_LEN).read_to_end(&mut text))
        {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::NotFound || file.is_dir() => return,
            Err(error) if error.kind() == ErrorKind::NotADirectory => return,
            Err(error) => return errors.push((file, error)),
        }
        // Git ends the last line for itself, and so drops a CR at the very end of the file like any
        // other before a newline.
        text.push(b'\n');
        let has_git_syntax = self.is_in_repository && !is_dot_ignore;
        if !has_git_syntax {
            // Outside git's own files, braces are expanded as ripgrep does. A malformed line is
            // skipped, as git would skip it.
            let lines = text.strip_prefix(BOM).unwrap_or(&text).split(|&byte| byte == b'\n');
            let lines = lines.filter_map(|line| expand_braces(line).ok());
            text = Vec::from_iter(lines).join(&b'\n');
        }
        let wildcards = Wildcards::new(&text, has_git_syntax && self.ignores_case);
        let innermost = if is_dot_ignore { &mut self.dot_ignore } else { &mut self.git };
        *innermost = Some(Arc::new(IgnoreFile { base_len, wildcards, outer: innermost.take() }));
    }

    /// Whether the entry at the absolute `path`, whose name starts at `name_start`, is skipped. A
    /// hidden entry is skipped unless a negated rule matches it.
    pub fn skips(&self, path: &[u8], name_start: usize, is_directory: bool) -> bool {
        let chain = |innermost| {
            std::iter::successors(Option::as_deref(innermost), |rules: &&IgnoreFile| {
                rules.outer.as_deref()
            })
        };
        let verdict = chain(&self.dot_ignore)
            .chain(chain(&self.git))
            .find_map(|rules| rules.wildcards.ignores(&path[rules.base_len..], is_directory));
        &path[name_start..] == b".git" || verdict.unwrap_or(path[name_start] == b'.')
    }
}
