//! Benchmarks in which the text or the patterns repeat, so that a filter passes many candidates.

use std::path::Path;

use crate::contender::{Answer, Contender};
use crate::data::{self, derived, text};
use crate::race::{SHORTER, Table, UNSHARED};
use crate::simulated;
use crate::support::corpus;

pub fn run() {
    let mut table = Table::new("Repeats");
    // The longer pattern may take six times as long.
    table.race("A pattern five times as long in an exact repeat, `--edits 2`", 1.0 / 6.0, || {
        let unit = "TTAGGG";
        let file = derived("telomere", || unit.repeat(700_000).into());
        let [long, mut short] = [1700, 340].map(|copies| {
            let arguments = [&unit.repeat(copies), text(&file)];
            Contender::new("wfrgrep -c --edits 2", &arguments, Answer::Unchecked)
        });
        short.name = SHORTER;
        vec![vec![long, short]]
    });
    shared_adapter(&mut table);
    without_peers();
}

/// Every read holds the adapter, so a filter that looks only at the adapter would make each pattern
/// a candidate there.
fn shared_adapter(table: &mut Table) {
    let rows = [
        ("10,000 tags beside a shared adapter, `-k 1`", ["-k", "1"], [0, 12]),
        ("10,000 tags beside a shared adapter, `--edits 2`", ["--edits", "2"], [0, 12]),
        ("10,000 inserts with a shared adapter, `--kmers 31`", ["--kmers", "31"], [60, 60]),
    ];
    for (work, [flag, value], flanks) in rows {
        table.race(work, 0.3, || {
            let reads = simulated::reads_with_adapter();
            let [shared, mut unshared] = [true, false].map(|is_shared| {
                let list = simulated::round_adapter(flanks, is_shared);
                let arguments = [flag, value, "-f", text(&list), text(&reads)];
                Contender::new("wfrgrep --fastq --records -c", &arguments, Answer::Unchecked)
            });
            unshared.name = UNSHARED;
            vec![vec![shared, unshared]]
        });
    }
}

fn without_peers() {
    let mut table = Table::new("On one thread");
    let search = |line, patterns: &Path, file: &Path| {
        let ours = Contender::new(line, &[text(patterns), text(file)], Answer::Count);
        (ours, file.metadata().unwrap().len())
    };
    table.speed(
        "1,710 bases with 100 edits, in a satellite whose copies differ by 2%",
        10.0,
        || {
            let [pattern, file] = [10, 12_000].map(simulated::satellite);
            search("wfrgrep -j1 -c --edits 100 -f", &pattern, &file)
        },
    );
    table.speed("1,000 words with 2 edits, in 40 MB of English", 50.0, || {
        search("wfrgrep -j1 -c --edits 2 -f", &data::words(), &corpus("gcide.txt"))
    });
    table.speed("100 primer pairs that share a poly-T primer, on poly-A reads", 50.0, || {
        let [pairs, reads] = simulated::poly_t_pairs_and_reads();
        search("wfrgrep -j1 -c --amplicons -f", &pairs, &reads)
    });
}
