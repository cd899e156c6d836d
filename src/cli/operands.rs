//! Works out from the arguments where the patterns come from, which inputs are searched, and which
//! globs filter them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use wfrgrep::files::{Admission, FileKind, Glob, Globs, Input};
use wfrgrep::pattern::{Reader, Syntax};

use super::args::{Args, Devices, Directories};
use super::sys;

/// An argument or a file that supplies patterns.
pub enum PatternSource {
    Typed(Vec<u8>),
    /// A file with one pattern on each line.
    List(Input),
    /// A file whose whole content is one pattern.
    WholeFile(Input),
}

impl PatternSource {
    pub fn input(&self) -> Option<&Input> {
        if let Self::List(input) | Self::WholeFile(input) = self { Some(input) } else { None }
    }
}

pub struct Operands {
    /// Where the patterns come from, in the order given.
    pub pattern_sources: Vec<PatternSource>,
    pub inputs: Vec<Input>,
    /// The number of inputs named on the command line, including any that are skipped.
    pub named: usize,
    pub globs: Arc<Globs>,
    /// The files that globs were read from.
    pub glob_lists: Vec<Input>,
    /// Whether globs were given without `-r`, `--archives` or `--grep`, and so have no effect.
    pub has_unused_globs: bool,
}

impl Operands {
    pub fn new(args: &Args, order: &FlagOrder) -> Result<Self> {
        let argument = |pattern: &std::ffi::OsString| {
            PatternSource::Typed(pattern.as_encoded_bytes().to_vec())
        };
        let inputs_of = |paths: &[PathBuf]| {
            Vec::from_iter(paths.iter().map(|path| input(args, path))).into_iter()
        };
        let pattern_sources = [
            ("regexp", args.regexp.iter().map(argument).collect()),
            ("lists", inputs_of(&args.lists).map(PatternSource::List).collect()),
            ("pattern_from", inputs_of(&args.pattern_from).map(PatternSource::WholeFile).collect()),
        ];
        let mut pattern_sources = order.merge(pattern_sources);
        let mut operands = args.pattern.iter().chain(&args.files);
        if pattern_sources.is_empty() {
            let pattern = operands.next().context(
                "no pattern given\nUsage: wfrgrep [OPTIONS] PATTERN [FILE...]; see --help",
            )?;
            pattern_sources.push(argument(pattern));
        }
        let mut inputs = Vec::from_iter(
            operands.flat_map(|it| sys::expand_wildcards(it.into())).map(|path| input(args, &path)),
        );
        let named = inputs.len();
        let uses_default_input = inputs.is_empty();
        if uses_default_input {
            inputs.push(if args.recurses() {
                Input::current_directory()
            } else {
                input(args, "-".as_ref())
            });
        }
        let stdin_count = inputs.iter().filter(|input| input.is_stdin()).count();
        let reads_stdin = |source: &PatternSource| source.input().is_some_and(Input::is_stdin);
        if pattern_sources.iter().any(reads_stdin) && stdin_count > 0 && !args.grep {
            bail!(
                "standard input cannot hold both the patterns and the text; name a FILE to search"
            );
        }

        let given = globs(args, order)?;
        let applies_globs = args.recurses() || args.archives || args.grep;
        let globs = if args.grep {
            Globs::of_shell(&given)
        } else {
            Globs::new(if applies_globs { &given } else { &[] })
        };
        let globs = Arc::new(globs?);
        if !uses_default_input {
            inputs.retain(|input| input.is_stdin() || !is_skipped(args, &globs, input));
        }
        if args.paired {
            ensure!(
                inputs.len() % 2 == 0,
                "--paired takes the FILEs two at a time, and there are {}",
                inputs.len()
            );
            ensure!(
                stdin_count < 2,
                "standard input can hold only one file of mates; for both, use --interleaved"
            );
        }
        let glob_lists = inputs_of(&args.exclude_from).collect();
        Ok(Self {
            pattern_sources,
            inputs,
            named,
            globs,
            glob_lists,
            has_unused_globs: !applies_globs && !given.is_empty(),
        })
    }

    /// Returns the patterns that were given as arguments.
    pub fn typed_patterns(&self) -> impl Iterator<Item = &[u8]> {
        self.pattern_sources.iter().filter_map(|source| match source {
            PatternSource::Typed(pattern) => Some(&pattern[..]),
            _ => None,
        })
    }
}

/// Returns the input for a path on the command line, where `-` means standard input.
fn input(args: &Args, path: &Path) -> Input {
    match path.as_os_str() == "-" {
        true => Input::stdin(args.label.as_deref().unwrap_or("(standard input)".as_ref())),
        false => path.into(),
    }
}

/// Returns whether `-d skip`, `-D skip` or, under `--grep`, a glob excludes a FILE named on the
/// command line.
fn is_skipped(args: &Args, globs: &Globs, input: &Input) -> bool {
    let skips_directories = args.directories == Some(Directories::Skip);
    let skips_devices = args.devices == Some(Devices::Skip);
    let has_globs = args.grep && !globs.is_empty();
    let Some(info) =
        (skips_directories || skips_devices || has_globs).then(|| input.info().ok()).flatten()
    else {
        return false;
    };
    let is_directory = info.kind == FileKind::Directory;
    let admission =
        if has_globs { globs.admit(input.name(), None, is_directory) } else { Admission::Included };
    (if is_directory { skips_directories } else { skips_devices && info.kind != FileKind::Regular })
        || admission == Admission::Excluded
        || (admission == Admission::NotIncluded && !args.archives)
}

fn globs(args: &Args, order: &FlagOrder) -> Result<Vec<Glob>> {
    let each = |texts: &[String], glob: fn(String) -> Glob| {
        texts.iter().map(|text| vec![glob(text.clone())]).collect()
    };
    let from_file = |path: &PathBuf| {
        let mut reader = Reader::new(Syntax::Bytes);
        reader.keeps_duplicates = true;
        reader.is_raw = true;
        reader.keeps_whole_lines = true;
        reader.read_list(&input(args, path))?;
        let list = reader.finish();
        let lines =
            list.iter().map(|(line, _)| line.trim_ascii_end()).filter(|line| !line.is_empty());
        Ok(lines.map(|line| Glob::Exclude(String::from_utf8_lossy(line).into())).collect())
    };
    let flags = [
        ("glob", each(&args.glob, Glob::Either)),
        ("include", each(&args.include, Glob::Include)),
        ("exclude", each(&args.exclude, Glob::Exclude)),
        ("exclude_dir", each(&args.exclude_dir, Glob::ExcludeDir)),
        ("exclude_from", args.exclude_from.iter().map(from_file).collect::<Result<_>>()?),
    ];
    Ok(order.merge::<Vec<Glob>, 5>(flags).into_iter().flatten().collect())
}

/// The order in which pattern flags and glob flags were typed, with one entry for each value. Clap
/// collects each flag's values separately, which loses the order between different flags.
pub struct FlagOrder(Vec<&'static str>);

impl FlagOrder {
    pub fn of(matches: &ArgMatches) -> Self {
        let flags = [
            "regexp",
            "lists",
            "pattern_from",
            "glob",
            "include",
            "exclude",
            "exclude_dir",
            "exclude_from",
        ];
        let places =
            |flag| matches.indices_of(flag).into_iter().flatten().map(move |place| (place, flag));
        let is_known = |flag: &&str| matches.ids().any(|id| id == flag);
        let mut placed = Vec::from_iter(flags.into_iter().filter(is_known).flat_map(places));
        placed.sort_unstable();
        Self(placed.into_iter().map(|(_, flag)| flag).collect())
    }

    /// Merges the values of several flags into one list, in the order in which they were typed.
    fn merge<T, const N: usize>(&self, flags: [(&str, Vec<T>); N]) -> Vec<T> {
        let mut flags = flags.map(|(flag, values)| (flag, values.into_iter()));
        self.0
            .iter()
            .filter_map(|typed| flags.iter_mut().find(|(flag, _)| flag == typed)?.1.next())
            .collect()
    }
}
