//! The file that takes the results for `--output` until the run ends, so that no slip or kill costs the old one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// It is removed when this is dropped, unless it has been renamed or is kept.
pub struct Partial {
    pub path: PathBuf,
    /// What it replaces, past any symbolic links.
    pub target: PathBuf,
    pub is_kept: bool,
}

impl Partial {
    /// A new, empty file beside `output`, with that one's permissions. None if `output` is a link to an open file, as
    /// /dev/stdout is, which must be written directly.
    pub fn create(output: &Path) -> io::Result<Option<(Self, File)>> {
        let mut target = output.to_owned();
        for _ in 0..MAX_LINKS {
            let folder = target
                .parent()
                .map(|folder| Path::new(".").join(folder).canonicalize())
                .transpose()?
                .unwrap_or_default();
            if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev")) {
                return Ok(None);
            }
            let Ok(next) = target.read_link() else { break };
            target.set_file_name(next);
        }
        // A rename would get past a file that must not be written, and would fail on a directory only at the end.
        let permissions = match File::options().write(true).open(&target) {
            Err(error)
                if error.kind() == ErrorKind::NotFound && !target.as_os_str().as_encoded_bytes().ends_with(b"/") =>
            {
                None
            }
            old => Some(old?.metadata()?.permissions()),
        };
        let mut options = File::options();
        options.write(true).create_new(true);
        // Nobody may open it in the moment before it has the old file's permissions.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if permissions.is_some() { 0o600 } else { 0o666 });
        let mut attempt = 0u32;
        loop {
            let path = target.with_added_extension(if attempt == 0 {
                format!("partial-{}", std::process::id())
            } else {
                format!("partial-{}-{attempt}", std::process::id())
            });
            match options.open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                file => {
                    let (file, partial) = (file?, Self { path, target, is_kept: false });
                    // Some file systems have no permissions to set.
                    permissions.into_iter().for_each(|permissions| drop(file.set_permissions(permissions)));
                    return Ok(Some((partial, file)));
                }
            }
        }
    }

    pub fn rename(&mut self) -> io::Result<()> {
        fs::rename(&self.path, &self.target).inspect(|()| self.is_kept = true)
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if !self.is_kept {
            // It holds no results, and the error that matters is another.
            let _ = fs::remove_file(&self.path);
        }
    }
}
