//! Parses the command line with clap.

use std::ffi::OsString;

use anyhow::Result;
use clap::{ArgMatches, Command};

use super::args::{Args, DEFINITIONS, OPPOSITES, USUAL};
use super::flag::Definition;
use super::operands::FlagOrder;
use super::{arguments, foreign};

const USAGE: &str = "wfrgrep [OPTIONS] PATTERN [FILE...]\n       \
                     wfrgrep [OPTIONS] (-e PATTERN | -f LIST)... [FILE...]";

const AFTER_HELP: &str = "\
Examples:
  wfrgrep needle disk.img                          byte offsets, counted from 0
  wfrgrep -rn -C2 kmalloc src                      lines in a tree, like grep -F
  wfrgrep --hex '7f 45 4c 46 0?' --hexdump fw.bin  a signature, with wildcards
  wfrgrep -rlwf indicators.txt case                files with any listed word
  wfrgrep --both-strands -k2 --bed AGAGTTTGATCATGGCTCAG genome.fna

The exit status is 0 if anything matched, 1 if not, and 2 after an error.";

/// A request for help or for the version comes back as a [`clap::Error`].
pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<(Args, FlagOrder)> {
    let arguments = arguments::normalise(arguments)?;
    let mut matches = match with_typed_flags(&arguments) {
        Some(matches) => matches,
        None => with_all_flags(&arguments).map_err(foreign::without_far_suggestion)?,
    };
    let order = FlagOrder::of(&matches);
    Ok((Args::take(&mut matches), order))
}

/// Parses normalised arguments with only the flags that they name. Returns `None` in place of any
/// message, since help and errors must know of every flag.
fn with_typed_flags(arguments: &[OsString]) -> Option<ArgMatches> {
    let mut typed = Vec::from_iter(DEFINITIONS.iter().take_while(|it| it.is_operand()));
    for argument in arguments.iter().skip(1).take_while(|argument| *argument != "--") {
        let name = argument.as_encoded_bytes().split(|&byte| byte == b'=').next()?;
        if name.len() > 1 && name[0] == b'-' && !typed.iter().any(|it| it.is_named(name)) {
            typed.push(Args::flag_named(name)?);
        }
    }
    command_of(&typed).try_get_matches_from(arguments).ok()
}

fn with_all_flags(arguments: &[OsString]) -> clap::error::Result<ArgMatches> {
    let asks_for_short_help = arguments.iter().any(|argument| argument == "--help");
    let command = if asks_for_short_help { with_short_help(command()) } else { command() };
    command.try_get_matches_from(arguments)
}

/// Returns the command with every flag.
pub fn command() -> Command {
    command_of(&Vec::from_iter(DEFINITIONS))
        .about("Find every occurrence of a pattern in files. Patterns are never regexes")
        .override_usage(USAGE)
        .after_help(AFTER_HELP)
        .max_term_width(100)
}

fn command_of(flags: &[&Definition]) -> Command {
    let build = |flag: &&Definition| {
        let opposites = OPPOSITES.iter().filter(|[id, _]| *id == flag.id).map(|[_, other]| other);
        flag.build().overrides_with_all(opposites.filter(|&&id| flags.iter().any(|it| it.id == id)))
    };
    Command::new("wfrgrep")
        .version(env!("CARGO_PKG_VERSION"))
        .disable_help_flag(true)
        .disable_version_flag(true)
        .args_override_self(true)
        .args(flags.iter().map(build))
}

/// Hides the rarer flags from the short help. This is applied only when the short help is
/// requested, because clap gives each flag three lines in the long help once any flag is hidden
/// from the short one.
fn with_short_help(command: Command) -> Command {
    command.mut_args(|flag| {
        let is_rarer = !flag.is_positional() && flag.get_help_heading() != USUAL;
        flag.hide_short_help(is_rarer)
    })
}
