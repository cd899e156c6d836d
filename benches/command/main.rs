//! The whole command beside ripgrep, ugrep, GNU grep and seqkit, on a warm cache, with output sent to a pipe.
//! Words on the command line choose rows: `cargo bench --bench command -- dna1g fastq`.

mod data;
mod race;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use data::{derived, pieces};
use race::{Contender, Heat, race};
use support::corpus;

const WFRGREP: &str = env!("CARGO_BIN_EXE_wfrgrep");
const PATTERNS: usize = 5;
const PRIMER: &str = "AGAGTTTGATCATGGCTCAG";
const DEGENERATE_PRIMER: &str = "GTGYCAGCMGCCGCGGTAA";

fn text(path: &Path) -> &str {
    path.to_str().expect("the corpus has a UTF-8 path")
}

/// Each program with its fastest way to count, followed by `arguments`.
fn counting(arguments: &[&str]) -> Heat {
    let programs = [
        ("wfrgrep", WFRGREP, &["-c"][..]),
        ("rg", "rg", &["-aF", "--count-matches"]),
        ("ugrep", "ugrep", &["-aFco"]),
        // It counts only lines, which is less work.
        ("grep", "grep", &["-aFc"]),
    ];
    programs.map(|(name, program, flags)| Contender::new(name, program, &[flags, arguments].concat())).into()
}

fn one_pattern(row: &str, file: impl FnOnce() -> std::path::PathBuf, len: usize, flags: &[&str]) {
    race(&format!("{row} m={len}"), || {
        let file = file();
        let heat = |pattern: &String| {
            let mut heat = counting(&[flags, &["-e", pattern, text(&file)]].concat());
            // DNA is one line, so GNU grep's count stops at the first match. `-o` makes it find them all.
            if row.starts_with("dna") {
                heat[3] = Contender::new("grep", "grep", &["-aFo", "-e", pattern, text(&file)]);
            }
            heat
        };
        pieces(&file, len, PATTERNS).iter().map(heat).collect()
    });
}

fn list(row: &str, files: impl FnOnce() -> [std::path::PathBuf; 2]) {
    race(row, || {
        let [list, file] = files();
        let mut heat = counting(&["-f", text(&list), text(&file)]);
        heat[3] = Contender::new("grep", "grep", &["-aFo", "-f", text(&list), text(&file)]);
        vec![heat]
    });
}

fn against_seqkit(row: &str, arguments: impl FnOnce() -> [String; 2]) {
    race(row, || {
        let threads = std::thread::available_parallelism().unwrap();
        let [ours, theirs] = arguments();
        let split = |name, program, line: &str| Contender::new(name, program, &line.split(' ').collect::<Vec<_>>());
        vec![vec![split("wfrgrep", WFRGREP, &ours), split("seqkit", "seqkit", &format!("-j {threads} {theirs}"))]]
    });
}

fn main() {
    for len in [8, 32, 1024] {
        one_pattern("dna1g", || corpus("dna1g"), len, &[]);
    }
    for len in [8, 16, 64] {
        one_pattern("english1g", || corpus("english1g"), len, &[]);
    }
    one_pattern("english1g -i", || corpus("english1g"), 16, &["-i"]);
    let in_memory = tempfile::NamedTempFile::new_in("/dev/shm");
    if let Ok(copy) = &in_memory {
        let file = || std::fs::copy(corpus("english1g"), copy.path()).map(|_| copy.path().to_owned()).unwrap();
        one_pattern("tmpfs english1g", file, 64, &[]);
    }
    drop(in_memory);
    race("gcide.txt offsets", || {
        let file = corpus("gcide.txt");
        let programs = [("wfrgrep", WFRGREP), ("rg", "rg"), ("ugrep", "ugrep"), ("grep", "grep")];
        vec![programs.map(|(name, program)| Contender::new(name, program, &["-aFob", "the", text(&file)])).into()]
    });
    race("pipe 1 GB", || {
        let file = corpus("english1g");
        let piped = |name, command: &[&str]| {
            Contender::new(name, "sh", &[&["-c", r#"cat "$0" | "$@""#, text(&file)], command].concat())
        };
        vec![vec![piped("wfrgrep", &[WFRGREP, "-c", "Shakespeare"]), piped("wc", &["wc", "-c"])]]
    });
    race("start-up", || (0..20).map(|_| counting(&["name", "Cargo.toml"])[..2].into()).collect());

    list("list 100,000 hashes", data::hashes_and_log);
    for (count, len) in [(100_000, 31), (1000, 20), (8, 20)] {
        list(&format!("list {count} {len}-mers"), || [data::kmers(count, len), data::repeated("dna.seq", 8)]);
    }
    list("list 1000 words", || [data::words(), data::repeated("gcide.txt", 6)]);

    against_seqkit("fasta one primer", || {
        let file = corpus("genomes1g.fna").display().to_string();
        [format!("--fasta --both-strands --bed {PRIMER} {file}"), format!("locate -i --bed -p {PRIMER} {file}")]
    });
    let klebsiella = || corpus("klebsiella.fna").display().to_string();
    against_seqkit("fasta degenerate primer", || {
        let operands = format!("{DEGENERATE_PRIMER} {}", klebsiella());
        [format!("--fasta --both-strands --iupac --bed {operands}"), format!("locate -d --bed -p {operands}")]
    });
    against_seqkit("fasta 1000 20-mers", || {
        let records = || pieces(&corpus("dna.seq"), 20, 1000).iter().map(|mer| format!(">{mer}\n{mer}\n")).collect();
        let operands =
            format!("{} {}", derived("20-mers.fa", || String::into_bytes(records())).display(), klebsiella());
        [format!("--fasta --both-strands --bed -f {operands}"), format!("locate -F --bed -f {operands}")]
    });
    for (row, is_gzipped) in [("fastq", false), ("fastq gzipped", true)] {
        against_seqkit(row, || {
            let operands = format!("GAATTCGGCC {}", data::reads(is_gzipped).display());
            [format!("--fastq --both-strands --records -c {operands}"), format!("grep -s -C -p {operands}")]
        });
    }
}
