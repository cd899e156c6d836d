//! The format that the name of an `--output` file asks for.

use crate::sandbox::{Expect, Sandbox};

const READS: &str = "@a\nGGTCTCGGTCTC\n+\nIIIIIIIIIIII\n@b\nAAAA\n+\nIIII\n";
const FIRST_READ: &str = "@a\nGGTCTCGGTCTC\n+\nIIIIIIIIIIII\n";

/// Searches the reads with `flags`, and returns what was written to the file `name`.
fn written(flags: &str, name: &str) -> Vec<u8> {
    let sandbox = Sandbox::new().with("reference", ">r\nGGTCTCGG\n");
    sandbox.run(&format!("{flags} --output {name}"), READS).prints("");
    std::fs::read(sandbox.path(name)).unwrap()
}

#[test]
fn an_output_named_as_fasta_or_fastq_gets_the_matching_records() {
    for name in ["o.fa", "o.fasta", "o.fna", "o.faa", "o.ffn", "o.fq", "o.FASTQ"] {
        assert_eq!(written("--fastq GGTCTC", name), FIRST_READ.as_bytes(), "{name}");
    }
    let compressed = written("--kmers 8 -f reference", "o.fq.zst");
    assert_eq!(zstd::decode_all(&compressed[..]).unwrap(), FIRST_READ.as_bytes());
}

#[test]
fn an_output_named_as_bed_gets_bed() {
    assert_eq!(written("--fastq -m1 GGTCTC", "o.bed"), b"a\t0\t6\tGGTCTC\t0\t+\n");
}

#[test]
fn a_flag_that_chooses_the_format_wins_over_the_suffix() {
    assert_eq!(written("--fastq --offsets GGTCTC", "o.fq"), b"a:0\na:6\n");
    assert_eq!(written("--fastq -c GGTCTC", "o.fq"), b"2\n");
    assert_eq!(written("--extract -m1 GGTCTC", "o.fa"), b">a:0-6(+) GGTCTC\nGGTCTC\n");
    assert_eq!(written("--records GGTCTC", "o.bed"), FIRST_READ.as_bytes());
}

#[test]
fn only_the_last_suffix_before_a_codec_names_the_format() {
    assert_eq!(written("--fastq GGTCTC", "o.fq.txt"), b"a:0\na:6\n");
}
