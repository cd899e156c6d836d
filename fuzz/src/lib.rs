//! The command's modules, which its binary keeps to itself, and a way to run them in memory.
#![allow(dead_code, reason = "no target uses the whole command")]

#[path = "../../src/cli/mod.rs"]
mod cli;
#[path = "../../src/dfa.rs"]
mod dfa;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/output/mod.rs"]
mod output;
#[path = "../../src/patterns/mod.rs"]
mod patterns;
#[path = "../../src/poll.rs"]
mod poll;
#[path = "../../src/scan/mod.rs"]
mod scan;
#[path = "../../src/vector.rs"]
mod vector;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};

use cli::config::Config;
use input::{Input, Watch};
pub use patterns::Syntax;
use patterns::{Loader, Origin};
use tempfile::NamedTempFile;
use wfrgrep::InstructionSet;

thread_local! {
    /// Parsing the arguments takes far longer than searching a fuzzer's input.
    static CONFIGS: RefCell<HashMap<String, Config>> = RefCell::default();
}

/// Each pattern's bytes and mask.
pub type Loaded = Vec<(Vec<u8>, Vec<u8>)>;

fn file(content: &[u8]) -> (NamedTempFile, Input) {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    let input = Input::Path(file.path().into());
    (file, input)
}

fn load(syntax: Syntax, origin: Origin) -> Option<Loaded> {
    let mut loader = Loader::new(syntax, false);
    loader.load(&origin).ok()?;
    Some(loader.finish().iter().map(|(bytes, mask)| (bytes.to_vec(), mask.to_vec())).collect())
}

pub fn load_argument(syntax: Syntax, argument: &[u8]) -> Option<Loaded> {
    load(syntax, Origin::Argument(argument.to_vec()))
}

pub fn load_list(syntax: Syntax, content: &[u8]) -> Option<Loaded> {
    let (_file, input) = file(content);
    load(syntax, Origin::List(input))
}

/// Searches `text` with `arguments`, which are split at spaces. Returns the output and the exit status.
pub fn run(arguments: &str, text: &[u8], block_len: usize) -> (Vec<u8>, u8) {
    CONFIGS.with_borrow_mut(|configs| {
        let Config { job, style, .. } = configs.entry(arguments.to_owned()).or_insert_with(|| {
            let arguments = ["wfrgrep", "-j1"].into_iter().chain(arguments.split(' '));
            Config::new(arguments.map(OsString::from), &Default::default()).unwrap()
        });
        job.reading.block_len = block_len;
        let ((_file, input), mut out, mut printed) = (file(text), tempfile::tempfile().unwrap(), Vec::new());
        let (rows, messages) = (Box::new(out.try_clone().unwrap()), Box::new(io::sink()));
        let printer = output::Printer::new(*style, rows, false, messages, Default::default());
        let outcome = scan::run(job, std::iter::once(Some(input)), Watch::default(), printer);
        out.rewind().and_then(|()| out.read_to_end(&mut printed)).unwrap();
        (printed, cli::status(job, &outcome))
    })
}
