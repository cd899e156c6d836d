//! Compares the search for lists of patterns with Hyperscan's, on one thread and without either's
//! build time. It then measures how the time to build and search grows with the list's length. It
//! prints Markdown tables. Words on the command line choose rows.

mod support;

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use fastrand::Rng;
use wfrgrep::Searcher;

const RUNS: usize = 5;
/// A list that is ten times as long may take at most this many times as long.
const MAX_GROWTH: f64 = 12.0;

type List = Vec<Vec<u8>>;

fn read(name: &str) -> Vec<u8> {
    std::fs::read(support::corpus(name)).unwrap()
}

/// Some of the dictionary's distinct lower-case words.
fn words(count: usize, shortest: usize) -> List {
    let text = read("gcide.txt");
    let words = text.split(|byte| !byte.is_ascii_alphabetic());
    let words =
        words.filter(|word| word.len() >= shortest && word.iter().all(u8::is_ascii_lowercase));
    let mut words = Vec::from_iter(words.collect::<BTreeSet<_>>());
    Rng::with_seed(0).shuffle(&mut words);
    words[..count].iter().map(|word| word.to_vec()).collect()
}

fn kmers(count: usize, len: usize) -> List {
    support::patterns(&read("dna.seq"), len, count).into_iter().map(Vec::from).collect()
}

fn hash(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    format!("{:032x}{:032x}", rng.u128(..), rng.u128(..))
}

fn hashes(count: usize) -> List {
    (0..count as u64).map(|seed| hash(seed).into_bytes()).collect()
}

/// Returns a log of 100 MB with a hash on each line. One hash in a hundred is among the first
/// 10,000 of [`hashes`].
fn log() -> Vec<u8> {
    let (mut log, mut rng) = (Vec::new(), Rng::with_seed(u64::MAX));
    while log.len() < 100_000_000 {
        let hash = hash(if rng.u8(..100) == 0 { rng.u64(..10_000) } else { rng.u64(1 << 32..) });
        writeln!(log, "host{} exec path=/opt/bin/{} sha256={hash}", rng.u16(..500), rng.u32(..))
            .unwrap();
    }
    log
}

/// Compiles the Hyperscan program when the benchmark runs, so that neither the crate nor its tests
/// depend on Hyperscan.
fn compile_peer(folder: &Path) -> PathBuf {
    let (source, program) = (folder.join("hyperscan.c"), folder.join("hyperscan"));
    std::fs::write(&source, include_str!("hyperscan.c")).unwrap();
    let status =
        Command::new("cc").arg("-O2").arg(source).args(["-lhs", "-o"]).arg(&program).status();
    assert!(
        status.is_ok_and(|status| status.success()),
        "this benchmark needs a C compiler and Hyperscan: `apt-get install libhyperscan-dev`, or \
         off x86 `libvectorscan-dev`"
    );
    program
}

/// Returns our seconds and Hyperscan's, from runs that alternate. Each gets its fastest run,
/// because a shared machine's speed can change twofold during one run.
fn race(peer: &Path, list: &List, text: &[u8]) -> [f64; 2] {
    let files = [("list", &list.join(&b'\n')[..]), ("text", text)].map(|(name, bytes)| {
        std::fs::write(peer.with_file_name(name), bytes).unwrap();
        peer.with_file_name(name)
    });
    let mut child = Command::new(peer)
        .args(files)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    let searcher = Searcher::builder().build_many(list).unwrap();
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        writeln!(child.stdin.as_ref().unwrap()).unwrap();
        let reply = replies.next().expect("Hyperscan replies").unwrap();
        let (matches, seconds) = reply.split_once(' ').unwrap();
        theirs.push(seconds.parse().unwrap());
        // Hyperscan calls back with each match, so we list ours too.
        let start = Instant::now();
        let found = searcher.find_iter(text).count();
        ours.push(start.elapsed().as_secs_f64());
        assert_eq!(found.to_string(), matches, "Hyperscan disagrees");
    }
    child.wait().unwrap();
    [ours, theirs].map(|runs| runs.into_iter().fold(f64::INFINITY, f64::min))
}

fn build_and_search(list: &[Vec<u8>], text: &[u8]) -> f64 {
    let start = Instant::now();
    std::hint::black_box(Searcher::builder().build_many(list).unwrap().count(text));
    start.elapsed().as_secs_f64()
}

fn verdict(target: f64, is_met: bool) -> String {
    format!("{target}×{}", if is_met { "" } else { ", missed" })
}

fn main() {
    type Input = fn() -> (List, Vec<u8>);
    let races: [(&str, f64, Input); 4] = [
        ("1,000 words of 8+ letters in 240 MB", 1.5, || {
            (words(1000, 8), read("gcide.txt").repeat(6))
        }),
        ("10,000 words of 4+ letters in 240 MB", 1.5, || {
            (words(10_000, 4), read("gcide.txt").repeat(6))
        }),
        ("1,000 20-mers in 54 MB", 10.0, || (kmers(1000, 20), read("dna.seq").repeat(2))),
        ("10,000 hashes in 100 MB", 10.0, || (hashes(10_000), log())),
    ];
    let folder = std::env::temp_dir().join(format!("wfrgrep-lists-{}", std::process::id()));
    std::fs::create_dir(&folder).unwrap();
    let peer = compile_peer(&folder);
    println!("| List | wfrgrep, ms | Hyperscan, ms | Ratio | Target |\n|---|---|---|---|---|");
    for (work, target, input) in races.into_iter().filter(|race| support::is_wanted(race.0)) {
        let (list, text) = input();
        let [ours, theirs] = race(&peer, &list, &text);
        let (ratio, target) =
            (support::three_digits(theirs / ours), verdict(target, theirs / ours >= target));
        println!("| {work} | {:.0} | {:.0} | {ratio}× | {target} |", 1e3 * ours, 1e3 * theirs);
    }
    std::fs::remove_dir_all(folder).unwrap();

    let growths: [(&str, Input); 3] = [
        ("Growth to 100,000 words", || (words(100_000, 4), read("gcide.txt"))),
        ("Growth to a million 31-mers", || (kmers(1_000_000, 31), read("dna.seq"))),
        ("Growth to a million hashes", || (hashes(1_000_000), log())),
    ];
    println!(
        "\n| Build and search | A tenth, ms | All, ms | Ratio | Limit |\n|---|---|---|---|---|"
    );
    for (work, input) in growths.into_iter().filter(|growth| support::is_wanted(growth.0)) {
        let (list, text) = input();
        let run =
            |_| [list.len() / 10, list.len()].map(|len| build_and_search(&list[..len], &text));
        let runs = Vec::from_iter((0..RUNS).map(run));
        let [short, long] =
            [0, 1].map(|size| support::median(runs.iter().map(|run| run[size]).collect()));
        let (ratio, limit) =
            (support::three_digits(long / short), verdict(MAX_GROWTH, long / short <= MAX_GROWTH));
        println!("| {work} | {:.0} | {:.0} | {ratio}× | {limit} |", 1e3 * short, 1e3 * long);
    }
}
