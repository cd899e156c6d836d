//! Tests of the matches within lines: those that are coloured, and those that `-o` prints.

use super::plain::naive;
use super::*;

/// Returns a text whose lines differ widely in length, and patterns that hold no newline.
fn random_case(rng: &mut Rng) -> (String, Vec<String>) {
    let letters = rng.choice(["ab\n", "aab \n", "abcdefgh  ab\n", "aaaab"]).unwrap();
    let mut text = String::new();
    for _ in 0..rng.usize(1..40) {
        let len = rng.choice([0, 3, 20, 127, 128, 300]).unwrap();
        text += &(random_text(rng, letters, len) + "\n");
    }
    let patterns = random_patterns(rng, "ab", &text.replace('\n', "a"));
    (text, patterns)
}

/// Returns `line` with each group of overlapping matches in colour, or None if it has no match.
fn coloured(patterns: &[String], line: &str) -> Option<String> {
    let found = naive(patterns, line, false);
    let (mut out, mut written) = (String::new(), 0);
    for &(start, pattern, _) in &found {
        if start < written {
            out.truncate(out.len() - "\x1b[0m".len());
        } else {
            out += &format!("{}\x1b[1;31m", &line[written..start]);
        }
        let end = written.max(start + patterns[pattern].len());
        out += &format!("{}\x1b[0m", &line[written.max(start)..end]);
        written = end;
    }
    (!found.is_empty()).then(|| out + &line[written..] + "\n")
}

#[test]
fn colour_covers_every_match_of_a_line() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let (text, patterns) = random_case(rng);
        let flags = [pattern_flags(&patterns), words("--lines --color=always")].concat();
        let expected = String::from_iter(text.lines().filter_map(|line| coloured(&patterns, line)));
        let setup = Setup::random(rng);
        assert_eq!(setup.run(&flags, &[text.as_bytes()]).out, expected, "seed {seed}: {setup:?}");
    }
}

/// With blocks of one byte every line crosses blocks, so each is searched again by itself. In
/// longer blocks the matches and the context come from the search that selects the lines.
#[test]
fn marks_and_context_do_not_depend_on_the_blocks() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let (text, mut patterns) = random_case(rng);
        let text = if rng.bool() { text.replace('\n', "\r\n") } else { text };
        let mut flags = words(rng.choice(["-o", "--color=always", "-o --color=always"]).unwrap());
        flags.extend(words(rng.choice(["--lines", "-nb", "--column", "--grep"]).unwrap()));
        for flag in ["-w", "-v", "-i", "-m7", "-A2", "-B3", "--no-overlap"] {
            maybe(rng, 4, &mut flags, flag);
        }
        let approximate = rng.choice(["-k1", "--edits=1"]).unwrap();
        if maybe(rng, 3, &mut flags, approximate) {
            patterns.iter_mut().for_each(|pattern| *pattern += "ab");
        }
        flags.extend(pattern_flags(&patterns));
        let setup =
            Setup { block_len: rng.choice([200, 1000, 1 << 18]).unwrap(), ..Setup::random(rng) };
        let bytewise = Setup { block_len: 1, threads: 1, route: Some(Route::Read), ..setup };
        let [actual, expected] = [setup, bytewise].map(|it| it.run(&flags, &[text.as_bytes()]));
        assert_eq!(actual, expected, "seed {seed}: {setup:?} {flags:?}");
    }
}
