//! Recognises flags of ripgrep, seqkit and agrep that wfrgrep lacks, and tells the user what to
//! type instead.

use std::ffi::OsString;

use anyhow::{Result, bail};
use clap::error::{ContextKind, ContextValue};
use wfrgrep::Searcher;

const ADVICE: &[(&str, &str)] = &[
    ("-t --type --type-add --type-list", "choose files by name, as in -r --include '*.py'"),
    ("--type-not", "skip files by name, as in -r --exclude '*.py'"),
    ("--iglob", "globs are case-sensitive, so list both cases, as in --include '*.[pP][yY]'"),
    (
        "--hidden --no-ignore --no-ignore-vcs -u --unrestricted",
        "-r searches hidden and ignored files already, unless --gitignore is given",
    ),
    ("-S --smart-case", "the search is case-sensitive unless -i is given"),
    ("--follow", "-R searches directories and follows links"),
    ("--files", "-rc PATTERN lists every file that is searched"),
    (
        "--max-depth --maxdepth --max-filesize",
        "choose the files with find, and pass them on with xargs",
    ),
    ("--search-zip", "compressed files are unpacked by default"),
    ("--multiline --multiline-dotall", "a pattern may always contain newlines"),
    ("--count-matches", "-c counts matches, and with --lines it counts lines"),
    ("--vimgrep", "-H --column prints that format"),
    ("-N --no-line-number", "--lines prints lines without their numbers"),
    (
        "--heading --no-heading --pretty",
        "the file name is printed on each row; --color=always adds colour",
    ),
    (
        "--sort --sortr --sort-files",
        "files are always searched in the order given, and a directory's files are sorted by name",
    ),
    ("--replace --passthru", "wfrgrep does not rewrite text; pipe the output into sed"),
    ("--pcre2 --use-regexp", "regexes are not supported; give each pattern with -e"),
    ("-p --pattern", "give the pattern with -e, and add --both-strands to search as seqkit does"),
    ("--pattern-file", "give the list with -f"),
    ("--degenerate", "nucleotide codes need no flag in a search of sequences, such as --fasta"),
    ("--max-mismatch", "-k N allows N mismatches"),
    ("--by-seq", "--records selects records by their residues"),
    ("--by-name", "--header selects records by the text of their header, and --ids by their ID"),
    ("--only-positive-strand", "--fasta searches one strand, unless --both-strands is given"),
    ("--region", "--skip and --length choose a range of each record"),
    ("--non-greedy", "--no-overlap skips the matches that overlap an earlier one"),
    ("--gtf", "--bed prints the matches as BED6"),
    (
        "-M --max-columns --trim",
        "lines are printed whole; without --lines a terminal shows only an excerpt",
    ),
    ("--ignore-file", "--exclude-from FILE skips the files that match a glob in it"),
    ("--crlf", "CR LF line endings are handled by default"),
    ("--out-file", "--output FILE writes the results to a file"),
    ("--max-errors --fuzzy", "--edits N allows N substitutions, insertions and deletions"),
];

/// Fails with advice if an argument is another tool's flag. The arguments must be normalised, with
/// one flag in each.
pub fn check(arguments: &[OsString]) -> Result<()> {
    for argument in arguments
        .iter()
        .take_while(|argument| *argument != "--")
        .filter_map(|argument| argument.to_str())
    {
        let (flag, value) = argument.split_once('=').unwrap_or((argument, ""));
        if flag == "--directories" && value.starts_with('-') {
            bail!(
                "-d is --directories, as in grep, and needs an ACTION; nucleotide codes need no \
                 flag in a search of sequences, such as --fasta"
            );
        }
        let is_listed =
            |flags: &str| flag.starts_with('-') && flags.split(' ').any(|known| known == flag);
        if let Some((_, advice)) = ADVICE.iter().find(|(flags, _)| is_listed(flags)) {
            bail!("there is no {flag}: {advice}");
        }
    }
    Ok(())
}

/// Removes clap's "similar argument" tip unless the unknown flag looks like a typo. Clap suggests
/// the nearest spelling even if that flag does something unrelated.
pub fn without_far_suggestion(mut error: clap::Error) -> clap::Error {
    let (Some(ContextValue::String(typed)), Some(ContextValue::String(known))) =
        (error.get(ContextKind::InvalidArg), error.get(ContextKind::SuggestedArg))
    else {
        return error;
    };
    let sorted = |flag: &str| {
        let mut letters = flag.as_bytes().to_vec();
        letters.sort_unstable();
        letters
    };
    let is_one_edit_away = || {
        Searcher::builder()
            .edits(1)
            .build(format!("^{known}$"))
            .is_ok_and(|it| it.is_match(format!("^{typed}$").as_bytes()))
    };
    if !(known.starts_with(typed) || sorted(typed) == sorted(known) || is_one_edit_away()) {
        error.remove(ContextKind::SuggestedArg);
    }
    error
}
