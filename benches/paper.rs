//! Repeats the experiments of Cantone, Faro and Pavone (2017), and prints the results in Markdown
//! beside their published figures: how often WFR verifies a window, and what its chained loops
//! gain. The texts have 5 MiB, the patterns are drawn from them, and the times include
//! preprocessing.

mod support;

use std::hint::black_box;

use wfrgrep::Engine::{self, Wfr, Wfr2, Wfr3, Wfr4};
use wfrgrep::{Scanner, Searcher};

const LENGTHS: [usize; 9] = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
/// Counts are averaged over as many patterns as in the paper.
const COUNTED_PATTERNS: usize = 500;
const TIMED_PATTERNS: usize = 12;
const RUNS: usize = 3;
const ENGINES: [Engine; 4] = [Wfr, Wfr2, Wfr3, Wfr4];
/// From 8 bytes on, each engine should be this many times as fast as the pseudocode.
const TARGET_GAIN: f64 = 1.7;
/// The paper gives its counts for "1024Kb" of text, which is taken to be a MiB.
const MIB: f64 = (1 << 20) as f64;

type ByLength<T> = [T; LENGTHS.len()];

/// What the paper reports for one kind of text, and the file that stands in for that text.
struct Published {
    label: &'static str,
    file: &'static str,
    occurrences: ByLength<f64>,
    verifications: ByLength<f64>,
    plain_time: ByLength<f64>,
    best_chained: ByLength<Engine>,
    best_chained_time: ByLength<f64>,
}

/// The paper's Tables 1 to 4.
const PUBLISHED: [Published; 3] = [
    Published {
        label: "DNA",
        file: "dna5",
        occurrences: [4068.4, 23.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2],
        verifications: [4068.4, 24.4, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2],
        plain_time: [13.85, 8.77, 5.70, 3.73, 2.69, 2.28, 1.98, 1.72, 1.57],
        best_chained: [Wfr2, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4],
        best_chained_time: [8.67, 4.42, 2.98, 2.36, 2.08, 1.97, 1.86, 1.62, 1.52],
    },
    Published {
        label: "Protein",
        file: "protein5",
        occurrences: [17.0, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2],
        verifications: [21.4, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2],
        plain_time: [6.79, 5.80, 4.43, 3.21, 2.65, 2.38, 2.12, 1.87, 1.70],
        best_chained: [Wfr2, Wfr2, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4, Wfr4],
        best_chained_time: [4.85, 3.69, 2.98, 2.36, 2.03, 1.93, 1.89, 1.75, 1.66],
    },
    Published {
        label: "English",
        file: "english5",
        occurrences: [1275.8, 28.6, 2.0, 0.4, 0.2, 0.2, 0.2, 0.2, 0.2],
        verifications: [1280.4, 28.8, 2.2, 0.4, 0.2, 0.2, 0.2, 0.2, 0.2],
        plain_time: [8.25, 6.47, 4.67, 3.61, 2.78, 2.47, 2.17, 1.89, 1.75],
        best_chained: [Wfr4; LENGTHS.len()],
        best_chained_time: [5.20, 3.89, 3.08, 2.42, 2.08, 1.97, 1.91, 1.76, 1.69],
    },
];

fn scanner(engine: Engine, pattern: &[u8]) -> Scanner {
    Searcher::builder().engine(engine).build(pattern).unwrap().scanner()
}

/// Returns plain WFR's mean number of occurrences and of verifications in a MiB.
fn counts(text: &[u8], len: usize) -> (f64, f64) {
    let (mut occurrences, mut verifications) = (0, 0);
    for pattern in support::patterns(text, len, COUNTED_PATTERNS) {
        let mut scanner = scanner(Wfr, pattern);
        occurrences += scanner.count_in(text, 0..text.len());
        verifications += scanner.stats().verifications;
    }
    let searched = (COUNTED_PATTERNS * text.len()) as f64 / MIB;
    (occurrences as f64 / searched, verifications as f64 / searched)
}

/// Returns each engine's mean time for a pattern, in milliseconds.
fn times(text: &[u8], len: usize) -> [f64; ENGINES.len()] {
    let patterns = support::patterns(text, len, TIMED_PATTERNS);
    let seconds = support::mean_seconds(&patterns, ENGINES.len(), RUNS, f64::INFINITY, |pattern| {
        let expected = Searcher::new(pattern).unwrap().count(text);
        move |index| {
            let count = scanner(ENGINES[index], black_box(pattern))
                .count_in(black_box(text), 0..text.len());
            assert_eq!(count, expected, "{}", ENGINES[index].name());
        }
    });
    std::array::from_fn(|index| seconds[index] * 1e3)
}

/// The paper's pseudocode word for word: a bit for each hash, and a test for the window's start at
/// every step.
fn count_by_pseudocode<const K: usize>(x: &[u8], y: &[u8]) -> u64 {
    // The engines set free bits in every byte so that they can ignore case, so this loop does the
    // same work.
    let free_bits = black_box(0u8);
    let read = |v: u16, bytes: &[u8]| {
        bytes.iter().rfold(v, |v, &byte| (v << 2).wrapping_add((byte | free_bits).into()))
    };
    let mut f = Box::new([0u32; 1 << 11]);
    for end in 1..=x.len() {
        let mut v = 0;
        for &byte in x[..end].iter().rev().take(8) {
            v = read(v, &[byte]);
            f[usize::from(v / 32)] |= 1 << (v % 32);
        }
    }
    let test_bit = |v: u16| f[usize::from(v / 32)] & (1 << (v % 32)) != 0;
    let (mut i, mut count) = (0, 0);
    while let Some(window) = y.get(i..i + x.len()) {
        let (mut unread, mut v) = (window, 0);
        loop {
            (unread, v) = match unread.split_last_chunk::<K>() {
                Some((rest, last)) => (rest, read(v, last)),
                None => (&[][..], read(v, unread)),
            };
            if unread.is_empty() || !test_bit(v) {
                break;
            }
        }
        count += u64::from(unread.is_empty() && test_bit(v) && window == x);
        i += unread.len() + 1;
    }
    count
}

/// Returns each engine's speed-up over its pseudocode.
fn gains(text: &[u8], len: usize) -> [f64; ENGINES.len()] {
    let plain = [
        count_by_pseudocode::<1>,
        count_by_pseudocode::<2>,
        count_by_pseudocode::<3>,
        count_by_pseudocode::<4>,
    ];
    let patterns = support::patterns(text, len, TIMED_PATTERNS);
    std::array::from_fn(|engine| {
        let seconds = support::mean_seconds(&patterns, 2, RUNS, f64::INFINITY, |pattern| {
            let expected = Searcher::new(pattern).unwrap().count(text);
            move |index| {
                let (pattern, text) = black_box((pattern, text));
                let ours = || scanner(ENGINES[engine], pattern).count_in(text, 0..text.len());
                assert_eq!(
                    if index == 0 { plain[engine](pattern, text) } else { ours() },
                    expected
                );
            }
        });
        seconds[0] / seconds[1]
    })
}

fn print_gains(paper: &Published, text: &[u8]) {
    let gains = LENGTHS.map(|len| gains(text, len));
    for (index, engine) in ENGINES.iter().enumerate() {
        print_row(&format!("{}, `{}`", paper.label, engine.name()), |at| {
            let is_missed = LENGTHS[at] >= 8 && gains[at][index] < TARGET_GAIN;
            format!("{:.2}×{}", gains[at][index], if is_missed { ", missed" } else { "" })
        });
    }
}

/// Prints one row of a table. `cell` is called with each index into [`LENGTHS`].
fn print_row(label: &str, cell: impl Fn(usize) -> String) {
    println!("| {label} | {} |", (0..LENGTHS.len()).map(cell).collect::<Vec<_>>().join(" | "));
}

fn print_header(caption: &str) {
    println!("{caption}\n");
    print_row("Pattern length", |at| LENGTHS[at].to_string());
    println!("|{}", "---|".repeat(LENGTHS.len() + 1));
}

fn print_counts(paper: &Published, text: &[u8]) {
    // Counting takes most of the run and is not timed, so it may use every core.
    let counts = std::thread::scope(|scope| {
        LENGTHS
            .map(|len| scope.spawn(move || counts(text, len)))
            .map(|thread| thread.join().unwrap())
    });
    let cell = |ours: f64, theirs: f64| {
        format!("{ours:.*} ({theirs:.1})", if ours < 10.0 { 2 } else { 1 })
    };
    print_row(&format!("{}, occurrences", paper.label), |at| {
        cell(counts[at].0, paper.occurrences[at])
    });
    print_row(&format!("{}, verifications", paper.label), |at| {
        cell(counts[at].1, paper.verifications[at])
    });
}

fn print_times(paper: &Published, text: &[u8]) {
    let times = LENGTHS.map(|len| times(text, len));
    for (index, engine) in ENGINES.iter().enumerate() {
        print_row(&format!("{}, `{}`", paper.label, engine.name()), |at| {
            format!("{:.2}", times[at][index])
        });
    }
    let gain =
        |engine: Engine, plain: f64, best: f64| format!("`{}` {:.2}×", engine.name(), plain / best);
    print_row(&format!("{}, best", paper.label), |at| {
        let (engine, best) =
            ENGINES.into_iter().zip(times[at]).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        gain(engine, times[at][0], best)
    });
    print_row(&format!("{}, the paper's best", paper.label), |at| {
        gain(paper.best_chained[at], paper.plain_time[at], paper.best_chained_time[at])
    });
}

fn main() {
    let wanted = PUBLISHED.iter().filter(|paper| support::is_wanted(paper.file));
    let texts: Vec<_> =
        wanted.map(|paper| (paper, std::fs::read(support::corpus(paper.file)).unwrap())).collect();

    print_header("Occurrences and verifications in a MiB, with the paper's figure in brackets:");
    texts.iter().for_each(|(paper, text)| print_counts(paper, text));
    println!();
    print_header(
        "Milliseconds for a search, and how many times as fast as plain `wfr` the best loop is:",
    );
    texts.iter().for_each(|(paper, text)| print_times(paper, text));
    println!();
    print_header(&format!(
        "How many times as fast as the paper's pseudocode each loop is. The target is \
         {TARGET_GAIN}×:"
    ));
    texts.iter().for_each(|(paper, text)| print_gains(paper, text));
}
