//! Which of a tree's entries are searched.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use ignore::gitignore::{Gitignore, GitignoreBuilder};

pub enum Glob {
    /// As in an ignore file, but the other way round: it includes files, or after a `!` excludes anything.
    Either(String),
    Include(String),
    Exclude(String),
    ExcludeDir(String),
}

/// The last glob that matches decides. A file that none matches is searched unless some glob includes files.
pub struct Globs(Vec<Rule>);

struct Rule {
    matcher: Gitignore,
    has_slash: bool,
    includes: bool,
    is_for_files: bool,
    is_for_directories: bool,
}

impl Globs {
    pub fn new(globs: &[Glob]) -> Result<Self> {
        Ok(Self(globs.iter().map(Rule::new).collect::<Result<_>>()?))
    }

    /// A glob with a slash may start from the directory that is searched, or from where `path` starts.
    pub fn admit(&self, path: &Path, root: &Path, is_directory: bool) -> bool {
        let matches = |rule: &&Rule| {
            let is_match = |path: &Path| rule.matcher.matched(path, is_directory).is_ignore();
            let is_match_below = |top: &Path| rule.has_slash && path.strip_prefix(top).is_ok_and(is_match);
            let applies = if is_directory { rule.is_for_directories } else { rule.is_for_files };
            applies && (is_match(path) || is_match_below(root) || is_match_below(Path::new("/")))
        };
        match self.0.iter().rfind(matches) {
            Some(rule) => rule.includes,
            None => is_directory || !self.0.iter().any(|rule| rule.includes),
        }
    }
}

impl Rule {
    fn new(glob: &Glob) -> Result<Self> {
        let (text, includes, is_for_files, is_for_directories) = match glob {
            Glob::Either(text) => {
                text.strip_prefix('!').map_or((&**text, true, true, true), |text| (text, false, true, true))
            }
            Glob::Include(text) => (&**text, true, true, false),
            Glob::Exclude(text) => (&**text, false, true, text.ends_with('/')),
            Glob::ExcludeDir(text) => (&**text, false, false, true),
        };
        ensure!(!text.trim().is_empty(), "a glob is empty");
        let plain = text.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(text);
        // An ignore file would take these two for an exception and a comment.
        let escape = if plain.starts_with(['!', '#']) { "\\" } else { "" };
        let mut builder = GitignoreBuilder::new(".");
        builder.allow_unclosed_class(false).add_line(None, &format!("{escape}{plain}")).map_err(
            |error| match error {
                ignore::Error::Glob { err, .. } => anyhow!("bad glob {text:?}: {err}"),
                error => error.into(),
            },
        )?;
        let has_slash = plain.trim_end_matches('/').contains('/');
        Ok(Self { matcher: builder.build()?, has_slash, includes, is_for_files, is_for_directories })
    }
}
