//! Compares the parsing of FASTA and FASTQ with naive parsers, and checks that the block size does
//! not change the results.
#![no_main]

use wfrgrep_fuzz::{file, run};

const PATTERN: &str = "ACA";
const BOM: &[u8] = "\u{feff}".as_bytes();

/// Each record's header and sequence lines.
type Records<'a> = Vec<(&'a [u8], Vec<u8>)>;

fn is_blank(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Parses FASTA. Returns `None` if it is malformed.
fn fasta(text: &[u8]) -> Option<Records<'_>> {
    let mut records = Records::new();
    for line in text.strip_prefix(BOM).unwrap_or(text).split(|byte| b"\r\n".contains(byte)) {
        match (line, records.last_mut()) {
            ([b'>', header @ ..] | [0xef, 0xbb, 0xbf, b'>', header @ ..], _) => {
                records.push((header, Vec::new()))
            }
            ([b';' | b'#', ..], _) => {}
            _ if line.contains(&b'>') => return None,
            (_, Some((_, sequence))) => sequence.extend(line),
            (_, None) => line.iter().all(is_blank).then_some(())?,
        }
    }
    Some(records)
}

/// Parses FASTQ that has exactly four lines in each record. Returns `None` for anything else.
fn fastq(text: &[u8]) -> Option<Records<'_>> {
    let lines: Vec<_> = text.strip_suffix(b"\n")?.split(|&byte| byte == b'\n').collect();
    let records = lines.chunks(4).map(|lines| match *lines {
        [[b'@', header @ ..], sequence @ [_, ..], [b'+'], qualities]
            if sequence.len() == qualities.len() && !header.contains(&b'\r') =>
        {
            let is_plain = sequence.iter().all(u8::is_ascii_alphabetic)
                && qualities.iter().all(u8::is_ascii_graphic);
            is_plain.then(|| (header, sequence.to_vec()))
        }
        _ => None,
    });
    records.collect()
}

fn rows(records: Records) -> (Vec<u8>, u8) {
    let mut rows = Vec::new();
    for (header, mut residues) in records {
        residues.retain(|byte| !is_blank(byte));
        for (start, window) in residues.windows(PATTERN.len()).enumerate() {
            if window.eq_ignore_ascii_case(PATTERN.as_bytes()) {
                rows.extend(
                    header
                        .iter()
                        .skip_while(|byte| is_blank(byte))
                        .take_while(|byte| !is_blank(byte)),
                );
                rows.extend(format!(":{start}\n").bytes());
            }
        }
    }
    let status = rows.is_empty().into();
    (rows, status)
}

libfuzzer_sys::fuzz_target!(|input: (bool, u8, u8, &[u8])| {
    let (is_fastq, flag, block_len, text) = input;
    let flags = [
        "--offsets",
        "--records",
        "--circular",
        "-c",
        "--no-overlap",
        "-m1",
        "--context-bytes=2",
        "--bed",
        "-v",
        "-k1",
        "--interleaved",
        "--ids",
        "--count-table",
        "--skip=2",
    ];
    let flag = flags[usize::from(flag) % flags.len()];
    let arguments = format!("{} {flag} {PATTERN}", if is_fastq { "--fastq" } else { "--fasta" });
    let path = file("sequences", text);
    let whole = run(&arguments, &path, 4096);
    assert_eq!(run(&arguments, &path, 1 + usize::from(block_len)), whole);
    if let (Some(records), "--offsets") = (if is_fastq { fastq(text) } else { fasta(text) }, flag) {
        assert_eq!(whole, rows(records));
    }
});
