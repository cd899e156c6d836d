//! Tests of `-k`, exact ends, PAMs and `--kmers`.

use crate::sandbox::{Expect, Sandbox, run};

const FASTA: &str = ">r\nCCGATT\nACACCTGTTATCCC\n";

#[test]
fn rows_carry_the_count_and_the_bases_on_the_patterns_strand() {
    run("-k1 abcd", "abcd abxd axxd").prints("0:0\n5:1\n");
    run("-k0 --hex --context-bytes 1 61??63", ".abc.").prints("1:0:.abc.\n");
    run("--fasta --both-strands -k1 GATTACA", FASTA).prints("r:2:+:0:GATTACA\nr:11:-:1:GATaACA\n");
    run("--fasta --both-strands -k1 --bed GATTACA", FASTA)
        .prints("r\t2\t9\tGATTACA\t0\t+\nr\t11\t18\tGATTACA\t1\t-\n");
    let row = r#"{"path":"(standard input)","offset":0,"length":4,"pattern":"ACRT","id":"r","strand":"+","mismatches":1,"bases":"ACnT"}"#;
    run("--fasta --iupac -k1 --json ACRT", ">r\nacNt\n").prints(format!("{row}\n"));
}

#[test]
fn exact_ends_are_the_same_bases_on_both_strands() {
    run("--fasta --both-strands -k1 --exact-start 4 -c GATTACA", FASTA).prints("1\n");
    run("--fasta --both-strands -k1 --exact-end 3 -c GATTACA", FASTA).prints("2\n");
}

#[test]
fn pam_is_an_exact_end_and_no_part_of_the_name() {
    run("--fasta -k1 --pam NGG --bed GATTA", ">r\nGACTATGG.GATTATGC\n")
        .prints("r\t0\t8\tGATTA\t1\t+\n");
}

#[test]
fn pattern_that_would_match_anywhere_is_named() {
    run("-k2 -e abcd -e xy", "").fails("", "pattern xy: only 2 of its positions may differ");
    run("-k1 --hex 61????", "").fails("", "pattern 61????");
}

#[test]
fn lines_take_mismatches() {
    run("-nwk1 color", "colour\ncolar\nno\n").prints("2:colar\n");
}

#[test]
fn kmers_give_a_row_for_each_start_pattern_and_strand() {
    run("--kmers 3 abcabcd", ".cabc.").prints("1\n2\n");
    let sandbox = Sandbox::new().with("ref", ">a\nAACGNTTT\n>b\nACGA\n");
    sandbox
        .run("--fasta --both-strands --kmers 3 -f ref", ">r\nACGNT\n")
        .prints("r:0:+:a\nr:0:+:b\n");
}
