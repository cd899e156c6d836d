//! Tests of UTF-16 and UTF-32, which are decoded before the search but reported at the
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
        let encodings: [fn(&str) -> Vec<u8>; 4] = [
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            |text| text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            |text| text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        ];
        let to_bytes = encodings.get(rng.usize(..5));
        let stored = |text: &str| to_bytes.map_or(text.into(), |it| it(&format!("\u{feff}{text}")));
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

#[test]
fn lines_in_any_encoding_are_those_of_the_same_text_in_utf8() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let letters = ['a', 'a', 'b', 'é', '😀', '\u{a0a}', '\n'];
        let len = rng.choice([5, 80, 50_000]).unwrap();
        let text = String::from_iter((0..len).map(|_| rng.choice(letters).unwrap()));
        let marked = format!("\u{feff}{text}");
        let stored: Vec<u8> = match rng.u8(..3) {
            0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        };
        let flags = words(rng.choice(["-nb aaba", "-v a😀", "-n -A1 éa"]).unwrap());
        let setup = Setup { block_len: 4096, ..Setup::random(rng) };
        let run = |file: &[u8]| setup.run(&flags, &[file]);
        assert!(run(&stored) == run(text.as_bytes()), "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn byte_order_mark_hides_no_text_of_single_bytes() {
    let wide = "\u{feff}an ERROR\nok\n".encode_utf16();
    let appended = b"fine\nan ERROR too\nERRORS\n";
    for (seed, to_bytes) in seeds(30).zip([u16::to_le_bytes, u16::to_be_bytes].iter().cycle()) {
        let file = Vec::from_iter(wide.clone().flat_map(to_bytes).chain(*appended));
        let setup = Setup::random(&mut Rng::with_seed(seed));
        let out = |flags| setup.run(&words(flags), &[&file]).out;
        assert_eq!(out("ERROR"), "8\n34\n44\n", "seed {seed}");
        assert_eq!(out("-w ERROR"), "8\n34\n", "seed {seed}");
        assert_eq!(out("-k1 -c ERRXR"), "3\n", "seed {seed}");
        assert_eq!(out("-o ERROR"), "ERROR\n".repeat(3), "seed {seed}");
        assert_eq!(out("-n ERROR"), "1:an ERROR\n4:an ERROR too\n5:ERRORS\n", "seed {seed}");
        assert_eq!(out("-x ERRORS"), "ERRORS\n", "seed {seed}");
        assert!(out("--json --lines too").is_empty(), "seed {seed}");
        assert!(out("--json --lines ERROR").contains(r#""line":"an ERROR too""#), "seed {seed}");
    }
}

#[test]
fn long_wide_text_with_stretches_of_each_script_has_the_right_offsets() {
    for seed in seeds(24) {
        let rng = &mut Rng::with_seed(seed);
        let mut text = String::new();
        while text.len() < 200_000 {
            let letters = rng.choice(["xyz \n", "xyz \n", "жук \n", "中文\n", "x😀"]).unwrap();
            let letters = Vec::from_iter(letters.chars());
            let len = rng.choice([1, 30, 500, 40_000]).unwrap();
            text.extend((0..len).map(|_| rng.choice(&letters).unwrap()));
            text += "ab";
        }
        let encodings: [fn(&str) -> Vec<u8>; 3] = [
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            |text| text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        ];
        let to_bytes = rng.choice(encodings).unwrap();
        let stored = to_bytes(&format!("\u{feff}{text}"));
        let (mut offset, mut line, mut expected) = (to_bytes("\u{feff}").len(), 1, Vec::new());
        for before in text.split_terminator("ab") {
            let start = offset + to_bytes(before).len();
            offset = start + to_bytes("ab").len();
            line += before.matches('\n').count();
            expected.push(vec![start, offset, 0, line]);
        }
        let block_len = rng.choice([4099, 1 << 18]).unwrap();
        let setup = Setup { block_len, ..Setup::random(rng) };
        let run = setup.run(&words("--json -n ab"), &[&stored]);
        assert_eq!(rows(&run, &words("ab"), &["line_number"]), expected, "seed {seed}: {setup:?}");
        let lines = |file: &[u8]| setup.run(&words("-nbv ab"), &[file]);
        assert!(lines(&stored) == lines(text.as_bytes()), "seed {seed}: {setup:?}");
    }
}
