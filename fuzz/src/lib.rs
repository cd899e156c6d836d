//! Runs the command in memory, on a fuzzer's bytes.

#[path = "../../src/cli/mod.rs"]
#[allow(dead_code, reason = "the fuzzers have no use for `main`")]
mod cli;

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use cli::config::Config;
use cli::environment::Environment;
use tempfile::TempDir;

/// The bytes and the mask of each pattern.
pub type Loaded = Vec<(Vec<u8>, Vec<u8>)>;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Writes a file in the fuzzer's temporary folder, and returns its path.
pub fn file(name: &str, content: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, content)).unwrap();
    path
}

/// Returns a command line made of `flags`, split at spaces, and then `last`.
fn arguments(flags: &str, last: impl Into<OsString>) -> Vec<OsString> {
    ["wfrgrep", "-j1"]
        .into_iter()
        .chain(flags.split(' '))
        .map(OsString::from)
        .chain([last.into()])
        .collect()
}

/// Returns the patterns that the command reads from `flags` followed by `last`, or `None` if it
/// refuses the arguments.
pub fn load(flags: &str, last: impl Into<OsString>) -> Option<Loaded> {
    let config = Config::new(arguments(flags, last), &Environment::default()).ok()?;
    Some(config.patterns.iter().map(|(bytes, mask)| (bytes.to_vec(), mask.to_vec())).collect())
}

/// Searches `path`, and returns the output and the exit status.
pub fn run(flags: &str, path: impl Into<OsString>, block_len: usize) -> (Vec<u8>, u8) {
    let output = file("output", b"");
    let arguments =
        [arguments(flags, path), vec!["-s".into(), "--output".into(), output.clone().into()]]
            .concat();
    let status = cli::run::run(
        arguments,
        &Environment { block_len: Some(block_len), ..Environment::default() },
    );
    (fs::read(output).unwrap(), status.unwrap_or(2))
}
