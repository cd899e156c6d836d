//! Resolves the arguments once, into a configuration that has no invalid state. No later step looks
//! at a flag.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use wfrgrep::escape::safe_name;
use wfrgrep::files::{CancelToken, FileOptions, Query};
use wfrgrep::pattern::{Patterns, Reader, Syntax};

use super::args::Args;
use super::environment::Environment;
use super::job::{self, Job};
use super::operands::{Operands, PatternSource};
use super::output::{Printout, Progress, RowFormat, Style, safe_path};
use super::parse::parse;
use super::presentation::{Presentation, Unit};
use super::{hints, query, sys};

pub struct Config {
    pub job: Box<dyn Job>,
    /// The options to run the job with, once the output files have been added.
    pub files: FileOptions,
    pub patterns: Arc<Patterns>,
    pub operands: Operands,
    pub style: Style,
    pub outputs: Vec<PathBuf>,
    /// Whether the outputs are templates, from which a file is made for each pattern's name.
    pub splits: bool,
    /// Whether the run ends when the pipe on standard output loses its reader.
    pub needs_stdout: bool,
    /// Roughly which offsets of each input are read, for the progress bar.
    pub read_range: Range<u64>,
    /// These are printed before the search.
    pub warnings: Vec<String>,
    /// This is printed after the search, if nothing matched.
    pub hint: Option<String>,
    pub shows_stats: bool,
    /// Whether finding nothing is a success.
    pub exits_zero: bool,
    /// If this many lines are selected, standard input is left just past the last of them, for its
    /// next reader.
    pub rewinds_after: Option<u64>,
}

impl Config {
    /// A request for help or for the version comes back as a [`clap::Error`].
    pub fn new(
        arguments: impl IntoIterator<Item = OsString>,
        environment: &Environment,
    ) -> Result<Self> {
        let (args, order) = parse(arguments)?;
        let mut query = query::of_flags(&args, environment);
        let presentation = |patterns| {
            Presentation::new(&args, &query, patterns).map_err(|it| query::explain(&args, it))
        };
        // The flags are checked before any list is read, since that can take long.
        presentation(None)?.check_outputs(&args)?;
        let reader = query.pattern_reader().map_err(|error| query::explain(&args, error))?;
        let mut operands = Operands::new(&args, &order)?;
        let patterns = Arc::new(read_patterns(&args, reader, &operands.pattern_sources)?);
        // A reference for k-mers may have turned out to be sequences.
        let presentation @ Presentation { unit, printout, rows, is_of_sequences, .. } =
            presentation(Some(&patterns))?;
        let style = presentation.style(&args, &query, &operands, &patterns, environment);

        if unit == Unit::Lines
            && printout != Printout::NameIfUnmatched
            && selects_no_line(&args, &patterns)
        {
            // Grep then opens no file, and so prints no count.
            operands.inputs.clear();
        }
        // `-o` skips overlapping matches as grep does, but in sequences it keeps every site.
        query.no_overlap |= rows == RowFormat::OnlyMatching && !is_of_sequences;
        let needs_stdout = environment.is_pipe && args.output.is_empty() && !args.quiet;
        query.files = file_options(&args, &query, presentation, &operands, environment)?;
        if needs_stdout {
            query.files.cancel = CancelToken::when_idle_and(sys::is_stdout_closed);
        }
        let reads_only_stdin = matches!(&operands.inputs[..], [only] if only.is_stdin());
        let rewinds_after =
            args.max_count.filter(|_| args.grep && query.is_raw() && reads_only_stdin);

        let shows_indexing = environment.is_stderr_terminal && args.kmers.is_some();
        let progress = if shows_indexing { Progress::on_stderr() } else { Progress::default() };
        let percent_indexed = Arc::default();
        query.matching.count_indexing_in(Arc::clone(&percent_indexed));
        let build = || {
            job::build(
                &args,
                presentation,
                &style,
                patterns.clone(),
                &query,
                rewinds_after.is_some(),
            )
        };
        let job = progress
            .while_indexing(&percent_indexed, build)
            .map_err(|error| query::explain(&args, error))?;

        let may_be_regex =
            environment.is_stderr_terminal && !args.hex && !args.grep && !is_of_sequences;
        let hint = operands.typed_patterns().find_map(|typed| match args.header {
            true => hints::for_header(typed),
            false => hints::for_regex(typed).filter(|_| may_be_regex),
        });
        Ok(Self {
            warnings: warnings(&args, &operands, &patterns, is_of_sequences, &*job),
            hint,
            job,
            read_range: if query.is_raw() && unit != Unit::Lines {
                query.range()
            } else {
                0..u64::MAX
            },
            files: query.files,
            patterns,
            operands,
            style,
            splits: args.splits(),
            needs_stdout,
            shows_stats: args.stats,
            exits_zero: args.exit_zero,
            rewinds_after,
            outputs: args.output,
        })
    }
}

/// Completes the query's file options with those that depend on the output.
fn file_options(
    args: &Args,
    query: &Query,
    Presentation { unit, printout, .. }: Presentation,
    operands: &Operands,
    environment: &Environment,
) -> Result<FileOptions> {
    let mut max_count = args.max_count.filter(|&count| count < u64::MAX);
    if printout.needs_one_match() {
        max_count = Some(max_count.unwrap_or(1).min(1));
    }
    // These print so little that an input which is also standard output cannot grow without end.
    let prints_little = printout.needs_one_match()
        || (unit == Unit::Lines && (args.count || matches!(max_count, Some(..=1))));
    Ok(FileOptions {
        max_count,
        count_only: printout == Printout::Count || printout.needs_one_match(),
        globs: operands.globs.clone(),
        preprocessor: query::preprocessor(args)?,
        outputs: Vec::from_iter(
            environment.output_file.filter(|_| !prints_little && args.output.is_empty()),
        ),
        ..query.files.clone()
    })
}

/// Whether grep would see from its arguments alone that no line can be selected.
fn selects_no_line(args: &Args, patterns: &Patterns) -> bool {
    let matches_every_line = patterns.has_empty_pattern() && !args.line_regexp && !args.word_regexp;
    let matches_no_line = !patterns.has_empty_pattern();
    args.max_count == Some(0)
        || (patterns.is_empty()
            && !args.has_condition()
            && if args.invert_match { matches_every_line } else { matches_no_line })
}

fn read_patterns(args: &Args, mut reader: Reader, sources: &[PatternSource]) -> Result<Patterns> {
    reader.shares_names = args.splits();
    for source in sources {
        if let Some(input) = source.input() {
            sys::allocator::set_purpose(format!("for the patterns of {}", safe_path(input.name())));
        }
        match source {
            PatternSource::Typed(typed)
                if reader.syntax() == Syntax::Residues && is_file_name(typed) =>
            {
                bail!("{}: this is a file and not a sequence; put -f before it", safe_name(typed))
            }
            PatternSource::Typed(typed) => reader.add(typed),
            PatternSource::List(input) => reader.read_list(input),
            PatternSource::WholeFile(input) => reader.read_whole(input),
        }
        .map_err(hints::explained)?;
    }
    if args.amplicons && matches!(sources, [PatternSource::Typed(_)]) {
        bail!("--amplicons needs two primers: give each with -e, or a list of them with -f");
    }
    let patterns = if args.amplicons { reader.finish().into_pairs()? } else { reader.finish() };
    let is_reserved = |&index: &usize| matches!(patterns.name(index), b"(none)" | b"(ambiguous)");
    if let Some(index) =
        (0..patterns.len()).filter(|_| args.count_table || args.splits()).find(is_reserved)
    {
        bail!(
            "{} has the name of one of the table's last two rows; rename it",
            patterns.describe(index)
        );
    }
    Ok(patterns)
}

/// Whether a typed pattern is the name of a file. A file could be named after a sequence, so only a
/// name with a suffix or a folder counts.
fn is_file_name(typed: &[u8]) -> bool {
    str::from_utf8(typed).is_ok_and(|name| name.contains(['.', '/']) && Path::new(name).is_file())
}

fn warnings(
    args: &Args,
    operands: &Operands,
    patterns: &Patterns,
    is_of_sequences: bool,
    job: &dyn Job,
) -> Vec<String> {
    let mut warnings = Vec::from_iter(job.patterns().warnings().iter().map(hints::for_list));
    if patterns.is_empty() && is_of_sequences {
        // With `-v` every record would pass, and nothing would look wrong.
        warnings.push("there is no pattern".into());
    }
    if args.pre.is_none() && !args.pre_glob.is_empty() {
        warnings.push("without --pre, --pre-glob does nothing".into());
    }
    let has_flag_for_patterns =
        !(args.regexp.is_empty() && args.lists.is_empty() && args.pattern_from.is_empty());
    if let Some(pattern) =
        args.pattern.as_ref().filter(|_| args.has_condition() && !has_flag_for_patterns)
        && Path::new(pattern).is_file()
    {
        warnings.push(format!(
            "{} is a file, but is taken as PATTERN, which --and and --not only narrow; for what \
             lacks a pattern, give -v",
            safe_name(pattern.as_encoded_bytes())
        ));
    }
    if operands.has_unused_globs {
        warnings.push("without -r or --archives, a glob filters nothing".into());
    }
    if let Some(len) = args.kmers
        && let Some(index) =
            (0..patterns.len()).find(|&index| patterns.bytes(index).len() < len.get())
    {
        warnings.push(format!(
            "{} is shorter than --kmers, and cannot match",
            patterns.describe(index)
        ));
    }
    warnings.extend(job.sample_collisions());
    if let ([twin, others @ ..], false) = (job.twins(), args.splits()) {
        let (later, first) = (patterns.describe(twin.pattern), patterns.describe(twin.first));
        let more = match others.len() {
            0 => String::new(),
            count => format!("; {count} more patterns repeat an earlier one"),
        };
        warnings
            .push(format!("{later} has the same bases as {first}, so each gets the count{more}"));
    }
    warnings
}
