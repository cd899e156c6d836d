//! Sums up the closed and encrypted files that a search came across, in one line.

use std::path::PathBuf;

use wfrgrep::files::Source;

/// How many of the files the line names.
const MAX_NAMED: usize = 3;

#[derive(Default)]
pub struct UnopenedFiles {
    count: usize,
    /// The names of the first files, escaped for a message.
    names: Vec<String>,
    /// The path of the latest file, or of the archive that holds it.
    latest_path: Option<PathBuf>,
}

impl UnopenedFiles {
    pub fn add(&mut self, source: &Source, name: String) {
        self.count += 1;
        if self.names.len() < MAX_NAMED {
            self.names.push(name);
        }
        self.latest_path = Some(source.path().into());
    }

    /// Whether `source`, which has just ended, is one of the files or holds one.
    pub fn includes(&self, source: &Source) -> bool {
        self.latest_path.as_deref() == Some(source.path())
    }

    /// Returns the line, unless there are no such files.
    pub fn summary(&self) -> Option<String> {
        let (files, them) = match self.count {
            0 => return None,
            1 => ("1 file is".to_owned(), "it"),
            count => (format!("{count} files are"), "them"),
        };
        let others = match self.count - self.names.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        Some(format!(
            "{files} encrypted or in a closed format, so matches may be missing: {}{others}; --pre \
             COMMAND can convert {them}, and -I skips {them}",
            self.names.join(", ")
        ))
    }
}
