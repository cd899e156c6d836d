//! Whole jobs: grep's line flags, mismatches, paired reads and archives.

use std::fs;
use std::path::Path;

use crate::contender::{Answer, Contender};
use crate::data::{self, pieces, text};
use crate::race::Table;
use crate::support::corpus;
use crate::targets::{BED_PLACES, each};

pub fn lines() {
    let mut table = Table::new("Lines");
    let heats = |arguments: &[&str]| {
        vec![each(&["wfrgrep --lines", "rg -aF", "ugrep -aF", "grep -aF"], arguments, Answer::Bytes)]
    };
    let rows: [(&[&str], f64); 3] = [(&["-v", "the"], 2.5), (&["-wc", "the"], 1.5), (&["-n", "-C2", "astronomy"], 1.5)];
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

/// Sassy also allows insertions and deletions, so it does more, and only seqkit's answer can be compared.
pub fn mismatches() {
    let mut table = Table::new("Mismatches");
    let ours = |arguments: &[&str]| Contender::new("wfrgrep --fasta --both-strands --bed -k 3", arguments, BED_PLACES);
    table.race("One 20-mer in 1 GB of FASTA, `-k 3`", 5.0, || {
        let (guide, file) = (pieces(&corpus("dna.seq"), 20, 1).remove(0), corpus("genomes1g.fna"));
        let arguments = [&guide, text(&file)];
        vec![vec![ours(&arguments), Contender::new("sassy search -a dna -k 3 -p", &arguments, Answer::Unchecked)]]
    });
    for (name, count, target) in [("100", 100, 20.0), ("1,000", 1000, 40.0)] {
        table.race(&format!("{name} 20-mers in 27 MB of FASTA, `-k 3`"), target, || {
            let (list, file) = (data::kmers(count, 20), corpus("genomes.fna"));
            let arguments = ["-f", text(&list), text(&file)];
            let sassy = Contender::new("sassy search --v2 -k 3 -l", &arguments[1..], Answer::Unchecked);
            let mut heat = vec![ours(&arguments), sassy];
            // seqkit would not finish the longer list.
            if count == 100 {
                let list = data::kmers_as_fasta(count, 20);
                heat.push(Contender::new("seqkit locate -m 3 --bed -f", &[text(&list), text(&file)], BED_PLACES));
            }
            vec![heat]
        });
    }
}

/// Removes the pairs that share a 31-mer with E. coli, from and to files whose names end in `suffix`.
fn filter_pairs(table: &mut Table, work: &str, target: f64, suffix: &str, deacon: &str) -> Option<[Vec<u8>; 2]> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| text(&folder.path().join(format!("{name}.{suffix}"))).to_owned();
    let [ours_1, ours_2, theirs_1, theirs_2, index] = ["ours_1", "ours_2", "theirs_1", "theirs_2", "index"].map(path);
    table.race(work, target, || {
        let files = [corpus("ecoli.fna"), corpus(&format!("pairs_1.{suffix}")), corpus(&format!("pairs_2.{suffix}"))];
        let [reference, reads_1, reads_2] = files.each_ref().map(|file| text(file));
        let ours = [reference, reads_1, reads_2, "--output", &ours_1, "--output", &ours_2];
        let theirs = ["sh", "-c", deacon, &index, reference, reads_1, reads_2, &theirs_1, &theirs_2];
        vec![vec![
            Contender::new("wfrgrep --fastq --paired --both-strands -v --kmers 31 -f", &ours, Answer::Unchecked),
            Contender::named("deacon", &theirs, Answer::Unchecked),
        ]]
    });
    Path::new(&theirs_1).exists().then(|| [ours_1, theirs_1].map(|file| fs::read(file).unwrap()))
}

pub fn reads_and_archives() {
    let mut table = Table::new("Reads and archives");
    let every = r#"deacon index build -w 1 -o "$0" "$1" && deacon filter -d -a 1 -r 0 "$0" "$2" "$3" -o "$4" -O "$5""#;
    if let Some(files) = filter_pairs(&mut table, "Pairs without E. coli's 31-mers", 4.0, "fq", every) {
        // Deacon's threads write in any order.
        let [ours, theirs] = files.each_ref().map(|file| {
            let mut names = Vec::from_iter(file.split(|&byte| byte == b'\n').step_by(4));
            names.sort_unstable();
            names
        });
        assert!(ours == theirs, "deacon keeps other pairs");
    }
    let sampled = r#"deacon index build -o "$0" "$1" && deacon filter -d "$0" "$2" "$3" -o "$4" -O "$5""#;
    if let Some([ours, theirs]) = filter_pairs(&mut table, "The pairs, from gzip to gzip", 1.5, "fq.gz", sampled) {
        eprintln!("our gzip file has {} bytes, and deacon's {}", ours.len(), theirs.len());
    }
    table.race("Reads in 208 MB of FASTQ, gzipped", 1.0, || {
        let file = corpus("pairs_1.fq.gz");
        let ours = Contender::new("wfrgrep --fastq --records -c GAATTCGGCC", &[text(&file)], Answer::Count);
        vec![vec![ours, Contender::new("igzip -t", &[text(&file)], Answer::Unchecked)]]
    });
    for (work, name, target) in [("zip", "net.zip", 3.0), ("tar.gz", "net.tar.gz", 4.0)] {
        table.race(&format!("Linux's drivers/net as a {work}"), target, || {
            let lines = ["wfrgrep --archives --lines -c", "ugrep -zFc"];
            vec![each(&lines, &["spin_lock_irqsave", text(&corpus(name))], Answer::Counts)]
        });
    }
}
