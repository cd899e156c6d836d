//! Runs one benchmarked command, to time it or to read its answer.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

pub const WFRGREP: &str = env!("CARGO_BIN_EXE_wfrgrep");
/// A command is killed after this long, and this is recorded as its time.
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
    /// Rows are split at this byte, and only the fields with these indexes are compared. The order
    /// of rows is ignored.
    Fields(u8, &'static [usize]),
    /// The output is not compared, because the program does different work from wfrgrep or writes
    /// to files.
    Unchecked,
}

#[derive(Clone)]
pub struct Contender {
    pub name: &'static str,
    words: Vec<String>,
    pub answer: Answer,
    /// The wfrgrep command that should give the same answer, if that is not the one being timed.
    /// For example, the greps skip overlapping matches.
    pub counterpart: Option<Box<Contender>>,
    /// A file to evict from the page cache before each run.
    pub cold: Option<PathBuf>,
    /// Whether the command measures its own time and prints it, in seconds.
    times_itself: bool,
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
        Self { name, words, answer, counterpart: None, cold: None, times_itself: false }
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
    pub fn piped(mut self, file: &str) -> Self {
        self.words.splice(..0, ["sh", "-c", r#"cat "$0" | "$@""#, file].map(String::from));
        self
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command
            .args(&self.words[1..])
            .env("LC_ALL", "C")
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
            Finish::Stopped => TIMEOUT.as_secs_f64(),
            Finish::Failed => panic!("{:?} failed", self.command()),
        }
    }

    pub fn ask(&self) -> Finish<u64> {
        let answer = self.answer;
        self.run(move |output| {
            let rows = BufReader::new(output).split(b'\n').map(Result::unwrap);
            match answer {
                Answer::Count => rows.map(|row| number(&row)).sum(),
                Answer::Counts => {
                    rows.map(|row| number(row.rsplit(|&byte| byte == b':').next().unwrap())).sum()
                }
                Answer::RowCount | Answer::Unchecked => rows.count() as u64,
                Answer::Bytes => rows.fold(0, |earlier, row| hash((earlier, row))),
                Answer::Fields(separator, wanted) => rows.fold(0, |sum: u64, row| {
                    let fields = row.split(|&byte| byte == separator).enumerate();
                    sum.wrapping_add(hash(Vec::from_iter(
                        fields.filter(|(index, _)| wanted.contains(index)),
                    )))
                }),
            }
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
        let Ok(mut child) = command.spawn() else { return Finish::Failed };
        let output = child.stdout.take().unwrap();
        let (done, drained) = std::sync::mpsc::channel();
        std::thread::spawn(move || done.send(read(output)));
        let result = drained.recv_timeout(TIMEOUT);
        if result.is_err() {
            child.kill().unwrap();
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
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
