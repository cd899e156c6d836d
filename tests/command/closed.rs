//! Files that stay closed: which they are, and when they fail a search.

use crate::sandbox::{Expect, Sandbox, run};

const PDF: &str = "%PDF-1.7\nstored\n";

/// Returns a folder whose tree `t` has a PDF, a file that matches and one that does not.
fn tree() -> Sandbox {
    Sandbox::new().with("t/a.pdf", PDF).with("t/b", "needle").with("t/c", "hay")
}

#[track_caller]
fn assert_warns(sandbox: &Sandbox, line: &str, stdout: &str, warning: &str) {
    let outcome = sandbox.run(line, "").stdout(stdout.to_owned()).code(0);
    let said = String::from_utf8_lossy(&outcome.get_output().stderr).into_owned();
    assert!(said.contains(warning) && said.lines().count() == 1, "{said}");
}

#[test]
fn formats_that_keep_text_compressed_are_closed() {
    for (head, format) in [
        (PDF.as_bytes(), "PDF"),
        (b"PAR1\x15\x04\x15", "Parquet"),
        (b"PARE\x2e\0\0\0", "Parquet"),
        (b"ARROW1\0\0", "Arrow"),
        (b"\xff\xff\xff\xff\x70\0\0\0\x10\0\0\0\0\0\x0a\0", "Arrow"),
        (b"ORC\x11\0\0\x0a\x06", "ORC"),
        (b"Obj\x01\x04", "Avro"),
        (b"\x89LZO\0\r\n\x1a\n", "lzop"),
        (b"xar!\0\x1c", "xar"),
        (b"MSWIM\0\0\0", "WIM"),
        (b"\x60\xea\x2b\0\x22\x0b\x01\x02\x10\0\x02", "ARJ"),
        (b"KDMV\x01\0\0\0", "VMDK"),
        (b"# v2 git bundle\n", "git bundle"),
    ] {
        let file = [head, b"needle"].concat();
        run("-c needle", &file).fails("1\n", format);
        run("-c needle", &file).fails("1\n", "--pre");
        run("--raw -c needle", &file).prints("1\n");
    }
    Sandbox::new().with("a.br", b"\x1b\x05\0").run("needle a.br", "").fails("", "Brotli");
}

#[test]
fn text_that_starts_like_a_closed_format_is_text() {
    for start in
        ["ORCID\t0000", "ORC\nelf\n", "PAR1 gene", "PARENT", "ARROW1 ", "xar! ", "%PDF-like"]
    {
        run("-c needle", format!("{start} needle")).prints("1\n");
    }
}

#[test]
fn closed_file_in_a_tree_fails_only_a_search_that_found_nothing() {
    let sandbox = tree();
    assert_warns(&sandbox, "-rl needle t", "t/b\n", "1 file is encrypted or in a closed format");
    assert_warns(&sandbox, "-r stored t", "t/a.pdf:9\n", "t/a.pdf; --pre");
    assert_warns(&sandbox, "-rL needle t", "t/c\n", "t/a.pdf");
    sandbox.run("-rq needle t", "").prints("");
    sandbox.run("-rsl needle t", "").prints("t/b\n");
    for flags in ["-r", "-rq", "-r --exit-zero"] {
        sandbox.run(&format!("{flags} absent t"), "").fails("", "t/a.pdf");
    }
    for flags in ["-rI", "-rI --decompress"] {
        sandbox.run(&format!("{flags} stored t"), "").stdout("").stderr("").code(1);
    }
    sandbox.run("-l needle t/a.pdf t/b", "").fails("t/b\n", "it is PDF");
    sandbox.run("-rl --archives needle t", "").fails("t/b\n", "it is PDF");
}

#[test]
fn summary_counts_every_closed_file_and_names_three() {
    let sandbox = ["t/d", "t/e", "t/f", "t/g"].iter().fold(tree(), |it, name| it.with(name, PDF));
    assert_warns(&sandbox, "-rl needle t", "t/b\n", "5 files are");
    assert_warns(&sandbox, "-rl needle t", "t/b\n", ": t/a.pdf, t/d, t/e and 2 more;");
}

#[test]
fn closed_member_fails_only_a_search_that_found_nothing() {
    let sandbox = tree();
    sandbox.shell("zip -q a.zip t/a.pdf t/b t/c; tar -cf a.tar t/a.pdf t/b t/c").success();
    for name in ["a.zip", "a.tar"] {
        let member = format!("{name}{{t/a.pdf}}");
        assert_warns(&sandbox, &format!("-c needle {name}"), "1\n", &member);
        sandbox.run(&format!("-L absent {name}"), "").fails("", &member);
        sandbox.run(&format!("--archives needle {name}"), "").code(2);
    }
}

#[test]
fn encrypted_file_is_tolerated_in_a_tree_and_a_corrupt_one_is_not() {
    let sandbox = Sandbox::new().with("t/b", "needle").with("s", "secret needle");
    let script = "zip -qP x t/a.zip s && 7z a -px t/c.7z s && 7z a -px -mhe t/d.7z s";
    sandbox.shell(script).success();
    assert_warns(&sandbox, "-rl needle t", "t/b\n", "3 files are");
    assert_warns(&sandbox, "-rL needle t", "", "3 files are");
    sandbox.run("-r absent t", "").fails("", "t/a.zip{s}");
    sandbox.run("-l needle t/a.zip t/b", "").fails("t/b\n", "encrypted");
    sandbox.run("-rl --archives needle t", "").fails("t/b\n", "encrypted");
    let sandbox = sandbox.with("t/e.gz", b"\x1f\x8b\x08\0\0\0\0\0\0\0\xff\xff");
    sandbox.run("-rl needle t", "").fails("t/b\n", "t/e.gz: corrupt");
}
