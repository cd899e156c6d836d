//! Which of a tree's entries are searched.

use std::path::Path;

use anyhow::{Result, anyhow};
use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

pub enum Glob {
    /// As in an ignore file, but the other way round: it includes files, or after a `!` excludes anything.
    Either(String),
    Include(String),
    Exclude(String),
    ExcludeDir(String),
}

/// The last glob that matches decides. A file that none matches is searched unless some glob includes files.
#[derive(Clone)]
pub struct Globs {
    /// In these two a glob that includes is written as an exception.
    files: Gitignore,
    directories: Gitignore,
    has_include: bool,
    has_paths: bool,
}

impl Globs {
    pub fn new(globs: &[Glob]) -> Result<Self> {
        let (mut files, mut directories) = (GitignoreBuilder::new("."), GitignoreBuilder::new("."));
        let (mut has_include, mut has_paths) = (false, false);
        for glob in globs {
            let (text, includes, is_for_files, is_for_directories) = match glob {
                Glob::Either(text) => {
                    text.strip_prefix('!').map_or((&**text, true, true, true), |text| (text, false, true, true))
                }
                Glob::Include(text) => (&**text, true, true, false),
                Glob::Exclude(text) => (&**text, false, true, text.ends_with('/')),
                Glob::ExcludeDir(text) => (&**text, false, false, true),
            };
            has_include |= includes;
            has_paths |= text.trim_end_matches('/').contains('/');
            let plain = text.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(text);
            // An ignore file would take these two for an exception and a comment.
            let escape = if plain.starts_with(['!', '#']) { "\\" } else { "" };
            let line = if includes { format!("!{plain}") } else { format!("{escape}{plain}") };
            for (builder, applies) in [(&mut files, is_for_files), (&mut directories, is_for_directories)] {
                if applies && !plain.is_empty() {
                    builder.add_line(None, &line).map_err(|error| match error {
                        ignore::Error::Glob { err, .. } => anyhow!("bad glob {text:?}: {err}"),
                        error => error.into(),
                    })?;
                }
            }
        }
        Ok(Self { files: files.build()?, directories: directories.build()?, has_include, has_paths })
    }

    /// A glob with a slash may start from the directory that is searched, or from where `path` starts.
    pub fn admit(&self, path: &Path, root: &Path, is_directory: bool) -> bool {
        let globs = if is_directory { &self.directories } else { &self.files };
        let mut verdict = globs.matched(path, is_directory);
        if self.has_paths
            && let Ok(below) = path.strip_prefix(root)
        {
            verdict = globs.matched(below, is_directory).or(verdict);
        }
        match verdict {
            Match::None => is_directory || !self.has_include,
            verdict => verdict.is_whitelist(),
        }
    }
}
