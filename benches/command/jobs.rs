//! Benchmarks of grep's line flags, and of searches with mismatches.

use crate::contender::{Answer, Contender};
use crate::data::{self, pieces, text};
use crate::race::Table;
use crate::support::corpus;
use crate::targets::{BED_PLACES, each};

pub fn lines() {
    let mut table = Table::new("Lines");
    let heats = |arguments: &[&str]| {
        let mut lines = ["wfrgrep --lines", "rg -aF", "ugrep -aF", "grep -aF"];
        // GNU grep is the fastest with a list of IDs, and the fastest peer should come first.
        if arguments[0].ends_with('f') {
            lines[1..].rotate_right(1);
        }
        vec![each(&lines, arguments, Answer::Bytes)]
    };
    let rows: [(&[&str], f64); 3] =
        [(&["-v", "the"], 2.5), (&["-wc", "the"], 1.5), (&["-n", "-C2", "astronomy"], 1.5)];
    for (flags, target) in rows {
        table.race(&format!("240 MB of English, `{}`", flags.join(" ")), target, || {
            heats(&[flags, &[text(&data::repeated("gcide.txt", 6))]].concat())
        });
    }
    table.race("`-vxf`, 1 million IDs on 3 million lines", 20.0, || {
        let file = data::lines_with_ids("id-lines", |_, id| id + "\n");
        heats(&["-vxf", text(&data::ids(1_000_000)), text(&file)])
    });
    table.race("`-wf`, 100,000 IDs on 3 million log lines", 10.0, || {
        let file = data::lines_with_ids("ids.log", |rng, id| {
            format!(
                "2025-01-01T12:{:02}:00Z host{} GET user={id} bytes={}\n",
                rng.u8(..60),
                rng.u16(..500),
                rng.u16(..)
            )
        });
        heats(&["-wf", text(&data::ids(100_000)), text(&file)])
    });
}

/// Benchmarks `-k`. Sassy also allows insertions and deletions, so only seqkit's answer can be
/// compared with wfrgrep's.
pub fn mismatches() {
    let mut table = Table::new("Mismatches");
    let ours = |arguments: &[&str]| {
        Contender::new("wfrgrep --fasta --both-strands --bed -k 3", arguments, BED_PLACES)
    };
    table.race("One 20-mer in 1 GB of FASTA, `-k 3`", 5.0, || {
        let guide = pieces(&corpus("dna.seq"), 20, 1).remove(0);
        let file = corpus("genomes1g.fna");
        let arguments = [&guide, text(&file)];
        vec![vec![
            ours(&arguments),
            Contender::new("sassy search -a dna -k 3 -p", &arguments, Answer::Unchecked),
        ]]
    });
    for (name, count, target) in [("100", 100, 20.0), ("1,000", 1000, 40.0)] {
        table.race(&format!("{name} 20-mers in 27 MB of FASTA, `-k 3`"), target, || {
            let list = data::kmers(count, 20);
            let file = corpus("genomes.fna");
            let arguments = ["-f", text(&list), text(&file)];
            let sassy =
                Contender::new("sassy search --v2 -k 3 -l", &arguments[1..], Answer::Unchecked);
            let mut heat = vec![ours(&arguments), sassy];
            // seqkit would not finish the longer list. It comes before Sassy, or it would be
            // stopped before it gave its answer.
            if count == 100 {
                let list = data::kmers_as_fasta(count, 20);
                heat.insert(
                    1,
                    Contender::new(
                        "seqkit locate -m 3 --bed -f",
                        &[text(&list), text(&file)],
                        BED_PLACES,
                    ),
                );
            }
            vec![heat]
        });
    }
}
