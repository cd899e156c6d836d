//! Fills in the library's options from the flags, and names the flags in the library's errors.

use std::ffi::OsString;
use std::sync::Arc;

use anyhow::anyhow;
use wfrgrep::files::{
    BinaryFiles, BuildError, FileOptions, Format, Glob, Globs, OptionError, Preprocessor, Query,
};

use super::args::{Args, BinaryFilesFlag, DEFINITIONS, Devices, first_given};
use super::environment::Environment;
use super::{hints, sys};

/// Returns the query that the flags ask for. Its globs, its preprocessor, its limit and its outputs
/// are left to the caller.
pub fn of_flags(args: &Args, environment: &Environment) -> Query {
    let bytes_of = |patterns: &[OsString]| {
        patterns.iter().map(|pattern| pattern.as_encoded_bytes().to_vec()).collect()
    };
    let mut query = Query {
        matching: Default::default(),
        hex: args.hex,
        binary_patterns: !args.pattern_from.is_empty(),
        encoding: args.encoding.clone(),
        pattern_column: args.pattern_column.clone(),
        name_column: args.name_column.clone(),
        word_regexp: args.word_regexp,
        line_regexp: args.line_regexp,
        // Only grep lets the locale decide what a letter is.
        ascii_only: args.grep && !environment.is_utf8.unwrap_or_else(sys::is_locale_utf8),
        no_overlap: args.no_overlap,
        skip: args.skip,
        length: args.length,
        and: bytes_of(&args.and),
        not: bytes_of(&args.not),
        invert_match: args.invert_match,
        null_data: args.null_data,
        binary_files: binary_files(args),
        grep: args.grep,
        sequences: first_given(&args.sequence_output_flags()).is_some(),
        format: args.fasta.then_some(Format::Fasta).or(args.fastq.then_some(Format::Fastq)),
        no_iupac: args.no_iupac,
        forward: args.forward,
        circular: args.circular,
        pam: args.pam.clone(),
        pam5: args.pam5.clone(),
        amplicons: args.amplicons,
        product_size: args.product_size.clone(),
        min_matches: args.min_matches.map(u64::from),
        ids: args.ids,
        header: args.header,
        paired: args.paired,
        interleaved: args.interleaved,
        mate: args.mate,
        files: file_options(args, environment),
    };
    let matching = &mut query.matching;
    matching
        .ignore_unicode_case(args.ignore_case)
        .iupac(args.iupac)
        .both_strands(args.both_strands);
    matching
        .exact_start(args.exact_start.unwrap_or(0))
        .exact_end(args.exact_end.unwrap_or(0))
        .engine(args.engine.unwrap_or_default());
    if args.case_sensitive {
        matching.ignore_case(false);
    }
    if let Some(count) = args.mismatches {
        matching.mismatches(count);
    }
    if let Some(count) = args.edits {
        matching.edits(count);
    }
    if let Some(count) = args.max_gaps {
        matching.max_gaps(count);
    }
    if let Some(len) = args.kmers {
        matching.kmers(len.get()).index_threads(query.files.threads);
    }
    if let Some(cap) = environment.max_instruction_set {
        matching.max_instruction_set(cap);
    }
    query
}

fn file_options(args: &Args, environment: &Environment) -> FileOptions {
    FileOptions {
        raw: args.raw,
        only_decompress: args.decompress,
        archives: args.archives,
        max_unpacked: args.max_unpacked,
        recursive: args.recurses(),
        gitignore: args.gitignore,
        follow_links: args.dereference_recursive,
        read_devices: args
            .devices
            .map_or(args.grep && args.dereference_recursive, |action| action == Devices::Read),
        threads: args.threads.unwrap_or(0),
        route: environment.route,
        block_len: environment.block_len,
        ..FileOptions::default()
    }
}

/// Returns the program of `--pre`. As in ripgrep, an empty COMMAND turns it off.
pub fn preprocessor(args: &Args) -> anyhow::Result<Option<Arc<Preprocessor>>> {
    let globs = Globs::new(&Vec::from_iter(args.pre_glob.iter().cloned().map(Glob::Either)))?;
    let program = args.pre.as_ref().filter(|program| !program.is_empty());
    Ok(program.map(|program| Arc::new(Preprocessor::new(program, globs))))
}

fn binary_files(args: &Args) -> Option<BinaryFiles> {
    match args.binary_files {
        _ if args.skip_binary => Some(BinaryFiles::WithoutMatch),
        Some(BinaryFilesFlag::WithoutMatch) => Some(BinaryFiles::WithoutMatch),
        Some(BinaryFilesFlag::Binary) => Some(BinaryFiles::Binary),
        Some(BinaryFilesFlag::Text) => Some(BinaryFiles::Text),
        None => args.text.then_some(BinaryFiles::Text),
    }
}

/// Returns the message for an error of the library, in terms of the flags that were given.
pub fn explain(args: &Args, error: impl Into<BuildError>) -> anyhow::Error {
    match error.into() {
        BuildError::Options(error) => explain_options(args, &error),
        BuildError::Patterns(error) => hints::explained(error),
        other => other.into(),
    }
}

fn explain_options(args: &Args, error: &OptionError) -> anyhow::Error {
    let spell = |option: &'static str| {
        // Most options have the name of their flag. These stand for whichever of several flags was
        // given.
        let id = match option {
            "format" if args.fasta => "fasta",
            "format" => "fastq",
            "sequences" => first_given(&args.sequence_output_flags()).unwrap_or(option),
            "lines" => first_given(&args.line_flags()).unwrap_or(option),
            "files_with_matches" if args.files_without_match => "files_without_match",
            "count_table" if args.splits() => "split",
            _ => option,
        };
        match (id, DEFINITIONS.iter().find(|flag| flag.id == id)) {
            ("split", _) => "--output with {name}".to_owned(),
            ("reference", _) => "--kmers with a reference in FASTA or FASTQ".to_owned(),
            ("sample_sheet", _) => "a sample sheet".to_owned(),
            ("mate_barcodes", _) => "a sheet with a barcode for each mate".to_owned(),
            (_, Some(flag)) => match (flag.shorts().next(), flag.longs().next().unwrap_or(id)) {
                (Some(short), long) => format!("-{short} (--{long})"),
                (None, long) => format!("--{long}"),
            },
            (_, None) => id.to_owned(),
        }
    };
    anyhow!(error.describe(spell))
}
