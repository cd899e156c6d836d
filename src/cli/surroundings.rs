//! What the environment and the standard streams say about a run.

use std::env;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use anyhow::{Context, Result};
use wfrgrep::InstructionSet;

#[derive(Default)]
pub struct Surroundings {
    /// These three are about standard output.
    pub is_terminal: bool,
    pub is_pipe: bool,
    /// Its device and inode, if it is a regular file.
    pub output_file: Option<(u64, u64)>,
    pub wants_colour: bool,
    pub max_instruction_set: Option<InstructionSet>,
}

impl Surroundings {
    pub fn detect() -> Result<Self> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let stdout = io::stdout().as_fd().try_clone_to_owned().and_then(|fd| File::from(fd).metadata()).ok();
        let is_terminal = io::stdout().is_terminal();
        let named_set = |name: std::ffi::OsString| {
            InstructionSet::ALL.iter().copied().find(|set| name.eq_ignore_ascii_case(set.name())).with_context(|| {
                let names: Vec<_> = InstructionSet::ALL.iter().map(|set| set.name()).collect();
                format!("WFRGREP_SIMD is {name:?}, which is none of {}", names.join(", "))
            })
        };
        Ok(Self {
            is_terminal,
            is_pipe: stdout.as_ref().is_some_and(|stdout| stdout.file_type().is_fifo()),
            output_file: stdout.filter(|stdout| stdout.is_file()).map(|stdout| (stdout.dev(), stdout.ino())),
            wants_colour: is_terminal
                && variable("NO_COLOR").is_none()
                && variable("TERM").is_none_or(|term| term != "dumb"),
            max_instruction_set: variable("WFRGREP_SIMD").map(named_set).transpose()?,
        })
    }
}
