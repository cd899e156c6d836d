//! Reads a list that has one pattern on each line, and perhaps comments.

use super::error::Error;
use super::lines::{each_line, is_comment_line, without_trailing_blanks};
use super::sheet;
use crate::input::UnpackedText;

/// This many patterns at the top of a list decide whether it looks like a sheet.
const LINES_EXAMINED: usize = 100;
/// Only this many bytes of each are kept for that, since a pattern may be huge.
const BYTES_EXAMINED: usize = 4096;

/// What reading a list found, for the warnings about it.
#[derive(Default)]
pub struct ListSummary {
    pub first_line_with_trailing_blanks: Option<u64>,
    pub comments: u64,
    top: Vec<Vec<u8>>,
}

impl ListSummary {
    pub fn looks_like_sheet(&self) -> bool {
        sheet::looks_like_sheet(&self.top)
    }

    pub fn is_sample_sheet(&self) -> bool {
        let text = self.top.join(&b'\n');
        // Nearly every list is ruled out by this, without being split into cells.
        memchr::memmem::find(&text.to_ascii_lowercase(), b"index").is_some()
            && sheet::SampleSheet::find(&text).is_some()
    }

    /// Whether every other byte of the first line is NUL, as in ASCII text that was saved as
    /// UTF-16.
    pub fn looks_like_utf16(&self) -> bool {
        self.top.first().is_some_and(|line| {
            line.len() >= 4 && line.windows(2).all(|pair| (pair[0] == 0) != (pair[1] == 0))
        })
    }

    /// Returns the line without its trailing blanks.
    fn trim<'a>(&mut self, number: u64, line: &'a [u8]) -> &'a [u8] {
        let trimmed = without_trailing_blanks(line);
        if trimmed.len() < line.len() {
            self.first_line_with_trailing_blanks.get_or_insert(number);
        }
        trimmed
    }
}

/// Visits each line that is neither blank nor a comment, without its trailing blanks.
///
/// `#include` is a fair pattern, so `#` starts a comment only in a list that begins with an
/// unmistakable comment. A list of nothing but such lines is a list of Markdown headings, and has
/// no comments.
pub fn read(
    list: UnpackedText,
    mut visit: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<ListSummary, Error> {
    let mut summary = ListSummary::default();
    let mut has_comments = None;
    // The comments are held back until another line shows that they are comments.
    let mut held = Vec::new();
    each_line(list, |number, line| {
        if line.starts_with(b"#") && *has_comments.get_or_insert_with(|| is_comment_line(line)) {
            summary.comments += 1;
            if summary.top.is_empty() {
                held.push((number, line.to_vec()));
            }
            return Ok(());
        }
        let pattern = summary.trim(number, line);
        if pattern.is_empty() {
            return Ok(());
        }
        if summary.top.len() < LINES_EXAMINED {
            has_comments.get_or_insert(false);
            summary.top.push(pattern[..pattern.len().min(BYTES_EXAMINED)].to_vec());
        }
        visit(pattern)
    })?;
    if summary.top.is_empty() {
        summary.comments = 0;
        held.iter().try_for_each(|(number, line)| visit(summary.trim(*number, line)))?;
    }
    Ok(summary)
}
