//! Runs a program on a file, so that what it prints is searched in place of the file.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use super::fault::Fault;
use super::operand::{Input, InputKind};
use super::pipe::{Pipe, StarvationFlag};
use super::stream::Stream;
use super::tree::{Admission, Globs};
use super::watch::Watch;
use crate::escape::{safe_error, safe_name};

/// How much of a failed program's standard error is quoted.
const MAX_MESSAGE_LEN: u64 = 1000;
/// How long to wait for the end of a failed program's standard error. A process that it started may
/// keep that open.
const MESSAGE_TIMEOUT: Duration = Duration::from_secs(1);
/// The first and the longest pause between checks of whether a program has exited.
const MIN_PAUSE: Duration = Duration::from_micros(50);
const MAX_PAUSE: Duration = Duration::from_millis(50);

/// A program whose output is searched in place of a file.
///
/// It is run without a shell. Its only argument is the file's path, and the file is also its
/// standard input. If it exits with a failure, that is an error for the file. It is not run on
/// standard input, on readers or on the members of archives.
#[derive(Debug)]
pub struct Preprocessor {
    program: PathBuf,
    globs: Globs,
}

impl Preprocessor {
    /// Runs `program` on the files that `globs` include. With no globs that is every file.
    pub fn new(program: impl Into<PathBuf>, globs: Globs) -> Self {
        Self { program: program.into(), globs }
    }

    /// Returns `input`, set to be read through the program if that applies to it.
    pub(crate) fn attach(self: &Arc<Self>, input: Input) -> Input {
        let is_file = matches!(
            input.kind,
            InputKind::Path | InputKind::Listed { is_only_for_members: false, .. }
        );
        let applies = is_file && self.globs.admit(&input.name, None, false) == Admission::Included;
        Input { preprocessor: applies.then(|| self.clone()), ..input }
    }

    /// Starts the program on the `file` at `path`, and returns its output.
    pub(super) fn run(
        self: &Arc<Self>,
        path: &Path,
        file: File,
        watch: Watch,
    ) -> io::Result<Box<dyn Stream + Send>> {
        // The program would take a name that starts with a dash for an option.
        let is_like_option = path.as_os_str().as_encoded_bytes().starts_with(b"-");
        let mut child = Command::new(&self.program)
            .arg(if is_like_option { Path::new(".").join(path) } else { path.into() })
            .stdin(file)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| self.fault(&format!("could not be run: {}", safe_error(&error))))?;
        let stdout = child.stdout.take().expect("standard output is piped");
        let mut stderr = child.stderr.take().expect("standard error is piped");
        let process = Process(child);
        let (sender, message) = mpsc::channel();
        // Standard error is read to its end, so that the program never blocks on writing it. A
        // failure to read it only shortens the message.
        std::thread::Builder::new().spawn(move || {
            let mut start = Vec::new();
            let _ = stderr.by_ref().take(MAX_MESSAGE_LEN).read_to_end(&mut start);
            let _ = sender.send(start);
            let _ = io::copy(&mut stderr, &mut io::sink());
        })?;
        let stdout = Pipe::threaded(|| Ok(stdout), StarvationFlag::default(), watch.clone())?;
        Ok(Box::new(ProgramOutput { preprocessor: self.clone(), process, stdout, message, watch }))
    }

    fn fault(&self, cause: &str) -> io::Error {
        let program = safe_name(self.program.as_os_str().as_encoded_bytes());
        Fault::Preprocessor(format!("the preprocessor {program} {cause}")).into()
    }
}

/// A child process that is killed when its output is no longer wanted.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // Killing fails only if the process can't be signalled, and then waiting could hang.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The standard output of a running program. It ends with an error if the program fails.
struct ProgramOutput {
    preprocessor: Arc<Preprocessor>,
    process: Process,
    stdout: Pipe,
    /// Receives the start of the program's standard error.
    message: Receiver<Vec<u8>>,
    watch: Watch,
}

impl ProgramOutput {
    /// Waits for the program to exit, unless the search is cancelled first.
    fn wait(&mut self) -> io::Result<ExitStatus> {
        let mut pause = MIN_PAUSE;
        loop {
            if let Some(status) = self.process.0.try_wait()? {
                return Ok(status);
            }
            self.watch.check()?;
            std::thread::sleep(pause);
            pause = MAX_PAUSE.min(2 * pause);
        }
    }

    fn check_status(&mut self) -> io::Result<()> {
        let status = self.wait()?;
        if status.success() {
            return Ok(());
        }
        let message = self.message.recv_timeout(MESSAGE_TIMEOUT).unwrap_or_default();
        Err(self.preprocessor.fault(&match message.trim_ascii() {
            [] => format!("failed ({status})"),
            message => format!("failed ({status}): {}", safe_name(message)),
        }))
    }
}

impl Read for ProgramOutput {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.stdout.read(out)? {
            0 => self.check_status().map(|()| 0),
            len => Ok(len),
        }
    }
}

impl Stream for ProgramOutput {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.stdout.is_ready(timeout)
    }
}
