//! Tests of searches for one pattern, and of the output formats.

use crate::sandbox::{Expect, Sandbox, run};

fn three_files() -> Sandbox {
    Sandbox::new().with("two", "xx").with("none", "").with("one", "-x")
}

#[test]
fn overlapping_matches_are_all_reported() {
    run("aa", "aaaa").prints("0\n1\n2\n");
    run("--no-overlap aa", "aaaaa").prints("0\n2\n");
    run("-c aa", "aaaa").prints("3\n");
}

#[test]
fn no_match_exits_one_and_still_counts() {
    run("abc", "ab").stdout("").stderr("").code(1);
    run("-c abc", "").stdout("0\n").code(1);
}

#[test]
fn ignoring_case_folds_letters_only() {
    run("-i aB", "abABab").prints("0\n2\n4\n");
    run("-i [@", "{`").code(1);
}

#[test]
fn files_come_in_argument_order_with_their_names() {
    three_files().run("x one none two", "").prints("one:1\ntwo:0\ntwo:1\n");
    three_files().run("-c x two - none", "x").prints("two:2\n(standard input):1\nnone:0\n");
    three_files().run("-Hh x one two", "").prints("1\n0\n1\n");
    three_files().run("-hH --null x one", "").prints("one\x001\n");
}

#[test]
fn many_files_keep_their_order_on_many_threads() {
    let names: Vec<_> = (0..400).map(|n| n.to_string()).collect();
    let len = |name: &str| name.parse::<usize>().unwrap() * 7919 % 1000 * 400;
    let sandbox = names
        .iter()
        .fold(Sandbox::new(), |sandbox, name| sandbox.with(name, ".".repeat(len(name)) + "x"));
    let expected: String = names.iter().map(|name| format!("{name}:{}\n", len(name))).collect();
    sandbox.run(&format!("-j8 x {}", names.join(" ")), "").prints(expected);
}

#[test]
fn names_are_listed_by_whether_they_match() {
    three_files().run("-l x one none two", "").prints("one\ntwo\n");
    three_files().run("-lL --null x one none", "").prints("none\0");
    three_files().run("-L x none", "").stdout("none\n").code(1);
}

#[test]
fn limit_applies_to_each_file() {
    three_files().run("-m1 x two one", "").prints("two:0\none:1\n");
    three_files().run("-c -m0 x two", "").stdout("0\n").code(1);
}

#[cfg(target_os = "linux")]
#[test]
fn patterns_and_names_are_raw_bytes() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use crate::sandbox::finish;

    let name = OsStr::from_bytes(b"caf\xe9");
    let pattern = OsStr::from_bytes(b"\xff\n\xfe");
    let sandbox = Sandbox::new().with(name, b"\xef\xbb\xbf\xff\n\xfe");
    finish(sandbox.command([OsStr::new("-H"), pattern, name]), b"").prints(b"caf\xe9:3\n");
    finish(sandbox.command([OsStr::new("--json"), pattern, name]), b"").prints(
        "{\"path_base64\":\"Y2Fm6Q==\",\"offset\":3,\"length\":3,\"pattern_base64\":\"/wr+\"}\n",
    );
}

#[test]
fn json_escapes_strings_and_counts_files() {
    three_files().run("--json \"", "a\"").prints(
        r#"{"path":"(standard input)","offset":1,"length":1,"pattern":"\""}"#.to_owned() + "\n",
    );
    three_files().run("--json -c x two", "").prints("{\"path\":\"two\",\"count\":2}\n");
}

#[test]
fn pattern_file_is_taken_whole() {
    Sandbox::new().with("p", "a\n").run("--pattern-from p", "a a\n").prints("2\n");
    Sandbox::new().with("p", "").run("--pattern-from p", "a").fails("", "p: the pattern is empty");
}

#[cfg(unix)]
#[test]
fn stdin_is_searched_from_its_position_and_used_up() {
    for padding in [1, 9 << 20] {
        let sandbox = Sandbox::new().with("f", format!("x\n.x{}x", ".".repeat(padding)));
        sandbox
            .shell(r#"{ read -r _; "$0" -h x - -; } < f"#)
            .prints(format!("1\n{}\n", padding + 2));
    }
}

#[cfg(unix)]
#[test]
fn stats_name_the_engine_and_instruction_set() {
    let result = Sandbox::new()
        .with("f", "..abcabc")
        .shell(r#"WFRGREP_SIMD=scalar "$0" --stats --engine wfr2 -c abc f"#);
    let stats = String::from_utf8_lossy(&result.get_output().stderr).into_owned();
    assert!(
        stats.starts_with(
            "engine: wfr2\ninstruction set: scalar\nbytes: 8\nmatches: 2\nverifications: 2\ntime: "
        ),
        "{stats}"
    );
}

/// If this fails for `libm`, add the new math function to `src/cli/sys/libraries.rs`.
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
#[test]
fn command_loads_neither_the_math_library_nor_the_unwinder() {
    let mut command = Sandbox::new().command(["--version"]);
    command.current_dir("/").env("LD_TRACE_LOADED_OBJECTS", "1");
    let loaded = String::from_utf8(command.output().unwrap().stdout).unwrap();
    assert!(loaded.contains("libc.so"), "{loaded}");
    assert!(!loaded.contains("libm.so") && !loaded.contains("libgcc_s"), "{loaded}");
}
