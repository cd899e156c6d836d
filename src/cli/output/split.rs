//! Writes records to a file for each pattern's name, for `--output` with `{name}`.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use rayon::ThreadPool;
use wfrgrep::escape::safe_error;
use wfrgrep::files::Record;

use super::compress::{Codec, Compressor};
use super::partial::PartialFile;
use super::safe_path;

/// All the files that records are split into.
pub struct SplitFiles {
    /// 2 if each mate has its own file, and otherwise 1. The files of one name are neighbours in
    /// the compressor.
    files_per_name: usize,
    /// For each row of the count table, the index of its name. Several patterns may share a name.
    name_of_row: Vec<usize>,
    compressor: Compressor<SplitFile>,
    has_written: bool,
    error: Option<io::Error>,
}

impl SplitFiles {
    pub fn new(
        files: Vec<SplitFile>,
        files_per_name: usize,
        name_of_row: Vec<usize>,
        pool: Option<Arc<ThreadPool>>,
    ) -> Self {
        let with_codec = |file: SplitFile| {
            let codec = Codec::of(&file.path);
            (file, codec)
        };
        let compressor = Compressor::new(files.into_iter().map(with_codec), pool);
        Self { files_per_name, name_of_row, compressor, has_written: false, error: None }
    }

    /// Writes a record to the file for this `row` of the count table. After an error it does
    /// nothing.
    pub fn write(&mut self, row: usize, record: &Record) {
        if self.error.is_none() {
            let file =
                self.name_of_row[row] * self.files_per_name + record.mate % self.files_per_name;
            self.has_written = true;
            self.error = self.compressor.write(file, &record.bytes).err();
        }
    }

    /// Whether a write has failed.
    pub fn has_stopped(&self) -> bool {
        self.error.is_some()
    }

    pub fn has_written(&self) -> bool {
        self.has_written
    }

    /// Writes what is still buffered. Returns a message for the user if any write has failed.
    pub fn close(self, is_complete: bool) -> Option<String> {
        self.error
            .or_else(|| self.compressor.finish(is_complete).err())
            .map(|error| error.to_string())
    }
}

/// One file of a split. It is opened for each write, since there may be more files than a process
/// can hold open.
pub struct SplitFile {
    path: PathBuf,
    /// None if the file is written directly, as a FIFO is.
    partial: Option<PartialFile>,
    /// A file that is written directly stays open, because closing a FIFO would end its reader's
    /// input.
    open: Option<File>,
}

impl SplitFile {
    pub fn new(path: PathBuf, partial: Option<PartialFile>) -> Self {
        Self { path, partial, open: None }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match (&self.partial, &mut self.open) {
            (Some(partial), _) => partial.reopen()?.write_all(bytes),
            (None, Some(file)) => file.write_all(bytes),
            (None, open) => {
                open.insert(File::options().append(true).open(&self.path)?).write_all(bytes)
            }
        }
    }
}

impl Write for SplitFile {
    /// The error names the file, since the caller writes to many.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.append(bytes) {
            Ok(()) => Ok(bytes.len()),
            Err(error) => Err(io::Error::other(format!(
                "cannot write {}: {}",
                safe_path(&self.path),
                safe_error(&error)
            ))),
        }
    }

    /// Opens a FIFO even if it gets no record, because its reader waits for that.
    fn flush(&mut self) -> io::Result<()> {
        if self.partial.is_none() { self.write(&[]).map(drop) } else { Ok(()) }
    }
}
