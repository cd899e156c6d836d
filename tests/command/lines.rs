//! `--lines` and `-n`.

use std::process::Command;

use fastrand::Rng;

use crate::sandbox::{Expect, Sandbox, answers_at_once, run};

#[test]
fn lines_are_the_same_bytes_as_gnu_grep_prints() {
    let version = Command::new("grep").arg("--version").output().unwrap().stdout;
    if !version.starts_with(b"grep (GNU grep)") {
        return eprintln!("skipped: grep is not GNU's");
    }
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let letters: &[u8] = if seed % 2 == 0 { b"abAB\n\r\0\xff" } else { b"aaaaaaabbbbbbccccccccccccccddddAB\n" };
        let mut text = |len| (0..len).map(|_| *rng.choice(letters).unwrap()).collect::<Vec<_>>();
        let sandbox = Sandbox::new().with("big", text(700_000)).with("small", text(100)).with("empty", "");
        let flags = ["", "-n", "-nb", "-c", "-i -m 900", "-nH --null", "-h -e BAB"][seed as usize % 7];
        for inputs in ["big empty small", "<big"] {
            let grep = sandbox.shell(&format!("LC_ALL=C grep -aF {flags} -e aba {inputs}")).success();
            sandbox.shell(&format!(r#""$0" --lines {flags} -e aba {inputs}"#)).prints(&grep.get_output().stdout);
        }
    }
}

#[test]
fn match_that_holds_a_newline_prints_the_line_it_starts_on() {
    run("-n b\nc", "ab\ncb\nc\nb").prints("1:ab\n2:cb\n");
    run("-n \n", "a\n\nb").prints("1:a\n2:\n");
}

#[test]
fn range_chooses_the_matches_and_lines_stay_whole() {
    run("-nb --hex-offsets --skip 6 --length 2 x", "x\nx\nx.x.x\nx\n").prints("3:0x4:x.x.x\n");
}

#[test]
fn overlong_line_is_cut_with_a_warning_and_the_search_goes_on() {
    let fits = "x".repeat(16 << 20);
    let sandbox = Sandbox::new().with("f", format!("{fits}\n{}x\nx", ".".repeat(17 << 20)));
    for script in [r#""$0" -n x f"#, r#"cat f | "$0" -n x"#] {
        let output = sandbox.shell(script).success().get_output().clone();
        assert!(output.stdout == format!("1:{fits}\n2:{}\n3:x\n", ".".repeat(16 << 20)).as_bytes());
        let warnings = String::from_utf8(output.stderr).unwrap();
        assert!(warnings.lines().count() == 1 && warnings.contains("offset 16777217 was cut at 16 MiB"), "{warnings}");
    }
}

#[test]
fn line_from_a_live_pipe_is_printed_at_its_end() {
    answers_at_once("-n needle", "no\na needle\n", "2:a needle\n");
    answers_at_once("--lines -e a -e much-longer", "a\nb\na\n", "a\na\n");
    answers_at_once("--lines a\nb", "a\nba\nb\n", "a\nba\n");
}

#[test]
fn colour_marks_every_match_in_the_line() {
    run("--lines --color=always aa", "baaab aa\n").prints("b\x1b[1;31maaa\x1b[0mb \x1b[1;31maa\x1b[0m\n");
    run("--lines --color=always b\nc", "ab\nc").prints("a\x1b[1;31mb\x1b[0m\n");
}
