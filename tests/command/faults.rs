//! Tests of inputs and outputs that fail, stall or close early.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};

use crate::sandbox::{Expect, Sandbox, exit_code};

#[test]
fn other_files_are_searched_after_an_error() {
    let sandbox = Sandbox::new().with("f", "x");
    sandbox.run("-c x gone . f", "").fails(
        "f:1\n",
        "gone: No such file or directory\nwfrgrep: .: is a directory; -r searches \
                         the files in it\n",
    );
    sandbox.run("-s x gone f", "").stdout("f:0\n").stderr("").code(2);
    sandbox.run("-q x gone f", "").code(0);
}

#[test]
fn fifo_is_read_in_its_turn_and_not_opened_needlessly() {
    let sandbox = Sandbox::new().with("f", "x");
    sandbox.shell(r#"mkfifo p; printf .x > p & "$0" x f p f"#).prints("f:0\np:1\nf:0\n");
    sandbox.shell(r#"mkfifo unwritten; "$0" -q x /dev/null /dev/null f unwritten"#).prints("");
}

#[test]
fn output_file_is_not_read_unless_only_its_name_could_be_printed() {
    let sandbox = Sandbox::new().with("f", "x").with("g", ".x");
    sandbox.shell(r#""$0" x f g >> f"#).fails("", "f: input file is also the output");
    sandbox.shell(r#""$0" -l x f >> f && cat f"#).prints("xg:1\nf\n");
}

#[test]
fn closed_standard_input_is_an_error_if_it_is_read() {
    let sandbox = Sandbox::new().with("f", "x");
    for arguments in
        ["x", "-v x", "--fasta AC -", "-f - f", "--pattern-from - f", "--paired AC - f"]
    {
        sandbox
            .shell(&format!(r#""$0" {arguments} <&-"#))
            .fails("", "(standard input): Bad file descriptor");
    }
    sandbox.shell(r#""$0" x f <&-"#).prints("0\n");
    sandbox.shell(r#""$0" x f <&- >&-"#).fails("", "cannot write the output: Bad file descriptor");
}

#[test]
fn closed_pipe_ends_the_run_quietly() {
    let sandbox = Sandbox::new().with("f", "a".repeat(5_000_000));
    sandbox.shell(r#"{ "$0" a f; echo "$?" > status; } | head -1; cat status"#).prints("0\n0\n");
}

/// The command has nothing more to write, so it can notice the closed pipe only by polling it.
#[cfg(target_os = "linux")]
#[test]
fn closed_pipe_is_noticed_between_writes() {
    let sandbox = Sandbox::new();
    sandbox.shell(r#"{ printf a; cat /dev/zero; } | "$0" a | head -1"#).prints("0\n");
    sandbox.shell(r#"{ printf a; cat /dev/zero; } | "$0" --lines -c -m1 a"#).prints("1\n");
    let mut child = sandbox.start("a");
    drop(child.stdout.take());
    assert_eq!(exit_code(&mut child), Some(1));
}

#[test]
fn match_on_a_live_pipe_is_printed_when_it_arrives() {
    for line in ["needle", "--decompress needle", "-j4 needle"] {
        let mut child = Sandbox::new().start(line);
        let mut input = child.stdin.take().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        for round in 0..5 {
            input.write_all(b".nee").and_then(|()| input.write_all(b"dle")).unwrap();
            let mut row = String::new();
            output.read_line(&mut row).unwrap();
            assert_eq!(row, format!("{}\n", 7 * round + 1));
        }
        drop(input);
        assert_eq!(exit_code(&mut child), Some(0));
    }
}

#[test]
fn satisfied_search_does_not_wait_for_a_live_pipe() {
    for line in
        ["-m1 needle", "-l needle", "-q -e needle -e a-far-longer-pattern", "-m1 needle - f"]
    {
        let sandbox = Sandbox::new().with("f", "needle");
        let mut child = sandbox.start(line);
        child.stdin.as_mut().unwrap().write_all(&[&[0; 3 << 20][..], b"needle"].concat()).unwrap();
        assert_eq!(exit_code(&mut child), Some(0), "{line}");
    }
}

#[test]
fn file_that_shrinks_gives_an_error() {
    let sandbox = Sandbox::new().with("f", "a...".repeat(6 << 20));
    let mut child = sandbox.start("-j2 a f");
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    File::options().write(true).open(sandbox.path("f")).unwrap().set_len(1000).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "wfrgrep: f: file shrank while it was searched\n"
    );
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn files_that_wait_for_their_turn_do_not_use_up_descriptors() {
    let sandbox = Sandbox::new().with("f", format!(">r\nGG\n>s\n{}\n>t\n", "A".repeat(256 << 10)));
    let script = format!(
        r#"ulimit -n 200; sleep 1 | "$0" -j2 --fasta --records GG f - {}"#,
        "f ".repeat(399)
    );
    sandbox.shell(&script).prints(">r\nGG\n".repeat(400));
}

#[test]
fn closed_standard_output_is_an_error() {
    Sandbox::new().with("f", "a").shell(r#""$0" a f >&-"#).fails("", "cannot write the output");
}

#[test]
fn empty_tmpdir_counts_as_unset() {
    let sandbox = Sandbox::new().with("f", format!(">r\n{}C\n", "A".repeat(5 << 20)));
    sandbox.shell(r#"mkdir gone; cd gone; rmdir ../gone; cat "$OLDPWD/f" | TMPDIR= "$0" --fasta --records C | cmp - "$OLDPWD/f""#).prints("");
}

#[cfg(target_os = "linux")]
mod linux {
    use super::*;
    use crate::sandbox::run;

    const HEAP_LIMIT_KIB: u64 = 64 << 10;

    fn status_field(child: &std::process::Child, field: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        status.split(field).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    }

    #[test]
    fn files_with_a_false_length_are_read() {
        run("-m1 Name: /proc/self/status", "").prints("0\n");
        run("-m1 0 /sys/devices/system/cpu/possible", "").prints("0\n");
        run("-c missing /sys/devices/system/cpu/possible", "").stdout("0\n").code(1);
    }

    #[test]
    fn full_disk_is_an_error() {
        for flags in ["", "-c", "-l", "--help", "--version"] {
            let script = format!(r#""$0" {flags} a f > /dev/full"#);
            Sandbox::new()
                .with("f", "a")
                .shell(&script)
                .fails("", "cannot write the output: No space left");
        }
    }

    #[test]
    fn many_threads_fit_in_a_limited_address_space() {
        let sandbox =
            Sandbox::new().with("f", format!("{}needle\n", ".".repeat(93)).repeat(400_000));
        for threads in [16, 64] {
            let script = format!(
                r#"ulimit -v 1000000; "$0" -j{threads} -hn needle f f f f --output o.zst && "$0" -j{threads} -c needle o.zst"#
            );
            sandbox.shell(&script).prints("1600000\n");
        }
    }

    #[test]
    fn lack_of_memory_is_an_error_that_names_the_list() {
        let script = r#"seq -f 'sample-identifier-%012.0f' 3000000 >list; ulimit -v 150000; "$0" -j1 -f list /dev/null"#;
        Sandbox::new().shell(script).fails("", "not enough memory for the patterns of list");
    }

    #[test]
    fn failed_output_file_is_an_error_and_leaves_no_whole_gzip() {
        let sandbox = Sandbox::new()
            .with("f", String::from_iter((0..300_000u64).map(|n| format!("a{:x}\n", n.pow(3)))));
        sandbox
            .run("--lines a f --output /dev/full", "")
            .fails("", "cannot write /dev/full: No space left");
        let script = r#"trap '' XFSZ; ulimit -f 99; "$0" --lines a f --output o.gz; echo $?; gzip -t o.gz || exit 2"#;
        sandbox.shell(script).fails("2\n", "cannot write o.gz: File too large");
    }

    #[test]
    fn holes_are_passed_over_unless_a_pattern_could_match_in_them() {
        let sandbox = Sandbox::new();
        sandbox
            .shell(r"printf 'a\nb' >f; truncate -s 900G f; printf 'c\nd' >>f; truncate -s 999G f")
            .success();
        sandbox
            .run("--hex -e 620000 -e 000063 -e 6400 f", "")
            .prints("2:620000\n966367641598:000063\n966367641602:6400\n");
        sandbox.run("--lines -c -e b -e c -e d f", "").prints("2\n");
        sandbox.run("-n a f", "").prints("1:a\n");
        sandbox.run("--hex -c --length 50M 0000 f", "").prints(format!("{}\n", (50 << 20) - 4));
        sandbox
            .shell(r#"tar cSf f.tar f && "$0" --archives c f.tar"#)
            .prints("f.tar{f}:966367641600\n");
    }

    #[test]
    fn line_with_a_hole_in_it_is_printed_whole() {
        let script = r#"printf a >f; truncate -s 90M f; printf 'b\n' >>f; tar cSf f.tar f
            "$0" --lines b f | cmp - f && "$0" --archives -h --lines b f.tar | cmp - f"#;
        Sandbox::new().shell(script).prints("");
    }

    #[test]
    fn one_pool_of_rayons_size_searches_and_compresses() {
        let sandbox = Sandbox::new().with("f", "a".repeat(20_000_000));
        sandbox.shell("mkfifo out.gz out.zst").success();
        // The counts include the main thread, and one thread that writes the output file, as well
        // as the workers.
        for (line, threads) in
            [("a f f", 4..=5), ("a f f --output out.gz", 7..=7), ("a f f --output out.zst", 7..=7)]
        {
            let mut command = sandbox.command(line.split(' '));
            let mut child = command
                .env("RAYON_NUM_THREADS", "5")
                .stdout(std::process::Stdio::piped())
                .spawn()
                .unwrap();
            let mut out: Box<dyn Read> = match line.split_once("--output ") {
                Some((_, name)) => Box::new(File::open(sandbox.path(name)).unwrap()),
                None => Box::new(child.stdout.take().unwrap()),
            };
            out.read_exact(&mut vec![0; 1 << 20]).unwrap();
            let running = status_field(&child, "Threads:");
            child.kill().and_then(|()| child.wait()).unwrap();
            assert!(threads.contains(&running), "{line}: {running} threads");
        }
    }

    #[test]
    fn search_runs_on_one_thread_if_others_cannot_start() {
        let sandbox = Sandbox::new().with("f", "a".repeat(3 << 20));
        sandbox.shell(r#"RUST_MIN_STACK=1000000000000000 "$0" -j4 -c a f"#).prints("3145728\n");
    }

    #[test]
    fn endless_line_and_endless_record_take_little_memory() {
        for (line, head) in [
            ("-c GAATTC", ""),
            ("--fasta --circular -c GAATTC", ">r\n"),
            ("-wc --lines -e GAATTC -e x", "x "),
        ] {
            let mut child = Sandbox::new().start(line);
            let mut input = child.stdin.take().unwrap();
            input.write_all(head.as_bytes()).unwrap();
            let filler = vec![b'A'; 1 << 20];
            for _ in 0..200 {
                input.write_all(&filler).unwrap();
            }
            assert!(status_field(&child, "VmHWM:") < HEAP_LIMIT_KIB);
            input.write_all(b"GAATTC").unwrap();
            drop(input);
            assert_eq!(child.wait_with_output().unwrap().stdout, b"1\n");
        }
    }

    #[test]
    fn slow_reader_fills_no_memory() {
        let sandbox = Sandbox::new().with("f", "a".repeat(30_000_000));
        let mut child = sandbox.start("-j8 a f f");
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        std::thread::sleep(std::time::Duration::from_secs(1));
        assert!(status_field(&child, "RssAnon:") < HEAP_LIMIT_KIB);
        drop(child.stdout.take());
        assert_eq!(exit_code(&mut child), Some(0));
    }
}
