//! What is opened with no flag, and what the flags change. The files are made by the real tools.

use crate::sandbox::{Expect, Sandbox, run};

/// `d/a` has a match at 2 and `d/b` at 0, and both shrink when compressed.
fn made_by(script: &str) -> Sandbox {
    let sandbox = Sandbox::new()
        .with("d/a", format!("..needle\n{}", ".".repeat(999)))
        .with("d/b", format!("needle\n{}", "-".repeat(999)));
    sandbox.shell(&format!("set -e; {script}")).success();
    sandbox
}

fn len(sandbox: &Sandbox, name: &str) -> u64 {
    sandbox.path(name).metadata().unwrap().len()
}

#[test]
fn lists_and_counts_speak_of_files_on_disk() {
    let sandbox = made_by("mkdir t; gzip <d/a >t/a.gz; zip -q t/z.zip d/a d/b; echo no | xz >t/n.xz; cp d/b t/b.log");
    sandbox.run("-r needle t", "").prints("t/a.gz:2\nt/b.log:0\nt/z.zip{d/a}:2\nt/z.zip{d/b}:0\n");
    sandbox.run("-rc needle t", "").prints("t/a.gz:1\nt/b.log:1\nt/n.xz:0\nt/z.zip:2\n");
    sandbox.run("-rL needle t", "").prints("t/n.xz\n");
    sandbox.run("-m1 needle t/z.zip", "").prints("t/z.zip{d/a}:2\n");
    sandbox.run("--lines needle t/z.zip", "").prints("t/z.zip{d/a}:..needle\nt/z.zip{d/b}:needle\n");
    sandbox.run("--json -c needle t/z.zip", "").prints("{\"path\":\"t/z.zip\",\"count\":2}\n");
    sandbox.run("-rlI needle t", "").prints("t/b.log\n");
    sandbox.run("-rl --include=b needle t", "").code(1);
    sandbox.run("-rl --archives --include=b needle t", "").prints("t/z.zip{d/b}\n");
    sandbox.run("-rl --archives --include=*.zip needle t", "").prints("t/z.zip{d/a}\nt/z.zip{d/b}\n");
}

#[test]
fn last_flag_wins_but_archives_beats_decompress() {
    let sandbox = made_by("tar -czf t.tgz d/a");
    for flags in ["--archives --decompress", "--raw --archives", "--hex --archives"] {
        let pattern = if flags.contains("hex") { "6e6565" } else { "needle" };
        sandbox.run(&format!("{flags} {pattern} t.tgz"), "").prints("t.tgz{d/a}:2\n");
    }
    sandbox.run("--raw --decompress needle t.tgz", "").prints("514\n");
    for flags in ["--archives --raw", "--decompress --raw", "--grep", "--skip=0", "--length=1M"] {
        sandbox.run(&format!("{flags} -c ..needle t.tgz"), "").stdout("0\n").code(1);
    }
}

#[test]
fn ar_cpio_7z_and_deflate64_are_read_from_files_and_pipes() {
    let cpio = |format| format!("ls d/a d/b | cpio -o -H {format} >x 2>/dev/null");
    let seven_zip = |options| format!("7z a {options} x.7z d/a d/b >/dev/null; mv x.7z x");
    let others = ["-m0=lzma2", "-ms=off", "-m0=bzip2", "-m0=ppmd", "-m0=copy", "-tzip -mm=deflate64"].map(seven_zip);
    for script in ["newc", "odc", "bin"].map(cpio).iter().chain(&others) {
        let sandbox = made_by(script);
        sandbox.run("needle x", "").prints("x{d/a}:2\nx{d/b}:0\n");
        sandbox.shell("gzip <x | \"$0\" -h needle").prints("2\n0\n");
    }
    let long = "a-name-of-more-than-sixteen-bytes";
    made_by(&format!("cp d/a {long}; ar rcS x {long} d/b"))
        .run("needle x", "")
        .prints(format!("x{{{long}}}:2\nx{{b}}:0\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn debian_package_is_read() {
    let control = r"printf 'Package: pkg\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n'";
    let sandbox =
        made_by(&format!("mkdir -m 755 d/DEBIAN; {control} >d/DEBIAN/control; dpkg-deb -Zxz -b d p.deb >/dev/null"));
    sandbox.run("needle p.deb", "").prints("p.deb{data.tar.xz}{./a}:2\np.deb{data.tar.xz}{./b}:0\n");
}

#[test]
fn names_targets_and_comments_are_one_more_text() {
    let sandbox = made_by("ln -s /etc/shadow d/l; tar -cf t.tar d/a d/l; echo by-the-way | zip -qz z.zip d/a");
    sandbox.run("-n shadow t.tar", "").prints("t.tar{}:3:/etc/shadow\n");
    sandbox.run("-l the-way t.tar z.zip", "").prints("z.zip\n");
    sandbox.run("--archives -c needle z.zip", "").prints("z.zip{d/a}:1\n");
    sandbox.run("-vc needle z.zip", "").prints("1\n");
}

#[test]
fn hard_link_has_the_count_of_its_target() {
    let sandbox = made_by("ln d/a d/c; tar -cf t.tar d/a d/c");
    sandbox.run("--archives -c needle t.tar", "").prints("t.tar{d/a}:1\nt.tar{d/c}:1\n");
    sandbox.run("--archives --include=c needle t.tar", "").fails("", "hard link to d/a");
}

#[test]
fn bytes_around_packed_data_are_searched() {
    let sandbox =
        made_by("zip -q a.zip d/a; zip -q b.zip d/b; gzip <d/a >a.gz; echo d/a | cpio -o -H newc >c 2>/dev/null");
    let [zip, gz, cpio] = ["a.zip", "a.gz", "c"].map(|name| len(&sandbox, name));
    let joined = |parts: &str| sandbox.shell(&format!("cat {parts} >x; \"$0\" -H needle x"));
    joined("a.zip b.zip").prints(format!("x{{d/a}}:2\nx{{@{zip}}}{{d/b}}:0\n"));
    joined("d/b a.zip d/b").prints(format!("x:0\nx{{d/a}}:2\nx{{@{}}}:0\n", zip + 1006));
    joined("c c d/b").prints(format!("x{{d/a}}:2\nx{{@{cpio}}}{{d/a}}:2\nx{{@{}}}:0\n", 2 * cpio));
    joined("a.gz b.zip").prints(format!("x:2\nx{{@{gz}}}{{d/b}}:0\n"));
    joined("a.gz d/b").fails(&format!("x:2\nx{{@{gz}}}:0\n"), "other bytes follow");
    sandbox.shell("cat d/b a.zip >x; tar -cf t x; \"$0\" needle t").prints("t{x}:0\nt{x}{d/a}:2\n");
    sandbox.shell("cat d/b a.zip | \"$0\" needle").fails("0\n", "ends in a zip");
    sandbox.run("--decompress needle x", "").fails("0\n", "--archives");
}

#[test]
fn what_stays_closed_is_an_error_and_is_searched_as_bytes() {
    for (magic, name) in [
        (&b"Rar!\x1a\x07\0."[..], "unrar"),
        (b"BAM\x01....", "samtools"),
        (b"LZIP\x01...", "lzip"),
        (b"\x1f\x8b\x08\0\0\0\0\0", "gzip"),
    ] {
        let file = [magic, b"\xff\xff\xffneedle"].concat();
        run("needle", &file).fails("11\n", name);
        run("needle", &file).fails("11\n", "--raw");
        run("--raw needle", &file).prints("11\n");
    }
    run("needle", b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0\xff\xff\xff\xffneedle").prints("18\n");
    let sandbox =
        made_by("zip -qP secret z.zip d/a; 7z a -psecret s.7z d/a >/dev/null; 7z a -psecret -mhe h.7z d/a >/dev/null");
    for name in ["z.zip", "s.7z", "h.7z"] {
        sandbox.run(&format!("needle {name}"), "").fails("", "encrypted");
    }
}

#[test]
fn input_that_unpacks_too_far_is_one_error() {
    let sandbox =
        made_by("head -c 3000000 /dev/zero >z; gzip <z >z.gz; cp z y; zip -q z.zip d/a y z; 7z a z.7z y z >/dev/null");
    for (name, rows) in [("z.gz", ""), ("z.zip", "2\n"), ("z.7z", "")] {
        let said = format!(
            "wfrgrep: {name}: it unpacks to more than the limit of 1048576 bytes, as a zip bomb does; --max-unpacked SIZE allows more\n"
        );
        sandbox
            .run(&format!("-h --max-unpacked 1M needle {name} d/b"), "")
            .stdout(format!("{rows}0\n"))
            .stderr(said)
            .code(2);
    }
}

#[test]
fn damage_to_any_format_ends_in_a_status() {
    let scripts = [
        "ar rcS x d/a d/b",
        "ls d/a d/b | cpio -o -H newc >x",
        "ls d/a d/b | cpio -o -H bin >x",
        "7z a -mhc=off x.7z d; mv x.7z x",
        "lz4 -l <d/a >x",
        "lz4 -BX <d/a >x",
        "zip -r x.zip d; cat d/a x.zip >x",
    ];
    let rng = &mut fastrand::Rng::with_seed(0);
    for script in scripts {
        let mut sandbox = made_by(script);
        let whole = std::fs::read(sandbox.path("x")).unwrap();
        for index in 0..300 {
            let mut file = whole[..if index % 4 == 0 { rng.usize(1..whole.len()) } else { whole.len() }].to_vec();
            for _ in 0..rng.usize(1..4) {
                let (at, any) = (rng.usize(..file.len().min([150, usize::MAX][index % 2])), rng.u8(..));
                file[at] = rng.choice([0, 0xff, b'9', b'F', any]).unwrap();
            }
            sandbox = sandbox.with(format!("damaged/{index}"), file);
        }
        let output = sandbox.run("-rc needle damaged", "").get_output().clone();
        assert!(matches!(output.status.code(), Some(0..=2)), "{script}");
        assert_eq!(output.stdout.split_inclusive(|&byte| byte == b'\n').count(), 300, "{script}");
    }
}
