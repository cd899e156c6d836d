//! Benchmarks of everyday searches, each with the speed-up that it should reach.

use std::path::PathBuf;

use crate::contender::{Answer, Contender};
use crate::data::{self, pieces, text};
use crate::race::{Heat, Table};
use crate::support::corpus;

pub const PATTERNS: usize = 5;
const PRIMER: &str = "AGAGTTTGATCATGGCTCAG";
const DEGENERATE_PRIMER: &str = "GTGYCAGCMGCCGCGGTAA";
pub const BED_PLACES: Answer = Answer::Fields(b'\t', &[0, 1, 2, 5]);

/// Returns each program's fastest command for counting. GNU grep counts only lines, which is less
/// work. Without `has_lines`, as in DNA on a single line, that would be no comparison, so grep
/// lists the matches.
fn counting(arguments: &[&str], has_lines: bool) -> Heat {
    let count = |line| Contender::new(line, arguments, Answer::Count);
    let apart = count("wfrgrep -c --no-overlap");
    let grep = match has_lines {
        true => count("grep -aFc").same_as(&count("wfrgrep -c --lines")),
        false => Contender::new("grep -aFo", arguments, Answer::RowCount).same_as(&apart),
    };
    vec![
        count("wfrgrep -c"),
        count("rg -aF --count-matches").same_as(&apart),
        count("ugrep -aFco").same_as(&apart),
        grep,
    ]
}

fn drawn_from(file: &std::path::Path, len: usize, flags: &[&str], has_lines: bool) -> Vec<Heat> {
    let heat =
        |pattern: &String| counting(&[flags, &["-e", pattern, text(file)]].concat(), has_lines);
    pieces(file, len, PATTERNS).iter().map(heat).collect()
}

pub fn each(lines: &[&'static str], arguments: &[&str], answer: Answer) -> Heat {
    lines.iter().map(|line| Contender::new(line, arguments, answer)).collect()
}

pub fn one_pattern() {
    let mut table = Table::new("One pattern");
    for (len, target) in [(8, Some(8.0)), (32, None), (1024, Some(40.0))] {
        table.race(&format!("1 GB of DNA, {len} bytes"), target, || {
            drawn_from(&corpus("dna1g"), len, &[], false)
        });
    }
    for (len, target) in [(8, Some(1.5)), (16, Some(1.5)), (64, None)] {
        table.race(&format!("1 GB of English, {len} bytes"), target, || {
            drawn_from(&corpus("english1g"), len, &[], true)
        });
    }
    if let Ok(copy) = tempfile::NamedTempFile::new_in("/dev/shm") {
        table.race("1 GB of English on tmpfs, 64 bytes", None, || {
            std::fs::copy(corpus("english1g"), copy.path()).unwrap();
            drawn_from(copy.path(), 64, &[], true)
        });
    }
    table.race("1 GB of English, 16 bytes, `-i`", 3.0, || {
        drawn_from(&corpus("english1g"), 16, &["-i"], true)
    });
    table.race("1 GB of English, hex with wildcards", None, || {
        let file = corpus("english1g");
        let ours = |line| Contender::new(line, &["74 68 ?? ?? 20 71", text(&file)], Answer::Count);
        let regex =
            Contender::new("rg -aU --count-matches", &["(?s-u)th.. q", text(&file)], Answer::Count);
        vec![vec![ours("wfrgrep -c --hex"), regex.same_as(&ours("wfrgrep -c --hex --no-overlap"))]]
    });
    table.race("40 MB of English, offsets of `the`", 1.5, || {
        let lines = ["wfrgrep", "rg -aFob", "ugrep -aFob", "grep -aFob"];
        vec![each(&lines, &["the", text(&corpus("gcide.txt"))], Answer::Fields(b':', &[0]))]
    });
    table.race("40 MB of English, `-n the`", 1.5, || {
        let lines = ["wfrgrep -n", "rg -aFn", "ugrep -aFn", "grep -aFn"];
        vec![each(&lines, &["the", text(&corpus("gcide.txt"))], Answer::Bytes)]
    });
    table.race("Linux source tree, `-r`", 1.1, || {
        let tree = corpus("linux");
        let rows = Answer::Fields(b':', &[0, 1]);
        let heat = |pattern: &String| {
            let arguments = ["-e", pattern, text(&tree)];
            let ours = Contender::new("wfrgrep -r --no-overlap", &arguments, rows);
            let theirs = Contender::new("rg -uuu -aFob -E none", &arguments, rows).same_as(&ours);
            vec![Contender::new("wfrgrep -r", &arguments, rows), theirs]
        };
        pieces(&tree.join("kernel/sched/core.c"), 16, PATTERNS).iter().map(heat).collect()
    });
    table.race("Linux source tree, `-rc`", 1.2, || {
        let tree = corpus("linux");
        // ripgrep counts lines, and leaves out the files that have none. The row above compares the
        // answers.
        let heat = |pattern: &String| {
            each(&["wfrgrep -rc", "rg -uuu -Fc"], &["-e", pattern, text(&tree)], Answer::Unchecked)
        };
        pieces(&tree.join("kernel/sched/core.c"), 16, PATTERNS).iter().map(heat).collect()
    });
    table.race("1 GB through a pipe", 0.95, || {
        let file = corpus("english1g");
        let piped = |line| Contender::new(line, &[], Answer::Count).piped(text(&file));
        vec![vec![
            piped("wfrgrep -c Shakespeare"),
            piped("wc -c").same_as(&piped("wfrgrep -c --hex ??")),
        ]]
    });
    table.race("Linux source tree, `-g '*.rs'`", 1.2, || {
        let lines = ["wfrgrep -rn", "rg -uuu -Fn"];
        vec![each(&lines, &["-g", "*.rs", "unsafe", text(&corpus("linux"))], Answer::Rows); 3]
    });
    table.race("Start-up, on a tiny file", 0.8, || {
        let lines = ["wfrgrep --lines -c", "grep -Fc", "rg -Fc"];
        vec![each(&lines, &["name", "Cargo.toml"], Answer::Count); 20]
    });
}

pub fn lists() {
    let mut table = Table::new("Lists");
    let heats =
        |[list, file]: [PathBuf; 2]| vec![counting(&["-f", text(&list), text(&file)], false)];
    table.race("100,000 hashes in a 275 MB log", 50.0, || heats(data::hashes_and_log()));
    for (name, count, len, target) in
        [("100,000", 100_000, 31, 50.0), ("1,000", 1000, 20, 20.0), ("8", 8, 20, 5.0)]
    {
        let files = || [data::kmers(count, len), data::repeated("dna.seq", 8)];
        table.race(&format!("{name} {len}-mers in 217 MB of DNA"), target, || heats(files()));
    }
    table.race("1,000 words in 240 MB of English", 2.5, || {
        heats([data::words(), data::repeated("gcide.txt", 6)])
    });
}

pub fn sequences() {
    let mut table = Table::new("Sequences");
    let threads = std::thread::available_parallelism().unwrap().to_string();
    let heats = |ours, theirs, arguments: [&str; 2], answer| {
        let theirs = Contender::new(theirs, &[arguments[0], arguments[1], "-j", &threads], answer);
        vec![vec![Contender::new(ours, &arguments, answer), theirs]]
    };
    table.race("A primer in 1 GB of FASTA", 25.0, || {
        let file = corpus("genomes1g.fna");
        let arguments = [PRIMER, text(&file)];
        let ours = "wfrgrep --fasta --both-strands --bed";
        let mut heats = heats(ours, "seqkit locate -i --bed -p", arguments, BED_PLACES);
        heats[0].push(Contender::new("sassy search -a dna -k 0 -p", &arguments, Answer::Unchecked));
        heats
    });
    table.race("A degenerate primer in 22 MB of FASTA", 50.0, || {
        let ours = "wfrgrep --fasta --both-strands --iupac --bed";
        let file = corpus("klebsiella.fna");
        heats(ours, "seqkit locate -d --bed -p", [DEGENERATE_PRIMER, text(&file)], BED_PLACES)
    });
    table.race("1,000 20-mers in 22 MB of FASTA", 100.0, || {
        let list = data::kmers_as_fasta(1000, 20);
        let file = corpus("klebsiella.fna");
        heats(
            "wfrgrep --fasta --both-strands --bed -f",
            "seqkit locate -F --bed -f",
            [text(&list), text(&file)],
            BED_PLACES,
        )
    });
    for (work, is_gzipped, target) in
        [("Reads in 230 MB of FASTQ", false, 15.0), ("Reads in the FASTQ, gzipped", true, 4.0)]
    {
        table.race(work, target, || {
            let ours = "wfrgrep --fastq --both-strands --records -c";
            let file = data::reads(is_gzipped);
            let arguments = ["GAATTCGGCC", text(&file)];
            let mut heats = heats(ours, "seqkit grep -s -C -p", arguments, Answer::Count);
            let fqgrep = "fqgrep -cF --reverse-complement -t";
            heats[0].push(Contender::new(
                fqgrep,
                &[&threads, arguments[0], arguments[1]],
                Answer::Count,
            ));
            heats
        });
    }
}
