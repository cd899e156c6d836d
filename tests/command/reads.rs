//! Tests of paired reads, `--ids`, count tables and output files.

use std::io::Read;

use crate::sandbox::{Expect, Sandbox, run};

pub fn fastq(reads: &str) -> String {
    let read = |read: &str| {
        read.split_once('=')
            .map(|(id, bases)| format!("@{id}\n{bases}\n+\n{}\n", "I".repeat(bases.len())))
    };
    reads.split(' ').filter_map(read).collect()
}

fn mates() -> Sandbox {
    Sandbox::new()
        .with("1.fq", fastq("a/1=AAAA b/1=CCCC c/1=GATC"))
        .with("2.fq", fastq("a/2=GATC b/2=TTTT c/2=AAAA"))
}

#[test]
fn each_mate_goes_to_its_own_file_compressed_by_its_name() {
    let sandbox = mates();
    sandbox.run("--fastq --paired GATC 1.fq 2.fq --output 1.gz --output 2.zst", "").prints("");
    let read = |name| std::fs::read(sandbox.path(name)).unwrap();
    let mut first = String::new();
    flate2::read::MultiGzDecoder::new(&read("1.gz")[..]).read_to_string(&mut first).unwrap();
    assert_eq!(first, fastq("a/1=AAAA c/1=GATC"));
    assert_eq!(
        zstd::decode_all(&read("2.zst")[..]).unwrap(),
        fastq("a/2=GATC c/2=AAAA").as_bytes()
    );
    sandbox.run("--fastq --paired -c A 1.gz 2.zst", "").prints("2\n");
}

#[test]
fn compressed_output_of_a_failed_search_has_what_was_found_and_does_not_read_as_whole() {
    let sandbox = mates().with("2.fq", fastq("a/2=GATC"));
    for name in ["o.gz", "o.zst"] {
        sandbox
            .run(&format!("--fastq --paired GATC 1.fq 2.fq --output {name}"), "")
            .fails("", "2.fq ends first");
        sandbox.run(&format!("--fastq --records -c A {name}"), "").fails("2\n", "cut short");
    }
}

#[test]
fn output_that_is_an_input_a_list_or_the_other_output_is_refused_before_anything_is_written() {
    let sandbox = mates().with("list", "GATC").with("kept", "kept");
    for (outputs, cause) in
        [("./2.fq", "also an input"), ("list", "also an input"), ("./kept", "the same file")]
    {
        sandbox
            .run(
                &format!("--fastq --paired -f list 1.fq 2.fq --output kept --output {outputs}"),
                "",
            )
            .fails("", cause);
    }
    sandbox.run("-r GATC . --output kept", "").fails("", "also the output");
    sandbox
        .run("--fastq --paired A 1.fq 2.fq --output new --output new", "")
        .fails("", "the same file");
    assert!(!sandbox.path("new").exists());
    sandbox.run("-c -e kept -e GATC kept list 2.fq", "").prints("kept:1\nlist:1\n2.fq:1\n");
}

#[test]
fn ids_are_whole_and_a_mates_suffix_is_optional() {
    let sandbox = mates().with("ids", ">a first\r\n\r\n@c/2\r\n");
    sandbox.run("--fastq --paired --ids -vf ids 1.fq 2.fq", "").prints(fastq("b/1=CCCC b/2=TTTT"));
    let missing = "wfrgrep: warning: 1 listed ID was not found: c/2\n";
    sandbox
        .run("--ids -f ids", ">a x\nAC\n>ab\nAC\n>A\nAC\n> a\n")
        .stdout(">a x\nAC\n> a\n")
        .stderr(missing)
        .code(0);
    run("--ids -e r -e r/1 -e r", fastq("r/1=A r/2=C r/3=G r.1=T rr/1=A"))
        .prints(fastq("r/1=A r/2=C"));
    let missing = "wfrgrep: warning: 2 listed IDs were not found, such as x\n";
    run("--ids -c -e r -e x -e y -e x", fastq("r=A")).stdout("1\n").stderr(missing);
    run("--ids -m1 -e r -e x", fastq("r=A x=A")).prints(fastq("r=A"));
}

#[test]
fn mates_may_differ_in_any_one_digit_if_every_pair_does_so() {
    for reads in [
        "a/1=A a/3=A b/1=A b/3=A",
        "a/1;7=A a/2;7=A b/1;8=A b/2;8=A",
        "S.1_1=A S.1_2=A S.2_1=A S.2_2=A",
    ] {
        run("--interleaved -c A", fastq(reads)).prints("2\n");
    }
    run("--interleaved --ids b", fastq("a/1=A a/3=A b/1=A b/3=A")).prints(fastq("b/1=A b/3=A"));
    run("--interleaved -c A", fastq("r_1=A r_2=A r_3=A r_4=A"))
        .fails("1\n", "r_3 and r_4, are not mates");
    run("--interleaved -c A", fastq("r_1=A r_2=A s=A s=A"))
        .fails("1\n", "r_1 and r_2, are not mates");
    run("--interleaved -c A", fastq("r_10=A r_20=A")).fails("0\n", "are not mates");
}

#[test]
fn reference_without_kmers_is_an_error_unless_a_read_could_hold_it() {
    let sandbox = Sandbox::new()
        .with("host", format!(">h\n{}\n", "ACGT".repeat(251)))
        .with("short", fastq("r=ACGTACGT"));
    sandbox.run("--records -vc -f host short", "").fails("1\n", "longest has 8 bases; --kmers");
    sandbox.run("--paired -vc -f host short short", "").fails("1\n", "--kmers");
    let sandbox = sandbox.with("out", "old\n");
    sandbox.run("--records -v -f host short --output out", "").fails("", "--kmers");
    assert_eq!(std::fs::read(sandbox.path("out")).unwrap(), b"old\n");
    sandbox
        .run("--records -vhc -f host short -", fastq(&format!("r={}", "A".repeat(1004))))
        .prints("1\n1\n");
    sandbox.run("--fastq -f host short", "").fails("", "--kmers");
    sandbox.run("--fasta -f host", ">r\nACGT\n").stderr("").code(1);
    sandbox.run("--records -vc -f host -e GGGG short", "").prints("1\n");
}

#[test]
fn selecting_records_fails_if_every_pattern_has_over_200_residues_and_fits_in_none() {
    let fasta = |len: usize| format!(">a\nAC\n>b\n{}>c\nAC\n", "A\n".repeat(len));
    let sandbox = Sandbox::new()
        .with("200", "C".repeat(200))
        .with("201", "C".repeat(201))
        .with("short.fa", fasta(200))
        .with("long.fa", fasta(201));
    let message = "longest has 200 bases; --kmers";
    sandbox.run("--records -vc -f 201 short.fa", "").fails("3\n", message);
    sandbox.run("--records -vc --length 5 -f 201 short.fa", "").fails("3\n", message);
    sandbox.run("--paired -vc -f 201 short.fa short.fa", "").fails("3\n", message);
    sandbox.run("--records -vc -f 201", fastq("r=ACGT")).fails("1\n", "--kmers");
    sandbox.run("--records -vc -f 201", ">empty\n").fails("1\n", "--kmers");
    sandbox.run("--records -vc -f 201 long.fa", "").prints("3\n");
    sandbox.run("--records -vc -f 200", fasta(9)).prints("3\n");
    sandbox.run("--records -vc --kmers 31 -f 201 short.fa", "").prints("3\n");
    sandbox.run("--records -v -f 201", "").stderr("").code(1);
}

#[test]
fn record_that_spans_blocks_is_measured_whole() {
    let fasta = |len: usize| format!(">r\n{}", "A\n".repeat(len));
    let sandbox = Sandbox::new().with("pattern", "C".repeat(1_000_000));
    sandbox.run("--records -vc -f pattern", fasta(1_000_000)).prints("1\n");
    sandbox.run("--records -vc -f pattern", fasta(999_999)).fails("1\n", "longest has 999999 ");
}

#[test]
fn kmers_of_nucleotides_are_searched_on_both_strands_with_u_as_t() {
    let sandbox =
        Sandbox::new().with("rna", ">r\nAACGUUCGUAGG\n").with("protein", ">p\nMKLVFFAEDV\n");
    let reads = fastq("a=ACGTTCGT b=CCTACGAA c=CCCCCCCC d=CCUACGAA");
    sandbox.run("--fastq -v --kmers 8 -f rna", &reads).prints(fastq("c=CCCCCCCC"));
    sandbox.run("--forward -vc --kmers 8 -f rna", &reads).prints("3\n");
    sandbox.run("--fasta --kmers 5 -f protein", ">q\nQLVFFAQ\n").prints("q:1:p\n");
}

#[test]
fn reference_in_fasta_asks_for_sequences() {
    let reference = ">r\nAACGTT\nCGTAGG\n";
    let reads = fastq("a=ACGTTCGT b=CCTACGAA c=CCCCCCCC");
    let sandbox = Sandbox::new()
        .with("plain", reference)
        .with("marked", format!("\u{feff}{reference}"))
        .with("reads", &reads);
    for list in ["plain", "marked", "-"] {
        sandbox
            .run(&format!("-v --kmers 8 -f {list} reads"), reference)
            .prints(fastq("c=CCCCCCCC"));
    }
    sandbox.run("-n --kmers 8 -f plain reads", "").fails("", "--kmers with a reference in FASTA");
    sandbox.run("--raw -c --kmers 6 -f plain", "AACGTTCGTAGG").success().stdout("2\n");
}

#[test]
fn list_of_sequences_is_not_taken_for_something_else_in_silence() {
    let sandbox = Sandbox::new()
        .with("host.fa", ">h\nACGT\n")
        .with("ACGT", "")
        .with("reads", fastq("a=ACGT"));
    sandbox
        .run("--records -v host.fa reads", "")
        .fails("", "host.fa: this is a file and not a sequence; put -f");
    sandbox.run("--records -c ACGT reads", "").prints("1\n");
    let said = "wfrgrep: warning: host.fa: it holds sequences, but each line is taken for one \
                pattern; --fasta or --fastq searches for its records\n";
    sandbox.run("-cf host.fa", "ACGT").success().stdout("1\n").stderr(said);
    sandbox.run("-xf host.fa", "ACGT\n").prints("ACGT\n");
}

#[test]
fn marks_of_an_enzymes_cuts_are_no_part_of_its_site() {
    let sandbox = Sandbox::new()
        .with("enzymes.csv", "EcoRI,G^AATTC\nBsaI,GGTCTC(1/5)\nBcgI,(10/12)CGANNNNNNTGC(12/10)\n");
    let genome = ">g\nGAATTCGGTCTCCGAAAAAAATGC\n";
    sandbox.run("--fasta -f enzymes.csv", genome).prints("g:0:EcoRI\ng:6:BsaI\ng:12:BcgI\n");
    sandbox.run("--fasta G^AATTC", genome).prints("g:0\n");
}

#[test]
fn barcodes_lose_their_10x_suffix_and_a_dual_index_is_refused() {
    let sandbox = Sandbox::new().with("cells", "AAAACCGT-1\nTTGCATTT-12\n");
    sandbox
        .run("--fastq -f cells", fastq("a=AAAACCGT b=TTGCATTT"))
        .prints("a:0:AAAACCGT-1\nb:0:TTGCATTT-12\n");
    for index in ["AAAA-CCGT", "AAAA+CCGT"] {
        run(&format!("--records {index}"), fastq("a=AAAACCGT"))
            .fails("", &format!("pattern {index} has a - or +"));
    }
    run("--bed AA-C", ">aligned\nAA-C\n").prints("aligned\t0\t4\tAA-C\t0\t+\n");
}

#[test]
fn tie_goes_to_the_longer_pattern_and_twins_each_get_the_count() {
    let sandbox = Sandbox::new()
        .with("guides", ">g1\nAAAA\n>g2\nAAAACC\n>g3\nTTGCA\n>g4\nuugca\n>g5\nTGCAA\n");
    let sandbox = sandbox.with("a", fastq("r=AAAACCGT r=AAAAGGGG r=TTGCATTT"));
    let table = |g5| {
        format!("pattern\ta\ng1\t1\ng2\t1\ng3\t1\ng4\t1\ng5\t{g5}\n(ambiguous)\t0\n(none)\t0\n")
    };
    let warning =
        "wfrgrep: warning: pattern g4 has the same bases as pattern g3, so each gets the count\n";
    sandbox.run("--count-table -f guides a", "").stdout(table(0)).stderr(warning).code(0);
    sandbox.run("--count-table --both-strands -sf guides a", "").prints(table(1));
}

#[test]
fn table_counts_each_record_for_its_best_pattern() {
    let sandbox =
        Sandbox::new().with("codes", ">s1\nAAAA\n>s2\nAATT\n").with("b", fastq("r=AATTAA"));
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
    let sandbox =
        Sandbox::new().with("f", fastq(&format!("r={}", "ACGT".repeat(100))).repeat(30_000));
    let one_far_ahead =
        r#"mkfifo p q; { cat f >q; cat f >p; } & "$0" -j1 --fastq --paired -c GTAC p q"#;
    sandbox.shell(one_far_ahead).prints("30000\n");
    let read_in_step = r#""$0" --fastq --paired GTAC f f --output p --output q & paste q p | awk 'END { print NR }'"#;
    sandbox.shell(read_in_step).prints("120000\n");
}

#[test]
fn sequence_files_are_not_misread() {
    run("--fasta --bed ACG", "> chr1\nA\n# a cat\nCG\n").prints("chr1\t0\t3\tACG\t0\t+\n");
    run("--fasta GG", ">a\nTT\nGG>b cat gene\nGGGG\n")
        .fails("a:2\n", "line 3: a '>' stands inside a line");
    run("--fastq GAATTC", "@r\rGAATTC\r+\rIIIIII\r").prints("r:0\n");
    run("--fasta --both-strands AAAGGG", ">r\nCCCUUU\n>d\nCCCTTT\n").prints("r:0:-\nd:0:-\n");
    run("--fasta --both-strands --no-overlap UT", ">r\nAAAA\n").prints("r:0:-\nr:2:-\n");
}
