//! Tests of ranges, context and lines. All three need bytes beyond the match, which may lie in
//! another block.

use std::ops::Range;

use super::plain::naive;
use super::*;

struct Case {
    text: String,
    patterns: Vec<String>,
    flags: Vec<String>,
    /// The matches that the flags select, before `-m` limits them.
    found: Vec<Found>,
    limit: usize,
    is_gzipped: bool,
}

impl Case {
    fn random(rng: &mut Rng) -> Self {
        let letters = rng
            .choice(["a\n", "ab\n", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaab\n", "abc\r\n", "ab"])
            .unwrap();
        let longest = rng.choice([4, 100, 1500]).unwrap();
        let len = rng.usize(..longest);
        let text = random_text(rng, letters, len);
        let patterns = random_patterns(rng, letters, &text);
        let mut flags = pattern_flags(&patterns);
        let skip = rng.usize(..len + 3);
        let length = rng.usize(..len + 3);
        let limit = rng.usize(..20);
        let skip = if maybe(rng, 3, &mut flags, &format!("--skip={skip}")) { skip } else { 0 };
        let end = if maybe(rng, 3, &mut flags, &format!("--length={length}")) {
            skip + length
        } else {
            len
        };
        let limit =
            if maybe(rng, 5, &mut flags, &format!("-m{limit}")) { limit } else { usize::MAX };
        let no_overlap = maybe(rng, 4, &mut flags, "--no-overlap");
        let found = naive(&patterns, &text[skip.min(len)..end.min(len)], no_overlap);
        let found = found
            .into_iter()
            .map(|(start, pattern, strand)| (skip + start, pattern, strand))
            .collect();
        let is_gzipped = maybe(rng, 4, &mut flags, "--decompress") && rng.bool();
        Self { text, patterns, flags, found, limit, is_gzipped }
    }

    fn matches(&self) -> impl Iterator<Item = (Range<usize>, &str)> {
        let found = self.found.iter().take(self.limit);
        found.map(|&(start, pattern, _)| {
            (start..start + self.patterns[pattern].len(), &*self.patterns[pattern])
        })
    }

    fn name(&self, pattern: &str) -> String {
        if self.patterns.len() > 1 { format!(":{pattern}") } else { String::new() }
    }

    fn around(&self, found: &Range<usize>, len: usize) -> String {
        self.text[found.start.saturating_sub(len)..self.text.len().min(found.end + len)]
            .escape_default()
            .to_string()
    }

    /// Checks that `read` turns the output into `expected`. The text is searched twice, to show
    /// that no state carries over from one input to the next.
    #[track_caller]
    fn check_as(&self, seed: u64, flags: &str, expected: &str, read: impl Fn(&str) -> String) {
        let flags = [self.flags.clone(), flags.split(' ').map(String::from).collect()].concat();
        let mut content = self.text.clone().into_bytes();
        if self.is_gzipped {
            let mut encoder =
                flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(&content).unwrap();
            content = encoder.finish().unwrap();
        }
        let setup = Setup::random(&mut Rng::with_seed(!seed));
        let run = setup.run(&flags, &[&content, &content]);
        let status = u8::from(self.found.is_empty() || self.limit == 0);
        let expected = Run { out: expected.repeat(2), messages: String::new(), status };
        assert_eq!(
            Run { out: read(&run.out), ..run },
            expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }

    #[track_caller]
    fn check(&self, seed: u64, flags: &str, expected: &str) {
        self.check_as(seed, flags, expected, str::to_owned);
    }
}

#[test]
fn range_holds_whole_matches_at_their_absolute_offsets() {
    for seed in seeds(500) {
        let case = Case::random(&mut Rng::with_seed(seed));
        let rows: String = case
            .matches()
            .map(|(found, name)| format!("{:#x}{}\n", found.start, case.name(name)))
            .collect();
        case.check(seed, "--hex-offsets", &rows);
        case.check(seed, "-c", &format!("{}\n", case.matches().count()));
    }
}

#[test]
fn context_reaches_across_seams_and_out_of_the_range() {
    for seed in seeds(500) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng);
        let len = rng.choice([0, 1, 5, 90]).unwrap();
        let row = |(found, name): (Range<usize>, &str)| {
            format!("{}{}:{}\n", found.start, case.name(name), case.around(&found, len))
        };
        case.check(
            seed,
            &format!("--context-bytes={len}"),
            &case.matches().map(row).collect::<String>(),
        );
    }
}

#[test]
fn each_line_on_which_a_match_starts_is_printed_once_with_its_number() {
    for seed in seeds(1000) {
        let case = Case::random(&mut Rng::with_seed(seed));
        let mut rows = Vec::new();
        let mut offset = 0;
        for (number, line) in (1..).zip(case.text.split_inclusive('\n')) {
            if case.found.iter().any(|found| (offset..offset + line.len()).contains(&found.0)) {
                rows.push(format!(
                    "{number}:{offset}:{}\n",
                    line.strip_suffix('\n').unwrap_or(line)
                ));
            }
            offset += line.len();
        }
        rows.truncate(case.limit);
        case.check(seed, "-nb", &rows.concat());
        // As in grep, a limit of 0 opens no file.
        case.check(
            seed,
            "--lines -c",
            &if case.limit == 0 { String::new() } else { format!("{}\n", rows.len()) },
        );
    }
}

#[test]
fn json_gives_each_match_its_line_number_and_context() {
    for seed in seeds(400) {
        let case = Case::random(&mut Rng::with_seed(seed));
        let row = |(found, _): (Range<usize>, &str)| {
            format!(
                "{} {} {}\n",
                found.start,
                case.text[..found.start].split('\n').count(),
                case.around(&found, 3)
            )
        };
        let read = |row: &str| {
            let row: serde_json::Value = serde_json::from_str(row).unwrap();
            format!(
                "{} {} {}\n",
                row["offset"],
                row["line_number"],
                row["context"].as_str().unwrap()
            )
        };
        let expected: String = case.matches().map(row).collect();
        case.check_as(seed, "--json -n --context-bytes=3", &expected, |out| {
            out.lines().map(read).collect()
        });
    }
}

#[test]
fn dense_lines_keep_their_numbers_when_a_block_is_handed_on_in_parts() {
    let text = format!("{}{}\n", "a\n\n".repeat(100_000), "a".repeat(20_000)).repeat(2);
    let numbered = (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty());
    let expected: String = numbered.map(|(number, line)| format!("{number}:{line}\n")).collect();
    for route in [None, Some(Route::Read), Some(Route::Map)] {
        let setup = Setup { block_len: 1 << 16, route, ..Setup::random(&mut Rng::with_seed(0)) };
        assert!(
            setup.run(&["-ne".into(), "a".into()], &[text.as_bytes()]).out == expected,
            "{route:?}"
        );
    }
}
