//! Partial files, which hold the results for `--output` under a temporary name until the run ends.
//!
//! An existing output file is replaced only by a run that succeeds, so a typo, a full disk or a
//! kill never destroys it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::thread;

use wfrgrep::escape::safe_error;
use wfrgrep::files::{FileId, FileInfo};

use super::safe_path;
use crate::cli::sys;

/// The most symbolic links that are followed in a row. Linux has the same limit.
const MAX_LINKS: usize = 40;
/// The most files that are synced or deleted at once. Each sync takes a file descriptor.
const MAX_DISK_THREADS: usize = 8;
/// A file that will be synced is sent to the disk in steps of this many bytes.
const WRITEBACK_LEN: u64 = 4 << 20;

/// A temporary file in the same folder as the output that it will become.
#[derive(Clone)]
pub struct PartialFile {
    pub path: PathBuf,
    /// The output's path, with symbolic links resolved.
    pub target: PathBuf,
    pub id: Option<FileId>,
    /// Whether there was an old file to replace when this one was created.
    will_be_synced: bool,
}

/// Appends to a partial file. If the file will be synced, the disk takes its bytes during the
/// search, so that the sync has little to wait for.
pub struct PartialWriter {
    file: File,
    len: u64,
    will_be_synced: bool,
}

impl Write for PartialWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        let steps = [self.len, self.len + written as u64].map(|len| len / WRITEBACK_LEN);
        if self.will_be_synced && steps[0] < steps[1] {
            sys::start_writeback(&self.file, steps[0] * WRITEBACK_LEN..steps[1] * WRITEBACK_LEN);
        }
        self.len += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl PartialFile {
    /// Opens the file for appending. It fails if someone has put another file or a link at its
    /// path, because the caller could otherwise be made to write to, or give away, a file that is
    /// not its own.
    pub fn reopen(&self) -> io::Result<PartialWriter> {
        // Windows syncs a file only through a handle with full write access.
        let mut file = File::options().write(true).open(&self.path)?;
        if FileInfo::of(&file)?.id != self.id {
            return Err(io::Error::other("another program has replaced its partial file"));
        }
        let len = io::Seek::seek(&mut file, io::SeekFrom::End(0))?;
        Ok(PartialWriter { file, len, will_be_synced: self.will_be_synced })
    }

    fn has_old_file(&self) -> bool {
        self.target.is_file()
    }

    /// Copies the old file's owner and permissions, and waits until the new content
    /// is on disk. Without the sync, a power cut just after the rename could leave neither content.
    fn prepare(&self) -> io::Result<()> {
        let file = self.reopen()?.file;
        sys::access::copy(&self.target, &file, &self.path)?;
        match file.sync_all() {
            // Some file systems cannot sync.
            Err(error)
                if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) =>
            {
                Ok(())
            }
            synced => synced,
        }
    }

    /// Gives the file its final name. If that must be `undoable`, it swaps names with the old file
    /// where the system can.
    fn install(&self, undoable: bool) -> io::Result<Installed> {
        let has_old_file = self.has_old_file();
        if undoable && has_old_file && sys::swap_files(&self.path, &self.target).is_ok() {
            return Ok(Installed::Swapped);
        }
        fs::rename(&self.path, &self.target)?;
        Ok(if has_old_file { Installed::Overwritten } else { Installed::Created })
    }

    /// Moves the results back to the partial name. Returns false if they have to stay under the
    /// final name.
    fn undo(&self, installed: Installed) -> bool {
        match installed {
            Installed::Created => fs::rename(&self.target, &self.path).is_ok(),
            Installed::Swapped => sys::swap_files(&self.path, &self.target).is_ok(),
            Installed::Overwritten => false,
        }
    }

    fn replace_error(&self, error: &io::Error) -> String {
        format!("{} cannot be replaced: {}", safe_path(&self.target), safe_error(error))
    }
}

/// How a partial file got its final name.
#[derive(Clone, Copy, PartialEq)]
enum Installed {
    /// There was no old file.
    Created,
    /// The old file now has the partial name.
    Swapped,
    /// The old file is gone.
    Overwritten,
}

/// All the partial files of a run. Mates and samples belong together, so they all get their final
/// names or none does.
///
/// Dropping the set deletes the files that were neither installed nor kept.
#[derive(Default)]
pub struct PartialFiles(Vec<PartialFile>);

impl PartialFiles {
    /// Creates an empty partial file for `output`. Returns None if `output` names an open
    /// descriptor, as /dev/stdout does, and so must be written directly.
    pub fn create(&mut self, output: &Path) -> io::Result<Option<(PartialFile, PartialWriter)>> {
        let Some(target) = resolve_links(output)? else { return Ok(None) };
        // A rename would replace a read-only file, and would fail on a directory only after the
        // whole search.
        let has_old_file = match File::options().write(true).open(&target) {
            Ok(_) => true,
            Err(error) if error.kind() == ErrorKind::NotFound && !ends_in_slash(&target) => false,
            Err(error) => return Err(error),
        };
        let mut options = File::options();
        options.write(true).create_new(true);
        if has_old_file {
            sys::access::make_private(&mut options);
        }
        let (path, file) = self.create_beside(&target, &options)?;
        let id = FileInfo::of(&file).ok().and_then(|info| info.id);
        let partial = PartialFile { path, target, id, will_be_synced: has_old_file };
        self.0.push(partial.clone());
        Ok(Some((partial, PartialWriter { file, len: 0, will_be_synced: has_old_file })))
    }

    /// Creates `TARGET.partial-PID`. If that name is too long, TARGET is shortened, and if it is
    /// taken, a number is added.
    fn create_beside(
        &self,
        target: &Path,
        options: &fs::OpenOptions,
    ) -> io::Result<(PathBuf, File)> {
        let mut stem = target.file_name().unwrap_or_default().to_owned();
        let mut number = String::new();
        // Many long names may have one shortened form, so each file starts from a number of its
        // own.
        let mut next_number = self.0.len();
        loop {
            let mut name = stem.clone();
            name.push(format!(".partial-{}{number}", std::process::id()));
            let path = target.with_file_name(name);
            match options.open(&path) {
                Ok(file) => return Ok((path, file)),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    next_number += 1;
                    number = format!("-{next_number}");
                }
                Err(error) if error.kind() == ErrorKind::InvalidFilename && stem.len() > 1 => {
                    let text = stem.to_string_lossy();
                    stem = text[..text.floor_char_boundary(stem.len() / 2)].into();
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Whether `path` has the name of one of these files.
    pub fn contains(&self, path: &Path) -> bool {
        self.0.iter().any(|file| file.path.file_name() == path.file_name())
    }

    /// Whether installing these files would replace any existing file.
    pub fn would_replace(&self) -> bool {
        self.0.iter().any(PartialFile::has_old_file)
    }

    /// Gives every file its final name. If one fails, the others are moved back, and the error is a
    /// message for the user.
    pub fn install(&mut self) -> Result<(), String> {
        let replacing = Vec::from_iter(self.0.iter().filter(|file| file.has_old_file()));
        side_by_side(&replacing, |file| {
            file.prepare().map_err(|error| file.replace_error(&error))
        })?;
        let mut done = Vec::new();
        for file in &self.0 {
            // Nothing can fail after the rename of an only file, so that never has to be undone.
            match file.install(self.0.len() > 1) {
                Ok(installed) => done.push(installed),
                Err(error) => {
                    let mut message = file.replace_error(&error);
                    let mut done = done.into_iter();
                    self.0.retain(|file| {
                        let is_partial = done.next().is_none_or(|installed| file.undo(installed));
                        if !is_partial {
                            message += &format!(
                                "; {} already has the new results",
                                safe_path(&file.target)
                            );
                        }
                        is_partial
                    });
                    return Err(message);
                }
            }
        }
        let swapped = self.0.drain(..).zip(done).filter(|(_, how)| *how == Installed::Swapped);
        side_by_side(&Vec::from_iter(swapped.map(|(file, _)| file.path)), |old_file| {
            // The results are in place, so an old file that stays behind is no reason to fail.
            let _ = fs::remove_file(old_file);
            Ok(())
        })
    }

    /// Leaves the files under their partial names. Returns [`Self::whereabouts`].
    pub fn keep(&mut self) -> Option<String> {
        let message = self.whereabouts();
        self.0.clear();
        message
    }

    /// Returns a message that tells the user where the results are, or None if there is no partial
    /// file.
    pub fn whereabouts(&self) -> Option<String> {
        let name = |file: &PartialFile| safe_path(&file.path);
        let places = match &self.0[..] {
            [] => return None,
            [only] => name(only),
            [first, second] => format!("{} and {}", name(first), name(second)),
            [first, ..] => format!("files such as {}", name(first)),
        };
        Some(format!("the results so far are in {places}"))
    }
}

impl Drop for PartialFiles {
    fn drop(&mut self) {
        for file in &self.0 {
            // The file holds no results, and the error that ended the run has been reported.
            let _ = fs::remove_file(&file.path);
        }
    }
}

/// Calls `work` on each item, on several threads, so that their waits for the disk overlap. Returns
/// the error of the first item that fails.
fn side_by_side<T: Sync>(
    items: &[T],
    work: impl Fn(&T) -> Result<(), String> + Sync,
) -> Result<(), String> {
    let work_on = |share: &[T]| share.iter().try_for_each(&work);
    let mut shares = items.chunks(items.len().div_ceil(MAX_DISK_THREADS).max(1));
    let first = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let start = |share| {
            thread::Builder::new().spawn_scoped(scope, move || work_on(share)).map_err(|_| share)
        };
        let others = Vec::from_iter(shares.map(start));
        work_on(first)?;
        others.into_iter().try_for_each(|other| match other {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            // The system gave no thread for this share.
            Err(share) => work_on(share),
        })
    })
}

/// Follows symbolic links from `output`, even to a file that does not exist yet. Returns None at an
/// open descriptor.
fn resolve_links(output: &Path) -> io::Result<Option<PathBuf>> {
    let mut target = output.to_owned();
    for _ in 0..MAX_LINKS {
        if let Some(folder) = target.parent()
            && sys::is_descriptor_folder(&Path::new(".").join(folder).canonicalize()?)
        {
            return Ok(None);
        }
        let Ok(next) = target.read_link() else { break };
        target.set_file_name(next);
    }
    Ok(Some(target))
}

fn ends_in_slash(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(b"/")
}
