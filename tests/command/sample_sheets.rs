//! Tests of Illumina sample sheets, and of sheets with a barcode for each mate.

use assert_cmd::assert::Assert;

use crate::reads::fastq;
use crate::sandbox::{Expect, Sandbox};

const DUAL: &str = "Sample_ID,index,index2\nliver,TAAGGCGA,CTCTCTAT\nlung,CGTACTAG,TATCCTCT\n";
const SINGLE: &str = "Sample_ID,index\nliver,TAAGGCGA\nlung,CGTACTAG\n";

/// Returns reads with these headers. Their bases hold the index of `liver`.
fn reads(headers: &[&str]) -> String {
    headers.iter().map(|header| format!("@{header}\nTAAGGCGAAA\n+\nIIIIIIIIII\n")).collect()
}

fn run(flags: &str, sheet: &str, headers: &[&str]) -> Assert {
    let sandbox = Sandbox::new().with("sheet", sheet).with("r", reads(headers));
    sandbox.run(&format!("{flags} -f sheet r"), "")
}

fn table([liver, lung, ambiguous, none]: [u8; 4]) -> String {
    format!("pattern\tr\nliver\t{liver}\nlung\t{lung}\n(ambiguous)\t{ambiguous}\n(none)\t{none}\n")
}

#[test]
fn every_version_of_the_sheet_gives_the_same_samples() {
    let version_1 = "[Header],,,,,,\r\nIEMFileVersion,4,,,,,\r\n,,,,,,\r\n[Reads],,,,,,\r\n151,,,,,,\r\n\
        [Settings],,,,,,\r\nAdapter,CTGTCTCTTATACACATCT,,,,,\r\n[Data],,,,,,\r\n\
        Sample_ID,Sample_Name,I7_Index_ID,index,I5_Index_ID,index2,Description\r\n\
        liver,Mouse 1,N701,TAAGGCGA,S502,CTCTCTAT,\"left, upper\"\r\nlung,,N702,CGTACTAG,S503,TATCCTCT,\r\n,,,,,,\r\n";
    let version_2 = "[Header]\nFileFormatVersion,2\n[BCLConvert_Settings]\nOverrideCycles,Y151;I8;I8;Y151\n\
        [BCLConvert_Data]\nLane,Sample_ID,Index,Index2\n1,liver,TAAGGCGA,CTCTCTAT\n1,lung,CGTACTAG,TATCCTCT\n\
        2,liver,TAAGGCGA,CTCTCTAT\n\n[Cloud_Data]\nSample_ID,LibraryName\nliver,liver_TAAGGCGA_CTCTCTAT\n";
    let casava =
        "FCID,Lane,SampleID,Index\nFC,1,liver,TAAGGCGA-CTCTCTAT\nFC,1,lung,CGTACTAG-TATCCTCT\n";
    let saved = "\u{feff}Run 7\n\nindex2;index;Sample ID\nctctctat;taaggcga;liver\nTATCCTCT; CGTACTAG ;lung\n";
    let headers = ["a 1:N:0:CGTACTAG+TATCCTCT", "b 1:N:0:CGTACTAG+CTCTCTAT"];
    for sheet in [DUAL, version_1, version_2, casava, saved] {
        run("--count-table", sheet, &headers).prints(table([0, 1, 0, 1]));
    }
    let named = "Sample_ID,Sample_Name,index\n1,liver,TAAGGCGA\n2,lung,CGTACTAG\n";
    run("--count-table --name-column Sample_Name", named, &headers).prints(table([0, 2, 0, 0]));
}

#[test]
fn index_is_found_in_each_form_of_header() {
    let headers = [
        "M:1:FC:1:11:5:7:ACGTAC 2:Y:18:CGTACTAGAT+TATCCTCTGT",
        "SRR1.1 M:1:FC:1:11:5:7 1:N:0:CGTACTAG+TATCCTCT length=10",
        "r\tRG:Z:a\tBC:Z:CGTACTAG-TATCCTCT",
        "HWI:6:73:941:1973#CGTACTAG_TATCCTCT/1",
    ];
    run("--count-table", DUAL, &headers).prints(table([0, 4, 0, 0]));
}

#[test]
fn reads_that_lack_the_sheets_indexes_are_an_error() {
    for header in ["r", "r 1:N:0:2", "r 1:N:0:", "HWI:6:73:941:1973#0/1"] {
        run("--count-table", SINGLE, &[header]).fails("", "say where with --length");
        run("--count-table --length 8", DUAL, &[header]).fails("", "has none\n");
    }
    run("--count-table", DUAL, &["a 1:N:0:CGTACTAG+TATCCTCT", "b"])
        .fails("", "header of b has none");
    run("--count-table", DUAL, &["r 1:N:0:CGTACTAG"]).fails("", "have only one index");
    run("--count-table", SINGLE, &["r 1:N:0:CGTACT"])
        .fails("", "has 8 bases, and the reads' headers have only 6");
}

#[test]
fn length_places_a_single_index_in_reads_whose_headers_have_none() {
    run("--count-table --length 8", SINGLE, &["r"]).prints(table([1, 0, 0, 0]));
    run("--fastq --length 8", SINGLE, &["r"]).prints("r:0:liver\n");
    run("--count-table --length 8", SINGLE, &["r 1:N:0:CGTACTAG"])
        .warns(&table([0, 1, 0, 0]), "not with a range");
    run("--count-table --pattern-column index --name-column 1", SINGLE, &["r 1:N:0:CGTACTAG"])
        .warns(&table([1, 0, 0, 0]), "without --pattern-column");
}

#[test]
fn lane_decides_between_samples_with_one_index() {
    let sheet = "Lane,Sample_ID,index\n1-2,liver,TAAGGCGA\n3,lung,TAAGGCGA\n";
    let headers = [
        "M:1:FC:2:1:1:1 1:N:0:TAAGGCGA",
        "HWI:3:1:1:1#TAAGGCGA/1",
        "M:1:FC:4:1:1:1 1:N:0:TAAGGCGA",
    ];
    run("--count-table", sheet, &headers).prints(table([1, 1, 0, 1]));
    run("--count-table", sheet, &["r 1:N:0:TAAGGCGA"]).warns(&table([0, 0, 1, 0]), "no lane");
}

#[test]
fn samples_that_one_read_could_fit_are_named() {
    let sheet = "Sample_ID,index\nliver,AAAAAAAA\nlung,AAAAAACC\n";
    let headers = ["a 1:N:0:AAAAAAAC", "b 1:N:0:AAAAAACC"];
    run("--count-table", sheet, &headers).prints(table([0, 1, 0, 1]));
    run("--count-table -k1", sheet, &headers).warns(&table([0, 1, 1, 0]), ": liver and lung\n");
}

#[test]
fn malformed_sheet_names_its_line_before_anything_is_written() {
    for (rows, message) in [
        ("1,b,CGTACXAG,TATCCTCT", "line 4: the index CGTACXAG is not a sequence"),
        ("1,b,SI-TT-A1,", "line 4: the index SI-TT-A1 is the name of a 10x index set"),
        ("1,b,,TATCCTCT", "line 4: the sample has no index"),
        ("1,b,CGTACTAG", "line 4: it has no index2"),
        ("1,,CGTACTAG,TATCCTCT", "line 4: the sample has no name"),
        ("#N/A,b,CGTACTAG,TATCCTCT", "line 4: it starts with a spreadsheet's error"),
        ("one,b,CGTACTAG,TATCCTCT", "line 4: one is not a lane"),
        ("1,\"b,CGTACTAG,TATCCTCT", "line 4: a quote is not closed"),
    ] {
        let sheet = format!("[Data]\nLane,Sample_ID,index,index2\n1,a,TAAGGCGA,CTCTCTAT\n{rows}\n");
        let sandbox = Sandbox::new().with("sheet", sheet);
        sandbox.run("-f sheet --output out/{name}.fq", "").fails("", message);
        assert!(!sandbox.path("out").exists());
    }
    run("--count-table", "[Data]\nSample_ID,Sample_Name\na,b\n", &[]).fails("", "no column index");
    run("--count-table", "[Data]\nSample_ID,index\n", &[]).fails("", "line 2: no sample follows");
}

#[test]
fn sample_sheet_selects_whole_reads_and_refuses_what_has_no_meaning() {
    let headers = ["a 1:N:0:CGTACTAG+TATCCTCT", "b 1:N:0:GGGGGGGG+GGGGGGGG"];
    run("--fastq", DUAL, &headers).prints(reads(&headers[..1]));
    run("--offsets", DUAL, &headers).warns("", "it is a sample sheet");
    run("--fastq -l", DUAL, &headers).prints("r\n");
    run("--bed", DUAL, &headers).fails("", "a sample sheet needs --records or --count-table");
    run("--count-table --edits 1", DUAL, &headers)
        .fails("", "--edits cannot be used with a sample sheet");
    run("--count-table -e ACGT", DUAL, &headers).fails("", "patterns of another kind");
}

#[test]
fn two_columns_of_barcodes_need_pairs() {
    let run = |flags: &str, sheet: &str| {
        Sandbox::new()
            .with("sheet", sheet)
            .with("r", fastq("a=AAAACCT b=GGTTGGT"))
            .with("2", fastq("a=CCTTCCA b=AAAACCA"))
            .run(&format!("--count-table {flags} -f sheet r 2"), "")
    };
    let sheet = "sample,barcode1,barcode2\nliver,AAAACC,GGTTGG\nlung,AAAACC,CCTTCC\n";
    let swapped = "sample,reverse,forward\nliver,GGTTGG,AAAACC\nlung,CCTTCC,AAAACC\n";
    run("--paired", sheet).prints(table([0, 1, 0, 1]));
    run("--paired --edits 1", swapped).prints(table([0, 1, 0, 1]));
    run("--paired --pattern-column 3,2 --name-column 1", sheet).prints(table([1, 0, 0, 1]));
    run("--paired", &sheet.replace("barcode", "index")).warns(&table([0, 1, 0, 1]), "Sample_ID");
    run("--fastq", sheet).fails("", "--paired takes them as a barcode for each mate");
    run("--paired", &sheet.replace(",A", ",^A")).fails("", "line 2: the barcodes of mates must be");
    run("--paired --mate 1", sheet).fails("", "both mates hold a barcode");
    run("--paired", &format!("{sheet}skin,ACACAC,\n"))
        .fails("", "line 4: it has no second barcode");
}
