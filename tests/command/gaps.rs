//! Tests of hex signatures and primer sheets, in the forms in which people paste and save them.

use crate::sandbox::{Expect, Sandbox, answers_at_once, finish, run};

const PRODUCT: &str = ">r\nGATTACACCTAACCGGAATAACCGC\n";

#[test]
fn strings_of_a_yara_rule_are_named_and_may_take_several_lines() {
    let rules = "// Headers\r\n  $pe = { 4D 5A // magic\r\n    [2] /* any\r\n two */ 50 }\r\n\r\n\
                 $z =\n{ 5A } private\n4D\u{a0}( 5A |\n 00 ) // unnamed\n$again = { 5A }\n";
    let sandbox = Sandbox::new().with("rules", rules);
    sandbox
        .run("--hex -f rules", "MZ..PE")
        .prints("0:$pe\n0:4D\u{a0}( 5A | 00 )\n1:$z\n1:$again\n");
    let broken = |list: &str| Sandbox::new().with("l", list).run("--hex -f l", "");
    broken("41\n$a = { 41\n  [3-] 42 }\n")
        .fails("", "l: line 3: bad hex at column 3: the jump [3-] is unbounded");
    broken("$a = { 41\n$b = { 42 }\n")
        .fails("", "line 1: bad hex at column 6: this { is not closed");
    broken("41\n{ 42\n").fails("", "line 2: bad hex at column 1: this { is not closed");
    broken("$a = \"text\"\n").fails("", "column 6: of a YARA rule only the hex strings");
    broken("rule a {\n").fails("", "only the hex strings");
    broken("48 [00000001] 05\n").fails("", "masks of bits");
    broken("$a =\n").fails("", "can match no bytes");
}

#[test]
fn jumps_and_alternatives_refuse_what_counts_differences() {
    for flag in ["-k1", "--edits=1", "--kmers=2"] {
        for signature in ["41 42 [2] 43 44", "41 42 ( 43 | 44 45 )"] {
            finish(Sandbox::new().command(["--hex", flag, signature]), b"")
                .fails("", "cannot have mismatches, edits or k-mers");
        }
    }
}

#[test]
fn match_on_a_live_pipe_waits_for_no_longer_one() {
    answers_at_once("--hex 4D[0-9000]50", "M..P", "0\n");
    answers_at_once("--hex -w 4D[0-9000]50", "M.PP.P\n", "0\n");
    answers_at_once("--edits 2 color", "a color\n", "2:0\n");
    answers_at_once("-w --edits 3 color", "a color b\n", "2:0\n");
}

#[test]
fn primer_sheets_give_the_same_pair_however_they_are_laid_out() {
    let sheets = [
        "name,forward,reverse\nP,GATTACA,CCGGTTA\n",
        "\u{feff}Reverse primer (5'-3');Forward primer (5'-3');Name\r\nCCG GTT \
         A;5'-gattaca-3';P\r\n",
        "Assay ID\tProbe\tReversePrimer\tForwardPrimer\tTm\nP\tACACCTAA\tCCGGTTA\tGATTACA\t60\n",
        "name,R,F\nP,CCGGTTA,GATTACA\nP,CCGGTTA,GATTACA\n",
        "P\tGATTACA\tCCGGTTA\n",
        "id,RP,FP\nP,CCGGTTA,GATTACA\n",
        "Gene,Anti-sense,Sense\nP,CCGGTTA,GATTACA\n",
        "Assay,Forward name,Forward sequence,Forward Tm,Reverse name,Reverse sequence\n\
         P,1F,GATTACA,60,9R,CCGGTTA\n",
        "gene,direction,sequence\nP,Forward,GATTACA\nP,Reverse,CCGGTTA\n",
        "name,forward,reverse\nP,RRYYRYR,YYRRYYR\n",
        "name,sequence\nP,GATTACA\nP-rev,CCGGTTA\n",
        ">P\nGATTACA\n>P-rev\nCCGGTTA\n",
    ];
    for sheet in sheets {
        Sandbox::new().with("s", sheet).run("--amplicons -f s", PRODUCT).prints("r:0:+:P:16\n");
    }
    let broken = |sheet: &str| Sandbox::new().with("s", sheet).run("--amplicons -f s", PRODUCT);
    broken("name,forward,reverse\nP,GATTACA,CCGGTTA\nQ,GATTACA,\n")
        .fails("", "s: line 3: it has no reverse primer");
    broken("name,forward,reverse\nP,GATTACA,\nQ,CCGGTTA,\n")
        .fails("", "line 2: it has no reverse primer");
    broken("name,forward\nP,GATTACA\nQ,CCGGTTA\n").fails("", "only one primer of each pair");
    broken("name,sequence\na,GATTACA\nb,\nc,CCGGTTA\n").fails("", "line 3: it has no primer");
    broken(">a_F\nGATTACA\n>b_F\nGATTACC\n>c_R\nCCGGTTA\n>d_R\nCCGGTTC\n")
        .fails("", "pattern a_F: it has no reverse primer");
    broken("a_F,GATTACA\na_R,CCGGTTA\na_P,ACACCTAA\nb_F,GATTACC\n")
        .fails("", "s: line 4: pattern b_F: it has no reverse primer");
    broken("GATTACAGATTACA CCGGTTACCGGTTA\n").fails("", "two primers");
    let columns = Sandbox::new().with("s", "n,a,b,forward\nP,CCGGTTA,ACACCTAA,GATTACA\n");
    columns
        .run("--amplicons -f s --pattern-column forward,a --name-column n", PRODUCT)
        .prints("r:0:+:P:16\n");
    columns
        .run("--amplicons -f s --pattern-column forward", PRODUCT)
        .fails("", "name both columns");
    broken("P,GATTACA,CCGGTTA,ACACCTAA\n").fails("", "head two of them forward and reverse");
    broken("GATTACA\nCCGGTTA\nACACCTAA\n").fails("", "pattern ACACCTAA: it has no reverse primer");
}

#[test]
fn products_come_in_every_format() {
    let pair = |flags: &str| run(&format!("--amplicons -e CCGGTTA -e GATTACA {flags}"), PRODUCT);
    pair("-k1 --bed").prints("r\t0\t16\tCCGGTTA\t0\t-\nr\t0\t25\tCCGGTTA\t1\t-\n");
    pair("--extract").prints(">r:0-16(-) CCGGTTA\nCCGGTTAGGTGTAATC\n");
    pair("-k1 --product-size 17-25 --json").prints(concat!(
        r#"{"path":"(standard input)","offset":0,"length":25,"pattern":"CCGGTTA","id":"r","strand":"-","#,
        r#""mismatches":1,"forward_mismatches":1,"reverse_mismatches":0}"#,
        "\n"
    ));
    pair("-k1 --no-overlap").prints("r:0:-:CCGGTTA:25:1:0\n");
    pair("--count-table")
        .prints("pattern\t(standard input)\nCCGGTTA\t1\n(ambiguous)\t0\n(none)\t0\n");
    pair("--product-size 30-20").fails("", "200-400");
    pair("--product-size 10000001").fails("", "the limit is");
    run("--product-size 100 ACGT", PRODUCT).fails("", "needs --amplicons");
}
