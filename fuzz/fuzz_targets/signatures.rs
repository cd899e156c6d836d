//! Fuzzes the signature parser. The matches of a signature that it accepts are compared with those
//! of a naive matcher, which interprets the signature's source directly.
#![no_main]

use std::collections::BTreeSet;

use wfrgrep::{Searcher, Signature};

/// Consumes the signature in `rest` up to the end of the current alternative. Returns the offsets
/// in `text` where a match of that part can end, if it starts at one of `places`.
fn match_ends(rest: &mut &str, text: &[u8], mut places: BTreeSet<usize>) -> BTreeSet<usize> {
    loop {
        *rest = rest.trim_start_matches(|it: char| it.is_whitespace() || it == '{' || it == '}');
        if rest.is_empty() || rest.starts_with(['|', ')']) {
            return places;
        } else if let Some(jump) = rest.strip_prefix('[') {
            let inside;
            (inside, *rest) = jump.split_once(']').unwrap();
            let (least, most) = inside.split_once('-').unwrap_or((inside, inside));
            let [least, most] = [least, most].map(|digits| digits.trim().parse().unwrap_or(0usize));
            places =
                places.into_iter().flat_map(|at| at + least..=text.len().min(at + most)).collect();
        } else if rest.starts_with('(') {
            let before = std::mem::take(&mut places);
            while !rest.starts_with(')') {
                *rest = &rest[1..];
                places.extend(match_ends(rest, text, before.clone()));
            }
            *rest = &rest[1..];
        } else {
            let is_negated = rest.starts_with('~');
            let digits = Vec::from_iter(
                rest.trim_start_matches('~')
                    .chars()
                    .take(2)
                    .take_while(|it| it.is_ascii_hexdigit() || *it == '?'),
            );
            *rest = &rest[usize::from(is_negated) + digits.len()..];
            let is_same = |byte: u8| {
                digits
                    .iter()
                    .zip([byte >> 4, byte & 15])
                    .all(|(digit, own)| digit.to_digit(16).is_none_or(|it| it == own.into()))
            };
            places = places
                .into_iter()
                .filter(|&at| text.get(at).is_some_and(|&byte| is_same(byte) != is_negated))
                .map(|at| at + 1)
                .collect();
        }
    }
}

libfuzzer_sys::fuzz_target!(|written: &str| {
    let signature = match written.parse::<Signature>() {
        Ok(signature) => signature,
        Err(error) => {
            let line = written.split('\n').nth(error.line as usize - 1).unwrap();
            assert!(
                (1..=line.chars().count() + 1).contains(&error.column)
                    && !error.reason.contains(char::is_control)
            );
            return;
        }
    };
    let text = b"\0\0\0\0AAB\xaa\x11\0AB\xff\xff\x01\x10\0\0ABAB\x22\0".repeat(3);
    let searcher = Searcher::builder().build_signatures([signature]).unwrap();
    let found = Vec::from_iter(searcher.find_iter(&text).map(|found| found.range()));
    // The naive matcher does not parse comments, names, prefixes or modifiers, which do not affect
    // what is matched.
    if !written.contains(['/', '=', 'x', 'X', 'p']) {
        let shortest =
            |start| Some(start..match_ends(&mut { written }, &text, [start].into()).pop_first()?);
        assert_eq!(found, Vec::from_iter((0..text.len()).filter_map(shortest)));
    }
});
