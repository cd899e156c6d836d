//! What is searched for, and where.

use std::os::unix::ffi::OsStringExt;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use clap::ArgMatches;

use super::args::Args;
use crate::input::{Glob, Globs, Input, Tree};
use crate::patterns::Origin;

pub struct Operands {
    pub inputs: Vec<Input>,
    /// Set if directories are searched.
    pub tree: Option<Tree>,
}

impl Operands {
    /// Also returns where the patterns come from, in the order given.
    pub fn take(args: &mut Args, matches: &ArgMatches) -> Result<(Self, Vec<Origin>)> {
        let given = args.regexp.drain(..).map(|pattern| Origin::Argument(pattern.into_vec())).collect();
        let lists = args.lists.drain(..).map(Input::from_argument).map(Origin::List).collect();
        let files = args.pattern_from.drain(..).map(Input::from_argument).map(Origin::File).collect();
        let mut origins = in_order(matches, [("regexp", given), ("lists", lists), ("pattern_from", files)]);

        let mut operands = args.pattern.take().into_iter().chain(args.files.drain(..));
        if origins.is_empty() {
            let pattern = operands.next();
            let pattern =
                pattern.context("no pattern given\nUsage: wfrgrep [OPTIONS] PATTERN [FILE...]; see --help")?;
            origins.push(Origin::Argument(pattern.into_vec()));
        }
        let mut inputs: Vec<_> = operands.map(|operand| Input::from_argument(operand.into())).collect();
        let is_implied = inputs.is_empty();
        if is_implied {
            inputs.push(if args.recursive { Input::Path(".".into()) } else { Input::Stdin });
        }
        let reads_stdin = |origin: &Origin| matches!(origin, Origin::List(Input::Stdin) | Origin::File(Input::Stdin));
        if origins.iter().any(reads_stdin) && inputs.contains(&Input::Stdin) {
            bail!("standard input cannot hold both the patterns and the text; name a FILE to search");
        }

        let globs = [
            ("glob", args.glob.drain(..).map(Glob::Either).collect()),
            ("include", args.include.drain(..).map(Glob::Include).collect()),
            ("exclude", args.exclude.drain(..).map(Glob::Exclude).collect()),
            ("exclude_dir", args.exclude_dir.drain(..).map(Glob::ExcludeDir).collect()),
        ];
        let globs = args.recursive.then(|| Globs::new(&in_order(matches, globs))).transpose()?;
        let tree = globs.map(|globs| Tree { globs: Arc::new(globs), obeys_ignore_files: args.gitignore, is_implied });
        Ok((Self { inputs, tree }, origins))
    }

    /// Everything to search, in order, among Nones for what is passed over.
    pub fn expand(&self) -> Box<dyn Iterator<Item = Option<Input>> + Send + '_> {
        let inputs = self.inputs.iter().cloned();
        match &self.tree {
            Some(tree) => Box::new(inputs.flat_map(|input| tree.expand(input))),
            None => Box::new(inputs.map(Some)),
        }
    }
}

/// The values of several flags, in the order in which they were typed.
fn in_order<T>(matches: &ArgMatches, flags: impl IntoIterator<Item = (&'static str, Vec<T>)>) -> Vec<T> {
    let placed = flags.into_iter().flat_map(|(id, values)| matches.indices_of(id).into_iter().flatten().zip(values));
    let mut placed: Vec<_> = placed.collect();
    placed.sort_by_key(|(place, _)| *place);
    placed.into_iter().map(|(_, value)| value).collect()
}
