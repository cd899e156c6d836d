//! Tests signatures with jumps and alternatives against the naive matcher in `signature_rule`.

use std::collections::BTreeSet;

use fastrand::Rng;
use wfrgrep::{Engine, Error, Searcher, Signature};

use crate::oracle::{self, available_instruction_sets, rows, seeds};
use crate::signature_rule::{Part, ends, random_parts, written};

#[test]
fn each_start_has_its_shortest_match() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let (letters, len) = (
            oracle::any_letters(rng),
            oracle::length(rng, if seed % 20 == 0 { 30_000 } else { 1500 }),
        );
        let (text, ignore_case) = (oracle::text(rng, &letters, len), rng.u8(..4) == 0);
        let count = oracle::length(rng, if len > 1500 { 3 } else { 40 });
        let all = Vec::from_iter((0..count).map(|_| random_parts(rng, &text, 2)));
        let mut expected = Vec::new();
        for (start, index) in (0..len).flat_map(|start| (0..count).map(move |index| (start, index)))
        {
            let end = ends(&all[index], &text, BTreeSet::from([start]), ignore_case).pop_first();
            expected.extend(end.map(|end| (start, index, false, end)));
        }
        let signatures = Vec::from_iter(
            all.iter().map(|parts| written(rng, parts).parse::<Signature>().unwrap()),
        );
        let engine = *rng.choice(Engine::ALL).unwrap();
        for (engine, cap) in
            available_instruction_sets().flat_map(|cap| [(Engine::Auto, cap), (engine, cap)])
        {
            let mut builder = Searcher::builder();
            builder.ignore_case(ignore_case).engine(engine).max_instruction_set(cap);
            let (searcher, case) = (
                builder.build_signatures(signatures.clone()).unwrap(),
                format!("seed {seed}, {engine:?}, {cap:?}"),
            );
            assert!(rows(searcher.find_iter(&text)) == expected, "{case}");
            assert_eq!(searcher.count(&text), expected.len() as u64, "{case}");
            let (cut, mut scanner) = (rng.usize(..=len), searcher.scanner());
            let mut pieces =
                rows(scanner.find_in(&text[..len.min(cut + searcher.max_match_len() - 1)], 0..cut));
            pieces.extend(rows(scanner.find_in(&text, cut..len)));
            assert!(pieces == expected, "{case}, cut at {cut}");
        }
    }
}

#[test]
fn long_list_with_wildcards_has_every_match_while_its_atoms_change() {
    for seed in seeds(6) {
        let rng = &mut Rng::with_seed(seed);
        // With so few letters every short atom is common, so the atoms are replaced on the way.
        let (text, ignore_case) = (oracle::random(rng, b"abcAB", 30_000), seed % 2 == 1);
        let mut bytes_at = |start: usize| {
            let len = if seed % 3 == 0 { rng.usize(9..40) } else { rng.usize(3..9) };
            let wildcard = rng.usize(..len + 2).max(if seed % 3 == 0 { 8 } else { 1 });
            let mask = |at: usize| if at == wildcard { 0 } else { 0xff };
            Vec::from_iter((0..len).map(|at| Part::Byte {
                value: text[start + at],
                mask: mask(at),
                is_negated: false,
            }))
        };
        let all = Vec::from_iter((0..40).map(|index| {
            let mut parts = bytes_at(index * 700);
            let tail = bytes_at(index * 700 + parts.len() + 2);
            parts.push(Part::Jump(1, 4));
            parts.push(Part::Either(vec![tail, bytes_at(index)]));
            parts
        }));
        let mut expected = Vec::new();
        for start in 0..text.len() {
            for (index, parts) in all.iter().enumerate() {
                let end = ends(parts, &text, BTreeSet::from([start]), ignore_case).pop_first();
                expected.extend(end.map(|end| (start, index, false, end)));
            }
        }
        assert!(expected.len() >= all.len());
        let signatures = all.iter().map(|parts| written(rng, parts).parse::<Signature>().unwrap());
        let searcher = Searcher::builder().ignore_case(ignore_case).build_signatures(signatures);
        let mut scanner = searcher.unwrap().scanner();
        for pass in 0..20 {
            let found = rows(scanner.find_in(&text, 0..text.len()));
            assert!(found == expected, "seed {seed}, pass {pass}");
        }
    }
}

#[test]
fn long_jumps_over_zeros_share_their_walks() {
    let mut text = vec![0; 3_000_000];
    // A few other bytes keep the text from being one periodic run, which would be skipped.
    (0..text.len()).step_by(10_007).for_each(|at| text[at] = 1);
    let searcher = Searcher::builder()
        .build_signatures(["00 [0-9000] 00 [0-9000] ~01".parse().unwrap()])
        .unwrap();
    let mut scanner = searcher.scanner();
    assert_eq!(
        scanner.count_in(&text, 0..text.len()),
        text.iter().filter(|&&byte| byte == 0).count() as u64 - 2
    );
    assert!(scanner.stats().verifications < 100, "{:?}", scanner.stats());
}

#[test]
fn atom_that_proves_common_gives_way_to_another() {
    let rng = &mut Rng::with_seed(1);
    let mut text = Vec::from_iter(
        (0..60_000).flat_map(|_| [oracle::random(rng, b"xyz", 40), b"common".into()].concat()),
    );
    let starts = Vec::from_iter((40..text.len() - 10).step_by(46 * 777));
    starts.iter().for_each(|start| text[start + 8..][..3].copy_from_slice(b"END"));
    let signature = "63 6F 6D 6D 6F 6E [1-4] 45 4E 44".parse().unwrap();
    let mut scanner = Searcher::builder().build_signatures([signature]).unwrap().scanner();
    assert_eq!(
        Vec::from_iter(scanner.find_in(&text, 0..text.len()).map(|found| found.start())),
        starts
    );
    assert!(scanner.stats().verifications < 10_000, "{:?}", scanner.stats());
}

#[test]
fn malformed_signature_says_where() {
    let cases = [
        ("4D [2-] 50", 1, 4, "[2-] is unbounded"),
        ("4D [-] 50", 1, 4, "unbounded"),
        ("4D [6-2] 50", 1, 4, "greater"),
        ("4D [0x10] 50", 1, 4, "decimal"),
        ("4D [2 50", 1, 4, "not closed"),
        ("{ 4D\n  ( 50 | ) }", 2, 10, "empty"),
        ("{ 4D\n  ( 50 | 51 }", 2, 3, "( is not closed"),
        ("/* é */ 4D | 50", 1, 12, "in parentheses"),
        ("4D /* 50", 1, 4, "comment is not closed"),
        ("{ 4D } 50", 1, 8, "has ended"),
        ("4D ~?? 50", 1, 4, "no byte is left"),
        ("4D ~ 50", 1, 5, "expected a hex byte"),
        ("48?", 1, 3, "two digits"),
        ("( [0-1] | 41 )", 1, 1, "no bytes"),
        ("41 [65535] 42", 1, 1, "64 KiB"),
        ("41 [99999999999999999999999] [99999999999999999999999]", 1, 1, "64 KiB"),
        (&"(".repeat(10_000), 1, 101, "nested"),
    ];
    for (text, line, column, reason) in cases {
        let error = text.parse::<Signature>().unwrap_err();
        assert!(
            (error.line, error.column) == (line, column) && error.reason.contains(reason),
            "{text}: {error}"
        );
    }
    assert!("41 [65534] 42".parse::<Signature>().is_ok());
    assert_eq!("$a = { 48 ? \\x8b } private".parse::<Signature>(), "48??8B".parse());
}

#[test]
fn jumps_and_alternatives_have_no_mismatches() {
    let build = |text: &str| {
        Searcher::builder()
            .mismatches(1)
            .build_signatures(["41 ? 42", text].map(|it| it.parse().unwrap()))
    };
    assert_eq!(build("43 44 45").unwrap().count(b"A.. .DE"), 2);
    for text in ["41 [2] 42", "41 ( 42 | 43 )", "41 42 ~43"] {
        assert!(matches!(build(text), Err(Error::InvalidSignature { pattern: 1, .. })), "{text}");
    }
}
