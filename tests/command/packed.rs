//! Tests of which packed files are opened by default, and of what the flags change. The files are
//! made by the real tools.

use crate::sandbox::{Expect, Sandbox, run};

/// Runs `script` in a folder with two compressible files: `d/a`, with a match at offset 2, and
/// `d/b`, with one at 0.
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
    let sandbox = made_by(
        "mkdir t; gzip <d/a >t/a.gz; zip -q t/z.zip d/a d/b; echo no | xz >t/n.xz; cp d/b t/b.log",
    );
    sandbox.run("-r needle t", "").prints("t/a.gz:2\nt/b.log:0\nt/z.zip{d/a}:2\nt/z.zip{d/b}:0\n");
    sandbox.run("-rc needle t", "").prints("t/a.gz:1\nt/b.log:1\nt/n.xz:0\nt/z.zip:2\n");
    sandbox.run("-rL needle t", "").prints("t/n.xz\n");
    sandbox.run("-m1 needle t/z.zip", "").prints("t/z.zip{d/a}:2\n");
    sandbox
        .run("--lines needle t/z.zip", "")
        .prints("t/z.zip{d/a}:..needle\nt/z.zip{d/b}:needle\n");
    sandbox.run("--json -c needle t/z.zip", "").prints("{\"path\":\"t/z.zip\",\"count\":2}\n");
    sandbox.run("-rlI needle t", "").prints("t/b.log\n");
    sandbox.run("-rl --include=b needle t", "").fails("", "t/z.zip: the globs leave no file");
    sandbox.run("-rl --archives --include=b needle t", "").prints("t/z.zip{d/b}\n");
    sandbox
        .run("-rl --archives --include=*.zip needle t", "")
        .prints("t/z.zip{d/a}\nt/z.zip{d/b}\n");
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
    let others = [
        "-m0=lzma2",
        "-ms=off",
        "-m0=bzip2",
        "-m0=ppmd",
        "-m0=copy",
        "-m0=deflate",
        "-tzip -mm=deflate64",
    ]
    .map(seven_zip);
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
    let sandbox = made_by(&format!(
        "mkdir -m 755 d/DEBIAN; {control} >d/DEBIAN/control; dpkg-deb -Zxz -b d p.deb >/dev/null"
    ));
    sandbox
        .run("needle p.deb", "")
        .prints("p.deb{data.tar.xz}{./a}:2\np.deb{data.tar.xz}{./b}:0\n");
}

#[test]
fn names_targets_and_comments_are_one_more_text() {
    let sandbox = made_by(
        "ln -s /etc/shadow d/l; tar -cf t.tar d/a d/l; echo by-the-way | zip -qz z.zip d/a",
    );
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
    let sandbox = made_by(
        "zip -q a.zip d/a; zip -q b.zip d/b; gzip <d/a >a.gz; echo d/a | cpio -o -H newc >c \
         2>/dev/null",
    );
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
        (b"CRAM\x03\0..", "samtools"),
        (b"LZIP\x01...", "lzip"),
        (b"\x1f\x8b\x08\0\0\0\0\0", "gzip"),
    ] {
        let file = [magic, b"\xff\xff\xffneedle"].concat();
        run("needle", &file).fails("11\n", name);
        run("needle", &file).fails("11\n", "--raw");
        run("--raw needle", &file).prints("11\n");
    }
    run("needle", b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0\xff\xff\xff\xffneedle")
        .prints("18\n");
    let sandbox = made_by(
        "zip -qP secret z.zip d/a; 7z a -psecret s.7z d/a >/dev/null; 7z a -psecret -mhe h.7z d/a \
         >/dev/null",
    );
    for name in ["z.zip", "s.7z", "h.7z"] {
        sandbox.run(&format!("needle {name}"), "").fails("", "encrypted");
    }
}

#[test]
fn input_that_unpacks_too_far_is_one_error() {
    let sandbox = made_by(
        "head -c 3000000 /dev/zero >z; gzip <z >z.gz; cp z y; zip -q z.zip d/a y z; 7z a z.7z y z \
         >/dev/null",
    );
    for (name, rows) in [("z.gz", ""), ("z.zip", "2\n"), ("z.7z", "")] {
        let said = format!(
            "wfrgrep: {name}: it unpacks to more than the limit of 1048576 bytes, as a zip bomb \
             does; --max-unpacked SIZE allows more\n"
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
            let mut file = whole
                [..if index % 4 == 0 { rng.usize(1..whole.len()) } else { whole.len() }]
                .to_vec();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..file.len().min([150, usize::MAX][index % 2]));
                let any = rng.u8(..);
                file[at] = rng.choice([0, 0xff, b'9', b'F', any]).unwrap();
            }
            sandbox = sandbox.with(format!("damaged/{index}"), file);
        }
        let output = sandbox.run("-rc needle damaged", "").get_output().clone();
        assert!(matches!(output.status.code(), Some(0..=2)), "{script}");
        assert_eq!(output.stdout.split_inclusive(|&byte| byte == b'\n').count(), 300, "{script}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn elf_file_is_plain_and_not_lzma() {
    let sandbox = made_by(
        "zip -q a.zip d/a; cat /bin/sh a.zip >setup; head -c 4096 /bin/sh >core; truncate -s 1T \
         core",
    );
    sandbox.run("..needle setup", "").prints("setup{d/a}:0\n");
    // A terabyte can be searched in time only if its holes are skipped.
    sandbox.run("-c ..needle core", "").stdout("0\n").stderr("").code(1);
    sandbox.run("-I -l ELF core", "").stdout("").stderr("").code(1);
    sandbox.shell("cat /bin/sh | \"$0\" -m1 ELF").prints("1\n");
}

#[test]
fn bytes_that_only_start_like_lzma_are_plain() {
    let usual = b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0\xff\xff\xff\xff";
    let unusual = b"\x01\0\0\x01\0\x01\x01\0\0\0\0\0\0\0\0\0\x03\0";
    for head in [usual, unusual] {
        let sandbox = made_by("zip -q a.zip d/a").with("head", head);
        sandbox.shell("cat head d/b a.zip >x; \"$0\" -H needle x").prints("x:18\nx{d/a}:2\n");
    }
}

#[test]
fn lzma_with_any_settings_is_read_whatever_its_name() {
    for settings in ["preset=0", "lc=0,lp=2,pb=0", "lc=4,dict=5000"] {
        let sandbox = made_by(&format!(
            "xz -Flzma --lzma1={settings} <d/a >x; cp x x.lzma; : | xz -Flzma >empty.lzma"
        ));
        sandbox.run("needle x x.lzma empty.lzma", "").prints("x:2\nx.lzma:2\n");
    }
}

#[test]
fn file_named_lzma_that_does_not_unpack_is_an_error() {
    let sandbox = made_by(
        "cp d/a text.lzma; seq 99999 | xz -Flzma >bad.lzma; printf X | dd of=bad.lzma bs=1 seek=40 conv=notrunc 2>/dev/null
        tar -cf t.tar text.lzma; xz <d/a >xz.lzma",
    );
    sandbox.run("needle text.lzma", "").fails("2\n", "text.lzma: corrupt lzma data");
    sandbox.run("99999 bad.lzma", "").fails("", "bad.lzma: corrupt lzma data");
    sandbox
        .run("needle t.tar", "")
        .fails("t.tar{text.lzma}:2\n", "t.tar{text.lzma}: corrupt lzma data");
    sandbox.run("-f text.lzma d/a", "").fails("", "corrupt lzma data");
    sandbox.run("--raw needle text.lzma", "").prints("2\n");
    sandbox.run("needle xz.lzma", "").prints("2\n");
}

#[test]
fn zip_is_read_wherever_it_starts() {
    let sandbox = made_by(
        "zip -qfz 64.zip d/a; cp d/a 1; tr e o <1 >2; zip -qX 1.zip 1; zip -qX 2.zip 2; \
                 echo '#!/bin/sh' >sh",
    )
    .with("empty.zip", [&b"PK\x05\x06"[..], &[0; 18]].concat());
    let [zip64, zip] = ["64.zip", "1.zip"].map(|name| len(&sandbox, name));
    assert_eq!(zip, len(&sandbox, "2.zip"));
    let joined = |parts: &str| sandbox.shell(&format!("cat {parts} >x; \"$0\" -H needle x"));
    joined("sh 64.zip").prints("x{d/a}:2\n");
    joined("64.zip 64.zip").prints(format!("x{{d/a}}:2\nx{{@{zip64}}}{{d/a}}:2\n"));
    joined("2.zip 1.zip").prints(format!("x{{@{zip}}}{{1}}:2\n"));
    joined("1.zip 2.zip").prints("x{1}:2\n");
    joined("1.zip empty.zip").prints("x{1}:2\n");
}

#[test]
fn each_part_of_a_split_zip_is_called_that() {
    for options in ["", "-fz"] {
        let sandbox = made_by(&format!(
            "for n in 1 2 3 4; do head -c 40000 /dev/urandom >$n; done; zip -q {options} -s 64k \
             s.zip 1 2 3 4 d/a"
        ));
        for part in ["s.z01", "s.z02", "s.zip"] {
            sandbox
                .run(&format!("needle {part}"), "")
                .fails("", &format!("{part}: it is a part of a split zip"));
        }
    }
    let sandbox = made_by(
        "head -c 150000 /dev/urandom >r; 7z a -v64k -tzip s.zip r d/a >/dev/null; zip -qs 64k \
         one.zip d/a",
    );
    for part in ["s.zip.002", "s.zip.003"] {
        sandbox.run(&format!("needle {part}"), "").fails("", "part of a split zip");
    }
    sandbox.run("--archives -c needle one.zip", "").prints("one.zip{d/a}:1\n");
}

#[test]
#[cfg(target_os = "linux")]
fn each_distinct_owner_and_attribute_follows_the_names() {
    let long = "an-owner-whose-name-is-too-long-for-ustar";
    let sandbox = made_by(&format!(
        "tar --owner=mallory:7 --group=wheel:8 -cf t.tar d/a d/b
        tar --format=pax --owner={long}:7 --group=wheel:8 -cf p.tar d/a \
            --pax-option=SCHILY.xattr.user.origin:=evil.example,global=everywhere,comment=v1"
    ));
    sandbox
        .run("-hn -e d/ -e mallory -e wheel t.tar", "")
        .prints("1:d/a\n2:d/b\n3:mallory\n4:wheel\n");
    for line in [long, "user.origin=evil.example", "global=everywhere", "v1"] {
        sandbox.run(&format!("-xc {line} p.tar"), "").prints("1\n");
    }
    sandbox.run("-c time p.tar", "").stdout("0\n").code(1);
}

/// Replaces the bytes of the file `name` at `offset`.
fn overwritten(sandbox: Sandbox, name: &str, offset: usize, bytes: &[u8]) -> Sandbox {
    let mut file = std::fs::read(sandbox.path(name)).unwrap();
    file[offset..][..bytes.len()].copy_from_slice(bytes);
    sandbox.with(name, file)
}

#[test]
fn text_in_a_tars_padding_and_a_zips_local_header_is_searched() {
    let sandbox =
        made_by("echo x >f; tar --format=ustar -cf t.tar f; cp f visible; zip -q z.zip visible");
    let sandbox = overwritten(sandbox, "t.tar", 600, b"left over");
    sandbox.run("--lines over t.tar", "").prints("t.tar{}:left over\n");
    // The local header gets another name, and its first extra field gets an unknown ID and a text.
    let sandbox =
        overwritten(overwritten(sandbox, "z.zip", 30, b"covert!??"), "z.zip", 41, b"a payload");
    sandbox
        .run("--lines -e visible -e covert -e load z.zip", "")
        .prints("z.zip{}:visible\nz.zip{}:covert!\nz.zip{}:a payload\n");
}

/// Splits a zip that has no comment into its members' bytes and its directory records.
fn dissected(zip: &[u8]) -> (&[u8], Vec<&[u8]>) {
    let end = zip.len() - 22;
    let starts =
        Vec::from_iter((0..end).filter(|&at| zip[at..].starts_with(b"PK\x01\x02")).chain([end]));
    (&zip[..starts[0]], starts.windows(2).map(|pair| &zip[pair[0]..pair[1]]).collect())
}

/// Makes a zip of the `members`' bytes, the directory `records`, and `before_end` between those and
/// the end record.
fn assembled(members: &[u8], records: &[&[u8]], before_end: &[u8]) -> Vec<u8> {
    let count = (records.len() as u16).to_le_bytes();
    let directory = records.concat();
    let [directory_len, offset] =
        [directory.len(), members.len()].map(|len| (len as u32).to_le_bytes());
    [
        members,
        &directory,
        before_end,
        b"PK\x05\x06\0\0\0\0",
        &count,
        &count,
        &directory_len,
        &offset,
        b"\0\0",
    ]
    .concat()
}

#[test]
fn bytes_of_a_zip_that_no_member_claims_are_a_member_named_by_their_offset() {
    let sandbox = made_by("echo x >f; zip -q z.zip f; echo ..needle | gzip >gz");
    let [zip, gz] = ["z.zip", "gz"].map(|name| std::fs::read(sandbox.path(name)).unwrap());
    let (members, records) = dissected(&zip);
    for (hidden, padding) in [(&b"..needle"[..], 0), (b"\0\0\0..needle", 3), (&gz, 0)] {
        let file = assembled(&[members, hidden].concat(), &records, &[]);
        run("--label z needle", file).prints(format!("z{{@{}}}:2\n", members.len() + padding));
    }
    let signature = assembled(members, &records, b"PK\x05\x05\x06\0needle");
    run("--label z needle", signature).prints(format!("z{{@{}}}:6\n", zip.len() - 22));
    run("--label z --archives -c x", assembled(&[members, &[0; 99]].concat(), &records, &[]))
        .prints("z{f}:1\n");
}

#[test]
fn members_that_a_zips_directory_has_dropped_are_searched() {
    // Into a pipe, zip writes each member's lengths after its data.
    for script in ["zip -q z.zip d/a d/b f", "zip -q - d/a d/b f | cat >z.zip"] {
        let zip = std::fs::read(made_by(&format!("echo x >f; {script}")).path("z.zip")).unwrap();
        let (members, records) = dissected(&zip);
        let second = (1..).find(|&at| zip[at..].starts_with(b"PK\x03\x04")).unwrap();
        run("--label z --archives -c needle", &zip).prints("z{d/a}:1\nz{d/b}:1\nz{f}:0\n");
        run("--label z needle", assembled(members, &records[2..], &[]))
            .prints("z{@0}{d/a}:2\nz{@0}{d/b}:0\n");
        run("--label z needle", assembled(members, &[records[0], records[2]], &[]))
            .prints(format!("z{{d/a}}:2\nz{{@{second}}}{{d/b}}:0\n"));
    }
}

#[test]
fn old_directory_and_old_members_inside_an_updated_zip_are_no_error() {
    let sandbox = made_by(
        "echo x >f; zip -q new.zip f; (cat d/b; seq 999) | gzip >b.gz; zip -q -n .gz old.zip d/a \
         b.gz",
    );
    let [new, old] = ["new.zip", "old.zip"].map(|name| std::fs::read(sandbox.path(name)).unwrap());
    let (members, records) = dissected(&new);
    // After `f` come an earlier directory, and then a whole zip with a deflated member and a stored
    // gzip file.
    let file = assembled(&[&new[..], &old].concat(), &records, &[]);
    let at = members.len();
    run("--label z needle", file).prints(format!("z{{@{at}}}{{d/a}}:2\nz{{@{at}}}{{b.gz}}:0\n"));
}

#[test]
fn zip_that_understates_the_length_of_its_directory_is_read() {
    let mut zip = std::fs::read(made_by("zip -q z.zip d/a d/b").path("z.zip")).unwrap();
    let last_record_len = dissected(&zip).1[1].len() as u32;
    let field = zip.len() - 10;
    zip[field..][..4].copy_from_slice(&last_record_len.to_le_bytes());
    run("--label z needle", zip).prints("z{d/a}:2\nz{d/b}:0\n");
}

#[test]
fn bytes_before_a_7zs_directory_are_a_member_named_by_their_offset() {
    for options in ["-mhc=on", "-mhc=off"] {
        let sandbox = made_by(&format!("7z a {options} s.7z d/a d/b >/dev/null"));
        sandbox.run("--archives -hc needle s.7z", "").prints("1\n1\n");
    }
    let mut file =
        std::fs::read(made_by("7z a -mhc=off s.7z d/a >/dev/null").path("s.7z")).unwrap();
    let offset = u64::from_le_bytes(file[12..20].try_into().unwrap());
    let directory_start = 32 + offset as usize;
    file.splice(directory_start..directory_start, *b"hidden");
    file[12..20].copy_from_slice(&(offset + 6).to_le_bytes());
    let checksum = crc32fast::hash(&file[12..32]);
    file[8..12].copy_from_slice(&checksum.to_le_bytes());
    run("--label s hidden", file).prints(format!("s{{@{directory_start}}}:0\n"));
}

#[test]
fn globs_that_leave_no_file_are_an_error_that_names_a_skipped_archive() {
    let sandbox = made_by("mkdir t empty; cp d/a t/a; gzip <d/a >t/a.gz; tar -czf t/layer d/b");
    let no_file = |name: &str| format!("wfrgrep: {name}: the globs leave no file to search\n");
    sandbox.run("-r -g *.c needle d", "").stderr(no_file("d")).code(2);
    sandbox.run("-r --exclude * needle empty t", "").stderr(no_file("t")).code(2);
    sandbox.run("-r --archives -g *.c needle t", "").stderr(no_file("t")).code(2);
    sandbox.run("--archives -g *.c needle t/layer", "").stderr(no_file("t/layer")).code(2);
    let advice = "t/layer: the globs leave no file to search, and were not applied to the members \
                  of this archive; --archives";
    sandbox.run("-r -g b needle t", "").fails("", advice);
    sandbox.run("-r --archives -g b needle t", "").prints("t/layer{d/b}:0\n");
    for line in [
        "-r -g b absent t d",
        "-r -g *.c absent t d/a",
        "-r -g *.c needle empty",
        "--grep -r --include *.c needle t",
    ] {
        sandbox.run(line, "").stdout("").stderr("").code(1);
    }
}

#[test]
fn xz_blocks_give_the_same_results_on_any_number_of_threads() {
    let sandbox = made_by(
        "seq 400000 >text; xz -0 -T2 --block-size=300KiB <text >whole.xz
        cat whole.xz whole.xz >joined.xz
        half=$(($(wc -c <whole.xz) / 2)); head -c $half whole.xz >cut.xz
        { cat cut.xz; printf fault; tail -c +$((half + 6)) whole.xz; } >corrupt.xz",
    );
    let text_rows = sandbox.run("777 text", "").get_output().stdout.clone();
    sandbox.run("-j4 777 whole.xz", "").stdout(text_rows).code(0);
    for (name, code) in [("joined.xz", 0), ("cut.xz", 2), ("corrupt.xz", 2)] {
        let alone = sandbox.run(&format!("-j1 777 {name}"), "").code(code).get_output().clone();
        assert!(alone.stdout.len() > 1000, "{name}");
        let threaded = sandbox.run(&format!("-j4 777 {name}"), "");
        threaded.stdout(alone.stdout).stderr(alone.stderr).code(code);
    }
}
