//! Resolves the arguments once, into a configuration that has no invalid state.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};

use super::args::{Args, BinaryFiles, When};
use super::environment::Environment;
use super::job::Request;
use super::operands::{Operands, Order};
use super::output::{Report, RowFormat, Style};
use super::patterns::{Loader, Patterns, Rules, Syntax, clean_residues};
use super::{arguments, conflicts, hints};
use crate::input::Input;
use crate::needle::nucleotide::bases_of;
use crate::pipeline::{Job, Reading};

pub struct Config {
    pub job: Job,
    pub patterns: Patterns,
    pub operands: Operands,
    pub reading: Reading,
    pub style: Style,
    pub outputs: Vec<PathBuf>,
    /// Said before the search.
    pub warnings: Vec<String>,
    /// Said after it, if nothing matched.
    pub hint: Option<String>,
    pub shows_stats: bool,
    /// Whether standard input is left just after the last line that `-m` allowed, for the next reader.
    pub rewinds_stdin: bool,
}

impl Config {
    /// A request for help or the version comes back as a [`clap::Error`].
    pub fn new(arguments: impl IntoIterator<Item = OsString>, environment: &Environment) -> Result<Self> {
        let command = Args::command();
        let arguments = arguments::normalise(&command, arguments)?;
        let mut matches = command.try_get_matches_from(arguments)?;
        let (order, mut args) = (Order::of(&matches), Args::from_arg_matches_mut(&mut matches)?);
        args.has_unicode_letters = !args.grep || environment.is_utf8.unwrap_or_else(crate::sys::is_locale_utf8);
        conflicts::check(&args)?;

        let mut operands = Operands::new(&args, &order)?;
        let (patterns, mut warnings) = patterns(&args, &operands)?;
        warnings.extend(operands.has_idle_globs.then(|| "without -r or --archives, a glob filters nothing".into()));
        let is_short = |&index: &usize| args.kmers.is_some_and(|len| patterns.bytes(index).len() < len.get());
        let too_short = |index| format!("{} is shorter than --kmers, and cannot match", patterns.describe(index));
        warnings.extend((0..patterns.len()).find(is_short).map(too_short));
        let mut hint = hints::for_patterns(&args, &operands.origins, &patterns, environment.is_stderr_terminal);
        // A pattern that cannot match lets every record through, so there would never be a cause for the hint.
        warnings.extend(hint.take_if(|_| args.invert_match && args.format().is_some()));
        let style = style(&args, &operands, &patterns, environment);
        let max_instruction_set = environment.max_instruction_set;
        let job = Request { args: &args, patterns: &patterns, style: &style, max_instruction_set }.job()?;
        if args.follows_grep() && style.report != Report::NameIfUnmatched && selects_nothing(&args, &patterns) {
            // Grep then opens no file, and so prints no count.
            operands.inputs.clear();
        }
        Ok(Self {
            reading: reading(&args, &job, &operands, environment),
            hint,
            rewinds_stdin: args.grep
                && args.max_count.is_some()
                && !args.decompresses()
                && matches!(operands.inputs[..], [Input::Stdin]),
            job,
            patterns,
            operands,
            style,
            outputs: args.output,
            warnings,
            shows_stats: args.stats,
        })
    }
}

/// Whether grep would see that at once.
fn selects_nothing(args: &Args, patterns: &Patterns) -> bool {
    let is_every_line = patterns.has_empty && !args.line_regexp && !args.word_regexp;
    args.max_count == Some(0)
        || (patterns.len() == 0 && if args.invert_match { is_every_line } else { !patterns.has_empty })
}

fn patterns(args: &Args, operands: &Operands) -> Result<(Patterns, Vec<String>)> {
    let suffix = args.pam.as_ref().map(|pam| clean_residues(pam.as_encoded_bytes()).into_owned()).unwrap_or_default();
    let is_pam = |suffix: &[u8]| suffix.iter().all(|&code| bases_of(code) != 0);
    anyhow::ensure!(is_pam(&suffix), "--pam takes only nucleotide codes, such as NGG");
    let syntax = match args.format() {
        Some(_) if args.ids => Syntax::Ids,
        Some(_) => Syntax::Residues { has_codes: args.has_codes(), suffix },
        None if args.hex => Syntax::Hex { ignore_case: args.ignore_case },
        None if args.grep => Syntax::Grep,
        None => Syntax::Bytes,
    };
    let mut loader = Loader::new(Rules {
        syntax,
        decompresses: args.decompresses(),
        allows_empty: args.wants_lines() && args.report() != Report::CountPerPattern,
        keeps_empty_lines: args.line_regexp,
        keeps_duplicates: args.line_regexp || args.ids,
    });
    operands.origins.iter().try_for_each(|origin| loader.load(origin))?;
    let (patterns, mut warnings) = loader.finish();
    // With `-v` every record would pass, and nothing would look wrong.
    warnings.extend((patterns.len() == 0 && args.format().is_some()).then(|| "there is no pattern".into()));
    if args.encoding.is_empty() {
        return Ok((patterns, warnings));
    }
    Ok((patterns.in_encodings(&args.encoding, args.transcodes(), args.ignore_case)?, warnings))
}

fn style(args: &Args, operands: &Operands, patterns: &Patterns, environment: &Environment) -> Style {
    let is_terminal = environment.is_terminal && args.output.is_empty();
    let is_one_file = matches!(&operands.inputs[..], [Input::Path(path)] if !path.is_dir())
        || matches!(operands.inputs[..], [Input::Stdin]);
    let has_several = operands.named > if args.paired { 2 } else { 1 }
        || args.archives
        || (args.recurses() && !(args.follows_grep() && is_one_file));
    let has_bases = args.mismatches.is_some() && args.format().is_some();
    Style {
        report: args.report(),
        rows: match () {
            () if args.json => RowFormat::Json,
            () if args.bed => RowFormat::Bed,
            () if args.hexdump => RowFormat::Hexdump { whole_rows: args.context_bytes.is_none() },
            () => RowFormat::Offsets,
        },
        shows_file: args.with_filename || (has_several && !args.no_filename),
        shows_members: args.archives,
        shows_id: args.format().is_some(),
        shows_strand: args.both_strands,
        shows_pattern: !args.lists.is_empty() || patterns.len() > patterns.form_count(),
        shows_mismatches: args.mismatches.is_some(),
        shows_excerpt: args.context_bytes.is_some() || (is_terminal && !args.json && !args.bed && !has_bases),
        shows_line_number: args.line_number || args.column,
        shows_column: args.column,
        shows_line_offset: args.byte_offset,
        hex_offsets: args.hex_offsets,
        null: args.null,
        terminator: if args.null_data { 0 } else { b'\n' },
        aligns_lines: args.initial_tab,
        separator: args.group_separator.as_ref().map_or(b"--".to_vec(), |it| it.as_encoded_bytes().to_vec()),
        stdin_label: args.label.as_ref().map(|label| label.as_encoded_bytes().to_vec()),
        is_terminal,
        is_coloured: args.color == When::Always
            || (args.color == When::Auto && is_terminal && environment.wants_colour),
        is_unbuffered: args.line_buffered,
        shows_messages: !args.no_messages,
    }
}

fn reading(args: &Args, job: &Job, operands: &Operands, environment: &Environment) -> Reading {
    // These cannot feed on what they write.
    let is_bounded = args.report().needs_one_match() || (args.follows_grep() && (args.count || args.limit() <= 1));
    let mut reading = Reading {
        decompresses: args.decompresses(),
        opens_archives: args.archives,
        globs: operands.globs.clone(),
        transcodes: args.transcodes(),
        skips_binary: args.binary_files() == BinaryFiles::WithoutMatch && !args.grep && !args.null_data,
        reads_directories: args.follows_grep(),
        gives_advice: args.format().is_none() && !args.grep,
        range: job.range_to_read.clone(),
        outputs: Vec::from_iter(environment.output_file.filter(|_| !is_bounded && args.output.is_empty())),
        threads: args.threads.filter(|&threads| threads > 0),
        ..Reading::default()
    };
    reading.watch.needs_stdout = environment.is_pipe && args.output.is_empty() && !args.quiet;
    reading
}
