//! Compares the library with `memchr::memmem`, StringZilla and a plain read of the text, by the
//! paper's method: 5 MiB, one thread, patterns drawn from the text, preprocessing included, all
//! overlapping matches. It prints a Markdown table. Words on the command line choose rows, and
//! `WFRGREP_BENCH_PEERS=auto,simd` chooses columns.

mod support;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::ops::RangeFrom;

use wfrgrep::Engine;

const LENGTHS: [usize; 10] = [4, 8, 16, 32, 64, 128, 256, 512, 1024, 4096];
/// `auto` should be at least `OF_MEMMEM` times as fast as `memmem`. For patterns of up to
/// [`LONGEST_UNSKIPPED`] bytes, it should also reach `OF_READ` times the speed of `read`.
const OF_MEMMEM: f64 = 1.1;
const OF_READ: f64 = 0.85;
/// Up to this length a search has to fetch nearly every cache line.
const LONGEST_UNSKIPPED: usize = 128;
/// Each text has a target speed-up over `memmem` for each pattern length, or 0 for none. A target
/// does not apply where even `read` misses it. The last field gives the lengths at which `auto`
/// should run a form of WFR.
const TEXTS: [(&str, &str, [f64; 10], RangeFrom<usize>); 3] = [
    ("DNA", "dna5", [10.0, 10.0, 17.0, 18.0, 40.0, 0.0, 100.0, 0.0, 200.0, 0.0], 16..),
    ("Protein", "protein5", [1.6, 2.4, 2.5, 2.5, 3.0, 0.0, 7.0, 0.0, 14.0, 0.0], 8..),
    ("English", "english5", [2.0, 1.6, 1.8, 1.9, 2.2, 0.0, 5.0, 0.0, 5.0, 0.0], 16..),
];
const PATTERNS: usize = 50;
const RUNS: usize = 5;
/// A contender that has used this many seconds on a pattern is run on it only three times.
const ENOUGH: f64 = 0.005;

/// A contender. It returns the number of matches, or `None` if it only reads the text.
type Counter = Box<dyn Fn(&[u8], &[u8]) -> Option<u64>>;

/// Counts with a function that finds the first match, by starting again one byte after each.
fn restarting(text: &[u8], find: impl Fn(&[u8]) -> Option<usize>) -> Option<u64> {
    let (mut at, mut count) = (0, 0);
    while let Some(offset) = find(&text[at..]) {
        at += offset + 1;
        count += 1;
    }
    Some(count)
}

/// Loads from every cache line, in four streams. No search that skips nothing can be faster.
fn read(_: &[u8], text: &[u8]) -> Option<u64> {
    let lines = text.as_chunks::<64>().0;
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|quarter| &lines[quarter * (lines.len() / 4)..][..lines.len() / 4]);
    black_box(
        a.iter()
            .zip(b)
            .zip(c.iter().zip(d))
            .fold(0, |sum, ((a, b), (c, d))| sum ^ a[0] ^ b[0] ^ c[0] ^ d[0]),
    );
    None
}

/// Returns the engines that `auto` ran, each with the number of patterns that it ran for.
fn engines(text: &[u8], len: usize) -> BTreeMap<String, usize> {
    let mut tally = BTreeMap::new();
    for pattern in support::patterns(text, len, PATTERNS) {
        let mut scanner = support::builder().build(pattern).unwrap().scanner();
        scanner.count_in(text, 0..text.len());
        *tally.entry(scanner.stats().engines.join("+")).or_default() += 1;
    }
    tally
}

fn contenders() -> Vec<(&'static str, Counter)> {
    let mut builder = support::builder();
    println!("instruction set: {}\n", builder.build("x").unwrap().instruction_set().name());
    let memmem = |pattern: &[u8], text: &[u8]| {
        let finder = memchr::memmem::Finder::new(pattern);
        restarting(text, |rest| finder.find(rest))
    };
    let stringzilla =
        |pattern: &[u8], text: &[u8]| restarting(text, |rest| stringzilla::sz::find(rest, pattern));
    let mut all: Vec<(_, Counter)> = vec![("memmem", Box::new(memmem))];
    for &engine in Engine::ALL {
        let builder = builder.engine(engine).clone();
        all.push((
            engine.name(),
            Box::new(move |pattern, text| Some(builder.build(pattern).unwrap().count(text))),
        ));
    }
    all.push(("StringZilla", Box::new(stringzilla)));
    all.push(("read", Box::new(read)));
    all.retain(|(name, _)| matches!(*name, "memmem" | "auto" | "read") || support::is_listed(name));
    all
}

fn measure(contenders: &[(&str, Counter)], text: &[u8], len: usize) -> Vec<f64> {
    support::mean_seconds(
        &support::patterns(text, len, PATTERNS),
        contenders.len(),
        RUNS,
        ENOUGH,
        |pattern| {
            let expected = contenders[0].1(pattern, text);
            move |index| {
                let (name, count) = &contenders[index];
                let count = count(black_box(pattern), black_box(text));
                assert!(count.is_none() || count == expected, "{name} disagrees");
            }
        },
    )
}

fn main() {
    let contenders = contenders();
    let names: Vec<_> = contenders[1..].iter().map(|(name, _)| *name).collect();
    println!(
        "| Text | Bytes | memmem, GB/s | {} | Of `read` | Missed | `auto` ran |\n|{}",
        names.join(" | "),
        "---|".repeat(names.len() + 6)
    );
    for (kind, file, targets, wfr_lengths) in TEXTS {
        let text = std::fs::read(support::corpus(file)).unwrap();
        for (len, target) in LENGTHS.into_iter().zip(targets) {
            if !support::is_wanted(&format!("{kind} m={len}")) {
                continue;
            }
            let seconds = measure(&contenders, &text, len);
            let ratios: Vec<_> =
                seconds[1..].iter().map(|time| support::three_digits(seconds[0] / time)).collect();
            let [auto, read] =
                [seconds[1], seconds[seconds.len() - 1]].map(|time| seconds[0] / time);
            let is_unskipped = len <= LONGEST_UNSKIPPED;
            let target = OF_MEMMEM.max(if is_unskipped && target > read { 0.0 } else { target });
            let mut missed = Vec::from_iter((auto < target).then(|| format!("{target}× `memmem`")));
            missed.extend(
                (is_unskipped && auto < OF_READ * read).then(|| format!("{OF_READ}× `read`")),
            );
            let speed = text.len() as f64 / seconds[0] / 1e9;
            let engines = engines(&text, len);
            let mut ran = Vec::from_iter(
                engines.iter().map(|(names, patterns)| format!("{names} {patterns}")),
            );
            let by_wfr = ["wide", "register", "wide+register"]
                .iter()
                .filter_map(|&names| engines.get(names));
            if wfr_lengths.contains(&len) && 2 * by_wfr.sum::<usize>() <= PATTERNS {
                ran.push("WFR missed".into());
            }
            let cells = [
                ratios.join(" | "),
                support::three_digits(auto / read),
                missed.join(", "),
                ran.join(", "),
            ];
            println!("| {kind} | {len} | {speed:.1} | {} |", cells.join(" | "));
        }
    }
}
