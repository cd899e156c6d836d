//! Benchmarks of text in other scripts and encodings, and of output with more than a line's text.

use std::collections::BTreeSet;
use std::fs;

use fastrand::Rng;

use crate::contender::{Answer, Contender};
use crate::data::{self, derived, text};
use crate::race::Table;
use crate::support::corpus;
use crate::targets::{PATTERNS, each};

pub fn run() {
    let mut table = Table::new("Scripts and output");
    table.race("200 MB of Russian, one word, `-i`", 2.0, || {
        let file = data::repeated("russian.txt", 57);
        let heat = |word: &String| {
            let count = |line| Contender::new(line, &[word, text(&file)], Answer::Count);
            let theirs = count("rg -aFi --count-matches");
            vec![count("wfrgrep -ic"), theirs.same_as(&count("wfrgrep -ic --no-overlap"))]
        };
        words("russian.txt").iter().map(heat).collect()
    });
    let rows = [
        ("-c", ["wfrgrep -c", "rg -aF --count-matches"], Answer::Count),
        ("-n", ["wfrgrep -n", "rg -aFn"], Answer::Bytes),
    ];
    for (flag, lines, answer) in rows {
        table.race(&format!("240 MB of UTF-16, one word, `{flag}`"), 4.0, || {
            let file = derived("gcide.utf16", || {
                let english = fs::read(corpus("gcide.txt")).unwrap().repeat(3);
                let english = String::from_utf8_lossy(&english);
                [0xfeff]
                    .into_iter()
                    .chain(english.encode_utf16())
                    .flat_map(u16::to_le_bytes)
                    .collect()
            });
            words("gcide.txt").iter().map(|it| each(&lines, &[it, text(&file)], answer)).collect()
        });
    }
    // The programs use different colours, so only the numbers of coloured lines can be compared.
    let rows = [
        ("--lines -ob", ["wfrgrep --lines -ob", "rg -aFob"], Answer::Bytes),
        (
            "--color=always -n",
            ["wfrgrep --color=always -n", "rg -aF --color=always -n"],
            Answer::RowCount,
        ),
    ];
    for (flags, lines, answer) in rows {
        table.race(&format!("240 MB of English, `{flags} the`"), 2.0, || {
            vec![each(&lines, &["the", text(&data::repeated("gcide.txt", 6))], answer)]
        });
    }
}

/// Returns random words of five letters or more from a corpus file, in lower case.
fn words(name: &str) -> Vec<String> {
    let text = fs::read(corpus(name)).unwrap();
    let text = String::from_utf8_lossy(&text);
    let words = text.split(|letter: char| !letter.is_alphabetic());
    let words =
        words.filter(|word| word.chars().count() >= 5 && word.chars().all(char::is_lowercase));
    let words = Rng::with_seed(0).choose_multiple(BTreeSet::from_iter(words), PATTERNS);
    words.into_iter().map(String::from).collect()
}
