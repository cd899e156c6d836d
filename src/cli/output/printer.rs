//! The command's sink: formats each result, and says what went wrong.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::ControlFlow::{self, Break, Continue};

use wfrgrep::escape::{safe_error, safe_name, safe_text};
use wfrgrep::files::{Class, Fault, Line, LineKind, PatternCount, Record, Row, Sink, Source, Twin};
use wfrgrep::pattern::Patterns;

use super::decimal::number;
use super::partial::PartialFiles;
use super::progress::Progress;
use super::split::SplitFiles;
use super::style::{Colour, Printout, RowFormat, Style, escape_controls};
use super::writer::Writer;
use super::{bed, fasta, hexdump, json, lines, offsets, tables};
use crate::cli::hints;

/// Everything that a run writes its results to.
pub struct Outputs {
    /// There is one writer, or two if the second mates of pairs have their own file.
    pub writers: Vec<Writer>,
    /// Set if records go to a file for each pattern's name. The writer then gets only their count table.
    pub split: Option<SplitFiles>,
    pub partials: PartialFiles,
}

pub struct Printer<'a> {
    style: &'a Style,
    patterns: &'a Patterns,
    /// These three are the fields of [`Outputs`].
    writers: Vec<Writer>,
    split: Option<SplitFiles>,
    partials: PartialFiles,
    messages: Box<dyn Write + Send>,
    progress: Progress,
    /// The current text's name, what each of its rows begins with, and how wide its lines' numbers are padded.
    file: Vec<u8>,
    prefix: Vec<u8>,
    width: usize,
    per_pattern: Vec<u64>,
    /// Since the last source ended.
    per_class: Vec<u64>,
    columns: Vec<tables::Column>,
    /// About the first text that looks as if it needed a flag.
    format_hint: Option<String>,
    /// Set if the results would mislead, so that they must not appear even under an output name that is still free.
    are_results_invalid: bool,
    has_matched: bool,
    has_failed: bool,
    /// The offset after the last selected line.
    pub selected_end: Option<u64>,
}

impl<'a> Printer<'a> {
    pub fn new(
        style: &'a Style,
        patterns: &'a Patterns,
        Outputs { writers, split, partials }: Outputs,
        messages: Box<dyn Write + Send>,
        progress: Progress,
    ) -> Self {
        Self {
            style,
            patterns,
            writers,
            split,
            partials,
            messages,
            progress,
            file: Vec::new(),
            prefix: Vec::new(),
            width: 0,
            per_pattern: vec![0; if style.printout == Printout::CountPerPattern { patterns.len() } else { 0 }],
            per_class: vec![0; if style.printout == Printout::CountTable { patterns.len() + 2 } else { 0 }],
            columns: Vec::new(),
            format_hint: None,
            are_results_invalid: false,
            has_matched: false,
            has_failed: false,
            selected_end: None,
        }
    }

    /// A warning or a hint.
    pub fn say(&mut self, kind: &str, text: &str) {
        if self.style.shows_messages {
            self.message(format_args!("{kind}: {text}"));
        }
    }

    fn message(&mut self, text: std::fmt::Arguments) {
        // Rows come first, for when both streams go to one place.
        self.writers[0].flush();
        // There is nowhere to report a failure to report.
        let _ = self.progress.suspend(|| self.messages.write_all(format!("wfrgrep: {text}\n").as_bytes()));
    }

    fn is_output_over(&self) -> bool {
        self.writers.iter().any(Writer::has_stopped) || self.split.as_ref().is_some_and(SplitFiles::has_stopped)
    }

    /// Whether nothing so far has cut the search short.
    pub fn has_seen_all(&self) -> bool {
        !self.has_failed && !self.is_output_over()
    }

    /// The row of the table that counts a class.
    fn row_of(&self, class: Class) -> usize {
        match class {
            Class::Pattern(pattern) => pattern as usize,
            Class::Ambiguous => self.patterns.len(),
            Class::Unmatched => self.patterns.len() + 1,
        }
    }

    #[inline(never)]
    fn print_other_row(&mut self, row: &Row) -> &Writer {
        let style = self.style;
        let patterns = self.patterns;
        let prefix = &self.prefix;
        self.writers[0].append(|out| match style.rows {
            RowFormat::Offsets => offsets::row(out, style, prefix, patterns, row),
            RowFormat::Bed => bed::row(out, style, patterns, row),
            RowFormat::Fasta => fasta::row(out, style, patterns, row),
            RowFormat::Json => json::row(out, style, prefix, patterns, row),
            RowFormat::Hexdump { whole_rows } => {
                offsets::row(out, style, prefix, patterns, row);
                hexdump::rows(out, style, row, whole_rows);
            }
        })
    }

    fn begin_text(&mut self, source: &Source) {
        let (style, name) = (self.style, full_name(source));
        self.file.clear();
        self.file.extend_from_slice(&name);
        self.prefix.clear();
        if style.rows == RowFormat::Json {
            json::prefix(&mut self.prefix, style, source);
        } else if style.shows_file || (style.names_members && source.members().len() > 0) {
            style.file(&mut self.prefix, &name, b':');
        }
        if style.aligns_lines {
            // As wide as the greatest number that the text could give.
            let greatest = source.stated_len().map_or(i64::MAX as u64, |len| len + u64::from(style.shows_line_number));
            self.width = greatest.max(1).ilog10() as usize + 1;
        }
        if style.hints_at_formats && self.format_hint.is_none() {
            self.format_hint = hints::for_content(source.content(), style.is_raw)
                .map(|advice| format!("{} {advice}", safe_name(&name)));
        }
    }

    fn end_text(&mut self, count: u64) {
        let (style, prefix) = (self.style, &self.prefix);
        self.has_matched |= count > 0;
        if style.printout == Printout::CountTable {
            let zeros = vec![0; self.per_class.len()];
            self.columns.push((self.file.clone(), std::mem::replace(&mut self.per_class, zeros)));
        }
        self.writers[0].append(|out| match style.printout {
            Printout::Count if style.rows == RowFormat::Json => json::count(out, prefix, count),
            Printout::Count => {
                out.extend_from_slice(prefix);
                number(out, count);
                out.push(b'\n');
            }
            Printout::NameIfMatched if count > 0 => style.file(out, &self.file, b'\n'),
            Printout::NameIfUnmatched if count == 0 => style.file(out, &self.file, b'\n'),
            _ => {}
        });
    }

    /// Prints the final tables and closes the outputs. `hint` is shown if nothing matched. Returns false after any error.
    pub fn close(mut self, has_matched: bool, hint: Option<&str>, twins: &[Twin]) -> bool {
        let split = self.split.take();
        let has_split_records = split.as_ref().map(SplitFiles::has_written);
        let mut errors = Vec::from_iter(split.and_then(|split| split.close(!self.has_failed)));
        // A count table would claim records that a failed write has lost.
        if errors.is_empty() {
            self.print_table(twins);
        }
        self.writers.iter_mut().for_each(Writer::flush);
        if !has_matched && self.style.printout != Printout::Quiet && !self.is_output_over() {
            let format_hint = self.format_hint.take();
            for hint in format_hint.as_deref().into_iter().chain(hint.filter(|_| !self.has_failed)) {
                self.say("hint", hint);
            }
        }
        // Mates belong together, so if one output fails the other is not complete either.
        let is_complete = self.has_seen_all();
        self.writers.iter_mut().for_each(|writer| writer.end(is_complete));
        errors.extend(self.writers.iter_mut().filter_map(Writer::close));

        let has_results = has_split_records.unwrap_or_else(|| self.writers.iter().any(Writer::has_written));
        // After an error in an input, the results of the other inputs may become new files, but never replace old ones.
        let may_install =
            !self.has_failed || (has_results && !self.are_results_invalid && !self.partials.would_replace());
        if errors.is_empty() && may_install {
            errors.extend(self.partials.install().err());
        }
        if has_results {
            let lead = if errors.is_empty() { "the output was left as it was because of the error; " } else { "" };
            errors.extend(self.partials.keep().map(|whereabouts| format!("{lead}{whereabouts}")));
        }
        errors.iter().for_each(|error| self.message(format_args!("{error}")));
        !self.has_failed && errors.is_empty()
    }

    /// Prints the table of `--count-per-pattern` or `--count-table`, if one is asked for.
    fn print_table(&mut self, twins: &[Twin]) {
        let writer = &mut self.writers[0];
        match self.style.printout {
            Printout::CountPerPattern => tables::per_pattern(writer, self.style, self.patterns, &self.per_pattern),
            Printout::CountTable => {
                // The search counts only the first of several patterns with the same bases.
                for (_, counts) in &mut self.columns {
                    twins.iter().for_each(|twin| counts[twin.pattern] = counts[twin.first]);
                }
                tables::per_file(writer, self.style, self.patterns, &self.columns);
            }
            _ => {}
        }
    }
}

/// A member's name comes from inside a file, so even in a pipe it must not break a row.
fn full_name(source: &Source) -> Cow<'_, [u8]> {
    let mut full = Cow::from(source.path().as_os_str().as_encoded_bytes());
    for member in source.members() {
        let full = full.to_mut();
        full.push(b'{');
        escape_controls(full, member);
        full.push(b'}');
    }
    full
}

/// Prints one kind of result. Returns the writer that it went to.
pub trait Print<T> {
    fn print(&mut self, result: T) -> &Writer;
}

impl Print<Row<'_>> for Printer<'_> {
    #[inline(always)]
    fn print(&mut self, row: Row) -> &Writer {
        // The default rows are the only ones that come by the hundred million, so only they are compiled into the loop.
        if self.style.rows != RowFormat::Offsets {
            // Moving it first keeps its address out of the call, so that the loop can hold a default row in registers.
            let moved = [row];
            return self.print_other_row(&moved[0]);
        }
        self.writers[0].append(
            #[inline(always)]
            |out| offsets::row(out, self.style, &self.prefix, self.patterns, &row),
        )
    }
}

impl Print<Line<'_>> for Printer<'_> {
    #[inline(always)]
    fn print(&mut self, line: Line) -> &Writer {
        let style = self.style;
        match line.kind {
            LineKind::Selected | LineKind::Context => {
                if line.kind == LineKind::Selected {
                    self.selected_end = Some(line.end);
                }
                self.writers[0].append(
                    #[inline(always)]
                    |out| lines::row(out, style, (&self.prefix, self.width), &line),
                )
            }
            LineKind::Bulk if self.prefix.is_empty() => self.writers[0].write(&line.text),
            // Only now is it known that these lines are a member's, and each need its name.
            LineKind::Bulk => self.writers[0].append(|out| {
                for line in line.text.split_inclusive(|&byte| byte == style.terminator) {
                    out.extend_from_slice(&self.prefix);
                    out.extend_from_slice(line);
                }
            }),
            LineKind::Gap => self.writers[0].append(|out| {
                style.paint(out, Colour::Label, |out| out.extend_from_slice(&style.separator));
                out.push(b'\n');
            }),
            LineKind::Hidden => {
                self.message(format_args!("{}: binary file matches", safe_name(&self.file)));
                &self.writers[0]
            }
        }
    }
}

impl Print<Record<'_>> for Printer<'_> {
    fn print(&mut self, record: Record) -> &Writer {
        let writer = &mut self.writers[record.mate];
        if !self.style.is_terminal {
            return writer.write(&record.bytes);
        }
        writer.append(|out| {
            for line in record.bytes.split_inclusive(|&byte| byte == b'\n') {
                // The CR of a CRLF does a terminal no harm.
                let end = line.strip_suffix(b"\r\n").map_or(line.len(), <[u8]>::len);
                safe_text(out, &line[..end], |character| matches!(character, '\t' | '\\' | '\n'));
                out.extend_from_slice(&line[end..]);
            }
        })
    }
}

impl Print<PatternCount> for Printer<'_> {
    fn print(&mut self, PatternCount { pattern, count }: PatternCount) -> &Writer {
        self.per_pattern[pattern] += count;
        &self.writers[0]
    }
}

impl Print<Class> for Printer<'_> {
    fn print(&mut self, class: Class) -> &Writer {
        let row = self.row_of(class);
        self.per_class[row] += 1;
        &self.writers[0]
    }
}

impl Print<(Class, Record<'_>)> for Printer<'_> {
    fn print(&mut self, (class, record): (Class, Record)) -> &Writer {
        let row = self.row_of(class);
        self.per_class[row] += u64::from(record.mate == 0 && record.ends);
        self.split.iter_mut().for_each(|split| split.write(row, &record));
        &self.writers[0]
    }
}

impl<T> Sink<T> for Printer<'_>
where
    Self: Print<T>,
{
    #[inline(always)]
    fn found(&mut self, _: &Source, result: T) -> ControlFlow<()> {
        if self.print(result).has_stopped() { Break(()) } else { Continue(()) }
    }

    fn begin(&mut self, source: &Source) {
        self.begin_text(source);
    }

    fn end(&mut self, _: &Source, count: u64) {
        self.end_text(count);
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        // A search is cancelled when the output's reader goes away, and that is no fault of the input.
        self.writers[0].check_reader();
        if self.is_output_over() {
            return Break(());
        }
        match Fault::of(error) {
            // A search of a tree may come across the run's own partial file, which is not one of the user's inputs.
            Some(Fault::IsOutput) if self.partials.contains(source.path()) => return Continue(()),
            // No read was long enough to match, so a filter with `-v` has let every read through.
            Some(Fault::ReadsTooShort { .. }) => self.are_results_invalid = true,
            _ => {}
        }
        if error.kind() == io::ErrorKind::IsADirectory && self.style.counts_directories {
            self.begin_text(source);
            self.end_text(0);
        }
        self.has_failed = true;
        if self.style.shows_messages {
            self.message(format_args!(
                "{}: {}{}",
                safe_name(&full_name(source)),
                safe_error(error),
                hints::for_error(error, self.style.shows_id)
            ));
        }
        Continue(())
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.say("warning", &format!("{}: {text}", safe_name(&full_name(source))));
        Continue(())
    }

    fn tick(&mut self, is_waiting: bool) -> ControlFlow<()> {
        let is_urgent = is_waiting || self.style.is_terminal || self.style.is_unbuffered;
        self.writers.iter_mut().for_each(|writer| writer.tick(is_urgent));
        let is_answered = self.has_matched && self.style.printout == Printout::Quiet;
        if is_answered || self.is_output_over() { Break(()) } else { Continue(()) }
    }
}
