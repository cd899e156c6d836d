//! Compares searches with a bare read of the file. For a search that is limited by memory
//! bandwidth, a ratio to the greps says more about them than about wfrgrep.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::contender::{Answer, Contender};
use crate::data::{self, derived, pieces, text};
use crate::race::{Heat, Table};
use crate::support::corpus;
use crate::targets::PATTERNS;
use crate::{bare, simulated};

/// A file of this length fits the last-level cache.
const CACHED_LEN: usize = 8 << 20;
/// The cached file is named this many times, so that starting takes no more of the time than it
/// does with 1 GB.
const CACHED_REPEATS: usize = 128;

pub fn run() {
    let mut table = Table::new("Memory");
    for (name, file) in [("DNA", "dna1g"), ("English", "english1g")] {
        for len in [8, 16, 32, 64] {
            table.race(&format!("1 GB of {name}, {len} bytes"), 0.9, || {
                let file = corpus(file);
                heats("wfrgrep -c", &pieces(&file, len, PATTERNS), &[text(&file)])
            });
        }
    }
    let genomes = || corpus("genomes1g.fna");
    let records = "wfrgrep --fastq --both-strands --records";
    let both_strands = "wfrgrep --fasta --both-strands";
    sequences(&mut table, "A 20-mer on both strands of FASTA", both_strands, genomes);
    sequences(&mut table, "A 20-mer in FASTA, with no flag", "wfrgrep", genomes);
    let short_reads = || data::repeated("pairs_1.fq", 5);
    sequences(&mut table, "The reads of 150 bases that hold a 20-mer", records, short_reads);
    let work = "The reads of 9,000 bases that hold a 20-mer";
    sequences(&mut table, work, records, simulated::long_reads);
}

/// Prints one row for a file of 1 GB, and one for its start alone. Where memory is slow, only the
/// second shows the time that the search itself takes.
fn sequences(table: &mut Table, work: &str, line: &'static str, file: fn() -> PathBuf) {
    let mers = || pieces(&corpus("dna.seq"), 20, PATTERNS);
    table.race(&format!("{work}, 1 GB"), 0.7, || heats(line, &mers(), &[text(&file())]));
    table.race(&format!("{work}, in the cache"), 0.7, || {
        heats(line, &mers(), &[text(&cached_start(&file())); CACHED_REPEATS])
    });
}

fn heats(line: &'static str, patterns: &[String], files: &[&str]) -> Vec<Heat> {
    let heat = |pattern: &String| {
        let arguments = [&["-j2", "-h", "-e", pattern], files].concat();
        vec![Contender::new(line, &arguments, Answer::Unchecked), bare::contender(files)]
    };
    patterns.iter().map(heat).collect()
}

/// Returns a copy of the start of a file. It has a multiple of four lines, so that no FASTQ record
/// is cut.
fn cached_start(path: &Path) -> PathBuf {
    derived(&format!("start-of-{}", path.file_name().unwrap().display()), || {
        let mut file = BufReader::new(File::open(path).unwrap());
        let mut start = Vec::new();
        while start.len() < CACHED_LEN {
            for _ in 0..4 {
                assert!(file.read_until(b'\n', &mut start).unwrap() > 0, "{path:?} is too short");
            }
        }
        start
    })
}
