//! Tests of archives and compressed files that the real tools have written.

use crate::sandbox::{Expect, Sandbox, run};

fn files() -> Sandbox {
    Sandbox::new()
        .with("d/a.txt", "..needle")
        .with(format!("d/{}/b.log", "long".repeat(30)), "needle")
}

fn rows(archive: &str) -> String {
    format!("{archive}{{d/a.txt}}:2\n{archive}{{d/{}/b.log}}:0\n", "long".repeat(30))
}

#[test]
fn zips_of_every_kind_are_read() {
    // 7-Zip stores a file that compression would not shrink.
    let padded = "printf %2000s | tee -a d/a.txt d/*/* >/dev/null";
    let seven_zip = |method| {
        format!("{padded} && 7z a -tzip -mm={method} z.zip d/a.txt d/*/* >/dev/null && mv z.zip z")
    };
    let commands = [
        "zip -q z.zip d d/a.txt d/*/* && mv z.zip z",
        "zip -q -fz z.zip d/a.txt d/*/* && mv z.zip z",
        "zip -q - d/a.txt d/*/* | cat >z",
    ];
    for command in commands
        .map(String::from)
        .into_iter()
        .chain(["Copy", "Deflate", "BZip2", "LZMA"].map(seven_zip))
    {
        let script = format!(
            r#"{command} && "$0" --archives needle z && cat z | "$0" --archives --label z needle"#
        );
        files().shell(&script).prints(rows("z").repeat(2));
    }
    run("--archives -c needle", [&b"PK\x05\x06"[..], &[0; 18]].concat())
        .stdout("")
        .stderr("")
        .code(1);
}

#[test]
fn tars_of_every_kind_are_read() {
    for format in ["ustar", "pax", "gnutar"] {
        // GNU tar and bsdtar name GNU's format differently.
        let format =
            if cfg!(target_os = "linux") { format.replace("gnutar", "gnu") } else { format.into() };
        let script = format!(
            r#"ln -s needle d/link; tar czf t --format {format} d/link d/a.txt d/*/b.log; "$0" --archives needle t"#
        );
        files().shell(&script).prints(rows("t") + "t{}:7\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn sparse_members_have_their_real_offsets() {
    let holes = "for n in $(seq 30); do truncate -s ${n}M f; printf x >>f; done; printf y >>f; \
                 truncate -s 40M f";
    for format in
        ["--format gnu", "--sparse-version 0.0", "--sparse-version 0.1", "--sparse-version 1.0"]
    {
        let script = format!(
            r#"{holes}; tar cSf t --format pax {format} f; "$0" --archives xy t; "$0" --archives -c --hex 00 t"#
        );
        Sandbox::new().shell(&script).prints(format!(
            "t{{f}}:{}\nt{{f}}:{}\n",
            30 << 20,
            (40 << 20) - 31
        ));
    }
}

#[test]
fn zip_behind_other_bytes_or_another_zip_is_opened() {
    let sandbox = files().with("none", ".");
    sandbox
        .shell(
            "zip -q a.zip d/a.txt; zip -q b.zip none; cat a.zip b.zip >joined; cat none a.zip \
                >prefixed",
        )
        .success();
    sandbox.run("needle joined prefixed", "").prints("joined{d/a.txt}:2\nprefixed{d/a.txt}:2\n");
}

#[test]
fn members_after_a_damaged_tar_header_are_searched() {
    let script = r#"for f in a b c; do printf x >$f; done; tar cf t --format ustar a b c
        printf Z | dd of=t bs=1 seek=1024 conv=notrunc 2>/dev/null; "$0" --archives x t"#;
    Sandbox::new().shell(script).fails("t{a}:0\nt{c}:0\n", "a bad header");
}

#[test]
fn globs_filter_members_and_let_archives_through() {
    let sandbox = files();
    sandbox.shell("mkdir top; zip -q top/z.zip d/a.txt d/*/*; cp d/a.txt top").success();
    let listed = format!("top/z.zip{{d/{}/b.log}}\n", "long".repeat(30));
    sandbox.run("-rl --archives --include *.log needle top", "").prints(listed);
    sandbox.run("-rl --archives --exclude *.zip needle top", "").prints("top/a.txt\n");
    let row = r#"{"path":"top/z.zip","members":["d/a.txt"],"count":1}"#;
    sandbox
        .run("--archives --json -c --exclude-dir long* needle top/z.zip", "")
        .prints(format!("{row}\n"));
}

#[test]
fn members_name_cannot_break_a_row() {
    Sandbox::new()
        .with("a\nb", "x")
        .shell(r#"tar cf t a*; "$0" --archives x t"#)
        .prints("t{a\\nb}:0\n");
}

#[test]
fn files_of_lz4_and_compress_are_read() {
    let sandbox = Sandbox::new()
        .with("f", String::from_iter((0..200_000u64).map(|n| format!("{:x} needle ", n.pow(3)))));
    for command in
        ["lz4 -c f", "lz4 -lc f", "lz4 -qc -BD -B4 f", "compress -c f", "compress -b 10 -c f"]
    {
        sandbox
            .shell(&format!(
                r#"{command} | "$0" --decompress -z --lines '' | tr -d '\0' | cmp - f"#
            ))
            .prints("");
    }
}

#[test]
fn container_that_stays_closed_is_an_error_even_if_something_matched() {
    for (head, advice) in [
        (&b"PK\x03\x04"[..], "--archives"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"Rar!\x1a\x07\0", "unrar"),
        (b"CRAM\x03\0", "samtools"),
    ] {
        let file = [head, b"needle"].concat();
        run("--decompress -c needle", &file).fails("1\n", advice);
        run("--raw -c needle", &file).prints("1\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn window_that_does_not_fit_in_memory_is_not_called_corrupt() {
    let zstd_with_a_huge_window = b"\x28\xb5\x2f\xfd\x00\xa8\x09\0\0x";
    let script = r#"ulimit -v 900000; "$0" -j1 --decompress x f"#;
    let sandbox = Sandbox::new().with("f", zstd_with_a_huge_window);
    sandbox.run("--decompress x f", "").prints("0\n");
    sandbox.shell(script).fails("9\n", "not enough memory for the window of its zstd data");
}
