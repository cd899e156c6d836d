//! Tests of UTF-16 and wrapped FASTA, which are decoded before the search but reported at the
//! file's own offsets.

use super::plain::naive;
use super::*;

/// Returns the start, end and pattern index of each JSON row, followed by the numeric fields named
/// in `more`.
fn rows(run: &Run, patterns: &[String], more: &[&str]) -> Vec<Vec<usize>> {
    let row = |line: &str| {
        let object: serde_json::Value = serde_json::from_str(line).unwrap();
        let number = |key: &str| object[key].as_u64().unwrap() as usize;
        let pattern = patterns.iter().position(|pattern| object["pattern"] == **pattern).unwrap();
        [number("offset"), number("offset") + number("length"), pattern]
            .into_iter()
            .chain(more.iter().map(|key| number(key)))
            .collect()
    };
    assert_eq!(run.messages.lines().find(|line| !line.starts_with("hint")), None);
    run.out.lines().map(row).collect()
}

fn matches(patterns: &[String], text: &str, no_overlap: bool) -> Vec<Found> {
    let all = naive(patterns, text, false);
    if no_overlap { without_overlaps(all, patterns) } else { all }
}

#[test]
fn match_crosses_the_line_breaks_of_a_sequence_and_no_others() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let line_end = rng.choice(["\n", "\n", "\r\n", " \n", "\n\n"]).unwrap();
        // `text` is the decoded text, and `offsets` gives the file offset of each of its bytes.
        let mut file = String::new();
        let mut text = String::new();
        let mut offsets = Vec::new();
        let mut add = |bytes: &str, is_kept: bool| {
            if is_kept {
                offsets.extend(file.len()..file.len() + bytes.len());
                text += bytes;
            }
            file += bytes;
        };
        for record in 0..rng.usize(1..4) {
            add(&format!(">{}{line_end}", random_text(rng, "AAC", 1 + record * 9)), true);
            let width = if record == 0 {
                rng.usize(30..70)
            } else {
                rng.choice([1, 2, 60, 125, 126, 127, 5000]).unwrap()
            };
            let len = rng.choice([100, 100, 700, 12_000]).unwrap();
            let letters =
                rng.choice(["AAC", "AAC", "AAAAAAAAAAAAAAAAAAAAACCCCCCCCCCCCCCCCCCCCCC-"]).unwrap();
            let residues = random_text(rng, letters, len);
            for start in (0..len).step_by(width) {
                add(&residues[start..len.min(start + width)], true);
                add(line_end, start + width >= len);
            }
        }
        let patterns = random_patterns(rng, "AC", &text.replace(['\n', '\r', ' '], ""));
        let mut flags = pattern_flags(&patterns);
        let no_overlap = maybe(rng, 3, &mut flags, "--no-overlap");
        let place = |(start, pattern, _): Found| {
            vec![offsets[start], offsets[start + patterns[pattern].len() - 1] + 1, pattern]
        };
        let expected = Vec::from_iter(matches(&patterns, &text, no_overlap).into_iter().map(place));
        let setup = Setup {
            block_len: rng.choice([61, 1000, 4096, 11_000, 1 << 18]).unwrap(),
            ..Setup::random(rng)
        };
        let run = |flag| setup.run(&[&flags[..], &words(flag)].concat(), &[file.as_bytes()]);
        assert!(
            rows(&run("--json"), &patterns, &[]) == expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
        assert_eq!(
            run("-c").out,
            format!("{}\n", expected.len()),
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn pattern_that_holds_a_line_break_still_matches_it_in_fasta() {
    let file = format!(">a\n{}CG\nTT\n", "A".repeat(30));
    let patterns = ["CG\nT".to_owned(), "CGT".into()];
    for seed in seeds(10) {
        let run = Setup::random(&mut Rng::with_seed(seed))
            .run(&[pattern_flags(&patterns), words("--json")].concat(), &[file.as_bytes()]);
        assert_eq!(rows(&run, &patterns, &[]), [[33, 37, 0], [33, 37, 1]], "seed {seed}");
    }
}

#[test]
fn rows_have_the_offsets_lines_and_columns_of_their_text_in_any_encoding() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        // In UTF-16, U+0A0A contains the byte of a newline and U+6100 the byte of an `a`.
        let letters = [
            'a',
            'a',
            'a',
            'b',
            'é',
            '😀',
            '\u{a0a}',
            '\u{6100}',
            if rng.bool() { '\n' } else { 'a' },
        ];
        let len = rng.choice([5, 80, 2000]).unwrap();
        let mut random = |len| String::from_iter((0..len).map(|_| rng.choice(letters).unwrap()));
        let text = random(len) + "a";
        let patterns = [random(2).replace('\n', "a"), random(3).replace('\n', "b")];
        let to_bytes = rng
            .choice([None, Some(u16::to_le_bytes as fn(u16) -> [u8; 2]), Some(u16::to_be_bytes)])
            .unwrap();
        let stored = |text: &str| {
            to_bytes.map_or(text.into(), |it| {
                Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(it))
            })
        };
        let mut flags = [pattern_flags(&patterns), words("--json")].concat();
        let no_overlap = maybe(rng, 3, &mut flags, "--no-overlap");
        maybe(
            rng,
            if to_bytes.is_some() { 3 } else { u8::MAX },
            &mut flags,
            "--encoding=utf-8,gb18030",
        );
        let has_lines = maybe(rng, 2, &mut flags, "--lines");
        flags.extend(words(if has_lines { "--column" } else { "-n" }));
        let found = matches(&patterns, &text, no_overlap);
        let column = |start: usize| start - text[..start].rfind('\n').map_or(0, |end| end + 1);
        let row = |&(start, pattern, _): &Found| {
            let range = [start, start + patterns[pattern].len()]
                .map(|offset| stored(&text[..offset]).len());
            let place = [range[0], range[1], pattern, text[..start].matches('\n').count() + 1];
            Vec::from_iter(place.into_iter().chain(has_lines.then(|| column(start) + 1)))
        };
        let setup = Setup::random(rng);
        let run = setup.run(&flags, &[&stored(&text)]);
        let keys = if has_lines { &["line_number", "column"][..] } else { &["line_number"] };
        assert_eq!(
            rows(&run, &patterns, keys),
            Vec::from_iter(found.iter().map(row)),
            "seed {seed}: {setup:?} {flags:?}"
        );
        for (row, &(start, ..)) in run.out.lines().zip(&found).filter(|_| has_lines) {
            let line = text[start - column(start)..].split('\n').next().unwrap();
            assert_eq!(
                serde_json::from_str::<serde_json::Value>(row).unwrap()["line"],
                line,
                "seed {seed}"
            );
        }
    }
}
