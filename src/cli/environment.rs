//! Detects the settings that come from environment variables, resource limits and the standard
//! streams.

use std::env;
use std::io::{self, IsTerminal};

use anyhow::{Context, Result};

use wfrgrep::InstructionSet;
use wfrgrep::files::{FileId, FileInfo, FileKind, Route};

use super::sys;

/// Files are memory-mapped only if the address space limit is at least this. Each of up to 64
/// threads may map 16 MiB, which under a lower limit could leave too little for the heap.
const MIN_ADDRESS_SPACE_TO_MAP: u64 = 4 << 30;

#[derive(Default)]
pub struct Environment {
    /// Whether standard output is a terminal.
    pub is_terminal: bool,
    /// Whether standard output is a pipe.
    pub is_pipe: bool,
    /// The identity of standard output, if it is a regular file.
    pub output_file: Option<FileId>,
    pub wants_colour: bool,
    pub is_stderr_terminal: bool,
    /// Whether the locale is UTF-8. Asking the system is slow, so `None` puts that off until the
    /// answer is needed.
    pub is_utf8: Option<bool>,
    pub max_instruction_set: Option<InstructionSet>,
    /// Whether files are read or memory-mapped. This never changes the results.
    pub route: Route,
    /// Overrides the block size, for tests. This never changes the results.
    pub block_len: Option<usize>,
}

impl Environment {
    pub fn detect() -> Result<Self> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let stdout = sys::stdout().and_then(|file| FileInfo::of(&file)).ok();
        let is_terminal = io::stdout().is_terminal();
        let named_set = |name: std::ffi::OsString| {
            InstructionSet::ALL
                .iter()
                .copied()
                .find(|set| name.eq_ignore_ascii_case(set.name()))
                .with_context(|| {
                    let names: Vec<_> = InstructionSet::ALL.iter().map(|set| set.name()).collect();
                    format!("WFRGREP_SIMD is {name:?}, but must be one of {}", names.join(", "))
                })
        };
        Ok(Self {
            is_terminal,
            is_pipe: stdout.is_some_and(|stdout| stdout.kind == FileKind::Pipe),
            output_file: stdout
                .filter(|stdout| stdout.kind == FileKind::Regular)
                .and_then(|stdout| stdout.id),
            wants_colour: is_terminal
                && sys::enable_colour()
                && variable("NO_COLOR").is_none()
                && variable("TERM").is_none_or(|term| term != "dumb"),
            is_stderr_terminal: io::stderr().is_terminal(),
            is_utf8: None,
            max_instruction_set: variable("WFRGREP_SIMD").map(named_set).transpose()?,
            route: match sys::address_space_limit() {
                Some(limit) if limit < MIN_ADDRESS_SPACE_TO_MAP => Route::Read,
                _ => Route::Faster,
            },
            block_len: None,
        })
    }
}
