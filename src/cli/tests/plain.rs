use super::*;

pub fn naive(patterns: &[String], text: &str, no_overlap: bool) -> Vec<Found> {
    let at = |start| (0..patterns.len()).map(move |pattern| (start, pattern, '+'));
    let all = (0..text.len()).flat_map(at).filter(|&(start, pattern, _)| {
        text.as_bytes()[start..].starts_with(patterns[pattern].as_bytes())
    });
    if no_overlap { without_overlaps(all.collect(), patterns) } else { all.collect() }
}

fn rows(found: &[Found], patterns: &[String]) -> String {
    let name = |pattern: usize| {
        if patterns.len() > 1 { format!(":{}", patterns[pattern]) } else { String::new() }
    };
    found.iter().map(|&(start, pattern, _)| format!("{start}{}\n", name(pattern))).collect()
}

#[test]
fn every_route_thread_count_and_block_size_agrees_with_a_naive_search() {
    for seed in seeds(1500) {
        let rng = &mut Rng::with_seed(seed);
        let letters = rng.choice(["a", "ab", "aaaaaab", "acgt\n"]).unwrap();
        let text = |_| {
            let longest = rng.choice([3, 100, 1500]).unwrap();
            let len = rng.usize(..longest);
            random_text(rng, letters, len)
        };
        let texts: Vec<_> = (0..1 + seed % 3).map(text).collect();
        let patterns = random_patterns(rng, letters, &texts[0]);
        let mut flags = pattern_flags(&patterns);
        let no_overlap = maybe(rng, 3, &mut flags, "--no-overlap");
        let limit = rng.usize(..40);
        let limit =
            if maybe(rng, 4, &mut flags, &format!("-m{limit}")) { limit } else { usize::MAX };
        let found: Vec<Vec<_>> = texts
            .iter()
            .map(|text| naive(&patterns, text, no_overlap).into_iter().take(limit).collect())
            .collect();

        let expected = if maybe(rng, 12, &mut flags, "-q") {
            String::new()
        } else if maybe(rng, 8, &mut flags, "--count-per-pattern") {
            let count = |pattern| found.iter().flatten().filter(|found| found.1 == pattern).count();
            patterns
                .iter()
                .enumerate()
                .map(|(index, name)| format!("{}\t{}\n", name.replace('\n', "\\n"), count(index)))
                .collect()
        } else if maybe(rng, 3, &mut flags, "-c") {
            found.iter().map(|found| format!("{}\n", found.len())).collect()
        } else {
            rows(&found.concat(), &patterns)
        };
        let setup = Setup::random(rng);
        let run = setup.run(&flags, &texts.iter().map(String::as_bytes).collect::<Vec<_>>());
        let status = u8::from(found.concat().is_empty());
        assert_eq!(
            run,
            Run { out: expected, messages: String::new(), status },
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn whole_words_are_chosen_before_overlaps_at_any_block_size() {
    for seed in seeds(500) {
        let rng = &mut Rng::with_seed(seed);
        let mut piece = |len| {
            String::from_iter(
                (0..len).map(|_| rng.choice(['a', 'a', '_', 'é', '𐐀', ' ', ' ', '—']).unwrap()),
            )
        };
        let text = piece(300);
        let mut patterns = vec![piece(1), piece(2), piece(3)];
        patterns.truncate(1 + seed as usize % 3);
        let is_word = |letter: Option<char>| letter.is_some_and(|letter| !" —".contains(letter));
        let mut found = Vec::new();
        for (start, _) in text.char_indices() {
            let is_alone = |pattern: &String| {
                let after = text[start..].strip_prefix(pattern);
                after.is_some_and(|after| {
                    !is_word(after.chars().next()) && !is_word(text[..start].chars().last())
                })
            };
            found.extend(
                (0..patterns.len())
                    .filter(|&index| is_alone(&patterns[index]))
                    .map(|index| (start, index, '+')),
            );
        }
        let mut flags = [pattern_flags(&patterns), words("-w")].concat();
        let found = if maybe(rng, 2, &mut flags, "--no-overlap") {
            without_overlaps(found, &patterns)
        } else {
            found
        };
        let setup = Setup::random(rng);
        assert_eq!(
            setup.run(&flags, &[text.as_bytes()]).out,
            rows(&found, &patterns),
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn letters_beyond_ascii_match_in_either_case_in_every_encoding() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let letters = ['п', 'П', 'р', 'Р', 'σ', 'ς', 'Σ', 'k', 'K', '\u{212a}', 'ё', '𐐀', '𐐨'];
        let class = |letter: char| {
            [0, 0, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 6]
                [letters.iter().position(|&it| it == letter).unwrap()]
        };
        let mut piece = |len| Vec::from_iter((0..len).map(|_| rng.choice(letters).unwrap()));
        let text = piece(200);
        let pattern = piece(1 + seed % 2);
        let encoding = ["utf-8", "utf-16le", "utf-16be"][seed as usize % 3];
        let encode = |letters: &[char]| match (String::from_iter(letters), encoding) {
            (text, "utf-8") => text.into_bytes(),
            (text, "utf-16le") => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            (text, _) => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        };
        let shift = rng.usize(..2);
        let is_at =
            |&at: &usize| pattern.iter().zip(&text[at..]).all(|(&a, &b)| class(a) == class(b));
        let starts = (0..=text.len() - pattern.len()).filter(is_at);
        let expected =
            String::from_iter(starts.map(|at| format!("{}\n", shift + encode(&text[..at]).len())));
        let flags = words(&format!("-i --encoding {encoding} {}", String::from_iter(&pattern)));
        let setup = Setup::random(rng);
        let out = setup.run(&flags, &[&[&b"."[..shift], &encode(&text)].concat()]).out;
        assert_eq!(out, expected, "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn dense_matches_keep_their_order_when_workers_have_to_wait() {
    let text = "a".repeat(700_000);
    let patterns = ["aa".to_owned(), "a".to_owned()];
    let expected = rows(&naive(&patterns, &text, false), &patterns).repeat(2);
    for route in [Route::Read, Route::Map] {
        let setup = Setup {
            block_len: 20_000,
            threads: 7,
            route: Some(route),
            ..Setup::random(&mut Rng::with_seed(0))
        };
        assert!(
            setup.run(&pattern_flags(&patterns), &[text.as_bytes(); 2]).out == expected,
            "{route:?}"
        );
    }
}

#[test]
fn excerpts_do_not_depend_on_where_blocks_end() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let text = random_text(rng, "abc\n", 600);
        let flags = pattern_flags(&random_patterns(rng, "abc", &text));
        let setup = Setup { is_terminal: true, route: Some(Route::Faster), ..Setup::random(rng) };
        let whole = Setup { block_len: 4096, ..setup }.run(&flags, &[text.as_bytes()]);
        assert_eq!(setup.run(&flags, &[text.as_bytes()]), whole, "seed {seed}: {setup:?}");
    }
}

#[test]
fn long_runs_of_overlapping_matches_keep_their_phase_across_blocks() {
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let unit = rng.choice(["a", "ab", "aab"]).unwrap();
        let text: String = (0..4).map(|_| unit.repeat(rng.usize(..15_000)) + ".").collect();
        let patterns = [unit.repeat(30)[..rng.usize(2..30)].to_owned()];
        let flags = [pattern_flags(&patterns), vec!["--no-overlap".into()]].concat();
        let setup = Setup { block_len: rng.usize(500..50_000), ..Setup::random(rng) };
        let expected = rows(&naive(&patterns, &text, true), &patterns);
        assert!(setup.run(&flags, &[text.as_bytes()]).out == expected, "seed {seed}: {setup:?}");
    }
}
