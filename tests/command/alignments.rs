//! BAM and SAM, compared with what `samtools fastq` prints.

use std::fmt::Write;
use std::fs;

use fastrand::Rng;

use crate::sandbox::{Expect, Sandbox, run};

/// No read holds this pattern, so with `-v` it selects every record.
const ALL_READS: &str = "--records -v ACGTACGTACGTACGTACGTACGTACGTAAAA";

fn sam_line(name: &str, flags: u16, bases: &str, qualities: &str) -> String {
    let place = if flags & 4 == 0 { "c0\t1\t9" } else { "*\t0\t0" };
    let cigar = match bases {
        _ if flags & 4 != 0 => "*".to_owned(),
        "*" => "1M".to_owned(),
        _ => format!("{}M", bases.len()),
    };
    format!("{name}\t{flags}\t{place}\t{cigar}\t*\t0\t0\t{bases}\t{qualities}\tXY:Z:tag\n")
}

fn random_line(rng: &mut Rng, name: &str, flags: u16, max_len: usize) -> String {
    let len = rng.usize(1..=max_len);
    let letters = if rng.u8(..20) == 0 { &b"ACGTNMRSVWYHKDBacgt"[..] } else { b"ACGT" };
    let bases = String::from_iter((0..len).map(|_| char::from(*rng.choice(letters).unwrap())));
    let qualities = String::from_iter((0..len).map(|_| rng.char('+'..='~')));
    let strand = if rng.bool() { 16 } else { 0 };
    sam_line(name, flags | strand, &bases, &qualities)
}

/// Returns a folder with `a.sam`, which has reads of these flags, and with `a.bam` and `a.fq`,
/// which samtools has made from it.
fn made_by_samtools(
    references: usize,
    templates: usize,
    max_len: usize,
    flags: &[&[u16]],
) -> Sandbox {
    let rng = &mut Rng::with_seed(templates as u64);
    let mut sam = String::new();
    for reference in 0..references {
        writeln!(sam, "@SQ\tSN:c{reference}\tLN:9999999").unwrap();
    }
    for template in 0..templates {
        for &flags in *rng.choice(flags).unwrap() {
            sam += &random_line(rng, &format!("r{template}"), flags, max_len);
        }
    }
    let sandbox = Sandbox::new().with("a.sam", sam);
    sandbox.shell("samtools view -b a.sam >a.bam && samtools fastq a.bam >a.fq").success();
    sandbox
}

const PAIRS: &[&[u16]] = &[&[65, 129], &[129, 65], &[77, 141], &[65, 2113, 385, 129]];
const MIXED: &[&[u16]] =
    &[&[0], &[4], &[0, 256, 2048], &[256], &[512], &[1024], &[65], &[129], &[65, 129], &[129, 65]];

#[track_caller]
fn assert_prints_file(sandbox: &Sandbox, script: &str, name: &str) {
    let outcome = sandbox.shell(script).stderr("").code(0);
    let expected = fs::read(sandbox.path(name)).unwrap();
    assert!(!expected.is_empty() && outcome.get_output().stdout == expected, "{script}");
}

#[test]
fn reads_are_those_of_samtools_however_the_file_is_stored() {
    let sandbox = made_by_samtools(1, 12_000, 200, MIXED);
    let script = "samtools view -u a.sam >u.bam && gzip -dc <a.bam >plain && gzip <plain >gzipped \
                  && gzip -k a.sam && tar -cf a.tar a.bam && zip -q a.zip a.bam && grep -v ^@ a.sam \
                  >bare.sam && sed 's/\tXY:Z:tag/\r/' a.sam >crlf.sam";
    sandbox.shell(script).success();
    for name in "a.bam u.bam plain gzipped a.tar a.zip a.sam a.sam.gz bare.sam crlf.sam".split(' ')
    {
        for script in ["\"$0\" -j1 ALL FILE", "\"$0\" -j4 ALL FILE", "cat FILE | \"$0\" ALL"] {
            let script = script.replace("ALL", ALL_READS).replace("FILE", name);
            assert_prints_file(&sandbox, &script, "a.fq");
        }
    }
    sandbox.shell("cat a.bam a.bam >twice.bam; cat a.fq a.fq >twice.fq").success();
    assert_prints_file(&sandbox, &format!("\"$0\" {ALL_READS} twice.bam"), "twice.fq");
}

#[test]
fn header_and_reads_may_be_longer_than_a_block() {
    let sandbox = made_by_samtools(60_000, 12, 900_000, MIXED);
    sandbox.shell("grep -v ^@ a.sam >bare.sam").success();
    for name in ["a.bam", "a.sam", "bare.sam"] {
        assert_prints_file(&sandbox, &format!("\"$0\" {ALL_READS} {name}"), "a.fq");
    }
}

#[test]
fn searches_give_what_they_give_in_the_fastq() {
    let sandbox = made_by_samtools(1, 4000, 150, PAIRS);
    sandbox.shell("for n in 1 2; do samtools view -bf $((64 * n)) a.bam >$n.bam; samtools fastq $n.bam >$n.fq; done").success();
    for line in [
        "GATTAC a.X",
        "-n r17 a.X",
        "--bed --both-strands -k1 GATTACAGA a.X",
        "--interleaved --records GATTAC a.X",
        "--paired --records GATTAC 1.X 2.X",
    ] {
        sandbox.shell(&format!("\"$0\" {} >expected", line.replace('X', "fq"))).success();
        assert_prints_file(&sandbox, &format!("\"$0\" {}", line.replace('X', "bam")), "expected");
    }
}

#[test]
fn records_that_lack_a_field_or_repeat_a_name_hide_no_read() {
    let records = [
        ("bare", "ACG", "*"),
        ("empty", "*", "*"),
        ("copied", "AC", "*"),
        ("copied", "AC", "IJ"),
        ("*", "AA", "II"),
        ("*", "CC", "II"),
    ];
    let sam =
        String::from_iter(records.map(|(name, bases, scores)| sam_line(name, 4, bases, scores)));
    let sandbox = Sandbox::new().with("a.sam", format!("@HD\tVN:1.6\n{sam}"));
    sandbox.shell("samtools view -b a.sam >a.bam; samtools view -bH a.sam >none.bam").success();
    for name in ["a.sam", "a.bam"] {
        sandbox
            .run(&format!("{ALL_READS} {name}"), "")
            .prints("@bare\nACG\n+\nBBB\n@copied\nAC\n+\nIJ\n@*\nAA\n+\nII\n@*\nCC\n+\nII\n");
    }
    sandbox.run("--records -c ACG none.bam", "").stdout("0\n").stderr("").code(1);
}

#[test]
fn sam_is_text_outside_a_sequence_mode() {
    let line = sam_line("r", 4, "ACGT", "IIII");
    run("--lines XY:Z:tag", &line).prints(&line);
    run("--raw --records ACGT", &line).fails("", "it is SAM");
}

#[test]
fn malformed_sam_gives_the_reads_before_it_and_names_the_line() {
    let good = sam_line("r", 4, "ACGT", "IIII");
    for (bad, cause) in [
        ("s\t4\t*".to_owned(), "line 2: a SAM record has fewer than 11 fields"),
        (good.replace("\t4\t", "\tx\t"), "line 2: the flags"),
        (good.replace("IIII", "II"), "line 2: a SAM record has different numbers"),
    ] {
        run("--records ACGT", format!("{good}{bad}")).fails("@r\nACGT\n+\nIIII\n", cause);
    }
}

#[test]
fn cut_or_corrupt_bam_gives_the_reads_before_the_fault_and_then_an_error() {
    let sandbox = made_by_samtools(1, 12_000, 200, &[&[0]]);
    sandbox.shell("gzip -dc <a.bam >plain").success();
    let [bam, plain, fastq] =
        ["a.bam", "plain", "a.fq"].map(|name| fs::read(sandbox.path(name)).unwrap());
    let check = |file: &[u8], least_len: usize, cause: &str| {
        fs::write(sandbox.path("bad"), file).unwrap();
        let outcome = sandbox.run(&format!("{ALL_READS} bad"), "").code(2);
        let output = outcome.get_output();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(said.contains("bad: ") && said.contains(cause), "{said}");
        assert!(output.stdout.len() >= least_len, "{said}");
        assert!(output.stdout[..least_len] == fastq[..least_len], "{said}");
    };
    const END_MARKER_LEN: usize = 28;
    check(&bam[..bam.len() - END_MARKER_LEN], fastq.len(), "BAM data is cut short");
    check(&bam[..bam.len() / 2], fastq.len() * 49 / 100, "cut short");
    check(&plain[..plain.len() - 1], fastq.len() - 500, "BAM data is cut short");
    check(&plain[..20], 0, "BAM data is cut short");
    let mut flipped = bam.clone();
    flipped[bam.len() / 2] ^= 0x55;
    check(&flipped, fastq.len() * 45 / 100, "corrupt");
    let overfull = [&plain[..], &[40, 0, 0, 0], &[0xff; 40]].concat();
    check(&overfull, fastq.len(), "corrupt BAM data: record 12001");
}
