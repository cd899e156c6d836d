//! Benchmarks of `--edits`, which allows insertions and deletions.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use crate::contender::{Answer, Contender};
use crate::data::{self, text};
use crate::race::Table;
use crate::support::corpus;

pub fn run() {
    let mut table = Table::new("Edits");
    let alone = "sassy search -a dna -l";
    let together = "sassy search --v2 -l";
    let rows = [
        ("One 20-mer in 1 GB of FASTA, 3 edits", 2.0, alone, (1, 20), "3", "genomes1g.fna"),
        ("100 20-mers in 27 MB of FASTA, 3 edits", 5.0, together, (100, 20), "3", "genomes.fna"),
        (
            "1,000 20-mers in 27 MB of FASTA, 3 edits",
            10.0,
            together,
            (1000, 20),
            "3",
            "genomes.fna",
        ),
        ("1,000 bases in 1 GB of FASTA, 50 edits", 8.0, alone, (1, 1000), "50", "genomes1g.fna"),
        ("96 24-mers in 208 MB of FASTQ, 3 edits", 5.0, together, (96, 24), "3", "pairs_1.fq"),
    ];
    for (work, target, sassy, (count, len), edits, file) in rows {
        table.race(work, target, || {
            let list = data::kmers(count, len);
            let file = corpus(file);
            let run = |line, flag| {
                Contender::new(line, &[text(&list), flag, edits, text(&file)], Answer::Unchecked)
            };
            let heat = vec![run("wfrgrep --both-strands --bed -f", "--edits"), run(sassy, "-k")];
            check_cover(work, &heat, &list);
            vec![heat]
        });
    }
    // In ugrep a match must begin with the pattern's first letter, so it finds fewer lines.
    table.race("Lines with a long word in 240 MB of English, 2 edits", 10.0, || {
        let file = data::repeated("gcide.txt", 6);
        let words = std::fs::read_to_string(data::words()).unwrap();
        let heat = |word| {
            let run = |line| Contender::new(line, &[word, text(&file)], Answer::Unchecked);
            vec![run("wfrgrep --lines --edits 2"), run("ugrep -a -Z2")]
        };
        words.lines().filter(|word| word.len() >= 12).take(3).map(heat).collect()
    });
}

/// Returns enough of a pattern to tell it from the others. BED cuts a long name short.
fn start_of(pattern: &str) -> &str {
    &pattern[..pattern.len().min(100)]
}

/// Panics unless each of Sassy's sites overlaps a wfrgrep site with no more edits. The two choose
/// among overlapping spans by different rules, so their output cannot be compared directly.
fn check_cover(work: &str, heat: &[Contender], list: &Path) {
    let [Ok(ours), Ok(theirs)] = [0, 1].map(|nth| heat[nth].command().output()) else { return };
    let [ours, theirs] = [ours, theirs].map(|output| String::from_utf8(output.stdout).unwrap());
    let patterns = std::fs::read_to_string(list).unwrap();
    let number = |field: &str| field.parse::<usize>().unwrap();
    let patterns = Vec::from_iter(patterns.lines());
    let mut sites = HashMap::<_, Vec<(Range<usize>, usize)>>::new();
    for row in ours.lines() {
        let [id, start, end, pattern, edits, strand] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("{row}")
        };
        sites
            .entry((id, start_of(pattern), strand))
            .or_default()
            .push((number(start)..number(end), number(edits)));
    }
    for row in theirs.lines().skip(1) {
        let [pattern, header, edits, strand, start, end, ..] = Vec::from_iter(row.split('\t'))[..]
        else {
            panic!("{row}")
        };
        let near = sites.get(&(
            header.split(' ').next().unwrap(),
            start_of(patterns[number(pattern) - 1]),
            strand,
        ));
        let covers = |(span, own): &(Range<usize>, usize)| {
            span.start < number(end) && number(start) < span.end && *own <= number(edits)
        };
        assert!(near.is_some_and(|near| near.iter().any(covers)), "{work}: only Sassy finds {row}");
    }
}
