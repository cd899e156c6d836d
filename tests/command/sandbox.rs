//! Runs the command in an empty folder.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use assert_cmd::assert::Assert;
use tempfile::TempDir;

/// A command that runs this long is taken to have hung.
const TIMEOUT: Duration = Duration::from_secs(120);
pub const WFRGREP: &str = env!("CARGO_BIN_EXE_wfrgrep");

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(WFRGREP);
        command.args(arguments).current_dir(&self.0).env_remove("NO_COLOR").env("TERM", "xterm");
        command
    }

    /// Runs the command with the arguments in `line`, which is split at spaces.
    pub fn run(&self, line: &str, stdin: impl AsRef<[u8]>) -> Assert {
        finish(self.command(line.split(' ')), stdin.as_ref())
    }

    /// Runs a shell script in which `$0` is the command.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Assert {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, WFRGREP]).current_dir(&self.0);
        finish(shell, b"")
    }

    /// Starts the command with all three standard streams piped.
    pub fn start(&self, line: &str) -> Child {
        self.command(line.split(' '))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }
}

pub fn finish(command: Command, stdin: &[u8]) -> Assert {
    assert_cmd::Command::from_std(command).write_stdin(stdin).timeout(TIMEOUT).assert()
}

pub fn run(line: &str, stdin: impl AsRef<[u8]>) -> Assert {
    Sandbox::new().run(line, stdin)
}

/// Waits for the exit status without closing the child's input, as `Child::wait` would.
pub fn exit_code(child: &mut Child) -> Option<i32> {
    let started = Instant::now();
    while started.elapsed() < TIMEOUT {
        if let Some(status) = child.try_wait().unwrap() {
            return status.code();
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    panic!("the command hangs");
}

/// Writes `input` to the command without closing its standard input, and asserts that `row` is
/// printed straight away.
pub fn answers_at_once(line: &str, input: &str, row: &str) {
    let mut child = Sandbox::new().start(line);
    child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
    let mut stdout = child.stdout.take().unwrap();
    let mut printed = vec![0; row.len()];
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(stdout.read_exact(&mut printed).map(|()| printed)));
    let printed = receiver.recv_timeout(TIMEOUT);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(
        printed.expect("the row was not printed before more input arrived").unwrap(),
        row.as_bytes()
    );
}

pub trait Expect {
    /// Asserts that the command printed exactly `stdout`, wrote no messages, and exited with 0.
    fn prints(self, stdout: impl AsRef<[u8]>);
    /// Asserts that the command printed exactly `stdout`, wrote a message that contains `message`,
    /// and exited with 2.
    fn fails(self, stdout: &str, message: &str);
    /// Asserts that the command printed exactly `stdout`, wrote a warning that contains `message`,
    /// and did not fail.
    fn warns(self, stdout: &str, message: &str);
}

impl Expect for Assert {
    #[track_caller]
    fn prints(self, stdout: impl AsRef<[u8]>) {
        self.stdout(stdout.as_ref().to_vec()).stderr("").code(0);
    }

    #[track_caller]
    fn fails(self, stdout: &str, message: &str) {
        let said = String::from_utf8_lossy(&self.get_output().stderr).into_owned();
        assert!(said.contains(message), "{said:?} lacks {message:?}");
        self.stdout(stdout.to_owned()).code(2);
    }

    #[track_caller]
    fn warns(self, stdout: &str, message: &str) {
        let said = String::from_utf8_lossy(&self.get_output().stderr).into_owned();
        assert!(said.contains("warning: ") && said.contains(message), "{said:?} lacks {message:?}");
        self.stdout(stdout.to_owned()).code(i32::from(stdout.is_empty()));
    }
}
