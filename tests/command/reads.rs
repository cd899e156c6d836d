//! Pairs, IDs, tables and output files.

use std::io::Read;

use crate::sandbox::{Expect, Sandbox, run};

fn fastq(reads: &str) -> String {
    let read = |read: &str| {
        read.split_once('=').map(|(id, bases)| format!("@{id}\n{bases}\n+\n{}\n", "I".repeat(bases.len())))
    };
    reads.split(' ').filter_map(read).collect()
}

fn mates() -> Sandbox {
    Sandbox::new().with("1.fq", fastq("a/1=AAAA b/1=CCCC c/1=GATC")).with("2.fq", fastq("a/2=GATC b/2=TTTT c/2=AAAA"))
}

#[test]
fn each_mate_goes_to_its_own_file_compressed_by_its_name() {
    let sandbox = mates();
    sandbox.run("--fastq --paired GATC 1.fq 2.fq --output 1.gz --output 2.zst", "").prints("");
    let (read, mut first) = (|name| std::fs::read(sandbox.path(name)).unwrap(), String::new());
    flate2::read::MultiGzDecoder::new(&read("1.gz")[..]).read_to_string(&mut first).unwrap();
    assert_eq!(first, fastq("a/1=AAAA c/1=GATC"));
    assert_eq!(zstd::decode_all(&read("2.zst")[..]).unwrap(), fastq("a/2=GATC c/2=AAAA").as_bytes());
    sandbox.run("--fastq --paired -c A 1.gz 2.zst", "").prints("2\n");
}

#[test]
fn compressed_output_of_a_failed_search_has_what_was_found_and_does_not_read_as_whole() {
    let sandbox = mates().with("2.fq", fastq("a/2=GATC"));
    for name in ["o.gz", "o.zst"] {
        sandbox.run(&format!("--fastq --paired GATC 1.fq 2.fq --output {name}"), "").fails("", "2.fq ends first");
        sandbox.run(&format!("--fastq --records -c A {name}"), "").fails("2\n", "cut short");
    }
}

#[test]
fn output_that_is_an_input_a_list_or_the_other_output_is_refused_before_anything_is_written() {
    let sandbox = mates().with("list", "GATC").with("kept", "kept");
    for (outputs, cause) in [("./2.fq", "also an input"), ("list", "also an input"), ("./kept", "the same file")] {
        sandbox
            .run(&format!("--fastq --paired -f list 1.fq 2.fq --output kept --output {outputs}"), "")
            .fails("", cause);
    }
    sandbox.run("-r GATC . --output kept", "").fails("", "also the output");
    sandbox.run("--fastq --paired A 1.fq 2.fq --output new --output new", "").fails("", "the same file");
    assert!(!sandbox.path("new").exists());
    sandbox.run("-c -e kept -e GATC kept list 2.fq", "").prints("kept:1\nlist:1\n2.fq:1\n");
}

#[test]
fn ids_are_whole_and_a_mates_suffix_is_optional() {
    let sandbox = mates().with("ids", ">a first\r\n\r\n@c/2\r\n");
    sandbox.run("--fastq --paired --ids -vf ids 1.fq 2.fq", "").prints(fastq("b/1=CCCC b/2=TTTT"));
    sandbox.run("--fasta --ids -f ids", ">a x\nAC\n>ab\nAC\n>A\nAC\n> a\n").prints(">a x\nAC\n> a\n");
}

#[test]
fn table_counts_each_record_for_its_best_pattern() {
    let sandbox = Sandbox::new().with("codes", ">s1\nAAAA\n>s2\nAATT\n").with("b", fastq("r=AATTAA"));
    let table = "pattern\ta\tb\ns1\t2\t0\ns2\t0\t1\n(ambiguous)\t1\t0\n(none)\t1\t0\n";
    let sandbox = sandbox.with("a", fastq("r=AAAACC r=ANAACC r=AAATCC r=CCAAAA"));
    sandbox.run("--fastq -k1 --length 4 --count-table -f codes a b", "").prints(table);
}

#[test]
fn matches_that_overlap_count_once_if_asked() {
    run("--fasta -c --min-matches 3 AA", ">r\nAAAA\n").prints("1\n");
    run("--fasta -cv --min-matches 3 --no-overlap AA", ">r\nAAAA\n").prints("1\n");
}

#[cfg(unix)]
#[test]
fn two_fifos_with_one_writer_or_one_reader_do_not_deadlock() {
    let sandbox = Sandbox::new().with("f", fastq(&format!("r={}", "ACGT".repeat(100))).repeat(30_000));
    let one_far_ahead = r#"mkfifo p q; { cat f >q; cat f >p; } & "$0" -j1 --fastq --paired -c GTAC p q"#;
    sandbox.shell(one_far_ahead).prints("30000\n");
    let read_in_step = r#""$0" --fastq --paired GTAC f f --output p --output q & paste q p | awk 'END { print NR }'"#;
    sandbox.shell(read_in_step).prints("120000\n");
}

#[test]
fn sequence_files_are_not_misread() {
    run("--fasta --bed ACG", "> chr1\nA\n# a cat\nCG\n").prints("chr1\t0\t3\tACG\t0\t+\n");
    run("--fasta GG", ">a\nTT\nGG>b cat gene\nGGGG\n").fails("a:2\n", "line 3: a '>' stands inside a line");
    run("--fastq GAATTC", "@r\rGAATTC\r+\rIIIIII\r").prints("r:0\n");
    run("--fasta --both-strands AAAGGG", ">r\nCCCUUU\n>d\nCCCTTT\n").prints("r:0:-\nd:0:-\n");
    run("--fasta --both-strands --no-overlap UT", ">r\nAAAA\n").prints("r:0:-\nr:2:-\n");
    let hint = "wfrgrep: hint: pattern GTGYCAG has ambiguity codes, which are plain letters without --iupac\n";
    run("--fasta GTGYCAG", ">r\nGTGCCAG\n").stderr(hint).code(1);
}
