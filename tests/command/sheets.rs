//! Lists of sequences as people keep them.

use assert_cmd::assert::Assert;

use crate::sandbox::{Expect, Sandbox, run};

fn search(sheet: impl AsRef<[u8]>) -> Assert {
    Sandbox::new().with("sheet", sheet).run("--fasta --iupac -f sheet", ">r\nCCGAATTCGGATCC\n")
}

#[test]
fn sheet_gives_names_and_sequences_however_it_was_saved() {
    for sheet in [
        "EcoRI\tGAATTC\nA\tGGATCC\n",
        "GAATTC,EcoRI\nGGATCC,A",
        "\u{feff}Name;Sequence\r\nEcoRI;gaa ttc\r\n;\r\nA;GGATCI\r\n",
        "Enzymes, May\n\n\"Name\",\"Sequence (5'-3')\",\"Tm\"\n\"EcoRI\",\"5'-GAA\u{a0}TTC-3'\",18.0\nA,5′GGATCC3′,20\n",
        "sep=;\nNr;Séquence;Nom;Tm\n1;GAATTC;EcoRI;18,0\n2;GGATCC;A;20,5\n",
        "# ordered in May\nWell,Sample_ID,Note,index\nA01,EcoRI,\"two\nlines\",GAATTC\nA02,A,,GGATCC\n",
        "name,TAG\nEcoRI,GAATTC\nA,GGATCC\n",
        "plate_id,sample,adapter,index\nP1,EcoRI,CTGTCTCT,GAryTC\nP1,A,CTGTCTCT,GGATCC\n",
        "[Settings]\nAdapterRead1,CTGTCTCTTATACACATCT\n[Data]\nSample_ID,Index\nEcoRI,GAATTC\nA,GGATCC\n",
        "id\tsgRNA\nEcoRI\tGAATTC\nA\tGGATCC\n",
        "@EcoRI x\nGAA\nTTC\n+\n@II\nIII\n@A\nGGATCC\n+\n>IIIII\n",
        "> EcoRI\n# a note\nGAATTC\n>A\n5'-GGATCC-3'\n",
    ] {
        search(sheet).prints("r:2:EcoRI\nr:8:A\n");
    }
}

#[test]
fn name_is_the_column_that_tells_rows_apart() {
    for sheet in [
        "sgRNA,sequence,gene\nEcoRI,GAATTC,TP53\nA,GGATCC,TP53\n",
        "sgRNA,sequence,gene\nEcoRI,GAATTC,TP53\nA,GGATCC,MYC\n",
        "gene_id,UID,seq\nTP53,EcoRI,GAATTC\nTP53,A,GGATCC\n",
        "gene\tcode\tsequence\nTP53\tEcoRI\tGAATTC\nTP53\tA\tGGATCC\nTP53\tA\tGGATCC\n",
        "EcoRI,GAATTC,TP53\nA,GGATCC,TP53\n",
        "gene,sequence,note\nEcoRI,GAATTC,new\nA,GGATCC,old\n",
    ] {
        search(sheet).prints("r:2:EcoRI\nr:8:A\n");
    }
    let wide = "Target Gene ID\tTarget Gene Symbol\tGenomic Sequence\tPosition of Base After Cut (1-based)\tStrand\t\
                sgRNA Target Sequence\tTarget Context Sequence\tPAM Sequence\tRule Set 2 score\r\
                1\tA1BG\tNC_000019.10\t58351502\tsense\tGAATTC\tCCGAATTCGGATCC\tTGG\t0.61\r\
                1\tA1BG\tNC_000019.10\t58350637\tantisense\tGGATCC\tTCGGATCCAGGA\tAGG\t0.65\r";
    for sheet in ["gene,sequence\nTP53,GAATTC\nTP53,GGATCC\n", wide] {
        search(sheet).prints("r:2:GAATTC\nr:8:GGATCC\n");
    }
    search("sample,barcode,well\nliver,GAATTC,A1\nliver,GGATCC,A2\n").prints("r:2:liver\nr:8:liver\n");
}

#[test]
fn single_column_may_have_a_header_or_quotes() {
    for sheet in ["Sequence\nGAATTC\n", "\"GAATTC\"\n", "GAATTC,\n,\n"] {
        search(sheet).prints("r:2:GAATTC\n");
    }
}

#[test]
fn peptides_are_sequences_too() {
    Sandbox::new()
        .with("sheet", "tag,peptide\nHis6,HHHHHH\nFlag,DYKDDDDK\n")
        .run("--fasta -f sheet", ">p\nMDYKDDDDKL\n")
        .prints("p:1:Flag\n");
}

#[test]
fn header_decides_though_the_names_look_more_like_sequences() {
    for sheet in ["gene,sequence\nGATA,QISFVK\n", "GATA,QISFVK\n"] {
        Sandbox::new().with("sheet", sheet).run("--fasta -f sheet", ">p\nGATAQISFVK\n").prints("p:4:GATA\n");
    }
}

#[test]
fn unclear_sheet_is_an_error_that_says_what_was_found() {
    search("name,forward,reverse\np1,GAATTC,GGATCC\n").fails("", "column 2 (GAATTC) and column 3 (GGATCC)");
    search("a,GAATTC,GGATCC\nb,AAGCTT,\nc,GCATGC,\n").fails("", "; --pattern-column chooses one");
    search("name,price\nkit,12\n").fails("", "no column holds sequences: line 2 has column 1 (kit), column 2 (12)");
    search("\"a,GAATTC\nb,GGATCC\n").fails("", "line 1: a quote is not closed");
    search(">a\nGAATTC>b\nGGATCC\n").fails("", "line 2: a '>' stands inside a line");
}

#[test]
fn what_is_left_out_or_cannot_match_gets_a_warning() {
    search("a,GAATTC\nb,\n")
        .stdout("r:2:a\n")
        .stderr("wfrgrep: warning: sheet: line 2 has no sequence in its place, or is a comment, and was left out\n");
    for (sheet, said) in [
        ("#1,GAATTC\nb,GGATCC\n", "line 1 has no"),
        ("A GAATTC\n", "as one sequence"),
        (">a\tGAATTC\n", "record a has no"),
    ] {
        assert!(String::from_utf8_lossy(&search(sheet).get_output().stderr).contains(said), "{sheet}");
    }
    let said = "wfrgrep: warning: pattern /5Phos/ACGT holds '/', which is no residue\n";
    run("--fasta /5Phos/ACGT", ">r\nACGT\n").stderr(said).code(1);
}
