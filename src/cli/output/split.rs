//! The files that records are split into.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::ThreadPool;
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::Record;

use super::compress::{Codec, Compressor};
use super::partial::Partial;

pub struct SplitFile {
    pub path: PathBuf,
    /// None if it is written directly, as a FIFO is.
    pub partial: Option<Partial>,
}

pub struct SplitFiles {
    /// Those of one name follow each other.
    files: Vec<SplitFile>,
    files_per_name: usize,
    /// For each row of the table, the index of its name.
    names: Vec<usize>,
    compressor: Compressor<Appender>,
    has_written: bool,
    error: Option<io::Error>,
}

impl SplitFiles {
    pub fn new(files: Vec<SplitFile>, files_per_name: usize, names: Vec<usize>, pool: Option<Arc<ThreadPool>>) -> Self {
        let lanes = files.iter().map(|SplitFile { path, partial }| {
            let partial = partial.as_ref().map(|partial| partial.path.clone());
            (Appender { path: path.clone(), partial, open: None }, Codec::of(path))
        });
        let compressor = Compressor::new(lanes, pool);
        Self { files, files_per_name, names, compressor, has_written: false, error: None }
    }

    /// Adds a record that counts in this `row` of the table.
    pub fn write(&mut self, row: usize, record: &Record) {
        if self.error.is_none() {
            let file = self.names[row] * self.files_per_name + record.mate % self.files_per_name;
            (self.has_written, self.error) = (true, self.compressor.write(file, &record.bytes).err());
        }
    }

    pub fn has_stopped(&self) -> bool {
        self.error.is_some()
    }

    /// Whether `path` has the name that one of the files is written under until the end.
    pub fn is_partial(&self, path: &Path) -> bool {
        self.files.iter().flat_map(|file| &file.partial).any(|partial| partial.path.file_name() == path.file_name())
    }

    /// Gives the files their names, unless it `keeps_old` ones or there is nothing sound to put there. Says what was lost.
    pub fn close(mut self, is_whole: bool, keeps_old: bool) -> Vec<String> {
        let error = self.error.or_else(|| self.compressor.finish(is_whole).err());
        let mut losses = Vec::from_iter(error.map(|error| error.to_string()));
        let may_replace = losses.is_empty() && !keeps_old && (is_whole || self.has_written);
        let mut kept = None;
        for SplitFile { path, partial } in &mut self.files {
            let Some(partial) = partial else { continue };
            partial.is_kept = self.has_written;
            match may_replace.then(|| partial.rename()) {
                Some(Ok(())) => continue,
                Some(Err(error)) => losses.push(format!("{} cannot be replaced: {}", name(path), safe_error(&error))),
                None => {}
            }
            kept = kept.or_else(|| self.has_written.then(|| name(&partial.path)));
        }
        losses.extend(kept.map(|kept| format!("the records so far are in files such as {kept}")));
        losses
    }
}

fn name(path: &Path) -> String {
    safe_name(path.as_os_str().as_encoded_bytes())
}

/// Opens its file for each write, since there may be more files than a process can hold open. Its errors name the file.
struct Appender {
    path: PathBuf,
    partial: Option<PathBuf>,
    /// What is written directly stays open, or a FIFO's reader would see its end.
    open: Option<File>,
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let open = || File::options().append(true).open(self.partial.as_ref().unwrap_or(&self.path));
        let written = self.open.take().map_or_else(open, Ok).and_then(|mut file| file.write_all(bytes).map(|()| file));
        let failure = |error| io::Error::other(format!("cannot write {}: {}", name(&self.path), safe_error(&error)));
        self.open = Some(written.map_err(failure)?).filter(|_| self.partial.is_none());
        Ok(bytes.len())
    }

    /// The reader of a FIFO waits until it has been opened, even for nothing.
    fn flush(&mut self) -> io::Result<()> {
        if self.partial.is_none() { self.write(&[]).map(drop) } else { Ok(()) }
    }
}
