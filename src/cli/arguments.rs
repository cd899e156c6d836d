//! Reads the arguments by grep's conventions, and rewrites them in a normal form that clap cannot
//! misread.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Result, bail};

use crate::cli::args::Args;
use crate::cli::{foreign, sys};

const REGEX_FLAGS: [(u8, &str); 3] =
    [(b'E', "extended-regexp"), (b'G', "basic-regexp"), (b'P', "perl-regexp")];

/// Grep's long flags. Under `--grep` only these may be abbreviated, so that an abbreviation means
/// what it does in grep, whatever flags wfrgrep adds.
const GREP_FLAGS: &str = "\
     after-context basic-regexp before-context binary binary-files byte-offset color colour \
     context count dereference-recursive devices directories exclude exclude-dir exclude-from \
     extended-regexp file files-with-matches files-without-match fixed-strings group-separator \
     help ignore-case include initial-tab invert-match label line-buffered line-number line-regexp \
     max-count no-filename no-group-separator no-ignore-case no-messages null null-data \
     only-matching perl-regexp quiet recursive regexp silent text unix-byte-offsets version \
     with-filename word-regexp";

/// Rewrites the arguments so that each flag is one argument, with any value joined to it as in
/// `--name=value`. This lets `-NUM` work, and lets a value start with `-` or `=`.
pub fn normalise(arguments: impl IntoIterator<Item = OsString>) -> Result<Vec<OsString>> {
    let mut arguments = arguments.into_iter();
    let program = arguments.next().unwrap_or_default();
    let is_fgrep = Path::new(&program).file_stem().is_some_and(|name| name == "fgrep");
    let arguments = Vec::from_iter(is_fgrep.then(|| "--grep".into()).into_iter().chain(arguments));
    let mut normal = expand_flags(&arguments, false)?;
    if normal.iter().take_while(|argument| *argument != "--").any(|argument| argument == "--grep") {
        normal = expand_flags(&arguments, true)?;
    } else if asks_for_help(&normal) {
        normal = vec!["--help".into()];
    } else {
        foreign::check(&normal)?;
    }
    normal.insert(0, program);
    Ok(normal)
}

/// Returns whether `-h` asks for help. If a pattern is given too, it is grep's flag that hides file
/// names.
fn asks_for_help(normal: &[OsString]) -> bool {
    let gives_pattern = |argument: &OsString| {
        let argument = argument.as_encoded_bytes();
        let is_operand = matches!(argument, b"-" | b"--") || !argument.starts_with(b"-");
        is_operand
            || ["--regexp=", "--file=", "--pattern-from="]
                .iter()
                .any(|flag| argument.starts_with(flag.as_bytes()))
    };
    normal.iter().any(|argument| argument == "-h") && !normal.iter().any(gives_pattern)
}

fn expand_flags(arguments: &[OsString], allows_abbreviations: bool) -> Result<Vec<OsString>> {
    let mut arguments = arguments.iter();
    let mut normal = Vec::new();
    while let Some(argument) = arguments.next() {
        // This is the name of a flag whose value is the next argument.
        let awaiting_value = match argument.as_encoded_bytes() {
            b"--" => {
                normal.extend(std::iter::once(argument).chain(arguments).cloned());
                break;
            }
            [b'-', b'-', flag @ ..] => expand_long(flag, allows_abbreviations, &mut normal)?,
            [b'-', cluster @ ..] if !cluster.is_empty() => expand_shorts(cluster, &mut normal)?,
            _ => {
                normal.push(argument.clone());
                None
            }
        };
        if let Some(name) = awaiting_value {
            let mut flag = OsString::from(format!("--{name}"));
            if let Some(value) = arguments.next() {
                flag.push("=");
                flag.push(value);
            }
            normal.push(flag);
        }
    }
    Ok(normal)
}

/// Returns the long name of the flag that is spelled `name`, if that flag needs a value.
fn needing_value(name: &[u8]) -> Option<&'static str> {
    Args::flag_named(name).filter(|flag| flag.needs_value())?.longs().next()
}

fn refuse_regex(flag: &str) -> Result<Option<&'static str>> {
    let for_seqkit = if flag == "-P" {
        "; seqkit's -P is not needed, since one strand is searched unless --both-strands is given"
    } else {
        ""
    };
    bail!("{flag} is not supported: patterns are exact bytes, never regexes{for_seqkit}")
}

/// Adds a long flag to `normal`. If its value is the next argument, this returns the flag's name
/// and adds nothing.
fn expand_long(
    flag: &[u8],
    allows_abbreviations: bool,
    normal: &mut Vec<OsString>,
) -> Result<Option<&'static str>> {
    let (name, value) =
        flag.split_at(flag.iter().position(|&byte| byte == b'=').unwrap_or(flag.len()));
    let mut name = &*String::from_utf8_lossy(name);
    let with_dashes = |name: &str| [b"--", name.as_bytes()].concat();
    if allows_abbreviations && Args::flag_named(&with_dashes(name)).is_none() {
        match Vec::from_iter(GREP_FLAGS.split(' ').filter(|full| full.starts_with(name)))[..] {
            [] => {}
            [full] | [full @ "color", "colour"] => name = full,
            ref several => bail!("--{name} is ambiguous: it could be --{}", several.join(", --")),
        }
    }
    if REGEX_FLAGS.iter().any(|(_, long)| *long == name) {
        return refuse_regex(&format!("--{name}"));
    }
    let awaiting_value = needing_value(&with_dashes(name)).filter(|_| value.is_empty());
    if awaiting_value.is_none() {
        normal.push(sys::os_string([b"--", name.as_bytes(), value].concat()));
    }
    Ok(awaiting_value)
}

/// Adds each flag of a cluster such as `-inA2` to `normal`. If the last flag's value is the next
/// argument, this returns that flag's long name and does not add it.
fn expand_shorts(mut cluster: &[u8], normal: &mut Vec<OsString>) -> Result<Option<&'static str>> {
    while let [letter, rest @ ..] = cluster {
        if letter.is_ascii_digit() {
            let digits;
            (digits, cluster) =
                cluster.split_at(cluster.iter().take_while(|byte| byte.is_ascii_digit()).count());
            normal.push(sys::os_string([b"--context=", digits].concat()));
            continue;
        }
        if REGEX_FLAGS.iter().any(|(short, _)| short == letter) {
            return refuse_regex(&format!("-{}", char::from(*letter)));
        }
        if let Some(name) = needing_value(&[b'-', *letter]) {
            if rest.is_empty() {
                return Ok(Some(name));
            }
            // The `=` in `-A=2` is dropped. After `-e` and `-f` it is kept, since a pattern or a
            // file name may start with one.
            let value = rest.strip_prefix(b"=").filter(|_| !b"ef".contains(letter)).unwrap_or(rest);
            normal.push(sys::os_string([b"--", name.as_bytes(), b"=", value].concat()));
            break;
        }
        if !letter.is_ascii_alphabetic() {
            bail!(
                "-{} is not a flag; a pattern that starts with a dash needs -e before it",
                wfrgrep::escape::safe_name(cluster)
            );
        }
        normal.push(sys::os_string(vec![b'-', *letter]));
        cluster = rest;
    }
    Ok(None)
}
