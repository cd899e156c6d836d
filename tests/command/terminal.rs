//! Tests of output that differs when it goes to a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use rustix::pty::{self, OpenptFlags};

use crate::sandbox::{Expect, Sandbox, exit_code, run};

/// Opens a pseudo-terminal. Returns the end that the test reads the screen from, and the end that
/// the command writes to.
pub fn terminal() -> (File, File) {
    let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let path = pty::ptsname(&screen, Vec::new()).unwrap();
    (screen.into(), File::options().write(true).open(path.to_str().unwrap()).unwrap())
}

fn read_until(screen: &mut File, end: &str) -> String {
    let mut shown = Vec::new();
    while !shown.ends_with(end.as_bytes()) {
        let mut byte = [0];
        screen.read_exact(&mut byte).unwrap();
        shown.extend(byte);
    }
    String::from_utf8(shown).unwrap()
}

fn first_row(command: &mut Command) -> String {
    let (mut screen, program) = terminal();
    assert!(command.stdout(program).status().unwrap().success());
    read_until(&mut screen, "\r\n")
}

#[test]
fn match_shows_an_escaped_excerpt_and_name() {
    let sandbox = Sandbox::new().with("é\x1b[2J", "0123456789 far, \\near\x1b\tneedle\u{80}\"");
    let arguments = ["-H", "needle", "é\x1b[2J"];
    let plain =
        r#"é\x1b[2J:byte 23:0123456789 far, \\near\x1b\tneedle\xc2\x80""#.to_owned() + "\r\n";
    assert_eq!(first_row(sandbox.command(arguments).env("NO_COLOR", "1")), plain);
    assert!(first_row(&mut sandbox.command(arguments)).contains("\\t\x1b[1;31mneedle\x1b[0m\\xc2"));
}

#[test]
fn records_and_json_cannot_drive_the_terminal() {
    let sandbox = Sandbox::new().with("f", ">a\x1b[2J\u{9b}\u{202e}\nACGT\n");
    let row = |line: &str| first_row(sandbox.command(line.split(' ')).env("NO_COLOR", "1"));
    assert_eq!(row("--fasta --records ACGT f"), ">a\\x1b[2J\\xc2\\x9b\\xe2\\x80\\xae\r\n");
    assert!(row("--fasta --json ACGT f").contains(r#""id":"a\u001b[2J\u009b\u202e""#));
}

#[test]
fn forced_colour_in_a_pipe_adds_no_excerpt() {
    run("--color=always b", "abc").prints("\x1b[32m1\x1b[0m\n");
}

#[test]
fn long_search_shows_progress_on_a_terminal() {
    let sandbox = Sandbox::new();
    let (mut screen, program) = terminal();
    let mut command = sandbox.command(["-c", "x"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(program).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"xyz").unwrap();
    read_until(&mut screen, "3 B read in");
    drop(child.stdin.take());
    assert_eq!(exit_code(&mut child), Some(0));
}

#[test]
fn line_cannot_control_the_terminal() {
    let sandbox = Sandbox::new().with("f", "\té\\ \x1b[2J \u{202e}needle\r\n");
    let row = first_row(sandbox.command(["-n", "needle", "f"]).env("NO_COLOR", "1"));
    assert_eq!(row, "1:\té\\ \\x1b[2J \\xe2\\x80\\xaeneedle\r\n");
}

#[test]
fn excerpt_shows_text_beyond_ascii() {
    let sandbox = Sandbox::new().with("f", "é привет");
    assert_eq!(first_row(sandbox.command(["ив", "f"]).env("NO_COLOR", "1")), "byte 7:é привет\r\n");
}

#[test]
fn excerpt_of_text_stays_within_its_line() {
    let row = |content: &[u8], flags: &[&str]| {
        let sandbox = Sandbox::new().with("f", content);
        first_row(sandbox.command([flags, &["x", "f"]].concat()).env("NO_COLOR", "1"))
            .trim_end()
            .to_owned()
    };
    assert_eq!(row(b"one\r\na x b\r\ntwo", &[]), "byte 7:a x b");
    assert_eq!(row("жжжжжжжжж x жжжжжжжжж".as_bytes(), &[]), "byte 19:жжжжжжжжж x жжжжжжжжж");
    assert_eq!(row(b"\0\nx\n", &[]), r"byte 2:\x00\nx\n");
    assert_eq!(row(b"a\nx\nb", &["--context-bytes=2"]), r"byte 2:a\nx\nb");
    assert_eq!(
        row(&Vec::from_iter("\u{feff}é x\r\nb".encode_utf16().flat_map(u16::to_le_bytes)), &[]),
        "byte 6:é x"
    );
}

#[test]
fn short_line_is_shown_whole_and_a_cut_is_marked() {
    let excerpt = |content: &str, pattern: &str| {
        let sandbox = Sandbox::new().with("f", content);
        let row = first_row(sandbox.command([pattern, "f"]).env("NO_COLOR", "1"));
        row.split_once(':').unwrap().1.trim_end().to_owned()
    };
    for letter in ["a", "😀"] {
        let run = |len| letter.repeat(len);
        assert_eq!(excerpt(&format!("{}\n{}x\n", run(999), run(99)), "x"), run(99) + "x");
        assert_eq!(excerpt(&format!("x{}\n{}", run(99), run(999)), "x"), format!("x{}", run(99)));
        assert_eq!(excerpt(&format!("<{}>", run(64)), &run(64)), format!("<{}>", run(64)));
        for len in [100, 999] {
            assert_eq!(excerpt(&format!("{}x", run(len)), "x"), format!("...{}x", run(16)));
            assert_eq!(excerpt(&format!("x{}", run(len)), "x"), format!("x{}...", run(16)));
            assert_eq!(excerpt(&format!("<{}>", run(len)), &run(len)), format!("<{}...", run(48)));
        }
    }
    assert_eq!(
        excerpt(&format!("{0}x{0}", "\0".repeat(17)), "x"),
        format!("...{0}x{0}...", r"\x00".repeat(16))
    );
}

#[test]
fn member_name_is_escaped_once() {
    let sandbox = Sandbox::new().with("a\tb", ">r\nAC\n").with("c\td", "%\n");
    sandbox.shell("tar cf t a?b c?d").prints("");
    let row = |line: &str| first_row(sandbox.command(line.split(' ')).env("NO_COLOR", "1"));
    assert_eq!(row("AC t"), "t{a\\tb}:byte 3 (r:0):AC\r\n");
    assert_eq!(row("-l --archives AC t"), "t{a\\tb}\r\n");
    sandbox.run("--fasta AC t", "").fails("t{a\\tb}:r:0\n", "t{c\\td}: ");
}

#[test]
fn only_matching_cannot_control_the_terminal() {
    let sandbox = Sandbox::new().with("f", "<a\x1bb>");
    assert_eq!(
        first_row(sandbox.command(["-ob", "a\x1bb", "f"]).env("NO_COLOR", "1")),
        "1:a\\x1bb\r\n"
    );
}

#[test]
fn fruitless_pattern_that_looks_like_a_regex_gets_a_hint() {
    for (pattern, hint) in
        [("a|b", "-e 'a' -e 'b'"), ("^a", "-x 'a'"), (r"\x89PNG", "--hex '89 50 4e 47'")]
    {
        let sandbox = Sandbox::new().with("f", ".");
        let (mut screen, program) = terminal();
        let mut command = sandbox.command([pattern, "f"]);
        assert_eq!(command.stderr(program).status().unwrap().code(), Some(1));
        assert!(read_until(&mut screen, "\r\n").contains(hint), "{pattern}");
    }
}

#[test]
fn interrupt_clears_the_progress_bar() {
    let sandbox = Sandbox::new();
    let (mut screen, program) = terminal();
    let mut command = sandbox.command(["-c", "x"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(program).spawn().unwrap();
    read_until(&mut screen, "read in");
    // SIGTERM is used because a shell makes background jobs ignore SIGINT, and the tests may run as
    // such a job.
    Command::new("kill").args(["-TERM", &child.id().to_string()]).status().unwrap();
    assert_eq!(exit_code(&mut child), None);
    drop(command);
    let mut rest = Vec::new();
    // The read ends with an error once the command's end of the terminal is closed.
    let _ = screen.read_to_end(&mut rest);
    assert!(rest.ends_with(b"\r\x1b[2K"), "{}", rest.escape_ascii());
}
