//! The regular files below a directory, depth first and sorted by name.

use std::error::Error as _;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::{Error, WalkBuilder};

use super::{Globs, Input};

pub struct Tree {
    pub globs: Arc<Globs>,
    pub obeys_ignore_files: bool,
    /// Whether the directory is the default one, which is left off the names.
    pub is_implied: bool,
}

impl Tree {
    /// What an operand stands for. A None is an entry that was passed over, so that no call takes long.
    pub fn expand(&self, operand: Input) -> Box<dyn Iterator<Item = Option<Input>> + Send + '_> {
        match operand {
            Input::Path(root) if root.is_dir() => Box::new(self.walk(root)),
            operand => Box::new(std::iter::once(Some(operand))),
        }
    }

    fn walk(&self, root: PathBuf) -> impl Iterator<Item = Option<Input>> + Send {
        // The walker takes `-/` for standard input.
        let is_dash = root == Path::new("-");
        let (root, has_added_dot) = if is_dash { (Path::new(".").join(root), true) } else { (root, self.is_implied) };
        let name = move |path: PathBuf| match path.as_os_str().as_bytes() {
            [b'.', b'/', below @ ..] if has_added_dot => OsStr::from_bytes(below).into(),
            _ => path,
        };
        let mut builder = WalkBuilder::new(&root);
        // Siblings' paths differ only in their names, and comparing them whole saves finding those.
        builder.standard_filters(self.obeys_ignore_files).sort_by_file_path(|a, b| a.as_os_str().cmp(b.as_os_str()));
        if self.obeys_ignore_files {
            // Inside a repository, ignore files above it do not count. Outside one, they all do.
            let is_repository = |directory: &Path| directory.join(".git").exists();
            builder.require_git(root.canonicalize().is_ok_and(|root| root.ancestors().any(is_repository)));
        }
        let (globs, top) = (self.globs.clone(), root.clone());
        builder.filter_entry(move |entry| {
            !entry.file_type().is_some_and(|kind| kind.is_dir()) || globs.admit(entry.path(), &top, true)
        });
        builder.build().map(move |entry| match entry {
            Ok(entry) => {
                let (is_file, inode) = (entry.file_type()?.is_file(), entry.ino().unwrap_or_default());
                (is_file && self.globs.admit(entry.path(), &root, false))
                    .then(|| Input::Found(name(entry.into_path()), inode))
            }
            Err(error) => {
                // The rest are bad lines in ignore files, which git passes over too.
                let cause = error.io_error()?;
                let cause = cause.source().map_or_else(|| cause.to_string(), ToString::to_string);
                Some(Input::Unreadable(name(path_of(&error).unwrap_or(&root).to_owned()), cause))
            }
        })
    }
}

fn path_of(error: &Error) -> Option<&Path> {
    match error {
        Error::WithPath { path, .. } => Some(path),
        Error::WithDepth { err, .. } | Error::WithLineNumber { err, .. } => path_of(err),
        _ => None,
    }
}
