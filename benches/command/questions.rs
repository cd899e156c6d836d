//! Benchmarks of conditions and motifs.

use std::fs;

use fastrand::Rng;

use crate::contender::{Answer, Contender};
use crate::data::{self, text};
use crate::race::{Heat, Table};
use crate::support::corpus;
use crate::targets::{BED_PLACES, PATTERNS};

const THREE_RIPGREPS: &str = r#"rg -aF "$0" "$3" | rg -aF "$1" | rg -aFv "$2""#;

pub fn run() {
    let mut table = Table::new("Conditions and motifs");
    table.race("240 MB of English, lines with A and B but not C", 2.0, || {
        let file = data::repeated("gcide.txt", 6);
        let heat = |[a, b, c]: &[String; 3]| -> Heat {
            let flags = [a, "--and", b, "--not", c, text(&file)];
            // To ugrep, `--not` alone is an alternative to the pattern before it.
            let for_ugrep = ["-e", a, "--and", b, "--andnot", c, text(&file)];
            let pipeline = ["sh", "-c", THREE_RIPGREPS, a, b, c, text(&file)];
            vec![
                Contender::new("wfrgrep", &flags, Answer::Bytes),
                Contender::named("rg", &pipeline, Answer::Bytes),
                Contender::new("ugrep -aF", &for_ugrep, Answer::Bytes),
            ]
        };
        word_triples().iter().map(heat).collect()
    });
    table.race("`N-{P}-[ST]-{P}` in 100 MB of protein, as BED", 10.0, || {
        let copies = 100_000_000u64.div_ceil(fs::metadata(corpus("proteins.faa")).unwrap().len());
        let file = data::repeated("proteins.faa", copies as usize);
        let threads = std::thread::available_parallelism().unwrap().to_string();
        let theirs = ["N[^P][ST][^P]", text(&file), "-j", &threads];
        vec![vec![
            Contender::new("wfrgrep --bed N-{P}-[ST]-{P}", &[text(&file)], BED_PLACES),
            Contender::new("seqkit locate -r -P --bed -p", &theirs, BED_PLACES),
        ]]
    });
}

/// Returns random words of the dictionary's text, in which a common word is as likely to be drawn
/// as to be met. The first two of each three share a line, so that some lines are selected.
fn word_triples() -> Vec<[String; 3]> {
    let dictionary = fs::read(corpus("gcide.txt")).unwrap();
    let dictionary = String::from_utf8_lossy(&dictionary);
    let lines = Vec::from_iter(dictionary.lines());
    let mut rng = Rng::with_seed(0);
    let mut two_words = || loop {
        let words = rng.choice(&lines).unwrap().split(|letter: char| !letter.is_ascii_alphabetic());
        if let [one, other] = rng.choose_multiple(words.filter(|word| word.len() >= 3), 2)[..] {
            return [one, other].map(String::from);
        }
    };
    let triple = |_| {
        let ([a, b], [c, _]) = (two_words(), two_words());
        [a, b, c]
    };
    (0..2 * PATTERNS).map(triple).collect()
}
