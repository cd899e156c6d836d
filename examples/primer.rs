//! Finds a primer on both strands of FASTA or FASTQ files, gzipped or not, with up to two
//! mismatches.
//!
//! `cargo run --release --example primer GTGYCAGCMGCCGCGGTAA genome.fna.gz`

use wfrgrep::files::{FileSearch, Query, Rows};
use wfrgrep::pattern::{Patterns, Syntax};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let primer =
        Patterns::new(Syntax::Residues, [arguments.next().ok_or("usage: primer PRIMER FILE...")?])?;

    let mut query = Query::of_sequences();
    query.matching.both_strands(true).mismatches(2);

    for result in FileSearch::build(primer, &query, Rows::default())?.iter(arguments) {
        let (source, row) = result?;
        println!(
            "{source} {} {:?} {:?}",
            row.id.escape_ascii(),
            row.found.range(),
            row.found.strand()
        );
    }
    Ok(())
}
