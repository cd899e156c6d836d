//! Tests of pattern lists in the forms in which people save them: spreadsheets, threat feeds and
//! lists of sequences.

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
        "Enzymes, May\n\n\"Name\",\"Sequence (5'-3')\",\"Tm\"\n\
         \"EcoRI\",\"5'-GAA\u{a0}TTC-3'\",18.0\nA,5′GGATCC3′,20\n",
        "sep=;\nNr;Séquence;Nom;Tm\n1;GAATTC;EcoRI;18,0\n2;GGATCC;A;20,5\n",
        "# ordered in May\nWell,Sample_ID,Note,barcode\nA01,EcoRI,\"two\nlines\",GAATTC\n\
         A02,A,,GGATCC\n",
        "name,TAG\nEcoRI,GAATTC\nA,GGATCC\n",
        "plate_id,sample,adapter,index\nP1,EcoRI,CTGTCTCT,GAryTC\nP1,A,CTGTCTCT,GGATCC\n",
        "[Settings]\nAdapterRead1,CTGTCTCTTATACACATCT\n[Data]\nName,Barcode\nEcoRI,GAATTC\n\
         A,GGATCC\n",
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
    let wide = "Target Gene ID\tTarget Gene Symbol\tGenomic Sequence\tPosition of Base After Cut \
                (1-based)\tStrand\tsgRNA Target Sequence\tTarget Context Sequence\tPAM \
                Sequence\tRule Set 2 \
                score\r1\tA1BG\tNC_000019.10\t58351502\tsense\tGAATTC\tCCGAATTCGGATCC\tTGG\t0.61\r1\tA1BG\tNC_000019.10\t58350637\tantisense\tGGATCC\tTCGGATCCAGGA\tAGG\t0.65\r";
    for sheet in ["gene,sequence\nTP53,GAATTC\nTP53,GGATCC\n", wide] {
        search(sheet).prints("r:2:GAATTC\nr:8:GGATCC\n");
    }
    search("sample,barcode,well\nliver,GAATTC,A1\nliver,GGATCC,A2\n")
        .prints("r:2:liver\nr:8:liver\n");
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
        Sandbox::new()
            .with("sheet", sheet)
            .run("--fasta -f sheet", ">p\nGATAQISFVK\n")
            .prints("p:4:GATA\n");
    }
}

#[test]
fn unclear_sheet_is_an_error_that_says_what_was_found() {
    search("name,forward,reverse\np1,GAATTC,GGATCC\n")
        .fails("", "column 2 (GAATTC) and column 3 (GGATCC)");
    search("a,GAATTC,GGATCC\nb,AAGCTT,\nc,GCATGC,\n").fails("", "; --pattern-column chooses one");
    search("name,price\nkit,12\n")
        .fails("", "no column holds sequences: line 2 has column 1 (kit), column 2 (12)");
    search("\"a,GAATTC\nb,GGATCC\n").fails("", "line 1: a quote is not closed");
    search(">a\nGAATTC>b\nGGATCC\n").fails("", "line 2: a '>' stands inside a line");
}

#[test]
fn what_is_left_out_or_cannot_match_gets_a_warning() {
    search("a,GAATTC\nb,\n")
        .stdout("r:2:a\n")
        .stderr("wfrgrep: warning: sheet: left out line 2, with no sequence in column 2\n");
    for (sheet, said) in [
        ("#1,GAATTC\nb,GGATCC\n", "left out line 1, which may be data, as a comment"),
        ("A GAATTC\n", "as one sequence"),
        (">a\tGAATTC\n", "record a has no"),
    ] {
        assert!(
            String::from_utf8_lossy(&search(sheet).get_output().stderr).contains(said),
            "{sheet}"
        );
    }
    let said = "wfrgrep: warning: pattern /5Phos/ACGT holds '/', which is no residue\n";
    run("--fasta /5Phos/ACGT", ">r\nACGT\n").stderr(said).code(1);
}

/// Returns the names that a sheet gives its patterns, in order, and the warnings about it.
fn read(flags: &str, sheet: &str) -> (String, String) {
    let input = if flags.starts_with("--pattern-column") { "" } else { ">r\nT\n" };
    let done = Sandbox::new()
        .with("s", sheet)
        .run(&format!("{flags} --count-per-pattern -f s"), input)
        .code(1);
    let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    let names = text(&done.get_output().stdout).replace("\t0\n", " ");
    (names.trim_end().into(), text(&done.get_output().stderr).replace("wfrgrep: warning: s: ", ""))
}

#[track_caller]
fn reads_quietly(flags: &str, sheet: &str, names: &str) {
    assert_eq!(read(flags, sheet), (names.into(), String::new()), "{sheet:?}");
}

#[track_caller]
fn reads_with_warning(flags: &str, sheet: &str, names: &str, warning: &str) {
    let (found, said) = read(flags, sheet);
    assert!(
        found == names && said.contains(warning) && said.lines().count() == 1,
        "{sheet:?}: {found:?} {said:?}"
    );
}

#[test]
fn site_with_cut_marks_is_found_even_in_the_first_row() {
    for site in ["G_AATT^C", "G/AATTC", "G'AATT_C", "G↓AATTC", "G_ARYT^C", "5'-G/AATTC-3'"] {
        search(format!("EcoRI,{site}\nA,GGATCC\n")).prints("r:2:EcoRI\nr:8:A\n");
    }
    reads_with_warning("--fasta", "a,N/A\nb,GGATCC\n", "b", "left out line 1, with no sequence");
    reads_with_warning("--fasta", "a,TAAGGCGA_CTCTCTAT\n", "a", "holds '_'");
    reads_with_warning("--fasta", "a,GAATTC(A/G)C\n", "a", "holds '('");
}

#[test]
fn peptide_is_found_without_its_modifications() {
    for peptide in [
        "M(ox)NNQR",
        "_M(Oxidation (M))NNQR_",
        "M[+15.995]NNQR",
        "M(UniMod:35)NN[115]QR",
        "[Acetyl]-MNNQR",
        "Ac-MNNQR-NH2",
    ] {
        let sandbox = Sandbox::new().with("s", format!("peptide_a,{peptide}\nALB,LVNEK\n"));
        sandbox.run("--fasta -f s", ">p\nMNNQRLVNEK\n").prints("p:0:peptide_a\np:5:ALB\n");
    }
    reads_with_warning("--fasta", "a,GAATTC(dT)GG\n", "a", "holds '('");
}

#[test]
fn first_row_is_not_mistaken_for_a_header() {
    for first in ["SEQVK", "PEPTIDE", "SITEAK"] {
        reads_quietly("--fasta", &format!("a,{first}\nb,LVNEK\n"), "a b");
    }
    reads_quietly("--fasta", "gene,RGCY\nb,GGATCC\n", "gene b");
    reads_quietly("--fasta", "Primer list\nACTB,GAATTC\nGATA,GGATCC\n", "ACTB GATA");
    reads_with_warning("--fasta", "gene,peptide\nALB,K.LVNEK.T\n", "ALB", "without its flanks");
    let pairs = "P,RRYYRYR,YYRRYYR\nQ,GATTACA,CCGGTTA\n";
    reads_with_warning("--amplicons", pairs, "P Q", "2 primer pairs have no product");
    for first in ["", "K.MNNQR.A", "mnnqr", "?"] {
        reads_with_warning("--fasta", &format!("a,{first}\nb,LVNEK\n"), "b", "left out line 1,");
    }
    reads_with_warning("--fasta", "name,sequence\na,Pending\nb,GGATCC\n", "b", "left out line 2,");
}

#[test]
fn named_and_inferred_columns_take_the_same_sheets() {
    for sheet in [
        "sep=,\nname,site\na,GAATTC\nb,GGATCC\n",
        "\"sep=|\"\nname|site\na|GAATTC\nb|GGATCC\n",
        "name|site\na|GAATTC\nb|GGATCC\n",
        "Sites, May\n\nname;site;Tm\na;GAATTC;18,0\n;;\nb;GGATCC;20,5\n",
        "Site,,\n,,\n,name,site\n,a,GAATTC\n\n,b,GGATCC\n",
        "#,name,site\n1,a,GAATTC\n2,b,GGATCC\n",
        "name,site,note\na,GAATTC,x;y\nb,GGATCC\n",
        "name,site\na,GAATTC\nName,Site\nb,GGATCC\n",
        "# a \"stray, \"quote\nname, site\n\"a\", \"GAATTC\"\n  # note\n=\"b\",GGATCC\u{a0}\n",
        "[Header],\nname,run\n[BCLConvert_Data],\nname,site\na,GAATTC\nb,GGATCC\n[Cloud_Data],\n\
         name,site\nc,AAGCTT\n",
    ] {
        reads_quietly("--fasta", sheet, "a b");
        reads_quietly("--pattern-column site --name-column name", sheet, "a b");
        reads_quietly("--pattern-column site", sheet, "GAATTC GGATCC");
    }
}

#[test]
fn numbered_column_of_sequences_leaves_out_a_known_header() {
    reads_quietly(
        "--fasta --pattern-column 3",
        "name,forward,reverse\np,GAATTC,GGATCC\n",
        "GGATCC",
    );
    reads_quietly(
        "--pattern-column 3",
        "name,forward,reverse\np,GAATTC,GGATCC\n",
        "reverse GGATCC",
    );
}

#[test]
fn feeds_are_read_as_they_are_published() {
    let banner = "########\n# A feed, updated daily #\n########\n#\n";
    let spaced = "# \"tags\",\"type\",\"ioc\"\n\"x,y\", \"ioc\", \"a\"\n\"z\", \"ioc\", \"b\"\n# \
                  Number of entries: 2\n";
    reads_quietly("--pattern-column ioc", &format!("{banner}{spaced}"), "a b");
    reads_quietly(
        "--pattern-column indicator",
        "#fields\tindicator\tindicator_type\n#types\ts\te\na\tADDR\nb\tADDR\n#close\t1\n",
        "a b",
    );
    reads_quietly(
        "--pattern-column 1",
        &format!("{banner}a;one, two\nb;three; four, five\nc\n"),
        "a b c",
    );
    reads_quietly("--pattern-column 1", "a # scanner\nb # bot\n", "a b");
    reads_quietly(
        "--pattern-column 2",
        "# hosts\n127.0.0.1\ta\n0.0.0.0  b # x, y\n0.0.0.0 c\n",
        "a b c",
    );
    reads_quietly("--pattern-column 1", "sp|P1|A b\nsp|P2|C d\n", "sp|P1|A b sp|P2|C d");
    let sandbox = Sandbox::new().with("s", "# id,type,value\n1,url,a\n2,url,b\n");
    sandbox
        .run("--pattern-column url -f s", "")
        .fails("", "no column url; the cells of line 1 are id, type, value");
}

#[test]
fn row_of_another_width_is_searched_or_reported() {
    let long = String::from_iter((0..300).map(|row| format!("host{row}\n"))) + "2.2.2.2;65\n";
    Sandbox::new()
        .with("s", long)
        .run("-sc --pattern-column 1 -f s", "2.2.2.2")
        .stdout("1\n")
        .code(0);
    reads_with_warning(
        "--pattern-column 1",
        "a\nb;65\n",
        "a b",
        "more cells on line 2 than in most rows",
    );
    reads_with_warning(
        "--pattern-column 2",
        "a\nb;c\n",
        "c",
        "left out line 1, with no pattern in column 2",
    );
    reads_with_warning(
        "--pattern-column url",
        "id,url\n1,a\n2,b,c\n",
        "a b",
        "more cells on line 3 than in the header",
    );
    let sparse = format!("id,url\n1,a\n{}", "2\n3,\n".repeat(4));
    reads_with_warning(
        "--pattern-column url",
        &sparse,
        "a",
        "left out lines 3, 4, 5, 6, 7 and 3 more, with no pattern",
    );
    reads_with_warning(
        "--pattern-column url",
        "id,url\n#1,a\n2,b\n",
        "b",
        "line 2, which may be data, as a comment",
    );
    reads_with_warning(
        "--pattern-column url",
        "1,a\nid,url\n2,b\n",
        "b",
        "line 1, which may be data, as a title",
    );
}

#[test]
fn stray_quotes_never_swallow_rows() {
    for sheet in ["url,note\na,\"\nb,\"\nc,x\n", "url,note\na,\"open\nb,\"x\"\n"] {
        Sandbox::new()
            .with("s", sheet)
            .run("--pattern-column url -f s", "")
            .fails("", "line 2: a quote is not closed");
    }
    let sandbox =
        Sandbox::new().with("s", "url,note\n\"a\" b,5\" disk\n\"c\"\"d\",\"two\nlines\"\n");
    sandbox.run("-c --pattern-column url -f s", "\"a\" b c\"d a b").prints("2\n");
}

#[test]
fn missing_primer_in_a_named_column_is_an_error() {
    let fails = |columns: &str, sheet: &str, message: &str| {
        let line = format!("--amplicons --pattern-column {columns} -f s");
        Sandbox::new().with("s", sheet).run(&line, ">r\nACGT\n").fails("", message);
    };
    fails("a,b", "a,b\nGATTACA,CCGGTTA\n,CCGGTTA\n", "line 3: it has no forward primer");
    fails("a", "n,a\np,GATTACA\nq,\nr,CCGGTTA\n", "line 3: it has no primer");
}

#[test]
fn name_may_be_set_apart_from_its_sequence_by_blanks() {
    reads_quietly("--fasta", "AluI    AG^CT\nEcoRI   G^AATTC\n", "AluI EcoRI");
    reads_quietly("--fasta", "GAA TTC\nMNNQ RLVN\n", "GAA TTC MNNQ RLVN");
    reads_with_warning(
        "--fasta",
        "AluI AG^CT\nGAATTC\n",
        "AluI AG^CT GAATTC",
        "searched as one sequence",
    );
}

#[test]
fn peptide_table_may_have_a_header_in_capitals() {
    reads_quietly("--fasta", "PEPTIDE,PROTEIN\nMNNQR,P1\n_AC(cam)GAK_,P2\n", "P1 P2");
}

#[test]
fn comma_under_a_header_of_one_cell_is_text() {
    reads_with_warning(
        "--pattern-column url",
        "url\na/x,y\n\"b,c\"\n",
        "a/x,y b,c",
        "commas on line 2 are read as text",
    );
    reads_with_warning("--pattern-column ioc", "ioc\na\nb;65\n", "a b", "more cells on line 3");
}
