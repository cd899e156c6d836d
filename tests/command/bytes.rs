//! Tests of hex patterns, encodings, ranges and byte context.

use crate::sandbox::{Expect, Sandbox, answers_at_once, finish, run};

fn hex(pattern: &str, text: &[u8]) -> assert_cmd::assert::Assert {
    finish(Sandbox::new().command(["--hex", pattern]), text)
}

#[test]
fn hex_is_free_in_spacing_case_and_prefixes() {
    for pattern in
        ["de0aad", " DE 0a\tAd\n", "0xde 0X0a 0xad", "0xDE0AAD", r"\xde\x0a\xad", "de0x0aad"]
    {
        hex(pattern, b".\xde\n\xad").prints("1\n");
    }
}

#[test]
fn wildcards_stand_for_any_byte_or_nibble() {
    hex("0A ?? 4? ?d", b".\n\nM\r\n\nm\r").prints("1\n");
    hex("????", b"\0\n\xff").prints("0\n1\n");
    hex("?? 61 ??", b"aaaa").prints("0\n1\n");
    run("--hex -i 61??4?", "a.B A.B a.b").prints("0\n4\n");
}

#[test]
fn bad_hex_names_the_column() {
    hex("41 4g", b"").fails("", "column 5: 'g' is not a hex digit");
    hex("41 é", b"").fails("", "column 4: 'é' is not a hex digit");
    hex("414", b"").fails("", "column 3: a byte needs two digits");
    hex(r"\x1\x02", b"").fails("", "column 3: a byte needs two digits");
    hex("41 0x", b"").fails("", "column 4: no digits follow");
    hex(" ", b"").fails("", "the pattern is empty");
    Sandbox::new()
        .with("list", "41\n\n4 2\n")
        .run("--hex -f list", "")
        .fails("", "list: line 3: bad hex at column 1");
}

#[test]
fn hex_lists_keep_names_as_given_and_drop_the_same_bytes() {
    let sandbox =
        Sandbox::new().with("list", "6? 62\r\n  \r\n6062\n0x6?62\n").with("dump", "61\n62\n");
    sandbox
        .run("--hex -f list --pattern-from dump", "ab`b")
        .prints("0:6? 62\n0:dump\n2:6? 62\n2:6062\n");
}

#[test]
fn encodings_are_named_only_when_there_are_several() {
    let text = b"p\xc3\xa9.\0p\0\xe9\0";
    run("--encoding utf-16le pé", text).prints("5\n");
    run("--encoding utf-8 --encoding UTF-16BE,utf-16be pé", text).prints("4\n");
    run("--encoding utf-8,utf-16le,utf-16be pé", text).prints("0:utf-8\n4:utf-16be\n5:utf-16le\n");
    run("--encoding utf-8,utf-16le -e pé -e .", text)
        .prints("0:pé:utf-8\n3:.:utf-8\n3:.:utf-16le\n5:pé:utf-16le\n");
    run("--encoding utf-8,utf-16le --count-per-pattern -e pé -e x", text).prints("pé\t2\nx\t0\n");
    run("--encoding utf-8,utf-16be --json 😀", b"\xd8\x3d\xde\0").prints(
        r#"{"path":"(standard input)","offset":0,"length":4,"pattern":"😀","encoding":"utf-16be"}"#
            .to_owned()
            + "\n",
    );
}

#[test]
fn case_is_folded_by_character_and_not_by_byte() {
    let text: Vec<_> = "A乁 a乡 a乁".encode_utf16().flat_map(u16::to_le_bytes).collect();
    run("-i --encoding utf-16le a乁", text).prints("0\n12\n");
}

#[test]
fn pattern_that_is_not_text_cannot_be_encoded() {
    Sandbox::new()
        .with("p", b"\xff")
        .run("--encoding utf-16le --pattern-from p", "")
        .fails("", "not UTF-8");
}

#[test]
fn sizes_take_suffixes_and_hex() {
    let text = ".".repeat(1024) + "xx";
    run("--skip 1K --length 0x1 --hex-offsets x", &text).prints("0x400\n");
    run("--skip 0x401 --length 1g x", &text).prints("1025\n");
    run("--skip 18446744073709551615 --length 1T x", &text).stdout("").code(1);
    run("--skip 1.5K x", "").fails("", "expected a whole number");
    run("--length 99999999999G x", "").fails("", "too large");
    run("--context-bytes 17M x", "").fails("", "the limit is 16M");
}

#[cfg(unix)]
#[test]
fn offsets_pass_four_gibibytes() {
    use std::os::unix::fs::FileExt;

    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("f"))
        .unwrap()
        .write_all_at(b"needle..needle", 5 << 30)
        .unwrap();
    sandbox.run("--skip 5G --length 13 needle f", "").prints("5368709120\n");
    sandbox
        .run("--skip 5119M --hexdump -m1 le f", "")
        .prints("5368709124\n140000000: 6e65 6564 6c65 2e2e 6e65 6564 6c65       needle..needle\n");
}

#[cfg(unix)]
#[test]
fn skip_counts_from_the_position_of_standard_input() {
    Sandbox::new().with("f", "x\nx.x").shell(r#"(read -r _; "$0" --skip 1 x) <f"#).prints("2\n");
}

#[cfg(target_os = "linux")]
#[test]
fn skip_works_on_a_file_that_can_only_be_read_from_its_start() {
    let path = "/proc/sys/kernel/pid_max";
    let newline = std::fs::read(path).unwrap().len() - 1;
    run(&format!("--skip 1 --hex 0a {path}"), "").prints(format!("{newline}\n"));
}

#[cfg(unix)]
#[test]
fn end_of_the_range_ends_the_search_of_an_endless_input() {
    use std::io::Write;

    use crate::sandbox::exit_code;

    run("--hex -c --skip 1M --length 1M 0000 /dev/zero", "").prints("1048575\n");
    for line in ["--length 3 x", "--length 1 --lines x"] {
        let mut child = Sandbox::new().start(line);
        child.stdin.as_mut().unwrap().write_all(b"x.\n").unwrap();
        assert_eq!(exit_code(&mut child), Some(0));
    }
}

#[test]
fn context_is_escaped_and_comes_last() {
    run("--context-bytes 3 -e cd -e zz", b"\0\\cd\t:\xffg").prints("2:cd:\\x00\\\\cd\\t:\\xff\n");
    run("--fasta --context-bytes 2 CG", ">a\nTA\nCG\n>b\nTT").prints("a:2:TACG\n");
    answers_at_once("--context-bytes 1 b", "abc", "1:abc\n");
}

#[test]
fn hexdump_shows_the_rows_of_the_match_or_the_context_asked_for() {
    let text = b"0123456789abcde\0needle\xff\n89abcdef....";
    run("--hexdump --hex 006e", text).prints(
        "15\n\
         00000000: 3031 3233 3435 3637 3839 6162 6364 6500  0123456789abcde.\n\
         00000010: 6e65 6564 6c65 ff0a 3839 6162 6364 6566  needle..89abcdef\n",
    );
    run("--hexdump --context-bytes 1 -H eed", text)
        .prints("(standard input):17\n00000010: 6e65 6564 6c                             needl\n");
}
