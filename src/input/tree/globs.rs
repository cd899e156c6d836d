//! Which of a tree's entries, or an archive's members, are searched.

use std::path::{Path, PathBuf};

use gix_ignore::glob::wildmatch;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::sys;

pub enum Glob {
    /// As in an ignore file, but the other way round: it includes files, or after a `!` excludes anything.
    Either(String),
    Include(String),
    Exclude(String),
    ExcludeDir(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Admission {
    Included,
    Excluded,
    /// Other files are included by name, and this is none of them. An archive could still hold some.
    NotIncluded,
}

/// The last glob that matches decides.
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
        matcher: Box<Gitignore>,
        has_slash: bool,
    },
    /// The shell's wildcards, as grep matches them.
    Shell(String),
}

impl Globs {
    /// Gitignore's syntax. A file that no glob matches is searched unless some glob includes files.
    pub fn new(globs: &[Glob]) -> Result<Self, String> {
        let rules: Vec<_> = globs.iter().map(Rule::new).collect::<Result<_, _>>()?;
        Ok(Self { needs_inclusion: rules.iter().any(|rule| rule.includes), rules })
    }

    /// Grep's syntax. A file that no glob matches is searched unless the first glob for files includes.
    pub fn as_in_grep(globs: &[Glob]) -> Result<Self, String> {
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

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// A glob with a slash may start from `root`, the directory that is searched, or from where `path` starts. Without a
    /// root, `path` was named on the command line.
    pub fn admit(&self, path: &Path, root: Option<&Path>, is_directory: bool) -> Admission {
        let applies = |rule: &&Rule| if is_directory { rule.is_for_directories } else { rule.is_for_files };
        match self.rules.iter().filter(applies).rfind(|rule| rule.syntax.matches(path, root, is_directory)) {
            Some(rule) if !rule.includes => Admission::Excluded,
            None if self.needs_inclusion && !is_directory => Admission::NotIncluded,
            _ => Admission::Included,
        }
    }

    /// For a member of an archive, whose directories count as a tree's would.
    pub fn admit_member(&self, name: &[u8]) -> Admission {
        if self.is_empty() {
            return Admission::Included;
        }
        let (path, root) = (PathBuf::from(sys::os_string(name.to_vec())), Some(Path::new("")));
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
            Self::Gitignore { matcher, has_slash } => {
                let is_match = |path: &Path| matcher.matched(path, is_directory).is_ignore();
                let is_match_below = |top: &Path| *has_slash && path.strip_prefix(top).is_ok_and(is_match);
                is_match(path) || root.is_some_and(is_match_below) || is_match_below(Path::new("/"))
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
    fn new(glob: &Glob) -> Result<Self, String> {
        let (text, includes, is_for_files, is_for_directories) = match glob {
            Glob::Either(text) => {
                text.strip_prefix('!').map_or((&**text, true, true, true), |text| (text, false, true, true))
            }
            Glob::Include(text) => (&**text, true, true, false),
            Glob::Exclude(text) => (&**text, false, true, text.ends_with('/')),
            Glob::ExcludeDir(text) => (&**text, false, false, true),
        };
        if text.trim().is_empty() {
            return Err("a glob is empty".into());
        }
        let plain = text.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(text);
        // An ignore file would take these two for an exception and a comment.
        let escape = if plain.starts_with(['!', '#']) { "\\" } else { "" };
        let mut builder = GitignoreBuilder::new(".");
        let built =
            builder.allow_unclosed_class(false).add_line(None, &format!("{escape}{plain}")).and_then(|it| it.build());
        let matcher = Box::new(built.map_err(|error| match error {
            ignore::Error::Glob { err, .. } => format!("bad glob {text:?}: {err}"),
            error => error.to_string(),
        })?);
        let has_slash = plain.trim_end_matches('/').contains('/');
        Ok(Self { syntax: Syntax::Gitignore { matcher, has_slash }, includes, is_for_files, is_for_directories })
    }
}
