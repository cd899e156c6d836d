//! Resolves the arguments once, into a configuration that has no invalid state.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use clap::{CommandFactory, FromArgMatches};
use wfrgrep::escape::safe_name;
use wfrgrep::files::{FileId, Input, Query};
use wfrgrep::pattern::{Patterns, Reader, Syntax};

use super::args::{Args, When, with_short_help};
use super::environment::Environment;
use super::job::{self, Job};
use super::operands::{Operands, Order, Origin};
use super::output::{Printout, RowFormat, Style};
use super::{arguments, conflicts, foreign, hints, sys};

pub struct Config {
    pub job: Job,
    pub patterns: Arc<Patterns>,
    pub operands: Operands,
    pub style: Style,
    pub outputs: Vec<PathBuf>,
    /// Whether the outputs stand for a file for each pattern's name.
    pub splits: bool,
    /// Whether no limit ends a file's search early.
    pub reads_all: bool,
    /// The file that standard output goes to, if the search must not read it.
    pub stdout_file: Option<FileId>,
    /// Whether the run ends when the pipe on standard output loses its reader.
    pub needs_stdout: bool,
    /// About which part of each input is read, for the progress bar.
    pub read_range: Range<u64>,
    /// 0 leaves the number to rayon.
    pub threads: usize,
    /// Said before the search.
    pub warnings: Vec<String>,
    /// Said after it, if nothing matched.
    pub hint: Option<String>,
    pub shows_stats: bool,
    /// Whether finding nothing is a success.
    pub exits_zero: bool,
    /// After so many lines, standard input is left just past the last, for its next reader.
    pub rewinds_after: Option<u64>,
}

impl Config {
    /// A request for help or the version comes back as a [`clap::Error`].
    pub fn new(arguments: impl IntoIterator<Item = OsString>, environment: &Environment) -> Result<Self> {
        let mut command = Args::command();
        let arguments = arguments::normalise(&command, arguments)?;
        if arguments.iter().any(|argument| argument == "--help") {
            command = with_short_help(command);
        }
        let mut matches = command.try_get_matches_from(arguments).map_err(foreign::without_far_suggestion)?;
        let order = Order::of(&matches);
        let mut args = Args::from_arg_matches_mut(&mut matches)?;
        args.has_unicode_letters = !args.grep || environment.is_utf8.unwrap_or_else(sys::is_locale_utf8);
        conflicts::check(&args)?;

        let mut operands = Operands::new(&args, &order)?;
        let (patterns, syntax) = patterns(&args, &operands)?;
        if syntax == Syntax::Residues && !args.wants_sequences() {
            args.has_sequence_reference = true;
            conflicts::check(&args)?;
        }
        let patterns = Arc::new(patterns);
        let hint = hints::for_patterns(&args, &operands.origins, environment.is_stderr_terminal);
        let query = job::query(&args, environment);
        let style = style(&args, &operands, &patterns, &query, environment);
        if args.wants_lines() && style.printout != Printout::NameIfUnmatched && selects_nothing(&args, &patterns) {
            // Grep then opens no file, and so prints no count.
            operands.inputs.clear();
        }
        // These print too little for an input that is also the output to grow without end.
        let prints_little =
            style.printout.needs_one_match() || (args.wants_lines() && (args.count || args.limit() <= 1));
        let may_rewind = args.grep && args.is_raw() && matches!(&operands.inputs[..], [only] if only.is_stdin());
        let request = job::Request { args: &args, patterns: &patterns, query, operands: &operands, environment };
        let job = request.into_job(&style, may_rewind)?;
        let warnings = warnings(&args, &operands, &patterns, &job);
        let splits = args.splits();
        Ok(Self {
            job,
            patterns,
            operands,
            style,
            stdout_file: environment.output_file.filter(|_| !prints_little && args.output.is_empty()),
            needs_stdout: environment.is_pipe && args.output.is_empty() && !args.quiet,
            splits,
            reads_all: args.limit() == u64::MAX,
            read_range: args.range().filter(|_| args.is_raw() && !args.wants_lines()).unwrap_or(0..u64::MAX),
            outputs: args.output,
            threads: args.threads.unwrap_or(0),
            warnings,
            hint,
            shows_stats: args.stats,
            exits_zero: args.exit_zero,
            rewinds_after: args.max_count.filter(|_| may_rewind),
        })
    }
}

/// Whether grep would see that at once.
fn selects_nothing(args: &Args, patterns: &Patterns) -> bool {
    let is_every_line = patterns.has_empty_pattern() && !args.line_regexp && !args.word_regexp;
    args.max_count == Some(0)
        || (patterns.is_empty() && if args.invert_match { is_every_line } else { !patterns.has_empty_pattern() })
}

/// With the syntax that they proved to have.
fn patterns(args: &Args, operands: &Operands) -> Result<(Patterns, Syntax)> {
    let mut reader = Reader::new(match () {
        () if args.ids => Syntax::Ids,
        () if args.wants_sequences() => Syntax::Residues,
        () if args.hex => Syntax::Hex,
        () if args.grep => Syntax::Lines,
        () => Syntax::Bytes,
    });
    reader.is_raw = args.raw || (args.grep && args.is_raw());
    reader.keeps_whole_lines = args.line_regexp;
    reader.keeps_duplicates = args.line_regexp || args.ids;
    reader.takes_pairs = args.amplicons;
    reader.shares_names = args.splits();
    reader.is_reference = args.kmers.is_some();
    // Read as lines, a reference would lose every k-mer that crosses a line break.
    reader.detects_sequences = args.kmers.is_some() && !args.raw;
    reader.pattern_column = args.pattern_column.clone();
    reader.name_column = args.name_column.clone();
    for origin in &operands.origins {
        if let Some(name) = origin.input().map(Input::name) {
            sys::allocator::set_purpose(format!(
                "for the patterns of {}",
                safe_name(name.as_os_str().as_encoded_bytes())
            ));
        }
        match origin {
            Origin::Argument(typed) if reader.syntax() == Syntax::Residues && is_file_name(typed) => {
                bail!("{}: it is a file and no sequence; put -f before it", safe_name(typed))
            }
            Origin::Argument(typed) => reader.add(typed),
            Origin::List(input) => reader.read_list(input),
            Origin::File(input) => reader.read_whole(input),
        }
        .map_err(hints::explained)?;
    }
    let (syntax, patterns) = (reader.syntax(), reader.finish());
    if args.amplicons && matches!(operands.origins[..], [Origin::Argument(_)]) {
        bail!("--amplicons needs two primers: give each with -e, or a list of them with -f");
    }
    let patterns = if args.amplicons { patterns.into_pairs()? } else { patterns };
    let is_taken = |&index: &usize| matches!(patterns.name(index), b"(none)" | b"(ambiguous)");
    if let Some(index) = (0..patterns.len()).filter(|_| args.count_table || args.splits()).find(is_taken) {
        bail!("{} has the name of one of the table's last two rows; rename it", patterns.describe(index));
    }
    Ok((patterns, syntax))
}

/// A file can be named after a sequence, but then it has no suffix and no folder.
fn is_file_name(typed: &[u8]) -> bool {
    str::from_utf8(typed).is_ok_and(|name| name.contains(['.', '/']) && Path::new(name).is_file())
}

fn warnings(args: &Args, operands: &Operands, patterns: &Patterns, job: &Job) -> Vec<String> {
    let mut warnings = Vec::from_iter(patterns.warnings().iter().map(hints::for_list));
    // With `-v` every record would pass, and nothing would look wrong.
    warnings.extend((patterns.is_empty() && args.wants_sequences()).then(|| "there is no pattern".into()));
    warnings.extend(operands.has_idle_globs.then(|| "without -r or --archives, a glob filters nothing".into()));
    let too_short =
        args.kmers.and_then(|len| (0..patterns.len()).find(|&index| patterns.bytes(index).len() < len.get()));
    warnings.extend(
        too_short.map(|index| format!("{} is shorter than --kmers, and cannot match", patterns.describe(index))),
    );
    warnings.extend(job.twins.first().filter(|_| !args.splits()).map(|twin| {
        let others = job.twins.len() - 1;
        let others = if others > 0 { format!("; {others} more patterns repeat an earlier one") } else { String::new() };
        let (later, first) = (patterns.describe(twin.pattern), patterns.describe(twin.first));
        format!("{later} has the same bases as {first}, so each gets the count{others}")
    }));
    warnings
}

fn style(args: &Args, operands: &Operands, patterns: &Patterns, query: &Query, environment: &Environment) -> Style {
    let is_terminal = environment.is_terminal && (args.output.is_empty() || args.splits());
    let is_one_file = || matches!(&operands.inputs[..], [only] if only.is_stdin() || !only.name().is_dir());
    let has_several = operands.named > if args.paired { 2 } else { 1 }
        || args.archives
        || (args.recurses() && !(args.wants_lines() && is_one_file()));
    let has_bases = args.is_approximate() && args.wants_sequences();
    Style {
        printout: args.printout(),
        rows: match () {
            () if args.json => RowFormat::Json,
            () if args.prints_only_matches() => RowFormat::OnlyMatching,
            () if args.bed => RowFormat::Bed,
            () if args.extract => RowFormat::Fasta,
            () if args.hexdump => RowFormat::Hexdump { whole_rows: args.context_bytes.is_none() },
            () => RowFormat::Offsets,
        },
        shows_file: args.with_filename || (has_several && !args.no_filename),
        shows_members: args.archives,
        names_members: !args.no_filename,
        shows_id: args.wants_sequences(),
        shows_strand: query.has_both_strands(patterns),
        shows_pattern: !args.lists.is_empty() || patterns.len() > 1 || args.amplicons,
        has_products: args.amplicons,
        shows_encoding: args.encoding.iter().any(|&encoding| encoding != args.encoding[0]),
        shows_mismatches: args.is_approximate(),
        has_edits: args.edits.is_some(),
        shows_excerpt: !args.hexdump
            && (args.context_bytes.is_some()
                || (is_terminal && !args.json && !args.bed && !args.extract && !args.only_matching && !has_bases)),
        is_preview: args.context_bytes.is_none(),
        decodes_excerpt: args.context_bytes.is_none() && args.encoding.is_empty(),
        shows_line_number: args.line_number || args.column || (args.json && args.lines),
        shows_line: args.json && args.lines,
        shows_matched_text: args.only_matching,
        shows_column: args.column,
        shows_line_offset: args.byte_offset,
        hex_offsets: args.hex_offsets,
        null: args.null,
        terminator: if args.null_data { 0 } else { b'\n' },
        aligns_lines: args.initial_tab,
        separator: args.group_separator.as_ref().map_or(b"--".to_vec(), |it| it.as_encoded_bytes().to_vec()),
        is_terminal,
        is_coloured: args.color == When::Always
            || (args.color == When::Auto && is_terminal && environment.wants_colour),
        is_unbuffered: args.line_buffered,
        shows_messages: !args.no_messages,
        counts_directories: args.wants_lines(),
        hints_at_formats: !args.wants_sequences() && !args.grep && !args.raw,
        is_raw: args.is_raw(),
    }
}
