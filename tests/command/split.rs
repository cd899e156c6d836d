//! Tests of `--output` with `{name}`, which writes one file of records for each pattern.

use std::fs;
use std::io::Read;

use crate::reads::fastq;
use crate::sandbox::{Expect, Sandbox};

fn names_in(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path(".")).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

fn content(sandbox: &Sandbox, name: &str) -> String {
    let bytes = fs::read(sandbox.path(name)).unwrap();
    let mut text = String::new();
    match name.rsplit('.').next() {
        Some("gz") => flate2::read::MultiGzDecoder::new(&bytes[..])
            .read_to_string(&mut text)
            .map(|_| text)
            .unwrap(),
        Some("zst") => String::from_utf8(zstd::decode_all(&bytes[..]).unwrap()).unwrap(),
        _ => String::from_utf8(bytes).unwrap(),
    }
}

#[test]
fn every_name_gets_its_files_and_patterns_with_one_name_share_them() {
    let sandbox = Sandbox::new()
        .with("codes", "name,barcode\nliver,AAAA\nlung,AATT\nliver,CCCC\nskin,GGGG\n")
        .with("1", fastq("a=AAAAT b=AAATT c=CCCCT d=ACGTT"))
        .with("2", fastq("a=T b=T c=T d=GGGG"));
    let table = "pattern\t1\nliver\t1\nlung\t0\nliver\t1\nskin\t0\n(ambiguous)\t1\n(none)\t1\n";
    let flags =
        "--paired --mate 1 -k1 --length 4 -f codes 1 2 --output {name}/1.gz --output {name}/2.zst";
    sandbox.run(flags, "").prints(table);
    for (name, firsts, seconds) in [
        ("liver", "a=AAAAT c=CCCCT", "a=T c=T"),
        ("ambiguous", "b=AAATT", "b=T"),
        ("none", "d=ACGTT", "d=GGGG"),
    ] {
        assert_eq!(content(&sandbox, &format!("{name}/1.gz")), fastq(firsts));
        assert_eq!(content(&sandbox, &format!("{name}/2.zst")), fastq(seconds));
    }
    assert_eq!(content(&sandbox, "skin/1.gz") + &content(&sandbox, "lung/2.zst"), "");
}

#[test]
fn bad_names_are_refused_before_anything_is_written() {
    for (rows, message) in [
        ("../up,AAAA", "pattern ../up cannot be part of a file's name"),
        ("..,AAAA", "cannot be part of a file's name"),
        ("none,AAAA", "pattern none would share the file"),
        ("a,AAAA\nA,CCCC", "the names a and A would have the same file"),
        ("a,AAAA\nb,aaaa", "pattern b has the same bases as pattern a"),
        ("a,AAAA\nreads,CCCC", "reads: the output is also an input"),
    ] {
        let sandbox = Sandbox::new()
            .with("codes", format!("sample,barcode\n{rows}\n"))
            .with("reads", fastq("r=AAAA"));
        sandbox.run("--output {name} -f codes reads", "").fails("", message);
        assert_eq!(names_in(&sandbox), ["codes", "reads"]);
    }
}

#[test]
fn mistyped_input_leaves_the_old_files() {
    let sandbox = Sandbox::new().with("AAAA.fq", "old");
    sandbox.run("--output {name}.fq AAAA missing", "").code(2);
    assert_eq!(
        (names_in(&sandbox), content(&sandbox, "AAAA.fq")),
        (vec!["AAAA.fq".to_owned()], "old".to_owned())
    );
}

#[test]
fn one_failed_input_among_good_ones_leaves_the_old_files() {
    let sandbox = Sandbox::new().with("none.fq", "old").with("reads", fastq("r=AAAA"));
    let table = "pattern\treads\nAAAA\t1\n(ambiguous)\t0\n(none)\t0\n";
    sandbox
        .run("--output {name}.fq AAAA reads missing", "")
        .fails(table, "files such as AAAA.fq.partial-");
    assert_eq!(content(&sandbox, "none.fq"), "old");
    assert_eq!(content(&sandbox, &names_in(&sandbox)[0]), fastq("r=AAAA"));
}

#[cfg(target_os = "linux")]
#[test]
fn table_that_cannot_be_written_leaves_the_old_files() {
    let sandbox = Sandbox::new().with("AAAA.fq", "old").with("reads", fastq("r=AAAA"));
    sandbox.shell(r#""$0" --output {name}.fq AAAA reads >/dev/full"#).fails("", "AAAA.fq.partial-");
    assert_eq!(content(&sandbox, "AAAA.fq"), "old");
}

#[test]
fn missing_folders_are_made() {
    let sandbox = Sandbox::new();
    sandbox.run("--output a/b/{name}.fq AAAA", fastq("r=AAAA")).code(0);
    assert_eq!(content(&sandbox, "a/b/AAAA.fq"), fastq("r=AAAA"));
}

#[cfg(target_os = "linux")]
#[test]
fn names_keep_their_bytes_and_may_be_long() {
    use std::os::unix::ffi::OsStrExt;
    let long = |last: u8| [&[b'n'; 249][..], &[last]].concat();
    let samples = [
        (b"M\xfcller".to_vec(), "AAAA"),
        (b"M\xf6ller".to_vec(), "CCCC"),
        (long(b'1'), "GGGG"),
        (long(b'2'), "TTTT"),
    ];
    let sheet = samples
        .each_ref()
        .map(|(name, code)| [name, &b"\t"[..], code.as_bytes(), b"\n"].concat())
        .concat();
    let sandbox = Sandbox::new().with("sheet", sheet);
    sandbox.run("--output {name} -f sheet", fastq("r=AAAA r=CCCC r=GGGG r=TTTT")).code(0);
    for (name, code) in samples {
        let written = fs::read_to_string(sandbox.path(std::ffi::OsStr::from_bytes(&name)));
        assert_eq!(written.unwrap(), fastq(&format!("r={code}")));
    }
}

#[cfg(unix)]
#[test]
fn failed_write_keeps_the_old_files_and_says_where_the_records_are() {
    let sandbox =
        Sandbox::new().with("AAAA.fq", "old").with("reads", fastq("r=AAAA").repeat(50_000));
    let run = sandbox.shell(r#"ulimit -f 8; "$0" --output {name}.fq AAAA reads"#);
    run.fails(
        "",
        "cannot write AAAA.fq: File too large\nwfrgrep: the results so far are in files such as \
         AAAA.fq.partial",
    );
    assert_eq!(content(&sandbox, "AAAA.fq"), "old");
}

#[cfg(unix)]
#[test]
fn there_may_be_more_files_than_descriptors() {
    let barcode = |sample: usize| {
        String::from_iter((0..6).map(|at| ['A', 'C', 'G', 'T'][sample >> (2 * at) & 3]))
    };
    let sheet =
        String::from_iter((0..1536).map(|sample| format!("s{sample}\t{}\n", barcode(sample))));
    let reads =
        String::from_iter((0..3 * 1536).map(|read| fastq(&format!("r={}", barcode(read % 1536)))));
    let sandbox = Sandbox::new().with("sheet", sheet).with("reads", reads);
    let script = r#"ulimit -n 32; "$0" --paired -f sheet reads reads --output {name}.1 --output {name}.2.gz | grep -c '3$'"#;
    sandbox.shell(script).prints("1536\n");
    assert_eq!(names_in(&sandbox).len(), 2 + 2 * 1538);
    assert_eq!(content(&sandbox, "s1535.2.gz"), fastq(&format!("r={}", barcode(1535))).repeat(3));
}
