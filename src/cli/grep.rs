//! Meets grep's habits before clap sees the arguments.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use anyhow::{Result, bail};
use clap::{Arg, Command};

/// Grep's flags that have no meaning here, as short letters and long names, with the reason.
const REFUSED: &[(&str, &[&str], &str)] = &[
    ("EGP", &["extended-regexp", "basic-regexp", "perl-regexp"], "patterns are exact bytes, never regexes"),
    ("v", &["invert-match"], "a match is an occurrence, not a line, so there is nothing to invert (but see -L)"),
    ("wx", &["word-regexp", "line-regexp"], "bytes match wherever they stand, whatever surrounds them"),
    (
        "ABC0123456789",
        &["after-context", "before-context", "context", "group-separator", "no-group-separator"],
        "context is counted in bytes, not lines; use --context-bytes",
    ),
    ("z", &["null-data"], "a pattern may hold newlines as it is, and lines end only at newlines"),
    ("T", &["initial-tab"], "rows are never padded"),
    ("IU", &["binary", "binary-files"], "every file is searched as raw bytes"),
    ("u", &["unix-byte-offsets"], "offsets count every byte"),
    ("d", &["directories"], "a directory is searched with -r, and is an error without"),
    ("", &["exclude-from"], "use --exclude for each glob, or an ignore file and --gitignore"),
    ("D", &["devices"], "a device that is named is always read"),
    ("Z", &[], "use --null"),
    ("y", &[], "use -i"),
    ("", &["no-ignore-case"], "use --case-sensitive"),
    ("", &["line-buffered"], "matches from a live input are always printed as they arrive"),
    ("", &["label"], "standard input is always named (standard input)"),
];

/// Refuses grep's other flags with the reason, and makes `-e=x` mean `=x`, as it does in grep.
pub fn adapt(command: &Command, arguments: impl IntoIterator<Item = OsString>) -> Result<Vec<OsString>> {
    let mut arguments = arguments.into_iter();
    let mut adapted: Vec<_> = arguments.next().into_iter().collect();
    while let Some(argument) = arguments.next() {
        let mut argument = argument.into_vec();
        let ends_flags = argument == b"--";
        let value_follows = match &argument[..] {
            [b'-', b'-', flag @ ..] => check_long(command, flag)?,
            [b'-', _, ..] => check_shorts(command, &mut argument)?,
            _ => false,
        };
        adapted.push(OsString::from_vec(argument));
        if ends_flags {
            break;
        }
        adapted.extend(value_follows.then(|| arguments.next()).flatten());
    }
    adapted.extend(arguments);
    Ok(adapted)
}

fn takes_value(flag: &Arg) -> bool {
    flag.get_action().takes_values() && !flag.is_require_equals_set()
}

/// True if the next argument is this flag's value.
fn check_long(command: &Command, flag: &[u8]) -> Result<bool> {
    let flag = String::from_utf8_lossy(flag);
    let name = flag.split_once('=').map_or(&*flag, |(name, _)| name);
    if let Some((.., reason)) = REFUSED.iter().find(|(_, names, _)| names.contains(&name)) {
        bail!("--{name} is not supported: {reason}");
    }
    Ok(command.get_arguments().any(|known| known.get_long() == Some(&flag) && takes_value(known)))
}

/// True if the next argument is the value of the cluster's last flag.
fn check_shorts(command: &Command, cluster: &mut Vec<u8>) -> Result<bool> {
    for at in 1..cluster.len() {
        let letter = char::from(cluster[at]);
        if let Some((.., reason)) = REFUSED.iter().find(|(letters, ..)| letters.contains(letter)) {
            bail!("-{letter} is not supported: {reason}");
        }
        let Some(known) = command.get_arguments().find(|known| known.get_short() == Some(letter)) else { break };
        if takes_value(known) {
            if matches!(cluster[at..], [b'e' | b'f', b'=', ..]) {
                // Clap drops the first one.
                cluster.insert(at + 1, b'=');
            }
            return Ok(at + 1 == cluster.len());
        }
    }
    Ok(false)
}
