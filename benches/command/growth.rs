//! Measures how time and memory scale with the input's length, the thread count, a reference's
//! length and a tree's depth.

use std::process::Stdio;
use std::time::Instant;

use crate::contender::{Answer, Contender};
use crate::data::{self, text};
use crate::race::{ENOUGH_SECONDS, Table, duration, time};
use crate::simulated;
use crate::support::{corpus, is_wanted, three_digits};

/// Returns the command's peak anonymous memory, in MB. Mapped file pages belong to the page cache,
/// and are not counted.
fn peak_heap(contender: &Contender) -> f64 {
    let mut child = contender.command().stdout(Stdio::null()).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kib = status
            .split_once("RssAnon:")
            .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        peak = peak.max(kib.unwrap_or(0));
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    assert!(
        matches!(child.wait().unwrap().code(), Some(0 | 1)),
        "{:?} failed",
        contender.command()
    );
    f64::from(peak) * 1024.0 / 1e6
}

pub fn run() {
    if crate::baseline::program().is_some() {
        let mut table = Table::new("Growth");
        for (work, heat) in input_heats() {
            for (size, contender) in ["108 MB", "1 GB", "1 GB, one thread"].iter().zip(heat) {
                table.race(&format!("{work}, {size}"), None, || vec![vec![contender]]);
            }
        }
        return;
    }
    if is_wanted("Growth") {
        of_input();
        of_reference_and_tree();
    }
    if is_wanted("A human-sized reference") {
        of_human_size();
    }
}

/// Measures a k-mer reference the size of a human genome. This needs 13 GB of free memory if
/// wfrgrep meets its memory target.
fn of_human_size() {
    const MEGABASES: usize = 3100;
    const TARGET: f64 = 4.0;
    let files = [simulated::mammal(MEGABASES), corpus("pairs_1.fq"), corpus("pairs_2.fq")];
    let ours = Contender::new(
        "wfrgrep --paired -c --kmers 31 -f",
        &files.each_ref().map(|file| text(file)),
        Answer::Count,
    );
    let start = Instant::now();
    let heap = peak_heap(&ours);
    let seconds = start.elapsed().as_secs_f64();
    let each = heap / MEGABASES as f64;
    let verdict = if each > TARGET { ", missed" } else { "" };
    println!(
        "\n| A human-sized reference | Time | Heap | Bytes a letter | Target |\n\
         |---|---|---|---|---|"
    );
    println!(
        "| 3,100 Mbases | {seconds:.1} s | {:.1} GB | {each:.2} | {TARGET}{verdict} |",
        heap / 1e3
    );
}

fn of_reference_and_tree() {
    println!(
        "\n| Growth of | Time | With ten times as much | Ratio | Heap |\n|---|---|---|---|---|"
    );
    let print = |work: &str, heat: [Contender; 2]| {
        let [short_heap, long_heap] = heat.each_ref().map(peak_heap);
        let [short, long] = time(&heat, vec![Vec::new(); 2], ENOUGH_SECONDS)[..] else {
            unreachable!("there are two")
        };
        let ratio = three_digits(long / short);
        let short = duration(short);
        let long = duration(long);
        println!(
            "| {work} | {short} | {long} | {ratio}× | {short_heap:.1} MB, then {long_heap:.1} |"
        );
    };
    let indexing = |len: usize| {
        let bases = || std::fs::read(corpus("dna.seq")).unwrap().drain(..len).collect();
        let reference = data::derived(&format!("{len}-bases"), bases);
        Contender::new(
            "wfrgrep -c --kmers 31 --pattern-from",
            &[text(&reference), "Cargo.toml"],
            Answer::Count,
        )
    };
    print("A reference of 2.7 MB, for `--kmers 31`", [2_700_000, 27_000_000].map(indexing));

    let trees = [100, 1000].map(|depth| {
        let tree = tempfile::tempdir().unwrap();
        let mut folder = tree.path().to_owned();
        for _ in 0..depth {
            folder.push("d");
            std::fs::create_dir(&folder)
                .and_then(|()| std::fs::write(folder.join("f"), "text"))
                .unwrap();
        }
        tree
    });
    let walking = |tree| Contender::new("wfrgrep -rl needle", &[text(tree)], Answer::RowCount);
    print("A tree 100 levels deep", trees.each_ref().map(|tree| walking(tree.path())));
}

/// Returns three commands for each kind of work: on a short file, on a file ten times as long, and
/// on the long file with one thread.
fn input_heats() -> [(&'static str, [Contender; 3]); 3] {
    let files = [data::repeated("dna.seq", 4), corpus("dna1g")];
    let list = data::kmers(1000, 20);
    let rows = [
        ("Counting 8 bases", ["-c", "GATTACAG"], Answer::Count),
        ("Offsets of 6 bases", ["--offsets", "GAATTC"], Answer::Bytes),
        ("Counting 1,000 20-mers", ["-cf", text(&list)], Answer::Count),
    ];
    rows.map(|(work, [flag, value], answer)| {
        let ours = |line, file| Contender::new(line, &[flag, value, text(file)], answer);
        (
            work,
            [
                ours("wfrgrep -j2", &files[0]),
                ours("wfrgrep -j2", &files[1]),
                ours("wfrgrep -j1", &files[1]),
            ],
        )
    })
}

fn of_input() {
    println!(
        "\n| Growth | 108 MB | Ten times that | Ratio | Heap | One thread takes |\n\
         |---|---|---|---|---|---|"
    );
    for (work, heat) in input_heats() {
        let [short_heap, long_heap] = [&heat[0], &heat[1]].map(peak_heap);
        let [short, long, alone] = time(&heat, vec![Vec::new(); 3], ENOUGH_SECONDS)[..] else {
            unreachable!("there are three")
        };
        let ratio = three_digits(long / short);
        let slowdown = three_digits(alone / long);
        let short = duration(short);
        let long = duration(long);
        println!(
            "| {work} | {short} | {long} | {ratio}× | {short_heap:.1} MB, then {long_heap:.1} | \
             {slowdown}× |"
        );
    }
}
