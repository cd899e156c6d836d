//! Benchmarks of worst-case inputs for a filter. None should take over twice as long as ripgrep
//! does.

use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::contender::{Answer, Contender};
use crate::data::{derived, pieces, text};
use crate::race::{Heat, Table};
use crate::support::corpus;

const TARGET: f64 = 0.5;
const LEN: usize = 200_000_000;

/// Returns commands that count matches. Ripgrep skips overlapping matches, so its count is checked
/// against `--no-overlap`.
fn counting(ours: &[&str], theirs: &[&str], file: &Path) -> Heat {
    let count = |line, arguments: &[&str]| {
        Contender::new(line, &[arguments, &[text(file)]].concat(), Answer::Count)
    };
    let apart = count("wfrgrep -c --no-overlap", ours);
    vec![
        count("wfrgrep -c", ours),
        count("rg -a --no-unicode --count-matches", theirs).same_as(&apart),
    ]
}

fn literal(flags: &[&str], pattern: &str, file: &Path) -> Heat {
    counting(&[flags, &["-e", pattern]].concat(), &["-F", "-e", pattern], file)
}

fn drawn_from(file: &Path, len: usize) -> Vec<Heat> {
    pieces(file, len, 3).iter().map(|pattern| literal(&[], pattern, file)).collect()
}

fn as_regex(hex: &str) -> String {
    hex.split_inclusive(['\n', ' '])
        .map(|byte| format!(r"\x{}", byte.trim_end_matches(' ')).replace(r"\x??", "."))
        .collect()
}

/// Returns a file of repeats of a random unit of `period` bases, with one base in `odds` changed.
fn tandem_repeats(period: usize, odds: usize) -> PathBuf {
    derived(&format!("tandem-{period}-{odds}"), || {
        let mut rng = Rng::with_seed(1);
        let unit: Vec<_> = (0..period).map(|_| b"ACGT"[rng.usize(..4)]).collect();
        let mut bases = unit.repeat(LEN / period);
        for _ in 0..LEN / odds {
            bases[rng.usize(..LEN - period)] = b"ACGT"[rng.usize(..4)];
        }
        bases
    })
}

pub fn run() {
    let mut table = Table::new("Cliffs");
    let zeros = || derived("zeros", || vec![0; LEN]);
    let run_of = |len: usize| "00 ".repeat(len);
    let signatures = [
        ("a signature", "7f 45 4c 46".to_owned()),
        ("63 zeros and a one", run_of(63) + "01"),
        ("a one amid 4,000 zeros", run_of(2000) + "01 " + &run_of(2000)),
        ("16 zeros", run_of(16)),
        ("1,000 zeros", run_of(1000)),
        ("300 zeros with wildcards", "00 00 ?? ".repeat(100)),
    ];
    for (name, hex) in signatures {
        table.race(&format!("Zeros: {name}"), TARGET, || {
            vec![counting(&["--hex", &hex], &[&as_regex(&hex)], &zeros())]
        });
    }
    for count in [5, 1000] {
        table.race(&format!("Zeros: {count} signatures that start with zeros"), TARGET, || {
            let mut rng = Rng::with_seed(0);
            let signature = |n: usize| {
                format!("{}{:02x} {:02x}\n", run_of(8 + n % 24), rng.u8(128..), rng.u8(128..))
            };
            let list: String = (0..count).map(signature).collect();
            let regexes = derived(&format!("{count}-regexes"), || as_regex(&list).into_bytes());
            let list = derived(&format!("{count}-signatures"), || list.into_bytes());
            vec![counting(&["--hex", "-f", text(&list)], &["-f", text(&regexes)], &zeros())]
        });
    }
    for (period, odds) in [(3, 10_000), (171, 50)] {
        for len in [32, 1024] {
            let work = format!("Tandem repeats of {period} bases: {len} bytes");
            table.race(&work, TARGET, || drawn_from(&tandem_repeats(period, odds), len));
        }
    }
    let two_letters = |name, one_in| {
        let mut rng = Rng::with_seed(0);
        derived(name, || {
            (0..LEN).map(|_| if rng.u8(..one_in) == 0 { b'b' } else { b'a' }).collect()
        })
    };
    for len in [16, 256] {
        table.race(&format!("Two even letters: {len} bytes"), TARGET, || {
            drawn_from(&two_letters("even", 2), len)
        });
        table.race(&format!("Two letters, one rare: {len} bytes"), TARGET, || {
            drawn_from(&two_letters("skewed", 50), len)
        });
    }

    let one_letter = |len| derived(&format!("one-letter-{len}"), || vec![b'a'; len]);
    table.race("A match at every byte: count", TARGET, || {
        vec![literal(&[], "a", &one_letter(LEN / 10))]
    });
    for len in [4, 1000] {
        let work = format!("A match at every byte: {len} bytes, `--no-overlap`");
        table.race(&work, TARGET, || {
            vec![literal(&["--no-overlap"], &"a".repeat(len), &one_letter(LEN))]
        });
    }
    table.race("A match at every byte: offsets", TARGET, || {
        let offsets = |line| {
            Contender::new(line, &["a", text(&one_letter(LEN / 10))], Answer::Fields(b':', &[0]))
        };
        vec![vec![offsets("wfrgrep"), offsets("rg -aFob")]]
    });
    table.race("A match on every short line: `-n`", TARGET, || {
        let file = derived("short-lines", || b"a\n".repeat(LEN / 20));
        vec![
            ["wfrgrep -n", "rg -aFn"]
                .map(|line| Contender::new(line, &["a", text(&file)], Answer::Bytes))
                .into(),
        ]
    });
    let list = |name: &str, patterns: Vec<String>| {
        derived(name, || (patterns.join("\n") + "\n").into_bytes())
    };
    let runs =
        |count: usize, end: &str| (1..=count).rev().map(|len| "a".repeat(len) + end).collect();
    let listed = |flags: &[&str], list: &Path, file: &Path| {
        vec![counting(&[flags, &["-f", text(list)]].concat(), &["-Ff", text(list)], file)]
    };
    for count in [10, 300] {
        table.race(&format!("{count} nested runs in a longer run, `--no-overlap`"), TARGET, || {
            listed(
                &["--no-overlap"],
                &list(&format!("{count}-runs"), runs(count, "")),
                &one_letter(LEN / 10),
            )
        });
    }
    for (flags, work) in [(&[][..], "count"), (&["--no-overlap"], "`--no-overlap`")] {
        table.race(&format!("300 patterns that end at one byte: {work}"), TARGET, || {
            let file =
                derived("broken-run", || ("a".repeat(999) + "b").repeat(LEN / 10_000).into_bytes());
            listed(flags, &list("300-endings", runs(300, "b")), &file)
        });
    }
    table.race("Lines of English with any of 26 letters", TARGET, || {
        let letters = list("letters", ('a'..='z').map(String::from).collect());
        let file = corpus("gcide.txt");
        let count =
            |line| Contender::new(line, &["-f", text(&letters), text(&file)], Answer::Count);
        vec![vec![count("wfrgrep --lines -c"), count("rg -aFc")]]
    });
    table.race("One common byte in English", TARGET, || {
        vec![literal(&[], "e", &corpus("gcide.txt"))]
    });
    table
        .race("One rare byte in English", TARGET, || vec![literal(&[], "@", &corpus("english1g"))]);
    table.race("A 10 MB pattern in 1 GB of DNA", TARGET, || {
        let pattern =
            derived("10-mb", || pieces(&corpus("dna.seq"), 10_000_000, 1).concat().into_bytes());
        let theirs = ["-F", "--regex-size-limit=9G", "-f", text(&pattern)];
        vec![counting(&["--pattern-from", text(&pattern)], &theirs, &corpus("dna1g"))]
    });
    table.race("A cold cache, 1 GB of English", TARGET, || {
        // This row evicts its file from the page cache, so it uses a copy that no other row reads.
        let file = derived("cold", || std::fs::read(corpus("english1g")).unwrap());
        let mut heat = literal(&[], "Shakespeare", &file);
        for contender in &mut heat {
            contender.cold = Some(file.clone());
        }
        vec![heat]
    });
}
