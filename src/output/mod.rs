//! Everything that a search prints.

mod bed;
mod escape;
mod excerpt;
mod hexdump;
mod json;
mod lines;
mod offsets;
mod progress;
mod style;
mod writer;

use std::io::{self, Write};
use std::ops::Range;

pub use escape::safe_name;
pub use excerpt::{Context, Excerpt};
pub use lines::Line;
pub use progress::Progress;
use style::Colour;
pub use style::{RowFormat, Style};
use wfrgrep::Strand;
pub use writer::Stdout;
use writer::Writer;

use crate::patterns::Patterns;

/// What is printed for an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Report {
    Rows,
    Count,
    CountPerPattern,
    NameIfMatched,
    NameIfUnmatched,
    Quiet,
}

impl Report {
    pub fn needs_one_match(self) -> bool {
        matches!(self, Self::NameIfMatched | Self::NameIfUnmatched | Self::Quiet)
    }
}

/// One match.
pub struct Row<'a> {
    pub id: &'a [u8],
    pub start: u64,
    pub pattern: usize,
    pub strand: Strand,
    pub line_number: u64,
    pub excerpt: Option<Excerpt<&'a [u8]>>,
}

#[inline]
fn number(out: &mut Vec<u8>, value: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

fn strand_sign(strand: Strand) -> u8 {
    if strand == Strand::Forward { b'+' } else { b'-' }
}

/// An error without the "(os error 2)" that users have no use for.
pub fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" (os error ").map_or(&*text, |(cause, _)| cause).to_owned()
}

pub struct Printer {
    style: Style,
    out: Writer,
    messages: Box<dyn Write + Send>,
    progress: Progress,
    file: Vec<u8>,
    /// What each of the current input's rows begins with.
    prefix: Vec<u8>,
    is_mid_line: bool,
}

impl Printer {
    /// With `watches_stdout`, `out` is standard output and a pipe, whose closing ends the run even between writes.
    pub fn new(
        style: Style,
        out: Box<dyn Write + Send>,
        watches_stdout: bool,
        messages: Box<dyn Write + Send>,
        progress: Progress,
    ) -> Self {
        let out = Writer::new(out, watches_stdout, style.is_terminal.then(|| progress.clone()));
        Self { style, out, messages, progress, file: Vec::new(), prefix: Vec::new(), is_mid_line: false }
    }

    pub fn begin_input(&mut self, name: &[u8]) {
        name.clone_into(&mut self.file);
        self.prefix.clear();
        if self.style.rows == RowFormat::Json {
            json::prefix(&mut self.prefix, name);
        } else if self.style.shows_file {
            self.style.file(&mut self.prefix, name, b':');
        }
    }

    #[inline]
    pub fn row(&mut self, patterns: &Patterns, row: Row) {
        let (style, prefix) = (&self.style, &self.prefix);
        self.out.append(|out| match style.rows {
            RowFormat::Offsets => offsets::row(out, style, prefix, patterns, row),
            RowFormat::Bed => bed::row(out, style, patterns, row),
            RowFormat::Json => json::row(out, style, prefix, patterns, row),
            RowFormat::Hexdump { whole_rows } => hexdump::row(out, style, prefix, patterns, row, whole_rows),
        });
    }

    #[inline]
    pub fn line(&mut self, line: Line, marks: impl Iterator<Item = Range<usize>>) {
        self.out.append(|out| lines::row(out, &self.style, &self.prefix, line, marks));
    }

    pub fn is_coloured(&self) -> bool {
        self.style.is_coloured
    }

    pub fn record_bytes(&mut self, bytes: &[u8]) {
        if let Some(&last) = bytes.last() {
            self.out.append(|out| out.extend_from_slice(bytes));
            self.is_mid_line = last != b'\n' && last != b'\r';
        }
    }

    pub fn end_record(&mut self) {
        if self.is_mid_line {
            self.record_bytes(b"\n");
        }
    }

    /// The row, if any, that closes an input.
    pub fn summary(&mut self, report: Report, count: u64) {
        let (style, prefix) = (&self.style, &self.prefix);
        self.out.append(|out| match report {
            Report::Count if style.rows == RowFormat::Json => json::count(out, prefix, count),
            Report::Count => {
                out.extend_from_slice(prefix);
                number(out, count);
                out.push(b'\n');
            }
            Report::NameIfMatched if count > 0 => style.file(out, &self.file, b'\n'),
            Report::NameIfUnmatched if count == 0 => style.file(out, &self.file, b'\n'),
            _ => {}
        });
    }

    pub fn pattern_count(&mut self, name: &[u8], count: u64) {
        self.out.append(|out| {
            self.style.name(out, name);
            out.push(b'\t');
            number(out, count);
            out.push(b'\n');
        });
    }

    pub fn input_error(&mut self, name: &[u8], error: &io::Error) {
        if self.style.shows_messages {
            self.message(format_args!("{}: {}", safe_name(name), cause(error)));
        }
    }

    /// About the current input.
    pub fn warning(&mut self, text: std::fmt::Arguments) {
        if self.style.shows_messages {
            self.message(format_args!("warning: {}: {text}", safe_name(&self.file)));
        }
    }

    pub fn hint(&mut self, name: &[u8], advice: &str) {
        if self.style.shows_messages {
            self.message(format_args!("hint: {} {advice}", safe_name(name)));
        }
    }

    fn message(&mut self, text: std::fmt::Arguments) {
        // Rows come first, for when both streams go to one place.
        self.out.flush();
        // There is nowhere to report a failure to report.
        let _ = self.progress.suspend(|| self.messages.write_all(format!("wfrgrep: {text}\n").as_bytes()));
    }

    pub fn flush(&mut self) {
        self.out.flush();
    }

    /// To be called after each block, so that rows never wait long in the buffer.
    pub fn tick(&mut self, is_live: bool) {
        self.out.tick(is_live || self.style.is_terminal);
    }

    pub fn check_reader(&mut self) {
        self.out.check_reader();
    }

    /// Whether nothing more can be printed.
    pub fn has_failed(&self) -> bool {
        self.out.error().is_some()
    }

    /// False if output was lost. A reader that went away wanted no more, so that is no loss.
    pub fn finish(mut self) -> bool {
        self.out.flush();
        let lost = self.out.error().filter(|error| error.kind() != io::ErrorKind::BrokenPipe).map(cause);
        if let Some(cause) = &lost {
            self.message(format_args!("cannot write the output: {cause}"));
        }
        lost.is_none()
    }
}
