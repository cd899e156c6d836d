//! Tests that a failed run never destroys an existing `--output` file, and that other programs can
//! read the files and tables that are written.

use std::io::{Read, Write};

use crate::sandbox::{Expect, Sandbox};

fn with_old() -> Sandbox {
    Sandbox::new().with("out", "old").with("t/f", "x")
}

#[test]
fn old_file_stays_if_the_run_fails_with_nothing_to_write() {
    with_old()
        .shell("\"$0\" -s x gone --output out; echo $?; cat out; ls")
        .prints("2\noldout\nt\n");
}

#[test]
fn old_file_stays_if_any_input_fails_and_the_message_names_the_partial_file() {
    for (flags, results) in [
        ("-h A reads gone", "3\n"),
        ("--records A reads gone", ">r\nA\n"),
        ("--count-per-pattern A gone", "A\t0\n"),
        ("--count-table A gone", "pattern\nA\n(ambiguous)\n(none)\n"),
    ] {
        let script = format!(r#""$0" {flags} --output out; s=$?; cat out out.partial-*; exit $s"#);
        let sandbox = with_old().with("reads", ">r\nA\n");
        sandbox
            .shell(&script)
            .fails(&format!("old{results}"), "the results so far are in out.partial-");
    }
}

#[test]
fn failed_run_still_makes_a_file_that_replaces_nothing() {
    with_old()
        .shell("\"$0\" -hs x gone t/f --output new; echo $?; cat new; ls")
        .prints("2\n0\nnew\nout\nt\n");
}

#[test]
fn mates_are_replaced_together_or_not_at_all() {
    let pair = ">a\nAC\n>a\nGT\n";
    let sandbox = with_old().with("pair", pair);
    sandbox
        .run("--interleaved AC pair gone --output new --output out", "")
        .fails("", " and out.partial-");
    sandbox.shell("test ! -e new && cat out && rm *.partial-*").prints("old");

    // The second rename fails, because its target has become a directory during the search.
    let script = r#"{ until test -e second.partial-*; do sleep 0.01; done; mkdir second; cat pair; } |
        "$0" --interleaved AC --output out --output second; s=$?; cat out *.partial-*; rm *.partial-*; exit $s"#;
    sandbox.shell(script).fails(&format!("old{pair}"), "second cannot be replaced");

    let script = r#""$0" --interleaved AC pair --output out --output new; cat out new; ls"#;
    sandbox.shell(script).prints(format!("{pair}new\nout\npair\nsecond\nt\n"));
}

/// Such a file is sent to the disk in steps while it is written.
#[test]
fn long_results_replace_a_file_whole() {
    let script = r#"seq 1500000 >n; "$0" -v x n --output out; cmp n out && rm n && ls"#;
    with_old().shell(script).prints("out\nt\n");
}

#[test]
fn longest_names_work() {
    for name in ["n".repeat(250), "n".repeat(255), "é".repeat(127)] {
        let sandbox = with_old().with(&name, "old");
        sandbox
            .shell(&format!(r#""$0" x t/f --output {name} && cat {name} && rm {name} && ls"#))
            .prints("0\nout\nt\n");
    }
}

#[test]
fn setuid_and_setgid_bits_are_dropped() {
    with_old()
        .shell(r#"chmod 6755 out; "$0" x t/f --output out; ls -l out | cut -c-10"#)
        .prints("-rwxr-xr-x\n");
}

#[cfg(target_os = "linux")]
mod linux {
    use super::with_old;
    use crate::sandbox::Expect;

    #[test]
    fn replaced_file_keeps_its_acl_and_does_not_inherit_the_folders() {
        for setup in ["chmod 600 out; setfacl -m u:1:rw out", "chmod 640 out; setfacl -dm u:1:rw ."]
        {
            let script = format!(
                r#"set -e; {setup}; getfacl out >acl; "$0" x t/f --output out; getfacl out | diff acl -"#
            );
            with_old().shell(&format!("{script}; cat out")).prints("0\n");
        }
    }

    #[test]
    fn content_is_synced_before_it_replaces_the_old_file() {
        let script = r#"strace -fo trace -e trace=fsync,/^rename "$0" x t/f --output out; grep -oE 'fsync|rename' trace"#;
        with_old().shell(script).prints("fsync\nrename\n");
    }

    /// Only root can make another user's file, so for anyone else there is nothing to test.
    #[test]
    fn replaced_file_keeps_its_owner_and_group_or_else_gives_nobody_more_access() {
        if !rustix::process::geteuid().is_root() {
            return;
        }
        let member = "setpriv --reuid 7 --regid 7 --groups 6";
        let stranger = "setpriv --reuid 7 --regid 7 --clear-groups";
        for (setup, user, expected) in [
            ("chmod 4750 out", "", "5 6 750"),
            ("chmod 660 out", member, "7 6 660"),
            ("chown 7 out; chmod 664 out", stranger, "7 7 644"),
            ("chown 7 out; chmod 604 out", stranger, "7 7 600"),
            ("chmod 644 out; setfacl -m u:7:rw,u:8:- out", stranger, "7 7 600"),
        ] {
            let script = format!(
                r#"set -e; cp "$0" command; chmod -R a+rwx .; chown 5:6 out; {setup}
                {user} ./command x t/f --output out; stat -c '%u %g %a' out; cat out"#
            );
            with_old().shell(&script).prints(format!("{expected}\n0\n"));
        }
    }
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
    let script = "chmod 640 out; ln -s ../out t/link; \"$0\" x t/f --output t/link; cat out; ls -l \
                  out | cut -c-10; test -L t/link";
    with_old().shell(script).prints("0\n-rw-r-----\n");
}

#[test]
fn standard_output_by_name_is_written_directly() {
    with_old().shell("\"$0\" x t/f --output /dev/stdout >>out; cat out").prints("old0\n");
    with_old()
        .shell("{ \"$0\" x t/f --output /dev/stdout; echo next; } >out; cat out")
        .prints("0\nnext\n");
}

#[test]
fn old_file_stays_if_the_run_is_killed() {
    let sandbox = with_old();
    let mut child = sandbox.start("x --output out");
    // A pipe buffers less than this, so the search has begun by the time the write returns.
    child.stdin.as_mut().unwrap().write_all(&vec![b'x'; 3 << 20]).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.shell("cat out; ls out.partial* | wc -l | tr -d ' '").prints("old1\n");
}

#[test]
fn file_size_limit_is_an_error_that_ends_the_search() {
    with_old()
        .shell("ulimit -f 1; yes | \"$0\" y --output out; s=$?; cat out; exit $s")
        .fails("old", "File too large");
}

#[test]
fn suffix_counts_in_either_case() {
    with_old().shell("\"$0\" x t/f --output O.GZ; gzip -d <O.GZ").prints("0\n");
    with_old().run("x t/f --output o.XZ", "").fails("", ".gz or .zst");
}

#[test]
fn gzip_output_is_bgzf_that_other_decoders_read() {
    let mut rng = fastrand::Rng::with_seed(0);
    let noise = Vec::from_iter((0..1_200_000).map(|_| rng.u8(..)));
    let reads = Vec::from_iter((0..1_200_000).map(|_| b"ACGT"[rng.usize(..4)]));
    for content in [noise, reads, vec![b'A'; 0xff00 - 2], Vec::new()] {
        let content = [&b"x"[..], &content, b"\n"].concat();
        let sandbox = Sandbox::new().with("f", &content);
        sandbox
            .shell(r#""$0" -v needle f --output o.gz && gzip -t o.gz && gzip -d <o.gz | cmp - f"#)
            .prints("");
        // Each member is found by the length in its header, as an indexer finds it.
        let file = std::fs::read(sandbox.path("o.gz")).unwrap();
        let mut decoded = Vec::new();
        let mut rest = &file[..];
        while !rest.is_empty() {
            let member =
                rest.split_off(..=usize::from(u16::from_le_bytes([rest[16], rest[17]]))).unwrap();
            let len = flate2::read::GzDecoder::new(member).read_to_end(&mut decoded).unwrap();
            assert_eq!(len == 0, rest.is_empty());
        }
        assert!(decoded == content);
    }
}

#[test]
fn tsv_reader_gets_every_name_back_and_no_formula() {
    let names = [
        ("\"error", "\"error"),
        ("5\" disk", "5\" disk"),
        ("\"=1+1\"", "\"=1+1\""),
        ("=F(\"a\")", "'=F(\"a\")"),
        (" @a", "' @a"),
        ("＝1", "'＝1"),
        ("a,=1", "a,=1"),
    ];
    let read_back = |sandbox: &Sandbox, arguments: &[&str]| {
        let table = sandbox.command(arguments).output().unwrap().stdout;
        let reader =
            csv::ReaderBuilder::new().delimiter(b'\t').has_headers(false).from_reader(&table[..]);
        Vec::from_iter(reader.into_records().map(Result::unwrap))
    };
    for (name, cell) in names {
        let sandbox = Sandbox::new().with(name, ">r\nAC\n");
        assert_eq!(
            read_back(&sandbox, &["--count-per-pattern", "-e", name, "-e", "AC", name]),
            [vec![cell, "0"], vec!["AC", "1"]]
        );
        assert_eq!(
            read_back(&sandbox, &["--count-table", "AC", name])[..2],
            [vec!["pattern", cell], vec!["AC", "1"]]
        );
    }
    Sandbox::new().run("--count-per-pattern -e a,=1 -e a,b", "a,b").prints("\"a,=1\"\t0\na,b\t1\n");
}
