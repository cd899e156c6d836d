//! The rules of `.gitignore`, `.ignore` and git's exclude files that hold in one directory.

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gix_ignore::glob::Pattern;
use gix_ignore::glob::pattern::Case;
use gix_ignore::glob::wildmatch::Mode;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::git::Settings;
use crate::sys::{self, Directory};

/// Git's own limit.
const MAX_FILE_LEN: u64 = 100 << 20;

/// An ignore file that could not be read, and why.
pub type Fault = (PathBuf, io::Error);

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
    matcher: Matcher,
    outer: Option<Arc<Rules>>,
}

enum Matcher {
    /// Exactly as git reads them.
    Git(Vec<Pattern>, Case),
    /// As ripgrep reads them, where braces give alternatives.
    Extended(Box<Gitignore>),
}

impl Ignores {
    /// The rules that reach `directory`, a canonical path, from above it. Also returns that path in the form for matching.
    pub fn above(directory: &Path, faults: &mut Vec<Fault>) -> (Self, Vec<u8>) {
        let mut chain = Vec::from_iter(directory.ancestors());
        let repository = chain.iter().position(|folder| folder.join(".git").exists());
        let (mut ignores, mut path) = (Self::default(), Vec::new());
        if repository.is_none() {
            let base_len = chain.iter().map(|folder| folder.file_name().map_or(0, |name| name.len()) + 1).sum();
            ignores.add_exclude_files(None, base_len, faults);
        }
        while let Some(folder) = chain.pop() {
            path.extend(folder.file_name().unwrap_or_default().as_encoded_bytes());
            path.push(b'/');
            if !chain.is_empty() && repository.is_none_or(|root| chain.len() <= root) {
                ignores.enter(None, folder, path.len(), |name| folder.join(name).exists(), faults);
            }
        }
        (ignores, path)
    }

    /// Adds the rules of a directory, whose path for matching has `base_len` bytes. `holds` says which names it has.
    pub fn enter(
        &mut self,
        handle: Option<&Directory>,
        directory: &Path,
        base_len: usize,
        holds: impl Fn(&str) -> bool,
        faults: &mut Vec<Fault>,
    ) {
        if holds(".git") {
            *self = Self { is_in_repository: true, ..Self::default() };
            self.add_exclude_files(Some(directory), base_len, faults);
        }
        for name in [".ignore", ".gitignore"].into_iter().filter(|name| holds(name)) {
            let (file, is_own) = (directory.join(name), name == ".ignore");
            // Git does not follow a `.gitignore` that is a link.
            if is_own || !self.is_in_repository || !file.is_symlink() {
                self.add(handle, file, base_len, is_own, faults);
            }
        }
    }

    fn add_exclude_files(&mut self, root: Option<&Path>, base_len: usize, faults: &mut Vec<Fault>) {
        let settings = Settings::of(root);
        self.ignores_case = settings.ignores_case;
        settings.exclude_files.into_iter().for_each(|file| self.add(None, file, base_len, false, faults));
    }

    fn add(
        &mut self,
        handle: Option<&Directory>,
        file: PathBuf,
        base_len: usize,
        is_own: bool,
        faults: &mut Vec<Fault>,
    ) {
        let mut text = Vec::new();
        match sys::open_listed(handle, &file, true).and_then(|file| file.take(MAX_FILE_LEN).read_to_end(&mut text)) {
            Ok(_) => {}
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return,
            Err(error) => return faults.push((file, error)),
        }
        let matcher = if self.is_in_repository && !is_own {
            let case = if self.ignores_case { Case::Fold } else { Case::Sensitive };
            // The parser would take `!$` for a syntax of its own, and drop the line.
            let escaped =
                |line: &[u8]| line.strip_prefix(b"!$").map_or_else(|| line.to_vec(), |rest| [br"!\$", rest].concat());
            let text = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n').flat_map(escaped));
            Matcher::Git(gix_ignore::parse(&text, false).map(|(pattern, ..)| pattern).collect(), case)
        } else {
            let mut builder = GitignoreBuilder::new(".");
            for line in String::from_utf8_lossy(&text).trim_start_matches('\u{feff}').lines() {
                // Git passes over a bad line too.
                let _ = builder.add_line(None, line);
            }
            match builder.build() {
                Ok(matcher) => Matcher::Extended(matcher.into()),
                Err(error) => return faults.push((file, io::Error::other(error))),
            }
        };
        let innermost = if is_own { &mut self.own } else { &mut self.git };
        *innermost = Some(Arc::new(Rules { base_len, matcher, outer: innermost.take() }));
    }

    /// Whether the entry at `path`, whose name begins at `name_start`, is skipped. A hidden one is, unless a rule keeps it.
    pub fn skips(&self, path: &[u8], name_start: usize, is_directory: bool) -> bool {
        let chain =
            |innermost| std::iter::successors(Option::as_deref(innermost), |rules: &&Rules| rules.outer.as_deref());
        let verdict = chain(&self.own).chain(chain(&self.git)).find_map(|rules| {
            let below = &path[rules.base_len..];
            match &rules.matcher {
                Matcher::Git(patterns, case) => {
                    let name_start = Some(name_start - rules.base_len).filter(|&start| start > 0);
                    let mode = Mode::NO_MATCH_SLASH_LITERAL;
                    let is_match = |pattern: &&Pattern| {
                        pattern.matches_repo_relative_path(below.into(), name_start, Some(is_directory), *case, mode)
                    };
                    patterns.iter().rfind(is_match).map(|pattern| !pattern.is_negative())
                }
                Matcher::Extended(matcher) => {
                    let verdict = matcher.matched(sys::os_string(below.to_vec()), is_directory);
                    (!verdict.is_none()).then(|| verdict.is_ignore())
                }
            }
        });
        &path[name_start..] == b".git" || verdict.unwrap_or(path[name_start] == b'.')
    }
}
