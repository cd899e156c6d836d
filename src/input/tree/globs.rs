//! The globs that choose which files of a tree, and which members of an archive, are searched.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use gix_ignore::glob::wildmatch;

use super::wildcards::{Wildcards, expand_braces};
use crate::sys;

/// A rule for which files are searched.
#[derive(Clone, Debug)]
pub enum Glob {
    /// Includes the files that match. With a leading `!` it excludes the files and directories that
    /// match.
    Either(String),
    /// Includes the files that match. Files that no glob includes are then skipped.
    Include(String),
    /// Skips the files that match. With a trailing `/` it skips directories instead.
    Exclude(String),
    /// Skips the directories that match.
    ExcludeDir(String),
}

/// The error for a glob that can't be parsed.
#[derive(Debug)]
pub struct BadGlob(String, &'static str);

impl fmt::Display for BadGlob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bad glob {:?}: {}", self.0, self.1)
    }
}

impl std::error::Error for BadGlob {}

/// What [`Globs`] decide about a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Admission {
    /// The path is searched.
    Included,
    /// A glob excludes the path.
    Excluded,
    /// Some globs include files, and none of them matches this path. If it is an archive, they may
    /// still match its members.
    NotIncluded,
}

/// Filters the files of trees and the members of archives. The last glob that matches decides.
#[derive(Default)]
pub struct Globs {
    rules: Vec<GlobRule>,
    /// Whether a file that no glob matches is left out.
    needs_inclusion: bool,
    /// Whether it is no error to leave nothing to search, as in grep.
    may_select_nothing: bool,
    /// See [`Self::relative_to`].
    base: Option<PathBuf>,
}

struct GlobRule {
    compiled: CompiledGlob,
    includes: bool,
    is_for_files: bool,
    is_for_directories: bool,
}

enum CompiledGlob {
    Gitignore {
        wildcards: Wildcards,
        has_slash: bool,
    },
    /// The shell's wildcards, as grep matches them.
    Shell(String),
}

impl std::fmt::Debug for Globs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Globs").field("count", &self.rules.len()).finish_non_exhaustive()
    }
}

impl Globs {
    /// Compiles globs in gitignore's syntax. A file that no glob matches is searched unless some
    /// glob includes files. If the globs leave nothing to search, the search fails with
    /// [`Fault::NoFileSelected`](crate::files::Fault::NoFileSelected).
    pub fn new(globs: &[Glob]) -> Result<Self, BadGlob> {
        let rules: Vec<_> = globs.iter().map(GlobRule::new).collect::<Result<_, _>>()?;
        Ok(Self {
            needs_inclusion: rules.iter().any(|rule| rule.includes),
            rules,
            ..Self::default()
        })
    }

    /// Compiles globs as grep reads them: in the shell's syntax, except that `*` matches a `/` too.
    /// A file that no glob matches is searched unless the first glob for files includes. It is no
    /// error if they leave nothing to search.
    pub fn of_shell(globs: &[Glob]) -> Result<Self, BadGlob> {
        let shell = |text: &str, includes, is_for_files: bool| {
            Ok(GlobRule {
                compiled: CompiledGlob::Shell(text.into()),
                includes,
                is_for_files,
                is_for_directories: !is_for_files,
            })
        };
        let rule = |glob: &Glob| match glob {
            Glob::Either(_) => GlobRule::new(glob),
            Glob::Include(text) => shell(text, true, true),
            Glob::Exclude(text) => shell(text, false, true),
            Glob::ExcludeDir(text) => shell(
                Some(text.trim_end_matches('/')).filter(|it| !it.is_empty()).unwrap_or(text),
                false,
                false,
            ),
        };
        let rules: Vec<_> = globs.iter().map(rule).collect::<Result<_, _>>()?;
        Ok(Self {
            needs_inclusion: rules
                .iter()
                .find(|rule| rule.is_for_files)
                .is_some_and(|rule| rule.includes),
            may_select_nothing: true,
            rules,
            base: None,
        })
    }

    /// Matches each path below `base` as if `base` were the current directory, and the path had
    /// been given relative to it.
    pub fn relative_to(self, base: impl Into<PathBuf>) -> Self {
        Self { base: Some(base.into()), ..self }
    }

    /// Makes it no error if the globs leave nothing to search. That suits a run which is only one
    /// part of a larger job.
    pub fn allow_empty_selection(self) -> Self {
        Self { may_select_nothing: true, ..self }
    }

    pub(crate) fn may_select_nothing(&self) -> bool {
        self.may_select_nothing
    }

    /// Whether there are no globs.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Applies the globs to `path`. `root` is the searched directory that it was found in, or None
    /// if it was named directly. A glob with a slash may match either the whole path or the part
    /// below `root`.
    pub fn admit(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> Admission {
        let Some(base) = &self.base else { return self.apply_rules(path, root, is_directory) };
        let root = root.map(|root| root.strip_prefix(base).unwrap_or(root));
        self.apply_rules(path.strip_prefix(base).unwrap_or(path), root, is_directory)
    }

    fn apply_rules(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> Admission {
        let applies = |rule: &&GlobRule| {
            if is_directory { rule.is_for_directories } else { rule.is_for_files }
        };
        match self
            .rules
            .iter()
            .filter(applies)
            .rfind(|rule| rule.compiled.matches(path, root, is_directory))
        {
            Some(rule) if !rule.includes => Admission::Excluded,
            None if self.needs_inclusion && !is_directory => Admission::NotIncluded,
            _ => Admission::Included,
        }
    }

    /// Whether some glob includes a file by name.
    pub(crate) fn includes_by_name(&self, path: &Path) -> bool {
        self.needs_inclusion && self.admit(path, None, false) == Admission::Included
    }

    /// Applies the globs to an archive's member. It is also excluded if one of the directories in
    /// its `name` is.
    pub(crate) fn admit_member(&self, name: Vec<u8>) -> Admission {
        let path = PathBuf::from(sys::os_string(name));
        let root = Some(Path::new(""));
        let mut directories =
            path.ancestors().skip(1).filter(|directory| directory.file_name().is_some());
        if directories
            .any(|directory| self.apply_rules(directory, root, true) == Admission::Excluded)
        {
            return Admission::Excluded;
        }
        self.apply_rules(&path, root, false)
    }
}

impl CompiledGlob {
    fn matches(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> bool {
        match self {
            Self::Gitignore { wildcards, has_slash } => {
                let is_match = |path: &Path| {
                    let names = path
                        .components()
                        .filter(|it| !matches!(it, Component::CurDir | Component::RootDir));
                    let names =
                        Vec::from_iter(names.map(|name| name.as_os_str().as_encoded_bytes()));
                    wildcards.ignores(&names.join(&b'/'), is_directory).is_some()
                };
                match has_slash {
                    true => {
                        is_match(path)
                            || root.is_some_and(|root| path.strip_prefix(root).is_ok_and(is_match))
                    }
                    false => path.file_name().is_some_and(|name| {
                        wildcards.ignores(name.as_encoded_bytes(), is_directory).is_some()
                    }),
                }
            }
            Self::Shell(glob) => {
                let is_match = |name: &[u8]| {
                    wildmatch(glob.as_bytes().into(), name.into(), wildmatch::Mode::empty())
                };
                let name = path
                    .file_name()
                    .filter(|_| root.is_some())
                    .unwrap_or(path.as_os_str())
                    .as_encoded_bytes();
                is_match(name)
                    || memchr::memchr_iter(b'/', name).any(|slash| is_match(&name[slash + 1..]))
            }
        }
    }
}

impl GlobRule {
    fn new(glob: &Glob) -> Result<Self, BadGlob> {
        let (text, includes, is_for_files, is_for_directories) = match glob {
            Glob::Either(text) => text
                .strip_prefix('!')
                .map_or((&**text, true, true, true), |text| (text, false, true, true)),
            Glob::Include(text) => (&**text, true, true, false),
            Glob::Exclude(text) => (&**text, false, true, text.ends_with('/')),
            Glob::ExcludeDir(text) => (&**text, false, false, true),
        };
        if text.trim().is_empty() {
            return Err(BadGlob(text.into(), "a glob is empty"));
        }
        let plain = text.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(text);
        // Without a backslash, gitignore's parser would take a leading `!` for a negation and a
        // leading `#` for a comment.
        let escape = if plain.starts_with(['!', '#']) { "\\" } else { "" };
        let lines = expand_braces(format!("{escape}{plain}").as_bytes())
            .map_err(|cause| BadGlob(text.into(), cause))?;
        let wildcards = Wildcards::new(&lines, false);
        let has_slash = plain.trim_end_matches('/').contains('/');
        Ok(Self {
            compiled: CompiledGlob::Gitignore { wildcards, has_slash },
            includes,
            is_for_files,
            is_for_directories,
        })
    }
}
