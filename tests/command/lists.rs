//! Tests of searches for several patterns, and of pattern lists.

use crate::sandbox::{Expect, Sandbox, run};

#[test]
fn rows_go_by_offset_and_then_pattern_order() {
    run("-e hers -e she -e he -e he", "ushers").prints("1:she\n2:hers\n2:he\n");
    run("--no-overlap -e he -e hers -e sh", "hershe").prints("0:hers\n4:he\n");
}

#[test]
fn sources_mix_in_the_order_given() {
    let sandbox = Sandbox::new().with("list", "ab\na").with("whole", "abc").with("f", "abc");
    sandbox
        .run("-e b --pattern-from whole -f list -e a --count-per-pattern -e z f f", "")
        .prints("b\t2\nwhole\t2\nab\t2\na\t2\nz\t0\n");
    sandbox.run("-f - f", "bc").prints("1:bc\n");
}

#[test]
fn duplicates_are_the_same_bytes() {
    run("-e a -e a", "a").prints("0\n");
    run("-i -e a -e A", "a").prints("0:a\n0:A\n");
}

#[test]
fn lists_as_people_save_them_are_all_the_same() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        "\u{feff}aé\r\n\r\n  \r\n".encode_utf16().flat_map(bytes).collect()
    };
    let saved: [Vec<u8>; 7] = [
        "aé\n  \n".into(),
        "aé\n  ".into(),
        "\u{feff}aé\r\n\r\n  \r\n".into(),
        "\u{feff}aé\r\r\n\u{feff}  \r\n".into(),
        "aé\r  \r".into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for list in saved {
        let sandbox = Sandbox::new().with("list", list);
        sandbox.run("-sf list", "  aé").prints("2:aé\n");
        sandbox.run("-xf list", "a\n  \naé\n").prints("  \naé\n");
    }
}

#[test]
fn list_with_no_pattern_matches_nothing() {
    Sandbox::new().with("list", "\r\n\n").run("-c -f list", "text").stdout("0\n").code(1);
}

#[test]
fn unreadable_list_is_an_error_that_names_it() {
    run("-f gone", "").fails("", "wfrgrep: gone: ");
    run("-f -", "a").fails("", "standard input cannot hold both");
    Sandbox::new()
        .with("list", b"\xff\xfea\0b")
        .run("-f list", "")
        .fails("", "list: line 1: is not valid UTF-16");
}

#[test]
fn pattern_file_past_the_limit_is_refused_unread() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    sandbox
        .run("--pattern-from huge", "")
        .fails("", "huge: the pattern is longer than the limit of 1 GiB");
}

#[test]
fn long_list_with_one_short_pattern_finds_both_kinds() {
    let hash = |n: u64| format!("{:032x}", fastrand::Rng::with_seed(n).u128(..));
    let list = (0..50_000).map(hash).chain(["eof".to_owned()]).collect::<Vec<_>>().join("\n");
    let text = (45_000..60_000).map(hash).collect::<Vec<_>>().join(" ") + " eof";
    Sandbox::new().with("list", list).run("-c -f list", text).prints("5001\n");
}

#[test]
fn list_that_begins_with_a_comment_loses_every_line_that_starts_with_a_hash() {
    for first in ["#", "# Hosts", "#\tHosts", "####", "\u{feff}\r\n# Hosts "] {
        let sandbox = Sandbox::new().with("list", format!("{first}\nevil.com\n#old.com\n"));
        let done = sandbox.run("-f list", "# evil.com #old.com").stdout("2:evil.com\n").code(0);
        let said = String::from_utf8_lossy(&done.get_output().stderr).into_owned();
        assert!(said.contains("list: 2 lines start with #") && said.lines().count() == 1, "{said}");
        sandbox.run("-xf list", "#old.com\n").prints("#old.com\n");
        sandbox.run("--grep -cf list", "#old.com\n").prints("1\n");
    }
    Sandbox::new()
        .with("ids", "# r2\nr1\n")
        .run("-sc --ids -f ids", ">r1\nA\n>#\nA\n")
        .stdout("1\n");
}

#[test]
fn lines_that_start_with_a_hash_are_otherwise_patterns() {
    for list in ["#include\n# define\nx\n", "x\n# define\n", "# Install\n\n# define\n"] {
        Sandbox::new().with("list", list).run("-cf list", "# define").prints("1\n");
    }
}

#[test]
fn list_that_looks_like_a_sheet_gets_a_warning_whatever_its_name() {
    let warns = |name: &str, list: &str| {
        let done = Sandbox::new().with(name, list).run(&format!("-f {name}"), "").code(1);
        String::from_utf8_lossy(&done.get_output().stderr).contains("seems to have columns")
    };
    for list in [
        "aa11;a dropper\nbb22;a loader\ncc33\ndd44;a tool\nee55;a worm\n",
        "Feed of May\nioc,kind\nevil.com,host\n",
        "# Hosts\n0.0.0.0 evil.com\n",
        "1.2.3.4 # scanner\n",
        "evil.com\t5\n",
        "\"evil.com\"\n\"bad.com\"\n",
    ] {
        assert!(warns("list.txt", list), "{list}");
    }
    for list in [
        "http://a/x,y\nhttp://b/\nhttp://c/\n",
        "disk is full, giving up\nno such host; retrying\n",
    ] {
        assert!(!warns("list.csv", list), "{list}");
    }
}

#[test]
fn list_in_utf16_without_a_byte_order_mark_gets_a_warning() {
    let list = Vec::from_iter("evil.com\r\n".encode_utf16().flat_map(u16::to_le_bytes));
    let done = Sandbox::new().with("list", list).run("-f list", "evil.com").code(1);
    assert!(
        String::from_utf8_lossy(&done.get_output().stderr)
            .contains("UTF-16 without a byte order mark")
    );
}
