//! Rows that run the whole command, on all cores, with its output sent to a pipe.

mod commands;
mod files;
mod jobs;
mod race;

use std::fmt;

use fastrand::Rng;

use crate::arguments::Arguments;
use crate::input::Input;
use crate::patterns::Needs;
use crate::row::{Failure, Row, Times};
use crate::shape::{HUGE, Shape, pick};
use crate::timing;
use commands::Commands;
use files::Files;
use jobs::{JOBS, Job, Matching};

/// One row in this many has a huge text. Those rows take over half of the time.
const HUGE_ROW_INTERVAL: usize = 8;
/// A tree has up to this many files, and up to this many bytes.
const MAX_TREE_FILES: usize = 500;
const MAX_TREE_LEN: usize = 20_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Interface {
    File,
    Pipe,
    /// A tree of files that each have the shape's size.
    Tree,
}

pub struct CommandRow {
    interface: Interface,
    job: Job,
    shape: Shape,
}

impl Row for CommandRow {
    const LETTER: char = 'C';
    const SAMPLE_SIZE: usize = 200;
    const PROGRAMS: &[&str] =
        &["rg", "ugrep", "grep", "seqkit", "igzip", "zstd", "lz4", "xz", "lbzip2"];

    fn draw(number: usize, rng: &mut Rng) -> Self {
        // The job is chosen first, so that one that suits few inputs is drawn as often as any.
        let job = pick(rng, JOBS);
        let is_huge = number.is_multiple_of(HUGE_ROW_INTERVAL);
        for _ in 0..100 {
            let interface = pick(rng, &[Interface::File, Interface::Pipe, Interface::Tree]);
            // A small text mostly measures starting, so those sizes get few rows.
            let size = pick(rng, &[16, 200, 5000, 1_000_000, 1_000_000, 1_000_000]);
            let shape = Shape::draw(rng, if is_huge { HUGE } else { size });
            if job.suits(interface, shape) && !(is_huge && interface == Interface::Tree) {
                return Self { interface, job, shape };
            }
        }
        Self::draw(number, rng)
    }

    fn group(&self) -> &'static str {
        match self.interface {
            Interface::File => "The command on a file",
            Interface::Pipe => "The command on a pipe",
            Interface::Tree => "The command on a tree",
        }
    }

    fn measure(&self, rng: &mut Rng, arguments: &Arguments) -> Result<Times, Failure> {
        let input = self.input(rng)?;
        let files = Files::new(&input, self.job.storage, arguments.keeps_files);
        let commands = Commands { row: self, files: &files, patterns: &input.patterns };
        let ours = commands.ours("");
        if arguments.keeps_files {
            for contender in [&ours].into_iter().chain(&commands.peers()) {
                println!("{}", contender.shell_line());
            }
        }
        timing::repeat_for(arguments.loop_time, || _ = ours.seconds());
        race::run(&commands, input.pattern_lens())
    }
}

impl CommandRow {
    fn input(&self, rng: &mut Rng) -> Result<Input, Failure> {
        let needs = Needs {
            is_for_greps: true,
            ignores_case: self.job.matching == Matching::AnyCase,
            border: match self.job.matching {
                Matching::Words => Some(b' '),
                Matching::Lines => Some(b'\n'),
                _ => None,
            },
        };
        let text_count = match self.interface {
            Interface::Tree => (MAX_TREE_LEN / self.shape.size).min(MAX_TREE_FILES),
            _ => 1,
        };
        Input::new(rng, self.shape, needs, text_count)
    }
}

impl fmt::Display for CommandRow {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let interface = match self.interface {
            Interface::File => "file",
            Interface::Pipe => "pipe",
            Interface::Tree => "tree",
        };
        let hex = if self.shape.kind.is_utf8() { "" } else { "--hex " };
        write!(f, "command {hex}{}, {interface}, {}", self.job.description(), self.shape)
    }
}
