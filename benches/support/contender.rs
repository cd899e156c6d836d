//! Runs one benchmarked command, to time it or to read its answer.
#![allow(dead_code, reason = "two benchmarks compile this file, and each uses part of it")]

use std::hash::{BuildHasher, Hash};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

pub const WFRGREP: &str = env!("CARGO_BIN_EXE_wfrgrep");
/// A command is killed after this long, unless it is given another time limit.
pub const TIMEOUT: Duration = Duration::from_secs(60);

/// How a command's output is reduced to one number, so that the answers of two programs can be
/// compared.
#[derive(Clone, Copy)]
pub enum Answer {
    /// The output is one count, or is empty if the count is zero.
    Count,
    /// Each row ends in a count, after a name and a colon.
    Counts,
    RowCount,
    Bytes,
    /// Whole rows are compared, and their order is ignored.
    Rows,
    /// The answer is the number of times that these strings occur in the output.
    Occurrences(&'static [&'static str]),
    /// Rows are split at this byte, and only the fields with these indexes are compared. The order
    /// of rows is ignored.
    Fields(u8, &'static [usize]),
    /// The output is not compared, because the program does different work from wfrgrep or writes
    /// to files.
    Unchecked,
}

impl Answer {
    /// Returns the answer after one more row, given the answer for the rows before it.
    fn with_row(self, earlier: u64, row: &[u8]) -> u64 {
        earlier.wrapping_add(match self {
            Self::Count => number(row),
            Self::Counts => number(row.rsplit(|&byte| byte == b':').next().unwrap()),
            Self::RowCount | Self::Unchecked => 1,
            Self::Bytes => hash((earlier, row)),
            Self::Rows => hash(row),
            Self::Occurrences(strings) => strings
                .iter()
                .map(|string| memchr::memmem::find_iter(row, string).count() as u64)
                .sum(),
            Self::Fields(separator, wanted) => {
                let fields = row.split(|&byte| byte == separator).enumerate();
                let fields = fields.filter(|(index, _)| wanted.contains(index));
                fields.fold(0, |earlier, field| hash((earlier, field)))
            }
        })
    }
}

#[derive(Clone)]
pub struct Contender {
    pub name: &'static str,
    words: Vec<String>,
    /// A command whose output is piped to this one's standard input.
    feeder: Option<Vec<String>>,
    pub time_limit: Duration,
    pub answer: Answer,
    /// The wfrgrep command that should give the same answer, if that is not the one being timed.
    /// For example, the greps skip overlapping matches.
    pub counterpart: Option<Box<Contender>>,
    /// A file to evict from the page cache before each run.
    pub cold: Option<PathBuf>,
    /// Whether the command measures its own time and prints it, in seconds.
    pub times_itself: bool,
}

pub enum Finish<T> {
    Done(f64, T),
    Stopped,
    Failed,
}

impl Contender {
    /// Builds a command from `line`, which is split at spaces and starts with the program. The
    /// arguments in `more` are not split.
    pub fn new(line: &'static str, more: &[&str], answer: Answer) -> Self {
        let mut words: Vec<_> =
            line.split(' ').chain(more.iter().copied()).map(String::from).collect();
        let name = line.split(' ').next().unwrap();
        if name == "wfrgrep" {
            words[0] = WFRGREP.into();
        }
        Self {
            name,
            words,
            feeder: None,
            time_limit: TIMEOUT,
            answer,
            counterpart: None,
            cold: None,
            times_itself: false,
        }
    }

    /// Builds a command from `words` that appears in tables as `name`. This suits a program given
    /// by its path, or a shell script.
    pub fn named(name: &'static str, words: &[&str], answer: Answer) -> Self {
        Self {
            words: words.iter().copied().map(String::from).collect(),
            ..Self::new(name, &[], answer)
        }
    }

    pub fn same_as(self, ours: &Self) -> Self {
        Self { counterpart: Some(Box::new(ours.clone())), ..self }
    }

    pub fn timing_itself(self) -> Self {
        Self { times_itself: true, ..self }
    }

    /// Returns the same command, run by another build of wfrgrep.
    pub fn run_by(mut self, program: &str) -> Self {
        for word in self.words.iter_mut().filter(|word| *word == WFRGREP) {
            *word = program.into();
        }
        self
    }

    /// Returns the same command with `file` piped to its standard input.
    pub fn piped(self, file: &str) -> Self {
        self.fed_by(&["cat", file])
    }

    /// Returns the same command with the output of the command in `words` piped to it.
    pub fn fed_by(self, words: &[&str]) -> Self {
        Self { feeder: Some(words.iter().copied().map(String::from).collect()), ..self }
    }

    /// Returns the command as it would be typed in a shell.
    pub fn shell_line(&self) -> String {
        let stages = self.feeder.iter().chain([&self.words]);
        let stage =
            |words: &Vec<String>| Vec::from_iter(words.iter().map(|it| quoted(it))).join(" ");
        Vec::from_iter(stages.map(stage)).join(" | ")
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command
            .args(&self.words[1..])
            .env("LC_ALL", "C")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        command
    }

    pub fn seconds(&self) -> f64 {
        if self.times_itself {
            return str::from_utf8(&self.command().output().unwrap().stdout)
                .unwrap()
                .trim()
                .parse()
                .unwrap();
        }
        let drain = |mut output: ChildStdout| {
            let mut buffer = vec![0; 1 << 16];
            while output.read(&mut buffer).unwrap() > 0 {}
        };
        match self.run(drain) {
            Finish::Done(seconds, ()) => seconds,
            Finish::Stopped => self.time_limit.as_secs_f64(),
            Finish::Failed => panic!("{:?} failed", self.command()),
        }
    }

    pub fn ask(&self) -> Finish<u64> {
        let form = self.answer;
        self.run(move |output| {
            let mut output = BufReader::with_capacity(1 << 16, output);
            let mut row = Vec::new();
            let mut answer = 0;
            while output.read_until(b'\n', &mut row).unwrap() > 0 {
                answer = form.with_row(answer, row.strip_suffix(b"\n").unwrap_or(&row));
                row.clear();
            }
            answer
        })
    }

    fn run<T: Send + 'static>(
        &self,
        read: impl FnOnce(ChildStdout) -> T + Send + 'static,
    ) -> Finish<T> {
        if let Some(path) = &self.cold {
            let file = std::fs::File::open(path).unwrap();
            file.sync_all().unwrap();
            #[cfg(target_os = "linux")]
            rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
        }
        let mut command = self.command();
        let start = Instant::now();
        let mut feeder = self.feeder.as_ref().map(|words| {
            let feeder = Command::new(&words[0]).args(&words[1..]).stdout(Stdio::piped()).spawn();
            feeder.unwrap_or_else(|error| panic!("{}: {error}", words[0]))
        });
        if let Some(feeder) = &mut feeder {
            command.stdin(feeder.stdout.take().unwrap());
        }
        let child = command.spawn();
        // This closes our copy of the feeder's pipe, so that the feeder ends if its reader does.
        drop(command);
        let Ok(mut child) = child else { return Finish::Failed };
        let output = child.stdout.take().unwrap();
        let (done, drained) = std::sync::mpsc::channel();
        std::thread::spawn(move || done.send(read(output)));
        let result = drained.recv_timeout(self.time_limit);
        if result.is_err() {
            child.kill().unwrap();
        }
        if let Some(mut feeder) = feeder {
            feeder.wait().unwrap();
        }
        match (result, child.wait().unwrap().code()) {
            (Ok(result), Some(0 | 1)) => Finish::Done(start.elapsed().as_secs_f64(), result),
            (Err(std::sync::mpsc::RecvTimeoutError::Timeout), _) => Finish::Stopped,
            _ => Finish::Failed,
        }
    }
}

fn number(digits: &[u8]) -> u64 {
    str::from_utf8(digits).unwrap().trim().parse().unwrap()
}

fn hash(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}

fn quoted(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_=/.".contains(letter);
    if word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
