//! Tests of behaviour that is specific to Windows.

use std::io::Read;

use crate::sandbox::{Expect, Sandbox, exit_code};

#[test]
fn wildcards_in_file_names_are_expanded_and_those_in_patterns_are_not() {
    let sandbox = Sandbox::new().with("a.log", ".*").with("B[1].LOG", "*").with("c.txt", "*");
    sandbox.run("* ?.log b[1].*", "").prints("a.log:1\nB[1].LOG:0\n");
    sandbox.run("* *.gone", "").fails("", "*.gone: ");
}

#[test]
fn trees_have_backslashes_and_globs_have_slashes() {
    let sandbox = Sandbox::new()
        .with("t/d/é.c", "é")
        .with("t/d/b.o", "é")
        .with("t/e.c", "é")
        .with("t/.gitignore", "d/*.o\r\n");
    sandbox.run("-rl --gitignore é t", "").prints("t\\d\\é.c\nt\\e.c\n");
    sandbox.run("-rl -g d/*.c é t", "").prints("t\\d\\é.c\n");
    sandbox.run("é t", "").fails("", "is a directory");
}

#[test]
fn closed_pipe_ends_the_run_quietly() {
    let sandbox = Sandbox::new().with("f", "a".repeat(5_000_000));
    let mut child = sandbox.start("a f");
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(exit_code(&mut child), Some(0));
    assert_eq!(child.wait_with_output().unwrap().stderr, b"");
}
