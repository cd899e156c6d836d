//! Tests of tiled primer schemes and probe assays, in the forms in which they are published.

use assert_cmd::assert::Assert;

use crate::sandbox::{Expect, Sandbox, run};

const GENOME: &str = ">g\nAAACCCGGGTTTACGATCGATGCATGCAAGGCCTTAACG\n";

fn search(sheet: &str) -> Assert {
    Sandbox::new().with("s", sheet).run("--amplicons -f s", GENOME)
}

#[test]
fn artic_schemes_are_read_in_every_version() {
    let version_2 = "g\t19\t27\ts_1_RIGHT\ts_1\t-\tGCATGCAT\ng\t0\t8\ts_1_LEFT\ts_1\t+\tAAACCCGG\t\t\n\
                     g\t31\t39\ts_1_RIGHT_alt4\ts_1\t-\tCGTTAAGG\n";
    let tsv = "name\tpool\tseq\tlength\t%gc\ttm (use 65)\ns_1_LEFT\ts_1\tAAACCCGG\t8\t62.50\t60.11\n\
               s_1_RIGHT\ts_1\tGCATGCAT\t8\t50.00\t60.10\ns_1_RIGHT_alt1\ts_1\tCGTTAAGG\t8\t50.00\t61.93\n";
    for sheet in [version_2, tsv] {
        search(sheet).prints("g:0:+:s_1_LEFT:27\ng:0:+:s_1_LEFT:39\n");
    }
    let version_3 = "# artic-bed-version v3.0\n# gc=fraction, of G and C\n\
        g\t0\t8\t4f2a_1_LEFT_1\t1\t+\tAAACCCGG\tpw=1.4;gc=0.6\ng\t2 10\t4f2a_1_LEFT_2\t1\t+\tACCCGGGT pw=1\n\
        g\t19\t27\t4f2a_1_RIGHT_1\t1\t-\tGCATGCAT\ng\t31\t39\t4f2a_1_RIGHT_2\t1\t-\tCGTTAAGG\n\
        g\t25\t33\t4f2a_1_PROBE_1\t1\t+\t/56-FAM/GCAAGGCC/3BHQ_1/\n";
    search(version_3).prints("g:0:+:4f2a_1_LEFT_1:39\ng:2:+:4f2a_1_LEFT_2:37\n");
    search("g\t0\t8\ts_1_LEFT\t1\t+\ng\t19\t27\ts_1_RIGHT\t1\t-\n")
        .fails("", "line 1: it has no primer in column 7");
    search(">s_1_LEFT::g:0-8(+)\nAAACCCGG\n>s_1_RIGHT::g:19-27(-)\nGCATGCAT\n")
        .prints("g:0:+:s_1_LEFT::g:0-8(+):27\n");
    search(&version_2.replacen("19", "n/a", 1))
        .fails("", "line 1: it is not a row of a primer.bed");
    search("s_1_LEFT\tAAACCCGG\ns_2_RIGHT\tGCATGCAT\n")
        .fails("", "line 1: pattern s_1_LEFT: it has no reverse");
}

#[test]
fn names_pair_primers_only_where_they_say_so() {
    let [f1, f2, r1, r2] = ["AAACCCGG", "TTTACGAT", "GCATGCAT", "CGTTAAGG"];
    let named = |oligos: &[(&str, &str)]| {
        search(&String::from_iter(oligos.iter().map(|(name, bases)| format!(">{name}\n{bases}\n"))))
    };
    let two_pairs = |first: &str, second: &str| format!("g:0:+:{first}:27\ng:9:+:{second}:30\n");
    for [a, b, c, d] in [
        ["a_F", "b_F", "a_R", "b_R"],
        ["a-F1", "a-F2", "a-R1", "a-R2"],
        ["Fwd_a", "Fwd_b", "Rev_a", "Rev_b"],
        ["PRIMER_LEFT_0", "PRIMER_LEFT_1", "PRIMER_RIGHT_0", "PRIMER_RIGHT_1"],
    ] {
        named(&[(d, r2), (a, f1), (b, f2), (c, r1)]).prints(two_pairs(a, b));
    }
    for [a, b, c, d] in
        [["27F", "338R", "515F", "806R"], ["a_F", "a_R", "a_F", "a_R"], ["P1", "P2", "P3", "P4"]]
    {
        named(&[(a, f1), (b, r1), (c, f2), (d, r2)]).prints(two_pairs(a, c));
    }
    let shared_reverse = "g:0:+:a_F:39\ng:9:+:b_F:30\n";
    named(&[("a_F", f1), ("a_R", r2), ("b_F", f2), ("a_R", r2)]).prints(shared_reverse);
    named(&[("a_F1", f1), ("a_F2", f2), ("a_R", r2)]).prints("g:0:+:a_F1:39\ng:9:+:a_F2:30\n");
    named(&[("a_F", f1), ("a_R", r2), ("b_P", f2)]).fails("", "b_P: it is a probe, and no pair");
}

#[test]
fn product_must_hold_the_probe_wherever_the_sheet_has_it() {
    let sheets = [
        "name,forward,probe,reverse\nx,AAACCCGG,PROBE,GCATGCAT\n",
        "Assay,F,R,Probe dye,Probe Tm,Probe sequence\nx,AAACCCGG,GCATGCAT,FAM,68,PROBE\n",
        "assay,type,sequence\nx,probe,PROBE\nx,forward,AAACCCGG\nx,reverse,GCATGCAT\n",
    ];
    let labelled = [
        "TTACGATC",
        "GATCGTAA",
        "FAM-TTACGATC-BHQ1",
        "5'-6-FAM-TTA CGA TC-TAMRA-3'",
        "VIC-TTAC+GATC-MGB-NFQ",
        "/56-FAM/TTAC/ZEN/GATC/3IABkFQ/",
        "[Cy5]TTACGATC[BHQ-2]",
        "Texas Red–TTACGATC–BBQ",
    ];
    for sheet in sheets {
        for probe in labelled {
            search(&sheet.replace("PROBE", probe)).prints("g:0:+:x:27\n");
        }
        search(&sheet.replace("PROBE", "CCTTAACG")).warns("", "x: the probe has no site inside");
        search(&sheet.replace("PROBE", "FAM-TTACGATC(BHQ1-dT)GA")).code(2);
    }
    search("N1-F,AAACCCGG\nN1-R,GCATGCAT\nN1-P1,GGGGGGGG\nN1-P2,TTACGATC\n")
        .prints("g:0:+:N1-F:27\n");
    search("name,F,R,P\nx,AAACCCGG,GCATGCAT,-\ny,AAACCCGG,GCATGCAT,GGGGGGGG\n")
        .stdout("g:0:+:x:27\n")
        .stderr(
            "wfrgrep: warning: 1 primer pair has no product: y: the probe GGGGGGGG has no site\n",
        );
    search("name,F,R,P\nx,AAACCCGG,GCATGCAT,ask\ny,AAACCCGG,GCATGCAT,GGGGGGGG\n")
        .fails("", "line 2: its probe is not a sequence");
}

#[test]
fn product_may_have_20000_bases_and_a_longer_one_is_reported() {
    let pcr = |len: usize| {
        let template = format!(">g\nGATTACAG{}CTAACCGG\n", "A".repeat(len - 16));
        run("--amplicons -e GATTACAG -e CCGGTTAG", template)
    };
    pcr(20_000).prints("g:0:+:GATTACAG:20000\n");
    for len in [20_001, 3_000_000] {
        pcr(len).warns("", &format!("would have {len} bases, which is too long"));
    }
}

#[test]
fn alternates_of_one_amplicon_neither_tie_nor_get_a_warning() {
    let sheet =
        "s_1_LEFT,AAACCCGG\ns_1_LEFT_alt1,ACCCGGGT\ns_1_LEFT_alt2,GGGGGGGG\ns_1_RIGHT,GCATGCAT\n";
    Sandbox::new().with("s", sheet).with("g", GENOME).run("--amplicons --count-table -f s g", "").prints(
        "pattern\tg\ns_1_LEFT\t1\ns_1_LEFT_alt1\t0\ns_1_LEFT_alt2\t0\n(ambiguous)\t0\n(none)\t0\n",
    );
}

#[test]
fn search_that_stops_at_its_limit_calls_no_product_missing() {
    let sheet = "name,forward,reverse\na,AAACCCGG,GCATGCAT\nb,GGGGGGGG,GCATGCAT\n";
    Sandbox::new().with("s", sheet).run("--amplicons -m1 -f s", GENOME).prints("g:0:+:a:27\n");
}
