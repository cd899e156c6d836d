//! Opens the files of `--output`, unless that would destroy an input.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};

use super::config::Config;
use super::job::Wiring;
use super::operands::{Operands, Origin};
use super::output::{Codec, OutputFile, Partial, SplitFile, SplitFiles, Writer};
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{FileId, FileInfo, FileKind, Input};

/// The suffixes of packed formats that are not written.
const UNWRITTEN: [&str; 16] =
    ["xz", "bz2", "lz4", "lzma", "lz", "lzo", "z", "br", "zip", "7z", "rar", "tgz", "gzip", "zstd", "bzip2", "bam"];

/// What stands for each pattern's name in an output.
const NAME_FIELD: &str = "{name}";

pub fn has_name_field(path: &Path) -> bool {
    path.to_string_lossy().contains(NAME_FIELD)
}

/// The files that are written or replaced.
#[derive(Default)]
struct Claimed {
    ids: HashSet<FileId>,
    targets: HashSet<PathBuf>,
}

/// The outputs, and the files that they replace, are added to what the search must not read.
pub fn open(config: &Config, wiring: &mut Wiring) -> Result<Vec<Writer>> {
    let mut claimed = Claimed::default();
    let files = config.outputs.iter().map(|path| create(config, path, &mut claimed)).collect::<Result<Vec<_>>>()?;
    wire(config, wiring, claimed);
    let start = |(path, created): (&PathBuf, Option<(Partial, File)>)| {
        let (partial, file) = created.unzip();
        let output = OutputFile::start(path, file, wiring.pool.clone()).map_err(|error| failure(path, &error))?;
        Ok(Writer::file(name(path), output, partial))
    };
    config.outputs.iter().zip(files).map(start).collect()
}

/// Like [`open`], with a file or two for each name.
pub fn open_split(config: &Config, wiring: &mut Wiring) -> Result<SplitFiles> {
    let (names, name_of_row) = split_names(config)?;
    let mut paths = Vec::new();
    // Many file systems take two names that differ only in case for one.
    let mut owners = HashMap::new();
    for (own, output) in names.iter().flat_map(|own| config.outputs.iter().map(move |output| (own, output))) {
        let template = output.to_str().ok_or_else(|| anyhow!("{}: it must be UTF-8 to hold a name", name(output)))?;
        let path = template.replace(NAME_FIELD, own);
        if let Some(other) = owners.insert(path.to_lowercase(), own) {
            let [path, other, own] = [&path, other, own].map(|text| safe_name(text.as_bytes()));
            ensure!(other != own, "{path}: the two outputs are the same file");
            bail!("{path}: the names {other} and {own} would have the same file; rename one");
        }
        paths.push((PathBuf::from(path), output));
    }
    let (mut files, mut claimed) = (Vec::new(), Claimed::default());
    for (path, output) in paths {
        if let Some(folder) = path.parent().filter(|_| output.parent().is_some_and(has_name_field)) {
            fs::create_dir_all(folder).map_err(|error| failure(folder, &error))?;
        }
        files.push(SplitFile { partial: create(config, &path, &mut claimed)?.map(|(partial, _)| partial), path });
    }
    wire(config, wiring, claimed);
    Ok(SplitFiles::new(files, config.outputs.len(), name_of_row, wiring.pool.clone()))
}

/// The distinct names that records are split by, and for each row of the table the index of its own.
fn split_names(config: &Config) -> Result<(Vec<String>, Vec<usize>)> {
    let patterns = &config.patterns;
    if let Some(twin) = config.job.twins.iter().find(|twin| patterns.name(twin.pattern) != patterns.name(twin.first)) {
        let (later, first) = (patterns.describe(twin.pattern), patterns.describe(twin.first));
        bail!("{later} has the same bases as {first}, so their reads cannot be told apart");
    }
    let (mut names, mut indexes, mut name_of_row) = (Vec::new(), HashMap::new(), Vec::new());
    for pattern in 0..patterns.len() {
        let own = String::from_utf8_lossy(patterns.name(pattern));
        let is_plain = !own.contains(['/', '\\']) && !own.contains(char::is_control) && own != "." && own != "..";
        let has_drive = cfg!(windows) && own.contains(':');
        ensure!(is_plain && !has_drive, "{} cannot be part of a file's name; rename it", patterns.describe(pattern));
        let is_taken = ["ambiguous", "none"].contains(&&*own);
        ensure!(
            !is_taken,
            "{} would share the file of the reads that fit no one pattern; rename it",
            patterns.describe(pattern)
        );
        name_of_row.push(*indexes.entry(patterns.name(pattern)).or_insert_with(|| {
            names.push(own.into_owned());
            names.len() - 1
        }));
    }
    name_of_row.extend([names.len(), names.len() + 1]);
    names.extend(["ambiguous".into(), "none".into()]);
    Ok((names, name_of_row))
}

fn wire(config: &Config, wiring: &mut Wiring, claimed: Claimed) {
    wiring.outputs.extend(claimed.ids);
    if config.threads != 1 && config.outputs.iter().any(|path| Codec::of(path).is_some()) {
        // If threads cannot start, all is done without them.
        wiring.pool = rayon::ThreadPoolBuilder::new().num_threads(config.threads.min(64)).build().ok().map(Into::into);
    }
}

fn name(path: &Path) -> String {
    safe_name(path.as_os_str().as_encoded_bytes())
}

fn failure(path: &Path, error: &std::io::Error) -> anyhow::Error {
    anyhow!("{}: {}", name(path), safe_error(error))
}

/// Gives no file for what is written directly, such as a FIFO, whose opening may wait for its reader.
fn create(config: &Config, path: &Path, Claimed { ids, targets }: &mut Claimed) -> Result<Option<(Partial, File)>> {
    ensure!(path != Path::new("-"), "--output needs a file; without it the results go to standard output");
    let is_unwritten =
        path.extension().is_some_and(|suffix| UNWRITTEN.iter().any(|known| suffix.eq_ignore_ascii_case(known)));
    ensure!(!is_unwritten, "{}: an output can be compressed only as .gz or .zst", name(path));
    let old = Input::from(path).info().ok();
    if let Some(id) = old
        .filter(|old| matches!(old.kind, FileKind::Regular | FileKind::Pipe | FileKind::BlockDevice))
        .and_then(|old| old.id)
    {
        ensure!(ids.insert(id), "{}: the two outputs are the same file", name(path));
        ensure!(
            !is_named(&config.operands, id),
            "{}: the output is also an input, and would be overwritten",
            name(path)
        );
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
    ensure!(targets.insert(target), "{}: the two outputs are the same file", name(path));
    Ok(Some((partial, file)))
}

fn is_named(operands: &Operands, id: FileId) -> bool {
    let lists = operands.origins.iter().filter_map(Origin::input);
    let mut named = operands.inputs.iter().chain(lists).chain(&operands.glob_lists);
    named.any(|input| input.info().is_ok_and(|info| info.id == Some(id)))
}
