//! The command's sink: formats each result, and says what went wrong.

use std::borrow::Cow;
use std::convert::Infallible;
use std::io::{self, Write};
use std::ops::Range;

use super::decimal::number;
use super::progress::Progress;
use super::style::{Colour, Report, RowFormat, Style};
use super::writer::Writer;
use super::{bed, hexdump, json, lines, offsets, tables};
use crate::cli::escape::{cause, escape, safe_name};
use crate::cli::patterns::Patterns;
use crate::input::{Input, Name};
use crate::needle::nucleotide::reverse_complement;
use crate::pipeline::{Line, LineRuns, Role, Row, Sink, Text};
use crate::{Match, Searcher, Strand};

pub struct Printer<'a> {
    style: &'a Style,
    patterns: &'a Patterns,
    searcher: &'a Searcher,
    /// The second, if there is one, is for second mates.
    writers: Vec<Writer>,
    messages: Box<dyn Write + Send>,
    progress: Progress,
    /// The current text's name, what each of its rows begins with, and how wide its lines' numbers are padded.
    file: Vec<u8>,
    prefix: Vec<u8>,
    width: usize,
    per_pattern: Vec<u64>,
    columns: Vec<tables::Column>,
    /// About the first text that looks as if it needed a flag.
    advice: Option<String>,
    has_matched: bool,
    has_failed: bool,
    /// If set, `selected_end` is kept: the offset after the last selected line.
    pub tracks_lines: bool,
    pub selected_end: Option<u64>,
}

impl<'a> Printer<'a> {
    pub fn new(
        style: &'a Style,
        patterns: &'a Patterns,
        searcher: &'a Searcher,
        writers: Vec<Writer>,
        messages: Box<dyn Write + Send>,
        progress: Progress,
    ) -> Self {
        Self {
            style,
            patterns,
            searcher,
            writers,
            messages,
            progress,
            file: Vec::new(),
            prefix: Vec::new(),
            width: 0,
            per_pattern: vec![0; if style.report == Report::CountPerPattern { patterns.len() } else { 0 }],
            columns: Vec::new(),
            advice: None,
            has_matched: false,
            has_failed: false,
            tracks_lines: false,
            selected_end: None,
        }
    }

    fn path<'n>(&self, name: &'n Name) -> &'n [u8]
    where
        'a: 'n,
    {
        self.style.stdin_label.as_deref().filter(|_| name.path == Input::Stdin.name()).unwrap_or(&name.path)
    }

    /// A member's name comes from inside a file, so even in a pipe it must not break a row.
    fn full_name<'n>(&self, name: &'n Name) -> Cow<'n, [u8]>
    where
        'a: 'n,
    {
        let mut full = Cow::from(self.path(name));
        for member in &name.members {
            let full = full.to_mut();
            full.push(b'{');
            member
                .iter()
                .for_each(|&byte| if byte.is_ascii_control() { escape(full, &[byte]) } else { full.push(byte) });
            full.push(b'}');
        }
        full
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
        self.writers.iter().any(Writer::has_stopped)
    }

    /// What matched, read on the pattern's strand, in upper case with the mismatches in lower.
    fn bases(&self, row: &Row) -> Vec<u8> {
        let Some(excerpt) = row.excerpt.as_ref().filter(|_| self.style.shows_bases()) else { return Vec::new() };
        let matched = &excerpt.bytes[excerpt.matched.clone()];
        let in_case =
            |(base, differs): (&u8, bool)| if differs { base.to_ascii_lowercase() } else { base.to_ascii_uppercase() };
        let bases = Vec::from_iter(matched.iter().zip(self.searcher.differences(row.found, matched)).map(in_case));
        if row.found.strand() == Strand::Reverse { reverse_complement(&bases) } else { bases }
    }

    #[inline(always)]
    fn print_line(&mut self, line: Line, marks: impl Iterator<Item = Range<usize>>) {
        if self.tracks_lines && line.role == Role::Selected {
            self.selected_end = Some(line.end);
        }
        self.writers[0].append(|out| lines::row(out, self.style, (&self.prefix, self.width), line, marks));
    }

    /// Prints what closes the run. `hint` is said if nothing matched. False if there was an error.
    pub fn finish(mut self, has_matched: bool, hint: Option<&str>) -> bool {
        match self.style.report {
            Report::CountPerPattern => {
                tables::per_pattern(&mut self.writers[0], self.style, self.patterns, &self.per_pattern)
            }
            Report::CountTable => tables::per_file(&mut self.writers[0], self.style, self.patterns, &self.columns),
            _ => {}
        }
        self.writers.iter_mut().for_each(Writer::flush);
        if !has_matched && self.style.report != Report::Quiet && !self.is_output_over() {
            self.advice
                .take()
                .as_deref()
                .into_iter()
                .chain(hint.filter(|_| !self.has_failed))
                .for_each(|hint| self.say("hint", hint));
        }
        // Mates belong together, so if one output fails the other is not whole either.
        let is_whole = !self.has_failed && !self.is_output_over();
        self.writers.iter_mut().for_each(|writer| writer.end(is_whole));
        let losses = Vec::from_iter(self.writers.iter_mut().filter_map(Writer::close));
        losses.iter().for_each(|loss| self.message(format_args!("{loss}")));
        !self.has_failed && losses.is_empty()
    }
}

impl Sink for Printer<'_> {
    fn begin(&mut self, text: &Text) {
        let (style, name) = (self.style, self.full_name(&text.name));
        self.file.clear();
        self.file.extend_from_slice(&name);
        self.prefix.clear();
        if style.rows == RowFormat::Json {
            let path = self.path(&text.name);
            json::prefix(&mut self.prefix, path, style.shows_members.then_some(&text.name.members));
        } else if style.shows_file {
            style.file(&mut self.prefix, &name, b':');
        }
        if style.aligns_lines {
            // As wide as the greatest number that the text could give.
            let greatest = text.stated_len.map_or(i64::MAX as u64, |len| len + u64::from(style.shows_line_number));
            self.width = greatest.max(1).ilog10() as usize + 1;
        }
        if style.report == Report::CountTable {
            self.columns.push((self.file.clone(), vec![0; self.patterns.len() + 2]));
        }
    }

    #[inline]
    fn row(&mut self, mut row: Row) {
        let (style, patterns, prefix, bases) = (self.style, self.patterns, &self.prefix, self.bases(&row));
        let dumped = row.excerpt.take_if(|_| !style.shows_excerpt || matches!(style.rows, RowFormat::Hexdump { .. }));
        self.writers[0].append(|out| match style.rows {
            RowFormat::Offsets => offsets::row(out, style, prefix, patterns, row, &bases),
            RowFormat::Bed => bed::row(out, style, patterns, row),
            RowFormat::Json => json::row(out, style, prefix, patterns, row, &bases),
            RowFormat::Hexdump { whole_rows } => {
                let start = row.start;
                offsets::row(out, style, prefix, patterns, row, &bases);
                dumped.into_iter().for_each(|excerpt| hexdump::rows(out, style, start, excerpt, whole_rows));
            }
        });
    }

    fn bare_rows(&mut self, matches: &[Match], position: u64, id: &[u8]) {
        let rows = matches.iter().map(|&found| Row {
            found,
            start: position + found.start() as u64,
            id,
            line_number: 0,
            excerpt: None,
        });
        if self.style.rows != RowFormat::Offsets {
            return rows.for_each(|row| self.row(row));
        }
        // The default rows are the only ones that come by the hundred million, so they get a loop of their own.
        let (style, patterns, prefix, writer) = (self.style, self.patterns, &self.prefix[..], &mut self.writers[0]);
        rows.for_each(|row| writer.append(|out| offsets::row(out, style, prefix, patterns, row, &[])));
    }

    fn pattern_count(&mut self, pattern: usize, count: u64) {
        if let Some(total) = self.per_pattern.get_mut(pattern) {
            *total += count;
        }
    }

    fn line(&mut self, line: Line, marks: &mut dyn Iterator<Item = Range<usize>>) {
        self.print_line(line, marks);
    }

    fn rest_of_line(&mut self, bytes: &[u8], ends_line: bool) {
        self.writers[0].append(|out| {
            lines::text(out, self.style, bytes);
            out.extend(ends_line.then_some(self.style.terminator));
        });
    }

    fn bare_lines(&mut self, lines: LineRuns) {
        let Style { shows_line_number, shows_line_offset, is_terminal, .. } = *self.style;
        if self.prefix.is_empty() && !(shows_line_number || shows_line_offset || is_terminal || self.tracks_lines) {
            return self.writers[0].write(lines.bytes);
        }
        let Ok(()) = lines.try_for_each(|line| {
            self.print_line(line, std::iter::empty());
            Ok::<_, Infallible>(())
        });
    }

    fn separator(&mut self) {
        self.writers[0].append(|out| {
            self.style.paint(out, Colour::Label, |out| out.extend_from_slice(&self.style.separator));
            out.push(b'\n');
        });
    }

    fn raw(&mut self, mate: usize, bytes: &[u8]) {
        self.writers[mate].write(bytes);
    }

    fn class_count(&mut self, class: usize, count: u64) {
        if let Some((_, counts)) = self.columns.last_mut() {
            counts[class] += count;
        }
    }

    fn binary_match(&mut self) {
        self.message(format_args!("{}: binary file matches", safe_name(&self.file)));
    }

    fn end(&mut self, count: u64) {
        let (style, prefix) = (self.style, &self.prefix);
        self.has_matched |= count > 0;
        self.writers[0].append(|out| match style.report {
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

    fn error(&mut self, name: &Name, error: &io::Error) {
        // Waiting on a live input fails when the output's reader goes away, and that is no fault of the input.
        self.writers[0].check_reader();
        if self.is_output_over() {
            return;
        }
        self.has_failed = true;
        if self.style.shows_messages {
            self.message(format_args!("{}: {}", safe_name(&self.full_name(name)), cause(error)));
        }
    }

    fn warning(&mut self, name: &Name, text: &str) {
        self.say("warning", &format!("{}: {text}", safe_name(&self.full_name(name))));
    }

    fn advice(&mut self, name: &Name, advice: &'static str) {
        if self.advice.is_none() {
            self.advice = Some(format!("{} {advice}", safe_name(&self.full_name(name))));
        }
    }

    fn tick(&mut self, is_urgent: bool) -> bool {
        let is_urgent = is_urgent || self.style.is_terminal || self.style.is_unbuffered;
        self.writers.iter_mut().for_each(|writer| writer.tick(is_urgent));
        let is_answered = self.has_matched && self.style.report == Report::Quiet;
        !is_answered && !self.is_output_over()
    }
}
