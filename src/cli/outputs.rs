//! Checks and opens the files of `--output`. An output that is also an input is refused.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use memchr::memmem;

use super::args::NAME_FIELD;
use super::config::Config;
use super::operands::{Operands, PatternSource};
use super::output::{
    Codec, OutputFile, Outputs, PartialFile, PartialFiles, PartialWriter, SplitFile, SplitFiles,
    Writer, safe_path,
};
use super::sys;
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{FileId, FileKind, FileOptions, Input};

/// Suffixes of formats that the command cannot write. Plain text under such a name would mislead
/// its readers.
const UNSUPPORTED_SUFFIXES: [&str; 16] = [
    "xz", "bz2", "lz4", "lzma", "lz", "lzo", "z", "br", "zip", "7z", "rar", "tgz", "gzip", "zstd",
    "bzip2", "bam",
];

/// The names of the files for records that match several patterns equally well, and for those that
/// match none.
const RESERVED_NAMES: [&[u8]; 2] = [b"ambiguous", b"none"];

/// Opens everything that the run writes to. `stdout` is used unless `--output` takes its place.
///
/// The new files, and the old ones that they replace, are added to `options.outputs`, which the
/// search must not read.
pub fn open(config: &Config, options: &mut FileOptions, stdout: Writer) -> Result<Outputs> {
    if options.threads != 1 && config.outputs.iter().any(|path| Codec::of(path).is_some()) {
        // If the pool cannot start, each file's own thread compresses it.
        options.pool = rayon::ThreadPoolBuilder::new()
            .num_threads(options.threads.min(64))
            .build()
            .ok()
            .map(Into::into);
    }
    let mut creator = Creator::new(&config.operands);
    let (writers, split) = if config.splits {
        (vec![stdout], Some(open_split(config, options, &mut creator)?))
    } else if config.outputs.is_empty() {
        (vec![stdout], None)
    } else {
        (open_files(config, options, &mut creator)?, None)
    };
    options.outputs.extend(creator.ids);
    Ok(Outputs { writers, split, partials: creator.partials })
}

fn open_files(
    config: &Config,
    options: &FileOptions,
    creator: &mut Creator,
) -> Result<Vec<Writer>> {
    // Every path is checked before any thread starts, since a thread may open a FIFO and so end its
    // reader's wait.
    let created =
        config.outputs.iter().map(|path| creator.create(path)).collect::<Result<Vec<_>>>()?;
    let mut writers = Vec::new();
    for (path, created) in config.outputs.iter().zip(created) {
        let file = created.map(|(_, file)| file);
        let output = OutputFile::start(path, file, options.pool.clone())
            .map_err(|error| path_error(path, &error))?;
        writers.push(Writer::file(safe_path(path), output));
    }
    Ok(writers)
}

/// Creates a file for each name, or two if mates are kept apart.
fn open_split(config: &Config, options: &FileOptions, creator: &mut Creator) -> Result<SplitFiles> {
    let (names, name_of_row) = split_names(config)?;
    let mut paths = Vec::new();
    // Many file systems ignore case, so names that differ only in case would share a file.
    let mut name_of_path = HashMap::new();
    for name in names {
        for template in &config.outputs {
            let path = fill_in_name(template, name);
            if let Some(other) = name_of_path.insert(to_lowercase(&path), name) {
                let [path, other, name] = [&path, other, name].map(safe_name);
                ensure!(other != name, "{path}: the two outputs are the same file");
                bail!("{path}: the names {other} and {name} would have the same file; rename one");
            }
            paths.push(PathBuf::from(sys::os_string(path)));
        }
    }
    let mut files = Vec::new();
    for path in paths {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|error| path_error(folder, &error))?;
        }
        let partial = creator.create(&path)?.map(|(partial, _)| partial);
        files.push(SplitFile::new(path, partial));
    }
    Ok(SplitFiles::new(files, config.outputs.len(), name_of_row, options.pool.clone()))
}

/// Replaces each `{name}` in `template`. It works on bytes, since neither the path nor the name
/// need be UTF-8.
fn fill_in_name(template: &Path, name: &[u8]) -> Vec<u8> {
    let mut rest = template.as_os_str().as_encoded_bytes();
    let mut path = Vec::new();
    while let Some(at) = memmem::find(rest, NAME_FIELD) {
        path.extend_from_slice(&rest[..at]);
        path.extend_from_slice(name);
        rest = &rest[at + NAME_FIELD.len()..];
    }
    path.extend_from_slice(rest);
    path
}

/// Converts the valid UTF-8 in `path` to lower case, and keeps its other bytes.
fn to_lowercase(path: &[u8]) -> Vec<u8> {
    path.utf8_chunks()
        .flat_map(|chunk| [chunk.valid().to_lowercase().as_bytes(), chunk.invalid()].concat())
        .collect()
}

/// Returns the distinct names that records are split by, and for each row of the count table the
/// index of its name.
fn split_names(config: &Config) -> Result<(Vec<&[u8]>, Vec<usize>)> {
    let patterns = &config.patterns;
    if let Some(twin) = config
        .job
        .twins()
        .iter()
        .find(|twin| patterns.name(twin.pattern) != patterns.name(twin.first))
    {
        let (later, first) = (patterns.describe(twin.pattern), patterns.describe(twin.first));
        bail!("{later} has the same bases as {first}, so their reads cannot be told apart");
    }
    let (mut names, mut index_of_name, mut name_of_row) = (Vec::new(), HashMap::new(), Vec::new());
    for pattern in 0..patterns.len() {
        let name = patterns.name(pattern);
        ensure!(
            is_safe_in_path(name),
            "{} cannot be part of a file's name; rename it",
            patterns.describe(pattern)
        );
        ensure!(
            !RESERVED_NAMES.contains(&name),
            "{} would share the file of the reads that match no pattern or several; rename it",
            patterns.describe(pattern)
        );
        name_of_row.push(*index_of_name.entry(name).or_insert_with(|| {
            names.push(name);
            names.len() - 1
        }));
    }
    name_of_row.extend([names.len(), names.len() + 1]);
    names.extend(RESERVED_NAMES);
    Ok((names, name_of_row))
}

/// Whether `name` has no control character, and cannot lead a path into another folder.
fn is_safe_in_path(name: &[u8]) -> bool {
    let is_special = |character: char| {
        character.is_control()
            || matches!(character, '/' | '\\')
            || (cfg!(windows) && character == ':')
    };
    !matches!(name, b"" | b"." | b"..") && !String::from_utf8_lossy(name).contains(is_special)
}

fn path_error(path: &Path, error: &io::Error) -> anyhow::Error {
    anyhow!("{}: {}", safe_path(path), safe_error(error))
}

/// Creates the partial file of each output, and checks that no two outputs, and no output and
/// input, are the same file.
struct Creator<'a> {
    operands: &'a Operands,
    partials: PartialFiles,
    /// The files that are written or replaced.
    ids: HashSet<FileId>,
    /// The canonical paths of the outputs. They identify those that do not exist yet.
    targets: HashSet<PathBuf>,
}

impl<'a> Creator<'a> {
    fn new(operands: &'a Operands) -> Self {
        Self {
            operands,
            partials: PartialFiles::default(),
            ids: HashSet::new(),
            targets: HashSet::new(),
        }
    }

    /// Returns None for a FIFO or a device. Those are written directly and opened later, since
    /// opening one may block.
    fn create(&mut self, path: &Path) -> Result<Option<(PartialFile, PartialWriter)>> {
        let name = safe_path(path);
        ensure!(
            path != Path::new("-"),
            "--output needs a file; without it the results go to standard output"
        );
        let suffix = path.extension().unwrap_or_default();
        ensure!(
            !UNSUPPORTED_SUFFIXES
                .iter()
                .any(|unsupported| suffix.eq_ignore_ascii_case(unsupported)),
            "{name}: an output can be compressed only as .gz or .zst"
        );
        if let Ok(old) = Input::from(path).info() {
            if let (Some(id), FileKind::Regular | FileKind::Pipe | FileKind::BlockDevice) =
                (old.id, old.kind)
            {
                ensure!(self.ids.insert(id), "{name}: the two outputs are the same file");
                ensure!(
                    !self.is_input(id),
                    "{name}: the output is also an input, and would be overwritten"
                );
            }
            if matches!(old.kind, FileKind::Pipe | FileKind::BlockDevice | FileKind::Other) {
                return Ok(None);
            }
        }
        let Some((partial, file)) =
            self.partials.create(path).map_err(|error| path_error(path, &error))?
        else {
            return Ok(None);
        };
        self.ids.extend(partial.id);
        let mut target = partial.path.canonicalize().map_err(|error| path_error(path, &error))?;
        target.set_file_name(partial.target.file_name().unwrap_or_default());
        ensure!(self.targets.insert(target), "{name}: the two outputs are the same file");
        Ok(Some((partial, file)))
    }

    /// Whether the command line names this file as an input, a list of patterns or a list of globs.
    fn is_input(&self, id: FileId) -> bool {
        let lists = self.operands.pattern_sources.iter().filter_map(PatternSource::input);
        let mut named = self.operands.inputs.iter().chain(lists).chain(&self.operands.glob_lists);
        named.any(|input| input.info().is_ok_and(|info| info.id == Some(id)))
    }
}
