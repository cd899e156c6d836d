//! The command's modules, which its binary keeps to itself, and a way to run them in memory.
#![allow(dead_code, reason = "no target uses the whole command")]

#[path = "../../src/cli/mod.rs"]
mod cli;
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

use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};

use tempfile::NamedTempFile;
use wfrgrep::InstructionSet;

use cli::config::Config;
use cli::surroundings::Surroundings;

pub fn file(content: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    file
}

pub fn path(file: &NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}

fn configure(arguments: &[&str]) -> Option<Config> {
    Config::new(["wfrgrep", "-j1"].iter().chain(arguments).map(OsString::from), &Surroundings::default()).ok()
}

/// Each pattern's bytes and mask, unless the arguments are refused.
pub fn patterns(arguments: &[&str]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    Some(configure(arguments)?.job.patterns.iter().map(|(bytes, mask)| (bytes.to_vec(), mask.to_vec())).collect())
}

/// The output and the exit status.
pub fn run(arguments: &[&str], block_len: usize) -> (Vec<u8>, u8) {
    let Config { mut job, operands, style, .. } = configure(arguments).expect("the arguments are valid");
    job.reading.block_len = block_len;
    let (mut out, mut printed) = (tempfile::tempfile().unwrap(), Vec::new());
    let printer = output::Printer::new(
        style,
        Box::new(out.try_clone().unwrap()),
        false,
        Box::new(io::sink()),
        Default::default(),
    );
    let outcome = scan::run(&job, operands.expand(), input::Watch::default(), printer);
    out.rewind().and_then(|()| out.read_to_end(&mut printed)).unwrap();
    (printed, cli::status(&job, &outcome))
}
