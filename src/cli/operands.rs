//! What is searched for, and where.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ArgMatches;

use super::args::{Args, Devices, Directories};
use super::escape::{cause, safe_name};
use super::patterns::Origin;
use crate::input::Input;
use crate::input::tree::{Admission, Glob, Globs, Tree};
use crate::sys::{self, FileKind};

pub struct Operands {
    /// Where the patterns come from, in the order given.
    pub origins: Vec<Origin>,
    pub inputs: Vec<Input>,
    /// How many were named, before any was skipped.
    pub named: usize,
    pub globs: Arc<Globs>,
    /// The files that globs were read from.
    pub glob_lists: Vec<Input>,
    /// Set if directories are searched.
    pub tree: Option<Tree>,
    /// Whether globs were given that can filter nothing.
    pub has_idle_globs: bool,
}

impl Operands {
    pub fn new(args: &Args, order: &Order) -> Result<Self> {
        let argument = |pattern: &std::ffi::OsString| Origin::Argument(pattern.as_encoded_bytes().to_vec());
        let inputs_of = |paths: &[PathBuf]| Vec::from_iter(paths.iter().cloned().map(Input::from_argument)).into_iter();
        let origins = [
            ("regexp", args.regexp.iter().map(argument).collect()),
            ("lists", inputs_of(&args.lists).map(Origin::List).collect()),
            ("pattern_from", inputs_of(&args.pattern_from).map(Origin::File).collect()),
        ];
        let (mut origins, mut operands) = (order.merge(origins), args.pattern.iter().chain(&args.files));
        if origins.is_empty() {
            let pattern =
                operands.next().context("no pattern given\nUsage: wfrgrep [OPTIONS] PATTERN [FILE...]; see --help")?;
            origins.push(argument(pattern));
        }
        let mut inputs =
            Vec::from_iter(operands.flat_map(|it| sys::expand_wildcards(it.into())).map(Input::from_argument));
        let (named, is_implied) = (inputs.len(), inputs.is_empty());
        if is_implied {
            inputs.push(if args.recurses() { Input::Path(".".into()) } else { Input::Stdin });
        }
        let stdin_count = inputs.iter().filter(|input| matches!(input, Input::Stdin)).count();
        let reads_stdin = |origin: &Origin| matches!(origin, Origin::List(Input::Stdin) | Origin::File(Input::Stdin));
        if origins.iter().any(reads_stdin) && stdin_count > 0 && !args.grep {
            bail!("standard input cannot hold both the patterns and the text; name a FILE to search");
        }

        let given = globs(args, order)?;
        let filters = args.recurses() || args.archives || args.grep;
        let globs = if args.grep { Globs::as_in_grep(&given) } else { Globs::new(if filters { &given } else { &[] }) };
        let globs = Arc::new(globs.map_err(|error| anyhow!(error))?);
        if !is_implied {
            inputs.retain(|input| !matches!(input, Input::Path(path) if is_skipped(args, &globs, path)));
        }
        if args.paired {
            ensure!(inputs.len() % 2 == 0, "--paired takes the FILEs two at a time, and there are {}", inputs.len());
            ensure!(stdin_count < 2, "standard input can hold only one file of mates; for both, use --interleaved");
        }
        let tree = args.recurses().then(|| Tree {
            globs: globs.clone(),
            obeys_ignore_files: args.gitignore,
            follows_links: args.dereference_recursive,
            reads_devices: args.devices.map_or(args.grep && args.dereference_recursive, |it| it == Devices::Read),
            seeks_archives: args.archives,
            is_implied,
        });
        let glob_lists = inputs_of(&args.exclude_from).collect();
        Ok(Self { origins, inputs, named, globs, glob_lists, tree, has_idle_globs: !filters && !given.is_empty() })
    }

    /// Everything to search, in order, among Nones for what is passed over.
    pub fn expand(&self) -> Box<dyn Iterator<Item = Option<Input>> + '_> {
        let inputs = self.inputs.iter().cloned();
        match &self.tree {
            Some(tree) => Box::new(inputs.flat_map(|input| tree.expand(input))),
            None => Box::new(inputs.map(Some)),
        }
    }
}

/// Whether a FILE that was named is passed over.
fn is_skipped(args: &Args, globs: &Globs, path: &Path) -> bool {
    let (skips_directories, skips_devices) =
        (args.directories == Some(Directories::Skip), args.devices == Some(Devices::Skip));
    let has_globs = args.grep && !globs.is_empty();
    let Some(info) = (skips_directories || skips_devices || has_globs).then(|| sys::path_info(path).ok()).flatten()
    else {
        return false;
    };
    let is_directory = info.kind == FileKind::Directory;
    let admission = if has_globs { globs.admit(path, None, is_directory) } else { Admission::Included };
    (if is_directory { skips_directories } else { skips_devices && info.kind != FileKind::Regular })
        || admission == Admission::Excluded
        || (admission == Admission::NotIncluded && !args.archives)
}

fn globs(args: &Args, order: &Order) -> Result<Vec<Glob>> {
    let each = |texts: &[String], glob: fn(String) -> Glob| texts.iter().map(|text| vec![glob(text.clone())]).collect();
    let from_file = |path: &PathBuf| {
        let input = Input::from_argument(path.clone());
        let mut text = Vec::new();
        let read = input.file().and_then(|mut file| std::io::Read::read_to_end(&mut file, &mut text));
        read.map_err(|error| anyhow!("{}: {}", safe_name(input.name()), cause(&error)))?;
        let text = String::from_utf8_lossy(&text);
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim_end).filter(|line| !line.is_empty());
        Ok(lines.map(|line| Glob::Exclude(line.into())).collect())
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

/// The flags whose order matters, once for each value, as they were typed.
pub struct Order(Vec<&'static str>);

impl Order {
    pub fn of(matches: &ArgMatches) -> Self {
        let flags = ["regexp", "lists", "pattern_from", "glob", "include", "exclude", "exclude_dir", "exclude_from"];
        let places = |flag| matches.indices_of(flag).into_iter().flatten().map(move |place| (place, flag));
        let mut placed = Vec::from_iter(flags.into_iter().flat_map(places));
        placed.sort_unstable();
        Self(placed.into_iter().map(|(_, flag)| flag).collect())
    }

    /// The values of several flags, in one list.
    fn merge<T, const N: usize>(&self, flags: [(&str, Vec<T>); N]) -> Vec<T> {
        let mut flags = flags.map(|(flag, values)| (flag, values.into_iter()));
        self.0.iter().filter_map(|typed| flags.iter_mut().find(|(flag, _)| flag == typed)?.1.next()).collect()
    }
}
