//! Opens the files of `--output`, unless that would destroy an input.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use super::config::Config;
use super::job::Wiring;
use super::operands::{Operands, Origin};
use super::output::{Codec, OutputFile, Writer};
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{Admission, FileId, FileInfo, FileKind, Input};

const ALSO_INPUT: &str = "the output is also an input, and would be overwritten";

/// Nothing is emptied until every output has passed. They are added to what the search must not read.
pub fn open(config: &Config, wiring: &mut Wiring) -> Result<Vec<Writer>> {
    let mut created = Vec::new();
    let checked = check(config, &mut wiring.outputs, &mut created);
    if checked.is_err() {
        // They are empty, and the error that matters is the one in hand.
        created.iter().for_each(|path| drop(fs::remove_file(path)));
    }
    if config.threads != 1 && config.outputs.iter().any(|path| Codec::of(path).is_some()) {
        // If threads cannot start, all is done without them.
        wiring.pool = rayon::ThreadPoolBuilder::new().num_threads(config.threads.min(64)).build().ok().map(Into::into);
    }
    let start = |(path, file): (&PathBuf, Option<File>)| {
        let output = file
            .iter()
            .try_for_each(|file| file.set_len(0))
            .and_then(|()| OutputFile::start(path, file, wiring.pool.clone()));
        output
            .map(|output| Writer::file(name(path), output))
            .map_err(|error| anyhow!("{}: {}", name(path), safe_error(&error)))
    };
    config.outputs.iter().zip(checked?).map(start).collect()
}

fn name(path: &Path) -> String {
    safe_name(path.as_os_str().as_encoded_bytes())
}

/// Gives no file for a FIFO or a device, whose opening may wait for its reader.
fn check(config: &Config, ids: &mut Vec<FileId>, created: &mut Vec<PathBuf>) -> Result<Vec<Option<File>>> {
    let mut files = Vec::new();
    for path in &config.outputs {
        ensure!(path != Path::new("-"), "--output needs a file; without it the results go to standard output");
        let is_unknown =
            path.extension().is_some_and(|it| ["xz", "bz2", "lz4", "lzma", "zip"].iter().any(|known| it == *known));
        ensure!(!is_unknown, "{}: an output can be compressed only as .gz or .zst", name(path));
        let earlier = Input::from(path).info().ok();
        let pipe = earlier.filter(|info| info.kind == FileKind::Pipe).and_then(|info| info.id);
        pipe.into_iter().try_for_each(|id| claim(ids, &config.operands, path, id))?;
        if earlier.is_some_and(|info| matches!(info.kind, FileKind::Pipe | FileKind::Other)) {
            files.push(None);
            continue;
        }
        let is_new = path.symlink_metadata().is_err();
        let opened = File::options().write(true).create(true).truncate(false).open(path);
        let (id, file) = opened
            .and_then(|file| Ok((FileInfo::of(&file)?.id, file)))
            .map_err(|error| anyhow!("{}: {}", name(path), safe_error(&error)))?;
        created.extend(is_new.then(|| path.clone()));
        id.into_iter().try_for_each(|id| claim(ids, &config.operands, path, id))?;
        let is_searched = earlier.is_some_and(|info| info.len > 0 && is_in_tree(&config.operands, path));
        ensure!(!is_searched, "{}: {ALSO_INPUT}", name(path));
        files.push(Some(file));
    }
    Ok(files)
}

/// Adds a file to the `outputs`, unless it is one already or is read.
fn claim(outputs: &mut Vec<FileId>, operands: &Operands, path: &Path, id: FileId) -> Result<()> {
    ensure!(!outputs.contains(&id), "{}: the two outputs are the same file", name(path));
    ensure!(!is_named(operands, id), "{}: {ALSO_INPUT}", name(path));
    outputs.push(id);
    Ok(())
}

fn is_named(operands: &Operands, id: FileId) -> bool {
    let lists = operands.origins.iter().filter_map(Origin::input);
    operands
        .inputs
        .iter()
        .chain(lists)
        .chain(&operands.glob_lists)
        .any(|input| input.info().is_ok_and(|info| info.id == Some(id)))
}

fn is_in_tree(operands: &Operands, path: &Path) -> bool {
    let (true, Ok(path)) = (operands.is_recursive, path.canonicalize()) else { return false };
    operands.inputs.iter().any(|input| {
        let root = input.name().canonicalize().ok().filter(|_| !input.is_stdin());
        root.is_some_and(|root| {
            path.starts_with(&root) && operands.globs.admit(&path, Some(&root), false) == Admission::Included
        })
    })
}
