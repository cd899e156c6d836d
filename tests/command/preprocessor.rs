//! `--pre` and `--pre-glob`.

use crate::sandbox::{Expect, Sandbox};

/// Returns a folder with the program `pre`, which runs `script`, and a tree of two files.
fn with_program(script: &str) -> Sandbox {
    let sandbox = Sandbox::new().with("t/a.pdf", "%PDF-1.4\n").with("t/b", "needle\n");
    // Another process writes the program, because a file that this one has open for writing can be
    // inherited by a concurrent test's child, and then can't be executed.
    let sandbox = sandbox.with("source", format!("#!/bin/sh\n{script}\n"));
    sandbox.shell("cp source pre && chmod +x pre").success();
    sandbox
}

#[test]
fn program_gets_the_path_as_its_only_argument_and_the_file_as_its_input() {
    let sandbox = with_program(r#"echo "needle $# $1 $(cat)""#).with("-x $y;", "odd");
    sandbox
        .run("-rn --pre ./pre needle t", "")
        .prints("t/a.pdf:1:needle 1 t/a.pdf %PDF-1.4\nt/b:1:needle 1 t/b needle\n");
    sandbox
        .shell(r#""$0" --lines --pre ./pre needle -- '-x $y;'"#)
        .prints("needle 1 ./-x $y; odd\n");
    sandbox.run("--lines --pre ./pre needle", "a needle\n").prints("a needle\n");
}

#[test]
fn globs_choose_the_files_that_are_converted() {
    let sandbox = with_program("echo a needle");
    for glob in ["*.pdf", "!b", "t/a.*"] {
        sandbox
            .run(&format!("-r --pre ./pre --pre-glob {glob} needle t"), "")
            .prints("t/a.pdf:2\nt/b:0\n");
    }
    sandbox.run("--pre ./pre --pre= needle t/b", "").prints("0\n");
    sandbox.run("--pre ./pre --pre-glob [ needle t/b", "").fails("", "bad glob");
}

#[test]
fn format_of_the_output_is_told_by_its_bytes_and_not_by_the_suffix() {
    let sandbox = with_program("gzip").with("1.br", "@r\nACGT\n+\nIIII\n");
    sandbox.run("--pre ./pre --records -c ACGT 1.br", "").prints("1\n");
    sandbox.run("--pre ./pre --paired --records -c ACGT 1.br 1.br", "").prints("1\n");
}

#[test]
fn failure_is_an_error_for_that_file_after_its_matches() {
    let sandbox = with_program("echo a needle; echo no luck >&2; exit 3");
    sandbox.run("-r --pre ./pre --pre-glob *.pdf needle t", "").fails(
        "t/a.pdf:2\nt/b:0\n",
        "t/a.pdf: the preprocessor ./pre failed (exit status: 3): no luck",
    );
    sandbox.run("--pre ./gone needle t/b", "").fails("", "t/b: the preprocessor ./gone could not");
    sandbox.run("--pre false needle t/b", "").fails("", "t/b: the preprocessor false failed");
}

#[test]
fn program_that_prints_without_end_or_floods_standard_error_does_not_hang_the_search() {
    with_program("exec yes needle").run("-m1 --pre ./pre needle t/b", "").prints("0\n");
    with_program("seq 200000 >&2; cat").run("--pre ./pre needle t/b", "").prints("0\n");
}
