//! A file is searched as what it is: FASTA and FASTQ with no flag, and files with a byte order
//! mark.

use crate::sandbox::{Expect, Sandbox, run};

const READS: &str = "@r1 one\nGAATTCAA\n+\nGGGGGGGG\n@r2 two\nCCCCCCCC\n+r2 two\nGAATTCGG\n";

#[test]
fn qualities_and_plus_lines_are_searched_only_raw() {
    run("-e GAATTC -e two -e GGGGGG", READS).prints("8:GAATTC\n32:two\n");
    run("--raw -c -e GAATTC -e two -e GGGGGG", READS).prints("7\n");
}

#[test]
fn case_is_ignored_and_u_is_t_in_nucleotides_alone() {
    run("GAATTC", ">gaattc\nGAAUUCaagaa\nttc\n").prints("8\n16\n");
    run("nnt", ">a\nACGTNNUACGT\n").prints("7\n");
    run("KLVF", ">p\nMKLV\nFEklvf\n").prints("4\n");
}

#[test]
fn codes_stand_for_bases_only_in_a_pattern_with_four_plain_ones() {
    let genome = ">chrM\nCAGAGTGCCAGCAGC\n";
    run("GTGYCAGCMGC", genome).prints("10\n");
    run("-k1 GTGYCAGCMGC", genome).prints("10:0\n");
    run("chrM", genome).prints("1\n");
    run("-c GTGYY", genome).stdout("0\n").code(1);
}

#[test]
fn json_has_the_record_and_the_position_of_a_match_in_residues() {
    let row = |rest| format!("{{\"path\":\"(standard input)\",{rest}}}\n");
    let rows = row(r#""offset":3,"length":3,"pattern":"ACG""#)
        + &row(r#""offset":9,"length":4,"pattern":"ACG","id":"a","start":2"#);
    run("--json ACG", ">a ACG\nTTAC\nGT\n").prints(rows);
    run("-o ACG", ">a\nTTac\n;note\ng\n").prints("acg\n");
}

#[cfg(unix)]
#[test]
fn name_makes_a_file_fasta_whatever_its_first_residues() {
    let record = ">a\nACGT ACGT\nGAA\nTTC\n";
    let sandbox = Sandbox::new().with("a.fa", record).with("a.txt", record);
    sandbox
        .shell(r#"gzip -k a.fa; "$0" -c GAATTC a.fa a.fa.gz a.txt"#)
        .prints("a.fa:1\na.fa.gz:1\na.txt:0\n");
}

#[test]
fn quoted_mail_and_batch_files_stay_text() {
    run("-v Bye", "> hello\nThanks\nsee you, then\nBye\n")
        .prints("> hello\nThanks\nsee you, then\n");
    run("-v error", "> Title\n-----\nAN error here\nok\n").prints("> Title\n-----\nok\n");
    run("-c oob", "> as you said\nfoo\nbar\n").stdout("0\n").code(1);
    run("-c seeyou", "> hello\nFYI\nsee you, then\n").stdout("0\n").code(1);
    run("echo", "@echo off\nsetlocal\nset A=1\n+\necho\n").prints("1\n29\n");
}

#[test]
fn inverting_keeps_records_whole_unless_lines_are_meant() {
    let genome = ">chr1\nCA\nCA\n>chrM\nGGCC\n";
    run("-v GAATTC", READS).prints(&READS[28..]);
    run("-vc TTTT", format!("{READS}\n \n")).prints("2\n");
    run("-v chrM", genome).prints(">chr1\nCA\nCA\n");
    run("-vc acac", genome).prints("2\n");
    run("-v caca", genome).prints(">chrM\nGGCC\n");
    run("-v >", genome).prints("CA\nCA\nGGCC\n");
    run("-vn chrM", genome).prints("1:>chr1\n2:CA\n3:CA\n5:GGCC\n");
    run("--raw -v chrM", genome).prints(">chr1\nCA\nCA\nGGCC\n");
    let sandbox = Sandbox::new().with("g", ">chr1\nCA").with("log", "chrM\nok\n");
    sandbox.run("-v chrM g log", "").prints(">chr1\nCA\nlog:ok\n");
}

#[cfg(unix)]
#[test]
fn suffix_of_the_output_chooses_records_or_bed_for_the_same_matches() {
    let sandbox = Sandbox::new().with("g", ">a ACG\nTT\n>b\nTTac\ngT\n>c\nTTTT\n");
    sandbox.shell(r#""$0" ACG g --output o.fa; cat o.fa"#).prints(">a ACG\nTT\n>b\nTTac\ngT\n");
    sandbox.shell(r#""$0" ACG g --output o.bed; cat o.bed"#).prints("# g:3\nb\t2\t5\tACG\t0\t+\n");
    sandbox.shell(r#""$0" --raw ACG g --output o.fa; cat o.fa"#).prints("3\n");
}

#[test]
fn filter_that_no_record_is_long_enough_for_is_an_error() {
    let vector = "ACGT".repeat(60);
    let wrapped = |lines| format!(">a\n{}", "GGCCGGCCGG\n".repeat(lines));
    run(&format!("-vc {vector}"), wrapped(23)).fails("1\n", "--kmers");
    run(&format!("-vc {vector}"), wrapped(24)).prints("1\n");
    run(&format!("-vc {vector}"), READS).fails("2\n", "--kmers");
}

#[test]
fn malformed_record_is_no_error_and_the_rest_is_bytes() {
    run("GAATTC", "@a\nACGT\n+\nIIII\nno record\n@b\ngaattc\n+\nGAATTC\n").prints("37\n");
}

#[test]
fn records_that_cannot_be_selected_or_read_as_such_get_a_warning() {
    let warning = |line: &str, stdin: &[u8]| {
        String::from_utf8(run(line, stdin).success().get_output().stderr.clone()).unwrap()
    };
    assert!(warning("-v TTTT", &READS.as_bytes()[..READS.len() - 3]).contains("cut short"));
    let wide = Vec::from_iter("\u{feff}>a\nACGT\n".encode_utf16().flat_map(u16::to_le_bytes));
    assert!(warning("ACGT", &wide).contains("UTF-16"));
    run("-v TTTT", &wide).prints(">a\nACGT\n");
}

#[test]
fn line_wrap_ends_no_word() {
    run("-w ACGT", ">a\nACGT\nAA\n>b\nAC\nGT\n>ACGT\n").prints("14\n21\n");
}

#[test]
fn long_record_is_passed_over_as_one_word() {
    let long = format!("{}\n", "A".repeat(60)).repeat(20_000);
    run("-wc A", format!(">x\n{long}>y\nA\n>z\nAA-A\n")).prints("2\n");
}

#[cfg(unix)]
#[test]
fn residues_that_arrive_after_a_match_was_shown_are_still_residues() {
    let script = r#"{ printf '>GAATTC\n'; until test -s out; do sleep 0.01; done
        printf 'AAgaa\nttc\n'; } | "$0" GAATTC >out; cat out"#;
    Sandbox::new().shell(script).prints("1\n10\n");
}

#[test]
fn utf32_is_searched_as_text_and_as_stored_bytes() {
    let text = "\u{feff}alpha\nbeta\n".chars().map(u32::from);
    for to_bytes in [u32::to_le_bytes, u32::to_be_bytes] {
        let stored = Vec::from_iter(text.clone().flat_map(to_bytes).chain(*b"a beta\n"));
        run("beta", &stored).prints("28\n50\n");
        run("-n beta", &stored).prints("2:beta\n3:a beta\n");
    }
}
