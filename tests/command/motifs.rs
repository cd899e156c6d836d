//! Tests of motifs as people write them: their errors, their lists, and the signs that have other
//! meanings too.

use crate::sandbox::{Expect, Sandbox, answers_at_once, run};

const PROTEINS: &str = ">a\nMNASAKDEL\n>b\nFPRLGCPECNPSAFPRL\n";
const READS: &str = ">a\nGTACAAGAATTC\n>b\nTTGTAC\n";

#[test]
fn both_forms_find_the_same_sites() {
    for motif in ["N-{P}-[ST]-{P}", "N-{P}-[ST]-{P}.", "N{P}[ST]{P}", "N[^P][ST][^P]", "n.[st]ak"] {
        run(&format!("--fasta {motif}"), PROTEINS).prints("a:1\n");
    }
    for motif in ["K-D-E-L>", "K-D-E-L>.", "KDEL$", "K-D-E-L"] {
        run(&format!("--fasta {motif}"), PROTEINS).prints("a:5\n");
    }
    run("--fasta -o C-x(1,9)-[CF]", PROTEINS).prints("CPEC\nCNPSAF\n");
    run("--fasta -o F-P-R-L-[G>]", PROTEINS).prints("FPRLG\nFPRL\n");
}

#[test]
fn motif_with_no_sequence_flag_is_literal_and_gets_a_hint() {
    let hint = "wfrgrep: hint: (standard input) is FASTA; with --fasta a pattern may be a motif\n";
    run("C..C", PROTEINS).stdout("").stderr(hint).code(1);
    run("C..C", "text\n").stdout("").stderr("").code(1);
    run("-vc ^GTAC", READS).stdout("2\n").stderr(hint).code(0);
    run("-c [human]", ">a [human]\nMNASAKDEL\n").stdout("1\n").stderr("").code(0);
}

#[test]
fn protein_ends_before_its_stop_codon() {
    let proteins = ">a\nMNASAKDEL*\n>b\nMKDEL**\n>c\nMKDEL*F\n>d\n*\n>e\nFPRL*\n";
    run("--fasta KDEL$", proteins).prints("a:5\n");
    run("--fasta -k1 HDEL$", proteins).prints("a:5:1:kDEL\n");
    run("--fasta -o D.{1,2}$", proteins).prints("DEL\n");
    run("--fasta -o EL[*]$", proteins).prints("EL*\n");
    run("--fasta -o ^FPRL[G>]", proteins).prints("FPRL\n");
}

#[test]
fn class_that_excludes_every_base_finds_the_other_letters() {
    let record = ">a\nACGTACGTacgtACGUNNACGTACGTRACGTACGTACGTACGTACGTACGTACGTACGTACGTACGTACGT\n";
    run("--fasta -o [^ACGT]", record).prints("N\nN\nR\n");
    run("--fasta -o N{2}[^N]", ">a\nACGTNNNACGT\n").prints("ACG\nCGT\nNNA\nNAC\nACG\nCGT\n");
}

#[test]
fn short_anchored_motif_is_kept_in_a_sheet() {
    let sandbox = Sandbox::new().with("l", "retained\tKDEL$\ninitial\t^M\n");
    sandbox.run("--fasta -f l", PROTEINS).prints("a:0:initial\na:5:retained\n");
}

#[test]
fn malformed_motif_is_an_error_with_its_column() {
    let cases = [
        ("N-{P-[ST]", "column 5: expected '}'"),
        ("AC[GT", "column 3: this bracket is not closed"),
        ("C-x(4,2)-C", "column 4: the smaller number"),
        ("CN{3,}T", "column 6: a repeat needs an upper bound"),
        ("^C.*C", "column 4: a repeat needs bounds"),
        ("C.*C", "column 3: a repeat needs bounds"),
        ("[AC]+", "column 5: a repeat needs bounds"),
        ("[AC](A|G)", "column 6: expected a number"),
        ("KD$EL", "column 4: nothing can follow the end"),
        ("A[]", "column 3: expected the letters"),
        ("[A-Z]", "column 3: expected ']'"),
        ("A{0,3}", "column 1: the motif could match no residue"),
        ("AN{99999999999999999999999}", "column 2: a motif may span at most 65536"),
    ];
    for (motif, message) in cases {
        run(&format!("--fasta {motif}"), PROTEINS).fails("", &format!("bad motif at {message}"));
    }
}

#[test]
fn options_that_a_motif_cannot_have_are_refused() {
    run("--fasta -k1 AAC-x(2,4)-CAA", READS).fails("", "no repeat of varying length");
    run("--fasta -k1 N[^P][ST]E", PROTEINS).fails("", "no other class");
    run("--circular ^GTAC", READS).fails("", "no start or end");
    run("--pam NGG GT[AC]C", READS).fails("", "no PAM");
    run("--both-strands N[^P]", READS).fails("", "'P' is not a nucleotide code");
}

#[test]
fn leading_caret_is_a_cut_only_in_a_list_with_other_cut_marks() {
    let count = |list: &str| Sandbox::new().with("l", list).run("--fasta -c -f l", READS);
    count("^GTAC\nGAATTC\n").prints("2\n");
    count("^GTAC\nG^AATTC\n").prints("3\n");
    count("name,site\nEcoRI,G/AATTC\nMboI,^GTAC\n").prints("3\n");
    run("--fasta -c ^GTAC_", READS).prints("2\n");
    let sandbox = Sandbox::new().with("l", "G^AATTC\n");
    sandbox.run("--fasta -c -e ^GTAC -f l", READS).prints("2\n");
}

#[test]
fn list_of_motifs_is_read_however_it_is_laid_out() {
    let rows = "a:1:sequon\nb:5:pair\n";
    for list in [
        "sequon\tN-{P}-[ST]-{P}\npair\tC-x(2,4)-C\n",
        "sequon N-{P}-[ST]-{P}\npair C-x(2,4)-C\n",
        "name,motif\r\nsequon,N-{P}-[ST]-{P}\r\npair,\"C-x(2,4)-C\"\r\n",
        "sequon,N-{P}-[ST]-{P}\npair,C-x(2,4)-C\n",
        "sequon;N[^P][ST][^P]\npair;C.{2,4}C\n",
        ">sequon\nN-{P}-[ST]-{P}\n>pair\nC-x(2,4)-C\n",
    ] {
        Sandbox::new().with("l", list).run("--fasta -f l", PROTEINS).prints(rows);
    }
    for list in ["C-x(2,4)-C\nKDEL$\n", "motif\nC-x(2,4)-C\nKDEL$\n"] {
        let sandbox = Sandbox::new().with("l", list);
        sandbox.run("--fasta -f l", PROTEINS).prints("a:5:KDEL$\nb:5:C-x(2,4)-C\n");
    }
}

#[test]
fn what_was_hardly_meant_as_one_motif_gets_a_warning() {
    for (list, warning) in [("cys C..C", "a name needs a tab"), ("K.MNASA.D", "without its flanks")]
    {
        let output = Sandbox::new().with("l", list).run("--fasta -f l", PROTEINS).code(1);
        assert!(String::from_utf8_lossy(&output.get_output().stderr).contains(warning), "{list}");
    }
}

#[test]
fn dots_and_dashes_in_an_alignment_could_mean_two_things() {
    let alignment = ">a\nAC..CA-CT\n";
    run("--fasta C..C", alignment)
        .fails("", "could be a motif, or could hold this alignment's gap");
    run("--fasta A-C", alignment).fails("", "--no-iupac");
    run("--no-iupac C..C", alignment).prints("a:1\n");
    run("--fasta CxxC", ">a\nEC..CL-EP\n").prints("a:1\n");
    run("--fasta CA-CT", alignment).prints("a:4\n");
    run("--fasta C..C", ">a\nMCPEC.\n").prints("a:1\n");
}

#[test]
fn letters_of_a_motif_mean_what_they_do_in_any_pattern() {
    let file = ">a\nNNNACGURCN\n";
    run("--fasta ^N{3}", file).prints("a:0\n");
    run("--fasta -c N{4}", file).stdout("0\n").code(1);
    run("--fasta GT[AG]C", file).prints("a:5\n");
    run("--fasta -c GT{1,2}.C", file).prints("1\n");
    run("--fasta --case-sensitive -c [AC]{2}", ">a\nacACaC\n").prints("1\n");
}

#[test]
fn anchored_match_on_a_live_pipe_waits_only_for_its_record() {
    answers_at_once("--fasta ACGT$", ">a\nACGTACGT\n>b\nA", "a:4\n");
}
