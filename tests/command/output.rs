//! No slip with `--output` costs a file, and no run that is cut short leaves one that looks whole.

use std::io::Write;

use crate::sandbox::{Expect, Sandbox};

fn with_old() -> Sandbox {
    Sandbox::new().with("out", "old").with("t/f", "x")
}

#[test]
fn old_file_stays_if_the_run_fails_with_nothing_to_write() {
    with_old().shell("\"$0\" -s x gone --output out; echo $?; cat out; ls").prints("2\noldout\nt\n");
}

#[test]
fn results_replace_it_even_if_another_input_fails() {
    with_old().shell("\"$0\" -hs x gone t/f --output out; echo $?; cat out; ls").prints("2\n0\nout\nt\n");
}

#[test]
fn old_file_stays_if_it_is_met_by_another_name() {
    with_old()
        .shell("ln out t/g; \"$0\" -r x t --output out; s=$?; cat out out.partial*; exit $s")
        .fails("oldt/f:0\n", "out.partial");
}

#[test]
fn new_file_in_a_searched_tree_is_no_input() {
    with_old().shell("\"$0\" -r x t --output t/new && cat t/new").prints("t/f:0\n");
}

#[test]
fn link_is_followed_and_permissions_are_kept() {
    let script = "chmod 640 out; ln -s ../out t/link; \"$0\" x t/f --output t/link; cat out; ls -l out | cut -c-10; test -L t/link";
    with_old().shell(script).prints("0\n-rw-r-----\n");
}

#[test]
fn standard_output_by_name_is_written_directly() {
    with_old().shell("\"$0\" x t/f --output /dev/stdout >>out; cat out").prints("old0\n");
    with_old().shell("{ \"$0\" x t/f --output /dev/stdout; echo next; } >out; cat out").prints("0\nnext\n");
}

#[test]
fn old_file_stays_if_the_run_is_killed() {
    let sandbox = with_old();
    let mut child = sandbox.start("x --output out");
    // A pipe holds less, so the search has begun.
    child.stdin.as_mut().unwrap().write_all(&vec![b'x'; 3 << 20]).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.shell("cat out; ls out.partial* | wc -l | tr -d ' '").prints("old1\n");
}

#[test]
fn file_size_limit_is_an_error_that_ends_the_search() {
    with_old().shell("ulimit -f 1; yes | \"$0\" y --output out; s=$?; cat out; exit $s").fails("old", "File too large");
}

#[test]
fn suffix_counts_in_either_case() {
    with_old().shell("\"$0\" x t/f --output O.GZ; gzip -d <O.GZ").prints("0\n");
    with_old().run("x t/f --output o.XZ", "").fails("", ".gz or .zst");
}
