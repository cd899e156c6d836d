//! Tests of texts in which stretches full of overlapping matches alternate with stretches that have
//! none.

use super::plain::naive;
use super::*;

/// Returns a text that mixes stretches of many, few and no matches, and patterns that contain each
/// other.
fn dense(rng: &mut Rng) -> (String, Vec<String>) {
    let letters = rng
        .choice(["a", "ab", "aaaaaaab", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaab\n"])
        .unwrap();
    let mut text = String::new();
    while text.len() < 40_000 {
        let len = rng.usize(..8000);
        let gap = rng.choice([1, 200, 255, 256, 257, 2000]).unwrap();
        text += &random_text(rng, letters, len);
        let filler = rng.choice([".", "\n", "ab...\n"]).unwrap();
        text += &random_text(rng, filler, gap);
    }
    let mut patterns = vec!["a".to_owned()];
    for _ in 0..rng.choice([0, 3, 12, 12, 30]).unwrap() {
        let len = rng.usize(2..12);
        let pattern = random_text(rng, letters, len);
        if !patterns.contains(&pattern) {
            patterns.insert(rng.usize(..=patterns.len()), pattern);
        }
    }
    (text, patterns)
}

fn roomy(rng: &mut Rng) -> Setup {
    Setup { block_len: rng.choice([300, 5000, 20_000, 1 << 18]).unwrap(), ..Setup::random(rng) }
}

#[test]
fn no_overlap_in_dense_text_agrees_with_a_naive_search() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let (text, patterns) = dense(rng);
        let mut flags =
            [pattern_flags(&patterns), ["--no-overlap", "--json"].map(String::from).into()]
                .concat();
        let (skip, len) = if rng.bool() {
            (0, text.len())
        } else {
            (rng.usize(..5000), rng.usize(30_000..35_000))
        };
        flags.extend([format!("--skip={skip}"), format!("--length={len}")]);
        let has_lines = maybe(rng, 2, &mut flags, "-n");
        maybe(rng, 3, &mut flags, "--context-bytes=9");
        // Under `-i` the upper-case copies equal the originals, and the pattern listed first must
        // be the one reported.
        let upper_case: Vec<_> = patterns.iter().map(|pattern| pattern.to_uppercase()).collect();
        if maybe(rng, 3, &mut flags, "-i") {
            flags.extend(pattern_flags(&upper_case));
        }

        let newlines: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let row = |(start, pattern, _): Found| {
            let line =
                has_lines.then(|| 1 + newlines.partition_point(|&at| at < skip + start) as u64);
            (Some((skip + start) as u64), Some(patterns[pattern].clone()), line)
        };
        let read = |row: &str| {
            let row: serde_json::Value = serde_json::from_str(row).unwrap();
            (
                row["offset"].as_u64(),
                row["pattern"].as_str().map(String::from),
                row["line_number"].as_u64(),
            )
        };
        let expected: Vec<_> =
            naive(&patterns, &text[skip..skip + len], true).into_iter().map(row).collect();
        let setup = roomy(rng);
        let found: Vec<_> = setup.run(&flags, &[text.as_bytes()]).out.lines().map(read).collect();
        assert!(found == expected, "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn no_overlap_in_dense_text_stays_within_each_record() {
    for seed in seeds(20) {
        let rng = &mut Rng::with_seed(seed);
        let records = [(); 3].map(|()| random_text(rng, "AAAAAAAAAAAAAAAAAAAC", 15_000));
        let patterns = [3, 9, 1, 7, 2].map(|len| "A".repeat(len));
        let mut file = String::new();
        let mut expected = String::new();
        for (id, record) in records.iter().enumerate() {
            file += &format!(">{id}\n");
            file.extend(
                record
                    .as_bytes()
                    .chunks(60)
                    .map(|line| format!("{}\n", str::from_utf8(line).unwrap())),
            );
            let row = |(start, pattern, _): Found| format!("{id}:{start}:{}\n", patterns[pattern]);
            expected.extend(naive(&patterns, record, true).into_iter().map(row));
        }
        let flags =
            [pattern_flags(&patterns), ["--no-overlap", "--fasta"].map(String::from).into()]
                .concat();
        let setup = roomy(rng);
        assert!(setup.run(&flags, &[file.as_bytes()]).out == expected, "seed {seed}: {setup:?}");
    }
}

#[test]
fn lines_in_dense_text_agree_with_a_naive_search() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let (text, patterns) = dense(rng);
        let mut flags = [pattern_flags(&patterns), vec!["-n".into()]].concat();
        let found = naive(&patterns, &text, maybe(rng, 3, &mut flags, "--no-overlap"));
        let mut expected = String::new();
        let mut offset = 0;
        for (number, line) in (1..).zip(text.split_inclusive('\n')) {
            let next = found.get(found.partition_point(|found| found.0 < offset));
            offset += line.len();
            if next.is_some_and(|found| found.0 < offset) {
                expected += &format!("{number}:{}\n", line.trim_end_matches('\n'));
            }
        }
        let setup = roomy(rng);
        assert!(
            setup.run(&flags, &[text.as_bytes()]).out == expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn nested_patterns_of_every_kind_are_skipped_and_not_listed() {
    let runs = Vec::from_iter((1..=100).map(|len| "A".repeat(len)));
    let masked = Vec::from_iter((1..=98).map(|len| format!("{}??41", "41".repeat(len))));
    let run = format!(">r\n{}", "A".repeat(1_000_000));
    let lines = format!("{}\n", "A".repeat(199)).repeat(5000);
    let reads = format!("@r\n{}\n+\n{}\n", "A".repeat(150), "I".repeat(150)).repeat(5000);
    for (flags, patterns, text, count) in [
        ("--no-overlap", &runs, &run, 10_000),
        ("--no-overlap --hex", &masked, &run, 10_000),
        ("--no-overlap --fasta --iupac", &runs, &run, 10_000),
        ("--no-overlap --fasta --both-strands --circular", &runs, &run, 10_000),
        ("--lines", &runs, &lines, 5000),
        ("--fastq --records", &runs, &reads, 5000),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let arguments = [
            pattern_flags(patterns),
            words(flags),
            words("-c"),
            vec![file.path().display().to_string()],
        ];
        let config = Setup { block_len: 1 << 18, ..Setup::random(&mut Rng::with_seed(0)) }
            .config(arguments.concat());
        let outcome = harness::print_to(io::sink(), &config).outcome;
        // A search that listed every overlapping match would need a hundred verifications at each
        // byte.
        let verifications = outcome.stats.verifications;
        assert!(
            outcome.count == count && verifications < 2 * text.len() as u64,
            "{flags}: {} {verifications}",
            outcome.count
        );
    }
}
