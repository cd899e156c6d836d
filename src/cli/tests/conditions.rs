//! Tests of `--and`, `--not` and `--header`, against a naive judgement of each line, record or
//! file.

use super::sequences::{Record, random_record, reverse_complement};
use super::*;

/// Patterns in their three roles, and the options that hold for all of them.
struct Question {
    main: Vec<String>,
    required: Vec<String>,
    excluded: Vec<String>,
    ignores_case: bool,
    as_words: bool,
    mismatches: usize,
    has_both_strands: bool,
    min_matches: usize,
}

impl Question {
    fn random(rng: &mut Rng, letters: &str) -> Self {
        let mut patterns = |counts: [usize; 4]| {
            let count = rng.choice(counts).unwrap();
            let pattern = |_| {
                let len = rng.choice([2, 2, 3, 3, 4, 6]).unwrap();
                random_text(rng, letters, len)
            };
            Vec::from_iter((0..count).map(pattern))
        };
        let (mut main, required) = (patterns([1, 1, 2, 12]), patterns([0, 1, 1, 3]));
        let excluded = patterns(if required.is_empty() { [1, 1, 1, 2] } else { [0, 1, 1, 2] });
        main.sort();
        main.dedup();
        Self {
            main,
            required,
            excluded,
            ignores_case: false,
            as_words: false,
            mismatches: usize::from(rng.u8(..6) == 0),
            has_both_strands: false,
            min_matches: 1,
        }
    }

    fn flags(&self) -> Vec<String> {
        let mut flags = pattern_flags(&self.main);
        flags.extend(self.required.iter().map(|pattern| format!("--and={pattern}")));
        flags.extend(self.excluded.iter().map(|pattern| format!("--not={pattern}")));
        let options = [
            (self.ignores_case, "-i"),
            (self.as_words, "-w"),
            (self.mismatches > 0, "-k1"),
            (self.has_both_strands, "--both-strands"),
            (self.min_matches > 1, "--min-matches=2"),
        ];
        flags.extend(options.iter().filter(|(is_set, _)| *is_set).map(|(_, it)| it.to_string()));
        flags
    }

    fn count(&self, pattern: &str, text: &str) -> usize {
        let mut needles = vec![pattern.to_owned()];
        needles.extend(self.has_both_strands.then(|| reverse_complement(pattern)));
        needles.dedup();
        let text = text.as_bytes();
        let is_edge = |at: usize| {
            !self.as_words || text.get(at).is_none_or(|byte| !byte.is_ascii_alphanumeric())
        };
        let differs = |(ours, theirs): &(u8, &u8)| match self.ignores_case {
            true => !ours.eq_ignore_ascii_case(theirs),
            false => ours != *theirs,
        };
        let count = |needle: &String| {
            let is_match = |(start, window): &(usize, &[u8])| {
                needle.bytes().zip(*window).filter(differs).count() <= self.mismatches
                    && is_edge(start.wrapping_sub(1))
                    && is_edge(start + needle.len())
            };
            text.windows(needle.len()).enumerate().filter(is_match).count()
        };
        needles.iter().map(count).sum()
    }

    /// Whether the condition holds for a unit that is made of these texts.
    fn holds(&self, texts: &[&str]) -> bool {
        let count = |it: &String| texts.iter().map(|text| self.count(it, text)).sum::<usize>();
        self.main.iter().map(count).sum::<usize>() >= self.min_matches
            && self.required.iter().all(|pattern| count(pattern) > 0)
            && self.excluded.iter().all(|pattern| count(pattern) == 0)
    }
}

fn random_lines(rng: &mut Rng, letters: &str) -> Vec<String> {
    let line = |_| {
        let longest = rng.choice([8, 8, 30, 30, 30, 1500]).unwrap();
        let len = rng.usize(..longest);
        // Long lines are mostly filler, or every pattern would be in them.
        let filler = ".".repeat(if longest > 100 { 200 } else { 0 });
        random_text(rng, &format!("{letters}{filler}"), len)
    };
    (0..60).map(line).collect()
}

#[test]
fn lines_are_selected_by_the_whole_condition() {
    for seed in seeds(500) {
        let rng = &mut Rng::with_seed(seed);
        let mut question = Question::random(rng, "abc");
        (question.ignores_case, question.as_words) = (rng.u8(..4) == 0, rng.u8(..5) == 0);
        let lines = random_lines(rng, "aabbcA  ");
        let mut text = lines.join("\n");
        text.extend((rng.bool() || text.ends_with('\n')).then_some('\n'));
        let mut flags = question.flags();
        let is_inverted = maybe(rng, 3, &mut flags, "-v");
        let limit = if maybe(rng, 4, &mut flags, "-m3") { 3 } else { usize::MAX };
        let numbered = (1..).zip(&lines);
        let selected = numbered.filter(|(_, line)| question.holds(&[line]) != is_inverted);
        let selected = Vec::from_iter(selected.take(limit));

        let setup = Setup::random(rng);
        let run = |more| setup.run(&[&flags[..], &words(more)].concat(), &[text.as_bytes()]).out;
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        let rows = selected.iter().map(|(number, line)| format!("{number}:{line}\n"));
        assert_eq!(run("-n"), String::from_iter(rows), "{case}");
        assert_eq!(run("-c"), format!("{}\n", selected.len()), "{case}");
        assert_eq!(run("-l --lines"), if selected.is_empty() { "" } else { "0\n" }, "{case}");
    }
}

#[test]
fn files_are_judged_whole() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let mut question = Question::random(rng, "abc");
        (question.ignores_case, question.as_words) = (rng.u8(..4) == 0, rng.u8(..5) == 0);
        let file = |_| {
            let len = rng.choice([0, 20, 60, 3000]).unwrap();
            random_text(rng, &format!("aabbcA \n{}", ".".repeat(len / 100)), len)
        };
        let files = Vec::from_iter((0..4).map(file));
        let setup = Setup::random(rng);
        for (flag, wanted) in [("-l", true), ("-L", false)] {
            let listed = (0..4).filter(|&index| question.holds(&[&files[index]]) == wanted);
            let flags = [question.flags(), words(flag)].concat();
            assert_eq!(
                setup.run(&flags, &Vec::from_iter(files.iter().map(String::as_bytes))).out,
                String::from_iter(listed.map(|index| format!("{index}\n"))),
                "seed {seed}: {setup:?} {flags:?}"
            );
        }
    }
}

/// Returns twelve records, of which each two neighbours are mates, and the header of each.
fn random_pairs(rng: &mut Rng) -> Vec<(Record, String)> {
    let (is_fastq, newline) = (rng.bool(), rng.choice(["\n", "\r\n"]).unwrap());
    let record = |number: usize| {
        let mut record = random_record(rng, is_fastq, true, newline);
        let len = rng.choice([0, 10, 10, 300]).unwrap();
        let header = format!("r{} {}", number / 2, random_text(rng, "xxyyzX  |", len));
        let header_end = record.raw.find(newline).unwrap();
        record.raw.replace_range(1..header_end, &header);
        (record, header)
    };
    (0..12).map(record).collect()
}

#[test]
fn records_and_pairs_are_selected_by_their_residues_or_their_headers() {
    for seed in seeds(700) {
        let rng = &mut Rng::with_seed(seed);
        let records = random_pairs(rng);
        let by_header = rng.bool();
        let mut question = Question::random(rng, if by_header { "xyz" } else { "ACGT" });
        question.min_matches += usize::from(rng.u8(..4) == 0);
        question.ignores_case = !by_header || rng.bool();
        question.as_words = by_header && rng.u8(..3) == 0;
        question.has_both_strands = !by_header && rng.bool();
        if by_header && rng.bool() {
            (question.required, question.excluded) = Default::default();
        }
        let mut flags =
            [question.flags(), words(if by_header { "--header" } else { "--records" })].concat();
        let is_inverted = maybe(rng, 3, &mut flags, "-v");
        let unit_len = 1 + usize::from(maybe(rng, 3, &mut flags, "--interleaved"));
        let is_selected = |unit: &&[(Record, String)]| {
            let texts =
                unit.iter().map(|(it, header)| if by_header { header } else { &it.residues });
            question.holds(&Vec::from_iter(texts.map(String::as_str))) != is_inverted
        };
        let selected = Vec::from_iter(records.chunks(unit_len).filter(is_selected));

        let file = String::from_iter(records.iter().map(|(record, _)| &*record.raw));
        let setup = Setup::random(rng);
        let run = |more| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]).out;
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        let raw = selected.iter().copied().flatten().map(|(record, _)| &*record.raw);
        assert_eq!(run("-s"), String::from_iter(raw), "{case}");
        assert_eq!(run("-c"), format!("{}\n", selected.len()), "{case}");
        assert_eq!(run("-l"), if selected.is_empty() { "" } else { "0\n" }, "{case}");
    }
}

#[test]
fn with_no_flag_a_record_is_judged_by_its_header_and_its_residues_together() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let record = |number| {
            let [note, residues] =
                [("xyz", 9), ("ACGT", 70)].map(|it| random_text(rng, it.0, it.1));
            let raw = format!(">{number} {note}\n{}\n{}\n", &residues[..60], &residues[60..]);
            (note, residues, raw)
        };
        let records = Vec::from_iter((0..12).map(record));
        let question = Question {
            required: vec![random_text(rng, "xyz", 2)],
            mismatches: 0,
            ..Question::random(rng, "ACGT")
        };
        let selected = records.iter().filter(|(note, bases, _)| question.holds(&[note, bases]));
        let file = String::from_iter(records.iter().map(|(.., raw)| &**raw));
        let (setup, flags) = (Setup::random(rng), question.flags());
        assert_eq!(
            setup.run(&flags, &[file.as_bytes()]).out,
            String::from_iter(selected.map(|(.., raw)| &**raw)),
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}
