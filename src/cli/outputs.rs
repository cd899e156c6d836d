//! Opens the files of `--output`, unless that would destroy an input.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use super::config::Config;
use super::job::Wiring;
use super::operands::{Operands, Origin};
use super::output::{Codec, OutputFile, Partial, Writer};
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{FileId, FileInfo, FileKind, Input};

/// The suffixes of packed formats that are not written.
const UNWRITTEN: [&str; 16] =
    ["xz", "bz2", "lz4", "lzma", "lz", "lzo", "z", "br", "zip", "7z", "rar", "tgz", "gzip", "zstd", "bzip2", "bam"];

/// The outputs, and the files that they replace, are added to what the search must not read.
pub fn open(config: &Config, wiring: &mut Wiring) -> Result<Vec<Writer>> {
    let mut targets = Vec::new();
    let files = config
        .outputs
        .iter()
        .map(|path| create(config, path, &mut wiring.outputs, &mut targets))
        .collect::<Result<Vec<_>>>()?;
    if config.threads != 1 && config.outputs.iter().any(|path| Codec::of(path).is_some()) {
        // If threads cannot start, all is done without them.
        wiring.pool = rayon::ThreadPoolBuilder::new().num_threads(config.threads.min(64)).build().ok().map(Into::into);
    }
    let start = |(path, created): (&PathBuf, Option<(Partial, File)>)| {
        let (partial, file) = created.unzip();
        let output = OutputFile::start(path, file, wiring.pool.clone()).map_err(|error| failure(path, &error))?;
        Ok(Writer::file(name(path), output, partial))
    };
    config.outputs.iter().zip(files).map(start).collect()
}

fn name(path: &Path) -> String {
    safe_name(path.as_os_str().as_encoded_bytes())
}

fn failure(path: &Path, error: &std::io::Error) -> anyhow::Error {
    anyhow!("{}: {}", name(path), safe_error(error))
}

/// Gives no file for what is written directly, such as a FIFO, whose opening may wait for its reader.
fn create(
    config: &Config,
    path: &Path,
    ids: &mut Vec<FileId>,
    targets: &mut Vec<PathBuf>,
) -> Result<Option<(Partial, File)>> {
    ensure!(path != Path::new("-"), "--output needs a file; without it the results go to standard output");
    let is_unwritten =
        path.extension().is_some_and(|suffix| UNWRITTEN.iter().any(|known| suffix.eq_ignore_ascii_case(known)));
    ensure!(!is_unwritten, "{}: an output can be compressed only as .gz or .zst", name(path));
    let old = Input::from(path).info().ok();
    if let Some(id) = old
        .filter(|old| matches!(old.kind, FileKind::Regular | FileKind::Pipe | FileKind::BlockDevice))
        .and_then(|old| old.id)
    {
        ensure!(!ids.contains(&id), "{}: the two outputs are the same file", name(path));
        ensure!(
            !is_named(&config.operands, id),
            "{}: the output is also an input, and would be overwritten",
            name(path)
        );
        ids.push(id);
    }
    if old.is_some_and(|old| matches!(old.kind, FileKind::Pipe | FileKind::BlockDevice | FileKind::Other)) {
        return Ok(None);
    }
    let Some((partial, file)) = Partial::create(path).map_err(|error| failure(path, &error))? else { return Ok(None) };
    ids.extend(FileInfo::of(&file).ok().and_then(|info| info.id));
    let target = partial
        .path
        .canonicalize()
        .map_err(|error| failure(path, &error))?
        .with_file_name(partial.target.file_name().unwrap_or_default());
    ensure!(!targets.contains(&target), "{}: the two outputs are the same file", name(path));
    targets.push(target);
    Ok(Some((partial, file)))
}

fn is_named(operands: &Operands, id: FileId) -> bool {
    let lists = operands.origins.iter().filter_map(Origin::input);
    let mut named = operands.inputs.iter().chain(lists).chain(&operands.glob_lists);
    named.any(|input| input.info().is_ok_and(|info| info.id == Some(id)))
}
