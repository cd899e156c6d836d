//! Which of a tree's entries, or an archive's members, are searched.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use gix_ignore::glob::wildmatch;

use super::wildcards::{Wildcards, expand_braces};
use crate::sys;

/// A rule for which files are searched.
#[derive(Clone, Debug)]
pub enum Glob {
    /// As in an ignore file, but the other way round: it includes files, or after a `!` excludes anything.
    Either(String),
    /// Only files that match some such glob are searched.
    Include(String),
    /// Skips files, or with a final `/` directories.
    Exclude(String),
    /// Skips directories.
    ExcludeDir(String),
}

/// A glob that cannot be read, and why.
#[derive(Debug)]
pub struct BadGlob(String, &'static str);

impl fmt::Display for BadGlob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bad glob {:?}: {}", self.0, self.1)
    }
}

impl std::error::Error for BadGlob {}

/// What [`Globs`] make of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Admission {
    /// It is searched.
    Included,
    /// It is skipped.
    Excluded,
    /// Other files are included by name, and this is none of them. An archive could still hold some.
    NotIncluded,
}

/// Filters the files of trees and the members of archives. The last glob that matches decides.
#[derive(Default)]
pub struct Globs {
    rules: Vec<Rule>,
    /// Whether a file that no glob matches is left out.
    needs_inclusion: bool,
}

struct Rule {
    syntax: Syntax,
    includes: bool,
    is_for_files: bool,
    is_for_directories: bool,
}

enum Syntax {
    Gitignore {
        wildcards: Wildcards,
        has_slash: bool,
    },
    /// The shell's wildcards, as grep matches them.
    Shell(String),
}

impl Globs {
    /// Gitignore's syntax. A file that no glob matches is searched unless some glob includes files.
    pub fn new(globs: &[Glob]) -> Result<Self, BadGlob> {
        let rules: Vec<_> = globs.iter().map(Rule::new).collect::<Result<_, _>>()?;
        Ok(Self { needs_inclusion: rules.iter().any(|rule| rule.includes), rules })
    }

    /// The shell's syntax, where `*` matches a `/` too. A file that no glob matches is searched unless the first glob for files includes.
    pub fn of_shell(globs: &[Glob]) -> Result<Self, BadGlob> {
        let shell = |text: &str, includes, is_for_files: bool| {
            Ok(Rule { syntax: Syntax::Shell(text.into()), includes, is_for_files, is_for_directories: !is_for_files })
        };
        let rule = |glob: &Glob| match glob {
            Glob::Either(_) => Rule::new(glob),
            Glob::Include(text) => shell(text, true, true),
            Glob::Exclude(text) => shell(text, false, true),
            Glob::ExcludeDir(text) => {
                shell(Some(text.trim_end_matches('/')).filter(|it| !it.is_empty()).unwrap_or(text), false, false)
            }
        };
        let rules: Vec<_> = globs.iter().map(rule).collect::<Result<_, _>>()?;
        Ok(Self {
            needs_inclusion: rules.iter().find(|rule| rule.is_for_files).is_some_and(|rule| rule.includes),
            rules,
        })
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// A glob with a slash may start from `root`, the directory that is searched, or from where `path` starts. A path that
    /// was not met in a tree has no root.
    pub fn admit(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> Admission {
        let applies = |rule: &&Rule| if is_directory { rule.is_for_directories } else { rule.is_for_files };
        match self.rules.iter().filter(applies).rfind(|rule| rule.syntax.matches(path, root, is_directory)) {
            Some(rule) if !rule.includes => Admission::Excluded,
            None if self.needs_inclusion && !is_directory => Admission::NotIncluded,
            _ => Admission::Included,
        }
    }

    /// Whether some glob includes a file by name.
    pub(crate) fn names(&self, path: &Path) -> bool {
        self.needs_inclusion && self.admit(path, None, false) == Admission::Included
    }

    /// For a member of an archive, whose directories count as a tree's would.
    pub(crate) fn admit_member(&self, name: Vec<u8>) -> Admission {
        let path = PathBuf::from(sys::os_string(name));
        let root = Some(Path::new(""));
        let mut directories = path.ancestors().skip(1).filter(|directory| directory.file_name().is_some());
        if directories.any(|directory| self.admit(directory, root, true) == Admission::Excluded) {
            return Admission::Excluded;
        }
        self.admit(&path, root, false)
    }
}

impl Syntax {
    fn matches(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> bool {
        match self {
            Self::Gitignore { wildcards, has_slash } => {
                let is_match = |path: &Path| {
                    let names = path.components().filter(|it| !matches!(it, Component::CurDir | Component::RootDir));
                    let names = Vec::from_iter(names.map(|name| name.as_os_str().as_encoded_bytes()));
                    wildcards.ignores(&names.join(&b'/'), is_directory).is_some()
                };
                match has_slash {
                    true => is_match(path) || root.is_some_and(|root| path.strip_prefix(root).is_ok_and(is_match)),
                    false => path
                        .file_name()
                        .is_some_and(|name| wildcards.ignores(name.as_encoded_bytes(), is_directory).is_some()),
                }
            }
            Self::Shell(glob) => {
                let is_match = |name: &[u8]| wildmatch(glob.as_bytes().into(), name.into(), wildmatch::Mode::empty());
                let name = path.file_name().filter(|_| root.is_some()).unwrap_or(path.as_os_str()).as_encoded_bytes();
                is_match(name) || memchr::memchr_iter(b'/', name).any(|slash| is_match(&name[slash + 1..]))
            }
        }
    }
}

impl Rule {
    fn new(glob: &Glob) -> Result<Self, BadGlob> {
        let (text, includes, is_for_files, is_for_directories) = match glob {
            Glob::Either(text) => {
                text.strip_prefix('!').map_or((&**text, true, true, true), |text| (text, false, true, true))
            }
            Glob::Include(text) => (&**text, true, true, false),
            Glob::Exclude(text) => (&**text, false, true, text.ends_with('/')),
            Glob::ExcludeDir(text) => (&**text, false, false, true),
        };
        if text.trim().is_empty() {
            return Err(BadGlob(text.into(), "a glob is empty"));
        }
        let plain = text.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(text);
        // An ignore file would take these two for an exception and a comment.
        let escape = if plain.starts_with(['!', '#']) { "\\" } else { "" };
        let lines =
            expand_braces(format!("{escape}{plain}").as_bytes()).map_err(|cause| BadGlob(text.into(), cause))?;
        let wildcards = Wildcards::new(&lines, false);
        let has_slash = plain.trim_end_matches('/').contains('/');
        Ok(Self { syntax: Syntax::Gitignore { wildcards, has_slash }, includes, is_for_files, is_for_directories })
    }
}
