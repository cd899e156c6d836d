//! Tests of searches in FASTA and FASTQ files.

use std::io::Write;

use crate::sandbox::{Expect, Sandbox, finish, run};

const FASTA: &str = ">a ACGT\nttAC\n>empty\n>b\nGTac\n;ACGT\ngt\n";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn only_residues_are_searched_and_never_across_records() {
    for saved in [
        FASTA.into(),
        FASTA.replace('\n', "\r\n").into(),
        FASTA.replace('\n', "\r").into(),
        gzip(FASTA),
    ] {
        run("--fasta ACGT", saved).prints("b:2\n");
    }
    run("--fasta --case-sensitive ac", FASTA).prints("b:2\n");
    run("--fastq ACG", "@r1\nAC\nGT\n+\n@A\nCG\n@r2\nTTTT\n+r2\nACGT\n").prints("r1:0\n");
}

#[test]
fn rows_add_file_strand_and_name() {
    run("--fasta -H --both-strands -e GTAA -e TACG", FASTA)
        .prints("(standard input):a:0:-:GTAA\n(standard input):b:1:+:TACG\n");
    run("--fasta -H --both-strands --bed -e ACGT -e GTAA", FASTA)
        .prints("a\t0\t4\tGTAA\t0\t-\nb\t2\t6\tACGT\t0\t+\n");
    run("--fasta --both-strands --json GTAA", FASTA).prints(
        r#"{"path":"(standard input)","offset":0,"length":4,"pattern":"GTAA","id":"a","strand":"-"}"#.to_owned() + "\n",
    );
    run("--fasta --both-strands --count-per-pattern -e ACGT -e GGG", FASTA)
        .prints("ACGT\t1\nGGG\t0\n");
}

#[test]
fn circular_match_is_two_bed_rows_and_never_laps_the_record() {
    run("--fasta --circular --bed ACTT", FASTA)
        .prints("a\t2\t4\tACTT\t0\t+\na\t0\t2\tACTT\t0\t+\n");
    run("--fasta --circular ACTTA", FASTA).code(1);
}

#[test]
fn record_that_is_cut_short_is_not_closed_into_a_circle() {
    run("--fastq --circular -e TA -e AC", "@r\nACGT").fails("r:0:AC\n", "cut short");
}

#[test]
fn ambiguity_codes_match_their_bases_unless_the_pattern_is_literal() {
    run("--fasta --iupac ANG", ">r\nANGARGACG\n").prints("r:0\nr:6\n");
    run("--fasta ANG", ">r\nANGARGACG\n").prints("r:0\nr:6\n");
    run("--no-iupac ANG", ">r\nANGARGACG\n").prints("r:0\n");
    run("--fasta NN", ">r\nACNN\n").prints("r:2\n");
    run("--iupac NN", ">r\nACNN\n").prints("r:0\nr:1\nr:2\n");
    run("--fasta --iupac UYT", ">r\nTUU\n").prints("r:0\n");
    run(&format!("--fasta --iupac G{}C", "N".repeat(20)), format!(">r\nAG{}C", "AT".repeat(10)))
        .prints("r:1\n");
}

#[test]
fn letter_that_is_no_nucleotide_is_named() {
    run("--fasta --both-strands HELP", FASTA)
        .fails("", "pattern HELP: 'E' is not a nucleotide code");
    run("--fasta --iupac AC-T", FASTA).fails("", "'-'");
}

#[test]
fn records_are_printed_unchanged_and_counted_once() {
    run("--fasta --records GT", FASTA.trim_end()).prints(">b\nGTac\n;ACGT\ngt\n");
    run("--fasta --records -c T", FASTA).prints("2\n");
    run("--fasta --records -m1 T", FASTA).prints(">a ACGT\nttAC\n");
}

#[test]
fn record_full_of_matches_does_not_hide_its_neighbours() {
    let file = format!(">a\n{0}\n>b\nC\n>c\nCA\n>d\n{0}\n>e\nA\n", "A".repeat(20_000));
    run("--fasta --records -c A", file).prints("4\n");
}

#[test]
fn fasta_list_gives_a_pattern_for_each_record() {
    let list = "\u{feff};note\r\n>one x\r\ngt\r\nac\r\n>none\r\n>two\r\ngtac\r\n>one\r\ngtac";
    for (flag, list) in [("-f", list.into()), ("--pattern-from", list.into()), ("-f", gzip(list))] {
        Sandbox::new()
            .with("p", list)
            .run(&format!("--fasta {flag} p"), FASTA)
            .stdout("b:0:one\nb:0:two\n")
            .code(0);
    }
}

#[test]
fn whitespace_in_a_sequence_pattern_is_dropped() {
    let sandbox = Sandbox::new().with("p", "GTA \n  \nCGT\t\n");
    sandbox.run("--fasta -f p", FASTA).prints("b:0:GTA\nb:3:CGT\n");
    sandbox.run("--fasta --pattern-from p", FASTA).prints("b:0\n");
    finish(sandbox.command(["--fasta", "--bed", "GTA\tCGT"]), FASTA.as_bytes())
        .prints("b\t0\t6\tGTA\\tCGT\t0\t+\n");
}

#[test]
fn malformed_file_gives_what_was_found_and_the_line() {
    let good = "@r1\nACGT\n+\nIIII\n";
    let faults = [
        ("@r2\nTTTT\n+\nII", "line 8: the record that starts on line 5 is cut short"),
        (
            "@r2\nTTTT\n+\nIIIII\n",
            "line 8: the record that starts on line 5 has a different number of qualities",
        ),
        ("@r2\nTTTT\n@r3 ACGT\n", "line 7: the record that starts on line 5 has no '+' line"),
        ("\nACGT\n", "line 6: expected a header starting with '@', found 'A'"),
    ];
    for (rest, message) in faults {
        run("--fastq ACG", format!("{good}{rest}")).fails("r1:0\n", message);
        run("--fastq -c ACG", format!("{good}{rest}")).fails("1\n", message);
    }
    run("--fasta ACG", format!("\n{good}"))
        .fails("", "line 2: expected a header starting with '>', found '@' (for FASTQ");
}

#[test]
fn fruitless_search_hints_once_at_the_flag() {
    let sandbox = Sandbox::new()
        .with("z", gzip(FASTA))
        .with("q", "@r\nACGT\n+\nIIII\n")
        .with("mail", "> hi\nhello you\n");
    let hint = |line| String::from_utf8(sandbox.run(line, "").get_output().stderr.clone()).unwrap();
    assert_eq!(
        hint("--skip 0 GGGG z z q"),
        "wfrgrep: hint: z looks compressed; --decompress searches its content\n"
    );
    assert!(hint("--hex 4747 q").contains("--fastq") && hint("-n GGGG z").contains("--fasta"));
    for line in ["-q --skip 0 GGGG z", "-s --skip 0 GGGG z", "GGGG z q", "--skip 0 GGGG mail"] {
        assert_eq!(hint(line), "", "{line}");
    }
}

#[test]
fn protein_has_wildcards_but_no_codes_or_strands() {
    let sandbox = Sandbox::new().with("p", ">p\nMCPLCRGDAGAXX\n").with("n", ">n\nCAGAC\n");
    sandbox
        .run("--fasta -e CxxC -e RGD -e XX p n", "")
        .prints("p:p:1:CxxC\np:p:5:RGD\np:p:11:XX\nn:n:1:RGD\n");
    for flags in ["--both-strands", "--iupac", "--pam NGG", "--both-strands --no-iupac"] {
        sandbox.run(&format!("{flags} --records -l C p"), "").fails("", "p: it is protein");
    }
    sandbox.run("--both-strands -h AGA p n", "").fails("n:1:+\n", "p: it is protein");
    sandbox.run("--both-strands --paired AGA n p", "").fails("", "its mate file p: it is protein");
    // In nucleotides `N` matches any base, so `ANN` with one mismatch would match everywhere and is
    // refused. In protein `N` is a plain letter.
    sandbox.run("--fasta -k1 -hc ANN - n", ">q\nLANL\n").fails("1\n0\n", "n: pattern ANN: ");
}

#[test]
fn live_reads_are_answered_before_a_thousand_residues_have_come() {
    crate::sandbox::answers_at_once(
        "--bed GATC",
        "@r\nAGATCA\n+\nIIIIII\n",
        "r\t1\t5\tGATC\t0\t+\n",
    );
}

#[test]
fn other_formats_are_named_with_a_converter() {
    for (text, message) in [
        ("CRAM\x03\0\0\0", "it is CRAM"),
        ("LOCUS       NC_001416  48502 bp    DNA\nORIGIN\n        1 acgt\n", "it is GenBank"),
        ("ID   X56734; SV 1; linear; mRNA; STD; PLN; 1859 BP.\n", "it is EMBL"),
    ] {
        run("--bed ACGT", text).fails("", message);
        Sandbox::new().with("f", text).run("--fastq ACGT f", "").fails("", message);
    }
    run("--records -c ACGT", "@HD\tVN:1\nACGT\n+\nIIII\n").prints("1\n");
}

#[test]
fn pam_on_the_wrong_side_or_in_the_guide_is_refused() {
    run("--pam TTTV GATTACA", "").fails("", "give it with --pam5");
    run("--pam NGG GATTACANGG", "").fails("", "pattern GATTACANGG: it seems to hold a PAM");
    run("--pam5 TTTV TTTVGATTACA", "").fails("", "it seems to hold a PAM");
    run("--pam NGG --forward NNNN", ">r\nACGTAGG\n").prints("r:0\n");
    run("--pam NGG --pam nag --case-sensitive --forward AC", ">r\nACTGGACtagACtGG\n")
        .prints("r:0\nr:5\n");
}

#[test]
fn bed_name_is_cut_to_255_characters() {
    let sandbox = Sandbox::new().with("list", format!(">{}\nACGT\n", "é".repeat(300)));
    sandbox
        .run("--bed -f list", ">r\nACGT\n")
        .prints(format!("r\t0\t4\t{}\t0\t+\n", "é".repeat(255)));
}

#[test]
fn code_matches_the_same_letter_in_the_text_and_no_other_code() {
    let text = ">g\nGARTTCAAGAATTCAAGANTTCAAGAYTTC\n";
    run("--fasta GARTTC", text).prints("g:0\ng:8\n");
    run("--fasta GANTTC", text).prints("g:8\ng:16\n");
    run("--both-strands GAAYTC", text).prints("g:0:-\ng:8:+\ng:8:-\n");
    run("--fasta -k1 -m1 GARTTG", text).prints("g:0:1:GARTTc\n");
    run("--pam NGG --pam NAG GATTACA", ">g\nGATTACANAG\n").prints("g:0:+\n");
    run("--pam NRG GATTACA", ">g\nGATTACANRG\n").prints("g:0:+\n");
    run("--amplicons -e GGRTC -e AAYCC", ">g\nGGRTCAAGGRTT\n").prints("g:0:+:GGRTC:12\n");
}

#[test]
fn file_is_protein_if_under_half_of_its_letters_are_bases() {
    run("--fasta HHHHHH", ">p\nMDYKDDDDKGSGSHHHHHH\n").prints("p:13\n");
    run("--both-strands -c AAAA", ">n\nAAAAnHHHHH\n").prints("1\n");
    run("--both-strands AAAA", ">p\nAAAAHHHHH\n").fails("", "it is protein");
    // The gaps of an alignment are not letters.
    let gaps = "-".repeat(2000);
    run("--both-strands -c AAAA", format!(">n\n{gaps}AAAA\n")).prints("1\n");
    run("--both-strands AAAA", format!(">p\n{gaps}DYKDDDDK\n")).fails("", "it is protein");
}

#[test]
fn palindrome_has_one_row_for_each_site() {
    let text = ">c\nGGTCTCGAATTCGAGACC\n";
    run("--both-strands GAAUTC", text).prints("c:6:+\n");
    run("--both-strands --no-overlap -c GANNTC", text).prints("1\n");
    run("--both-strands --edits 1 -c GAATTC", text).prints("1\n");
    run("--both-strands --count-per-pattern -e GAATTC -e GGTCTC", text)
        .prints("GAATTC\t1\nGGTCTC\t2\n");
    run("--both-strands --min-matches 2 GAATTC", text).stdout("").code(1);
}

#[test]
fn palindrome_keeps_both_strands_with_kmers_an_exact_end_a_pam_or_as_a_primer() {
    let text = ">c\nCCGAATTCGG\n";
    run("--both-strands --kmers 6 GAATTC", text).prints("c:2:+\nc:2:-\n");
    run("--both-strands -k1 --exact-end 2 -c GAATTC", text).prints("2\n");
    run("--pam GG CCGAATTC", text).prints("c:0:+\nc:0:-\n");
    run("--amplicons -e CCCAAA -e GAATTC", ">c\nCCCAAAGAATTC\n").prints("c:0:+:CCCAAA:12\n");
}

#[test]
fn pam_is_taken_off_if_every_guide_has_one() {
    const GUIDE: &str = "CGTCGTGACTGGGAAAACCC";
    let text = format!(">c\n{GUIDE}TGGAAA\n");
    for pam in ["TGG", "agg", "NGG", "NNN", "CAG"] {
        let found = run(&format!("--pam NGG --pam NAG --bed {GUIDE}{pam}"), &text)
            .stdout(format!("c\t0\t23\t{GUIDE}{pam}\t0\t+\n"))
            .success();
        assert!(String::from_utf8_lossy(&found.get_output().stderr).contains("PAM was taken off"));
    }
    run(&format!("--pam NGG -e {GUIDE}TGG -e GATTACA"), &text).stdout("").stderr("").code(1);
    run(&format!("--pam NGG {GUIDE}TGA"), &text).stdout("").stderr("").code(1);
    run(&format!("--pam NGG -c {}", "N".repeat(23)), format!(">c\nAAA{GUIDE}TGG\n")).prints("1\n");
}
