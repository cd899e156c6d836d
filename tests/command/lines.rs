//! Tests of the rules for lines and words that differ from grep's. The command's unit tests compare
//! the rest with GNU grep.

use crate::sandbox::{Expect, Sandbox, answers_at_once, run};

#[test]
fn match_that_holds_a_newline_prints_the_line_it_starts_on() {
    run("-n b\nc", "ab\ncb\nc\nb").prints("1:ab\n2:cb\n");
    run("-n \n", "a\n\nb").prints("1:a\n2:\n");
}

#[test]
fn range_chooses_the_matches_and_lines_stay_whole() {
    run("-nb --hex-offsets --skip 6 --length 2 x", "x\nx\nx.x.x\nx\n").prints("3:0x4:x.x.x\n");
}

#[cfg(unix)]
#[test]
fn line_too_long_for_memory_is_printed_whole() {
    let fits = "x".repeat(16 << 20);
    let sandbox = Sandbox::new().with("f", format!("{fits}\n{}x\nx", ".".repeat(17 << 20)));
    for script in [r#""$0" -n x f"#, r#"cat f | "$0" -n x"#] {
        let output = sandbox.shell(script).success().get_output().clone();
        assert!(
            output.stdout == format!("1:{fits}\n2:{}x\n3:x\n", ".".repeat(17 << 20)).as_bytes()
        );
        assert!(output.stderr.is_empty());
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
    run("--lines --color=always aa", "baaab aa\n")
        .prints("b\x1b[1;31maaa\x1b[0mb \x1b[1;31maa\x1b[0m\n");
    run("--lines --color=always b\nc", "ab\nc").prints("a\x1b[1;31mb\x1b[0m\n");
}

#[test]
fn context_from_a_live_pipe_and_whole_words_are_printed_at_once() {
    answers_at_once("-v -B1 a", "a\nb\n", "a\nb\n");
    answers_at_once("-w needle", "needles needle\n", "8\n");
}

#[test]
fn whole_line_may_end_in_a_carriage_return_and_may_be_empty() {
    for padding in ["", "1\n2\n3\n4\n6\n7\n8\n9\n0\n"] {
        let sandbox = Sandbox::new()
            .with("ids", format!("12\r\n{padding}"))
            .with("blank", format!("12\n\n{padding}"));
        sandbox.run("-vxf ids", "12\r\n5\r\n\n12").prints("5\r\n\n");
        sandbox.run("-nxf blank", "12\r\n5\r\n\r\n123\n").prints("1:12\r\n3:\r\n");
        sandbox.run("--grep -vxf blank", "12\r\n12\n").prints("12\r\n");
    }
}

#[test]
fn words_hold_for_offsets_in_the_patterns_encoding() {
    run("-w 10.0.0.1", "10.0.0.12 110.0.0.1 10.0.0.1:80").prints("20\n");
    run("-wc caf", "café caf_ caf—").prints("1\n");
    run("-w --skip 1 --length 2 bc", "abc").stdout("").code(1);
    run("-w --encoding utf-16le b", "a\0b\0 \0b\0").prints("6\n");
}

#[test]
fn column_is_of_the_first_match() {
    run("--column -A1 b", "a\na b b\nc\n").prints("2:3:a b b\n3-c\n");
    run("--column -o b", "a b b\n").prints("1:3:b\n1:5:b\n");
}

#[test]
fn utf16_with_a_byte_order_mark_is_read_as_text() {
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        let log = Vec::from_iter("\u{feff}Њ one\r\nЗло.com\r\n".encode_utf16().flat_map(unit));
        for flags in ["-n", "-n --encoding utf-16le", "-nw --encoding utf-16be,utf-8", "-nI"] {
            run(&format!("{flags} -i зло.com"), &log).prints("2:Зло.com\r\n");
        }
        run("-l --lines --encoding utf-16le com", &log).prints("(standard input)\n");
        run("com", &log).prints("24\n");
        let hinted = run("--skip 0 com", &log).code(1);
        assert!(String::from_utf8_lossy(&hinted.get_output().stderr).contains("--encoding utf-16"));
    }
    run("--lines --encoding utf-16le com", "com\n").stdout("").code(1);
    run("--encoding utf16 a", "").fails("", "Windows writes utf-16le");
}

#[test]
fn binary_file_is_skipped_by_its_first_32_kibibytes() {
    let with_nul_at = |at: usize| format!("a{}\0", ".".repeat(at - 1));
    Sandbox::new()
        .with("early", with_nul_at(32_767))
        .with("late", with_nul_at(32_768))
        .run("-Ic a early late", "")
        .prints("early:0\nlate:1\n");
}

#[cfg(unix)]
#[test]
fn grep_mode_has_greps_conventions() {
    let sandbox = Sandbox::new()
        .with("x.c", "alice\nbob\ncarol\n")
        .with("x.h", "alice\n")
        .with("d/bin", "\0alice\n");
    sandbox.run("--grep alice\ncarol --inc=*.c x.c x.h", "").prints("x.c:alice\nx.c:carol\n");
    sandbox.run("--grep -r alice x.h", "").prints("alice\n");
    sandbox.run("--grep -d skip -H --label in a d -", "a").prints("in:a\n");
    sandbox
        .run("--grep -r alice d", "")
        .stdout("")
        .stderr("wfrgrep: d/bin: binary file matches\n")
        .code(0);
    sandbox.run("--grep --co a", "").fails("", "--co is ambiguous");
    sandbox.shell(r#"ln -s "$0" fgrep; { ./fgrep -m1 b; cat; } <x.c"#).prints("bob\ncarol\n");
}

#[test]
fn every_flag_that_asks_for_lines_treats_names_and_directories_alike() {
    let sandbox = Sandbox::new().with("d/f", "x\n");
    for flag in ["--lines", "-n", "--column", "-C0", "-x", "--grep"] {
        sandbox.run(&format!("{flag} -rc x d/f"), "").prints("1\n");
        sandbox.run(&format!("{flag} -c x d d/f"), "").fails("d:0\nd/f:1\n", "d: is a directory");
        sandbox.run(&format!("{flag} -c -m0 x d/f"), "").stdout("").code(1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn only_matching_without_lines_prints_what_grep_prints() {
    let sandbox =
        Sandbox::new().with("f", b"here he is, aaaaa\r\nHERE\xff there\n").with("g", "he");
    for flags in
        ["-e he -e here f", "aa f", "-bi -e here -e he f g", "-wHZ he g", "-hb he f g", "-l he f g"]
    {
        let by_grep = sandbox
            .shell(&format!("LC_ALL=C grep -aFo {flags}"))
            .code(0)
            .get_output()
            .stdout
            .clone();
        sandbox.run(&format!("-o {flags}"), "").prints(by_grep);
    }
}

#[test]
fn only_matching_does_not_ask_for_lines() {
    run("-oc aa", "aaaa\n").prints("3\n");
    run("-om2 a", "aaaa\n").prints("a\na\n");
    run("-o a\nb", "xa\nby").prints("a\nb\n");
    run("-ok1 abc", "xa\ncy").prints("a\nc\n");
    run("-o --color=always b", "abc").prints("\x1b[1;31mb\x1b[0m\n");
    answers_at_once("-o b", "abc", "b\n");
}

#[test]
fn only_matching_prints_other_encodings_as_utf8() {
    let utf16 = Vec::from_iter("\u{feff}a É😀 b".encode_utf16().flat_map(u16::to_le_bytes));
    run("-obi é😀", utf16).prints("6:É😀\n");
    run("-o --encoding latin1,utf-16be é.", b"\xe9. \0\xe9\0.").prints("é.\né.\n");
    run("-o --hex ff??", b"a\xff\0").prints(b"\xff\0\n");
}

#[test]
fn only_matching_joins_a_match_across_a_fasta_line_wrap() {
    for line_break in ["\n", "\r\n", " \n"] {
        let fasta = format!(">r one\n{}GAA{line_break}TTCA\n", "C".repeat(57));
        run("-ob GAATTC", &fasta).prints("64:GAATTC\n");
        run("-ok1 GAATTG", &fasta).prints("GAATTC\n");
        run("-o e\nCC", &fasta).prints("e\nCC\n");
    }
}

#[test]
fn only_matching_in_sequences_prints_every_site_on_its_strand() {
    run("-o --fasta AA", ">r\naA\nA\n").prints("aA\nAA\n");
    run("-ob --both-strands AAR", ">r\nAAGCCTTT\n").prints("r:0:+:AAG\nr:4:-:AAG\nr:5:-:AAA\n");
}
