//! Reads the command line, and selects the rows that it asks for.

use std::hash::BuildHasher;
use std::time::Duration;

use fastrand::Rng;

use crate::row::Row;

const USAGE: &str = "\
Usage: cargo bench --bench survey -- [WORD | ID | OPTION]...

  WORD       Runs the rows whose description has all the words, as in `library Russian '1 MB'`.
             Each description starts with `library`, `targets` or `command`.
  ID         Runs one row, such as L17, T3 or C40. Set WFRGREP_BENCH_SEED to the seed that it had.
  --rows=N   Draws until N rows have the words, instead of filtering the usual sample.
  --loop[=S] Repeats only wfrgrep's side of each row for S seconds (default 3), for a profiler.
  --keep     Prints the command lines of each `command` row, and keeps its files.

WFRGREP_SIMD=avx2 caps wfrgrep's instruction set. Under `perf record`, run the executable that
`cargo bench --bench survey --no-run` names.";

/// `--rows` gives up after this many draws, since the words may fit no row.
const MAX_DRAWS: usize = 1_000_000;

#[derive(Default)]
pub struct Arguments {
    pub seed: u64,
    pub ids: Vec<String>,
    words: Vec<String>,
    rows: Option<usize>,
    pub loop_time: Option<Duration>,
    pub keeps_files: bool,
}

impl Arguments {
    pub fn parse() -> Self {
        let seed = std::env::var("WFRGREP_BENCH_SEED")
            .map_or_else(|_| fastrand::u64(..1_000_000), |seed| number(&seed));
        let mut arguments = Self { seed, ..Self::default() };
        for word in std::env::args().skip(1) {
            match word.split_once('=').unwrap_or((&word, "")) {
                // Cargo passes this flag to every benchmark.
                ("--bench", "") => {}
                ("--help", "") => exit_with_usage(),
                ("--keep", "") => arguments.keeps_files = true,
                ("--loop", "") => arguments.loop_time = Some(Duration::from_secs(3)),
                ("--loop", value) => arguments.loop_time = Some(Duration::from_secs(number(value))),
                ("--rows", value) => arguments.rows = Some(number(value) as usize),
                _ if number_in_id(&word).is_some() => arguments.ids.push(word),
                _ => arguments.words.push(word),
            }
        }
        arguments
    }

    /// Returns the selected rows of one type, each with its ID and the generator for its input.
    pub fn select<R: Row>(&self) -> Vec<(String, R, Rng)> {
        // Each row has a generator of its own, so it is the same whichever other rows run.
        let draw = |number: usize| {
            let seed =
                foldhash::quality::FixedState::default().hash_one((self.seed, R::LETTER, number));
            let mut rng = Rng::with_seed(seed);
            (format!("{}{number}", R::LETTER), R::draw(number, &mut rng), rng)
        };
        if !self.ids.is_empty() {
            let ids = self.ids.iter().filter(|id| id.starts_with(R::LETTER));
            return ids.filter_map(|id| number_in_id(id)).map(draw).collect();
        }
        let draws = if self.rows.is_some() { MAX_DRAWS } else { R::SAMPLE_SIZE };
        let rows = (1..=draws).map(draw).filter(|(_, row, _)| self.has_words(&row.to_string()));
        rows.take(self.rows.unwrap_or(usize::MAX)).collect()
    }

    fn has_words(&self, description: &str) -> bool {
        // The spaces make only whole words match, so that `2` does not select 32 patterns.
        let padded = |text: &str| format!(" {} ", text.replace(", ", " "));
        let description = padded(description);
        self.words.iter().all(|word| description.contains(&padded(word)))
    }
}

/// Returns 17 for `L17`, or `None` if the word is not an ID.
fn number_in_id(word: &str) -> Option<usize> {
    word.strip_prefix(char::is_uppercase)?.parse().ok()
}

fn number(digits: &str) -> u64 {
    digits.parse().unwrap_or_else(|_| {
        eprintln!("`{digits}` is not a whole number.");
        exit_with_usage()
    })
}

fn exit_with_usage() -> ! {
    eprintln!("{USAGE}");
    std::process::exit(2)
}
