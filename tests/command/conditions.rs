//! Tests of `--and`, `--not`, `--header` and `--tsv`.

use crate::sandbox::{Expect, Sandbox, answers_at_once, finish, run};

const LOG: &str = "ERROR timeout db\nERROR timeout healthz\nERROR disk\nWARN timeout\n";
const PROTEINS: &str = ">sp|P12|A Protein kinase\nMKLEF\n>sp|P123|B Kinase\nKINASE\n";
const HEADER: &str = "path\tmember\tid\tstart\tend\tpattern\tstrand\tedits\ttext\n";

#[test]
fn condition_keeps_line_numbers_context_and_the_matched_text() {
    run("ERROR --and timeout --not healthz -n -A1", LOG)
        .prints("1:ERROR timeout db\n2-ERROR timeout healthz\n");
    run("ERROR --and db -o", LOG).prints("ERROR\ndb\n");
    run("timeout --and WARN --column", LOG).prints("4:1:WARN timeout\n");
    run("--edits 1 -w EROR --not timout", LOG).prints("ERROR disk\n");
}

#[test]
fn pattern_may_have_several_roles() {
    run("-c ERROR --and ERROR", LOG).prints("3\n");
    run("-c -e ERROR -e WARN --not ERROR", LOG).prints("1\n");
    run("-c --regexp= --not timeout", LOG).prints("1\n");
    run("ERROR --not=", LOG).fails("", "the pattern is empty");
}

#[test]
fn file_in_place_of_the_main_pattern_gets_a_warning() {
    let sandbox = Sandbox::new().with("a.log", LOG);
    sandbox.run("--not disk a.log", "see a.log\n").warns("see a.log\n", "a.log is a file, but");
    sandbox.run("--not disk -e a.log", "see a.log\n").prints("see a.log\n");
}

#[test]
fn record_is_the_unit_though_its_header_is_long() {
    let records = format!(">a {}\nGAA\nTTC\n>b\nGAATTCGG\n", "name ".repeat(4000));
    run("GAATTC --not CGG", &records).prints(records.strip_suffix(">b\nGAATTCGG\n").unwrap());
}

#[test]
fn table_has_the_residues_of_fasta_in_utf16() {
    let units = "\u{feff}>a\nGAA\nTTC\n".encode_utf16();
    run("--fasta --tsv GAATTC", Vec::from_iter(units.flat_map(u16::to_le_bytes)))
        .prints(format!("{HEADER}(standard input)\t\ta\t0\t6\tGAATTC\t+\t0\tGAATTC\n"));
}

#[test]
fn number_of_required_patterns_has_a_stated_limit() {
    let line = |count: usize| format!("-c a{}", " --and a".repeat(count));
    run(&line(62), "a\n").prints("1\n");
    run(&line(63), "a\n").fails("", "at most 62");
}

#[test]
fn line_of_a_live_pipe_is_judged_when_it_ends() {
    answers_at_once("a --and b --not c", "a b c\nb a\n", "b a\n");
}

#[cfg(unix)]
#[test]
fn archive_is_one_file_unless_its_members_are_asked_for() {
    let sandbox = Sandbox::new().with("m1", "one\n").with("m2", "two three\n");
    sandbox.shell("tar cf both.tar m1 m2 && zip -q both.zip m1 m2").success();
    for name in ["both.tar", "both.zip"] {
        sandbox.run(&format!("-l one --and two {name}"), "").prints(format!("{name}\n"));
        sandbox.run(&format!("-l one --not three {name}"), "").stdout("").code(1);
        sandbox
            .run(&format!("--archives -l one --not three {name}"), "")
            .prints(format!("{name}{{m1}}\n"));
    }
}

#[cfg(unix)]
#[test]
fn file_that_is_cut_short_is_not_said_to_lack_a_pattern() {
    let sandbox = Sandbox::new();
    sandbox.shell("seq 100000 | gzip | head -c 9000 > cut.gz").success();
    sandbox.run("-l 12 --not 99999 cut.gz", "").fails("", "cut short");
    sandbox.run("-l 12 --and 13 cut.gz", "").prints("cut.gz\n");
}

#[test]
fn header_is_searched_as_text() {
    run("--header kinase", PROTEINS).prints(&PROTEINS[..31]);
    run("--header -ic kinase", PROTEINS).prints("2\n");
    run("--header -vw P12", PROTEINS).prints(&PROTEINS[31..]);
    run("--header -c MKLEF", PROTEINS).stdout("0\n").code(1);
    let hint = "wfrgrep: hint: --header searches a header without its leading > or @\n";
    run("--header >sp", PROTEINS).stderr(hint).code(1);
    run("--header --count-table -e P12| -e P123", PROTEINS)
        .prints("pattern\t(standard input)\nP12|\t1\nP123\t1\n(ambiguous)\t0\n(none)\t0\n");
}

#[test]
fn selecting_nucleotides_by_words_is_an_error() {
    let file = ">hsa-1\nGGGG\n>mmu-1\nACAT\n";
    for word in ["hsa", "plasmid", "NC_008253.1", "hsa-1 -e mmu"] {
        run(&format!("--records -e {word}"), file)
            .fails("", "--header searches the headers, --ids");
    }
    run("--records GGGG --not hsa", file).fails("", "hsa is a word");
    run("--records --iupac hsa", file).prints(">mmu-1\nACAT\n");
    run("--records -e hsa -e gggg", file).prints(file);
    run("--records -c mkl", PROTEINS).prints("1\n");
    run("--records hsa", "").stderr("").code(1);
}

#[test]
fn table_counts_residues_where_it_has_an_id_and_otherwise_bytes() {
    let sandbox = Sandbox::new().with("a.fa", ">M1:7:x GAATTC\nTTgaa\nttcAA\n").with("b", "none");
    sandbox.run("--tsv GAATTC a.fa", "").prints(format!(
        "{HEADER}a.fa\t\t\t8\t14\tGAATTC\t+\t0\tGAATTC\na.fa\t\tM1:7:x\t2\t8\tGAATTC\t+\t0\tgaattc\n"
    ));
    sandbox
        .run("--tsv --both-strands -k1 TTGAATA a.fa", "")
        .prints(format!("{HEADER}a.fa\t\tM1:7:x\t0\t7\tTTGAATA\t+\t1\tTTgaatt\na.fa\t\tM1:7:x\t3\t10\tTTGAATA\t-\t1\tTTgaatt\n"));
    sandbox.run("--tsv GAATTC b", "").stdout(HEADER).code(1);
    sandbox.run("--tsv GAATTC missing", "").fails("", "missing");
}

#[test]
fn table_of_counts_has_rows_for_each_file() {
    let sandbox = Sandbox::new().with("a", "x y x\n").with("b", "y\n");
    sandbox.run("--tsv -c x a b", "").prints("path\tcount\na\t2\nb\t0\n");
    sandbox.run("--tsv -c x --and y a", "").prints("path\tcount\na\t1\n");
    sandbox
        .run("--tsv --count-per-pattern -e x -e y a b", "")
        .prints("path\tpattern\tcount\na\tx\t2\na\ty\t1\nb\tx\t0\nb\ty\t1\n");
}

#[test]
fn table_is_utf8_and_keeps_each_match_in_one_cell() {
    let sandbox = Sandbox::new();
    let command = sandbox.command(["--tsv", "--label=a\"b", "--hex", "3d [5] 7a"]);
    let output = finish(command, b"=\t\n\xff\"yz").success().get_output().stdout.clone();
    let mut reader = csv::ReaderBuilder::new().delimiter(b'\t').from_reader(&output[..]);
    let rows = Vec::from_iter(reader.records().map(Result::unwrap));
    assert_eq!(rows.len(), 1);
    assert_eq!((&rows[0][0], &rows[0][8]), ("a\"b", r#"'=\t\n\xff"yz"#));
}

#[cfg(unix)]
#[test]
fn table_names_a_member_in_a_column_of_its_own() {
    let sandbox = Sandbox::new().with("m", "one\n");
    sandbox.shell("tar cf inner.tar m && zip -q outer.zip inner.tar").success();
    sandbox
        .run("--tsv one outer.zip", "")
        .prints(format!("{HEADER}outer.zip\tinner.tar{{m}}\t\t0\t3\tone\t+\t0\tone\n"));
}
