//! Runs every pair of flags, in both orders. A pair must either work, or be refused with both names
//! and a reason.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;

use clap::{Arg, Command};
use tempfile::TempDir;

use super::{harness, without_folder};
use crate::cli::config::Config;
use crate::cli::environment::Environment;
use crate::cli::parse;

/// Samples of flags that must not change the results for these inputs, and that no other flag may
/// refuse.
///
/// A sample is the flag under test, followed by any flags that it needs. A value that starts with
/// `@` is a file in the test's folder. A flag that takes no value, and that is in neither list, is
/// its own sample.
const NEUTRAL_SAMPLES: &[&str] = &[
    "--threads=3",
    "--engine=wfr",
    "--max-count=99",
    "--output=@out",
    "--stats",
    "--line-buffered",
    "--no-messages",
    "--color=auto",
    "--label=name",
    "--fixed-strings",
    "--binary",
    "--text",
    "--binary-files=text",
    "--devices=read",
    "--gitignore",
    "--glob=*",
    "--include=*",
    "--exclude=*.bak",
    "--exclude-dir=*.bak",
    "--exclude-from=@globs",
    "--pre=cat",
    "--pre-glob=*.pdf",
];

/// Samples of the other flags that take a value.
const OTHER_SAMPLES: &[&str] = &[
    "--regexp=CCACAA --regexp=CCAACC",
    "--file=@list",
    "--pattern-from=@first --pattern-from=@second",
    "--pattern-column=1 --file=@list",
    "--name-column=2 --pattern-column=1 --file=@list",
    "--and=CCAC",
    "--not=CCCC",
    "--encoding=utf-8",
    "--mismatches=1",
    "--edits=1",
    "--max-gaps=0 --edits=1",
    "--exact-start=2 --mismatches=1",
    "--exact-end=2 --edits=1",
    "--kmers=5",
    "--skip=2",
    "--length=40",
    "--max-unpacked=1M",
    "--directories=skip",
    "--context=1",
    "--after-context=1",
    "--before-context=1",
    "--context-bytes=2",
    "--group-separator=~",
    "--output=@{name}",
    "--pam=NGG",
    "--pam5=TTN",
    "--product-size=10-90 --amplicons",
    "--min-matches=2",
    "--mate=1 --interleaved",
];

/// The pattern of every run. In the first read it has a PAM on each side, and makes a product with
/// `REVERSE_PRIMER`.
const PATTERN: &str = "AACCACAAC";
const REVERSE_PRIMER: &str = "TCGGATGCA";

/// The ID and the bases of each read. Neighbours are mates, and the last pair has no match.
const READS: [(&str, &str); 6] = [
    ("r", "TTTAACCACAACTGGAACCACAACCACAACGTTGCATCCGA"),
    ("r", "GGGTTGTGGTTGGaaccacaacGGAACCTCAACGG"),
    ("s", "CAACGGGGGGGGGGAACCA"),
    ("s", PATTERN),
    ("t", "GAGAGAGAGAGA"),
    ("t", "GAGAGAGAGAGA"),
];

/// One flag with a value that suits the inputs, and the flags that it needs.
struct Sample {
    arguments: Vec<String>,
    is_neutral: bool,
}

impl Sample {
    /// Returns the samples of every flag that clap knows. Panics if a flag that takes a value has
    /// none.
    fn all(command: &Command) -> Vec<Self> {
        let mut samples = Vec::new();
        for flag in command.get_arguments().filter(|flag| !flag.is_positional()) {
            let name = spelling(flag);
            let listed = NEUTRAL_SAMPLES.iter().chain(OTHER_SAMPLES).copied();
            let mut lines = Vec::from_iter(listed.filter(|line| flag_name(line) == name));
            if lines.is_empty() {
                assert!(
                    !flag.get_action().takes_values(),
                    "{name} takes a value, so it needs a sample"
                );
                lines.push(&name);
            }
            for line in lines {
                samples.push(Self {
                    arguments: super::words(line),
                    is_neutral: NEUTRAL_SAMPLES.contains(&line),
                });
            }
        }
        samples
    }

    fn flag(&self) -> &str {
        flag_name(&self.arguments[0])
    }

    fn is_named_in(&self, message: &str) -> bool {
        let words = Vec::from_iter(message.split([' ', '(', ')', ':', ',']));
        self.arguments.iter().any(|argument| words.contains(&flag_name(argument)))
    }
}

fn spelling(flag: &Arg) -> String {
    match flag.get_long() {
        Some(long) => format!("--{long}"),
        None => format!("-{}", flag.get_short().unwrap()),
    }
}

fn flag_name(argument: &str) -> &str {
    argument.split_once('=').map_or(argument, |(name, _)| name)
}

#[derive(Debug, PartialEq)]
enum Response {
    /// The command searched. `out` holds standard output, and then the file that `--output=@out`
    /// wrote.
    Searched { out: String, status: u8 },
    /// The command printed its help or its version.
    Informed,
    /// The command stopped with this message before it searched. Its exit status is then 2.
    Refused(String),
}

/// A folder with the files that the samples name, and the reads as FASTA and as FASTQ.
struct Fixture(TempDir);

impl Fixture {
    fn new() -> Self {
        let fasta = READS.map(|(id, bases)| format!(">{id}\n{bases}\n")).concat();
        let fastq = READS
            .map(|(id, bases)| format!("@{id}\n{bases}\n+\n{}\n", "I".repeat(bases.len())))
            .concat();
        let folder = tempfile::tempdir().unwrap();
        // These patterns have only A and C, so they are valid as hex too.
        for (name, content) in [
            ("fasta", &*fasta),
            ("fastq", &*fastq),
            ("list", "ACCACA\nCACAAC\n"),
            ("sheet", "ACCACA,one\nCACAAC,two\n"),
            ("first", "ACAACC"),
            ("second", "CAACCA"),
            ("globs", "*.bak\n"),
        ] {
            fs::write(folder.path().join(name), content).unwrap();
        }
        Self(folder)
    }

    /// Returns the command line for `flags`, with the patterns and the files that suit them.
    fn command_line(&self, flags: &[String]) -> Vec<OsString> {
        let has = |name: &str| flags.iter().any(|flag| flag_name(flag) == name);
        let path = |name: &str| self.0.path().join(name).display().to_string();
        let mut line = vec!["wfrgrep".to_owned(), "--threads=1".to_owned()];
        for flag in flags {
            line.push(match flag.split_once("=@") {
                Some((name, "list")) if has("--pattern-column") => {
                    format!("{name}={}", path("sheet"))
                }
                Some((name, file)) => format!("{name}={}", path(file)),
                None => flag.clone(),
            });
        }
        let pattern = if has("--hex") {
            PATTERN.bytes().map(|byte| format!("{byte:02x}")).collect()
        } else if has("--ids") {
            READS[0].0.to_owned()
        } else {
            PATTERN.to_owned()
        };
        line.push(format!("--regexp={pattern}"));
        if has("--amplicons") {
            line.push(format!("--regexp={REVERSE_PRIMER}"));
        }
        let last_format = flags.iter().rfind(|flag| *flag == "--fasta" || *flag == "--fastq");
        let input = path(last_format.map_or("fasta", |flag| flag.trim_start_matches('-')));
        if has("--paired") {
            line.push(input.clone());
        }
        line.push(input);
        line.into_iter().map(OsString::from).collect()
    }

    /// Runs the command in memory. Panics if it starts to search and then fails.
    fn run(&self, flags: &[String]) -> Response {
        let environment = Environment { is_utf8: Some(true), ..Environment::default() };
        let config = match Config::new(self.command_line(flags), &environment) {
            Ok(config) => config,
            Err(error)
                if error.downcast_ref::<clap::Error>().is_some_and(|error| !error.use_stderr()) =>
            {
                return Response::Informed;
            }
            Err(error) => return Response::Refused(error.to_string()),
        };
        let mut printed = harness::run_config(&config);
        assert!(printed.status < 2, "{flags:?} failed: {}", printed.messages);
        let output_file = self.0.path().join("out");
        if output_file.exists() {
            printed.out.extend(fs::read(&output_file).unwrap());
            fs::remove_file(output_file).unwrap();
        }
        let out = without_folder(&String::from_utf8_lossy(&printed.out), self.0.path());
        Response::Searched { out, status: printed.status }
    }
}

/// Groups of flags in which the last one given wins, or whose patterns are listed in the order
/// given.
const ORDERED_GROUPS: &[&str] = &[
    "--files-with-matches --files-without-match",
    "--with-filename --no-filename",
    "--ignore-case --case-sensitive",
    "--fasta --fastq",
    "--iupac --no-iupac",
    "--raw --decompress --archives",
    "--recursive --dereference-recursive --directories",
    "--regexp --file --pattern-from --pattern-column --name-column",
];

fn order_matters(first: &Sample, second: &Sample) -> bool {
    ORDERED_GROUPS.iter().any(|group| first.is_named_in(group) && second.is_named_in(group))
}

/// Returns what is wrong with the response to two samples, if anything. `alone` is the response to
/// `second` by itself.
fn fault(
    first: &Sample,
    second: &Sample,
    response: &Response,
    alone: &Response,
) -> Option<&'static str> {
    if let Response::Refused(message) = response {
        let has_reason = message.split_once(": ").is_some_and(|(_, reason)| reason.contains(' '));
        if !first.is_named_in(message) || !second.is_named_in(message) || !has_reason {
            return Some("the refusal must name both flags and give a reason");
        }
    }
    // Two `--output` flags name one file for each mate, so the second is not neutral.
    let is_neutral = first.is_neutral && first.flag() != second.flag();
    (is_neutral && response != alone).then_some("a neutral flag changed the result")
}

#[test]
fn every_pair_of_flags_works_or_is_refused_with_both_names_and_a_reason() {
    let samples = Sample::all(&parse::command());
    let fixture = Fixture::new();
    let alone = Vec::from_iter(samples.iter().map(|sample| fixture.run(&sample.arguments)));
    let mut faults = BTreeSet::new();
    for (index, first) in samples.iter().enumerate() {
        assert!(
            !matches!(alone[index], Response::Refused(_)),
            "{:?}: {:?}",
            first.arguments,
            alone[index]
        );
        for (other_index, second) in samples.iter().enumerate().skip(index + 1) {
            // A pattern from a whole file is named by its path. The paths here are absolute, so
            // they cannot fill `{name}`.
            if first.flag() == "--pattern-from" && second.arguments[0].contains("{name}") {
                continue;
            }
            let forwards = fixture.run(&[&first.arguments[..], &second.arguments].concat());
            let backwards = fixture.run(&[&second.arguments[..], &first.arguments].concat());
            let mut found = Vec::new();
            for response in [&forwards, &backwards] {
                found.extend(fault(first, second, response, &alone[other_index]));
                found.extend(fault(second, first, response, &alone[index]));
            }
            if forwards != backwards && !order_matters(first, second) {
                found.push("the order changed the result");
            }
            for fault in found {
                faults.insert(format!(
                    "{:?} {:?}: {fault}: {forwards:?}\n",
                    first.arguments, second.arguments
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", String::from_iter(faults));
}

#[test]
fn flag_without_its_companion_is_refused_with_both_names() {
    let fixture = Fixture::new();
    for sample in Sample::all(&parse::command()) {
        let Some(companion) = sample
            .arguments
            .last()
            .map(|last| flag_name(last))
            .filter(|&last| last != sample.flag())
        else {
            continue;
        };
        let Response::Refused(message) = fixture.run(&sample.arguments[..1]) else {
            panic!("{} works without {companion}", sample.flag());
        };
        assert!(
            message.starts_with(&format!("{} needs ", sample.flag()))
                && message.contains(companion),
            "{message}"
        );
    }
}
