//! Receives the results and errors of a search, and prints each in the format that the flags ask
//! for.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::ControlFlow::{self, Break, Continue};

use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{Class, Fault, Line, LineKind, PatternCount, Record, Row, Sink, Source, Twin};
use wfrgrep::pattern::Patterns;

use super::decimal::number;
use super::partial::PartialFiles;
use super::progress::Progress;
use super::split::SplitFiles;
use super::style::{Colour, Printout, RowFormat, Style, escape_controls};
use super::unopened::UnopenedFiles;
use super::writer::Writer;
use super::{hexdump, intervals, json, lines, offsets, tables, tsv};
use crate::cli::hints;

/// Everything that a run writes its results to.
pub struct Outputs {
    /// There is one writer, or two if the second mates of pairs have their own file.
    pub writers: Vec<Writer>,
    /// Set if records go to a file for each pattern's name. The writer then gets only their count
    /// table.
    pub split: Option<SplitFiles>,
    pub partials: PartialFiles,
}

/// The command's [`Sink`].
pub struct Printer<'a> {
    style: &'a Style,
    patterns: &'a Patterns,
    /// These three are the fields of [`Outputs`].
    writers: Vec<Writer>,
    split: Option<SplitFiles>,
    partials: PartialFiles,
    messages: Box<dyn Write + Send>,
    progress: Progress,
    /// The current file's name, with any archive members. [`Style`] escapes it for a terminal.
    file: Vec<u8>,
    /// What every row of the current file starts with.
    prefix: Vec<u8>,
    /// The width to which `-T` pads the current file's line numbers and offsets.
    width: usize,
    /// The header of `--tsv`, until it has been printed.
    pending_header: &'static [u8],
    /// The counts of `--count-per-pattern`, summed over all files, or under `--tsv` over the
    /// current one.
    per_pattern: Vec<u64>,
    /// The current file's column of `--count-table`.
    per_class: Vec<u64>,
    /// The columns of the files that have ended.
    columns: Vec<tables::FileCounts>,
    /// A hint about the first file whose format suggests another flag. It is shown only if nothing
    /// matches.
    format_hint: Option<String>,
    has_hinted_at_motifs: bool,
    /// Set if the results would mislead, so that they must not appear even under an output name
    /// that is still free.
    are_results_invalid: bool,
    unopened: UnopenedFiles,
    has_matched: bool,
    has_failed: bool,
    /// The offset just past the last selected line. `--grep -m` leaves standard input there.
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
            pending_header: if style.rows == RowFormat::Tsv {
                tsv::header(style.printout)
            } else {
                b""
            },
            per_pattern: vec![
                0;
                if style.printout == Printout::CountPerPattern {
                    patterns.len()
                } else {
                    0
                }
            ],
            per_class: vec![
                0;
                if style.printout == Printout::CountTable {
                    patterns.len() + 2
                } else {
                    0
                }
            ],
            columns: Vec::new(),
            format_hint: None,
            has_hinted_at_motifs: false,
            are_results_invalid: false,
            unopened: UnopenedFiles::default(),
            has_matched: false,
            has_failed: false,
            selected_end: None,
        }
    }

    /// Prints `KIND: TEXT` on standard error, unless `-s` hides messages. `kind` is "error",
    /// "warning" or "hint".
    pub fn say(&mut self, kind: &str, text: &str) {
        if self.style.shows_messages {
            self.message(format_args!("{kind}: {text}"));
        }
    }

    fn message(&mut self, text: std::fmt::Arguments) {
        // Flushing first keeps results and messages in order when both go to the same place.
        self.writers[0].flush();
        // If standard error cannot be written, there is no way to report that.
        let _ = self
            .progress
            .suspend(|| self.messages.write_all(format!("wfrgrep: {text}\n").as_bytes()));
    }

    /// Whether a write has failed, or the output's reader has gone.
    fn has_output_stopped(&self) -> bool {
        self.writers.iter().any(Writer::has_stopped)
            || self.split.as_ref().is_some_and(SplitFiles::has_stopped)
    }

    /// Whether every input so far has been searched without an error, and all results could be
    /// written.
    pub fn has_seen_all(&self) -> bool {
        !self.has_failed && !self.has_output_stopped()
    }

    /// Returns the row of `--count-table` in which records of this class are counted.
    fn row_of(&self, class: Class) -> usize {
        match class {
            Class::Pattern(pattern) => pattern as usize,
            Class::Ambiguous => self.patterns.len(),
            Class::Unmatched => self.patterns.len() + 1,
        }
    }

    /// Prints a match in any format. It is not inlined, so that the loop over default rows stays
    /// small.
    #[inline(never)]
    fn print_other_row(&mut self, row: &Row) -> &Writer {
        let style = self.style;
        let patterns = self.patterns;
        let prefix = &self.prefix;
        self.writers[0].append(|out| match style.rows {
            RowFormat::Offsets => offsets::row(out, style, prefix, patterns, row),
            RowFormat::OnlyMatching => offsets::only_matching(out, style, prefix, row),
            RowFormat::Bed => intervals::bed(out, style, &self.file, patterns, row),
            RowFormat::Fasta => intervals::fasta(out, style, patterns, row),
            RowFormat::Json => json::row(out, style, prefix, patterns, row),
            RowFormat::Tsv => tsv::row(out, style, prefix, patterns, row),
            RowFormat::Hexdump { whole_rows } => {
                offsets::row(out, style, prefix, patterns, row);
                hexdump::rows(out, style, row, whole_rows);
            }
        })
    }

    /// Prints records as they are, to the output of this `mate`.
    fn print_records(&mut self, mate: usize, bytes: &[u8]) -> &Writer {
        let writer = &mut self.writers[mate];
        let style = self.style;
        if !style.is_terminal {
            return writer.write(bytes);
        }
        writer.append(|out| {
            for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                // The CR of a CR LF is harmless, and escaping it would clutter every line.
                let end = line.strip_suffix(b"\r\n").map_or(line.len(), <[u8]>::len);
                style.text(out, &line[..end]);
                out.extend_from_slice(&line[end..]);
            }
        })
    }

    /// Prints the header of `--tsv` once. It waits for the first file, so that a run in which no
    /// file can be opened writes nothing.
    fn print_header(&mut self) {
        let header = std::mem::take(&mut self.pending_header);
        if !header.is_empty() {
            self.writers[0].write(header);
        }
    }

    fn begin_file(&mut self, source: &Source) {
        let style = self.style;
        // A member's name comes from inside a file, so even in a pipe it must not break a row. On a
        // terminal the whole name is escaped when it is printed.
        let name = full_name(
            source,
            if style.is_terminal { Vec::extend_from_slice } else { escape_controls },
        );
        self.file.clear();
        self.file.extend_from_slice(&name);
        self.prefix.clear();
        if style.rows == RowFormat::Json {
            json::prefix(&mut self.prefix, style, source);
        } else if style.rows == RowFormat::Tsv {
            self.print_header();
            tsv::prefix(&mut self.prefix, style, source, &name);
        } else if style.shows_file || (style.names_members && source.members().len() > 0) {
            style.file(&mut self.prefix, &name, b':');
        }
        if style.aligns_lines {
            // As in grep, the width is that of the greatest offset or line number that the file's
            // length allows.
            let greatest = source
                .stated_len()
                .map_or(i64::MAX as u64, |len| len + u64::from(style.shows_line_number));
            self.width = greatest.max(1).ilog10() as usize + 1;
        }
        let of_source = |advice| format!("{} {advice}", name_in_message(source));
        if let Some(advice) = hints::for_motif(source.content()).filter(|_| style.hints_at_motifs) {
            // Under `-v` or `-k` a literal motif gives results too, so this hint cannot wait for a
            // search with none.
            if !std::mem::replace(&mut self.has_hinted_at_motifs, true) {
                self.say("hint", &of_source(advice));
            }
        } else if self.format_hint.is_none() && style.hints_at_formats {
            self.format_hint = hints::for_content(source.content(), style.is_raw).map(of_source);
        }
    }

    fn end_file(&mut self, count: u64) {
        let (style, prefix) = (self.style, &self.prefix);
        self.has_matched |= count > 0;
        if style.printout == Printout::CountTable {
            let zeros = vec![0; self.per_class.len()];
            let counts = std::mem::replace(&mut self.per_class, zeros);
            self.columns.push(tables::FileCounts { name: self.file.clone(), counts });
        }
        if style.rows == RowFormat::Tsv {
            for (pattern, count) in self.per_pattern.iter_mut().map(std::mem::take).enumerate() {
                let name = self.patterns.name(pattern);
                self.writers[0].append(|out| tsv::pattern_count(out, style, prefix, name, count));
            }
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

    /// Prints the final tables and closes the outputs. `hint` is shown if nothing matched. Returns
    /// false after any error.
    pub fn close(mut self, has_matched: bool, hint: Option<&str>, twins: &[Twin]) -> bool {
        let split = self.split.take();
        let has_split_records = split.as_ref().map(SplitFiles::has_written);
        let mut errors = Vec::from_iter(split.and_then(|split| split.close(!self.has_failed)));
        // A count table would claim records that a failed write has lost.
        if errors.is_empty() && !self.are_results_invalid {
            self.print_table(twins);
        }
        self.writers.iter_mut().for_each(Writer::flush);
        self.report_unopened(has_matched);
        if !has_matched && self.style.printout != Printout::Quiet && !self.has_output_stopped() {
            let format_hint = self.format_hint.take();
            for hint in format_hint.as_deref().into_iter().chain(hint.filter(|_| !self.has_failed))
            {
                self.say("hint", hint);
            }
        }
        // Mates belong together, so if one output fails the other is not complete either.
        let is_complete = self.has_seen_all();
        self.writers.iter_mut().for_each(|writer| writer.end(is_complete));
        errors.extend(self.writers.iter_mut().filter_map(Writer::close));

        let has_results =
            has_split_records.unwrap_or_else(|| self.writers.iter().any(Writer::has_written));
        // After an error in an input, the results of the other inputs may become new files, but
        // never replace old ones.
        let may_install = !self.has_failed
            || (has_results && !self.are_results_invalid && !self.partials.would_replace());
        if errors.is_empty() && may_install {
            errors.extend(self.partials.install().err());
        }
        if has_results {
            let lead = if errors.is_empty() {
                "the output was left as it was because of the error; "
            } else {
                ""
            };
            errors.extend(self.partials.keep().map(|whereabouts| format!("{lead}{whereabouts}")));
        }
        errors.iter().for_each(|error| self.message(format_args!("{error}")));
        !self.has_failed && errors.is_empty()
    }

    /// Sums up the files that stayed closed. They fail a search that found nothing, since they may
    /// hold what it was for.
    fn report_unopened(&mut self, has_matched: bool) {
        let Some(summary) = self.unopened.summary() else { return };
        if self.has_output_stopped() || (has_matched && self.style.printout == Printout::Quiet) {
            return;
        }
        self.has_failed |= !has_matched;
        self.say(if has_matched { "warning" } else { "error" }, &summary);
    }

    /// Prints the table of `--count-per-pattern` or `--count-table`, if one is asked for.
    fn print_table(&mut self, twins: &[Twin]) {
        if !self.has_failed {
            self.print_header();
        }
        let writer = &mut self.writers[0];
        match self.style.printout {
            Printout::CountPerPattern if self.style.rows != RowFormat::Tsv => {
                tables::per_pattern(writer, self.style, self.patterns, &self.per_pattern)
            }
            Printout::CountTable => {
                // The search counts only the first of several patterns with the same bases.
                for tables::FileCounts { counts, .. } in &mut self.columns {
                    twins.iter().for_each(|twin| counts[twin.pattern] = counts[twin.first]);
                }
                tables::per_file(writer, self.style, self.patterns, &self.columns);
            }
            _ => {}
        }
    }
}

/// Returns `PATH{MEMBER}{MEMBER}...`, with each archive member's name written by `write_member`.
fn full_name(source: &Source, write_member: fn(&mut Vec<u8>, &[u8])) -> Cow<'_, [u8]> {
    let mut full = Cow::from(source.path().as_os_str().as_encoded_bytes());
    for member in source.members() {
        let full = full.to_mut();
        full.push(b'{');
        write_member(full, member);
        full.push(b'}');
    }
    full
}

/// Returns a source's full name, escaped for use in a message.
fn name_in_message(source: &Source) -> String {
    safe_name(&full_name(source, Vec::extend_from_slice))
}

/// Prints results of type `T`.
pub trait Print<T> {
    /// Returns the writer that the result went to, so that the caller can see whether it has
    /// failed.
    fn print(&mut self, source: &Source, result: T) -> &Writer;
}

impl Print<Row<'_>> for Printer<'_> {
    #[inline(always)]
    fn print(&mut self, _: &Source, row: Row) -> &Writer {
        // Only default rows come by the hundred million, so only their formatting is inlined into
        // the search loop.
        if self.style.rows != RowFormat::Offsets {
            // Passing a moved copy keeps the row's own address unused, so the loop can hold a
            // default row in registers.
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
    fn print(&mut self, source: &Source, line: Line) -> &Writer {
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
            // Lines come in bulk when no prefix is expected, but those of an archive member still
            // need its name.
            LineKind::Bulk => self.writers[0].append(|out| {
                for line in line.text.split_inclusive(|&byte| byte == style.terminator) {
                    out.extend_from_slice(&self.prefix);
                    out.extend_from_slice(line);
                }
            }),
            LineKind::Records => self.print_records(0, &line.text),
            LineKind::Gap => self.writers[0].append(|out| {
                style.paint(out, Colour::Label, |out| out.extend_from_slice(&style.separator));
                out.push(b'\n');
            }),
            LineKind::Hidden => {
                self.message(format_args!("{}: binary file matches", name_in_message(source)));
                &self.writers[0]
            }
        }
    }
}

impl Print<Record<'_>> for Printer<'_> {
    fn print(&mut self, _: &Source, record: Record) -> &Writer {
        self.print_records(record.mate, &record.bytes)
    }
}

impl Print<PatternCount> for Printer<'_> {
    fn print(&mut self, _: &Source, PatternCount { pattern, count, .. }: PatternCount) -> &Writer {
        self.per_pattern[pattern] += count;
        &self.writers[0]
    }
}

/// A file that meets a condition is named when it ends, as any other file is.
impl Print<()> for Printer<'_> {
    fn print(&mut self, _: &Source, (): ()) -> &Writer {
        &self.writers[0]
    }
}

impl Print<Class> for Printer<'_> {
    fn print(&mut self, _: &Source, class: Class) -> &Writer {
        let row = self.row_of(class);
        self.per_class[row] += 1;
        &self.writers[0]
    }
}

impl Print<(Class, Record<'_>)> for Printer<'_> {
    fn print(&mut self, _: &Source, (class, record): (Class, Record)) -> &Writer {
        let row = self.row_of(class);
        self.per_class[row] += u64::from(record.mate == 0 && record.ends);
        if let Some(split) = &mut self.split {
            split.write(row, &record);
        }
        &self.writers[0]
    }
}

impl<T> Sink<T> for Printer<'_>
where
    Self: Print<T>,
{
    #[inline(always)]
    fn found(&mut self, source: &Source, result: T) -> ControlFlow<()> {
        if self.print(source, result).has_stopped() { Break(()) } else { Continue(()) }
    }

    fn begin(&mut self, source: &Source) {
        self.begin_file(source);
    }

    fn end(&mut self, source: &Source, count: u64) {
        // A file that stayed closed is not known to lack a match, so `-L` must not list it.
        let is_unknown = count == 0 && self.unopened.includes(source);
        if !(is_unknown && self.style.printout == Printout::NameIfUnmatched) {
            self.end_file(count);
        }
    }

    fn unopened(&mut self, source: &Source, _: &io::Error) -> ControlFlow<()> {
        self.unopened.add(source, name_in_message(source));
        Continue(())
    }

    fn error(&mut self, source: &Source, error: &io::Error) -> ControlFlow<()> {
        // The search is cancelled when the output's reader goes away, which must not be reported as
        // the input's error.
        self.writers[0].check_destination();
        if self.has_output_stopped() {
            return Break(());
        }
        match Fault::of(error) {
            // A search of a tree may come across the run's own partial file, which is not one of
            // the user's inputs.
            Some(Fault::IsOutput) if self.partials.contains(source.path()) => return Continue(()),
            // No read was long enough to match, so a filter with `-v` has let every read through.
            Some(Fault::ReadsTooShort { .. }) => self.are_results_invalid = true,
            // The sample sheet does not suit these reads, so no sample has got its own.
            Some(Fault::NoIndex { .. } | Fault::ShortIndex(_)) => self.are_results_invalid = true,
            _ => {}
        }
        if error.kind() == io::ErrorKind::IsADirectory && self.style.counts_directories {
            self.begin_file(source);
            self.end_file(0);
        }
        self.has_failed = true;
        if self.style.shows_messages {
            self.message(format_args!(
                "{}: {}{}",
                name_in_message(source),
                safe_error(error),
                hints::for_error(error, self.style.shows_id)
            ));
        }
        Continue(())
    }

    fn warning(&mut self, source: &Source, text: &str) -> ControlFlow<()> {
        self.say("warning", &format!("{}: {text}", name_in_message(source)));
        Continue(())
    }

    fn tick(&mut self, is_waiting: bool) -> ControlFlow<()> {
        let is_urgent = is_waiting || self.style.is_terminal || self.style.is_unbuffered;
        self.writers.iter_mut().for_each(|writer| writer.tick(is_urgent));
        let is_answered = self.has_matched && self.style.printout == Printout::Quiet;
        if is_answered || self.has_output_stopped() { Break(()) } else { Continue(()) }
    }
}
