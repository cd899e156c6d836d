//! Finds git's exclude files and settings. Its configuration has too many sources and conditions to
//! be read correctly by anything else, so `git config` is run.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use crate::sys;

/// A git work tree.
pub struct Repository {
    root: PathBuf,
    /// The git directory that all the repository's work trees share.
    common: PathBuf,
}

impl Repository {
    /// Returns the work tree at `root`, if that has a `.git` that git would accept.
    pub fn at(root: &Path) -> Option<Self> {
        // In a submodule or a linked work tree, `.git` is a file that names a directory. That
        // directory's `commondir` file may name another.
        let follow = |folder: &Path, name: &str| {
            let file = Some(folder.join(name)).filter(|file| file.is_file())?;
            Some(
                folder
                    .join(std::fs::read_to_string(file).ok()?.trim_start_matches("gitdir:").trim()),
            )
        };
        let own = follow(root, ".git").unwrap_or(root.join(".git"));
        let common = follow(&own, "commondir").unwrap_or(own.clone());
        let is_whole = own.join("HEAD").is_file()
            && common.join("objects").is_dir()
            && common.join("refs").is_dir();
        is_whole.then(|| Self { root: root.into(), common })
    }
}

/// Returns git's exclude files from the lowest precedence to the highest. Without a `repository`
/// there is only the user's.
pub fn exclude_files(repository: Option<&Repository>) -> io::Result<Vec<PathBuf>> {
    let named = setting(repository, "path", "core.excludesFile")?;
    let named = named
        .map(|file| repository.map_or(Path::new(""), |it| &it.root).join(sys::os_string(file)));
    let configs =
        env::var_os("XDG_CONFIG_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let usual = configs
        .or_else(|| Some(env::home_dir()?.join(".config")))
        .map(|configs| configs.join("git/ignore"));
    Ok(named
        .or(usual)
        .into_iter()
        .chain(repository.map(|it| it.common.join("info/exclude")))
        .collect())
}

pub fn ignores_case(repository: &Repository) -> io::Result<bool> {
    Ok(setting(Some(repository), "bool", "core.ignoreCase")?.is_some_and(|value| value == b"true"))
}

/// Returns the value of `key` in git's configuration, or None if it is not set or git is not
/// installed.
fn setting(repository: Option<&Repository>, kind: &str, key: &str) -> io::Result<Option<Vec<u8>>> {
    let mut git = Command::new("git");
    git.env_remove("GIT_WORK_TREE")
        .env_remove("GIT_COMMON_DIR")
        .env_remove("GIT_CONFIG")
        .stdin(Stdio::null());
    match repository {
        // Git learns from `PWD` which symbolic links led to the directory, and a conditional
        // include may match on that path.
        Some(Repository { root, .. }) => {
            git.env("PWD", as_typed(root)).arg("-C").arg(root.join(".")).env("GIT_DIR", ".git")
        }
        None => git.env("GIT_DIR", ""),
    };
    let answer = match git.args(["config", "--null", "--type", kind, "--get", key]).output() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        answer => answer?,
    };
    match answer.status.code() {
        Some(0 | 1) => Ok(answer.stdout.strip_suffix(b"\0").map(Vec::from)),
        _ => Err(io::Error::other(format!(
            "git config: {}",
            String::from_utf8_lossy(&answer.stderr).trim()
        ))),
    }
}

/// Makes `path` absolute without resolving the symbolic links that led to the current directory.
pub fn as_typed(path: &Path) -> PathBuf {
    PathBuf::from(env::var_os("PWD").unwrap_or_default()).join(path).components().collect()
}
